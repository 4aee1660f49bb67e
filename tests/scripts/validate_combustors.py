"""Runs a shipped case of docs/experiments.md on two meshes, prints its figures, and draws it over the measurements.

A run that is already in the folder is not repeated. The status is 1 if a figure is not the manual's.
"""

import argparse
import json
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import reference_data
from peers import ROOT, Array, Tally, run

# The fine mesh has so many times the cells in each direction.
FINER = 1.5
# A flame starts where OH first reaches this part of its greatest mole fraction.
LIT = 0.25
TALLY = Tally()


def sheet(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True)


def crossing(x: Array, values: Array, level: float) -> float:
    """Where the `values` first rise through the `level`."""
    i = int(np.argmax(values > level))
    return float(np.interp(level, values[i - 1 : i + 1], x[i - 1 : i + 1])) if i else float("nan")


def flame_start(cells: Any) -> float:
    return float(cells["x"][cells["X_OH"] > LIT * cells["X_OH"].max()].min())


def measured(axes: Any, x: Array, values: Array) -> None:
    axes.plot(x, values, "ko", markersize=3.5, markerfacecolor="none", label="measured")


@dataclass
class Run:
    folder: Path
    style: dict[str, Any]
    # The manual's figures for it, each with its margin.
    stated: dict[str, tuple[float, float]]

    def __getitem__(self, name: str) -> Any:
        return sheet(self.folder / f"{name}.csv")

    def report(self, *figures: float, more: str = "") -> None:
        """The `figures` are in the order of those `stated`."""
        summary = json.loads((self.folder / "summary.json").read_text())
        state = {True: "converged", False: "NOT converged", None: "ended"}[summary.get("converged")]
        cost = f"{state} after {summary['steps']} steps and {summary['wall_seconds']:.0f} s"
        print(f"{self.folder.name}, {summary['cells']} cells, {cost}{more}", flush=True)
        for figure, (name, stated) in zip(figures, self.stated.items(), strict=True):
            TALLY.near(f"  {name}", figure, *stated)


def cheng(data: Path, runs: list[Run], axes: Any) -> None:
    diameter, stations = 0.00236, (10.8, 21.5, 32.3, 43.1)
    rows = [np.loadtxt(data / f"cheng-burner/x_over_D_{x}.csv", delimiter=",", skiprows=1) for x in (*stations, 64.7)]
    for panel, x, row in zip(axes, stations, rows, strict=False):
        measured(panel, np.abs(row[:, 0]), row[:, 1])
        panel.set(title=f"x/D = {x}", xlabel="r/D", ylabel="temperature, K", xlim=(0, 8), ylim=(200, 2500))
    places = np.array([*stations, 64.7])
    measured(axes[4], places, np.array([row[:, 11].max() for row in rows]))
    measured(axes[5], places, np.array([row[np.abs(row[:, 0]).argmin(), 13] for row in rows]))
    axes[4].set(xlabel="x/D", ylabel="greatest mole fraction of OH")
    axes[5].set(xlabel="x/D", ylabel="mixture fraction on the axis")
    for own in runs:
        cells, axis = own["final-z1"], own["line-axis"]
        columns = np.sort(cells, order="x").reshape(len(axis), -1)
        x = columns["x"][:, 0] / diameter
        for panel, station in zip(axes, stations, strict=False):
            column = np.sort(columns[np.abs(x - station).argmin()], order="y")
            panel.plot(column["y"] / diameter, column["temperature"], **own.style)
        axes[4].plot(x, columns["X_OH"].max(axis=1), **own.style)
        axes[5].plot(x, axis["mixture_fraction"], **own.style)
        peaks = np.interp(places, x, columns["temperature"].max(axis=1)).round()
        own.report(flame_start(cells) / diameter, peaks.max(), peaks[3], more=f"; greatest temperatures {peaks} K")


def burrows_kurkov(data: Path, runs: list[Run], axes: Any) -> None:
    rows = np.genfromtxt(data / "burrows-kurkov/exit_profiles.csv", delimiter=",", names=True, dtype=None)
    fields = {"X_H2O": "X_H2O", "X_H2": "X_H2", "T0": "total_temperature", "Mach": "mach"}
    labels = ["mole fraction of H₂O", "mole fraction of H₂", "total temperature, K", "Mach number"]
    for panel, name, label in zip(axes, fields, labels, strict=True):
        measured(panel, 1e3 * rows["y_m"][rows["profile"] == name], rows["value"][rows["profile"] == name])
        panel.set(xlabel="height at the exit, mm", ylabel=label, xlim=(0, 40))
    for own in runs:
        line = own["line-exit"]
        height = 1e3 * (line["y"] + 0.011)
        for panel, field in zip(axes, fields.values(), strict=True):
            panel.plot(height, line[field], **own.style)
        own.report(flame_start(own["final-z1"]), height[line["X_H2O"].argmax()])


