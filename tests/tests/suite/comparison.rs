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

#[test]
fn a_comparison_runs_both_models_and_reports_what_passes_the_exit() {
    let folder = Folder::new();
    let settings = String::from_iter(STREAM.split_whitespace().map(|setting| format!(" --set {setting}")));
    let command = format!("compare {}{settings} --out both", ignition_box());
    let printed = folder.succeed(SOLVER, &command).0;
    let report: Value = serde_json::from_slice(&std::fs::read(folder.path("both/report.json")).unwrap()).unwrap();
    assert_eq!(printed["figures"], report["figures"]);
    for (key, model) in [("run", "evm"), ("reference", "kinetics")] {
        let (summary, figure) = (&report[key]["summary"], |name: &str| number(&report["figures"][name][key]));
        assert_eq!(summary["gas_model"], model);
        let [mass, fuel] = ["mass", "fuel"].map(|name| number(&summary["outflows"]["xmax"][name]));
        close("fuel flux", number(&report[key]["along_x"]["fuel_flux"][30]), fuel, 1e-3);
        close("water flux", figure("outflow_water"), mass * figure("peak_water"), 0.02);
        close("efficiency", figure("combustion_efficiency"), figure("outflow_water") / (8.936 * fuel), 1e-3);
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
