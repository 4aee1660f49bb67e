"""The arithmetic and the memory traffic of a stage, against what one core of this machine can do."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ARITHMETIC = re.compile(r"\s*([0-9a-f]+):\s+v?(add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d+)([ps])([sd])\s+(.*)")
CACHE = 1 << 20

MACHINE = """
import os, timeit
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np
a, b, m = np.ones(1 << 26), np.ones(1 << 26), np.ones([3000, 3000])
least = lambda work: min(timeit.repeat(work, number=1, repeat=5))
print(3 * a.nbytes / least(lambda: np.add(a, b, out=a)), 2 * len(m) ** 3 / least(lambda: m @ m))
"""


def machine() -> list[float]:
    """The bytes a second of a += b, and the double-precision flops a second of a matrix product, on one core."""
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", MACHINE]).split()]


def flops_by_address(program: Path) -> dict[int, tuple[str, int]]:
    """The precision of each arithmetic instruction, and its operations in all lanes."""
    found = {}
    for line in subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", program], text=True).splitlines():
        if match := ARITHMETIC.match(line):
            address, name, packing, precision, operands = match.groups()
            lanes = 1 if packing == "s" else (32 if "ymm" in operands else 16) // {"s": 4, "d": 8}[precision]
            found[int(address, 16)] = (precision, lanes * (2 if name.startswith("f") else 1))
    return found


def count(program: Path, arguments: list[str], folder: Path) -> Counter[str]:
    """Flops (`s` and `d`), and the `bytes` that miss a simulated L2 cache. Valgrind runs the AVX2 kernels."""
    log, flops, totals = folder / "callgrind.out", flops_by_address(program), Counter[str]()
    options = ["--tool=callgrind", "--dump-instr=yes", "--dump-line=no", "--compress-pos=no", "--compress-strings=no"]
    options += ["--simulate-wb=yes", f"--LL={CACHE},8,64", f"--callgrind-out-file={log}"]
    subprocess.run(["valgrind", *options, program, *arguments], check=True, capture_output=True)
    events, is_own, is_call = list[str](), False, False
    for line in log.read_text().splitlines():
        if line.startswith("events:"):
            events = line.split()[1:]
        elif line.startswith("ob="):
            is_own = line.endswith(program.resolve().name)
        elif line.startswith("0x") and not is_call:
            address, *numbers = line.split()
            costs = Counter(dict(zip(events, map(int, numbers), strict=False)))
            totals["bytes"] += 64 * sum(costs[event] for event in ("DLmr", "DLmw", "DLdmr", "DLdmw"))
            if is_own and (known := flops.get(int(address, 16))):
                totals[known[0]] += known[1] * costs["Ir"]
        is_call = line.startswith("calls=")
    return totals


def describe(work: dict[str, float], nanoseconds: float) -> tuple[float, str]:
    """The share of the bandwidth that this `work` takes. Two flops in single precision count as one in double."""
    (bandwidth, peak), seconds = machine(), 1e-9 * nanoseconds
    traffic, arithmetic = work["bytes"] / seconds / bandwidth, (work["d"] + work["s"] / 2) / seconds / peak
    return traffic, (
        f"{work['bytes']:.0f} bytes, {work['d']:.0f} double and {work['s']:.0f} single flops in {nanoseconds:.0f} ns: "
        f"{traffic:.0%} of {bandwidth / 1e9:.1f} GB/s, {arithmetic:.0%} of {peak / 1e9:.0f} Gflop/s"
    )
