"""The files that a run or a sweep has written."""

import csv
import difflib
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._lookup import Array
from ._programs import AnyPath


class Arrays(Mapping[str, NDArray[Any]]):
    """Arrays by name, as a read-only dictionary."""

    def __init__(self, path: AnyPath, arrays: dict[str, NDArray[Any]]) -> None:
        self.path = Path(path)
        self._arrays = arrays

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._arrays:
            close = difflib.get_close_matches(str(name), self._arrays, n=1)
            raise KeyError(f"{self.path} has no `{name}`" + "".join(f". Did you mean `{own}`?" for own in close))
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<evm_les.{type(self).__name__} {self.path}: {', '.join(self)}>"


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read `{path}`: {getattr(error, 'strerror', error)}") from None


def column(cells: tuple[str, ...]) -> NDArray[Any]:
    if cells and set(cells) <= {"true", "false"}:
        return np.array([cell == "true" for cell in cells])
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)


class Sheet(Arrays):
    """The columns of a CSV file of evm-les: numbers with NaN for an empty cell, truth values, or texts.

    `pandas.DataFrame(dict(sheet))` makes a data frame of it.
    """

    def __init__(self, path: AnyPath) -> None:
        names, *rows = [row for row in csv.reader(read_text(Path(path)).splitlines(keepends=True)) if row] or [[]]
        for number, row in enumerate(rows, start=2):
            if len(row) != len(names):
                raise InputError(f"row {number} of `{path}` has {len(row)} cells, and its heading {len(names)}")
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
        super().__init__(path, {name: column(cells) for name, cells in zip(names, columns, strict=True)})


class Fields(Arrays):
    """The values in each cell of a `.vtkhdf` file, such as `fields["temperature"]`. A vector has three columns."""

    def __init__(self, path: AnyPath) -> None:
        found = _native.read_fields(path)
        self.time: float = found["time"]
        """s."""
        self.centres: Array = found["centres"]
        """x, y and z of each cell, m."""
        self.volumes: Array = found["volumes"]
        """m³; in an axisymmetric run, of the whole ring."""
        self.points: Array = found["points"]
        """x, y and z of each point of the mesh, m."""
        self.corners: NDArray[np.uint32] = found["corners"]
        """The points of cell `i` are `corners[offsets[i] : offsets[i + 1]]`, in VTK's order."""
        self.offsets: NDArray[np.uint32] = found["offsets"]
        self.units: dict[str, str] = {name: unit for name, unit, _ in found["quantities"]}
        cells = len(self.volumes)
        shaped = {name: own if len(own) == cells else own.reshape(cells, 3) for name, _, own in found["quantities"]}
        super().__init__(path, shaped)


class Run:
    """The folder of a run. Each file is read when it is first asked for."""

    def __init__(self, folder: AnyPath) -> None:
        self.folder = Path(folder).absolute()
        if not (self.folder / "settings-used.toml").is_file() and not (self.folder / "summary.json").is_file():
            raise InputError(f"`{folder}` does not hold a run")

    def __repr__(self) -> str:
        return f"<evm_les.Run {self.folder}>"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """`summary.json`."""
        path = self.folder / "summary.json"
        try:
            found: dict[str, Any] = json.loads(read_text(path))
        except json.JSONDecodeError as error:
            raise InputError(f"`{path}` is not the summary of a run: {error}") from None
        return found

    @cached_property
    def history(self) -> Sheet:
        """`history.csv`: totals and extremes over the steps."""
        return self.sheet("history")

    @cached_property
    def fields(self) -> Fields:
        """`final.vtkhdf`: the flow at the end. `Fields` itself opens that of a run that has failed or been stopped."""
        return Fields(self.folder / "final.vtkhdf")

    @property
    def snapshots(self) -> list[Path]:
        """The files of the flow on its way, in order of time; `Fields` opens one."""
        return sorted((self.folder / "snapshots").glob("step-*.vtkhdf"))

    def sheet(self, name: str) -> Sheet:
        """One of its CSV files, such as `wall-floor`, `line-exit` or `stations-duct`."""
        path = self.folder / f"{name.removesuffix('.csv')}.csv"
        if not path.is_file():
            known = ", ".join(sorted(own.stem for own in self.folder.glob("*.csv")))
            raise InputError(f"`{self.folder}` has no {path.name}\n  = its CSV files are: {known}")
        return Sheet(path)
