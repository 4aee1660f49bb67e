//! Constants that are formulas, and formulas in the places of numbers.

use crate::harness::*;
use serde_json::json;

const TUBE: &str = r#"
[constants]
cells = "length / spacing"
length = "4 * half"
half = 0.5
spacing = 0.05
[mesh]
box = { min = [0, 0, 0], max = ["length", 1, 1], cells = ["cells", 1, 1] }
periodic = ["x", "y", "z"]
[gas]
model = "ideal"
viscosity = 0
[initial]
density = 1
pressure = 1e5
[time]
end = "length / 1e4"
"#;

#[test]
fn constants_set_each_other_the_mesh_and_any_number() {
    let folder = Folder::with_case(TUBE);
    let run = folder.run("case.toml", "constants.half=1.5");
    assert_eq!((&run.summary["cells"], number(&run.summary["time"])), (&json!(120), 6e-4));
    assert_eq!(run.summary["constants"], json!({"cells": 120.0, "half": 1.5, "length": 6.0, "spacing": 0.05}));
    assert_eq!(run.summary["version"], env!("CARGO_PKG_VERSION"));
    close("mass", run.history("mass")[0], 6.0, 1e-12);
    assert!(!run.warnings.contains("warning"), "{}", run.warnings);
    // The settings that it leaves keep their formulas.
    let again = folder.run(&run.folder.join("settings-used.toml").display().to_string(), "constants.spacing=0.5");
    assert_eq!(again.summary["cells"], 12);
}

#[test]
fn a_grading_takes_formulas() {
    let graded = |fine: &str| {
        let folder = Folder::with_case(TUBE);
        folder.run("case.toml", &format!(r#"mesh.box.grading.x={{fine={fine},size="spacing/2"}}"#)).centres()
    };
    assert_eq!(graded(r#"["half","2*half"]"#), graded("[0.5,1]"));
}

#[test]
fn faults_of_formulas_name_their_key() {
    let faults: [(&str, &[&str]); 7] = [
        ("constants.half=cells/80", &["depends on itself", "cells → length → half → cells"]),
        ("constants.half=lenght", &["`constants.half`", "Did you mean `length`?"]),
        ("constants.half=1/0", &["`constants.half`", "gives inf"]),
        ("constants.half=2*x", &["cannot depend on `x`"]),
        ("constants.spacing=0.3", &["case.toml:8:", "`mesh.box.cells[0]`", "not a whole number", "`round`"]),
        ("constants.spacing=-1", &["`mesh.box.cells[0]`", "0 or more"]),
        ("time.end=soon", &["`time.end`", "expected a number", "unknown name `soon`"]),
    ];
    for (change, expected) in faults {
        Folder::with_case(TUBE).fails(SOLVER, &format!("run case.toml --set {change}"), 2, expected);
    }
}
