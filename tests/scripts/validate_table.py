"""Compares tables with full kinetics, in the cases of docs/validation.md and docs/combustion.md that take minutes.

The status is 1 if a table is worse than the manual states. Runs that are in the folder already are not repeated.
"""

import argparse
import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import reference_data
import strut_mesh
from peers import ROOT, Tally, run

CASES, FLOWS = ROOT / "cases", ROOT / "tests/flows"
# The table that has the ranges and the nodes of Candler et al. (2017), and the default one.
PAPERS_TABLE, JETS_TABLE = (CASES / case / "hydrogen-air.toml" for case in ("ignition-box", "jet-in-crossflow"))
ETHYLENE_TABLE = CASES / "ethylene-air/ethylene-air.toml"
MODELS = ("evm", "kinetics")
MEASURES = ("median", "percentile_95", "max")
# A limit is so many times the manual's figure.
ROOM = 1.25


@dataclass
class Validation:
    out: Path
    data: Path
    tally: Tally = field(default_factory=Tally)

    def verify(self, specification: Path, *flags: str, **stated: tuple[float | None, float, float]) -> None:
        """Each of the `stated` errors has the three measures."""
        found = run("evm-tablegen", "verify", specification, "--no-flames", *flags)
        print(specification.parent.name, *flags)
        for name, figures in stated.items():
            for measure, figure in zip(MEASURES, figures, strict=True):
                if figure:
                    self.tally.at_most(f"  {name}, {measure}", found[name][measure], ROOM * figure)

    def reactors(self) -> None:
        cool, one = ["--temperature=750,1000", "--longest-delay=0.01"], "--set=manifold.variables=1"
        self.verify(
            JETS_TABLE,
            "--samples=20000",
            delay=(3e-4, 0.0049, 0.058),
            temperature=(0.25, 0.9, 1.8),
            oh=(3e-3, 0.028, 0.062),
        )
        self.verify(JETS_TABLE, "--samples=20000", *cool, delay=(6e-4, 0.0091, 0.089))
        self.verify(
            PAPERS_TABLE,
            one,
            "--samples=20000",
            delay=(9e-4, 0.0024, 0.027),
            zeta=(0.0024, 0.0068, 0.043),
            temperature=(0.45, 4, 108),
            oh=(4e-4, 0.0038, 0.072),
        )
        self.verify(PAPERS_TABLE, one, "--samples=20000", *cool, delay=(None, 0.06, 0.51))

    def appendices(self) -> None:
        def study(name: str) -> Any:
            return run("evm-tablegen", f"{name}-study", PAPERS_TABLE, "--out", self.out / f"{name}.png", "--overwrite")

        for state, (rise, margin) in zip(
            study("chi")["states"], [(0, 0.006)] * 3 + [(0.35, 0.01), (0.32, 0.01), (0.23, 0.01)], strict=True
        ):
            what = f"rise of ζ with χ, at {state['density']} kg/m³ and φ = {state['equivalence_ratio']}"
            self.tally.near(what, state["rise"], rise, margin)
        for found, stated in zip(
            study("path")["differences"], [(0.05, 0.089), (0.007, 0.029), (0.008, 0.016)], strict=True
        ):
            for measure, figure in zip(("mean_curve", "percentile_95"), stated, strict=True):
                self.tally.at_most(
                    f"paths at φ = {found['equivalence_ratio']}, {measure}", found[measure], ROOM * figure
                )

    def flames(self, specification: Path, *flags: str, kelvin: float, **limits: float) -> None:
        """The flames of `verify`. Peak temperatures may differ by `kelvin`, and other figures by their limits."""
        found = run("evm-tablegen", "verify", specification, "--samples=20", "--out", self.out / "flames.png", *flags)
        for flame in found["flames"]:
            self.tally.check(f"{flame['name']} lies within the table", bool(flame["figures"]))
            for figure in flame["figures"]:
                if figure["name"] == "peak_temperature":
                    self.tally.at_most("  peak temperature, K", figure["table"] - figure["kinetics"], kelvin)
                else:
                    self.tally.at_most(f"  {figure['name']}", figure["ratio"] - 1, limits[figure["name"]])

    def hydrogen_flames(self) -> None:
        self.flames(JETS_TABLE, kelvin=15, products=0.01, ignition_time=0.02, mixing_rate=0.055, speed=0.025)

    def ethylene_mechanism(self) -> str:
        return f"--set=mechanism.file={self.data / reference_data.ETHYLENE}"

    def ethylene_delays(self) -> None:
        self.verify(ETHYLENE_TABLE, self.ethylene_mechanism(), "--samples=500", delay=(0.0019, 0.0078, 0.024))

    def ethylene_flames(self) -> None:
        flags = self.ethylene_mechanism(), "--set=manifold.induction=kinetics"
        self.flames(ETHYLENE_TABLE, *flags, kelvin=75, products=0.05, ignition_time=0.09, mixing_rate=0.15, speed=0.065)

    def pair(self, name: str, case: Path, *settings: str, kelvin: float | None, **limits: float) -> list[Path]:
        """Runs a case with both gases, and checks figures of `compare`. `{model}` in a setting stands for the gas."""
        runs = [self.out / name / model for model in MODELS]
        for out in runs:
            if not (out / "final.vtkhdf").exists():
                flags = [f"--set={own.replace('{model}', out.name)}" for own in ("gas.model={model}", *settings)]
                run("evm-solver", "run", case, "--out", out, "--overwrite", *flags)
        figures = run("evm-solver", "compare", *runs, "--out", self.out / name, "--overwrite")["figures"]
        for figure, limit in limits.items():
            self.tally.at_most(f"{name}: {figure}", figures[figure]["ratio"] - 1, limit)
        if kelvin:
            peaks = figures["peak_temperature"]
            self.tally.at_most(f"{name}: peak temperature, K", peaks["run"] - peaks["reference"], kelvin)
        return runs

    def layer(self) -> None:
        self.pair("layer", CASES / "mixing-layer/layer.toml", kelvin=15, products_formed=0.02, ignition_time=0.02)

    def wall_jet(self) -> None:
        case = CASES / "burrows-kurkov/rans.toml"
        self.pair("wall-jet", case, kelvin=15, outflow_products=0.02, ignition_position=0.045)

    def jet_on(self, name: str, *settings: str, kelvin: float | None, leaving: float, behind: float) -> None:
        case = CASES / "jet-in-crossflow/rans.toml"
        runs = self.pair(name, case, *settings, kelvin=kelvin, outflow_water=leaving, wall_heat=0.04, penetration=0.015)
        table, kinetics = map(water_behind_jet, runs)
        self.tally.at_most(f"{name}: greatest water just behind the jet", table / kinetics - 1, behind)

    def jet(self) -> None:
        # Kinetics does not converge on this mesh, and is nearest to it there: see docs/combustion.md.
        self.jet_on("jet", "mesh.jet.resolution=8", "time.steps=150", kelvin=None, leaving=0.02, behind=0.08)

    def fine_jet(self) -> None:
        self.jet()
        start = f'initial={{from="{self.out}/jet/{{model}}"}}'
        self.jet_on(
            "fine-jet", "mesh.jet.resolution=16", "time.steps=400", start, kelvin=20, leaving=0.025, behind=0.13
        )

    def strut(self) -> None:
        mesh = self.out / "strut.su2"
        strut_mesh.write(mesh)
        for out in self.pair("strut", FLOWS / "strut.toml", f"mesh.file={mesh}", kelvin=15, outflow_products=0.015):
            self.tally.check(
                f"strut: {out.name} converges", json.loads((out / "summary.json").read_text())["converged"]
            )

    def ethylene_layer(self) -> Path:
        """A copy of the case, with its specification and the mechanism beside it."""
        folder = self.out / "ethylene-layer"
        folder.mkdir(exist_ok=True)
        for path in (
            FLOWS / "ethylene-layer.toml",
            FLOWS / "diluted-ethylene-air.toml",
            self.data / reference_data.ETHYLENE,
        ):
            shutil.copyfile(path, folder / path.name)
        return folder / "ethylene-layer.toml"

    def strained_layer(self) -> None:
        case = self.ethylene_layer()
        self.pair("strained-layer", case, kelvin=90, products_formed=0.25, peak_water=0.015, ignition_time=0.02)

    def fine_strained_layer(self) -> None:
        case = self.ethylene_layer()
        finer = "mesh.box.cells=[96,128,1]", "mesh.box.grading.y.size=1.25e-4"
        self.pair("fine-strained-layer", case, *finer, kelvin=90, products_formed=0.13)


