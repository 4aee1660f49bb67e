//! `evm-solver compare`, and the jet mesh.

use crate::harness::*;
use crate::reacting::ignition_box;
use serde_json::Value;
use std::f64::consts::PI;

/// A lean stream that ignites on its way through a duct 1 m high.
pub const STREAM: &str = r#"mesh={box={min=[0,0,0],max=[0.4,1,1],cells=[200,1,1]},periodic=["y","z"]}
initial.velocity=[4000,0,0] initial.mixture_fraction=0.01 boundary.xmax.type=supersonic-outflow
boundary.xmin={type="supersonic-inflow",temperature=1400,pressure=4e4,mixture_fraction=0.01,velocity=[4000,0,0]}
time={scheme="steady",tolerance=1e-5}"#;

/// The `report.json` in `out`.
pub fn report(folder: &Folder, out: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder.path(out).join("report.json")).unwrap()).unwrap()
}

/// The command for that stream, with more `settings`.
fn comparison(settings: &str) -> String {
    let settings = STREAM.split_whitespace().chain(settings.split_whitespace());
    let flags = String::from_iter(settings.map(|setting| format!(" --set {setting}")));
    format!("compare {}{flags} --out both", ignition_box())
}

#[test]
fn a_comparison_runs_both_models_and_reports_what_passes_the_exit() {
    let folder = Folder::new();
    let command = comparison("");
    let printed = folder.succeed(SOLVER, &command).0;
    let report = report(&folder, "both");
    assert_eq!(printed["figures"], report["figures"]);
    for (key, model) in [("run", "evm"), ("reference", "kinetics")] {
        let (summary, figure) = (&report[key]["summary"], |name: &str| number(&report["figures"][name][key]));
        assert_eq!(summary["gas_model"], model);
        let [mass, fuel] = ["mass", "fuel"].map(|name| number(&summary["outflows"]["xmax"][name]));
        close("fuel flux", number(&report[key]["along_x"]["fuel_flux"][30]), fuel, 1e-3);
        close("water flux", figure("outflow_water"), mass * figure("peak_water"), 0.02);
        let by_products = number(&report[key]["along_x"]["product_efficiency"][60]);
        close("efficiency by products", by_products, figure("outflow_water") / (8.936 * fuel), 1e-3);
        // The enthalpies of formation of the JANAF tables, MJ/kg, but for the newer 37.3 kJ/mol of OH.
        let run = Run { folder: folder.path("both").join(model), summary: ().into(), warnings: String::new() };
        let species = [("Y_H2O", -13.423), ("Y_OH", 2.19), ("Y_O", 15.574), ("Y_H", 216.28)];
        let heat: f64 = species.iter().map(|(name, enthalpy)| -run.field(name)[199] * enthalpy).sum();
        close("efficiency", figure("combustion_efficiency"), heat / (0.01 * 119.96), 1e-3);
        assert!(
            report[key]["converged"] == summary["converged"] && report["figures"]["products_formed"][key].is_null()
        );
        close("height", figure("penetration"), 0.5, 1e-9);
        assert!((0.05..0.3).contains(&figure("ignition_position")));
    }
    folder.fails(SOLVER, &command, 2, &["report.html", "--overwrite"]);

    std::fs::rename(folder.path("both/evm"), folder.path("<b>&run")).unwrap();
    let again = folder.succeed(SOLVER, "compare <b>&run both/kinetics --out again").0;
    assert_eq!(again["figures"], report["figures"]);
    let page = std::fs::read_to_string(folder.path("again/report.html")).unwrap();
    assert!(page.contains("&lt;b&gt;&amp;run") && !page.contains("<b>") && !page.contains("://"));
    folder.fails(SOLVER, "compare both both/kinetics", 2, &["does not hold a finished run"]);
    folder.fails(SOLVER, "compare both/kinetics", 2, &["two finished runs"]);
    folder.fails(SOLVER, &format!("compare {}", shipped("cases/shock-tube/sod.toml")), 2, &["ideal gas"]);
}

#[test]
fn a_model_that_fails_is_tried_from_the_field_of_the_other() {
    let (folder, command) = (Folder::new(), comparison("mesh.box.cells=[20,1,1]") + " --overwrite");
    let page = || std::fs::read_to_string(folder.path("both/report.html")).unwrap();
    // A run fails where a folder stands in the place of one of its files.
    let block = |run: &str| {
        let history = folder.path(&format!("both/{run}/history.csv"));
        let _ = std::fs::remove_file(&history);
        std::fs::create_dir_all(history).unwrap();
    };
    block("kinetics");
    folder.succeed(SOLVER, &command);
    assert!(report(&folder, "both")["reference"]["folder"].as_str().unwrap().ends_with("kinetics-from-evm"));
    assert!(page().contains("initial state failed") && page().contains("started from the last field of evm"));

    block("kinetics-from-evm");
    folder.fails(SOLVER, &command, 1, &["no result with kinetics", "report.html"]);
    let found = report(&folder, "both");
    assert!(found["reference"].is_null() && found["figures"]["peak_water"]["run"].is_number());
    assert!(page().contains("kinetics has no result") && page().contains("<img"));

    let unstable = comparison(r#"time={cfl=50,steps=9} initial.pressure="if(x<0.2,4e4,4e3)""#);
    let folder = Folder::new();
    folder.fails(SOLVER, &unstable, 1, &["no result with evm or with kinetics"]);
    assert!(report(&folder, "both")["notes"][0].as_str().unwrap().contains("failed: step 1"));
}

#[test]
fn the_report_has_the_pressure_on_walls_and_says_if_a_run_has_not_converged() {
    let folder = Folder::new();
    let walls = r#"mesh.periodic=["z"] boundary.ymin.type=slip-wall boundary.ymax.type=slip-wall time.steps=2"#;
    folder.succeed(SOLVER, &comparison(&format!("{walls} mesh.box.cells=[60,1,1]")));
    let found = report(&folder, "both");
    for key in ["run", "reference"] {
        let pressures = found[key]["wall_pressure"]["ymin"].as_array().unwrap();
        close("the inflow's pressure", pressures.iter().find_map(Value::as_f64).unwrap(), 4e4, 1e-3);
        assert!(pressures.len() == 61 && found[key]["converged"] == false);
    }
    assert!(std::fs::read_to_string(folder.path("both/report.html")).unwrap().contains("has not converged"));
}

#[test]
fn the_jet_mesh_has_a_round_injector_at_any_resolution() {
    let (folder, case) = (Folder::new(), shipped("cases/jet-in-crossflow/iddes.toml"));
    let mesh = |settings: &str| folder.succeed(SOLVER, &format!("mesh {case} {settings}")).0;
    for resolution in [4, 7, 12] {
        let whole = mesh(&format!("--set mesh.jet.resolution={resolution}"));
        close("hole", 0.06 * 0.032 - number(&whole["areas"]["plate"]), PI * 1e-6, 1e-9);
        close("plenum", number(&whole["areas"]["plenum"]), PI * 6.25e-6, 1e-9);
        close("inflow", number(&whole["areas"]["inflow"]), 0.026 * 0.032, 1e-9);
        at_most("non-orthogonality", number(&whole["quality"]["greatest_non_orthogonality_degrees"]), 50.0);
        let half = mesh(&format!("--set mesh.jet.resolution={resolution} --set mesh.jet.half=true"));
        close("half the volume", 2.0 * number(&half["volume"]), number(&whole["volume"]), 1e-9);
    }
    folder.fails(SOLVER, &format!("mesh {case} --set mesh.jet.wall_spacing=1"), 2, &["mesh.jet.wall_spacing"]);
}
