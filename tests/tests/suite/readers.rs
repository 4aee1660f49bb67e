//! Broken mechanism files.

use crate::formats::{CHEMKIN, YAML};
use crate::table::seeded;
use evm_mechanisms::read::{Files, Source};
use evm_mechanisms::{Mechanism, Result};
use proptest::prelude::*;

fn read(name: &str, text: &str) -> Result<Mechanism> {
    let source = Source { file: name.to_owned(), thermo: None, transport: None, phase: None };
    Ok(source.read(&mut Files::stored([(name.to_owned(), text.to_owned())].into()))?.0)
}

fn refusal(name: &str, text: &str) -> String {
    let error = read(name, text).err().expect("the file is refused");
    assert!(error.is_bad_input());
    error.to_string()
}

/// Spoils each place, and checks that one pass names every fault with its line.
fn check_faults(name: &str, text: &str, faults: &[(&str, &str, &str)]) {
    let message =
        refusal(name, &faults.iter().fold(text.to_owned(), |text, (right, wrong, _)| text.replacen(right, wrong, 1)));
    for (right, _, expected) in faults {
        let place = format!("{name}:{}\n", text.lines().position(|line| line.contains(right)).unwrap() + 1);
        assert!(
            message.split("error: ").any(|error| error.contains(expected) && error.contains(&place)),
            "{expected} at {place}{message}"
        );
    }
}

#[test]
fn one_pass_finds_every_fault_of_a_chemkin_file() {
    let faults = [
        ("-3.00000000E+04", "-3.0000O000E+04", "field 3"),
        ("3.33  0.0", "wide  0.0", "diameter of `AR`"),
        ("1.0E14", "1.0F14", "A is `1.0F14`"),
        ("H2+OH=H2O+H ", "H2+OH=H2O+HH", "species `HH` is not declared"),
        ("2O+AR=O2+AR", "2O+AR=OH+AR", "does not balance"),
        ("TROE / 0.7 100.0 2000.0", "TROE / 0.7", "TROE takes 3 or 4"),
        ("SRI /", "SIR /", "neither a keyword nor a species"),
        ("H2+0.5O2=>H2O", "H2+0.5O2=H2O ", "irreversible"),
    ];
    check_faults("chem.inp", CHEMKIN, &faults);
    assert!(refusal("chem.inp", &CHEMKIN.replace("  DUPLICATE\n", "")).contains("repeats the one on line"));
}

#[test]
fn one_pass_finds_every_fault_of_a_yaml_file() {
    let faults = [
        ("218 kJ/mol", "218 kJ/m", "`h0` must be"),
        ("model: Shomate", "model: Shomat", "Did you mean `Shomate`?"),
        ("H2 + O <=> H + OH", "H2 + O <=> H + HO", "species `HO`"),
        ("[1.0e+11, 0, 20000 K]", "[1.0e+11, 0]", "three numbers"),
    ];
    check_faults("chem.yaml", YAML, &faults);
}

#[test]
fn surface_and_plasma_chemistry_are_refused_by_name() {
    assert!(refusal("chem.inp", "SITE/PT/ SDEN/2.7E-9/\nPT(S)\nEND").contains("surface chemistry"));
    assert!(
        refusal("chem.inp", &CHEMKIN.replace("REV / 9.0E8 1.5 77.0 /", "TDEP / H2 /")).contains("plasma chemistry")
    );
    assert!(refusal("chem.yaml", &YAML.replace("ideal-gas", "ideal-surface")).contains("surface chemistry"));
    assert!(
        refusal("chem.yaml", &YAML.replace("Blowers-Masel", "two-temperature-plasma")).contains("plasma chemistry")
    );
}

#[test]
fn files_beyond_the_limits_are_refused() {
    assert!(refusal("chem.yaml", &format!("phases: {}", "[".repeat(100_000))).contains("32 levels"));
    let doubling =
        (1..60).fold("a0: &a0 [x, x]\n".to_owned(), |text, i| text + &format!("a{i}: &a{i} [*a{0}, *a{0}]\n", i - 1));
    assert!(refusal("chem.yaml", &doubling).contains("not valid YAML"));
    assert!(refusal("chem.inp", &CHEMKIN.replace("H+O2=O+OH", &"H+".repeat(5000))).contains("limit"));
    let folder = crate::harness::Folder::new();
    std::fs::File::create(folder.path("huge.inp")).unwrap().set_len(1 << 30).unwrap();
    assert!(
        Mechanism::load(&folder.path("huge.inp").display().to_string()).err().unwrap().to_string().contains("32 MiB")
    );
}

const INSERTS: [&str; 20] =
    ["", " ", "\n", "/", "=", "+", "-", "(+M)", "0", "1e308", "nan", "é", "\t", "END", "&", "[", "}", ": ", "*", "."];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_mutation_of_a_valid_file_panics(is_yaml: bool, edits in prop::collection::vec((0.0..1.0_f64, 0..12_usize, 0..INSERTS.len()), 1..5)) {
        let (name, mut text) = if is_yaml { ("chem.yaml", YAML.to_owned()) } else { ("chem.inp", CHEMKIN.to_owned()) };
        for (place, removed, insert) in edits {
            let start = text.floor_char_boundary((place * text.len() as f64) as usize);
            text.replace_range(start..text.floor_char_boundary(start + removed * removed / 8), INSERTS[insert]);
        }
        match read(name, &text) {
            Ok(mechanism) => {
                let count = mechanism.species_names().len();
                prop_assert_eq!(mechanism.state(1500.0, 1e5, &vec![1.0 / count as f64; count]).unwrap().production_rates.len(), count);
            }
            Err(error) => prop_assert!(error.is_bad_input() && error.to_string().contains(name), "{}", error),
        }
    }
}
