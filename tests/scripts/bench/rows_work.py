"""The cost of a stage, beside its limits in bandwidth and arithmetic."""

from pathlib import Path

from bench import install, roofline
from bench.harness import COST, Bench, Result, profile


def work(bench: Bench, case: Path, *settings: str) -> Result:
    """Of one cell and stage: the difference between two steps and one, under Valgrind."""
    install.from_debian("valgrind", "valgrind")
    found = min((bench.flow(case, *settings, "time.steps=20") for _ in range(bench.repeats)), key=lambda one: one[COST])
    one, two = (
        roofline.count(bench.programs / "evm-solver", bench.arguments(case, *settings, steps), bench.folder)
        for steps in ("time.steps=1", "time.steps=2")
    )
    share, details = roofline.describe({key: (two[key] - one[key]) / (3 * found["cells"]) for key in two}, found[COST])
    return share, f"{details}; {profile(found)}"
