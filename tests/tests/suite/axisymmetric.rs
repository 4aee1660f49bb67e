//! Flows about an axis, against exact solutions.

use crate::harness::*;
use crate::restarts::arguments;

const GASES: [&str; 3] = [
    "",
    r#"gas={model="evm",chemistry="small.toml",frozen=true} initial.mixture_fraction=0.02"#,
    r#"gas={model="kinetics",chemistry="small.toml",frozen=true} initial.mixture_fraction=0.02"#,
];

#[test]
fn a_cone_has_the_pressure_and_the_drag_of_taylor_and_maccoll() {
    let [angle, ratio] = crate::exact::cone_under(0.6, 2.5);
    let slope = angle.tan();
    let folder = Folder::with_case(&format!(
        r#"
        gas = {{ model = "ideal", viscosity = 0, gas_constant = 1 }}
        initial = {{ density = 1.4, pressure = 1, velocity = [2.5, 0, 0] }}
        time.scheme = "steady"
        [mesh]
        axisymmetric = true
        box = {{ min = [0, 0, 0], max = [1, 0.9, 1], cells = [80, 60, 1] }}
        warp = ["x", "y + {slope} * x * (1 - y / 0.9)", "z"]
        [boundary]
        xmin = {{ type = "supersonic-inflow", density = 1.4, pressure = 1, velocity = [2.5, 0, 0] }}
        ymax = {{ type = "far-field", density = 1.4, pressure = 1, velocity = [2.5, 0, 0] }}
        xmax.type = "supersonic-outflow"
        ymin.type = "slip-wall"
        "#
    ));
    let run = folder.run("case.toml", "");
    assert_eq!(run.summary["converged"], true);
    close("pressure", run.column("wall-ymin.csv", "pressure")[70], ratio, 0.0015);
    let force = &run.summary["forces"]["ymin"]["force"];
    close("drag", number(&force[0]), ratio * std::f64::consts::PI * slope * slope, 0.01);
    assert_eq!([number(&force[1]), number(&force[2])], [0.0; 2]);
}

/// An SU2 file of the unit square in uneven triangles.
fn triangles(n: usize) -> String {
    let point = |i: usize, j: usize| i + (n + 1) * j;
    let cells = (0..n * n).map(|cell| {
        let [a, b, c, d] = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[i, j]| point(cell % n + i, cell / n + j));
        format!("5 {a} {b} {c}\n5 {a} {c} {d}\n")
    });
    let points = (0..(n + 1).pow(2)).map(|index| {
        let [i, j] = [index % (n + 1), index / (n + 1)];
        let shift = |seed: f64| 0.2 * f64::from(i % n != 0 && j % n != 0) * (seed * index as f64).sin();
        format!("{} {}\n", (i as f64 + shift(7.0)) / n as f64, (j as f64 + shift(11.0)) / n as f64)
    });
    let marker = |name: &str, at: &dyn Fn(usize) -> usize| {
        let edges = String::from_iter((0..n).map(|k| format!("3 {} {}\n", at(k), at(k + 1))));
        format!("MARKER_TAG= {name}\nMARKER_ELEMS= {n}\n{edges}")
    };
    format!(
        "NDIME= 2\nNELEM= {}\n{}NPOIN= {}\n{}NMARK= 4\n{}{}{}{}",
        2 * n * n,
        String::from_iter(cells),
        (n + 1).pow(2),
        String::from_iter(points),
        marker("xmin", &|k| point(0, k)),
        marker("xmax", &|k| point(n, k)),
        marker("ymin", &|k| point(k, 0)),
        marker("ymax", &|k| point(k, n)),
    )
}

const STREAM: &str = r#"
mesh = { axisymmetric = true, box = { min = [0, 0, 0], max = [1, 1, 1], cells = [9, 8, 1] } }
gas = { model = "ideal", viscosity = 1e-2 }
initial = { temperature = 1000, pressure = 1e5, velocity = [300, 0, 0] }
time.steps = 20
[boundary]
xmin = { type = "far-field", temperature = 1000, pressure = 1e5, velocity = [300, 0, 0] }
xmax = { type = "subsonic-outflow", pressure = 1e5 }
ymin.type = "axis"
ymax.type = "slip-wall"
"#;

#[test]
fn uniform_flow_stays_uniform_on_any_mesh_with_each_gas_model_and_scheme() {
    let folder = Folder::with_case(STREAM);
    folder.write("small.toml", SMALL).write("square.su2", triangles(6));
    for mesh in [
        r#"mesh.warp=["x+0.05*sin(pi*x)*y","y+0.1*sin(pi*y)*sin(5*x)","z"]"#,
        r#"mesh={axisymmetric=true,file="square.su2"}"#,
        "mesh.refine=[{where=\"x+y<0.7\"}]",
    ] {
        for (gas, model) in GASES.into_iter().flat_map(|gas| ["none", "spalart-allmaras", "sst"].map(|own| (gas, own)))
        {
            let inflow = if gas.is_empty() { "" } else { "boundary.xmin.mixture_fraction=0.02" };
            for scheme in ["rk3", "rk5", "implicit", "steady"] {
                let settings = format!("{mesh} {gas} {inflow} turbulence.model={model} time.scheme={scheme}");
                let run = folder.run("case.toml", &settings);
                let errors = run.velocity().into_iter().flat_map(|[u, v, w]| [u - 300.0, v, w]);
                at_most(&settings, greatest(errors) / 300.0, if gas.is_empty() { 1e-12 } else { 2e-7 });
            }
        }
    }
}

