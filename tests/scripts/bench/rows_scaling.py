"""More threads and cells, and the memory that those take."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench.harness import VORTEX, Bench, Result, stepping_time, timed
from peers import ROOT

PIPE = """
gas = { model = "ideal", viscosity = 1.8e-5 }
initial = { temperature = 300, pressure = 1e5, velocity = [100, 0, 0] }
time.steps = 1
[mesh]
box = { min = [0, -1, -1], max = [6, 1, 1], cells = [1, 1, 1] }
warp = ["x", "y * sqrt(1 - z * z / 2)", "z * sqrt(1 - y * y / 2)"]
periodic = ["x"]
[boundary]
""" + "".join(f'{side} = {{ type = "adiabatic-wall" }}\n' for side in ("ymin", "ymax", "zmin", "zmax"))


def side_by_side(stepping: Callable[[str], float]) -> float:
    """The slower of two separate runs at once, each with its folder. That tells what two cores can give."""
    with ThreadPoolExecutor() as pool:
        return max(pool.map(stepping, ["left", "right"]))


def two_threads(bench: Bench) -> Result:
    def stepping(threads: int, out: str = "run") -> float:
        return stepping_time(bench.flow(VORTEX, "time.steps=30", threads=threads, out=out)["seconds"])

    one, two, both = bench.costs(lambda: stepping(1), lambda: stepping(2), lambda: side_by_side(partial(stepping, 1)))
    return one / two, f"{one:.2f} s against {two:.2f} s of the wall clock; two separate runs give {2 * one / both:.2f}"


def more_cells(bench: Bench) -> Result:
    def whole(n: int) -> float:
        return 1e6 * timed(lambda: bench.flow(VORTEX, "time.steps=20", f"mesh.box.cells=[{n},{n},{n}]"))[0] / n**3

    small, large = bench.costs(lambda: whole(64), lambda: whole(138), repeats=min(bench.repeats, 2))
    return large / small, f"{large:.1f} against {small:.1f} µs a cell for 20 steps, with set-up and output"


def wall_distances(bench: Bench) -> Result:
    """What IDDES adds to the set-up. A round pipe is the hardest case: its axis is equally far from a ring of faces."""
    case = bench.folder / "pipe.toml"
    case.write_text(PIPE)

    def set_up(across: int, model: str) -> float:
        cells = f"mesh.box.cells=[{2 * across},{across},{across}]"
        return float(bench.flow(case, cells, f"turbulence.model={model}")["seconds"]["set_up"])

    sizes = (46, 100)
    times = bench.costs(*(partial(set_up, across, model) for across in sizes for model in ("iddes", "none")))
    small, large = (1e6 * (times[2 * i] - times[2 * i + 1]) / (2 * across**3) for i, across in enumerate(sizes))
    return large / small, f"{large:.2f} against {small:.2f} µs a cell; without it, {times[3]:.1f} and {times[1]:.2f} s"


def peak_of_iddes(bench: Bench, resolution: int, ranks: int = 1) -> tuple[int, int]:
    """The cells of the jet, and its peak in bytes, with statistics, a checkpoint and the final field."""
    settings = [f"mesh.jet.resolution={resolution}", "statistics={start=0,every=1}", "checkpoint.enabled=true"]
    case, threads = ROOT / "cases/jet-in-crossflow/iddes.toml", bench.threads if ranks == 1 else 1
    found = bench.flow(case, *settings, "time.steps=2", threads=threads, ranks=ranks)
    return found["cells"], found["peak_memory_bytes"]


def memory(bench: Bench) -> Result:
    """A mesh with about a third of the cells parts what grows with them from what is fixed: mostly the table."""
    (few, less), (cells, most) = (peak_of_iddes(bench, one) for one in (2 * bench.resolution // 3, bench.resolution))
    each = (most - less) / (cells - few)
    return each, (
        f"{most / cells:.0f} with the fixed {(most - each * cells) / 1e6:.0f} MB: "
        f"{most / 2**30:.2f} GiB for {cells} cells, and {less / 2**30:.2f} GiB for {few}"
    )
