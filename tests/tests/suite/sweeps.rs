//! `evm-solver sweep`.

use crate::harness::*;
use std::collections::BTreeMap;

/// A ramp in supersonic air, whose pressure is that of an oblique shock.
pub const RAMP: &str = r#"
[constants]
mach = 3
angle = 10
[mesh]
box = { min = [0, 0, 0], max = [1, 1, 1], cells = [30, 30, 1] }
warp = ["x", "y + x * tan(angle * pi / 180)", "z"]
periodic = ["z"]
[gas]
model = "ideal"
viscosity = 0
gas_constant = 1
[initial]
density = 1.4
pressure = 1
velocity = ["mach", 0, 0]
[boundary]
xmin = { type = "supersonic-inflow", density = 1.4, pressure = 1, velocity = ["mach", 0, 0] }
xmax = { type = "supersonic-outflow" }
ymin = { type = "slip-wall" }
ymax = { type = "far-field", density = 1.4, pressure = 1, velocity = ["mach", 0, 0] }
[time]
scheme = "steady"
[output]
pictures = false
probe = [{ name = "wall", position = [0.8, 0.22, 0.5] }]
"#;

pub fn rows(folder: &Folder, out: &str) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(folder.path(out).join("sweep.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

fn column(folder: &Folder, out: &str, name: &str) -> Vec<String> {
    rows(folder, out).iter().map(|row| row[name].clone()).collect()
}

fn numbers(folder: &Folder, out: &str, name: &str) -> Vec<f64> {
    column(folder, out, name).iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn every_combination_has_its_shock_and_starts_from_a_neighbour() {
    let (folder, sweep) =
        (Folder::with_case(RAMP), "sweep case.toml --vary constants.angle=8,10 --vary constants.mach=2.5,3,3.5");
    assert_eq!(folder.succeed(SOLVER, &format!("{sweep} --out warm")).0["converged"], 6);
    for row in rows(&folder, "warm") {
        let [angle, mach, drag, probed] = ["constants.angle", "constants.mach", "force_x_ymin", "pressure_wall"]
            .map(|name| row[name].parse::<f64>().unwrap());
        let exact = crate::exact::turned_pressure(mach, angle);
        close(&row["run"], drag / angle.to_radians().tan(), exact, 0.01);
        // One cell of so coarse a mesh has the ripples behind the shock.
        close("the probe", probed, exact, 0.05);
        assert_eq!(row["converged"], "true");
    }
    let starts = ["", "angle=8_mach=2.5", "angle=8_mach=3", "angle=8_mach=2.5", "angle=8_mach=3", "angle=8_mach=3.5"];
    assert_eq!(column(&folder, "warm", "started_from"), starts);
    folder.fails(SOLVER, &format!("{sweep} --out warm --independent"), 2, &["not independent"]);
    folder.succeed(SOLVER, "plot warm --chart wall-ymin --format svg");
    let chart = std::fs::read_to_string(folder.path("warm/plots/wall-ymin.svg")).unwrap();
    assert!(chart.matches("angle=10_mach=3.5").count() == 1 && !chart.contains("friction"));
    folder.succeed(SOLVER, &format!("{sweep} --out cold --independent"));
    assert!(column(&folder, "cold", "started_from").iter().all(String::is_empty));
    let [warm, cold] = ["warm", "cold"].map(|out| numbers(&folder, out, "force_x_ymin"));
    at_most("the start's effect on the drag", mismatch(&warm, &cold), 1e-5);
}

#[test]
fn the_skin_friction_does_not_depend_on_the_start() {
    let folder = Folder::with_case(RAMP);
    let sweep =
        "sweep case.toml --vary constants.mach=2.5,3 --set gas.viscosity=1e-3 --set boundary.ymin.type=adiabatic-wall";
    let [warm, cold] = [("warm", ""), ("cold", "--independent")].map(|(out, flag)| {
        assert_eq!(folder.succeed(SOLVER, &format!("{sweep} --out {out} {flag}")).0["converged"], 2);
        let mut wall = csv::Reader::from_path(folder.path(out).join("mach=3/wall-ymin.csv")).unwrap();
        Vec::from_iter(wall.deserialize().map(|row: csv::Result<BTreeMap<String, f64>>| row.unwrap()["skin_friction"]))
    });
    assert!(column(&folder, "warm", "started_from")[1] == "mach=2.5" && cold[0] > 1e-4);
    at_most("skin friction", mismatch(&warm, &cold), 1e-3);
}

#[test]
fn a_run_of_the_same_flow_ends_at_once_from_its_neighbour() {
    let folder = Folder::with_case(RAMP);
    folder.succeed(SOLVER, "sweep case.toml --vary output.reference_pressure=0,1 --out s");
    let steps = numbers(&folder, "s", "steps");
    assert!(steps[0] > 15.0 && steps[1] <= 2.0, "{steps:?}");
}

#[test]
fn a_sweep_goes_on_past_failures_and_runs_only_what_is_left() {
    let (folder, sweep) = (Folder::with_case(RAMP), "sweep case.toml --out s --vary constants.mach=");
    folder.fails(SOLVER, &format!("{sweep}2.5,fast,3"), 1, &["1 of 3 runs have failed", "--vary constants.mach=fast"]);
    assert_eq!(column(&folder, "s", "converged"), ["true", "false", "true"]);
    assert!(column(&folder, "s", "message")[1].contains("unknown name `fast`"));
    let written = || folder.path("s/mach=3/final.vtkhdf").metadata().unwrap().modified().unwrap();
    let (before, drag) = (written(), column(&folder, "s", "force_x_ymin"));
    folder.write("case.toml", format!("# A comment changes nothing.\n{RAMP}"));
    folder.succeed(SOLVER, &format!("{sweep}25e-1,3.0,4"));
    assert_eq!((written(), &column(&folder, "s", "force_x_ymin")[1]), (before, &drag[2]));
    assert_eq!(column(&folder, "s", "started_from")[2], "mach=3");
    folder.fails(SOLVER, &format!("{sweep}2.5,3 --set constants.angle=5"), 2, &["other settings", "--overwrite"]);
    assert_eq!((written(), rows(&folder, "s").len()), (before, 3));
    folder.succeed(SOLVER, &format!("{sweep}2.5,3 --set constants.angle=5 --overwrite"));
    assert!(numbers(&folder, "s", "force_x_ymin")[1] < 0.5 * drag[2].parse::<f64>().unwrap());
}

#[test]
fn a_stopped_or_unconverged_run_goes_on_from_its_checkpoint() {
    let (folder, sweep) = (Folder::with_case(RAMP), "sweep case.toml --vary constants.mach=2.5,3 --independent --out");
    folder.succeed(SOLVER, &format!("{sweep} whole"));
    folder.fails(
        SOLVER,
        &format!("{sweep} s --set checkpoint.wall_limit=1e-9"),
        1,
        &["the wall limit has stopped the sweep"],
    );
    assert_eq!(column(&folder, "s", "status"), ["started", "waiting"]);
    let (report, messages) = folder.succeed(SOLVER, &format!("{sweep} s --set time.steps=5"));
    assert!(report["not_converged"] == 2 && messages.contains("going on from step 1,"), "{messages}");
    assert!(folder.succeed(SOLVER, &format!("{sweep} s")).1.contains("going on from step 5,"));
    for name in ["steps", "force_x_ymin", "status"] {
        assert_eq!(column(&folder, "s", name), column(&folder, "whole", name));
    }
}

#[test]
fn a_closed_or_unsteady_flow_keeps_its_own_start() {
    let folder = Folder::with_case(RAMP);
    folder.succeed(SOLVER, "sweep case.toml --vary constants.mach=2,3 --set time={end=0.01} --out s");
    assert_eq!([column(&folder, "s", "status"), column(&folder, "s", "started_from")], [["finished"; 2], [""; 2]]);
    let walls = "xmin={type='slip-wall'},xmax={type='slip-wall'},ymin={type='slip-wall'},ymax={type='slip-wall'}";
    let still = format!("--set boundary={{{walls}}} --set initial={{density='mach',pressure=1}}");
    folder.succeed(SOLVER, &format!("sweep case.toml --vary constants.mach=2,3 {still} --out closed"));
    at_most("mass", mismatch(&numbers(&folder, "closed", "mass"), &[2.0, 3.0]), 1e-9);
}

#[test]
fn a_faulty_sweep_does_no_work_and_replaces_nothing() {
    let folder = Folder::with_case(RAMP);
    folder.fails(SOLVER, "sweep case.toml --vary constants.mahc=2,3 --out s", 2, &["Did you mean `mach`?"]);
    folder.fails(SOLVER, "sweep case.toml --vary time.clf=2,3 --out s", 2, &["--vary time.clf=2", "unknown key"]);
    assert!(!folder.path("s").exists());
    std::fs::create_dir(folder.path("s")).unwrap();
    folder.write("s/sweep.csv", "mine").fails(
        SOLVER,
        "sweep case.toml --vary constants.mach=2 --out s",
        2,
        &["already exists"],
    );
    folder.succeed(SOLVER, "run case.toml --out t/mach=2");
    folder.fails(SOLVER, "sweep case.toml --vary constants.mach=2 --out t", 2, &["earlier run"]);
    folder.write("t/sweep.json", "[").fails(
        SOLVER,
        "sweep case.toml --vary constants.mach=3 --out t",
        2,
        &["sweep.json"],
    );
}
