"""Exceptions and warnings. Their text is what the programs print."""

from typing import Any


class Error(Exception):
    """Anything that evm-les reports."""

    __module__ = "evm_les"


class InputError(Error, ValueError):
    """Bad input, for which a program ends with status 2."""

    __module__ = "evm_les"


class RunError(Error, RuntimeError):
    """A computation that failed, for which a program ends with status 1."""

    __module__ = "evm_les"

    def __init__(self, message: str, report: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.report = report or {}
        """What had been found by then, such as the summary of a run."""


class TableWarning(UserWarning):
    """Some states of a look-up were not taken as they were given."""

    __module__ = "evm_les"
