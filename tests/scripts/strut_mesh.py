"""Writes the mesh of tests/flows/strut.toml in SU2's format: 14,704 quadrilaterals, in mm.

Usage: strut_mesh.py FILE.su2
"""

import math
import sys
from itertools import pairwise
from pathlib import Path

Point = tuple[float, float]

# The duct starts at INLET, and its upper wall opens by 3° from KINK. The strut is a wedge from NOSE to BASE.
INLET, NOSE, KINK, BASE, OUTLET = 25.0, 35.0, 58.0, 67.0, 250.0
HEIGHT, MIDDLE, HALF_BASE, HALF_SLOT = 50.0, 25.0, 3.0, 0.14725
# The half-widths to which the blocks behind the base and behind the slot have grown at the outlet.
HALF_WAKE, HALF_JET = 8.0, 0.4


def spacing(cells: int, ratio: float = 1.0) -> list[float]:
    """Points from 0 to 1. Each cell is `ratio` times as long as the last."""
    sums = [sum(ratio**cell for cell in range(count)) for count in range(cells + 1)]
    return [length / sums[-1] for length in sums]


def between(start: float, end: float, fraction: float) -> float:
    return start + (end - start) * fraction


def levels(x: float) -> list[float]:
    """The y of the six lines that bound the blocks at the end of a column of them, from the floor to the upper wall."""
    body, slot = HALF_BASE * max(x - NOSE, 0) / (BASE - NOSE), HALF_SLOT
    if x == OUTLET:
        body, slot = HALF_WAKE, HALF_JET
    top = HEIGHT + max(x - KINK, 0) * math.tan(math.radians(3))
    return [0.0, MIDDLE - body, MIDDLE - slot, MIDDLE + slot, MIDDLE + body, top]


def write(path: Path) -> None:
    columns = [spacing(4), spacing(18), spacing(12, 0.92), spacing(128, 1.022)]
    rows = [spacing(28, 0.935), spacing(20, 0.93), spacing(4), spacing(20, 1 / 0.93), spacing(28, 1 / 0.935)]
    numbers: dict[Point, int] = {}
    cells: list[str] = []
    edges: dict[str, list[str]] = {name: [] for name in ("air", "fuel", "outlet", "lower", "upper", "strut")}

    def number(x: float, y: float) -> int:
        return numbers.setdefault((round(x, 9), round(y, 9)), len(numbers))

    for (left, right), along in zip(pairwise([INLET, NOSE, KINK, BASE, OUTLET]), columns, strict=True):
        for row in range(5) if left == BASE else (0, 4):
            starts, ends = levels(left)[row : row + 2], levels(right)[row : row + 2]
            heights = [(between(starts[0], starts[1], t), between(ends[0], ends[1], t)) for t in rows[row]]
            block = [[number(between(left, right, s), between(*ys, s)) for s in along] for ys in heights]
            for below, above in pairwise(block):
                cells += [f"9 {below[i]} {below[i + 1]} {above[i + 1]} {above[i]}" for i in range(len(along) - 1)]
            first, last, is_beside_strut = (
                [line[0] for line in block],
                [line[-1] for line in block],
                left in (NOSE, KINK),
            )
            for name, side, applies in [
                ("air", first, left == INLET),
                ("fuel", first, row == 2),
                ("outlet", last, right == OUTLET),
                ("lower", block[0], row == 0),
                ("upper", block[-1], row == 4),
                ("strut", first, row in (1, 3)),
                ("strut", block[-1] if row == 0 else block[0], is_beside_strut),
            ]:
                if applies:
                    edges[name] += [f"3 {one} {other}" for one, other in pairwise(side)]

    lines = ["NDIME= 2", f"NELEM= {len(cells)}", *cells, f"NPOIN= {len(numbers)}", *(f"{x} {y}" for x, y in numbers)]
    lines.append(f"NMARK= {len(edges)}")
    for name, own in edges.items():
        lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(own)}", *own]
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        raise SystemExit(__doc__)
    write(Path(sys.argv[1]))
