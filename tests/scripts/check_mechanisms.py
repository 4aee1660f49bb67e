"""Loads published mechanisms, and compares rates and transport with Cantera wherever it loads them too."""

import argparse
import json
import logging
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import cantera as ct
import numpy as np
from cantera import ck2yaml

import reference_data
from peers import BUILT_IN, ROOT, Tally, attempt, mixture_text, run

# A mechanism's own file, then its thermodynamics and its transport, or "" for none.
PUBLISHED = {
    "aramco13": ("AramcoMech_1.3_C4_chem.dat", "AramcoMech_1.3_therm.dat", "AramcoMech_1.3_tran.dat"),
    "burke2012": ("chem.inp", "", "tran.dat"),
    "ethylene-luo2012": ("mechanism.inp", "therm.dat", "tran.dat"),
    "gri30": ("grimech30.dat", "thermo30.dat", "transport.dat"),
    "heptane-1step": ("chem.inp", "therm.dat", ""),
    "li2004": ("h2_li_19.inp", "", "tran.dat"),
    "oconaire2004": ("h2_v1b_mech.txt", "h2_v1a_therm.txt", "h2_v1a_tran.txt"),
    "sandiego2005": ("chem.inp", "therm.dat", "tran.dat"),
    "uscmech2": ("USC_Mech_ver_II.txt", "thermdat.txt", "trandat.txt"),
}
# Cantera's own test inputs take dummy-thermo.dat if they have no thermodynamics, apart from these.
TEST_THERMO = {
    "gri30.inp": "gri30_thermo.dat",
    "mismatched-third-body.inp": "gri30_thermo.dat",
    "nasa9-test.inp": "nasa9-test-therm.dat",
    "nasa9-test-subset.inp": "nasa9-test-therm.dat",
    "soot.inp": "soot-therm.dat",
    "surface2-gas.inp": "surface2-thermo.dat",
    "explicit-third-bodies.inp": "dummy-thermo.dat",
}
CANTERA_DATA = ["air.yaml", "gri30_highT.yaml", "ohn.yaml", "example_data/n-hexane-NUIG-2015.yaml"]
SAVED_UNITS: dict[str, Any] = {
    "as it is": None,
    "in cm and kcal": {"length": "cm", "quantity": "mol", "activation-energy": "kcal/mol", "pressure": "atm"},
    "in mm and K": {"length": "mm", "quantity": "molec", "activation-energy": "K", "time": "ms", "energy": "erg"},
}
# Those that are wrong on purpose, with a word that the refusal must hold.
REFUSED = {
    "bad-chebyshev-params.inp": "TCHEB",
    "bad-photo-reaction.inp": "photo",
    "bad-reaction-params.inp": "only one of",
    "big_element_num_err.inp": "does not balance",
    "falloff-error.inp": "LOW",
    "h2o2_missingThermo.inp": "no thermodynamic data",
    "invalid-equation.inp": "invalid-equation.inp:13",
    "mismatched-third-body.inp": "third body",
    "missing-site-density.inp": "surface",
    "reaction-no-reactants.inp": "reactants",
    "surface-bad-occupancy.inp": "surface",
    "surface1-bad-option.inp": "surface",
    "surface1.inp": "surface",
    "surface1b.inp": "surface",
    "surface2.inp": "surface",
    "undeclared-duplicate-reactions.inp": "repeats",
    "undeclared-duplicate-reactions2.inp": "repeats",
    "undefined-species.inp": "XYZ",
    "unparsable-reaction.inp": "three numbers",
    "unrecognized-section.inp": "SPAM",
}


def specification(folder: Path, **keys: object) -> Path:
    path = folder / "spec.toml"
    path.write_text(
        "[mechanism]\n" + "".join(f"{key} = {json.dumps(str(value))}\n" for key, value in keys.items() if value)
    )
    return path


def converted(folder: Path, file: Path, thermo: Path | None, transport: Path | None) -> ct.Solution | None:
    """The Chemkin files in Cantera, or None if it refuses them."""
    try:
        ck2yaml.convert(file, thermo, transport, out_name=folder / "converted.yaml", quiet=True, permissive=True)
        return ct.Solution(yaml=(folder / "converted.yaml").read_text())
    except (Exception, SystemExit):
        return None