def lehr(data: Path, runs: list[Run], axes: Any) -> None:
    shock, angles = sheet(data / "lehr-m355/shock_m355.csv"), np.linspace(0, np.pi / 2)
    measured(axes[0], 1e3 * shock["x_m"], 1e3 * np.abs(shock["y_m"]))
    axes[0].fill_between(-7.5 * np.cos(angles), 7.5 * np.sin(angles), color="0.8")
    axes[0].set(title="shock and flame", xlabel="x, mm", ylabel="r, mm", xlim=(-11, 0), ylim=(0, 15), aspect="equal")
    axes[1].axvline(1.72, color="k", linestyle=":", label="measured shock")
    axes[1].set(xlabel="distance from the nose, mm", ylabel="temperature on the axis, K", xlim=(0, 2.2))
    for own in runs:
        line = own["line-axis"]
        cells = own["final-z1"].reshape(-1, len(line))
        for field, level in [("pressure", 2.8e4), ("temperature", 1600)]:
            style = {"colors": own.style["color"], "linestyles": own.style["linestyle"], "linewidths": 1}
            axes[0].contour(1e3 * cells["x"], 1e3 * cells["y"], cells[field], [level], **style)
        ahead = -1e3 * line["x"] - 7.5
        axes[1].plot(ahead, line["temperature"], **own.style)
        own.report(crossing(ahead, line["pressure"], 1.9e5), crossing(ahead, line["temperature"], 2000))


def schuelein(data: Path, runs: list[Run], axes: Any) -> None:
    pressures, frictions = (np.loadtxt(data / f"schuelein-m5/{name}_beta10.txt") for name in ("p", "cf"))
    measured(axes[0], 1e3 * pressures[:, 0], 1e-3 * pressures[:, 1])
    measured(axes[1], 1e3 * frictions[:, 0], frictions[:, 1])
    for panel, label in zip(axes, ["pressure, kPa", "skin friction", "heat flux, kW/m²"], strict=True):
        panel.set(xlabel="x, mm", ylabel=label, xlim=(290, 460))
    behind = pressures[(pressures[:, 0] > 0.375) & (pressures[:, 0] < 0.45)]
    rise = crossing(pressures[:, 0], pressures[:, 1], 1.2 * pressures[0, 1])
    print(f"measured: the pressure has risen by a fifth at {1e3 * rise:.1f} mm")
    for own in runs:
        wall = np.sort(own["wall-plate"], order="x")
        wall = wall[wall["x"] > 0.2]
        x, friction = 1e3 * wall["x"], wall["signed_skin_friction"]
        for panel, values in zip(axes, [1e-3 * wall["pressure"], friction, 1e-3 * wall["heat_flux"]], strict=True):
            panel.plot(x, values, **own.style)
        ends = crossing(x, -friction, 0), crossing(x[::-1], -friction[::-1], 0)
        plateau = np.interp(behind[:, 0], wall["x"], wall["pressure"]).mean() / behind[:, 1].mean() - 1
        rise = crossing(x, wall["pressure"], 1.2 * np.interp(241, x, wall["pressure"]))
        own.report(100 * plateau, rise, ends[1] - ends[0], more=f"; separated from {ends[0]:.1f} mm")


def seiner(data: Path, runs: list[Run], axes: Any) -> None:
    x, _, total, mach = np.loadtxt(data / "tmr-jet-mach2/exp_cold_data.dat", skiprows=3).T
    for panel, values, label in zip(axes, [mach, 1e-3 * total], ["Mach number", "total pressure, kPa"], strict=True):
        measured(panel, x, values)
        panel.set(xlabel="x/D", ylabel=f"{label}, on the axis", xlim=(0, 30))
    print(f"measured: the core ends at {crossing(x, -mach, -1.9):.1f} D")
    for own in runs:
        line = own["line-axis"]
        axes[0].plot(line["x"] / 0.09144, line["mach"], **own.style)
        axes[1].plot(line["x"] / 0.09144, 1e-3 * line["total_pressure"], **own.style)
        own.report(crossing(line["x"] / 0.09144, -line["mach"], -1.9))


@dataclass
class Experiment:
    draw: Callable[[Path, list[Run], Any], None]
    panels: tuple[int, int]
    # Each name's case file, and then its overrides.
    variants: dict[str, list[str]]
    # Each figure's margin, and its values in the manual: for each variant in turn, on the coarse mesh and the fine one.
    figures: dict[str, tuple[float, list[float]]]


def closures(case: str, *kinds: tuple[str, bool]) -> dict[str, list[str]]:
    key = "turbulence.compressibility_correction"
    return {
        model + ", corrected" * is_on: [case, f"turbulence.model={model}", f"{key}={str(is_on).lower()}"]
        for model, is_on in kinds
    }


