//! Runs on several MPI ranks of this host. `MPIEXEC` may name the launcher.

use crate::harness::*;
use crate::incompressible_runs::{DUCT, METHODS};
use crate::mesh_writers::{Cube, Filling};
use crate::refinement::AT_WALL;
use crate::restarts::{CASE, COMBUSTOR, COMBUSTOR_METHODS, MIXTURE, SCALARS, STALLING, arguments, assert_same};
use serde_json::Value;
use std::process::{Command, Stdio};
use std::time::Duration;

/// Four blocks of lines, or thirteen compact ones.
const LARGER: &str = "mesh.box.cells=[42,21,14] time.steps=6 output.snapshot_interval=1e-7 statistics.start=0";

fn command(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    let mut command = folder.command(&std::env::var("MPIEXEC").unwrap_or("mpiexec".to_owned()), &format!("-n {ranks}"));
    command.arg(SOLVER).args(folder.command(SOLVER, arguments).get_args());
    command
}

/// The summary and the messages.
fn succeed(folder: &Folder, ranks: usize, arguments: &str) -> (Value, String) {
    let output = command(folder, ranks, &format!("{arguments} --json")).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{arguments}: {messages}");
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(summary["ranks"], ranks);
    (summary, messages)
}

/// Returns the summary on three ranks.
fn assert_independent_of_ranks(folder: &Folder, settings: &str) -> Value {
    let [_, _, summary] = [(1, "one"), (2, "two"), (3, "three")]
        .map(|(ranks, out)| succeed(folder, ranks, &arguments(out, &format!("{settings} --overwrite"))).0);
    ["two", "three"].into_iter().for_each(|out| assert_same(folder, ["one", out], settings));
    summary
}

#[test]
fn every_bit_is_the_same_on_one_two_and_three_ranks_with_each_gas_and_scheme() {
    each_gas_and_scheme("");
}

#[test]
fn so_it_is_with_passive_scalars() {
    each_gas_and_scheme(SCALARS);
}

fn each_gas_and_scheme(scalars: &str) {
    let folder = Folder::new();
    folder.write("small.toml", SMALL);
    for gas in ["", MIXTURE, &format!("{MIXTURE} gas.model=kinetics")] {
        for scheme in ["rk3", "implicit", "steady"] {
            let is_kept = |part: &&str| scheme != "steady" || !part.starts_with("statistics");
            folder.write("case.toml", Vec::from_iter(CASE.lines().filter(is_kept)).join("\n"));
            let larger = Vec::from_iter(LARGER.split(' ').filter(is_kept)).join(" ");
            assert_independent_of_ranks(&folder, &format!("{larger} {gas} {scalars} time.scheme={scheme}"));
        }
    }
}

#[test]
fn so_it_is_with_each_closure_and_wall_model() {
    let folder = Folder::with_case(CASE);
    folder.write("small.toml", SMALL);
    for method in crate::closures::METHODS {
        let settings = format!("{LARGER} {MIXTURE} {SCALARS} output.mixing=true {method}");
        assert_independent_of_ranks(&folder, &settings);
        for (ranks, leg) in [(3, "time.steps=3 --overwrite"), (2, "--restart")] {
            succeed(&folder, ranks, &arguments("two", &format!("{settings} {leg}")));
        }
        assert_same(&folder, ["one", "two"], method);
    }
}

#[test]
fn so_it_is_in_an_incompressible_fluid() {
    let folder = Folder::with_case(DUCT);
    for method in METHODS {
        let settings = format!("{method} incompressible.pressure_solver=multigrid");
        assert_independent_of_ranks(&folder, &settings);
        for (ranks, leg) in [(3, "time.steps=3 --overwrite"), (2, "--restart")] {
            succeed(&folder, ranks, &arguments("two", &format!("{settings} {leg}")));
        }
        assert_same(&folder, ["one", "two"], method);
    }
}

#[test]
fn so_it_is_in_a_combustor() {
    let folder = Folder::with_case(CASE);
    folder.write("small.toml", SMALL).write("inflow.csv", "y,temperature\n0,1000\n0.005,1500\n");
    let profile = r#"boundary.xmin={type="supersonic-inflow",pressure=4e4,velocity=[1500,0,0],profile="inflow.csv"}"#;
    for method in COMBUSTOR_METHODS.into_iter().chain([profile]) {
        assert_independent_of_ranks(&folder, &format!("{LARGER} {MIXTURE} {COMBUSTOR} {method}"));
    }
}

