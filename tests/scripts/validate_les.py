"""Compares a finished run of a long case with its reference data, prints the figures, and draws them.

docs/les-validation.md and docs/closures.md have the runs. The status is 1 if one of those is worse than they state.
"""

import argparse
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_bvp

import reference_data
from peers import Array, Tally

TALLY = Tally()
# By closure and wall model, the limits of the errors in skin friction at Re_τ = 2003, and in skin friction and heat
# flux at Mach 1.7. Each is the manual's worse figure, with room for the scatter of the means.
CHANNEL_LIMITS = {
    ("iddes", "none"): (0.02, 0.035, 0.035),
    ("vreman", "equilibrium"): (0.04, 0.045, 0.03),
    ("vreman", "log-law"): (0.04, 0.045, 0.03),
    ("stretched-vortex", "virtual-wall"): (0.05, 0.04, 0.065),
}
# The same for the skin friction at Re_τ ≈ 200,000.
LOG_LAW_LIMITS = {("stretched-vortex", "log-law"): 0.045, ("stretched-vortex", "virtual-wall"): 0.105}


def sheet(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True)


def settings(run: Path) -> dict[str, Any]:
    return tomllib.loads((run / "settings-used.toml").read_text())


def models(run: Path) -> tuple[str, str]:
    """Its closure and its wall model."""
    turbulence = settings(run).get("turbulence", {})
    return turbulence.get("model", "none"), turbulence.get("wall_model", "none")


def check_channel(run: Path, what: str, error: float, column: int) -> None:
    if limits := CHANNEL_LIMITS.get(models(run)):
        TALLY.at_most(f"{run.name}: error in {what}", error, limits[column])
    else:
        print(f"{run.name}: {what} {error:+.1%}; the manual has no figure for these models")


def zones(path: Path) -> dict[str, Array]:
    """The zones of a Tecplot file, by title."""
    parts = re.split(r'(?i)zone,?\s*t="([^"]*)"', path.read_text())
    return {title: np.loadtxt(body.splitlines()[1:]) for title, body in zip(parts[1::2], parts[2::2], strict=True)}


def laminar(_: Path, runs: list[Path], axes: Any) -> None:
    def slopes(_: Array, y: Array) -> Array:
        c = np.sqrt(y[3]) * 1.368 / (y[3] + 0.368)
        return np.array(
            [y[1], y[2] / c, -y[0] * y[2] / c, 0.72 * y[4] / c, -(0.72 * y[0] * y[4] + 2.5 * y[2] ** 2) / c]
        )

    eta = np.linspace(0, 8, 200)
    guess = np.array([eta, np.tanh(eta), 0.4 * np.exp(-eta), 1 + 0 * eta, 0 * eta])
    exact = solve_bvp(slopes, lambda a, b: [a[0], a[1], a[3] - 1, b[1] - 1, b[3] - 1], eta, guess, tol=1e-7).y[:, 0]
    wall, flow = sheet(runs[0] / "wall-plate.csv"), 0.042536 * 867.97
    root = np.sqrt(flow * wall["x"] / 1.846e-5)
    references = {
        "skin_friction": exact[2] * 2**0.5 / root,
        "heat_flux": flow * 1004.5 * 300 * exact[4] / 2**0.5 / root,
    }
    for axis, (name, reference), limit in zip(axes, references.items(), (0.006, 0.011), strict=True):
        TALLY.at_most(
            f"error in {name} for x > 0.05 m", np.abs(wall[name] / reference - 1)[wall["x"] > 0.05].max(), limit
        )
        axis.loglog(wall["x"], reference, "k", label="similarity solution")
        axis.loglog(wall["x"], wall[name], ".", label="evm-solver")
        axis.set(xlabel="x (m)", ylabel="skin friction" if name == "skin_friction" else "heat flux (W/m²)")


def turbulent(data: Path, runs: list[Path], axes: Any) -> None:
    wall, history = sheet(runs[0] / "wall-plate.csv"), sheet(runs[0] / "history.csv")
    friction = np.interp(0.97, wall["x"], wall["skin_friction"])
    exact, limit = (0.002691, 0.01) if models(runs[0])[0] == "sst" else (0.002706, 0.0015)
    TALLY.at_most(f"Cf at x = 0.97 is {friction:.6f}; against {exact}", friction / exact - 1, limit)
    axes[0].plot(*zones(data / "tmr-flatplate-sa/cf_plate.dat")["CFL3D"].T, "k", label="CFL3D, 545 × 385")
    axes[0].plot(wall["x"], wall["skin_friction"], ".", label="evm-solver, 137 × 97")
    axes[0].set(xlabel="x (m)", ylabel="skin friction", ylim=(0.002, 0.005))
    axes[1].semilogy(history["step"], history["residual"], label="evm-solver")
    axes[1].set(xlabel="iteration", ylabel="residual")


