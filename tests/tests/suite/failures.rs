//! What a run that fails still tells a script.

use crate::harness::*;
use crate::restarts::{CASE, arguments};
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