#[test]
fn so_it_is_with_wide_stencils_fallbacks_forcing_and_idle_ranks() {
    let folder = Folder::with_case(
        r#"
        mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [21, 18, 15] }, periodic = ["x", "y", "z"] }
        gas = { model = "ideal", gas_constant = 1, viscosity = 1e-3 }
        initial = { density = 1, pressure = 0.01, velocity = ["3 * tanh(50 * sin(2*pi*(x+y)))", "sin(2*pi*z)", 0] }
        source = { bulk_velocity = [0.1, 0, 0] }
        time = { steps = 10 }
        output = { pictures = true, snapshot_interval = 1, line = [{ name = "l", from = [0, 0, 0], to = [1, 1, 1] }] }
        "#,
    );
    assert!(number(&assert_independent_of_ranks(&folder, "numerics.flux=kec6 --threads=2")["fallback_cells"]) > 0.0);
    assert_independent_of_ranks(&folder, "time.scheme=implicit time.relaxation=point time.cfl=2");
    assert_independent_of_ranks(&folder, "mesh.box.cells=[8,4,2]");
    folder.write("cube.su2", Cube::new(9, Filling::Mixed, 0.2).su2());
    succeed(&folder, 1, &arguments("start", ""));
    assert_independent_of_ranks(&folder, r#"mesh={file="cube.su2",periodic=["x","y","z"]} initial={from="start"}"#);
}

#[test]
fn so_it_is_on_a_refined_mesh() {
    let folder = Folder::with_case(CASE);
    folder.write("small.toml", SMALL);
    for method in [
        "numerics.flux=kec6",
        "numerics.interfaces=ghosts",
        "time.scheme=implicit",
        "turbulence={model=\"dynamic-smagorinsky\",wall_model=\"log-law\"}",
    ] {
        assert_independent_of_ranks(&folder, &format!("{LARGER} {AT_WALL} {MIXTURE} {SCALARS} {method}"));
    }
}

#[test]
fn so_it_is_with_newton_krylov_steps() {
    assert!(number(&assert_independent_of_ranks(&Folder::with_case(STALLING), "")["krylov_steps"]) > 10.0);
}

#[test]
fn a_run_goes_on_with_another_number_of_ranks() {
    let folder = Folder::with_case(CASE);
    folder.write("small.toml", SMALL.replace("max = 0.5", "max = 0.06"));
    for scheme in ["rk3", "implicit"] {
        let settings = format!("{LARGER} {MIXTURE} {SCALARS} time.scheme={scheme}");
        let (summary, messages) = succeed(&folder, 3, &arguments("whole", &format!("{settings} --overwrite")));
        assert!(number(&summary["table_misses"]) > 0.0 && messages.contains("extended the table"), "{messages}");
        for (ranks, leg) in [(2, "time.steps=2 --overwrite"), (3, "time.steps=4 --restart"), (1, "--restart")] {
            succeed(&folder, ranks, &arguments("broken", &format!("{settings} {leg}")));
        }
        assert_same(&folder, ["whole", "broken"], scheme);
    }
}

