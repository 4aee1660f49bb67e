"""Writes an SU2 case, runs it and reads its results."""

from pathlib import Path

import numpy as np

from bench.install import Peer
from peers import Array


def run(peer: Peer, folder: Path, options: dict[str, object]) -> Array:
    """The CPU seconds since its start, after each row that it prints of its iterations."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.cfg").write_text("".join(f"{key}= {value}\n" for key, value in options.items()))
    return peer.run(folder, "SU2_CFD", "--threads", "1", "case.cfg", step=r"^\|\s+\d+\|\s+\S+\|$")


def write_restart(path: Path, columns: dict[str, Array]) -> None:
    rows = np.column_stack(list(columns.values()))
    header = ",".join(f'"{name}"' for name in ["PointID", *columns])
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack([np.arange(len(rows)), rows]), "%.15g", ",", header=header, comments="")


def read_restart(path: Path) -> dict[str, Array]:
    """The columns of a binary file. Five integers lead it, and then names of 33 bytes."""
    data = path.read_bytes()
    _, fields, points = map(int, np.frombuffer(data, np.int32, 3))
    names = [data[20 + 33 * index :][:33].split(b"\0")[0].decode() for index in range(fields)]
    values = np.frombuffer(data, float, fields * points, 20 + 33 * fields).reshape(points, fields)
    return dict(zip(names, values.T, strict=True))