/// Gas between a wall and the axis or another wall, in which nothing depends on x.
const ANNULUS: &str = r#"
mesh = { axisymmetric = true, periodic = ["x"], box = { min = [0, 0, 0], max = [1, 1, 1], cells = [1, 8, 1] } }
gas = { model = "ideal", viscosity = 1 }
initial = { density = 1, temperature = 300 }
boundary = { ymin.type = "axis", ymax = { type = "isothermal-wall", temperature = 300 } }
time = { scheme = "steady", tolerance = 1e-9 }
"#;

/// Of the errors of a `component` of the velocity on 16 and 32 cells. Returns the forces.
fn assert_second_order(settings: &str, component: usize, exact: impl Fn(f64) -> f64, limit: f64) -> serde_json::Value {
    let folder = Folder::with_case(ANNULUS);
    let [(coarse, _), (fine, run)] = [16, 32].map(|cells| {
        let run = folder.run("case.toml", &format!("{settings} mesh.box.cells.1={cells}"));
        let speeds = Vec::from_iter(run.velocity().iter().map(|velocity| velocity[component]));
        (run.error(&speeds, |[_, radius, _]| exact(radius)), run)
    });
    at_most("error", fine, limit);
    at_most("order less 2", (coarse / fine).log2() - 2.0, 0.1);
    run.summary["forces"].clone()
}

#[test]
fn poiseuille_flow_is_of_second_order_and_its_wall_bears_the_driving_force() {
    let forces = assert_second_order("source.momentum=[4,0,0]", 0, |radius| 1.0 - radius * radius, 3e-4);
    close("friction", number(&forces["ymax"]["friction"][0]), 4.0 * std::f64::consts::PI, 1e-5);
}

#[test]
fn couette_flow_between_cylinders_is_of_second_order_and_has_its_torque() {
    let settings = r#"mesh.box.min.1=0.5 boundary.ymin={type="isothermal-wall",temperature=300,velocity=[0,0,1.5]}"#;
    let forces = assert_second_order(settings, 2, |radius| 1.0 / radius - radius, 1e-3);
    for (wall, sign) in [("ymin", -4.0), ("ymax", 4.0)] {
        close("torque", number(&forces[wall]["moment"][0]), sign * std::f64::consts::PI, 2e-3);
    }
}

#[test]
fn gas_in_a_turning_pipe_turns_as_a_solid_and_presses_outwards() {
    let folder = Folder::with_case(ANNULUS);
    let run = folder.run("case.toml", "boundary.ymax.velocity=[0,0,200] mesh.box.cells.1=32");
    let (swirls, pressures) = (Vec::from_iter(run.velocity().iter().map(|own| own[2])), run.field("pressure"));
    at_most("swirl", run.error(&swirls, |[_, radius, _]| 200.0 * radius) / 200.0, 1e-3);
    close("pressure", (pressures[31] / pressures[0]).ln(), 200.0 * 200.0 * (31.0 / 32.0) / (2.0 * 287.0 * 300.0), 0.01);
}

#[test]
fn a_spherical_sound_wave_spreads_as_it_should_and_conserves() {
    let folder = Folder::with_case(
        r#"
        mesh = { axisymmetric = true, box = { min = [0, 0, 0], max = [1, 1, 1], cells = [60, 60, 1] } }
        gas = { model = "ideal", viscosity = 0, gas_constant = 1 }
        initial = { pressure = "1 + 1e-4 * exp(-50 * (x^2 + y^2))", density = "1.4 + 1e-4 * exp(-50 * (x^2 + y^2))" }
        boundary = { xmin.type = "symmetry", xmax.type = "slip-wall", ymin.type = "axis", ymax.type = "slip-wall" }
        time.end = 0.5
        "#,
    );
    for scheme in ["", "time.scheme=implicit time.cfl=0.4"] {
        let run = folder.run("case.toml", scheme);
        let exact = Vec::from_iter(run.centres().iter().map(|[x, y, _]| {
            let radius = x.hypot(*y);
            [radius - 0.5, radius + 0.5].iter().map(|s| 1e-4 * s * (-50.0 * s * s).exp()).sum::<f64>() / (2.0 * radius)
        }));
        at_most("pressure", mismatch(&Vec::from_iter(run.field("pressure").iter().map(|p| p - 1.0)), &exact), 0.03);
        at_most("drift", run.drift("mass").max(run.drift("total_energy")), 1e-13);
    }
}

#[test]
fn what_cannot_be_turned_about_the_axis_is_refused() {
    let folder = Folder::with_case(STREAM);
    folder.write("square.su2", triangles(2));
    for (settings, expected) in [
        ("mesh.box.cells.2=2", "one cell"),
        ("mesh.box.min.1=-1", "radius"),
        ("mesh.box.min.1=0.1", "axis"),
        ("boundary.ymin.type=adiabatic-wall", "axis"),
        (r#"mesh.warp=["x","y","z*y"]"#, "warp"),
        (r#"mesh.axisymmetric=false mesh.periodic=["z"]"#, "axisymmetric"),
        (r#"mesh={file="square.su2",warp=["x","y*cos(z)","y*sin(z)"]}"#, "mesh.axisymmetric"),
    ] {
        folder.fails(SOLVER, &arguments("out", settings), 2, &[expected]);
    }
}
