"""Runs the cases of docs/closures.md that take minutes, prints their figures, and draws them.

The status is 1 if a figure is not the manual's. Runs with `--set`, or on a mesh that the manual lacks, are not judged.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import reference_data
from peers import ROOT, Array, Tally, run
from validate_les import sheet

GRID_TURBULENCE = "validation/cbc1971/cbc_experiment_table3.txt"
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
# The manual's errors in % at those stations, by the cells along a side, for the methods above in their order.
FITTED_ERRORS = {
    32: [(8.2, -2.4), (3.1, -3.2), (6.0, -8.4), (9.0, -2.7), (6.9, -3.9), (-1.6, -8.5), (8.3, -1.7), (8.6, -1.3)],
    64: [(0.6, -2.5), (6.7, 10.2), (-0.7, -3.6), (2.0, 0.9), (-1.6, -3.5), (2.0, -1.3), (2.7, -1.6), (2.1, -1.3)],
}
DEFAULT_ERRORS = {32: [(60, 53), (42, 40), (11, -5), (9.0, -2.7), (85, 118), (-1.6, -8.5), (18, 5), (26, 13)]}
VARIANT_ERRORS = {32: [(96, 161), (9.7, -1.9), (7.6, -4.3), (8.1, -2.0), (15, 3.0), (-28, -25)]}
FLUX_ERRORS = {32: [(19, 7), (9, -3), (6, -7), (6, -7), (2, -10), (0, 3), (-4, -2)]}
JET_WATER = dict(zip(CLOSURES, (32, 31, 34, 32, 33, 33, 34, 33), strict=True))


def measured_spectrum(data: Path, station: int, wavenumbers: Array) -> tuple[Array, Array, Array]:
    """The measured k and E at one of `STATIONS`, and E at some wavenumbers. Below the first, it goes as k⁴."""
    table = np.genfromtxt(data / GRID_TURBULENCE, skip_header=2) * [100, 1e-6, 1e-6, 1e-6]
    k, measured = table[~np.isnan(table[:, 2 + station])][:, [0, 2 + station]].T
    logs = np.log(wavenumbers)
    return k, measured, np.exp(np.interp(logs, np.log(k), np.log(measured)) + 4 * np.minimum(logs - np.log(k[0]), 0))


class Validation:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.out, self.data, self.cells = arguments.out, arguments.data, arguments.cells
        self.only, self.threads, self.settings = arguments.only, arguments.threads, arguments.set
        self.tally = Tally()

    def near(self, what: str, value: float, stated: float, margin: float) -> None:
        if not self.settings:
            self.tally.near(f"  {what}", value, stated, margin)

    def flow(self, case: str, *settings: str, restart: bool = False) -> Any:
        flags = [f"--set={one}" for one in ("output.pictures=false", *settings, *self.settings)]
        flags += [f"--threads={self.threads}", "--restart" if restart else "--overwrite"]
        return run("evm-solver", "run", ROOT / f"cases/{case}.toml", "--out", self.out / "run", *flags)

    def chosen(self, methods: dict[str, list[str]]) -> dict[str, list[str]]:
        return {name: settings for name, settings in methods.items() if not self.only or name in self.only}

    def cube(self) -> str:
        return f"mesh.box.cells={[self.cells] * 3}"

    def decay(self, methods: dict[str, list[str]], stated: Mapping[int, Sequence[tuple[float, float]]]) -> None:
        """The resolved energy is the sum over the shells up to the cut-off, of the run and of the data alike."""
        _, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
        for name, settings in self.chosen(methods).items():
            errors = []
            for station, (end, axis) in enumerate(zip(STATIONS, axes, strict=True)):
                found = self.flow(
                    "decaying-turbulence/grid", *settings, self.cube(), f"time.end={end}", restart=station > 0
                )
                spectrum = sheet(self.out / "run/spectrum-energy.csv")[1 : self.cells // 2 + 1]
                k, measured, reference = measured_spectrum(self.data, station, spectrum["wavenumber"])
                errors.append(spectrum["energy"].sum() / reference.sum() - 1)
                if not axis.lines:
                    axis.loglog(k, measured, "ko", label="measured")
                axis.loglog(spectrum["wavenumber"], spectrum["energy"], label=name)
                axis.set(xlabel="k (1/m)", xlim=(10, 500), ylim=(1e-6, 3e-4), title=f"t = {end:.3f} s")
            cost = found["nanoseconds_per_cell_and_stage"]
            print(
                f"{name}: energy {errors[0]:+.1%}, {errors[1]:+.1%}; {cost:.0f} ns, {found['steps']} steps", flush=True
            )
            if self.cells in stated:
                for end, error, figure in zip(
                    STATIONS, errors, stated[self.cells][list(methods).index(name)], strict=True
                ):
                    self.near(f"error at {end:.3f} s, %", 100 * error, figure, max(1, 0.05 * abs(figure)))
        axes[0].set_ylabel("E (m³/s²)")
        axes[0].legend(fontsize=8)

    def closures(self) -> None:
        self.decay(CLOSURES, FITTED_ERRORS)

    def defaults(self) -> None:
        """With the papers' constants, in place of the case's."""
        self.decay({name: [f"turbulence={{model='{name}'}}"] for name in CLOSURES}, DEFAULT_ERRORS)

    def variants(self) -> None:
        self.decay(VARIANTS, VARIANT_ERRORS)

    def fluxes(self) -> None:
        self.decay(FLUXES, FLUX_ERRORS)

    def inviscid(self) -> None:
        """The slope of ln E against ln t, over the second half of the run, as in Ciardi et al. (2005)."""
        methods = {
            "adaptive": [],
            "constant": ["numerics.adaptive_dissipation=0", "numerics.least_dissipation=0.08"],
            "adaptive with Smagorinsky": ["turbulence={model='smagorinsky',smagorinsky_constant=0.18}"],
        }
        stated = {"adaptive": -1.47, "adaptive with Smagorinsky": -1.36}
        for name, settings in self.chosen(methods).items():
            self.flow("decaying-turbulence/inviscid", *settings, self.cube())
            history = sheet(self.out / "run/history.csv")[1:]
            time, energy = history["time"], history["kinetic_energy"] / history["mass"]
            late = time > time[-1] / 2
            exponent = np.polyfit(np.log(time[late]), np.log(energy[late]), 1)[0]
            print(f"{name}: exponent {exponent:.2f}", flush=True)
            if self.cells == 32 and name in stated:
                self.near("exponent", exponent, stated[name], 0.05)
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
        strouhal = 1 / np.diff(time[rises]).mean()
        print(f"Strouhal number {strouhal:.4f}, drag {drag:.3f}")
        self.near("Strouhal number", strouhal, 0.1623, 0.0005)
        self.near("drag", drag, 1.385, 0.005)
        plt.plot(time, v)
        plt.gca().set(xlabel="time", ylabel="v in the wake")

    def shear_layer(self) -> None:
        _, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        limiters = {"none": (0.89, 0.3), "linear-scaling": (0, 5e-15), "monotonicity-preserving": (0, 1e-12)}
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
            excursions = np.maximum(-least, greatest - 1)
            self.near("greatest excursion", max(excursions.max(), 0), *limiters[name])
            axes[0].plot(280 * history["time"], excursions, label=name)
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
            self.near("water, µg", 1e9 * history["product_mass"][-1], JET_WATER[name], 1.5)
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
    reference_data.add_options(parser)
    given = parser.parse_args()
    needed = [GRID_TURBULENCE] if given.kind in ("closures", "defaults", "variants", "fluxes") else []
    given.data = reference_data.require(parser, given.data, needed)
    validation = Validation(given)
    getattr(validation, given.kind.replace("-", "_"))()
    plt.savefig(given.out / f"{given.kind}.png", dpi=100)
    validation.tally.finish()
