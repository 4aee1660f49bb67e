"""The folder of public reference data that some scripts read. docs/data.md says how to fill it."""

import argparse
from collections.abc import Iterable
from pathlib import Path

ETHYLENE = "mechanisms/ethylene-luo2012/mechanism.yaml"
VORTEX_DNS = "validation/tgv-re1600/spectral_Re1600_512.gdiag"


def add_options(parser: argparse.ArgumentParser) -> None:
    """`--data` and `--shared`. Either sets `data`, which is otherwise None."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--data", type=lambda text: Path(text).resolve(), metavar="DIR", help="the reference data; see docs/data.md"
    )
    group.add_argument(
        "--shared",
        dest="data",
        type=lambda text: Path(text).resolve() / "data",
        metavar="DIR",
        help="the same as --data DIR/data",
    )


def require(parser: argparse.ArgumentParser, folder: Path | None, names: Iterable[str]) -> Path:
    """The folder, once it is known to hold these files. Otherwise the script ends with status 2 and lists them.

    A name may be a pattern. With no names, no folder is needed.
    """
    if missing := sorted({name for name in names if folder is None or not any(folder.glob(name))}):
        fault = f"{folder} lacks this reference data" if folder else "give --data DIR, a folder that holds"
        listed = "".join(f"  {name}\n" for name in missing)
        parser.exit(2, f"error: {fault}:\n{listed}docs/data.md says where each file comes from.\n")
    return folder or Path()
