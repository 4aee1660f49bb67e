"""The mixing layer without its perturbation, solved by neither code: Cantera's gas, at constant pressure."""

import cantera as ct
import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from bench.foam_layer import END, HALF_HEIGHT, initial_fields
from peers import Array

PRESSURE = 1e5


def mean_water(gas: ct.Solution, cells: int) -> float:
    """With the mixture's conductivity and a Lewis number of 1.

    Cells keep their mass, so nothing is convected. Only the middle half of the domain is solved, which holds all water.
    """
    start = {name: values[cells // 4 : -cells // 4] for name, values in initial_fields(gas, (1, cells)).items()}
    states = ct.SolutionArray(gas, cells // 2)
    states.TPY = start["T"], PRESSURE, np.column_stack([start[name] for name in gas.species_names])
    masses, speed = states.density * 2 * HALF_HEIGHT / cells, start["U"][:, 0]
    first = np.column_stack([speed, states.h + speed**2 / 2, states.Y])

    def properties(row: Array) -> list[float]:
        gas.set_unnormalized_mass_fractions(row[2:])
        gas.TP = 1000, PRESSURE
        for _ in range(4):
            gas.TP = gas.T + (row[1] - row[0] ** 2 / 2 - gas.h) / gas.cp, PRESSURE
        sources = gas.net_production_rates * gas.molecular_weights / gas.density
        return [gas.density, gas.viscosity, gas.thermal_conductivity / gas.cp, *sources]

    def rates(_: float, flat: Array) -> Array:
        rows = flat.reshape(first.shape)
        found = np.array([properties(row) for row in rows])
        widths, kinetic = masses / found[:, 0], rows[:, 0] ** 2 / 2
        viscous, diffusive = (found[1:, 1:3] + found[:-1, 1:3]).T / (widths[1:] + widths[:-1])
        fluxes = diffusive[:, None] * np.diff(rows, axis=0)
        fluxes[:, 0] = viscous * np.diff(rows[:, 0])
        fluxes[:, 1] += (viscous - diffusive) * np.diff(kinetic)
        changes = np.diff(np.pad(fluxes, [(1, 1), (0, 0)]), axis=0) / masses[:, None]
        changes[:, 2:] += found[:, 3:]
        return np.asarray(changes.ravel())

    neighbours = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=[len(first)] * 2)
    pattern = sparse.kron(neighbours, np.ones([first.shape[1]] * 2))
    floors = np.tile([1e-3, 1, *[1e-13] * gas.n_species], len(first))
    path = solve_ivp(rates, [0, END], first.ravel(), "BDF", [END], jac_sparsity=pattern, rtol=1e-4, atol=floors)
    last = path.y.reshape(first.shape)
    widths = masses / [properties(row)[0] for row in last]
    return float(widths @ last[:, 2 + gas.species_index("H2O")] / (2 * HALF_HEIGHT))
