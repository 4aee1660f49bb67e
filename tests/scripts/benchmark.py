"""Times reactors against Cantera, and the flow solver against rhoCentralFoam, in CPU time on one core.

Usage: benchmark.py [PEER_SCRIPT], where PEER_SCRIPT ends by printing rhoCentralFoam's "s per cell per time step".
"""

import subprocess
import sys
import tempfile
import time

import cantera as ct
import numpy as np

from peers import BUILT_IN, ROOT, run, unburnt

REPEATS = 3
COMPARED = 200


def cantera_reactor(gas: ct.Solution, state: dict[str, float], tolerance: float) -> float:
    """The same work as ours: the equilibrium, then the path to tau = 0.999. Returns the time to tau = 0.5."""
    start, water = unburnt(gas, "H2:1", state["mixture_fraction"]), gas.species_index("H2O")
    gas.TDY = 1500.0, state["density"], start
    gas.UV = state["energy"], None
    unburnt_state = gas.state
    gas.equilibrate("UV")
    final = gas.Y[water]
    gas.state = unburnt_state
    reactor = ct.IdealGasReactor(gas, clone=False)
    network = ct.ReactorNet([reactor])
    network.rtol, network.atol = tolerance, 1e-10 * tolerance
    times, taus = [0.0], [0.0]
    view = gas[water]
    while taus[-1] < 0.999:
        times.append(network.step())
        taus.append(view.Y[0] / final)
    after = int(np.argmax(np.array(taus) >= 0.5))
    near = slice(after - 2, after + 2)
    return float(np.polynomial.Polynomial.fit(taus[near], times[near], 3)(0.5))


def reactors() -> None:
    command = ["bench", ROOT / "cases/ignition-box/hydrogen-air.toml", "--samples=10000", "--list"]
    ours = {
        n: min(
            (run("evm-tablegen", *command, f"--threads={n}") for _ in range(REPEATS)),
            key=lambda r: r["cpu_seconds_per_reactor"],
        )
        for n in (1, 2)
    }
    whole = ct.Solution(BUILT_IN)
    species = [one for one in whole.species() if set(one.composition) <= {"H", "O", "N"}]
    names = {one.name for one in species}
    reactions = [
        one
        for one in whole.reactions()
        if set(one.reactants) <= names and (not one.third_body or one.third_body.name in names | {"M"})
    ]
    for reaction in reactions:
        if reaction.third_body:
            reaction.third_body.efficiencies = {
                name: value for name, value in reaction.third_body.efficiencies.items() if name in names
            }
    gas = ct.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions)
    states = ours[1]["states"][:COMPARED]
    exact = np.array([cantera_reactor(gas, state, 1e-9) for state in states])
    error = np.abs(np.array(ours[1]["t_half"][:COMPARED]) / exact - 1).max()
    for threads, result in ours.items():
        cost = 1e3 * result["cpu_seconds_per_reactor"]
        print(f"evm-tablegen, {threads} threads: {cost:.3f} ms a reactor, worst delay error {error:.2%}")
    for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        seconds = []
        for _ in range(REPEATS):
            start = time.process_time()
            delays = np.array([cantera_reactor(gas, state, tolerance) for state in states])
            seconds.append((time.process_time() - start) / COMPARED)
        ratio = min(seconds) / ours[2]["cpu_seconds_per_reactor"]
        cost, worst = 1e3 * min(seconds), np.abs(delays / exact - 1).max()
        print(f"Cantera, rtol {tolerance:g}: {cost:.2f} ms, worst delay error {worst:.2%}, {ratio:.1f} times ours")


def residuals(peer: str | None) -> None:
    def ours(threads: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            settings = ["--set=time.steps=40", "--set=output.pictures=false", f"--threads={threads}", "--out", folder]
            return float(
                run("evm-solver", "run", ROOT / "cases/taylor-green/re1600.toml", *settings)[
                    "cpu_seconds_per_cell_and_residual"
                ]
            )

    costs = {threads: min(ours(threads) for _ in range(REPEATS)) for threads in (1, 2)}
    for threads, cost in costs.items():
        print(f"evm-solver, {threads} threads: {1e6 * cost:.3f} µs a cell and residual")
    if peer:
        outputs = [
            subprocess.run(["bash", peer], capture_output=True, text=True, check=True).stdout for _ in range(REPEATS)
        ]
        theirs = min(float(output.splitlines()[-1].split()[0]) for output in outputs)
        print(f"rhoCentralFoam: {1e6 * theirs:.2f} µs a cell and step, {theirs / costs[2]:.1f} times ours")


if __name__ == "__main__":
    reactors()
    residuals(sys.argv[1] if len(sys.argv) > 1 else None)
