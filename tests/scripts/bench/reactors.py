"""The same reactors in evm-tablegen and in Cantera."""

import time
import timeit
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cantera as ct
import numpy as np

from peers import run, unburnt

REPEATS = 3
# Of a delay.
ACCURACY = 1e-3
TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6)


def reduced(mechanism: Path, elements: set[str]) -> ct.Solution:
    """The part of a mechanism that has only these elements, as we reduce it."""
    warnings.filterwarnings("ignore", "NasaPoly2|ChemEquil")
    whole = ct.Solution(mechanism)
    species = [one for one in whole.species() if set(one.composition) <= elements]
    names = {one.name for one in species}
    reactions = [
        one
        for one in whole.reactions()
        if {*one.reactants, *one.products} <= names and (not one.third_body or one.third_body.name in names | {"M"})
    ]
    for body in (reaction.third_body for reaction in reactions if reaction.third_body):
        body.efficiencies = {name: value for name, value in body.efficiencies.items() if name in names}
    return ct.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions)


def delay(gas: ct.Solution, fuel: str, products: list[str], state: dict[str, float], tolerance: float) -> float:
    """The same work as ours: the equilibrium, then the path to tau = 0.999. Returns the time to tau = 0.5."""
    gas.TDY = 1500.0, state["density"], unburnt(gas, fuel, state["mixture_fraction"])
    gas.UV = state["energy"], None
    start, view = gas.state, gas[products]
    gas.equilibrate("UV")
    final = sum(view.Y)
    gas.state = start
    network = ct.ReactorNet([ct.IdealGasReactor(gas, clone=False)])
    network.rtol, network.atol = tolerance, 1e-10 * tolerance
    times, taus = [0.0], [0.0]
    while taus[-1] < 0.999:
        times.append(network.step())
        taus.append(sum(view.Y) / final)
    after = int(np.argmax(np.array(taus) >= 0.5))
    near = slice(after - 2, after + 2)
    return float(np.polynomial.Polynomial.fit(taus[near], times[near], 3)(0.5))


def sampled(specification: Path, samples: int) -> Any:
    """Our cost of a reactor, and the states and delays of the samples."""
    command = ["bench", specification, f"--samples={samples}", "--list", "--threads=1"]
    return min((run("evm-tablegen", *command) for _ in range(REPEATS)), key=lambda r: r["cpu_seconds_per_reactor"])


@dataclass
class Reactors:
    gas: ct.Solution
    fuel: str
    products: list[str]
    states: list[dict[str, float]]

    def delays(self, tolerance: float) -> list[float]:
        return [delay(self.gas, self.fuel, self.products, state, tolerance) for state in self.states]

    def cost(self, tolerance: float) -> float:
        """CPU seconds a reactor."""
        totals = timeit.repeat(lambda: self.delays(tolerance), timer=time.process_time, number=1, repeat=REPEATS)
        return min(totals) / len(self.states)

    def loosest(self) -> dict[str, Any]:
        """The loosest tolerance that is accurate enough, with its cost and error, and the exact delays."""
        exact = self.delays(1e-9)
        errors = ((tolerance, error(self.delays(tolerance), exact)) for tolerance in TOLERANCES)
        tolerance, worst = next(one for one in errors if one[1] <= ACCURACY)
        return {"tolerance": tolerance, "error": worst, "seconds": self.cost(tolerance), "exact": exact}


def error(delays: list[float], exact: list[float]) -> float:
    return float(np.abs(np.divide(delays[: len(exact)], exact) - 1).max())
