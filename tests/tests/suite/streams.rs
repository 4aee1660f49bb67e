//! With kinetics, a pure stream reacts by itself. The exact values are those of Cantera's reactor of fixed volume.

use crate::harness::*;

const BOX: &str = r#"
mesh = { periodic = ["x", "y", "z"], box = { min = [0, 0, 0], max = [1, 1, 1], cells = [1, 1, 1] } }
gas = { model = "kinetics", chemistry = "air.toml" }
initial = { temperature = 1400, pressure = 1e5 }
time = { end = 1e-3, step = 1e-6 }
"#;

fn folder() -> Folder {
    let folder = Folder::with_case(BOX);
    for (name, oxidizer) in [
        ("air.toml", "O2:0.21, N2:0.79"),
        ("heated.toml", "O2:0.2, N2:0.6, H2O:0.198, OH:0.002"),
        ("dissociated.toml", "O2:0.205, O:0.01, N2:0.79"),
    ] {
        let streams =
            format!(r#"fuel = {{ mole_fractions = "H2:1" }}, oxidizer = {{ mole_fractions = "{oxidizer}" }}"#);
        folder.write(name, format!("mechanism.file = \"burke2012\"\nstreams = {{ {streams} }}"));
    }
    folder
}

#[test]
fn hot_streams_dissociate_and_a_heaters_radicals_decay() {
    let folder = folder();
    for (settings, temperature, species, fraction) in [
        ("initial.temperature=4000", 3278.29, "Y_O", 0.048997),
        ("initial.temperature=4000 time.end=2e-5", 3893.32, "Y_O", 0.007359),
        ("initial.temperature=3000 initial.mixture_fraction=1 time.end=1e-4", 2851.56, "Y_H", 0.009763),
        ("initial.temperature=1200 gas.chemistry=heated.toml time.end=1e-4", 1207.68, "Y_OH", 2.8468e-4),
    ] {
        for scheme in ["rk3", "implicit"] {
            let run = folder.run("case.toml", &format!("{settings} time.scheme={scheme}"));
            close(&format!("{settings}, {scheme}: temperature"), run.field("temperature")[0], temperature, 3e-4);
            close(&format!("{settings}, {scheme}: {species}"), run.field(species)[0], fraction, 0.01);
            assert!(run.field("heat_release")[0] != 0.0);
        }
    }
}

#[test]
fn cool_air_recombines() {
    let folder = folder();
    let earlier = folder.run("case.toml", "gas.chemistry=dissociated.toml initial.temperature=800 time.steps=0");
    let run = folder.run("case.toml", &format!(r#"initial={{from="{}"}}"#, earlier.folder.display()));
    close("temperature", run.field("temperature")[0], 851.25, 3e-4);
    close("atoms", run.field("Y_O")[0], 2.8288e-03, 0.01);
}

#[test]
fn warm_air_is_left_alone() {
    let folder = folder();
    let run = folder.run("case.toml", "");
    assert_eq!([run.field("Y_O")[0], run.field("heat_release")[0]], [0.0; 2]);
}
