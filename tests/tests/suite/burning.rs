//! Efficiency, ignition and the state of the flame, mostly for one reaction whose course has a closed form.

use crate::comparison::{STREAM, report};
use crate::harness::*;
use crate::reacting::ignition_box;
use serde_json::Value;

/// kJ/mol at 298.15 K, from the JANAF tables.
const ACETYLENE: f64 = 226.73;
const MONOXIDE: f64 = -110.53;
const DIOXIDE: f64 = -393.52;
const WATER: f64 = -241.83;
/// The share of acetylene's heat that C₂H₂ + O₂ → 2 CO + H₂ releases.
const PARTIAL: f64 = (ACETYLENE - 2.0 * MONOXIDE) / (ACETYLENE - 2.0 * DIOXIDE - WATER);
/// k [O₂] in the lean gas, 1/s; until ignition, the oxygen is on average 0.6% below its first value.
const RATE: f64 = 2e4 * 0.994 * 0.23 * 0.996 / 0.031_998;

/// Acetylene in air at 1 kg/m³, with that reaction at any temperature: in a duct, or in a closed box.
fn acetylene() -> Folder {
    let species = |name: &str, atoms: &str, enthalpy: f64| {
        let constant = 1e3 * enthalpy / 8.314_462_618 - 3.5 * 298.15;
        format!(
            "- {{name: {name}, composition: {{{atoms}}}, thermo: {{model: NASA7, temperature-ranges: [200, 6000], \
             data: [[3.5, 0, 0, 0, 0, {constant}, 0]]}}}}\n"
        )
    };
    let all = [
        species("C2H2", "C: 2, H: 2", ACETYLENE),
        species("O2", "O: 2", 0.0),
        species("CO", "C: 1, O: 1", MONOXIDE),
        species("H2", "H: 2", 0.0),
        species("N2", "N: 2", 0.0),
    ];
    let mechanism = format!(
        "units: {{length: m, quantity: mol}}\n\
         phases:\n- {{name: gas, thermo: ideal-gas, elements: [C, H, O, N], species: all, kinetics: gas}}\n\
         species:\n{}\
         reactions:\n- {{equation: C2H2 + O2 => 2 CO + H2, rate-constant: {{A: 2.0e+4, b: 0, Ea: 0}}}}\n",
        all.concat()
    );
    let folder = Folder::with_case(
        r#"
        constants = { z0 = 0.004 }
        mesh = { box = { min = [0, 0, 0], max = [0.5, 1, 1], cells = [200, 1, 1] }, periodic = ["y", "z"] }
        gas = { model = "kinetics", chemistry = "streams.toml", viscosity = 0 }
        initial = { density = 1, temperature = 500, velocity = [6000, 0, 0], mixture_fraction = "z0" }
        time = { end = 2e-4 }
        output = { history_every = 1 }
        [boundary]
        xmin = { type = "supersonic-inflow", density = 1, temperature = 500, velocity = [6000, 0, 0], mixture_fraction = "z0" }
        xmax = { type = "supersonic-outflow" }
        "#,
    );
    let streams = r#"
        mechanism = { file = "one-step.yaml" }
        streams = { fuel = { mass_fractions = "C2H2:1" }, oxidizer = { mass_fractions = "O2:0.23, N2:0.77" } }
        "#;
    folder.write("one-step.yaml", mechanism).write("streams.toml", streams);
    folder
}

/// The report of a run against itself.
fn alone(folder: &Folder, run: &Run) -> Value {
    let name = run.folder.file_name().unwrap().to_string_lossy();
    folder.succeed(SOLVER, &format!("compare {name} {name} --out {name} --overwrite"));
    report(folder, &name)
}

fn figure(report: &Value, name: &str) -> f64 {
    number(&report["figures"][name]["run"])
}

#[test]
fn efficiency_goes_by_the_heat_released() {
    let folder = acetylene();
    let lean = alone(&folder, &folder.run("case.toml", ""));
    assert!(lean["run"]["efficiency_definition"] == "heat" && lean["run"]["converged"].is_null());
    close("lean efficiency", figure(&lean, "combustion_efficiency"), PARTIAL, 1e-3);
    // Half of the products come before a fifth of the heat.
    close("ignition", figure(&lean, "ignition_position"), 6000.0 * 2.0_f64.ln() / RATE, 0.01);
    // Complete burning takes 2.5 times the oxygen.
    let rich = alone(&folder, &folder.run("case.toml", "constants.z0=0.6"));
    close("rich efficiency", figure(&rich, "combustion_efficiency"), 2.5 * PARTIAL, 1e-3);
}

#[test]
fn time_averages_have_an_efficiency_by_heat_too() {
    let folder = acetylene();
    // The gas burns at the exit as it would in a box, until the inflow's gas arrives.
    let mean = alone(&folder, &folder.run("case.toml", "time={end=2e-5,step=1e-7} statistics={start=0,every=1}"));
    assert!(mean["run"]["efficiency_definition"] == "heat_of_mean_products" && mean["notes"][0].is_string());
    let burnt = 1.0 - (1.0 - (-RATE * 2e-5).exp()) / (RATE * 2e-5);
    close("mean efficiency", figure(&mean, "combustion_efficiency"), burnt * PARTIAL, 0.02);
}

