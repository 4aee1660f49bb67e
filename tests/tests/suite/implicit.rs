//! Implicit steps and steady runs.

use crate::comparison::STREAM;
use crate::convergence::{WAVE, has_order};
use crate::exact::{laminar_plate, root};
use crate::harness::*;
use crate::reacting::{ignition_box, time_to};

#[test]
fn implicit_steps_are_of_second_order() {
    let folder = Folder::with_case(WAVE);
    let settings = r#"numerics.flux=kec4 numerics.dissipation=none gas.viscosity=0.01 source.energy="sin(2*pi*x)*cos(9*t)" time={end=0.4}"#;
    let exact = folder.run("case.toml", &format!("{settings} time.step=2e-4")).field("pressure");
    for relaxation in ["line", "point"] {
        let errors = [4e-3, 2e-3].map(|step| {
            let run = folder.run(
                "case.toml",
                &format!("{settings} time.scheme=implicit time.relaxation={relaxation} time.step={step}"),
            );
            greatest(run.field("pressure").iter().zip(&exact).map(|(a, b)| a - b))
        });
        has_order(relaxation, errors, 1.9);
    }
}

#[test]
fn the_box_keeps_its_delay_at_cfl_20() {
    let folder = Folder::new();
    let reactor = folder.tablegen(&format!(
        "reactor {} --set manifold.chi=0 --z 0.0284 --temperature 1400 --pressure 4e4",
        hydrogen_air()
    ));
    let run = folder.run(&ignition_box(), "time.scheme=implicit time.cfl=20 time.end=3e-3");
    // Such steps overstate the growth of radicals, with kinetics too.
    let kinetics = folder.run(&ignition_box(), "time.scheme=implicit time.cfl=20 time.end=1e-4 gas.model=kinetics");
    let [delay, of_kinetics] = [&run, &kinetics].map(|run| time_to(run, 0.5 * number(&reactor["c_equilibrium"])));
    close("delay", delay, of_kinetics, 0.015);
    close("delay", delay, number(&reactor["t_half"]), 0.065);
    at_most("final temperature", run.field("temperature")[0] - number(&reactor["equilibrium_temperature"]), 3.0);
}

#[test]
fn a_step_that_fails_is_taken_again_and_reported() {
    let folder = Folder::new();
    let run = folder.run(&shipped("cases/shock-tube/sod.toml"), "time.scheme=implicit time.cfl=50");
    assert!(number(&run.summary["retried_steps"]) > 0.0 && run.warnings.contains("taken again"), "{}", run.warnings);
    assert_eq!(run.summary["time"], 6.32e-4);
    at_most("drift of mass", run.drift("mass"), 1e-12);
}

#[test]
fn a_laminar_supersonic_plate_matches_the_similarity_solution() {
    let folder = Folder::new();
    let run = folder.run(&shipped("cases/flat-plate/laminar.toml"), "");
    assert!(number(&run.summary["steps"]) < 200.0 && number(&run.summary["residual"]) <= 1e-6);
    let ([friction, heating], [xs, frictions, heats]) =
        (laminar_plate(2.5), ["x", "skin_friction", "heat_flux"].map(|name| run.column("wall-plate.csv", name)));
    let (downstream, flow) = (|| (0..xs.len()).filter(|&i| xs[i] > 0.05), 0.042536 * 867.97);
    let root_reynolds = |i: usize| (flow * xs[i] / 1.846e-5).sqrt();
    at_most("skin friction", greatest(downstream().map(|i| frictions[i] * root_reynolds(i) / friction - 1.0)), 0.02);
    at_most(
        "heat flux",
        greatest(downstream().map(|i| heats[i] * root_reynolds(i) / (flow * 1004.5 * 300.0 * heating) - 1.0)),
        0.02,
    );
}

/// The value of a wall's column at `x`.
fn at(run: &Run, name: &str, x: f64) -> f64 {
    let (xs, values) = (run.column("wall-plate.csv", "x"), run.column("wall-plate.csv", name));
    let after = xs.partition_point(|&other| other < x);
    values[after - 1] + (values[after] - values[after - 1]) * (x - xs[after - 1]) / (xs[after] - xs[after - 1])
}

/// The reference is CFL3D's on its finest mesh, from NASA's Turbulence Modeling Resource.
#[test]
fn the_turbulent_plate_converges_to_its_skin_friction() {
    let folder = Folder::new();
    let run = folder.run(&shipped("cases/flat-plate/turbulent.toml"), "time.steps=1000");
    at_most("residual", number(&run.summary["residual"]), 1e-8);
    close("skin friction", at(&run, "skin_friction", 0.97), 0.002706, 0.015);
    at_most("y+", at(&run, "y_plus", 0.97), 0.25);
    let distances = run.field("wall_distance");
    at_most(
        "wall distance",
        greatest(run.centres().iter().zip(distances).map(|([x, y, _], found)| found / y.hypot(x.min(0.0)) - 1.0)),
        1e-6,
    );
}

/// In the log layer the model's exact solution is ν̃ = κ u_τ y; explicit steps reach the same state.
#[test]
fn couette_flow_has_the_exact_eddy_viscosity_of_the_model() {
    let couette = r#"
gas = { model = "ideal", gas_constant = 1, viscosity = 1e-5 }
initial = { temperature = 30, density = 1, velocity = ["y", 0, 0], viscosity_ratio = 100 }
boundary.ymin = { type = "isothermal-wall", temperature = 30 }
boundary.ymax = { type = "isothermal-wall", temperature = 30, velocity = [1, 0, 0] }
turbulence.model = "spalart-allmaras"
time = { scheme = "steady", tolerance = 1e-5 }
mesh.periodic = ["x", "z"]
mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [1, 160, 1], grading.y = { fine = [[0, 0], [1, 1]], size = 2e-4 } }
"#;
    let folder = Folder::with_case(couette);
    let run = folder.run("case.toml", "");
    let friction = run.column("wall-ymin.csv", "shear_x")[0].sqrt();
    let near = run.centres().into_iter().zip(run.field("nu_tilde")).take_while(|([_, y, _], _)| *y < 0.01);
    at_most("ν̃ against κ u_τ y", greatest(near.map(|([_, y, _], eddy)| eddy / (0.41 * friction * y) - 1.0)), 0.03);
    let from = format!(r#"initial={{from="{}"}} time={{steps=2000}}"#, run.folder.display());
    close(
        "ν̃ after explicit steps",
        folder.run("case.toml", &from).field("nu_tilde")[20],
        run.field("nu_tilde")[20],
        1e-3,
    );
}

#[test]
fn a_steady_stream_ignites_after_its_delay() {
    let folder = Folder::new();
    let reactor = folder.tablegen(&format!(
        "reactor {} --set manifold.chi=0 --z 0.01 --temperature 1400 --pressure 4e4",
        hydrogen_air()
    ));
    for model in ["evm", "kinetics"] {
        let run = folder.run(&ignition_box(), &format!("{STREAM} gas.model={model}"));
        at_most("residual", number(&run.summary["residual"]), 1e-5);
        let progress = run.field("progress");
        let place = root([0.0, 0.39], |x| progress[(x / 2e-3) as usize] - 0.5 * number(&reactor["c_equilibrium"]));
        close("place of ignition", place, 4000.0 * number(&reactor["t_half"]), 0.05);
    }
}
