"""Judges runs of the turbulent pipes in cases/heated-pipe, prints the figures of docs/heated-pipe.md, and draws them.

The status is 1 if a figure misses its reference.
"""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import reference_data
from peers import Array, Tally
from validate_les import settings, sheet

DNS = "validation/pipe-eggels1994"
PROFILES = ("Mean_uz", "RMS_uz", "RMS_ur", "RMS_uphi")
DNS_RE_TAU = 180
# Xu et al. (2005), Tables 6 and 7.
NUSSELT = {"heat-flux-wall": 16.3, "isothermal-wall": 17.0}
# From a little below the DNS to their mesh of as many cells, in Table 3.
BULK_VELOCITY = (14.3, 16.0)


def gnielinski(reynolds: float, prandtl: float) -> float:
    """The Nusselt number at constant properties: Xu et al. (2005), Eqs. 54 and 55."""
    half = 0.5 / (1.58 * np.log(reynolds) - 3.28) ** 2
    return float(half * (reynolds - 1000) * prandtl / (1 + 12.7 * np.sqrt(half) * (prandtl ** (2 / 3) - 1)))


def ring_means(means: Any) -> dict[str, Array]:
    """Averages around the pipe, over rings that each have about as many cells as the wall."""
    radius = np.hypot(means["y"], means["z"])
    angle = np.arctan2(means["z"], means["y"])
    cosine, sine = np.cos(angle), np.sin(angle)
    radial = (
        means["reynolds_vv"] * cosine**2 + means["reynolds_ww"] * sine**2 + 2 * means["reynolds_vw"] * cosine * sine
    )
    fields = {name: means[name] for name in ("mean_u", "mean_T", "reynolds_uu", "reynolds_TT")}
    fields |= {"radius": radius, "radial": radial, "around": means["reynolds_vv"] + means["reynolds_ww"] - radial}
    rings = np.array_split(np.argsort(-radius), len(radius) // np.sum(radius > radius.max() - 1e-3))
    return {name: np.array([values[ring].mean() for ring in rings]) for name, values in fields.items()}


def judge(tally: Tally, folder: Path, axes: Any) -> None:
    """The radius, the bulk velocity and the gas constant are 1. Wall units have the properties at the wall."""
    case, wall, bulk = settings(folder), sheet(folder / "wall-wall.csv"), sheet(folder / "stations-bulk.csv")
    kind, gas, ambient = case["boundary"]["wall"]["type"], case["gas"], case["constants"]["ambient"]
    viscosity = 2 / case["constants"]["reynolds"]
    stress, heat, hot = (wall[f"mean_{name}"].mean() for name in ("shear_x", "heat_flux", "temperature"))
    density, cool = wall["mean_pressure"].mean() / hot, bulk["temperature"].mean()
    of_wall, of_bulk = (viscosity * (own / ambient) ** gas["viscosity_exponent"] for own in (hot, cool))
    friction, nusselt = np.sqrt(stress / density), -2 * heat * gas["prandtl"] / (3.5 * of_bulk * (hot - cool))
    rings, scale = ring_means(sheet(folder / "statistics.csv")), -heat / (3.5 * density * friction)
    height, swings = (1 - rings["radius"]) * friction * density / of_wall, np.sqrt(rings["reynolds_TT"]) / scale
    print(
        f"{kind}: wall over bulk temperature {hot / cool:.3f}; Re {2 / of_bulk:.0f}; Cf {2 * stress:.5f}; "
        f"Gnielinski's Nu {gnielinski(2 / of_bulk, gas['prandtl']):.1f}; bulk u+ with the mean density "
        f"{stress**-0.5:.2f}; peak u'+ {np.sqrt(rings['reynolds_uu'].max()) / friction:.2f}; "
        f"T'+ {swings[0]:.2f} in the first cell and {swings.max():.2f} at most"
    )
    tally.near("  bulk u+", 1 / friction, sum(BULK_VELOCITY) / 2, np.ptp(BULK_VELOCITY) / 2)
    tally.near("  Nusselt number", nusselt, NUSSELT[kind], 0.1 * NUSSELT[kind])
    [line] = axes[0].semilogx(height, rings["mean_u"] / friction, label=kind)
    for name in ("reynolds_uu", "radial", "around"):
        axes[1].plot(height, np.sqrt(rings[name]) / friction, color=line.get_color())
    axes[2].semilogx(height, (hot - rings["mean_T"]) / scale)
    axes[3].plot(height, swings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", help="their folders; the picture goes into the first")
    reference_data.add_options(parser)
    given = parser.parse_args()
    files = [f"{DNS}/{name}.dat" for name in PROFILES]
    data, tally = reference_data.require(parser, given.data, files), Tally()
    axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")[1].ravel()
    for number, file in enumerate(files):
        radius, values = np.loadtxt(data / file)[::-1].T
        axes[min(number, 1)].plot(DNS_RE_TAU * (1 - 2 * radius), values, "k:", label="DNS, unheated")
    for folder in given.runs:
        judge(tally, folder, axes)
    labels = ("mean velocity, u+", "rms of the axial, tangential and radial u+", "mean temperature, θ+", "rms of θ+")
    for axis, label in zip(axes, labels, strict=True):
        axis.set(xlabel="y+", ylabel=label)
    axes[3].set_ylim(bottom=0)
    axes[0].legend()
    plt.savefig(given.runs[0] / "pipe.png", dpi=90)
    tally.finish()


if __name__ == "__main__":
    main()
