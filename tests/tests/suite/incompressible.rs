//! The incompressible solver, against exact solutions.

use crate::harness::*;
use crate::mesh_writers::{Cube, Filling};
use std::f64::consts::PI;

/// The decaying vortex of Taylor, which a stream carries along. Its viscosity over its density is 0.05.
const VORTEX: &str = r#"
mesh = { box = { min = [0, 0, 0], max = ["2*pi", "2*pi", 1], cells = [16, 16, 1] }, periodic = ["x", "y", "z"] }
gas = { model = "incompressible", density = 2, viscosity = 0.1 }
initial.velocity = ["1 + sin(x) * cos(y)", "-cos(x) * sin(y)", 0]
time.end = 1
"#;
const WARPED: &str = r#"mesh.warp=["x+0.5*sin(y)","y+0.3*sin(x)","z"]"#;

/// Those of the velocity and the pressure.
fn vortex_errors(run: &Run) -> [f64; 2] {
    let (along, decay) = (Vec::from_iter(run.velocity().iter().map(|own| own[0])), (-0.1_f64).exp());
    let pressure = |[x, y, _]: [f64; 3]| 0.5 * decay * decay * ((2.0 * x - 2.0).cos() + (2.0 * y).cos());
    [
        run.error(&along, |[x, y, _]| 1.0 + decay * (x - 1.0).sin() * y.cos()),
        run.error(&run.field("pressure"), pressure),
    ]
}

#[track_caller]
fn assert_order(what: &str, [coarse, fine]: [f64; 2], least: f64) {
    let order = (coarse / fine).log2();
    println!("{what}: error {fine:.2e}, order {order:.2}");
    assert!(order > least, "{what}: errors {coarse:e} and {fine:e}");
}

#[test]
fn a_vortex_converges_at_each_schemes_order() {
    let folder = Folder::with_case(VORTEX);
    for (settings, order) in [
        ("", 2.0),
        (WARPED, 2.0),
        ("incompressible.regularisation=0.25", 2.0),
        ("incompressible.scheme=staggered", 2.0),
        ("incompressible.scheme=staggered incompressible.filters=1", 2.0),
        ("incompressible.scheme=staggered incompressible.stencil=standard-4", 4.0),
        ("incompressible.scheme=staggered incompressible.stencil=standard-6", 6.0),
    ] {
        let [coarse, fine] = [24, 48].map(|n| {
            let run = folder.run("case.toml", &format!("{settings} mesh.box.cells=[{n},{n},1] time.step=0.002"));
            at_most("divergence", number(&run.summary["divergence"]), 1e-13);
            vortex_errors(&run)
        });
        assert_order(&format!("velocity {settings}"), [coarse[0], fine[0]], order - 0.2);
        // The pressure lags by a part of a step, which hides any higher order.
        if order == 2.0 {
            assert_order(&format!("pressure {settings}"), [coarse[1], fine[1]], 1.6);
        }
    }
}

/// In the staggered scheme, whose projection is exact.
#[test]
fn the_time_schemes_have_their_orders() {
    let folder = Folder::with_case(VORTEX);
    for (scheme, order) in [("rk3", 2.9), ("adams-bashforth", 1.9)] {
        let velocity = |step: f64| {
            folder
                .run("case.toml", &format!("incompressible.scheme=staggered time.scheme={scheme} time.step={step}"))
                .field("velocity")
        };
        let limit = velocity(0.001);
        assert_order(scheme, [0.04, 0.02].map(|step| mismatch(&velocity(step), &limit)), order);
    }
}