def compare(tally: Tally, label: str, spec: Path, gas: ct.Solution) -> None:
    """At random mixtures of all species, within the range of every fit."""
    random, worst = np.random.default_rng(2017), {"properties": 0.0, "rates": 0.0, "transport": 0.0}
    for fraction, pressure in [(0.1, 2e3), (0.33, 1e5), (0.6, 8e5), (0.9, 6e6)]:
        temperature = gas.min_temp + fraction * (min(gas.max_temp, 3000) - gas.min_temp)
        fractions = np.array([float(f"{value:.6g}") for value in random.random(gas.n_species) ** 4])
        gas.TPY = temperature, pressure, fractions
        mixture = mixture_text(gas.species_names, fractions)
        found = run(
            "evm-tablegen",
            "state",
            spec,
            "--temperature",
            temperature,
            "--pressure",
            pressure,
            f"--mass-fractions={mixture}",
        )
        errors = {"properties": [found["density"] / gas.density - 1, found["cp"] / gas.cp_mass - 1]}
        errors["properties"].append((found["energy"] - gas.int_energy_mass) / (gas.cp_mass * temperature))
        if gas.n_reactions:
            rates = np.array([found["production_rates"][name] for name in gas.species_names]) / gas.molecular_weights
            scale = np.abs(gas.net_production_rates) + 1e-7 * np.abs(gas.creation_rates) + 1e-200
            errors["rates"] = list((rates - gas.net_production_rates) / scale)
        if gas.transport_model == "mixture-averaged":
            errors["transport"] = [
                found["viscosity"] / gas.viscosity - 1,
                found["conductivity"] / gas.thermal_conductivity - 1,
            ]
        for key, values in errors.items():
            worst[key] = float(np.max([worst[key], *np.abs(values)]))
    holds = worst["properties"] <= 2e-13 and worst["rates"] <= 2e-8 and worst["transport"] <= 0.014
    tally.check(f"{label}: " + ", ".join(f"{key} {value:.1e}" for key, value in worst.items()), holds)


def check(tally: Tally, label: str, spec: Path, gas: ct.Solution | None, refusal: str | None = None) -> None:
    # No mechanism has this species, so a file that loads gets as far as the mixture.
    message = attempt(
        "evm-tablegen", "state", spec, "--temperature=1e3", "--pressure=1e5", "--mass-fractions=?:1"
    ).stderr
    if refusal:
        tally.check(f"{label} is refused for `{refusal}`", refusal in message and "`?`" not in message)
    elif "`?`" not in message:
        tally.check(f"{label} does not load: {message}", False)
    elif gas is None:
        tally.check(f"{label} loads; Cantera refuses it", True)
    else:
        compare(tally, label, spec, gas)


def check_saved(tally: Tally, label: str, gas: ct.Solution, folder: Path) -> None:
    """The mechanism as Cantera writes it: as it was read, and from its own objects in other units."""
    path = folder / "saved.yaml"
    for way, units in SAVED_UNITS.items():
        gas.write_yaml(path, units=units, skip_user_defined=units is not None)
        try:
            again = ct.Solution(path)
        except ct.CanteraError:
            print(f"skipped {label} saved {way}: Cantera cannot read it again")
            continue
        check(tally, f"{label} saved {way}", specification(folder, file=path), again)


