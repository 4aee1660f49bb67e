"""More threads, ranks and cells, and the memory that those take."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.harness import VORTEX, Bench, Result, stepping_time, timed
from peers import ROOT


def two_threads(bench: Bench) -> Result:
    """Two separate runs at once tell what the machine's two cores can give."""

    def stepping(threads: int, out: str = "run") -> float:
        return stepping_time(bench.flow(VORTEX, "time.steps=30", threads=threads, out=out)["seconds"])

    def side_by_side() -> float:
        with ThreadPoolExecutor() as pool:
            return max(pool.map(stepping, [1, 1], ["left", "right"]))

    one, two, both = bench.costs(lambda: stepping(1), lambda: stepping(2), side_by_side)
    return one / two, f"{one:.2f} s against {two:.2f} s of the wall clock; two separate runs give {2 * one / both:.2f}"


def two_ranks(bench: Bench, case: Path, *settings: str) -> Result:
    """Each has one thread."""
    waits = []

    def stepping(ranks: int) -> float:
        seconds = bench.flow(case, "time.steps=30", *settings, ranks=ranks)["seconds"]
        waits.extend([seconds["communication"]] if ranks > 1 else [])
        return stepping_time(seconds)

    one, two = bench.costs(lambda: stepping(1), lambda: stepping(2))
    return one / two / 2, f"{one:.2f} s against {two:.2f} s, of which {min(waits):.2f} s in messages and waiting"


def more_cells(bench: Bench) -> Result:
    def whole(n: int) -> float:
        return 1e6 * timed(lambda: bench.flow(VORTEX, "time.steps=20", f"mesh.box.cells=[{n},{n},{n}]"))[0] / n**3

    small, large = bench.costs(lambda: whole(64), lambda: whole(138), repeats=min(bench.repeats, 2))
    return large / small, f"{large:.1f} against {small:.1f} µs a cell for 20 steps, with set-up and output"


def memory(bench: Bench) -> Result:
    """The peak, with statistics from the first step, a checkpoint and the final field.

    A mesh with about a third of the cells parts what grows with them from what is fixed: mostly the table.
    """

    def peak(resolution: int) -> tuple[int, int]:
        settings = [f"mesh.jet.resolution={resolution}", "statistics={start=0,every=1}", "checkpoint.enabled=true"]
        found = bench.flow(ROOT / "cases/jet-in-crossflow/iddes.toml", *settings, "time.steps=2", threads=bench.threads)
        return found["cells"], found["peak_memory_bytes"]

    (few, less), (cells, most) = peak(2 * bench.resolution // 3), peak(bench.resolution)
    each = (most - less) / (cells - few)
    return each, (
        f"{most / cells:.0f} with the fixed {(most - each * cells) / 1e6:.0f} MB: "
        f"{most / 2**30:.2f} GiB for {cells} cells, and {less / 2**30:.2f} GiB for {few}"
    )
