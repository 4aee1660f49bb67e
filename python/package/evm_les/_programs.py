"""The two programs: as the wheel's scripts, and as child processes of this one.

Builds and runs take a process of their own. Ctrl-C then stops them with a checkpoint, and a lack of memory does not
end the caller's interpreter.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError, RunError

PROGRAMS = ("evm-solver", "evm-tablegen")

AnyPath = str | os.PathLike[str]
Overrides = Mapping[str, Any] | Iterable[str] | None


def execute(program: str, arguments: list[str]) -> int:
    """Turns this process into the program, and returns its exit status."""
    # Python's own handler would wait for the program to return.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.execute([program, *arguments])


def solver() -> int:
    return execute("evm-solver", sys.argv[1:])


def tablegen() -> int:
    return execute("evm-tablegen", sys.argv[1:])


def toml(value: Any) -> str:
    """A value as an input file would have it. A `Path` is taken from the current folder, and not from that file's."""
    match value:
        case np.ndarray() | np.generic():
            return toml(value.tolist())
        case bool() | str():
            return json.dumps(value, ensure_ascii=False)
        case int() | float():
            return repr(value)
        case os.PathLike():
            return toml(os.path.abspath(value))
        case Mapping():
            return "{" + ", ".join(f"{toml(str(key))} = {toml(item)}" for key, item in value.items()) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(map(toml, value)) + "]"
    raise InputError(f"an input file has no value such as {value!r}")


def word(value: Any) -> str:
    """The same, but without the quotes of a plain word, as one would type it."""
    is_plain = isinstance(value, str) and re.fullmatch(r"(?!(true|false|inf|nan)$)[A-Za-z][\w-]*", value)
    return str(value) if is_plain else toml(value)


def settings(overrides: Overrides) -> list[str]:
    """The `KEY=VALUE` of each."""
    if isinstance(overrides, Mapping):
        return [f"{key}={word(value)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides or ())


def call(
    program: str, command: str, file: AnyPath, overrides: Overrides, quiet: bool, flags: Iterable[tuple[str, Any]]
) -> dict[str, Any]:
    """Runs a command and returns its report. Its messages go to `sys.stderr`; if it is `quiet`, only its warnings."""
    words = [f"--set={text}" for text in settings(overrides)]
    for name, value in flags:
        if value is not None and value is not False:
            words.append(f"--{name}" if value is True else f"--{name}={value}")
    line = [sys.executable, "-m", "evm_les", program, command, "--json", *words, "--", os.fspath(file)]
    with tempfile.TemporaryFile() as printed:
        # In a session of its own, it gets one interrupt from here, whether that came from a terminal or a notebook.
        with subprocess.Popen(
            line, stdout=printed, stderr=subprocess.PIPE, encoding="utf-8", errors="replace", start_new_session=True
        ) as child:
            try:
                fault = relay(child.stderr or (), quiet)
            except BaseException:
                child.terminate()
                print(relay(child.stderr or (), quiet), file=sys.stderr)
                child.wait()
                raise
        printed.seek(0)
        report: dict[str, Any] = json.loads(printed.read() or "{}")
    if child.returncode == 2:
        raise InputError(fault)
    if child.returncode:
        raise RunError(fault or f"{program} has ended with status {child.returncode}", report)
    return report


def relay(lines: Iterable[str], quiet: bool) -> str:
    """Passes a program's messages on, up to its error, which it returns."""
    fault: list[str] = []
    for line in lines:
        if fault or line.startswith("error: "):
            fault.append(line)
        elif not quiet or line.startswith(("warning: ", " ")):
            print(line, end="", file=sys.stderr, flush=True)
    return "".join(fault).removeprefix("error: ").rstrip()