WALL_JET, SPHERE = "burrows-kurkov/combustor.toml", "shock-induced-combustion/lehr.toml"
SST, SA = "sst", "spalart-allmaras"
EXPERIMENTS = {
    "cheng": Experiment(
        cheng,
        (2, 3),
        {"kinetics": ["lifted-flame/cheng.toml"], "table": ["lifted-flame/two-streams.toml"]},
        {
            "lift-off, D": (0.6, [13.9, 13.6, 16.9, 16.8]),
            "greatest temperature at the stations, K": (30, [2185, 2164, 2205, 2183]),
            "greatest temperature at 43 D, K": (50, [2073, 2062, 2051, 2041]),
        },
    ),
    "burrows-kurkov": Experiment(
        burrows_kurkov,
        (2, 2),
        {"kinetics": [WALL_JET], "table": [WALL_JET, "gas.model=evm"]},
        {
            "ignition, m": (0.012, [0.249, 0.250, 0.232, 0.234]),
            "height of the water's peak, mm": (0.8, [18.3, 18.2, 18.3, 18.2]),
        },
    ),
    "lehr": Experiment(
        lehr,
        (1, 2),
        {"kinetics": [SPHERE], "table": [SPHERE, "gas.model=evm"]},
        {"shock, mm": (0.03, [1.74, 1.63, 1.75, 1.64]), "flame, mm": (0.04, [0.56, 0.37, 0.56, 0.37])},
    ),
    "schuelein": Experiment(
        schuelein,
        (1, 3),
        closures("shock-boundary-layer/schuelein.toml", (SST, False), (SA, True)),
        {
            "error in the plateau, %": (0.5, [-2.5, -2.5, -2.6, -2.7]),
            "rise of the pressure, mm": (0.8, [330.9, 329.1, 329.7, 327.5]),
            "length of separation, mm": (1, [12.8, 14.8, 18.6, 20.8]),
        },
    ),
    "seiner": Experiment(
        seiner,
        (1, 2),
        closures("round-jet/seiner.toml", (SST, True), (SA, True), (SST, False), (SA, False)),
        {"end of the core, D": (0.2, [12.3, 12.6, 12.8, 12.8, 10.0, 10.2, 8.3, 8.3])},
    ),
}


def finer(case: Path) -> list[str]:
    """The overrides that make a case's box finer."""
    box = tomllib.loads(case.read_text())["mesh"]["box"]
    counts = [f"mesh.box.cells.{axis}={round(FINER * box['cells'][axis])}" for axis in (0, 1)]
    sizes = [(axis, key, own[key]) for axis, own in box.get("grading", {}).items() for key in own if key != "fine"]
    return counts + [f"mesh.box.grading.{axis}.{key}={size / FINER}" for axis, key, size in sizes]


# What each experiment reads in the folder `validation` of the reference data.
FILES = {
    "cheng": [f"cheng-burner/x_over_D_{x}.csv" for x in (10.8, 21.5, 32.3, 43.1, 64.7)],
    "burrows-kurkov": ["burrows-kurkov/exit_profiles.csv"],
    "lehr": ["lehr-m355/shock_m355.csv"],
    "schuelein": ["schuelein-m5/p_beta10.txt", "schuelein-m5/cf_beta10.txt"],
    "seiner": ["tmr-jet-mach2/exp_cold_data.dat"],
}


def validate(name: str, data: Path, folder: Path) -> None:
    experiment = EXPERIMENTS[name]
    runs: list[Run] = []
    for index, (variant, (file, *settings)) in enumerate(experiment.variants.items()):
        case = ROOT / "cases" / file
        for mesh, line, more in [("coarse", "--", []), ("fine", "-", finer(case))]:
            out = folder / f"{name}-{variant.replace(', ', '-')}-{mesh}"
            if not (out / "final.vtkhdf").exists():
                run(
                    "evm-solver", "run", case, "--out", out, "--overwrite", *(f"--set={own}" for own in settings + more)
                )
            stated = {what: (values[len(runs)], margin) for what, (margin, values) in experiment.figures.items()}
            runs.append(Run(out, {"color": f"C{index}", "linestyle": line, "label": f"{variant}, {mesh}"}, stated))
    rows, columns = experiment.panels
    figure, axes = plt.subplots(rows, columns, figsize=(10, 1.2 + 2.8 * rows), layout="constrained")
    experiment.draw(data, runs, axes.ravel())
    figure.legend(*axes.ravel()[1].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(folder / f"{name}.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs and pictures")
    parser.add_argument("cases", nargs="+", choices=EXPERIMENTS, metavar="case", help=", ".join(EXPERIMENTS))
    reference_data.add_options(parser)
    given = parser.parse_args()
    data = reference_data.require(
        parser, given.data, (f"validation/{file}" for name in given.cases for file in FILES[name])
    )
    for name in given.cases:
        validate(name, data / "validation", given.out)
    TALLY.finish()


if __name__ == "__main__":
    main()
