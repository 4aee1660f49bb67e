"""Runs the cases of docs/incompressible.md, prints their figures, and draws them.

The status is 1 if a figure misses its reference.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import reference_data
from peers import ROOT, Array, Tally, run
from validate_closures import GRID_TURBULENCE, STATIONS, measured_spectrum
from validate_les import sheet

CHANNEL = "validation/channel-mkm1999/chan180"
HILL = "validation/periodic-hill-re10595/UFR3-30_C_10595_data_MB-{:03}.dat"
HILL_STATIONS = (0.05, 0.5, 1, 2, 3, 4, 5, 6, 7, 8)
DATA = {
    "channel": [f"{CHANNEL}.means", f"{CHANNEL}.reystress"],
    "hill": [HILL.format(number + 1) for number in range(len(HILL_STATIONS))],
    "step": [],
    "decay": [GRID_TURBULENCE],
    "vortex": [reference_data.VORTEX_DNS],
}
DATA["staggered"] = DATA["regularised"] = DATA["channel"]
STENCILS = ("standard-2", "standard-4", "standard-6", "tuned-2", "tuned-4")


def crossings(x: Array, values: Array) -> Array:
    """Where the values change their sign, for rising x."""
    order = np.argsort(x)
    x, values = x[order], values[order]
    before = np.nonzero(values[:-1] * values[1:] < 0)[0]
    return np.asarray(x[before] - values[before] * np.diff(x)[before] / np.diff(values)[before])


class Validation:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.out, self.data, self.settings = arguments.out, arguments.data, arguments.set
        self.threads, self.keeps_runs, self.tally = arguments.threads, arguments.keep, Tally()

    def flow(self, name: str, case: str, *settings: str) -> Path:
        out, flags = self.out / name, [f"--set={one}" for one in (*settings, *self.settings)]
        if not (self.keeps_runs and (out / "final.vtkhdf").exists()):
            flags += [f"--threads={self.threads}", "--overwrite"]
            run("evm-solver", "run", ROOT / f"cases/{case}.toml", "--out", out, *flags)
        found = json.loads((out / "summary.json").read_text())
        cost, seconds = found["nanoseconds_per_cell_and_stage"], found["step_cpu_seconds"]
        print(f"{name}: {found['steps']} steps, {cost:.0f} ns, {seconds:.0f} s, divergence {found['divergence']:.0e}")
        return out

    def channels(self, case: str, methods: dict[str, list[str]]) -> list[tuple[float, float]]:
        """The bulk velocity and the peak of the streamwise fluctuation of each, in wall units."""
        means, stresses = (np.loadtxt(self.data / name).T for name in DATA["channel"])
        _, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        axes[0].semilogx(means[1], means[2], "k", label="DNS")
        axes[1].plot(stresses[1], np.sqrt(stresses[2:5].T), "k")
        figures = []
        for name, settings in methods.items():
            out = self.flow(name, f"channel/{case}", *settings)
            stress = np.mean([sheet(out / f"wall-{wall}.csv")["mean_shear_x"] for wall in ("ymin", "ymax")])
            friction, rows = np.sqrt(stress), np.sort(sheet(out / "statistics.csv"), order="y")
            half, names = len(rows) // 2, ("mean_u", "reynolds_uu", "reynolds_vv", "reynolds_ww")
            mean, *variances = ((rows[one] + rows[one][::-1])[:half] / 2 for one in names)
            height, swings = 2793 * friction * rows["y"][:half], np.sqrt(variances).T / friction
            figures.append((1 / friction, swings[:, 0].max()))
            print(f"  bulk u+ {1 / friction:.2f}; peak u'+ {swings[:, 0].max():.2f}", flush=True)
            [line] = axes[0].semilogx(height, mean / friction, ".-", label=name)
            axes[1].plot(height, swings, ".-", color=line.get_color())
        axes[0].set(xlabel="y+", ylabel="mean velocity, u+", xlim=(0.5, 200))
        axes[1].set(xlabel="y+", ylabel="rms of u+, w+ and v+")
        axes[0].legend()
        return figures

    def channel(self) -> None:
        [(bulk, peak)] = self.channels("incompressible", {"collocated": []})
        self.tally.near("  bulk u+", bulk, 15.68, 0.03 * 15.68)
        self.tally.near("  peak u'+", peak, 2.66, 0.1 * 2.66)

    def staggered(self) -> None:
        methods = {f"filters-{count}": [f"incompressible.filters={count}"] for count in range(3)}
        self.channels("staggered", methods | {"collocated-48": ["incompressible={}"]})

    def regularised(self) -> None:
        methods = {f"C4-{part}": [f"incompressible.regularisation={part}"] for part in (0.5, 0.25, 0)}
        self.channels("regularised", {"collocated-32": ["incompressible={}"]} | methods)

    def hill(self) -> None:
        """The bubble ends at the last place where the mean shear turns forwards, ahead of the next hill's foot."""
        out = self.flow("hill", "periodic-hill/hill")
        wall, means = sheet(out / "wall-ymin.csv"), sheet(out / "statistics.csv")
        x, column = np.unique(wall["x"].round(6), return_inverse=True)
        zeros = crossings(x, np.bincount(column, wall["mean_shear_x"]) / np.bincount(column))
        print(f"  the mean shear changes its sign at {zeros.round(2)}")
        self.tally.near("  reattachment", zeros[(zeros > 1) & (zeros < 6.5)].max(), 4.65, 0.15 * 4.65)
        _, axis = plt.subplots(figsize=(10, 3.6), layout="constrained")
        columns, errors = (means["x"] % 9).round(6), []
        for station, name in zip(HILL_STATIONS, DATA["hill"], strict=True):
            y, u = np.loadtxt(self.data / name)[:, :2].T
            own = np.sort(means[columns == columns[np.abs(columns - station).argmin()]], order="y")
            errors.append(np.abs(np.interp(own["y"], np.sort(y), u[np.argsort(y)]) - own["mean_u"]).mean())
            axis.plot(station + u, y, "k", lw=0.8, label=None if axis.lines else "Breuer et al. (2009)")
            axis.plot(station + own["mean_u"], own["y"], "C1.", ms=3, label="ours" if len(errors) == 1 else None)
        print(f"  mean error of the velocity at ten stations {np.mean(errors):.3f}")
        order = np.argsort(wall["x"] % 9)
        axis.fill_between(wall["x"][order] % 9, wall["y"][order], color="0.8")
        axis.set(xlabel="x/h + u/U", ylabel="y/h", aspect="equal")
        axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)

    def step(self) -> None:
        """Gartling (1990) has the end of the bubble behind the step, and both ends of that on the other wall."""
        out = self.flow("step", "backward-step/step")
        for name, stated in (("ymin", [6.10]), ("ymax", [4.85, 10.48])):
            wall = sheet(out / f"wall-{name}.csv")
            zeros = crossings(wall["x"], wall["shear_x"])
            for found, exact in zip(zeros[zeros > 1], stated, strict=True):
                self.tally.near(f"  no shear on {name}", found, exact, 0.02 * exact)
            plt.plot(wall["x"], wall["shear_x"], ".", label=name)
        plt.gca().set(xlabel="x", ylabel="shear stress")
        plt.legend()

    def decay(self) -> None:
        _, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
        for station, (end, axis) in enumerate(zip(STATIONS, axes, strict=True)):
            errors: dict[str, Any] = {}
            for stencil in STENCILS:
                settings = (f"incompressible.stencil={stencil}", f"time.end={end}")
                out = self.flow(f"{stencil}-{station + 2}", "decaying-turbulence/staggered", *settings)
                spectrum = sheet(out / "spectrum-energy.csv")[1:17]
                k, measured, reference = measured_spectrum(self.data, station, spectrum["wavenumber"])
                errors[stencil] = spectrum["energy"].sum() / reference.sum() - 1
                print(f"  energy {errors[stencil]:+.1%}")
                axis.loglog(spectrum["wavenumber"], spectrum["energy"], label=stencil)
            axis.loglog(k, measured, "ko", label="measured")
            axis.set(xlabel="k (1/m)", xlim=(10, 300), ylim=(1e-5, 3e-4), title=f"t = {end:.3f} s")
            gaps = [abs(errors[f"{kind}-2"] - errors[f"{kind}-4"]) for kind in ("tuned", "standard")]
            self.tally.at_most("  gap of the tuned pair over that of the standard one", gaps[0] / gaps[1], 1)
            self.tally.at_most("  error of tuned-4", errors["tuned-4"], 0.1)
        axes[0].set_ylabel("E (m³/s²)")
        axes[0].legend(fontsize=8)

    def vortex(self) -> None:
        time, energy, *_ = np.loadtxt(self.data / reference_data.VORTEX_DNS).T
        plt.plot(time, energy, "k", label="DNS, 512³")
        wide = ['incompressible={scheme="staggered",stencil="tuned-4"}', "turbulence.model=stretched-vortex"]
        for name, settings in {"collocated": [], "tuned-4-vortices": wide}.items():
            history = sheet(self.flow(name, "taylor-green/incompressible", *settings) / "history.csv")
            own = history["kinetic_energy"] / history["mass"]
            print(f"  worst energy {np.abs(own / np.interp(history['time'], time, energy) - 1).max():.1%}")
            plt.plot(history["time"], own, label=name)
        plt.gca().set(xlabel="time", ylabel="kinetic energy", xlim=(0, 12))
        plt.legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=list(DATA))
    parser.add_argument("out", type=Path, help="a folder for the runs and the picture")
    parser.add_argument("--set", action="append", default=[], help="a key of the case")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--keep", action="store_true", help="judge any finished runs in the folder as they are")
    reference_data.add_options(parser)
    given = parser.parse_args()
    given.data = reference_data.require(parser, given.data, DATA[given.kind])
    validation = Validation(given)
    getattr(validation, given.kind)()
    plt.savefig(given.out / f"{given.kind}.png", dpi=90)
    validation.tally.finish()
