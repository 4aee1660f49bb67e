"""Writes tests/reference/*.json with Cantera, for the Rust tests to compare with."""

import json
import tempfile
from pathlib import Path
from typing import Any

import cantera as ct
import numpy as np
from cantera import ck2yaml
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve, minimize_scalar

from peers import BUILT_IN, ROOT, Array, mixture_text, unburnt


def state(gas: ct.Solution, temperature: float, pressure: float, mixture: str) -> dict[str, Any]:
    gas.TPY = temperature, pressure, mixture
    rates = gas.net_production_rates * gas.molecular_weights
    return {
        "temperature": temperature,
        "pressure": pressure,
        "mixture": mixture,
        "density": gas.density,
        "energy": gas.int_energy_mass,
        "cp": gas.cp_mass,
        "viscosity": gas.viscosity,
        "conductivity": gas.thermal_conductivity,
        "production_rates": dict(zip(gas.species_names, rates, strict=True)),
        "diffusivities": dict(zip(gas.species_names, gas.mix_diff_coeffs, strict=True)),
    }


def states(gas: ct.Solution) -> list[dict[str, Any]]:
    random = np.random.default_rng(2017)
    conditions = [(320.0, 1e3), (700.0, 4e4), (1000.0, 1e5), (1600.0, 3e6), (2400.0, 2e5), (3300.0, 5e7)]
    return [state(gas, t, p, mixture_text(gas.species_names, random.random(gas.n_species) ** 4)) for t, p in conditions]


def equilibrium(gas: ct.Solution, z: float, temperature: float, pressure: float) -> dict[str, Any]:
    """`temperature` and `pressure` are those of the equilibrium, so that it lies within every fit."""
    mixture = mixture_text(gas.species_names, unburnt(gas, "H2:1", z))
    gas.TPY = temperature, pressure, mixture
    gas.equilibrate("TP")
    return {"mixture": mixture, "energy": gas.int_energy_mass, "density": gas.density, "temperature": gas.T}


def reactor(gas: ct.Solution, z: float, temperature: float, pressure: float, chi: float) -> dict[str, float]:
    """Eq. 1 of Candler et al. (2017), integrated by SciPy to tau = 0.5."""
    start, water = unburnt(gas, "H2:1", z), gas.species_index("H2O")
    gas.TPY = temperature, pressure, start
    energy, volume = gas.UV
    gas.equilibrate("UV")
    end = gas.Y

    def chemistry(fractions: Array) -> Array:
        gas.set_unnormalized_mass_fractions(fractions)
        gas.UV = energy, volume
        return np.asarray(gas.net_production_rates * gas.molecular_weights * volume)

    def half(_: float, fractions: Array) -> float:
        return float(fractions[water] - 0.5 * end[water])

    half.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(
        lambda _, y: chemistry(y) + chi * (end - y), (0, 1), start, "LSODA", events=half, rtol=1e-8, atol=1e-18
    )
    zeta = chemistry(path.y[:, -1])[water] / end[water]
    return {"z": z, "temperature": temperature, "pressure": pressure, "chi": chi, "t_half": path.t[-1], "zeta": zeta}


def detonation(gas: ct.Solution, z: float, temperature: float, pressure: float) -> dict[str, float]:
    """The Chapman-Jouguet speed: the least speed of a wave whose burnt side is on the equilibrium Hugoniot."""
    start = unburnt(gas, "H2:1", z)
    gas.TPY = temperature, pressure, start
    energy, volume = gas.UV

    def speed(compression: float) -> float:
        def excess(burnt: Array) -> float:
            gas.TDY = burnt[0], compression / volume, start
            gas.equilibrate("TV")
            return float(gas.u - energy - 0.5 * (gas.P + pressure) * volume * (1 - 1 / compression))

        fsolve(excess, [2800.0])
        return float(np.sqrt((gas.P - pressure) * volume / (1 - 1 / compression)))

    least = minimize_scalar(speed, bounds=(1.5, 2.0), method="bounded")
    return {"z": z, "temperature": temperature, "pressure": pressure, "speed": least.fun}


def write(name: str, sections: dict[str, list[dict[str, Any]]]) -> None:
    parts = [f'"source": "Cantera {ct.__version__}"']
    parts += [f'"{key}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for key, rows in sections.items()]
    (ROOT / "tests/reference" / name).write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main() -> None:
    gas = ct.Solution(BUILT_IN)
    fractions, levels = (
        [1e-9, 0.01, 0.0285116, 0.2, 1 - 1e-7],
        [(310.0, 1e5), (1500.0, 1e3), (2600.0, 1e6), (3450.0, 1e2)],
    )
    ignitions = [(0.0284, 1400.0, 4e4), (0.011, 1037.0, 1.9e5), (0.1, 1111.0, 4.7e5), (0.05, 2170.0, 2.3e4)]
    write(
        "burke2012.json",
        {
            "states": states(gas),
            "equilibria": [equilibrium(gas, z, *level) for z in fractions for level in levels],
            "reactors": [reactor(gas, *ignition, chi) for ignition in ignitions for chi in (0.0, 1e4)],
            "detonations": [detonation(gas, 0.02851, 300.0, 2e4)],
        },
    )
    with tempfile.TemporaryDirectory() as folder:
        converted = str(Path(folder) / "converted.yaml")
        ck2yaml.convert(str(ROOT / "tests/fixtures/every-law.inp"), out_name=converted, quiet=True)
        chemkin = states(ct.Solution(converted))
    write("every-law.json", {"chemkin": chemkin, "yaml": states(ct.Solution(ROOT / "tests/fixtures/every-law.yaml"))})


if __name__ == "__main__":
    main()