def supersonic(data: Path, runs: list[Path], axes: Any) -> None:
    references = zones(data / "tmr-flatplate-supersonic/highmach_cfl3d_cf_sa.dat")
    for run in runs:
        case = settings(run)
        mach, wall = case["constants"]["mach"], case["constants"]["wall"]
        is_corrected = case["turbulence"].get("density_correction", True)
        title = next(title for title in references if f"M={mach}" in title and float(title.split("=")[2]) == wall)
        plate = sheet(run / "wall-plate.csv")
        friction = plate["skin_friction"]
        # Without a pressure gradient, the momentum thickness is the integral of Cf/2. The plate is 1 m wide.
        reynolds = 15e6 * (np.cumsum(friction * plate["area"]) - 0.5 * friction * plate["area"]) / 2
        reference = references[title][references[title][:, 0] <= reynolds.max()]
        error = np.interp(reference[:, 0], reynolds, friction) / reference[:, 1] - 1
        span = f"Re_θ {reference[0, 0]:.0f} to {reference[-1, 0]:.0f}"
        print(f"{title}, density correction {is_corrected}: {error.min():+.2%} to {error.max():+.2%}, {span}")
        TALLY.at_most("  greatest error", np.abs(error).max(), 0.025 if is_corrected else 0.015)
        axis = axes[int(is_corrected)]
        axis.plot(*references[title].T, "k", label=None if axis.lines else "CFL3D")
        axis.plot(reynolds, friction, ".", label=title)
        name = "with" if is_corrected else "without"
        axis.set(xlabel="Re_θ", ylabel="skin friction", xlim=(3500, 14000), ylim=(5e-4, 3e-3))
        axis.set_title(f"{name} the density correction")


def van_driest(reynolds: Array, edge: float, wall: float, recovery: float) -> Array:
    """Cf at each Re_θ, from three temperatures: van Driest's second formula with Kármán and Schoenherr's law, as in
    Hopkins and Inouye (1971)."""
    a2, b = (recovery - edge) / wall, recovery / wall - 1
    root = np.sqrt(4 * a2 + b**2)
    factor = (recovery / edge - 1) / (np.arcsin((2 * a2 - b) / root) + np.arcsin(b / root)) ** 2
    exponent = np.log10(reynolds * air_viscosity(edge) / air_viscosity(wall))
    return np.asarray(1 / (factor * (17.08 * exponent**2 + 25.11 * exponent + 6.012)))


def air_viscosity(temperature: float) -> float:
    return float(1.458e-6 * temperature**1.5 / (temperature + 110.4))


def layer(_: Path, runs: list[Path], axes: Any) -> None:
    for run in runs:
        case, means, wall = settings(run), sheet(run / "statistics.csv"), sheet(run / "wall-ymin.csv")
        means = means[np.lexsort((means["y"], means["x"].round(9)))]
        x, station = np.unique(wall["x"].round(9), return_inverse=True)
        y, u, density = (means[name].reshape(len(x), -1) for name in ("y", "favre_u", "mean_rho"))
        delta, stream = case["constants"]["delta"], case["boundary"]["ymax"]
        heights = np.gradient(y[0])
        # The edge lies above the layer, and below the wave from the inflow.
        top = int(np.searchsorted(y[0], 2.2 * delta))
        speed, flow = u[:, top], (density * u)[:, top]
        thickness = (density * u * (1 - u / speed[:, None]) * heights)[:, :top].sum(axis=1) / flow
        edge = stream["temperature"]
        recovery = edge + 0.89 * speed.mean() ** 2 / 2009
        reynolds = flow * thickness / air_viscosity(edge)
        reference = van_driest(reynolds, edge, case["boundary"]["ymin"].get("temperature", recovery), recovery)
        friction = np.bincount(station, wall["mean_shear_x"]) / np.bincount(station) / (0.5 * flow * speed)
        late = x > 20 * delta
        error = (friction / reference - 1)[late]
        span = f"Re_θ {reynolds[late].min():.0f} to {reynolds.max():.0f}"
        print(f"{run.name}: skin friction {error.mean():+.1%}, from {error.min():+.1%} to {error.max():+.1%}; {span}")
        TALLY.at_most("  greatest error", np.abs(error).max(), 0.025)
        axes[0].plot(x / delta, reference, "k", label=None if axes[0].lines else "van Driest II")
        axes[0].plot(x / delta, friction, label=run.name)
        stress = (density * means["favre_uv"].reshape(y.shape) / (0.5 * flow * speed * friction)[:, None])[late]
        axes[1].plot(y[0] / delta, -stress.mean(axis=0), ".", label=run.name)
    axes[0].set(xlabel="x / δ₀", ylabel="skin friction", ylim=(0, None))
    axes[1].set(xlabel="y / δ₀", ylabel="resolved −ρu″v″ / τ_w, beyond 20 δ₀", xlim=(0, 2))


