"""Writes an OpenFOAM case, runs it and reads its fields."""

import re
from pathlib import Path

import numpy as np

from bench.install import Peer
from peers import Array


def words(values: object) -> str:
    return " ".join(map(str, np.ravel(np.asarray(values))))


def items(values: Array) -> str:
    """A list of scalars, or of vectors."""
    rows = values.tolist()
    entries = map(str, rows) if values.ndim == 1 else (f"({' '.join(map(str, row))})" for row in rows)
    return f"{len(rows)} ({' '.join(entries)})"


def control(step: float, end: float, every: float) -> str:
    """The controlDict of a run with fixed steps."""
    return f"""startFrom startTime; startTime 0; stopAt endTime; endTime {end}; deltaT {step};
        writeControl runTime; writeInterval {every}; writeFormat binary; runTimeModifiable no;"""


class Case:
    def __init__(self, peer: Peer, folder: Path, dictionaries: dict[str, str]) -> None:
        self.peer, self.folder = peer, folder
        for name, text in dictionaries.items():
            self.put(name, text)

    def put(self, name: str, text: str, kind: str = "dictionary") -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {Path(name).name}; }}"
        (self.folder / name).write_text(f"{header}\n{text}\n")

    def start(self, name: str, dimensions: str, values: Array, boundaries: str) -> None:
        """`dimensions` are the powers of kg, m, s and K."""
        kind = "scalar" if values.ndim == 1 else "vector"
        text = f"""dimensions [{dimensions} 0 0 0]; internalField nonuniform List<{kind}> {items(values)};
            boundaryField {{ {boundaries} }}"""
        self.put(f"0/{name}", text, f"vol{kind.title()}Field")

    def run(self, program: str, *arguments: str) -> Array:
        """The CPU seconds since its start, after each step."""
        return self.peer.run(self.folder, program, *arguments)

    def times(self) -> list[str]:
        """Those that a run has written."""
        return sorted((one.name for one in self.folder.glob("[0-9]*") if one.name != "0"), key=float)

    def read(self, name: str, parts: int = 1) -> Array:
        """The first list in a binary file, with `parts` numbers to a row."""
        data = (self.folder / name).read_bytes()
        head = re.search(rb"\s(\d+)\s*\(", data)
        if not head:
            raise RuntimeError(f"{name} has no list")
        return np.frombuffer(data, float, int(head[1]) * parts, head.end()).reshape(-1, parts)