def water_behind_jet(folder: Path) -> float:
    with h5py.File(folder / "final.vtkhdf") as file:
        grid = file["VTKHDF"]
        x, y, z = grid["Points"][:][grid["Connectivity"][:].reshape(-1, 8)].mean(axis=1).T
        return float(grid["CellData/Y_H2O"][:][(x > 0.002) & (x < 0.01) & (y < 0.003) & (np.abs(z) < 4e-4)].max())


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        Validation.reactors,
        Validation.appendices,
        Validation.hydrogen_flames,
        Validation.ethylene_delays,
        Validation.ethylene_flames,
        Validation.layer,
        Validation.wall_jet,
        Validation.jet,
        Validation.fine_jet,
        Validation.strut,
        Validation.strained_layer,
        Validation.fine_strained_layer,
    )
}
WITH_ETHYLENE = {"ethylene-delays", "ethylene-flames", "strained-layer", "fine-strained-layer"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs and pictures")
    parser.add_argument("parts", nargs="+", choices=PARTS, metavar="part", help=", ".join(PARTS))
    reference_data.add_options(parser)
    given = parser.parse_args()
    data = reference_data.require(
        parser, given.data, [reference_data.ETHYLENE] if WITH_ETHYLENE & set(given.parts) else []
    )
    given.out.mkdir(parents=True, exist_ok=True)
    validation = Validation(given.out.resolve(), data)
    for part in given.parts:
        PARTS[part](validation)
    validation.tally.finish()


if __name__ == "__main__":
    main()
