"""Runs the cases of docs/closures.md that take minutes, prints their figures, and draws them."""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from peers import ROOT, run
from validate_les import sheet

CLOSURES = {
    name: [f"turbulence.model={name}"]
    for name in (
        "smagorinsky",
        "rng",
        "one-equation",
        "dynamic-smagorinsky",
        "qr",
        "stretched-vortex",
        "wale",
        "vreman",
    )
}
VARIANTS = {
    "none": ["turbulence.model=none"],
    **{
        name: [*CLOSURES["dynamic-smagorinsky"], f"turbulence.test_filter={name}"]
        for name in ("polynomial-3", "polynomial-7")
    },
    **{
        name: [*CLOSURES["stretched-vortex"], f"turbulence.vortex={name}"]
        for name in ("model-1a", "model-1b", "model-2")
    },
}
FLUXES = {
    name: [*CLOSURES["dynamic-smagorinsky"], f"numerics.flux={name}"]
    for name in ("kec2", "kec4", "kec-local", "kec6", "kec-dynamic", "upwind5", "ausm")
}
STATIONS = (0.28448, 0.65532)


class Validation:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.out, self.data, self.cells = arguments.out, arguments.shared / "data/validation", arguments.cells
        self.only, self.threads, self.settings = arguments.only, arguments.threads, arguments.set

    def flow(self, case: str, *settings: str, restart: bool = False) -> Any:
        flags = [f"--set={one}" for one in ("output.pictures=false", *settings, *self.settings)]
        flags += [f"--threads={self.threads}", "--restart" if restart else "--overwrite"]
        return run("evm-solver", "run", ROOT / f"cases/{case}.toml", "--out", self.out / "run", *flags)

    def chosen(self, methods: dict[str, list[str]]) -> dict[str, list[str]]:
        return {name: settings for name, settings in methods.items() if not self.only or name in self.only}

    def cube(self) -> str:
        return f"mesh.box.cells={[self.cells] * 3}"

    def decay(self, methods: dict[str, list[str]]) -> None:
        """The resolved energy is the sum over the shells up to the cut-off, of the run and of the data alike."""
        table = np.genfromtxt(self.data / "cbc1971/cbc_experiment_table3.txt", skip_header=2) * [100, 1e-6, 1e-6, 1e-6]
        _, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
        for name, settings in self.chosen(methods).items():
            errors = []
            for station, (end, axis) in enumerate(zip(STATIONS, axes, strict=True)):
                found = self.flow(
                    "decaying-turbulence/grid", *settings, self.cube(), f"time.end={end}", restart=station > 0
                )
                spectrum = sheet(self.out / "run/spectrum-energy.csv")[1 : self.cells // 2 + 1]
                k, measured = table[~np.isnan(table[:, 2 + station])][:, [0, 2 + station]].T
                # Below the first measurement, the spectrum goes as k⁴.
                logs = np.log(spectrum["wavenumber"])
                reference = np.exp(
                    np.interp(logs, np.log(k), np.log(measured)) + 4 * np.minimum(logs - np.log(k[0]), 0)
                )
                errors.append(spectrum["energy"].sum() / reference.sum() - 1)
                if not axis.lines:
                    axis.loglog(k, measured, "ko", label="measured")
                axis.loglog(spectrum["wavenumber"], spectrum["energy"], label=name)
                axis.set(xlabel="k (1/m)", xlim=(10, 500), ylim=(1e-6, 3e-4), title=f"t = {end:.3f} s")
            cost = found["nanoseconds_per_cell_and_stage"]
            print(
                f"{name}: energy {errors[0]:+.1%}, {errors[1]:+.1%}; {cost:.0f} ns, {found['steps']} steps", flush=True
            )
        axes[0].set_ylabel("E (m³/s²)")
        axes[0].legend(fontsize=8)

    def closures(self) -> None:
        self.decay(CLOSURES)

    def defaults(self) -> None:
        """With the papers' constants, in place of the case's."""
        self.decay({name: [f"turbulence={{model='{name}'}}"] for name in CLOSURES})

    def variants(self) -> None:
        self.decay(VARIANTS)

    def fluxes(self) -> None:
        self.decay(FLUXES)

    def inviscid(self) -> None:
        """The slope of ln E against ln t, over the second half of the run, as in Ciardi et al. (2005)."""
        methods = {
            "adaptive": [],
            "constant": ["numerics.adaptive_dissipation=0", "numerics.least_dissipation=0.08"],
            "adaptive with Smagorinsky": ["turbulence={model='smagorinsky',smagorinsky_constant=0.18}"],
        }
        for name, settings in self.chosen(methods).items():
            self.flow("decaying-turbulence/inviscid", *settings, self.cube())
            history = sheet(self.out / "run/history.csv")[1:]
            time, energy = history["time"], history["kinetic_energy"] / history["mass"]
            late = time > time[-1] / 2
            print(f"{name}: exponent {np.polyfit(np.log(time[late]), np.log(energy[late]), 1)[0]:.2f}", flush=True)
            plt.loglog(time, energy, label=name)
        plt.gca().set(xlabel="time", ylabel="kinetic energy")
        plt.legend()

    def cylinder(self) -> None:
        self.flow("cylinder/re100")
        wall, probe = sheet(self.out / "run/wall-xmin.csv"), sheet(self.out / "run/probe-wake.csv")
        outwards = wall["x"] / np.hypot(wall["x"], wall["y"])
        drag = 2 * np.sum((wall["mean_shear_x"] - wall["mean_pressure"] * outwards) * wall["area"])
        time, v = probe["time"], probe["velocity_y"]
        rises = np.nonzero((v[:-1] < 0) & (v[1:] >= 0) & (time[1:] > 69))[0]
        print(f"Strouhal number {1 / np.diff(time[rises]).mean():.4f}, drag {drag:.3f}")
        plt.plot(time, v)
        plt.gca().set(xlabel="time", ylabel="v in the wake")

    def shear_layer(self) -> None:
        _, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        limiters = ("none", "linear-scaling", "monotonicity-preserving")
        for name, settings in self.chosen({name: [f"numerics.scalar_limiter={name}"] for name in limiters}).items():
            found, history = (
                self.flow("shear-layer/layer", *settings),
                sheet(self.out / "run/history.csv"),
            )
            least, greatest = history["min_mixture_fraction"], history["max_mixture_fraction"]
            print(
                f"{name}: Z from {least.min():.3g} to 1 + {greatest.max() - 1:.3g}; last variance "
                f"{history['mixed_variance'][-1]:.4f}; {found['fallback_cells']} fallbacks; "
                f"{found['nanoseconds_per_cell_and_stage']:.0f} ns",
                flush=True,
            )
            axes[0].plot(280 * history["time"], np.maximum(-least, greatest - 1), label=name)
            axes[1].plot(280 * history["time"], history["mixed_variance"])
        axes[0].set(xlabel="t/τ", ylabel="greatest excursion of Z")
        axes[1].set(xlabel="t/τ", ylabel="variance of the mixed gas")
        axes[0].legend()

    def jet(self) -> None:
        for name, settings in self.chosen(CLOSURES).items():
            found = self.flow("jet-in-crossflow/coarse", *settings, "time.end=3e-5", "output={pictures=false}")
            history = sheet(self.out / "run/history.csv")
            share = found["fallback_cells"] / found["cells"] / found["residual_evaluations"]
            print(
                f"{name}: {found['steps']} steps of {found['nanoseconds_per_cell_and_stage']:.0f} ns; "
                f"{1e9 * history['product_mass'][-1]:.0f} µg of water; fallbacks {share:.1e}",
                flush=True,
            )
            plt.plot(history["time"], history["product_mass"], label=name)
        plt.gca().set(xlabel="time (s)", ylabel="water (kg)")
        plt.legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kind", choices=["closures", "defaults", "variants", "fluxes", "inviscid", "cylinder", "shear-layer", "jet"]
    )
    parser.add_argument("out", type=Path, help="a folder for the last run and the picture")
    parser.add_argument("--cells", type=int, default=32, help="along each side of a cube")
    parser.add_argument("--only", nargs="+", help="the names of some methods")
    parser.add_argument("--set", action="append", default=[], help="a key of the case")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    given = parser.parse_args()
    getattr(Validation(given), given.kind.replace("-", "_"))()
    plt.savefig(given.out / f"{given.kind}.png", dpi=100)
