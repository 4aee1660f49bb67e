"""A mesh for the vortex with no order in it."""

from pathlib import Path

import numpy as np


def write(path: Path, n: int) -> None:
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
