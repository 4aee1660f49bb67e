"""Runs the example inputs as they are written, and compares them with reference data.

This is the maintainers' check. Its inputs are not distributed with the project; see docs/data.md.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import h5py
import numpy as np

import reference_data
from peers import ROOT, Tally, run

CAVITY = "faults/table/ethylene-cavity/case.toml"
# On a cone of 15° at Mach 3, over the free stream's.
CONE_PRESSURE = 2.0906
# By induction and number of variables, the limits of the errors in delay: median, 95th percentile and worst.
ETHYLENE_LIMITS = {
    ("kinetics", 1): (8e-4, 0.0045, 0.036),
    ("measurements", 1): (0.0012, 0.0087, 0.03),
    ("kinetics", 2): (0.0018, 0.0075, 0.031),
}


def check_reactors(tally: Tally, spec: Path, table: Path) -> None:
    errors = []
    for row in csv.DictReader(table.read_text().splitlines()):
        state = ["--energy", row["energy_J_kg"], "--density", row["density_kg_m3"], "--z", row["z"]]
        found = run("evm-tablegen", "reactor", spec, *state, f"--set=manifold.chi={row['chi_1_s']}")
        pairs = {
            "T_equilibrium_K": found["equilibrium_temperature"],
            "c_equilibrium": found["c_equilibrium"],
            "t_half_s": found["t_half"],
        }
        pairs |= {f"zeta_at_{tau}": zeta for tau, zeta in found["zeta_at"].items()}
        errors += [abs(value / float(row[column]) - 1) for column, value in pairs.items()]
    tally.at_most(f"worst of {len(errors)} reactor values against Cantera", max(errors), 1.3e-3)


def check_ethylene(tally: Tally, mechanism: Path, folder: Path) -> None:
    spec = ROOT / "cases/ethylene-air/ethylene-air.toml"
    for (induction, variables), limits in ETHYLENE_LIMITS.items():
        table = folder / f"{induction}-{variables}.h5"
        settings = [f"--set=mechanism.file={mechanism}", f"--set=manifold.induction={induction}"]
        built = run("evm-tablegen", "build", spec, "--out", table, f"--set=manifold.variables={variables}", *settings)
        tally.check(f"none of {built['reactors']} ethylene reactors fails ({induction})", built["failed"] == 0)
        errors = run("evm-tablegen", "verify", table, "--samples=500", "--no-flames")["delay"]
        for measure, limit in zip(("median", "percentile_95", "max"), limits, strict=True):
            tally.at_most(f"  error in delay, {measure}", errors[measure], limit)
        if induction == "measurements":
            fit = built["induction"]["fit"]
            tally.near("  misfit of the correlation, root mean square", fit["rms_factor"], 1.38, 0.005)
            tally.near("  misfit of the correlation, worst", fit["worst_factor"], 1.80, 0.005)


def check_ethylene_layer(tally: Tally, table: Path, folder: Path) -> None:
    """The shipped mixing layer, coarser, with pure ethylene at 500 K and air at 1700 K.

    The greatest temperature pauses just where `compare` reads its ignition time, so this reads it before that pause.
    """
    settings = [
        f"--set=gas.chemistry={table}",
        "--set=mesh.box.cells=[32,48,1]",
        "--set=mesh.box.grading.y={fine=[-0.004,0.004],size=3e-4}",
        '--set=initial.temperature="1100 + 600 * tanh(y / thickness)"',
        "--set=time.end=2e-4",
    ]
    runs = [folder / model for model in ("evm", "kinetics")]
    for out in runs:
        case = ROOT / "cases/mixing-layer/layer.toml"
        run("evm-solver", "run", case, "--out", out, f"--set=gas.model={out.name}", *settings)
    figures = run("evm-solver", "compare", *runs, "--out", folder / "comparison")["figures"]
    tally.at_most("products of an ethylene layer against kinetics", abs(figures["products_formed"]["ratio"] - 1), 0.036)
    tally.at_most("its peak of water against kinetics", figures["peak_water"]["ratio"] - 1, 0.04)
    peaks = figures["peak_temperature"]
    tally.at_most("its peak temperature against kinetics, K", peaks["run"] - peaks["reference"], 260)
    delays = [time_to_warm(out, 150) for out in runs]
    tally.at_most("its time to warm by 150 K against kinetics", abs(delays[0] / delays[1] - 1), 0.02)


def time_to_warm(out: Path, rise: float) -> float:
    history = np.genfromtxt(out / "history.csv", delimiter=",", names=True)
    hottest = np.maximum.accumulate(history["max_temperature"])
    return float(np.interp(hottest[0] + rise, hottest, history["time"]))


def check_cavity(tally: Tally, case: Path, folder: Path) -> None:
    """An ethylene flame in a cavity, on a skewed mesh."""
    for model in ("evm", "kinetics"):
        summary = run("evm-solver", "run", case, "--out", folder / f"cavity-{model}", f"--set=gas.model={model}")
        is_held = summary["converged"] and summary["flame"] == "burning"
        tally.check(f"the cavity's flame converges with {model}, in {summary['steps']} steps", is_held)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", type=Path, help="the folder that holds examples/, faults/ and data/")
    public = [reference_data.ETHYLENE, reference_data.VORTEX_DNS, "validation/reactor-burke2012.csv"]
    needed = ["examples/hydrogen-air.toml", CAVITY, *(f"data/{name}" for name in public)]
    inputs, tally = reference_data.require(parser, parser.parse_args().inputs.resolve(), needed), Tally()
    examples, validation = inputs / "examples", inputs / "data/validation"
    spec = examples / "hydrogen-air.toml"
    check_reactors(tally, spec, validation / "reactor-burke2012.csv")
    tally.check("no reactor of hydrogen-air.toml fails", run("evm-tablegen", "info", spec)["failed"] == 0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def history(case: str, *settings: str) -> np.ndarray:
            run("evm-solver", "run", examples / f"{case}.toml", "--out", folder / case, *settings)
            return np.genfromtxt(folder / case / "history.csv", delimiter=",", names=True)

        tally.check("shock-tube.toml reaches its end", history("shock-tube")["time"][-1] == 6.32e-4)
        blast = history("refined-blast")
        drift = max(abs(blast[name][-1] / blast[name][0] - 1) for name in ("mass", "total_energy"))
        tally.at_most("drift of the totals in refined-blast.toml", drift, 1e-13)
        history("cone")
        cone = np.genfromtxt(folder / "cone/wall-cone.csv", delimiter=",", names=True)
        errors = cone["pressure"][cone["x"] > 0.26] / (1e4 * CONE_PRESSURE) - 1
        tally.at_most("pressure on cone.toml against Taylor and Maccoll", np.abs(errors).max(), 0.01)
        tally.at_most("  at its end", errors[-1], 0.0015)
        history("dye")
        with h5py.File(folder / "dye/final.vtkhdf") as file:
            phase = 2 * np.pi * (np.arange(64) + 0.5) / 64
            for scalar, wave, schmidt in [("dye", np.sin(phase), 1), ("smoke", np.cos(phase), 4)]:
                exact = 0.5 + 0.5 * wave * np.exp(-0.5 / schmidt * (2 * np.pi) ** 2 * 0.01)
                error = np.abs(file[f"VTKHDF/CellData/{scalar}"][:] - exact).max()
                tally.at_most(f"{scalar} of dye.toml against the exact decay", error, 8e-5)
        box = history("ignition-box")
        reactor = run(
            "evm-tablegen",
            "reactor",
            spec,
            "--z=0.0284",
            "--temperature=1400",
            "--pressure=4e4",
            "--set=manifold.chi=0",
        )
        delay = np.interp(0.5 * reactor["c_equilibrium"], box["mean_progress"], box["time"])
        tally.at_most("delay of ignition-box.toml against kinetics", delay / reactor["t_half"] - 1, 1e-4)
        spectral = np.loadtxt(validation / "tgv-re1600/spectral_Re1600_512.gdiag").T
        for case, settings in (("taylor-green", ["--set=time.end=6"]), ("incompressible-vortex", [])):
            vortex = history(case, *settings)
            ratio = vortex["kinetic_energy"] / vortex["mass"] / np.interp(vortex["time"], *spectral[:2])
            error = np.abs(ratio - 1)[vortex["time"] <= 6].max()
            tally.at_most(f"energy of {case}.toml against the spectral DNS, to t = 6", error, 0.01)
        check_ethylene(tally, inputs / "data" / reference_data.ETHYLENE, folder)
        check_ethylene_layer(tally, folder / "kinetics-2.h5", folder)
        check_cavity(tally, inputs / CAVITY, folder)
    tally.finish()


if __name__ == "__main__":
    main()
