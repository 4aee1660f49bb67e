"""Builds the release programs, installs the peers, and prints each ratio of docs/performance.md from one run."""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cantera as ct
import h5py
import numpy as np

import bench_reactors
import foam_layer
import roofline
from peers import BUILT_IN, PROGRAMS, ROOT, run

REPEATS = 5
VORTEX, DEMO = ROOT / "cases/taylor-green/re1600.toml", ROOT / "cases/jet-in-crossflow/demo.toml"
HYDROGEN = ROOT / "cases/jet-in-crossflow/hydrogen-air.toml"
COST = "nanoseconds_per_cell_and_stage"
QUIET = ("output={pictures=false}", "checkpoint.enabled=false")
AIR_JET = (
    'gas={model="ideal",viscosity=1.8e-5,reference_temperature=300,sutherland_temperature=110}',
    'boundary.jet={type="stagnation-inflow",total_pressure=2.034e6,total_temperature=300}',
)
# The jet has crossed the box by then, s.
DEVELOPED = 5e-5

Result = tuple[float, str]


def distorted_mesh(path: Path, n: int) -> None:
    """The vortex's cube, warped smoothly and jittered by a tenth of a cell, with its cells and points shuffled."""
    random, index = np.random.default_rng(1), np.indices([n + 1] * 3).reshape(3, -1).T
    even, jitter = 2 * np.pi * index / n, random.uniform(-0.1, 0.1, [n, n, n, 3])[*(index % n).T]
    shift = 0.2 * np.sin(even) * np.sin(np.roll(even, 1, axis=1) + np.roll(even, 2, axis=1))
    points = even + shift + jitter * (index % n != 0) * 2 * np.pi / n
    numbers = random.permutation(len(points)).reshape([n + 1] * 3)
    corners = [numbers[i : n + i, j : n + j, k : n + k] for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = random.permutation(np.stack(corners, axis=-1).reshape(-1, 8))
    with path.open("w") as file:
        np.savetxt(file, cells, "12" + " %d" * 8, header=f"NDIME= 3\nNELEM= {len(cells)}", comments="")
        np.savetxt(file, points[np.argsort(numbers.ravel())], "%.17g", header=f"NPOIN= {len(points)}", comments="")
        file.write("NMARK= 0\n")


def stepping_time(seconds: dict[str, float]) -> float:
    return sum(seconds.values()) - seconds["set_up"] - seconds["output"]


def profile(summary: Any) -> str:
    """The cost of a stage or an iteration, and the phases that take 3% of it or more."""
    seconds, whole = summary["seconds"], stepping_time(summary["seconds"])
    shares = {name: value / whole for name, value in seconds.items() if name not in ("set_up", "output")}
    return f"{summary[COST]:.0f} ns: " + ", ".join(
        f"{name} {part:.0%}" for name, part in shares.items() if part >= 0.03
    )


class Bench:
    """Each row returns its figure, and the measurements that it comes from."""

    def __init__(self, folder: Path, shared: Path, resolution: int) -> None:
        self.folder, self.shared, self.resolution = folder, shared, resolution
        self.ethylene_mechanism = shared / "data/mechanisms/ethylene-luo2012/mechanism.yaml"
        self.ethylene = shutil.copytree(ROOT / "cases/ethylene-air", folder / "ethylene") / "ethylene-air.toml"
        shutil.copy(self.ethylene_mechanism, self.ethylene.parent)

    def flow(self, case: Path, *settings: str, threads: int = 1, out: str = "run") -> Any:
        flags = [f"--set={one}" for one in (*QUIET, *settings)]
        return run("evm-solver", "run", case, *flags, f"--threads={threads}", "--out", self.folder / out, "--overwrite")

    def costs(self, *runs: Callable[[], float], repeats: int = REPEATS) -> list[float]:
        """The least of each. They take turns, so that all see the same load of the machine."""
        return list(np.min([[one() for one in runs] for _ in range(repeats)], axis=0))

    def vortex(self, *settings: str) -> float:
        return float(self.flow(VORTEX, "time.steps=20", *settings)[COST])

    def developed(self, name: str, *settings: str) -> list[str]:
        """The settings that start from the demo's developed jet."""
        if not (self.folder / name).exists():
            self.flow(DEMO, *settings, f"time.end={DEVELOPED}", threads=2, out=name)
        return [*settings, f'initial={{from="{self.folder / name}"}}']

    def hydrogen_reactors(self) -> Result:
        return bench_reactors.compare(HYDROGEN, bench_reactors.reduced(BUILT_IN, {*"HON"}), "H2:1", ["H2O"], 10_000)

    def ethylene_reactors(self) -> Result:
        gas = bench_reactors.reduced(self.ethylene_mechanism, {*"CHON"})
        return bench_reactors.compare(self.ethylene, gas, "C2H4:1", ["H2O", "CO2", "CO"], 2000)

    def table(self) -> Result:
        start = time.perf_counter()
        built = run("evm-tablegen", "build", HYDROGEN, "--out", self.folder / "table.h5", "--threads=2")
        return time.perf_counter() - start, f"seconds for {built['reactors']} reactors"

    def central_foam(self) -> Result:
        def peer() -> float:
            script = ["bash", str(self.shared / "peers/rhocentralfoam-taylor-green.sh")]
            environment = {**os.environ, "STEPS": "10", "CASE": tempfile.mkdtemp(dir=self.folder)}
            output = subprocess.run(script, env=environment, capture_output=True, text=True, check=True).stdout
            return 1e9 * float(output.splitlines()[-1].split()[0])

        ours, theirs = self.costs(self.vortex, peer)
        return theirs / ours, f"{ours:.0f} ns a cell and stage; rhoCentralFoam {theirs:.0f} ns a cell and step"

    def general_mesh(self) -> Result:
        distorted_mesh(self.folder / "distorted.su2", 64)
        mesh = f'mesh={{file="{self.folder}/distorted.su2",periodic=["x","y","z"]}}'
        even, distorted = self.costs(self.vortex, lambda: self.vortex(mesh))
        return distorted / even, f"{distorted:.0f} ns against {even:.0f} ns"

    def table_stage(self) -> Result:
        burning, inert = self.developed("hydrogen"), self.developed("air", *AIR_JET)
        table, ideal = self.costs(
            lambda: self.flow(DEMO, *burning, "time.steps=20")[COST],
            lambda: self.flow(DEMO, *inert, "time.steps=20")[COST],
        )
        return table / ideal, f"{table:.0f} ns against {ideal:.0f} ns for a jet of air"

    def narrow_row(self, *settings: str) -> Result:
        """Two passive scalars beside Z, C and ν̃: a smooth wave, and a sharp front."""
        plain = [*self.developed("hydrogen"), "turbulence.model=iddes", *settings]
        dyed = [
            *plain,
            'scalar=[{name="wave"},{name="front"}]',
            'initial.scalars={wave="0.5+0.4*sin(500*x+300*z)",front="y<0.004&&x<0.01"}',
            "boundary.jet.scalars={wave=1}",
            "boundary.xmin.scalars={front=0.3}",
        ]
        eight, ten = self.costs(lambda: self.flow(DEMO, *plain)[COST], lambda: self.flow(DEMO, *dyed)[COST])
        # Enough cells for the steps, and not the reading of the table, to set the peak.
        larger = [
            "initial={temperature=1400,pressure=4e4,velocity=[1800,0,0]}",
            "mesh.box={min=[-0.012,0,-0.016],max=[0.048,0.026,0.016],cells=[148,76,72]}",
        ]
        small, large = (self.flow(DEMO, *one, *larger, "time.steps=2", threads=2) for one in (plain, dyed))
        added = (large["peak_memory_bytes"] - small["peak_memory_bytes"]) / small["cells"]
        return ten / eight, f"{ten:.0f} ns against {eight:.0f} ns; {added:.0f} more bytes a cell"

    def work(self, case: Path, *settings: str) -> Result:
        """Of one cell and stage: the difference between two steps and one, under Valgrind."""
        flags = [f"--set={one}" for one in (*QUIET, *settings)]
        arguments = ["run", str(case), *flags, "--threads=1", "--out", str(self.folder / "run"), "--overwrite"]
        found = min((self.flow(case, *settings, "time.steps=20") for _ in range(REPEATS)), key=lambda one: one[COST])
        one, two = (
            roofline.count(PROGRAMS / "evm-solver", [*arguments, f"--set=time.steps={steps}"], self.folder)
            for steps in (1, 2)
        )
        work = {name: (two[name] - one[name]) / (3 * found["cells"]) for name in two}
        share, details = roofline.describe(work, found[COST])
        return share, f"{details}; {profile(found)}"

    def reacting_foam(self) -> Result:
        def water(values: Any) -> str:
            return f"Y_H2O mean {np.mean(values):.4f}, peak {np.max(values):.3f}"

        part = bench_reactors.reduced(BUILT_IN, {*"HON"})
        gas = ct.Solution(
            thermo="ideal-gas",
            kinetics="gas",
            transport_model="mixture-averaged",
            species=part.species(),
            reactions=part.reactions(),
        )
        theirs, steps, fractions = foam_layer.run_layer(gas, self.folder / "foam")
        lines, ratio = [f"rhoReactingFoam {theirs:.0f} s, {steps} steps, {water(fractions)}"], 0.0
        for model in ("kinetics", "evm"):
            found = self.flow(ROOT / "cases/mixing-layer/layer.toml", *foam_layer.SETTINGS, f"gas.model={model}")
            seconds, ratio = found["step_cpu_seconds"], theirs / found["step_cpu_seconds"]
            with h5py.File(self.folder / "run/final.vtkhdf") as file:
                burnt = water(file["VTKHDF/CellData/Y_H2O"][:])
            lines.append(f"{model} {seconds:.1f} s ({ratio:.1f}×), {found['steps']} steps of {profile(found)}, {burnt}")
        return ratio, "; ".join(lines)

    def implicit_jet(self, name: str, *settings: str) -> Result:
        """From the table's field, at about CFL 5. The first steps, in which kinetics adjusts to it, do not count.

        A jet of air tells what a table that cost nothing would give.
        """

        def cost(model: str, start: list[str]) -> tuple[float, str]:
            start = [*start, f"gas.model={model}", "turbulence.model=iddes", "time.scheme=implicit", "time.step=4e-7"]
            self.flow(DEMO, *start, "time.steps=5", threads=2, out="adjusted")
            found = self.flow(DEMO, *start, f'initial={{from="{self.folder}/adjusted"}}', "time.steps=20")
            counts = f"{found['retried_steps']} retries, {found['residual_evaluations']} iterations"
            return found["step_cpu_seconds"] / found["time"], f"{model} {counts} of {profile(found)}"

        table, kinetics = (cost(model, self.developed(name, *settings)) for model in ("evm", "kinetics"))
        air = cost("ideal", self.developed("air", *AIR_JET))
        return kinetics[0] / table[0], f"{table[1]}; {kinetics[1]}; {air[1]} ({kinetics[0] / air[0]:.1f}×)"

    def two_threads(self) -> Result:
        """Two separate runs at once tell what the machine's two cores can give."""

        def stepping(threads: int, out: str = "run") -> float:
            return stepping_time(self.flow(VORTEX, "time.steps=30", threads=threads, out=out)["seconds"])

        def side_by_side() -> float:
            with ThreadPoolExecutor() as pool:
                return max(pool.map(stepping, [1, 1], ["left", "right"]))

        one, two, both = self.costs(lambda: stepping(1), lambda: stepping(2), side_by_side)
        return (
            one / two,
            f"{one:.2f} s against {two:.2f} s of the wall clock; two separate runs give {2 * one / both:.2f}",
        )

    def two_ranks(self, case: Path, *settings: str) -> Result:
        """Each has one thread."""
        waits = []

        def stepping(ranks: int) -> float:
            flags = [f"--set={one}" for one in (*QUIET, "time.steps=30", *settings)]
            arguments = ["run", case, *flags, "--threads=1", "--out", self.folder / "run", "--overwrite"]
            seconds = run("evm-solver", *arguments, ranks=ranks)["seconds"]
            waits.extend([seconds["communication"]] if ranks > 1 else [])
            return stepping_time(seconds)

        one, two = self.costs(lambda: stepping(1), lambda: stepping(2))
        return one / two / 2, f"{one:.2f} s against {two:.2f} s, of which {min(waits):.2f} s in messages and waiting"

    def more_cells(self) -> Result:
        def whole(n: int) -> float:
            before = os.times()
            self.flow(VORTEX, "time.steps=20", f"mesh.box.cells=[{n},{n},{n}]")
            return 1e6 * (sum(os.times()[2:4]) - sum(before[2:4])) / n**3

        small, large = self.costs(lambda: whole(64), lambda: whole(138), repeats=2)
        return large / small, f"{large:.1f} against {small:.1f} µs a cell for 20 steps, with set-up and output"

    def memory(self) -> Result:
        case = ROOT / "cases/jet-in-crossflow/iddes.toml"
        settings = [f"mesh.jet.resolution={self.resolution}", "time.steps=2"]
        found = self.flow(case, *settings, "checkpoint.enabled=true", threads=2)
        peak = found["peak_memory_bytes"]
        return peak / found["cells"], f"bytes a cell: {peak / 2**30:.1f} GiB for {found['cells']} cells, with the table"

    def rows(self) -> dict[str, tuple[str, Callable[[], Result]]]:
        # At 300 K and the demo's pressure, ethylene is too dense for its table, whose extension would be timed.
        heated = ["boundary.jet.total_pressure=1.098e6", "boundary.jet.total_temperature=600"]
        ethylene = [f'gas.chemistry="{self.ethylene}"', *heated]
        return {
            "1": ("hydrogen reactors, times Cantera", self.hydrogen_reactors),
            "2": ("ethylene reactors, times Cantera", self.ethylene_reactors),
            "3": ("hydrogen table on 2 cores", self.table),
            "4": ("kec4 stage, times rhoCentralFoam", self.central_foam),
            "5": ("distorted, shuffled mesh over row 4", self.general_mesh),
            "6": ("EVM stage over the ideal gas's", self.table_stage),
            "7": ("mixing layer with EVM, times rhoReactingFoam", self.reacting_foam),
            "8h": ("implicit jet of hydrogen, EVM times kinetics", lambda: self.implicit_jet("hydrogen")),
            "8e": ("implicit jet of ethylene, EVM times kinetics", lambda: self.implicit_jet("c2h4", *ethylene)),
            "9": ("two threads, times one", self.two_threads),
            "10": ("cost per cell at 10 times the cells", self.more_cells),
            "11": ("memory of implicit IDDES with EVM", self.memory),
            "scalars": ("a stage with ten variables over eight", lambda: self.narrow_row("time.steps=20")),
            "scalars-implicit": ("the same", lambda: self.narrow_row('time={scheme="implicit",step=4e-7,steps=8}')),
            "work-4": ("share of the bandwidth", lambda: self.work(VORTEX)),
            "work-6": ("the same", lambda: self.work(DEMO, *self.developed("hydrogen"))),
            "mpi-vortex": ("efficiency of two ranks", lambda: self.two_ranks(VORTEX)),
            "mpi-implicit": ("the same", lambda: self.two_ranks(VORTEX, 'time={scheme="implicit",steps=10}')),
            "mpi-jet": ("the same", lambda: self.two_ranks(DEMO, *self.developed("hydrogen"))),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="by default, all but those of MPI")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="with `peers` and `data`")
    parser.add_argument("--resolution", type=int, default=50, help="of the jet in row 11; 50 needs 19 GiB")
    arguments = parser.parse_args()
    if "EVM_PROGRAMS" not in os.environ:
        features = ["--features=evm-solver/mpi"] if any("mpi" in row for row in arguments.rows) else []
        subprocess.run(["cargo", "build", "--release", "--workspace", *features], cwd=ROOT, check=True)
    if not (shutil.which("rhoReactingFoam") and shutil.which("valgrind")):
        install = "apt-get update -qq && apt-get install -y -qq --no-install-recommends openfoam valgrind"
        subprocess.run([*(["sudo"] if os.geteuid() else []), "sh", "-c", install], check=True)
    with tempfile.TemporaryDirectory() as folder:
        rows = Bench(Path(folder), arguments.shared.resolve(), arguments.resolution).rows()
        if unknown := set(arguments.rows) - set(rows):
            parser.error(f"no row {', '.join(unknown)}; there are {', '.join(rows)}")
        for row in arguments.rows or [row for row in rows if "mpi" not in row]:
            figure, details = rows[row][1]()
            print(f"{row:>3} {rows[row][0]}: {figure:.4g} ({details})", flush=True)


if __name__ == "__main__":
    main()