def check_warnings(tally: Tally, path: Path, folder: Path) -> None:
    """The same fits jump, and as many colliders are counted twice."""
    ct.suppress_thermo_warnings(False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gas = ct.Solution(yaml=path.read_text())
    ct.suppress_thermo_warnings()
    theirs = "".join(str(warning.message) for warning in caught)
    state = ["--temperature=1e3", "--pressure=1e5", f"--mass-fractions={gas.species_names[0]}:1"]
    ours = attempt("evm-tablegen", "state", specification(folder, file=path), *state).stderr
    jumps = ours.count("are discontinuous")
    for names, more in re.findall(r"also discontinuous for: (.*?)(?: and (\d+) more)?\n", ours):
        jumps += len(names.split(", ")) + int(more or 0)
    found = jumps, ours.count("counted twice"), ours.count("Cantera refuses")
    expected = len(set(re.findall(r"For species (\S+), discont", theirs))), theirs.count("common third body"), 0
    tally.check(f"{path.name}: jumps, shared colliders and refusals {found}; Cantera has {expected}", found == expected)


def check_cantera_data(tally: Tally, folder: Path) -> None:
    """The ideal gases that come with Cantera, and the forms of its input that none of them has."""
    for name in CANTERA_DATA:
        path = Path(ct.__file__).parent / "data" / name
        check(tally, name, specification(folder, file=path), ct.Solution(path))
        check_saved(tally, name, ct.Solution(path), folder)
        check_warnings(tally, path, folder)
    for path in (ROOT / "tests/fixtures/every-law.yaml", ROOT / "tests/fixtures/rare-forms.yaml"):
        check(tally, path.name, specification(folder, file=path), ct.Solution(path))
        check_saved(tally, path.name, ct.Solution(path), folder)


def data_folder() -> Path:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the same as --data")
    reference_data.add_options(parser)
    given = parser.parse_args()
    names = [f"{author}/{name}" for author, own in PUBLISHED.items() for name in own if name]
    names += ["burke2012/burke2012.yaml", "ammonia*/*.yaml", "cantera-tests/*.inp", "cantera-tests/dummy-thermo.dat"]
    needed = ["thermo/thermo.inp", reference_data.ETHYLENE, *(f"mechanisms/{name}" for name in names)]
    return reference_data.require(parser, given.folder.resolve() if given.folder else given.data, needed)


def main() -> None:
    data, tally = data_folder(), Tally()
    mechanisms = data / "mechanisms"
    warnings.simplefilter("ignore")
    logging.disable()
    ct.suppress_thermo_warnings()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        published = ct.Solution(mechanisms / "burke2012/burke2012.yaml")
        check(tally, "built-in burke2012 against the authors' file", specification(folder, file="burke2012"), published)
        for path in sorted(mechanisms.glob("*/*.yaml")):
            label = str(path.relative_to(mechanisms))
            check(tally, label, specification(folder, file=path), ct.Solution(path))
            check_saved(tally, label, ct.Solution(path), folder)
            if path.parent.name != "cantera-tests":
                check_warnings(tally, path, folder)
        check_cantera_data(tally, folder)
        path = next(mechanisms.glob("ammonia*/*.yaml"))
        check(
            tally,
            "linear-Burke phase",
            specification(folder, file=path, phase="linear-Burke"),
            ct.Solution(path, "linear-Burke"),
        )
        check_saved(tally, "linear-Burke phase", ct.Solution(path, "linear-Burke"), folder)
        for author, names in PUBLISHED.items():
            thermo, transport = (mechanisms / author / name if name else None for name in names[1:])
            path = mechanisms / author / names[0]
            gas = (
                ct.Solution(path.with_suffix(".yaml"))
                if author == "ethylene-luo2012"
                else converted(folder, path, thermo, transport)
            )
            check(
                tally, f"{author}/{names[0]}", specification(folder, file=path, thermo=thermo, transport=transport), gas
            )
        for path in sorted(mechanisms.glob("cantera-tests/*.inp")):
            usual = "" if "THER" in path.read_text(errors="replace").upper() else "dummy-thermo.dat"
            thermo = path.with_name(own) if (own := TEST_THERMO.get(path.name, usual)) else None
            spec = specification(folder, file=path, thermo=thermo)
            gas = converted(folder, path, thermo, None)
            check(tally, path.name, spec, gas, REFUSED.get(path.name))
            if gas is not None:
                check(tally, f"{path.name} by ck2yaml", specification(folder, file=folder / "converted.yaml"), gas)
                check_saved(tally, path.name, gas, folder)
        glenn = specification(folder, file=BUILT_IN, thermo=data / "thermo/thermo.inp")
        water = run("evm-tablegen", "state", glenn, "--temperature=298.15", "--pressure=1e5", "--mass-fractions=H2O:1")
        enthalpy = (water["energy"] + 1e5 / water["density"]) * 18.015e-3
        tally.at_most("NASA Glenn's enthalpy of formation of water, J/mol from -241826", enthalpy + 241826, 5)
    tally.finish()


if __name__ == "__main__":
    main()
