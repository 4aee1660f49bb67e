//! A table, and a checkpoint of each gas, as release 36ec488 wrote them. `expected.json` has what it found in them.

use crate::harness::*;
use serde_json::Value;

fn fixture(name: &str) -> String {
    shipped(&format!("tests/fixtures/release-36ec488/{name}"))
}

fn expected() -> Value {
    serde_json::from_slice(&std::fs::read(fixture("expected.json")).unwrap()).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

#[test]
fn the_table_gives_what_it_gave() {
    for lookup in expected()["lookups"].as_array().unwrap() {
        let state = lookup["state"].as_str().unwrap();
        let found = Folder::new().tablegen(&format!("lookup {} {state}", fixture("table.h5")));
        for (key, value) in lookup["values"].as_object().unwrap() {
            close(key, number(found.pointer(key).unwrap()), number(value), 1e-6);
        }
    }
}

/// Each is of step 6. Later releases need not repeat the bits of later steps, so those are only close to an unbroken run.
#[test]
fn each_checkpoint_opens_whole_and_goes_on() {
    for (name, stored) in expected()["checkpoints"].as_object().unwrap() {
        let (folder, case, settings) = (Folder::new(), fixture("case.toml"), stored["settings"].as_str().unwrap());
        for run in ["run-0", "run-1"] {
            std::fs::create_dir(folder.path(run)).unwrap();
            std::fs::copy(fixture(&format!("{name}.h5")), folder.path(run).join("checkpoint.h5")).unwrap();
        }
        let [opened, resumed, whole] = ["--restart", "time.steps=12 --restart", "time.steps=12"]
            .map(|leg| folder.run(&case, &format!("{settings} {leg}")));
        assert!(!opened.warnings.contains("no statistics") && resumed.warnings.contains("going on from step 6"));
        for (field, values) in stored["fields"].as_object().unwrap() {
            let later = match (name.as_str(), field.as_str()) {
                // That release had another default flux, and let the elements of kinetics part from Z. Its implicit steps
                // neither conserved by their fluxes nor damped short sound waves. Ignition magnifies all of that.
                ("evm" | "kinetics", _) => 0.08,
                // The pressure hardly varies, so its variance magnifies any change of the scheme.
                (_, "reynolds_pp") => 0.05,
                (_, "nu_tilde" | "subgrid_energy" | "eddy_viscosity") => 0.02,
                _ => 3e-3,
            };
            at_most(&format!("{field} of {name}"), mismatch(&opened.field(field), &numbers(values)), 1e-9);
            at_most(&format!("later {field} of {name}"), mismatch(&resumed.field(field), &whole.field(field)), later);
        }
        for (key, values) in stored["columns"].as_object().unwrap() {
            let (file, column) = key.split_once(':').unwrap();
            at_most(&format!("{key} of {name}"), mismatch(&opened.column(file, column), &numbers(values)), 1e-9);
        }
        for (key, value) in stored["summary"].as_object().unwrap() {
            at_most(&format!("{key} of {name}"), number(&opened.summary[key]) - number(value), 1e-9);
        }
    }
}
