//! Faults in the input, and runs that fail.

use crate::harness::*;

fn sod() -> String {
    std::fs::read_to_string(shipped("cases/shock-tube/sod.toml")).unwrap()
}

#[test]
fn a_faulty_case_gets_its_line_its_key_and_a_way_out_before_any_work() {
    let faults: [(&str, &str, &[&str]); 11] = [
        ("gamma", "gama", &["unknown key `gas.gama`", "Did you mean `gamma`?"]),
        ("\"roe\"", "\"row\"", &["`numerics.flux`", "Did you mean `roe`?"]),
        ("xmax =", "Xmax =", &["boundary `Xmax` is not in the mesh", "Did you mean `xmax`?"]),
        ("xmax =", "ymax =", &["`ymax` is periodic"]),
        (
            "xmin = { type = \"slip-wall\"",
            "xmin = { type = \"slip-wall\", pressure = 1",
            &["`boundary.xmin.pressure` does not apply"],
        ),
        (
            "xmin = { type = \"slip-wall\"",
            "xmin = { type = \"isothermal-wall\"",
            &["`boundary.xmin.temperature` is missing"],
        ),
        ("1.0, 0.125)", "1.0, 0.125", &["`initial.density`", "`)`"]),
        ("gamma = 1.4", "gamma = 1", &["`gas.gamma` must"]),
        ("[400, 1, 1]", "[400, 0, 1]", &["`mesh.box.cells` must"]),
        ("[400, 1, 1]", "[400000, 400000, 400000]", &["GB"]),
        ("end = 6.32e-4", "end = \"soon\"", &["`time.end`", "a number"]),
    ];
    for (right, wrong, expected) in faults {
        let line = sod().lines().position(|line| line.contains(right)).unwrap() + 1;
        let folder = Folder::with_case(&sod().replacen(right, wrong, 1));
        folder.fails(SOLVER, "run case.toml --out out", 2, &[expected, &[&format!("case.toml:{line}:")]].concat());
        assert!(!folder.path("out").exists());
    }
    Folder::with_case(&sod()).fails(
        SOLVER,
        "run case.toml --set initial.pressure=x-0.5",
        2,
        &["the pressure is -0.49", "at (0.00125"],
    );
}

#[test]
fn a_faulty_specification_is_treated_alike() {
    let faults: [(&str, &str, &[&str]); 5] = [
        ("burke2012", "burke2021", &["spec.toml:3:", "Did you mean `burke2012`?"]),
        ("H2:1", "H3:1", &["spec.toml:5:", "species `H3`"]),
        ("N2:0.79", "N2:-0.79", &["spec.toml:6:", "0 or more"]),
        ("min = 6e5", "min = 6e6", &["spec.toml:8:", "`axes.energy` must"]),
        (
            "[axes]",
            "[manifold]\nproducts = [\"CO2\"]\n[axes]",
            &["spec.toml:8:", "no reaction forms the product `CO2`"],
        ),
    ];
    for (right, wrong, expected) in faults {
        Folder::new().write("spec.toml", SMALL.replace(right, wrong)).fails(
            TABLEGEN,
            "build spec.toml --out t.h5",
            2,
            expected,
        );
    }
}

#[test]
fn a_run_that_goes_unphysical_names_the_place_and_leaves_its_field() {
    let folder = Folder::with_case(&sod());
    folder.fails(
        SOLVER,
        "run case.toml --out out --set time.cfl=30",
        1,
        &["step 1,", "in cell ", "position (0.4", "density", "failed.vtkhdf"],
    );
    assert!(folder.path("out/failed.vtkhdf").exists() && !folder.path("out/final.vtkhdf").exists());
    assert!(std::fs::read_to_string(folder.path("out/summary.json")).unwrap().contains("not physical"));
}

#[test]
fn earlier_results_are_never_replaced_unasked() {
    let (folder, run) = (Folder::with_case(&sod()), "run case.toml --set time.steps=2");
    assert_ne!(folder.succeed(SOLVER, run).0["folder"], folder.succeed(SOLVER, run).0["folder"]);
    folder.write("results/case/notes.txt", "mine").fails(
        SOLVER,
        &format!("{run} --out results/case"),
        2,
        &["earlier run", "--overwrite"],
    );
    folder.fails(SOLVER, &format!("{run} --out results/case --overwrite --set gas.gamma=0"), 2, &["gamma"]);
    assert!(folder.path("results/case/final.vtkhdf").exists());
    folder.succeed(SOLVER, &format!("{run} --out results/case --overwrite"));
    assert!(folder.path("results/case/notes.txt").exists());
}

#[test]
fn every_example_is_written_and_its_cases_take_a_step() {
    for name in Folder::new().succeed(SOLVER, "example").0["examples"].as_array().unwrap() {
        let folder = Folder::new();
        let files = folder.succeed(SOLVER, &format!("example {}", name.as_str().unwrap())).0["files"].clone();
        for file in files.as_array().unwrap().iter().map(|file| file.as_str().unwrap()) {
            let text = std::fs::read_to_string(folder.path(file)).unwrap();
            if file.ends_with(".toml") && text.contains("[time]") {
                // Kinetics needs no table.
                let model = if text.contains("chemistry =") { "gas.model=kinetics" } else { "" };
                assert_eq!(folder.run(file, &format!("time.steps=1 {model}")).summary["steps"], 1);
            }
        }
    }
    Folder::new().write("sod.toml", "mine").fails(SOLVER, "example shock-tube", 2, &["`sod.toml` already exists"]);
}
