"""The incompressible solver: a channel beside pimpleFoam, and its pressure solvers beside each other."""

from pathlib import Path

import h5py
import numpy as np

from bench import foam, install
from bench.harness import COST, Bench, Result
from bench.vortex_peers import foam_schemes
from peers import ROOT, Array

CHANNEL, STEP = ROOT / "cases/channel/incompressible.toml", ROOT / "cases/backward-step/step.toml"
MULTIGRID = "incompressible.pressure_solver=multigrid"
CELLS, VISCOSITY = 64, 1 / 2793
# The step is about the one that our default CFL number gives.
TIME_STEP, STEPS = 0.05, 40
# For the last of the two corrections of the pressure. The first is that of OpenFOAM's tutorial channel395.
TOLERANCES = {"1e-6": "relTol 0", "a twentieth of its first residual": "relTol 0.05"}


def final(folder: Path, name: str) -> Array:
    with h5py.File(folder / "final.vtkhdf") as file:
        return np.asarray(file[f"VTKHDF/{name}"])


def pimple_foam(peer: install.Peer, folder: Path, start: Path, tolerance: str) -> dict[str, object]:
    """On the mesh of our run in `start`, from its field. Each cell across the channel is a section of the grading."""
    points = final(start, "Points")
    (x, y, z), heights = points.max(axis=0), np.diff(np.unique(points[:, 1]))
    sides = {"x0": "0 4 7 3", "x1": "1 2 6 5", "z0": "0 3 2 1", "z1": "4 5 6 7"}
    patches = [
        f"{name} {{ type cyclic; neighbourPatch {name[0]}{1 - int(name[1])}; faces (({face})); }}"
        for name, face in sides.items()
    ]
    files = {
        "system/blockMeshDict": f"""edges (); boundary ({" ".join(patches)}
                walls {{ type wall; faces ((0 1 5 4) (3 7 6 2)); }});
            vertices ((0 0 0) ({x} 0 0) ({x} {y} 0) (0 {y} 0) (0 0 {z}) ({x} 0 {z}) ({x} {y} {z}) (0 {y} {z}));
            blocks (hex (0 1 2 3 4 5 6 7) ({foam.words([CELLS] * 3)})
                simpleGrading (1 ({" ".join(f"({height} 1 1)" for height in heights)}) 1));""",
        "system/controlDict": foam.control(TIME_STEP, STEPS * TIME_STEP, STEPS * TIME_STEP),
        "system/fvSchemes": foam_schemes("backward 0", "linear"),
        "system/fvSolution": f"""solvers {{ p {{ solver GAMG; smoother DIC; tolerance 1e-6; relTol 0.1; }}
            pFinal {{ $p; {tolerance}; }}
            "U.*" {{ solver smoothSolver; smoother symGaussSeidel; tolerance 1e-5; relTol 0; }} }}
            PIMPLE {{ nOuterCorrectors 1; nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; }}""",
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/transportProperties": f"transportModel Newtonian; nu {VISCOSITY};",
        "constant/fvOptions": "drive { type meanVelocityForce; selectionMode all; fields (U); Ubar (1 0 0); }",
    }
    case, cyclic = foam.Case(peer, folder, files), '"[xz]." { type cyclic; }'
    case.start("U", "0 1 -1 0", final(start, "CellData/velocity"), f"{cyclic} walls {{ type noSlip; }}")
    case.start("p", "0 2 -2 0", final(start, "CellData/pressure"), f"{cyclic} walls {{ type zeroGradient; }}")
    case.run("blockMesh")
    seconds = case.run("pimpleFoam")
    return {"seconds": float(np.mean(np.diff(seconds[4:-1]))), "swing": swing(case.read(f"{case.times()[-1]}/U", 3))}


def swing(velocity: Array) -> float:
    """The rms of the wall-normal velocity."""
    return float(np.std(velocity[:, 1]))


def channel(bench: Bench, *settings: str) -> Result:
    """Both codes go on from the same turbulent field. The peer's fastest version counts, at the first tolerance."""
    start = bench.folder / "channel"
    if not (start / "final.vtkhdf").exists():
        bench.flow(CHANNEL, "time.end=40", threads=bench.threads, out=start.name)
    own = (f'initial={{from="{start}"}}', f"time={{step={TIME_STEP},steps={STEPS}}}", *settings)
    found = bench.fastest(lambda: bench.flow(CHANNEL, *own), COST)
    ours, swung = 3 * found[COST], swing(final(bench.folder / "run", "CellData/velocity"))
    details, costs = [f"ours {ours:.0f} ns a cell and step, {found['pressure_iterations']:.1f} iterations"], []
    for words, tolerance in TOLERANCES.items():

        def measure(peer: install.Peer, folder: Path, tolerance: str = tolerance) -> dict[str, object]:
            return pimple_foam(peer, folder, start, tolerance)

        results = {name: bench.peer(f"channel, {tolerance}", name, measure, once=True) for name in install.FOAMS}
        name, best = min(results.items(), key=lambda one: one[1]["seconds"])
        costs.append(1e9 * best["seconds"] / CELLS**3)
        details.append(f"{name} to {words} {costs[-1]:.0f} ns, rms of v {best['swing'] / swung - 1:+.1%}")
        bench.at_most("rms of v in the channel, against pimpleFoam", best["swing"] / swung - 1, 0.1)
    return costs[0] / ours, "; ".join(details)


def iterations(bench: Bench) -> Result:
    """The channel's mesh is refined alike in all directions."""
    counts = {}
    for cells in (20, 43, 93):
        mesh = (f"mesh.box.cells={[cells] * 3}", f"mesh.box.grading.y.size={0.008 * CELLS / cells}")
        counts[cells**3] = bench.flow(CHANNEL, *mesh, MULTIGRID, "time.steps=10")["pressure_iterations"]
    *_, fewer, most = counts.values()
    return most / fewer, ", ".join(f"{count:.1f} on {cells} cells" for cells, count in counts.items())


def schur(bench: Bench) -> Result:
    """As many unknowns, modes and steps as Manna et al. (2005) time, with a flow that varies along the span."""
    case = (
        "mesh.box.cells.2=32",
        'initial.velocity=[0.5,"0.1*sin(2*pi*z)*sin(x)*cos(pi*y)",0]',
        'time={scheme="adams-bashforth",steps=100}',
    )
    runs = [lambda own=own: bench.flow(STEP, *case, *own)["seconds"]["pressure"] for own in ([], [MULTIGRID])]
    direct, iterative = bench.costs(*runs, repeats=min(bench.repeats, 2))
    return iterative / direct, f"{direct:.2f} s and {iterative:.2f} s for the pressure"