def compare_channel(runs: list[Path], axes: Any, reference: dict[str, Array], stress: float, column: int) -> None:
    """`reference` has y, u and uv in bulk units; `stress` is its wall stress, with that `column` of the limits."""
    axes[0].semilogx(reference["y"][1:], reference["u"][1:], "k", label="DNS")
    axes[1].plot(reference["y"], -reference["uv"], "k", label="DNS")
    for run in runs:
        profile, walls = sheet(run / "statistics.csv"), [sheet(run / f"wall-{side}.csv") for side in ("ymin", "ymax")]
        half = len(profile) // 2
        y, u = profile["y"][:half], 0.5 * (profile["mean_u"] + profile["mean_u"][::-1])[:half]
        uv = 0.5 * (profile["favre_uv"] - profile["favre_uv"][::-1])[:half]
        own = np.mean([wall["mean_shear_x"].mean() for wall in walls])
        error = u / np.interp(y, reference["y"], reference["u"]) - 1
        check_channel(run, "skin friction", own / stress - 1, column)
        print(f"  mean velocity within {np.abs(error).max():.1%}")
        shift = (1 + error) * (stress / own) ** 0.5 - 1
        print("  u+ against DNS:", ", ".join(f"{np.interp(at, y, shift):+.1%} at y = {at}" for at in (0.05, 0.2, 0.5)))
        resolved = np.interp(0.5, y, uv) / np.interp(0.5, reference["y"], reference["uv"])
        print(f"  resolved shear stress at y = 0.5: {resolved:.0%} of DNS")
        axes[0].semilogx(y, u, ".", label=run.name)
        axes[1].plot(y, -uv, ".", label=f"{run.name}, resolved")
    axes[0].set(xlabel="y / h", ylabel="mean u / bulk u", xlim=(4e-4, 1))
    axes[1].set(xlabel="y / h", ylabel="−u′v′ / bulk u²")


def channel(data: Path, runs: list[Path], axes: Any) -> None:
    dns = np.loadtxt(data / "channel-hoyas-jimenez/Re2000.prof", comments=("%", "WARNING"))
    bulk = float(np.trapezoid(dns[:, 2], dns[:, 0]))
    compare_channel(runs, axes, {"y": dns[:, 0], "u": dns[:, 2] / bulk, "uv": dns[:, 10] / bulk**2}, 1 / bulk**2, 0)


def wall_units(data: Path, runs: list[Path], axes: Any) -> None:
    """Against the DNS of Moser et al. (1999) or of Hoyas and Jiménez (2006) at the run's Re_τ, or else the log law."""
    slow = np.loadtxt(data / "channel-mkm1999/chan180.means")[:, :3]
    fast = np.loadtxt(data / "channel-hoyas-jimenez/Re2000.prof", comments=("%", "WARNING"))[:, :3]
    heights = np.geomspace(1e-4, 1, 2000)
    law = np.stack([heights, 2e5 * heights, np.log(2e5 * heights) / 0.41 + 5.2], axis=1)
    for reference, style, name in ((slow, "k", "DNS"), (fast, "k", None), (law, "k:", "log law")):
        axes[0].semilogx(*reference[1:, 1:].T, style, label=name)
    for run in runs:
        profile, walls = sheet(run / "statistics.csv"), [sheet(run / f"wall-{side}.csv") for side in ("ymin", "ymax")]
        friction, half = np.mean([wall["mean_shear_x"].mean() for wall in walls]) ** 0.5, len(profile) // 2
        reynolds = friction / settings(run)["gas"]["viscosity"]
        reference = slow if reynolds < 500 else fast if reynolds < 1e4 else law
        ratio = float(np.trapezoid(reference[:, 2], reference[:, 0])) * friction
        line = f"{run.name}: Re_τ {reynolds:.0f}, skin friction {ratio**2 - 1:+.1%}, bulk u+ {1 / ratio - 1:+.1%}"
        if "karman" in walls[0].dtype.names:
            line += f", Kármán constant {1 / np.mean([1 / wall['karman'] for wall in walls]):.3f}"
        print(line)
        if settings(run).get("numerics", {}).get("interfaces") == "ghosts":
            TALLY.near("  Re_τ with two levels", reynolds, 188, 2.5)
            mass = sheet(run / "history.csv")["mass"]
            TALLY.at_most("  change of mass", mass[-1] / mass[0] - 1, 0.006)
        elif reference is fast:
            check_channel(run, "skin friction", ratio**2 - 1, 0)
        elif reference is law and models(run) in LOG_LAW_LIMITS:
            TALLY.at_most("  error in skin friction", ratio**2 - 1, LOG_LAW_LIMITS[models(run)])
        elif reference is slow and models(run)[0] == "qr":
            is_damped = settings(run).get("numerics", {}).get("adaptive_dissipation", 0) > 0
            TALLY.at_most("  error in skin friction", ratio**2 - 1, 0.07 if is_damped else 0.22)
        y, u = profile["y"][:half], 0.5 * (profile["mean_u"] + profile["mean_u"][::-1])[:half]
        axes[0].semilogx(y * reynolds, u / friction, ".", label=run.name)
        axes[1].plot(y, 0.5 * (profile["favre_uv"][::-1] - profile["favre_uv"])[:half] / friction**2, ".")
    axes[1].plot([0, 1], [1, 0], "k", label="total stress")
    axes[0].set(xlabel="y+", ylabel="u+", xlim=(0.5, 3e5))
    axes[1].set(xlabel="y / h", ylabel="resolved −u′v′+")


