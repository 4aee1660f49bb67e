from collections.abc import Sequence
from os import PathLike
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["VERSION", "Table", "execute", "read_fields"]

_Array = NDArray[np.float64]
_Flags = NDArray[np.uint8]

VERSION: str

def execute(words: Sequence[str]) -> int: ...
def read_fields(path: str | PathLike[str]) -> dict[str, Any]: ...

@final
class Table:
    def __new__(cls, path: str | PathLike[str], overrides: Sequence[str]) -> Table: ...
    def info(self) -> str: ...
    def arrays(self) -> dict[str, NDArray[np.floating[Any]]]: ...
    def unburnt_state(self, columns: Sequence[_Array]) -> tuple[_Array, _Array]: ...
    def ignition_delay(self, columns: Sequence[_Array]) -> tuple[_Array, _Flags]: ...
    def lookup(
        self, given: str, columns: Sequence[_Array], wanted: Sequence[bool], threads: int
    ) -> dict[str, NDArray[Any]]: ...
    def advance(
        self, given: str, columns: Sequence[_Array], duration: float, threads: int
    ) -> tuple[list[_Array], _Flags]: ...