#[test]
fn a_periodic_box_has_products_and_an_ignition_time_but_no_stations() {
    let folder = acetylene();
    let closed = r#"mesh.box.cells=[4,1,1] time.step=5e-7 mesh.periodic=["x","y","z"] boundary={}"#;
    let run = folder.run("case.toml", closed);
    assert!(run.summary["flame"] == "burning" && !run.warnings.contains("flame"), "{}", run.warnings);
    let found = alone(&folder, &run);
    close("products", figure(&found, "products_formed"), 0.5 * 0.004 * 2.0 * 28.010 / 26.038, 1e-4);
    close("ignition", figure(&found, "ignition_time"), -0.8_f64.ln() / RATE, 0.02);
    forget_new_keys(&run);
    for found in [found, alone(&folder, &run)] {
        for name in ["outflow_products", "combustion_efficiency", "penetration", "ignition_position"] {
            assert!(found["figures"][name]["run"].is_null(), "{name}");
        }
    }
}

/// Leaves the summary as the first release wrote it.
fn forget_new_keys(run: &Run) {
    let mut summary = run.summary.as_object().unwrap().clone();
    summary.retain(|key, _| !["heats", "open_along_x", "converged", "flame"].contains(&&**key));
    std::fs::write(run.folder.join("summary.json"), Value::from(summary).to_string()).unwrap();
}

#[test]
fn if_one_summary_has_no_heats_both_runs_go_by_products() {
    let folder = acetylene();
    let [old, _] = [0, 1].map(|_| folder.run("case.toml", r#"time={scheme="steady",tolerance=1e-5}"#));
    forget_new_keys(&old);
    folder.succeed(SOLVER, "compare run-0 run-1 --out both");
    let found = report(&folder, "both");
    for key in ["run", "reference"] {
        assert!(found[key]["efficiency_definition"] == "products" && found[key]["converged"] == true);
        close("efficiency", number(&found["figures"]["combustion_efficiency"][key]), 1.0, 1e-3);
    }
    assert!(found["notes"][0].as_str().unwrap().contains("by the products formed"));
}

/// Cantera's reactor at constant volume has released a fifth of the fuel's heat, beyond that of the radicals, at 35.8 µs.
#[test]
fn the_radicals_of_a_stream_are_no_ignition() {
    let folder = Folder::new();
    let oxidizer = "O2:0.21, H2O:0.25, N2:0.5384, OH:0.0015, O:0.0001";
    folder.write("heater.toml", SMALL.replace("O2:0.21, N2:0.79", oxidizer));
    let heater = format!("gas={{model=\"kinetics\",chemistry={:?},viscosity=0}}", folder.path("heater.toml"));
    let stream = STREAM.replace("1400", "1000").replace("4e4", "1e5").replace("0.01", "0.008").replace("4000", "8000");
    let run = |more: &str| {
        let initial = "initial.temperature=1000 initial.pressure=1e5";
        folder.run(&ignition_box(), &format!("{stream} {heater} {initial} {more}"))
    };
    close("ignition", figure(&alone(&folder, &run("")), "ignition_position"), 8000.0 * 35.84e-6, 0.02);
    let short = alone(&folder, &run("mesh.box.max=[0.05,1,1]"));
    assert!(short["figures"]["ignition_position"]["run"].is_null() && short["run"]["summary"]["flame"] == "unlit");
}

#[test]
fn a_run_says_when_its_flame_goes_out_or_never_lights() {
    let cold = format!("{} initial.temperature=500 mesh.box.cells=[20,1,1]", STREAM.replace("1400", "500"));
    let lit = format!("{cold} initial.evolution=1 initial.temperature=1500");
    let row =
        "mesh.box={min=[0,0,0],max=[1,1,1],cells=[10,1,1]} initial.temperature=400 gas.viscosity=0 time={steps=3}";
    let cases = [
        (String::new(), Some("burning"), None),
        ("initial.temperature=3800 time.end=1e-5".to_owned(), Some("burning"), None),
        (STREAM.to_owned(), Some("burning"), None),
        (cold.clone(), Some("unlit"), Some("has not lit")),
        (format!("{cold} gas.frozen=true"), None, None),
        (lit.clone(), Some("out"), Some("has gone out")),
        (format!(r#"{row} initial.evolution="x<0.2""#), Some("out"), Some("has gone out")),
        (format!(r#"{row} initial.mixture_fraction="x<0.5""#), Some("unlit"), None),
    ];
    for model in ["evm", "kinetics"] {
        for (settings, state, warning) in &cases {
            let run = Folder::new().run(&ignition_box(), &format!("{settings} gas.model={model}"));
            assert_eq!(run.summary["flame"].as_str(), *state, "{model} {settings}");
            assert_eq!(run.warnings.contains(warning.unwrap_or("flame")), warning.is_some(), "{}", run.warnings);
        }
    }
    let folder = Folder::new();
    let flags = String::from_iter(lit.split_whitespace().map(|setting| format!(" --set {setting}")));
    let leg = |more: &str| folder.succeed(SOLVER, &format!("run {}{flags} --out out {more}", ignition_box())).0;
    let first = leg("--set time.steps=1");
    assert!(first["flame"] == "burning" && first["converged"] == false);
    // The last leg takes no step, and knows of the flame only from the checkpoint.
    for last in [leg("--restart"), leg("--restart")] {
        assert!(last["flame"] == "out" && last["converged"] == true);
    }
}