def compressible_channel(data: Path, runs: list[Path], axes: Any) -> None:
    dns = np.genfromtxt(data / "channel-compressible-trettel2016/M1.7R400_profiles.csv", delimiter=",", skip_header=1)
    compare_channel(runs, axes, {"y": dns[:, 0], "u": dns[:, 5], "uv": dns[:, 19]}, 3.01754e-3, 1)
    for run in runs:
        heat = np.mean([sheet(run / f"wall-{side}.csv")["mean_heat_flux"].mean() for side in ("ymin", "ymax")])
        check_channel(run, "heat flux", heat / 3.0177e-3 - 1, 2)


def vortex(data: Path, runs: list[Path], axes: Any) -> None:
    def published(suffix: str) -> Array:
        return np.loadtxt(data / f"tgv-supersonic-m1.25/kinetic_energy{suffix}.txt", delimiter=",", skiprows=1).T

    times, reference = published("")
    curves = {"FLEXI, 64³": published("_64_flexi"), "NS3D, 64³": published("_64_ns3d")}
    for run in runs:
        history = sheet(run / "history.csv")
        curves["evm-solver, 64³"] = np.array([history["time"], history["kinetic_energy"] / history["mass"]])
    axes[0].plot(times, reference, "k", label="reference, 2048³")
    for name, curve in curves.items():
        error = np.interp(times, *curve) - reference
        print(f"{name}: mean error {np.abs(error).mean():.5f}, greatest {np.abs(error).max():.5f}")
        if name.startswith("evm-solver"):
            TALLY.at_most("  mean error", np.abs(error).mean(), 0.0017)
            TALLY.at_most("  greatest error", np.abs(error).max(), 0.0041)
        axes[0].plot(*curve, label=name)
        axes[1].plot(times, error, label=name)
    axes[0].set(xlabel="time", ylabel="kinetic energy")
    axes[1].set(xlabel="time", ylabel="difference from the reference")


KINDS: dict[str, Callable[[Path, list[Path], Any], None]] = {
    function.__name__.replace("_", "-"): function
    for function in (laminar, turbulent, supersonic, layer, channel, wall_units, compressible_channel, vortex)
}
# What each kind reads in the folder `validation` of the reference data.
FILES = {
    "turbulent": ["tmr-flatplate-sa/cf_plate.dat"],
    "supersonic": ["tmr-flatplate-supersonic/highmach_cfl3d_cf_sa.dat"],
    "channel": ["channel-hoyas-jimenez/Re2000.prof"],
    "wall-units": ["channel-hoyas-jimenez/Re2000.prof", "channel-mkm1999/chan180.means"],
    "compressible-channel": ["channel-compressible-trettel2016/M1.7R400_profiles.csv"],
    "vortex": [f"tgv-supersonic-m1.25/kinetic_energy{code}.txt" for code in ("", "_64_flexi", "_64_ns3d")],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    parser.add_argument("runs", nargs="+", type=Path, metavar="run", help="the folder of a finished run")
    reference_data.add_options(parser)
    given = parser.parse_args()
    folder = reference_data.require(parser, given.data, (f"validation/{name}" for name in FILES.get(given.kind, [])))
    if unfinished := [str(run) for run in given.runs if not (run / "summary.json").exists()]:
        parser.error(f"there is no finished run in {', '.join(unfinished)}")
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    KINDS[given.kind](folder / "validation", given.runs, panels)
    for panel in panels:
        panel.legend()
    figure.savefig(given.picture, dpi=100)
    TALLY.finish()
