"""The CPU time of whole runs that reach a given accuracy. Each code has the cheapest settings that were found to."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bench import plate_peers, vortex_peers
from bench.harness import VORTEX, Bench, Result, timed
from bench.install import FOAMS, SU2, Peer
from bench.vortex_peers import INTERVAL, Outcome, Vortex
from peers import ROOT, Array
from reference_data import VORTEX_DNS

# Of the kinetic energy up to that time, and of the enstrophy then.
END, ENERGY_ERROR, ENSTROPHY_ERROR = 4, 0.01, 0.1
TIMES = np.arange(INTERVAL, END + INTERVAL / 2, INTERVAL)
# NASA's Turbulence Modeling Resource has this at the station, on its finest mesh.
FRICTION, FRICTION_ERROR = 0.002706, 0.005
PLATE = ROOT / "cases/flat-plate/turbulent.toml"

# Its `seconds`, whether it is `accurate`, and its `details`.
Attempt = dict[str, Any]


def sheet(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True)


def ranked(bench: Bench, ours: Attempt, peers: dict[str, Attempt]) -> Result:
    """A peer that misses the accuracy counts with its time so far, which makes the ratio a lower bound."""

    def describe(name: str, one: Attempt) -> str:
        return f"{name} {'' if one['accurate'] else 'MISSES, so more than '}{one['seconds']:.3g} s, {one['details']}"

    if not ours["accurate"]:
        bench.misses.append(f"FAILED to reach the accuracy: {ours['details']}")
    ratio = min(one["seconds"] for one in peers.values()) / ours["seconds"] if ours["accurate"] else np.nan
    return ratio, "; ".join(describe(name, one) for name, one in ({"ours": ours} | peers).items())


def against_dns(bench: Bench, found: Outcome) -> Attempt:
    time, energy, _, enstrophy = np.loadtxt(bench.data / VORTEX_DNS).T
    worst = np.abs(found.energies / np.interp(TIMES, time, energy) - 1).max()
    last = found.enstrophy / np.interp(END, time, enstrophy) - 1
    accurate = bool(worst <= ENERGY_ERROR and abs(last) <= ENSTROPHY_ERROR)
    return {"seconds": found.seconds, "accurate": accurate, "details": f"energy {worst:.2%}, enstrophy {last:+.1%}"}


def our_vortex(bench: Bench) -> Outcome:
    settings = [
        f"mesh={{box={{min=[0,0,0],max={[np.pi] * 3},cells=[20,20,20]}}}}",
        *(f'boundary.{axis}{end}={{type="symmetry"}}' for axis in "xyz" for end in ("min", "max")),
        'numerics={flux="kec6",dissipation="none",low_mach_velocity=1}',
        f'time={{scheme="implicit",step=0.1,end={END}}}',
        "output.history_every=5",
    ]
    seconds, _ = timed(lambda: bench.flow(VORTEX, *settings))
    history = sheet(bench.folder / "run/history.csv")
    energies = np.interp(TIMES, history["time"], history["kinetic_energy"] / history["mass"])
    with h5py.File(bench.folder / "run/final.vtkhdf") as file:
        return Outcome(seconds, energies, vortex_peers.enstrophy(file["VTKHDF/CellData/velocity"][:]))


def vortex(bench: Bench) -> Result:
    def attempt(name: str, solve: Callable[[Peer, Path, Vortex], Outcome], cells: int, steps: int) -> Any:
        case = Vortex(cells, END / steps, END)
        return bench.peer("vortex accuracy", name, lambda peer, folder: against_dns(bench, solve(peer, folder, case)))

    peers = {name: attempt(name, vortex_peers.ico_foam, cells=30, steps=128) for name in FOAMS}
    peers[SU2] = attempt(SU2, vortex_peers.su2_central, cells=26, steps=208)
    return ranked(bench, bench.fastest(lambda: against_dns(bench, our_vortex(bench))), peers)


def is_near(friction: Any) -> Any:
    return np.abs(friction / FRICTION - 1) <= FRICTION_ERROR


def settled(samples: Array) -> Attempt:
    """The first of the rows of iterations, seconds and skin friction from which all are accurate, or else the last."""
    near = is_near(samples[:, 2])
    iterations, seconds, _ = samples[min(np.flatnonzero(~near).max(initial=-1) + 1, len(near) - 1)]
    details = f"{iterations:.0f} iterations, {samples[-1, 2] / FRICTION - 1:+.2%} after {samples[-1, 0]:.0f}"
    return {"seconds": seconds, "accurate": bool(near[-1]), "details": details, "iterations": int(iterations)}


def our_plate(bench: Bench, *settings: str) -> list[float]:
    seconds, found = timed(lambda: bench.flow(PLATE, *settings))
    wall = sheet(bench.folder / "run/wall-plate.csv")
    return [found["steps"], seconds, np.interp(plate_peers.STATION, wall["x"], wall["skin_friction"])]


def plate(bench: Bench) -> Result:
    """We write the friction only at the end, so ever shorter runs find when it settles."""
    samples = [our_plate(bench)]
    while is_near(samples[0][2]) and samples[0][0] > 5:
        samples.insert(0, our_plate(bench, f"time.steps={(samples[0][0] - 1) // 5 * 5}"))
    ours = settled(np.array(samples))
    ours |= bench.fastest(lambda: {"seconds": our_plate(bench, f"time.steps={ours['iterations']}")[1]})
    with h5py.File(bench.folder / "run/final.vtkhdf") as file:
        x, y = (np.unique(file["VTKHDF/Points"][:, axis]) for axis in (0, 1))

    def attempt(solve: Callable[[Peer, Path, Array, Array], Array], peer: Peer, folder: Path) -> Attempt:
        return settled(solve(peer, folder, x, y))

    solvers = dict.fromkeys(FOAMS, plate_peers.foam_plate) | {SU2: plate_peers.su2_plate}
    return ranked(
        bench, ours, {name: bench.peer("plate", name, partial(attempt, one)) for name, one in solvers.items()}
    )
