"""Ranks of MPI with one thread each: their speed on one host and across a slow link, and their memory."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.harness import JET, Bench, Result, stepping_time
from bench.network import Hosts, two_hosts
from bench.rows_scaling import peak_of_iddes, side_by_side
from peers import run

# Added each way, s.
DELAYS = (0.0, 1e-4, 3e-4, 1e-3)


def two_ranks(bench: Bench, case: Path, *settings: str) -> Result:
    waits = []

    def stepping(ranks: int, out: str = "run") -> float:
        seconds = bench.flow(case, "time.steps=30", *settings, ranks=ranks, out=out)["seconds"]
        waits.extend([seconds["communication"]] if ranks > 1 else [])
        return stepping_time(seconds)

    one, two, both = bench.costs(lambda: stepping(1), lambda: stepping(2), lambda: side_by_side(partial(stepping, 1)))
    details = f"{one:.2f} s against {two:.2f} s, of which {min(waits):.2f} s in messages and waiting"
    return one / two / 2, f"{details}; two separate runs give {one / both:.2f}"


def each_residual(summary: Any) -> float:
    return stepping_time(summary["seconds"]) / int(summary["residual_evaluations"])


def over_tcp(bench: Bench, steps: int, *settings: str) -> Result:
    """The slope of the time of a residual against the link's latency: how many crossings a rank waits for."""

    def across(hosts: Hosts, delay: float, steps: int) -> Any:
        hosts.delay.value, hosts.carried.value = delay, 0
        arguments = bench.arguments(JET, *settings, f"time.steps={steps}")
        found = run(bench.programs / "evm-solver", *arguments, ranks=2, wrapper=hosts.wrapper())
        return found | {"carried": hosts.carried.value}

    def cost(hosts: Hosts, delay: float) -> float:
        return each_residual(across(hosts, delay, steps))

    def latency(hosts: Hosts, delay: float) -> float:
        hosts.delay.value = delay
        return hosts.latency()

    with two_hosts() as hosts:
        short, long = (across(hosts, 0, count) for count in (1, steps))
        traffic = (long["carried"] - short["carried"]) / (long["residual_evaluations"] - short["residual_evaluations"])
        if traffic < 1e4:
            raise RuntimeError("The ranks did not use the link. MPIEXEC must name the launcher of MPICH.")
        latencies = [latency(hosts, delay) for delay in DELAYS]
        one, *two = bench.costs(
            lambda: each_residual(bench.flow(JET, *settings, f"time.steps={steps}")),
            *(partial(cost, hosts, delay) for delay in DELAYS),
        )
    pairs = zip(two, latencies, strict=True)
    listed = (f"{1e3 * time:.1f} ms ({one / time / 2:.0%}) at {1e6 * way:.0f} µs" for time, way in pairs)
    details = f"{traffic / 1e6:.2f} MB a residual; one rank takes {1e3 * one:.1f} ms, and two {', '.join(listed)}"
    return float(np.polyfit(latencies, two, 1)[0]), details


def memory(bench: Bench) -> Result:
    """Of the rank that takes the most. More ranks than cores are slow, and need the same memory."""
    peaks = {ranks: peak_of_iddes(bench, bench.resolution, ranks) for ranks in (1, 2, 4, 8)}
    listed = ", ".join(f"{peak / 1e6:.0f} MB on {ranks}" for ranks, (_, peak) in peaks.items())
    return peaks[8][1] / peaks[1][1], f"{peaks[1][0]} cells: {listed}"
