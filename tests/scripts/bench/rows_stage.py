"""A stage of the vortex on 64³ cells, against the explicit solvers of OpenFOAM and SU2."""

from pathlib import Path

import numpy as np

from bench import distorted_mesh
from bench.harness import COST, VORTEX, Bench, Result
from bench.install import FOAMS, SU2, Peer
from bench.vortex_peers import Vortex, central_foam, su2_vortex

CELLS = 64
WHOLE = Vortex(CELLS, step=0.002, end=0.06, whole=True)


def foam_step(peer: Peer, folder: Path) -> float:
    """Of the fastest three in a row."""
    return 1e9 * float(np.diff(central_foam(peer, folder, WHOLE)[::3]).min()) / 3 / CELLS**3


def su2_stage(peer: Peer, folder: Path) -> float:
    """JST is its cheapest flux of second order. The last step also writes the field."""
    seconds = su2_vortex(peer, folder, Vortex(CELLS, 0.002, 0.012, whole=True), {"CONV_NUM_METHOD_FLOW": "JST"})
    return 1e9 * float(np.diff(seconds).min()) / 4 / (CELLS + 1) ** 3


def peers(bench: Bench) -> dict[str, float]:
    """Nanoseconds for a cell or a point, on the even mesh."""
    found = {
        f"a step of rhoCentralFoam, {name}": bench.peer("vortex step", name, foam_step, once=True) for name in FOAMS
    }
    return found | {f"a stage of {SU2}": bench.peer("vortex stage", SU2, su2_stage, once=True)}


def stage(bench: Bench, *settings: str) -> float:
    return float(bench.flow(VORTEX, "time.steps=20", *settings)[COST])


def even(bench: Bench) -> Result:
    theirs, (ours,) = peers(bench), bench.costs(lambda: stage(bench))
    listed = "; ".join(f"{name} {cost:.0f} ns" for name, cost in theirs.items())
    return min(theirs.values()) / ours, f"{ours:.1f} ns a cell and stage; {listed}"


def distorted(bench: Bench) -> Result:
    theirs = min(peers(bench).values())
    distorted_mesh.write(bench.folder / "distorted.su2", CELLS)
    mesh = f'mesh={{file="{bench.folder}/distorted.su2",periodic=["x","y","z"]}}'
    plain, ours = bench.costs(lambda: stage(bench), lambda: stage(bench, mesh))
    return theirs / ours, f"{ours:.1f} ns, {ours / plain:.2f} times the even mesh's; the peer on that {theirs:.0f} ns"