/// Kovasznay's flow at Re = 40, with its velocity on all sides.
#[test]
fn a_steady_wake_converges_at_second_order() {
    let folder = Folder::with_case(VORTEX);
    let decay = 20.0 - (400.0 + 4.0 * PI * PI).sqrt();
    let exact = format!(r#"["1-exp({decay}*x)*cos(2*pi*y)","{decay}/(2*pi)*exp({decay}*x)*sin(2*pi*y)",0]"#);
    let sides = ["xmin", "xmax"]
        .map(|side| format!(r#"boundary.{side}={{type="subsonic-inflow",velocity={exact}}}"#))
        .join(" ");
    for scheme in ["collocated", "staggered"] {
        let errors = [16, 32].map(|n| {
            let mesh = format!(r#"mesh={{box={{min=[-0.5,0,0],max=[1,1,1],cells=[{n},{n},1]}},periodic=["y","z"]}}"#);
            let settings = format!(
                "{mesh} {sides} incompressible.scheme={scheme} gas.viscosity=0.05 initial.velocity={exact} time.end=5"
            );
            let run = folder.run("case.toml", &settings);
            let along = Vec::from_iter(run.velocity().iter().map(|own| own[0]));
            run.error(&along, |[x, y, _]| 1.0 - (decay * x).exp() * (2.0 * PI * y).cos())
        });
        assert_order(scheme, errors, 1.8);
        at_most("error", errors[1], 0.01);
    }
}

/// From rest, at Re = 10. The shear on the wall is 3μU/h in a channel and 4μU/R in a pipe.
#[test]
fn ducts_reach_their_parabolas_however_they_are_driven() {
    let folder = Folder::with_case(
        r#"
        mesh = { box = { min = [0, 0, 0], max = [6, 1, 1], cells = [24, 16, 1] }, periodic = ["z"] }
        gas = { model = "incompressible", density = 2, viscosity = 0.4 }
        initial = {}
        boundary = { ymin.type = "slip-wall", ymax.type = "adiabatic-wall" }
        time.end = 15"#,
    );
    let (periodic, outflow) = (r#"mesh.periodic=["x","z"]"#, r#"boundary.xmax={type="subsonic-outflow",pressure=1e5}"#);
    let pipe = r#"mesh.axisymmetric=true mesh.periodic=["x"] boundary.ymin.type=axis"#;
    for (settings, shear) in [
        (format!("{periodic} source.bulk_velocity=[1,0,0]"), 1.2),
        (format!("{periodic} source.momentum=[1.2,0,0] incompressible.scheme=staggered"), 1.2),
        (format!(r#"{outflow} boundary.xmin={{type="mass-flow-inflow",mass_flow=2}}"#), 1.2),
        (
            format!(
                r#"{outflow} boundary.xmin={{type="subsonic-inflow",velocity=["min(t,1)",0,0]}} time.scheme=adams-bashforth"#
            ),
            1.2,
        ),
        (format!("{pipe} source.bulk_velocity=[1,0,0]"), 1.6),
    ] {
        let run = folder.run("case.toml", &settings);
        close(&settings, run.column("wall-ymax.csv", "shear_x")[17], shear, 0.006);
        close("greatest velocity", run.velocity()[17][0], if shear > 1.5 { 2.0 } else { 1.5 }, 0.006);
        if settings.contains("outflow") {
            let pressure = run.field("pressure");
            close("fall of pressure", pressure[17] - 1e5, shear * (6.0 - 17.5 / 4.0), 0.02);
        }
    }
}

#[test]
fn the_pressure_solver_follows_the_mesh_and_all_give_the_same_flow() {
    let folder = Folder::with_case(VORTEX);
    let solid = r#"mesh.box.cells=[12,10,7] initial.velocity.2="sin(2*pi*z+x)*sin(y)" time={steps=5,step=0.01}"#;
    let walls = r#"mesh.periodic=["x","z"] mesh.box.grading.y={fine=[0,0],size=0.1} boundary={ymin.type="adiabatic-wall",ymax.type="slip-wall"}"#;
    for (mesh, solvers) in [
        ("", &["transforms", "schur", "multigrid"][..]),
        (walls, &["transforms", "schur", "multigrid"]),
        (WARPED, &["schur", "multigrid"]),
        (r#"mesh.warp=["x+0.3*sin(y+2*pi*z)","y+0.2*sin(x)","z"]"#, &["multigrid"]),
    ] {
        // With a scalar, every stage is solved to the full tolerance.
        let solid = format!(r#"{solid} scalar=[{{name="dye"}}]"#);
        let chosen = folder.run("case.toml", &format!("{solid} {mesh}"));
        assert_eq!(chosen.summary["pressure_solver"], solvers[0]);
        at_most("divergence", number(&chosen.summary["divergence"]), if solvers.len() > 1 { 1e-14 } else { 1e-8 });
        for solver in &solvers[1..] {
            let run = folder.run(
                "case.toml",
                &format!("{solid} {mesh} incompressible={{pressure_solver=\"{solver}\",tolerance=1e-13}}"),
            );
            at_most(solver, mismatch(&run.field("velocity"), &chosen.field("velocity")), 1e-10);
        }
    }
}

/// Without scalars, they stop at 1e-5 by default.
#[test]
fn the_looser_interim_stages_hardly_change_the_flow() {
    let (folder, steps) = (Folder::with_case(VORTEX), format!("{WARPED} time={{steps=20,step=0.05}}"));
    let [direct, iterated] = ["schur", "multigrid"]
        .map(|solver| folder.run("case.toml", &format!("{steps} incompressible.pressure_solver={solver}")));
    at_most("divergence", number(&iterated.summary["divergence"]), 1e-8);
    at_most("difference of velocity", mismatch(&iterated.field("velocity"), &direct.field("velocity")), 1e-4);
}

#[test]
fn multigrid_takes_about_as_many_iterations_on_ten_times_the_cells() {
    let (folder, case) = (Folder::new(), shipped("cases/channel/incompressible.toml"));
    let [few, many] = [(24, 0.021), (52, 0.01)].map(|(n, size)| {
        let mesh = format!("mesh.box.cells=[{n},{n},{n}] mesh.box.grading.y.size={size}");
        let run = folder.run(&case, &format!("{mesh} incompressible.pressure_solver=multigrid time={{steps=3}}"));
        number(&run.summary["pressure_iterations"])
    });
    at_most("iterations", many, 16_f64.min(1.25 * few));
}

#[test]
fn uniform_flow_stays_uniform_on_every_shape() {
    let folder = Folder::with_case(
        r#"
        mesh.file = "cube.su2"
        gas = { model = "incompressible", density = 1, viscosity = 0.01 }
        initial.velocity = [1, 0.3, -0.2]
        boundary.inlet = { type = "subsonic-inflow", velocity = [1, 0.3, -0.2] }
        boundary.unnamed = { type = "far-field", velocity = [1, 0.3, -0.2], pressure = 0 }
        time.end = 1"#,
    );
    for filling in [Filling::Tetrahedra, Filling::Mixed] {
        folder.write("cube.su2", Cube::new(4, filling, 0.2).su2());
        let run = folder.run("case.toml", "turbulence.model=smagorinsky incompressible.tolerance=1e-13");
        at_most(
            "change of velocity",
            greatest(run.velocity().iter().map(|[u, v, w]| (u - 1.0).hypot(v - 0.3).hypot(w + 0.2))),
            1e-9,
        );
    }
}

#[test]
fn scalars_keep_their_bounds_and_their_totals_and_diffuse_as_they_should() {
    let folder = Folder::with_case(VORTEX);
    let front = r#"scalar=[{name="dye",schmidt=1e4}] initial.scalars.dye="x>2&&x<4" mesh.box.cells=[32,32,1] time.end=4 output.history_every=1"#;
    for method in
        [WARPED, "time.scheme=adams-bashforth", "incompressible.scheme=staggered incompressible.stencil=tuned-4"]
    {
        let run = folder.run("case.toml", &format!("{front} {method}"));
        let extremes = [run.history("min_dye"), run.history("max_dye")].concat();
        at_most("excess of dye", greatest(extremes.iter().map(|dye| dye - 0.5)) - 0.5, 1e-12);
        at_most("change of its mass", run.drift("dye_mass"), 1e-13);
    }
    let wave = r#"scalar=[{name="dye",schmidt=0.5}] initial={velocity=[1,0,0],scalars.dye="0.5+0.5*sin(x)"}"#;
    let errors = [32, 64].map(|n| {
        let run = folder.run("case.toml", &format!("{wave} mesh.box.cells=[{n},1,1]"));
        run.error(&run.field("dye"), |[x, ..]| 0.5 + 0.5 * (x - 1.0).sin() * (-0.1_f64).exp())
    });
    assert_order("dye", errors, 1.8);
}

/// Both solvers have the same closure, and the same scheme but for the pressure.
#[test]
fn each_closure_dissipates_as_in_the_compressible_solver() {
    let case = std::fs::read_to_string(shipped("cases/decaying-turbulence/grid.toml")).unwrap();
    let folder = Folder::with_case(&case.replace("density = 1", "pressure = 4.5"));
    for model in
        ["smagorinsky", "rng", "one-equation", "dynamic-smagorinsky", "qr", "stretched-vortex", "wale", "vreman"]
    {
        let left = |settings: &str| {
            let run =
                folder.run("case.toml", &format!("mesh.box.cells=[16,16,16] turbulence.model={model} {settings}"));
            let energy = run.history("kinetic_energy");
            energy[energy.len() - 1] / energy[0]
        };
        let fluid = r#"gas={model="incompressible",density=1,viscosity=1.5e-5} time={end=0.28448}"#;
        close(model, left(fluid), left("numerics.flux=kec2"), 0.1);
    }
}

/// In a steady channel with one force, the wall bears that force, and the first cell is on the law of the wall.
#[test]
fn each_wall_model_and_rans_closure_gives_the_log_law() {
    let folder = Folder::with_case(
        r#"
        mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [1, 12, 1] }, periodic = ["x", "z"] }
        gas = { model = "incompressible", density = 1, viscosity = 1e-4 }
        initial = { velocity = [25, 0, 0], viscosity_ratio = 300 }
        boundary = { ymin.type = "adiabatic-wall", ymax.type = "slip-wall" }
        source.acceleration = [1, 0, 0]
        time = { end = 80, step = 0.005 }"#,
    );
    for (model, wall) in [("spalart-allmaras", "equilibrium"), ("sst", "equilibrium"), ("spalart-allmaras", "log-law")]
    {
        let run = folder.run("case.toml", &format!("turbulence.model={model} turbulence.wall_model={wall}"));
        close("stress", run.column("wall-ymin.csv", "shear_x")[0], 1.0, 0.01);
        close(&format!("{model} {wall}"), run.velocity()[3][0], (1e4_f64 * 3.5 / 12.0).ln() / 0.41 + 5.2, 0.06);
    }
}
