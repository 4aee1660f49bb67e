"""Runs the cases of docs/compact.md with the compact fluxes and with `kec6`, prints their figures, and draws them.

The status is 1 if a figure misses its reference.
"""

import argparse
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np

import reference_data
from peers import ROOT, Array, Tally, run
from validate_les import sheet

FLUXES = ("kec6", "compact6", "compact6-skew")
WARP = 'mesh.warp=["x+0.2*sin(y+z)","y+0.2*sin(x)*cos(z)","z+0.2*cos(x-y)"]'
# Meinke et al. (2002), Table 2: the fine mesh, with central differences for the viscous terms.
CYLINDER = {"Strouhal number": 0.1636, "least drag": 1.3709, "greatest drag": 1.3841}


class Validation:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.out, self.data, self.fluxes, self.settings = arguments.out, arguments.data, arguments.only, arguments.set
        self.tally = Tally()

    def flow(self, case: str, flux: str, *settings: str) -> Any:
        flags = [f"--set={one}" for one in (f"numerics.flux={flux}", *settings, *self.settings)]
        case_file = ROOT / f"cases/{case}.toml"
        return run("evm-solver", "run", case_file, "--out", self.out / flux, "--overwrite", "--threads=1", *flags)

    def report(self, flux: str, found: Any) -> None:
        cost = found["nanoseconds_per_cell_and_stage"]
        print(f"{flux}: {found['steps']} steps, {cost:.0f} ns, {found['step_cpu_seconds']:.0f} s", flush=True)

    def steady_velocity(self, flux: str, *settings: str) -> Array:
        self.flow("taylor-green/steady", flux, "output.pictures=false", *settings)
        with h5py.File(self.out / flux / "final.vtkhdf") as file:
            return np.asarray(file["VTKHDF/CellData/velocity"])

    def order(self) -> None:
        """The error is the greatest change of a velocity that should be steady."""
        sizes = (16, 32, 64)
        methods: list[tuple[str, list[str]]] = [(flux, []) for flux in self.fluxes]
        methods.append(("compact6-skew", ["numerics.filter.alpha=0.5"]))
        for box, warp in (("plain", []), ("warped", [WARP])):
            for flux, settings in methods:
                errors = []
                for cells in sizes:
                    case = [*settings, *warp, f"mesh.box.cells={[cells] * 3}"]
                    change = self.steady_velocity(flux, *case) - self.steady_velocity(flux, *case, "time.end=0")
                    errors.append(np.abs(change).max())
                name, order = " ".join([f"{box}:", flux, *settings]), np.log2(errors[-2] / errors[-1])
                print(f"{name}: errors {', '.join(f'{error:.1e}' for error in errors)}; order {order:.2f}", flush=True)
                if flux == "compact6" or settings:
                    self.tally.near("  order", order, 6, 0.3)
                plt.loglog(sizes, errors, "o-" if warp else "o--", label=name)
        plt.gca().set(xlabel="cells along a side", ylabel="error of the velocity")
        plt.legend(fontsize=8)

    def vortex(self) -> None:
        time, energy, dissipation, _ = np.loadtxt(self.data / reference_data.VORTEX_DNS).T
        _, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        axes[0].plot(time, energy, "k", label="DNS, 512³")
        axes[1].plot(time, dissipation, "k")
        peak = time[dissipation.argmax()]
        for flux in self.fluxes:
            self.report(flux, self.flow("taylor-green/compact", flux))
            history = sheet(self.out / flux / "history.csv")
            times, own = history["time"], history["kinetic_energy"] / history["mass"]
            # Over half a unit of time, which averages out the sound.
            middles = np.arange(0.25, times[-1] - 0.25, 0.05)
            losses = (np.interp(middles - 0.25, times, own) - np.interp(middles + 0.25, times, own)) / 0.5
            worst = np.abs(own / np.interp(times, time, energy) - 1).max()
            print(f"  worst energy {worst:.1%}; peak loss {losses.max():.4f} at {middles[losses.argmax()]:.2f}")
            stated = np.interp(peak, time, energy)
            self.tally.near(f"  energy at {peak:.2f}", np.interp(peak, times, own), stated, 0.1 * stated)
            axes[0].plot(times, own, label=flux)
            axes[1].plot(middles, losses)
        for axis, label in zip(axes, ("kinetic energy", "its rate of loss"), strict=True):
            axis.set(xlabel="time", ylabel=label, xlim=(0, times[-1]))
        axes[0].legend()

    def cylinder(self) -> None:
        """Over the whole periods after t = 100. The forces are over ½ρU²D."""
        for flux in self.fluxes:
            self.report(flux, self.flow("cylinder/compact", flux))
            history = sheet(self.out / flux / "history.csv")
            late = history[history["time"] > 100]
            time, drag, lift = late["time"], 2 * late["force_x_xmin"], 2 * late["force_y_xmin"]
            rises = np.nonzero((lift[:-1] < 0) & (lift[1:] >= 0))[0]
            zeros = time[rises] - lift[rises] * np.diff(time)[rises] / np.diff(lift)[rises]
            found = (1 / np.diff(zeros).mean(), drag.min(), drag.max())
            for (what, stated), value in zip(CYLINDER.items(), found, strict=True):
                self.tally.near(f"  {what}", value, stated, 0.02 * stated)
            print(f"  amplitude of the lift {np.ptp(lift) / 2:.3f}")
            plt.plot(lift, drag, label=flux)
        plt.gca().set(xlabel="lift coefficient", ylabel="drag coefficient")
        plt.legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["order", "vortex", "cylinder"])
    parser.add_argument("out", type=Path, help="a folder for the runs and the picture")
    parser.add_argument("--only", nargs="+", default=FLUXES, help="some fluxes")
    parser.add_argument("--set", action="append", default=[], help="a key of the case")
    reference_data.add_options(parser)
    given = parser.parse_args()
    given.data = reference_data.require(parser, given.data, [reference_data.VORTEX_DNS] * (given.kind == "vortex"))
    validation = Validation(given)
    getattr(validation, given.kind)()
    plt.savefig(given.out / f"{given.kind}.png", dpi=100)
    validation.tally.finish()
