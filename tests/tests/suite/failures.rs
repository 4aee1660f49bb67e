//! What a run that fails still tells a script.

use crate::harness::*;
use crate::restarts::{CASE, arguments};
use evm_support::hdf5::Reader;
use serde_json::Value;
use std::process::{Output, Stdio};

/// The object that a command has printed, although it has ended with status 1.
#[track_caller]
pub fn report_of(output: &Output) -> Value {
    let messages = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{messages}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(messages.contains(report["failure"].as_str().unwrap()), "{report}: {messages}");
    report
}

#[test]
fn a_failed_run_prints_its_summary_with_the_cause() {
    let (folder, sod) = (Folder::new(), shipped("cases/shock-tube/sod.toml"));
    let report = report_of(&folder.output(SOLVER, &format!("run {sod} --set time.cfl=30 --json")));
    assert!(report["cells"] == 400 && report["failure"].as_str().unwrap().contains("not physical"));
    assert!(report.get("converged").is_none());
    for arguments in ["--set time.cfl=30", "--set time.cfl=0 --json"] {
        assert!(folder.output(SOLVER, &format!("run {sod} {arguments}")).stdout.is_empty());
    }
}

#[cfg(unix)]
#[test]
fn a_steady_run_that_a_signal_stops_has_not_converged() {
    let folder = Folder::with_case(&CASE.replace("statistics =", "# statistics ="));
    let settings = "time.scheme=steady time.steps=100000000 time.tolerance=1e-300 --json";
    let mut command = folder.command(SOLVER, &arguments("out", settings));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !folder.path("out/settings-used.toml").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert!(folder.command("sh", "-c").arg(format!("kill -TERM {}", child.id())).status().unwrap().success());
    let report = report_of(&child.wait_with_output().unwrap());
    assert!(report["stopped"] == "signal" && report["converged"] == false && report["cells"] == 231, "{report}");
}

/// A sink of energy freezes one cell.
#[test]
fn a_failure_names_its_cell_and_saves_the_last_sound_field() {
    let folder = Folder::with_case(
        r#"
mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [10, 10, 1] }, periodic = ["z"] }
gas = { model = "ideal", viscosity = 0 }
initial = { temperature = 300, pressure = 1e5 }
source.energy = "if(hypot(x - 0.65, y - 0.95) < 0.01, -1e10, 0)"
boundary = { xmin.type = "slip-wall", xmax.type = "slip-wall", ymin.type = "slip-wall", ymax.type = "slip-wall" }
output.pictures = false
"#,
    );
    for (name, time) in [("rk3", ",end=1"), ("implicit", ",end=1"), ("steady", "")] {
        let output = folder
            .output(SOLVER, &format!(r#"run case.toml --out {name} --set time={{scheme="{name}"{time}}} --json"#));
        let failure = report_of(&output)["failure"].to_string();
        let expected =
            ["cell 96, at position (0.65, 0.95, 0.5), 0.05 m from boundary `ymax`", "temperature", "pressure"];
        assert!(expected.iter().all(|part| failure.contains(part)), "{failure}");
        let field = Reader::open(&folder.path(name).join("failed.vtkhdf")).unwrap();
        let temperatures = field.array::<f64>("VTKHDF/CellData/temperature").unwrap().0;
        assert!(temperatures.iter().all(|&temperature| temperature > 0.0 && temperature < 1e3), "{name}");
    }
}

/// One cell is heated ever faster.
#[test]
fn a_run_whose_step_collapses_stops() {
    let folder = Folder::with_case(
        r#"
mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [10, 1, 1] }, periodic = ["x", "y", "z"] }
gas = { model = "ideal", viscosity = 0 }
initial = { temperature = 300, pressure = 1e5 }
source.energy = "if(x < 0.1, 1e7 * exp(2000 * t), 0)"
time.end = 1
output.pictures = false
"#,
    );
    let failure = report_of(&folder.output(SOLVER, "run case.toml --json"))["failure"].to_string();
    assert!(failure.contains("the time step has collapsed") && failure.contains("cell 0"), "{failure}");
}
