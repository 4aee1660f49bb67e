"""What all rows share: runs of our programs, turns, and the record of the peers' results."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench import install
from peers import PROGRAMS, ROOT, run
from reference_data import ETHYLENE

VORTEX, JET = ROOT / "cases/taylor-green/re1600.toml", ROOT / "cases/jet-in-crossflow/coarse.toml"
COST = "nanoseconds_per_cell_and_stage"
QUIET = ("output={pictures=false}", "checkpoint.enabled=false")
AIR_JET = (
    'gas={model="ideal",viscosity=1.8e-5,reference_temperature=300,sutherland_temperature=110}',
    'boundary.jet={type="stagnation-inflow",total_pressure=2.034e6,total_temperature=300}',
)
# At about CFL 5.
IMPLICIT_JET = ("turbulence.model=iddes", "time.scheme=implicit", "time.step=4e-7")
# The jet has crossed the box by then, s.
DEVELOPED = 5e-5

# A row's figure, and the measurements that it comes from.
Result = tuple[float, str]


def stepping_time(seconds: dict[str, float]) -> float:
    return sum(seconds.values()) - seconds["set_up"] - seconds["output"]


def profile(summary: Any) -> str:
    """The cost of a stage or an iteration, and the phases that take 3% of it or more."""
    seconds, whole = summary["seconds"], stepping_time(summary["seconds"])
    shares = {name: value / whole for name, value in seconds.items() if name not in ("set_up", "output")}
    return f"{summary[COST]:.0f} ns: " + ", ".join(
        f"{name} {part:.0%}" for name, part in shares.items() if part >= 0.03
    )


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU seconds of the programs that `work` runs, and its result."""
    before, result = os.times(), work()
    return sum(os.times()[2:4]) - sum(before[2:4]), result


@dataclass
class Bench:
    folder: Path
    # The reference data.
    data: Path
    peers_folder: Path
    record: Path | None
    repeats: int
    # Of the runs that are not timed.
    threads: int
    resolution: int
    programs: Path = PROGRAMS
    # The same with other programs.
    other: "Bench | None" = None
    results: dict[str, Any] = field(default_factory=dict)
    # The accuracies that our programs have missed.
    misses: list[str] = field(default_factory=list)

    def at_most(self, what: str, error: float, limit: float) -> None:
        if not abs(error) <= limit:
            self.misses.append(f"FAILED {what}: {error:.3g} (limit {limit:g})")

    def arguments(self, case: Path, *settings: str, threads: int = 1, out: str = "run") -> list[str]:
        flags = [f"--set={one}" for one in (*QUIET, *settings)]
        return ["run", str(case), *flags, f"--threads={threads}", "--out", str(self.folder / out), "--overwrite"]

    def flow(self, case: Path, *settings: str, threads: int = 1, out: str = "run", ranks: int = 1) -> Any:
        return run(
            self.programs / "evm-solver", *self.arguments(case, *settings, threads=threads, out=out), ranks=ranks
        )

    def costs(self, *runs: Callable[[], float], repeats: int | None = None) -> list[float]:
        """The least of each. They take turns, so that all see the same load of the machine."""
        return list(np.min([[one() for one in runs] for _ in range(repeats or self.repeats)], axis=0))

    def fastest(self, work: Callable[[], Any], key: str = "seconds") -> Any:
        """Of up to three longer runs."""
        return min((work() for _ in range(min(self.repeats, 3))), key=lambda one: one[key])

    def after(self, name: str, settings: list[str], until: str) -> list[str]:
        """The settings that go on from the end of a run of the coarse jet, which is made only once."""
        if not (self.folder / name / "final.vtkhdf").exists():
            self.flow(JET, *settings, until, threads=self.threads, out=name)
        return [*settings, f'initial={{from="{self.folder / name}"}}']

    def developed(self, name: str = "hydrogen", *settings: str) -> list[str]:
        return self.after(name, list(settings), f"time.end={DEVELOPED}")

    def implicit(self, model: str, name: str = "hydrogen", *settings: str) -> list[str]:
        """Implicit IDDES from the developed jet, after the first steps, in which the gas adjusts to it."""
        start = [*self.developed(name, *settings), f"gas.model={model}", *IMPLICIT_JET]
        return self.after(f"{name}-{model}", start, "time.steps=5")

    def ethylene(self) -> Path:
        """The specification, with its mechanism beside it."""
        folder = shutil.copytree(ROOT / "cases/ethylene-air", self.folder / "ethylene", dirs_exist_ok=True)
        shutil.copyfile(self.data / ETHYLENE, folder / "mechanism.yaml")
        return folder / "ethylene-air.toml"

    def recall(self, key: str, measure: Callable[[], Any]) -> Any:
        """A peer's result, which is measured only if neither this run nor the record has it."""
        if self.record and self.record.exists():
            self.results |= json.loads(self.record.read_text())
        if key not in self.results:
            self.results[key] = measure()
            if self.record:
                self.record.write_text(json.dumps(self.results, indent=1) + "\n")
        return self.results[key]

    def peer(self, what: str, name: str, measure: Callable[[install.Peer, Path], Any], once: bool = False) -> Any:
        """The same for a program, which gets an empty folder. The run with the least `seconds` counts."""

        def in_folder() -> Any:
            with tempfile.TemporaryDirectory(dir=self.folder) as folder:
                return measure(install.peer(name, self.peers_folder), Path(folder))

        return self.recall(f"{what}: {name}", in_folder if once else lambda: self.fastest(in_folder))
