//! Boundary layers on walls that bend, wall models, and the warnings of meshes that do not suit them.

use crate::exact::turned_pressure;
use crate::harness::*;

fn corner() -> String {
    shipped("tests/flows/corner.toml")
}

/// The first cells are 10,000 times as long as they are high.
const THINNEST: &str = "mesh.box.grading.y.size=1e-7 mesh.box.cells=[80,56,1]";
const MODELLED: &str = "mesh.box.grading.y.size=1e-4 turbulence.wall_model=equilibrium";

#[test]
fn a_wall_turns_the_flow_as_theory_says() {
    let folder = Folder::new();
    for (angle, tolerance) in [(-25.0, 0.15), (-12.0, 0.05), (10.0, 0.03), (25.0, 0.05)] {
        for settings in [THINNEST, MODELLED] {
            let run = folder
                .run(&corner(), &format!("constants.angle={angle} mesh.box.cells=[80,36,1] {settings} time.steps=400"));
            assert!(run.summary["converged"] == true && !run.warnings.contains("warning"), "{}", run.warnings);
            let what = format!("pressure behind {angle}°");
            close(&what, run.column("wall-ymin.csv", "pressure")[78], 5e4 * turned_pressure(3.0, angle), tolerance);
        }
    }
}

/// From the steady state, whose boundary layer is what made the face values wild. No gas can pass 1700 K, its total temperature.
#[test]
fn every_time_scheme_is_stable_at_a_kink() {
    let folder = Folder::new();
    for mesh in [
        format!("constants.angle=-25 {THINNEST}"),
        format!("constants.angle=25 {MODELLED}"),
        "constants.angle=25".to_owned(),
    ] {
        let steady = folder.run(&corner(), &mesh);
        let least = steady.field("temperature").into_iter().fold(f64::MAX, f64::min);
        for time in [r#"scheme="rk3",steps=300"#, r#"scheme="rk5",steps=200"#, r#"scheme="implicit",cfl=300,steps=60"#]
        {
            let from = format!(r#"initial={{from="{}"}} time={{{time}}}"#, steady.folder.display());
            let run = folder.run(&corner(), &format!("{mesh} {from}"));
            assert!(run.summary["fallback_cells"] == 0 && run.summary["retried_steps"] == 0, "{mesh} {time}");
            assert!(run.field("temperature").iter().all(|own| (0.8 * least..1700.0).contains(own)), "{mesh} {time}");
        }
    }
}

/// Turbulent air recovers 89% of its dynamic temperature at an adiabatic wall (White 2006, Sec. 7-7).
#[test]
fn a_modelled_wall_has_its_own_temperature() {
    let folder = Folder::new();
    let wall = |model: &str, keys: &str| {
        let settings = format!("constants.angle=0 {MODELLED} turbulence.wall_model={model} boundary.ymin={{{keys}}}");
        let run = folder.run(&corner(), &settings);
        ["temperature", "heat_flux", "shear_x"].map(|name| run.column("wall-ymin.csv", name)[20])
    };
    for model in ["equilibrium", "log-law"] {
        close("recovery", wall(model, r#"type="adiabatic-wall""#)[0], 600.0 * (1.0 + 0.89 * 1.8), 0.025);
        let [_, heat, stress] = wall(model, r#"type="isothermal-wall",temperature=800"#);
        let cooled = wall(model, &format!(r#"type="heat-flux-wall",heat_flux={}"#, -heat));
        close("temperature under that heat flux", cooled[0], 800.0, 0.06);
        close("stress under that heat flux", cooled[2], stress, 0.03);
    }
}

#[test]
fn a_run_warns_of_a_y_plus_that_does_not_suit_its_wall() {
    let folder = Folder::new();
    for (settings, advice) in [
        ("mesh.box.grading.y.size=2e-4", "set `turbulence.wall_model`"),
        ("turbulence.wall_model=log-law", "too low for its wall model"),
    ] {
        let run = folder.run(&corner(), &format!("constants.angle=0 time.steps=60 {settings}"));
        assert!(run.warnings.contains("`ymin` has a y+ of") && run.warnings.contains(advice), "{}", run.warnings);
    }
}

/// Triangles in the layer of the corner's mesh are unfit, and its own cells are not.
#[test]
fn mesh_and_check_warn_of_unfit_cells() {
    let folder = Folder::new();
    let (report, warnings) = folder.succeed(SOLVER, &format!("mesh {} --set constants.angle=25", corner()));
    assert!(report["quality"]["unfit_cells"] == 0 && !warnings.contains("warning"), "{warnings}");
    let points =
        (0..12).map(|i| format!("{} {}\n", i % 3, f64::from(i / 3) * 1e-3 + if i % 3 == 2 { 0.3 } else { 0.0 }));
    let cells = [0, 1, 3, 4, 6, 7].map(|i| format!("5 {i} {} {}\n5 {i} {} {}\n", i + 1, i + 4, i + 4, i + 3));
    let edges = [0, 1, 2, 5, 8, 11, 10, 9, 6, 3, 0].array_windows().map(|[a, b]| format!("3 {a} {b}\n"));
    let [points, cells, edges] = [String::from_iter(points), cells.concat(), String::from_iter(edges)];
    folder.write(
        "layer.su2",
        format!("NDIME= 2\nNELEM= 12\n{cells}NPOIN= 12\n{points}NMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 10\n{edges}"),
    );
    folder.write(
        "case.toml",
        r#"mesh.file = "layer.su2"
gas = { model = "ideal", viscosity = 0 }
initial = { temperature = 300, pressure = 1e5 }
boundary.wall.type = "slip-wall"
time.steps = 2"#,
    );
    for command in ["mesh layer.su2", "check case.toml"] {
        let warnings = folder.succeed(SOLVER, command).1;
        assert!(warnings.contains("too skewed or twisted") && warnings.contains("The worst is cell"), "{warnings}");
    }
}
