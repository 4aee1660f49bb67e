"""Runs of the flow solver."""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import InputError, RunError
from ._programs import AnyPath, Overrides, call, word
from ._results import Run, Sheet


def run(
    case: AnyPath,
    out: AnyPath | None = None,
    overrides: Overrides = None,
    *,
    overwrite: bool = False,
    restart: bool = False,
    threads: int | None = None,
    quiet: bool = False,
) -> Run:
    """Runs a case into the folder `out`, as `evm-solver run` does; by default into a new one under `results/`.

    The `overrides` are keys of the case with their values, such as `{"time.end": 1e-4, "numerics.flux": "roe"}`.
    """
    folder = None if out is None else os.fspath(out)
    flags = {"out": folder, "overwrite": bool(overwrite), "restart": bool(restart), "threads": threads}
    return Run(call("evm-solver", "run", case, overrides, quiet, flags.items())["folder"])


def sweep(
    case: AnyPath,
    vary: Mapping[str, Iterable[Any]],
    out: AnyPath,
    overrides: Overrides = None,
    *,
    overwrite: bool = False,
    independent: bool = False,
    threads: int | None = None,
    quiet: bool = False,
) -> Sheet:
    """Runs a case for each combination of the values in `vary`, as `evm-solver sweep` does, and returns `sweep.csv`.

    A run that fails has `status` "failed" there. Its folder is `out` joined with its `run`.
    """
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the values of `{key}` must be a list")
    lists = [("vary", f"{key}={','.join(map(word, values))}") for key, values in vary.items()]
    flags = {"out": os.fspath(out), "overwrite": bool(overwrite), "independent": bool(independent), "threads": threads}
    try:
        report = call("evm-solver", "sweep", case, overrides, quiet, [*lists, *flags.items()])
    except RunError as error:
        if not error.report.get("finished"):
            raise
        print(f"warning: {error}", file=sys.stderr)
        report = error.report
    return Sheet(report["table"])