/// Each rank sums its own cells of a group, so these agree only to round-off.
#[test]
fn homogeneous_statistics_agree_and_survive_a_restart() {
    let (folder, settings) = (Folder::with_case(CASE), format!(r#"{LARGER} statistics.homogeneous=["x","z"]"#));
    let whole = folder.run("case.toml", &settings);
    succeed(&folder, 3, &arguments("broken", &format!("{settings} time.steps=4")));
    let (summary, warnings) = succeed(&folder, 2, &arguments("broken", &format!("{settings} --restart")));
    let broken = Run { folder: folder.path("broken"), summary, warnings };
    for name in ["mean_u", "favre_T"] {
        let sheets = [&whole, &broken].map(|run| [run.column("statistics.csv", name), run.field(name)].concat());
        at_most(name, greatest(sheets[0].iter().zip(&sheets[1]).map(|(a, b)| a / b - 1.0)), 1e-12);
    }
}

#[test]
fn the_table_is_built_once() {
    let folder = Folder::with_case(CASE);
    let mut command = command(folder.write("small.toml", SMALL), 3, &arguments("out", &format!("{LARGER} {MIXTURE}")));
    let output = command.env("EVM_CACHE_DIR", folder.path("cache")).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && messages.matches("building the table").count() == 1, "{messages}");
    assert_eq!(std::fs::read_dir(folder.path("cache")).unwrap().count(), 1);
}

#[test]
fn a_failure_anywhere_ends_all_ranks_with_the_message_of_a_serial_run() {
    let folder = Folder::with_case(CASE);
    folder.write("file", "");
    for (out, settings, status) in [
        ("out", r#"initial.temperature="if(x>0.019,-1,1400)""#, 2),
        ("out", r#"initial.temperature="if(x<0.001,-1,1400)""#, 2),
        ("out", r#"boundary.ymin.temperature="if(x>0.019,1000-1e12*t,1000)""#, 1),
        ("out", r#"source.energy="-1e16*(x>0.019)""#, 1),
        ("out", r#"source.energy="-1e16*(x<0.001)""#, 1),
        ("out", "initial={from=\"nowhere\"}", 2),
        ("out", "mesh={file=\"nowhere.su2\"}", 2),
        ("out", MIXTURE, 2),
        ("file/out", "", 2),
    ] {
        let [serial, parallel] = [1, 3].map(|ranks| {
            command(&folder, ranks, &arguments(out, &format!("{LARGER} {settings} --overwrite"))).output().unwrap()
        });
        let messages = [&serial, &parallel].map(|output| String::from_utf8_lossy(&output.stderr));
        assert_eq!([serial.status.code(), parallel.status.code()], [Some(status); 2], "{settings}: {}", messages[1]);
        assert_eq!(messages[0], messages[1]);
        assert_eq!(messages[1].matches("error:").count(), 1);
    }
}

#[test]
fn the_wall_limit_and_a_signal_to_one_rank_stop_all() {
    let folder = Folder::with_case(CASE);
    let (summary, _) = succeed(&folder, 2, &arguments("out", &format!("{LARGER} checkpoint.wall_limit=1e-9")));
    assert_eq!(summary["stopped"], "wall_limit");
    let mut launcher = folder.command(&std::env::var("MPIEXEC").unwrap_or("mpiexec".to_owned()), "-n 2 sh -c");
    launcher.args(["echo $$ > pid; exec \"$@\"", "sh", SOLVER]);
    let endless = arguments("out", &format!("{LARGER} time.steps=10000000 output.snapshot_interval=1 --restart"));
    let child = launcher.args(endless.split(' ')).stderr(Stdio::piped()).spawn().unwrap();
    // The run removes this once it has begun to hold signals.
    while folder.path("out/stopped.vtkhdf").exists() {
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(folder.command("sh", "-c").arg("kill $(cat pid)").status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("a signal has stopped the run"));
    assert!(output.status.code() == Some(1) && folder.path("out/stopped.vtkhdf").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn each_rank_needs_less_memory_when_there_are_more() {
    let folder = Folder::with_case(CASE);
    let check = "check case.toml --set mesh.box.cells=[200,25,50] --set time.scheme=implicit --set time.steps=1";
    let memory = [1, 2, 3].map(|ranks| number(&succeed(&folder, ranks, check).0["estimated_memory_bytes"]));
    at_most("memory of two ranks over that of one", memory[1] / memory[0], 0.65);
    at_most("memory of three ranks over that of one", memory[2] / memory[0], 0.52);
}

#[test]
fn an_animation_is_the_same_on_any_ranks_and_after_a_restart_on_others() {
    let folder = Folder::with_case(CASE);
    let settings = format!("{LARGER} {}", crate::pictures::ANIMATED);
    assert_independent_of_ranks(&folder, &settings);
    for (ranks, leg) in [(3, "time.steps=4 --overwrite"), (2, "--restart")] {
        succeed(&folder, ranks, &arguments("two", &format!("{settings} {leg}")));
    }
    assert_same(&folder, ["one", "two"], "an animation");
    assert!(folder.path("two/animation-z1.gif").exists());
}

#[test]
fn a_sweep_has_the_same_rows_on_two_ranks_and_goes_on_there() {
    let folder = Folder::with_case(crate::sweeps::RAMP);
    for (ranks, values, status) in [(1, "2.5,fast,3", 1), (2, "2.5", 0), (2, "2.5,fast,3", 1)] {
        let sweep =
            format!("sweep case.toml --set mesh.box.cells=[96,96,1] --vary constants.mach={values} --out on-{ranks}");
        assert_eq!(command(&folder, ranks, &sweep).output().unwrap().status.code(), Some(status));
    }
    let [mut one, mut two] = ["on-1", "on-2"].map(|out| crate::sweeps::rows(&folder, out));
    one.iter_mut().chain(&mut two).for_each(|row| drop(row.remove("wall_seconds")));
    assert!(one == two && two[2]["started_from"] == "mach=2.5");
}
