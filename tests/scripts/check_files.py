"""Checks that h5py and VTK open what the two programs write, and that the schemas fit the shipped cases."""

import json
import tempfile
import tomllib
from pathlib import Path

import h5py
import numpy as np
from jsonschema import Draft7Validator
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

from peers import ROOT, Tally, run


def check_table(tally: Tally, path: Path) -> None:
    with h5py.File(path) as table:
        fractions = table["mass_fractions"][...]
        tally.check("h5py reads the format", (table.attrs["format"], table.attrs["format_version"]) == ("evm-table", 2))
        tally.check(
            "the table is 32-bit, finite and has units",
            fractions.dtype == np.float32 and table["axes/density"].attrs["units"] == "kg/m3",
        )
        tally.at_most("sum of mass fractions less 1", np.abs(fractions.sum(axis=-1) - 1).max(), 1e-6)
        state = [
            "--energy",
            table["axes/energy"][2, 3],
            "--density",
            table["axes/density"][1],
            "--z",
            table["axes/mixture_fraction"][3],
        ]
        found = run("evm-tablegen", "lookup", path, *state, "--tau", table["axes/evolution"][4])
        zeta = np.exp(table["log_rate"][2, 1, 3, 4]) * (1 - table["axes/evolution"][4])
        tally.at_most("ζ from h5py against lookup", zeta / found["zeta"] - 1, 1e-5)
        water = list(table["species"].asstr()).index("H2O")
        tally.at_most(
            "water from h5py against lookup", fractions[2, 1, 3, 4, water] - found["mass_fractions"]["H2O"], 1e-7
        )


def check_field(tally: Tally, path: Path, mass: float, tolerance: float) -> None:
    reader, sizes = vtkHDFReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    cells = sizes.GetOutput().GetCellData()
    density, volume = (vtk_to_numpy(cells.GetArray(name)) for name in ("density", "Volume"))
    tally.at_most(f"mass of {path.name} in VTK against the history", float(density @ volume) / mass - 1, tolerance)
    tally.check(
        "VTK has vectors and species",
        cells.GetArray("velocity").GetNumberOfComponents() == 3 and cells.HasArray("Y_OH"),
    )


def check_schemas(tally: Tally) -> None:
    for path in sorted(ROOT.glob("cases/*/*.toml")):
        settings = tomllib.loads(path.read_text())
        kind = "case" if "mesh" in settings else "specification"
        schema = Draft7Validator(json.loads((ROOT / f"schemas/{kind}.json").read_text()))
        fits = schema.is_valid(settings) and not schema.is_valid(settings | {"tiem": {}})
        tally.check(f"{path.parent.name}/{path.name} fits the schema of a {kind}, and a stray key does not", fits)


def main() -> None:
    tally = Tally()
    check_schemas(tally)
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name), Path(name) / "table.h5"
        counts = [f"--set=axes.{axis}.nodes=8" for axis in ("energy", "density", "mixture_fraction", "evolution")]
        run("evm-tablegen", "build", ROOT / "cases/jet-in-crossflow/hydrogen-air.toml", "--out", table, *counts)
        check_table(tally, table)
        settings = [f"--set=gas.chemistry={table}", "--set=time.steps=6", "--set=output.snapshot_interval=1e-7"]
        run("evm-solver", "run", ROOT / "cases/jet-in-crossflow/coarse.toml", "--out", folder, *settings)
        history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
        check_field(tally, folder / "final.vtkhdf", history["mass"][-1], 1e-10)
        with h5py.File(folder / "checkpoint.h5") as checkpoint, h5py.File(folder / "final.vtkhdf") as field:
            density = field["VTKHDF/CellData/density"][:]
            saved = checkpoint["conserved.mass"][: len(density), 0]
            tally.at_most(
                "density of the checkpoint in h5py against the field", np.abs(saved / density - 1).max(), 1e-15
            )
        series = json.loads((folder / "flow.vtkhdf.series").read_text())["files"]
        tally.check("the series lists its snapshots", len(series) >= 3)
        mass = np.interp(series[-1]["time"], history["time"], history["mass"])
        check_field(tally, folder / series[-1]["name"], float(mass), 1e-7)
    tally.finish()


if __name__ == "__main__":
    main()
