//! Each key of a source, a sponge, a wall and `[time]` acts, or the user hears of it.

use crate::harness::*;
use crate::restarts::arguments;

/// Uniform gas at rest, of density 1, in cells so large that sound sets a step of about 0.1 ms.
const STILL: &str = r#"
mesh = { box = { min = [0, 0, 0], max = [0.2, 0.1, 0.1], cells = [4, 2, 1] }, periodic = ["x", "y", "z"] }
gas = { model = "ideal", viscosity = 0 }
initial = { density = 1, pressure = 1e5 }
time = { end = 0.01 }
"#;
const WALLS: &str =
    r#"mesh.periodic=["x","z"] boundary.ymin.type=slip-wall boundary.ymax={type="isothermal-wall",temperature=300}"#;

fn speed(run: &Run) -> f64 {
    run.velocity()[0][0]
}

#[test]
fn a_sponge_follows_its_formulas_in_time() {
    let folder = Folder::with_case(STILL);
    for (scheme, tolerance) in [("time.scheme=rk3", 1e-5), ("time.scheme=implicit time.step=5e-5", 2e-3)] {
        let run = |sponges: &str| folder.run("case.toml", &format!("{scheme} {sponges}"));
        // du/dt = 2e4 t (10 − u).
        let rising = run(r#"sponge=[{rate="2e4*t",density=1,pressure=1e5,velocity=[10,0,0]}]"#);
        close("a rate in time", speed(&rising), 10.0 * (1.0 - (-1.0_f64).exp()), tolerance);
        // du/dt = 100 (1000 t − u) + 100 (0 − u).
        let moving = run(r#"sponge=[{rate=100,density=1,pressure=1e5,velocity=["1e3*t",0,0]},{rate=100}]"#);
        close("a target in time", speed(&moving), 2.5 * (1.0 + (-2.0_f64).exp()), tolerance);
    }
}

#[test]
fn a_stiff_sponge_that_sets_in_shortens_the_step_in_time() {
    let sponge = r#"sponge=[{rate="1e6*(t>0.0095)",density=1,pressure=1e5,velocity=[10,0,0]}]"#;
    let folder = Folder::with_case(STILL);
    let run = folder.run("case.toml", &format!("{sponge} output.history_every=1"));
    close("the velocity", speed(&run), 10.0, 1e-9);
    let energies = run.history("kinetic_energy");
    at_most("the overshoot", greatest(energies.iter().copied()) / energies[energies.len() - 1] - 1.0, 1e-9);
    assert!(number(&run.summary["steps"]) < 1000.0);
}

#[test]
fn a_sponge_in_time_restarts_bit_for_bit() {
    let (folder, sponge) = (Folder::with_case(crate::restarts::CASE), r#"sponge=[{rate="1e12*t*(x>0.002)"}]"#);
    for (out, leg) in [("whole", ""), ("broken", "time.steps=9"), ("broken", "--restart")] {
        folder.succeed(SOLVER, &arguments(out, &format!("{sponge} {leg}")));
    }
    crate::restarts::assert_same(&folder, ["whole", "broken"], sponge);
}

#[test]
fn each_source_adds_its_integral_over_time() {
    let folder = Folder::with_case(STILL);
    folder.write("small.toml", SMALL);
    let mixture = r#"gas={model="evm",chemistry="small.toml",frozen=true} initial={density=0.2,temperature=1400}"#;
    for (scheme, tolerance) in [("time.scheme=rk3", 1e-6), ("time.scheme=implicit time.step=5e-5", 2e-3)] {
        let run = |source: &str| folder.run("case.toml", &format!("{scheme} {source}"));
        // Each rises with t, and the volume is 0.002 m³.
        for (source, column, gain) in [
            ("source.mass=2e3*t", "mass", 0.1),
            ("source.energy=2e8*t", "total_energy", 1e4),
            (&format!("{mixture} source.fuel=20*t"), "fuel_mass", 1e-3),
        ] {
            let values = run(source).history(column);
            close(column, values[values.len() - 1] - values[0], 0.002 * gain, tolerance);
        }
        for key in ["momentum", "acceleration"] {
            close(key, speed(&run(&format!(r#"source.{key}=["2e5*t",0,0]"#))), 10.0, tolerance);
        }
    }
}

#[test]
fn a_subsonic_inflow_has_its_viscosity_ratio_at_any_pressure() {
    let settings = r#"mesh.periodic=["y","z"] gas.viscosity=2e-5 turbulence.model=spalart-allmaras time.end=0.03
        initial={pressure=1e4,temperature=300,velocity=[100,0,0],viscosity_ratio=5}
        boundary.xmin={type="subsonic-inflow",temperature=300,velocity=[100,0,0],viscosity_ratio=20}
        boundary.xmax={type="subsonic-outflow",pressure=1e4}"#;
    let mut folder = Folder::with_case(STILL);
    for has_narrow_rows in [false, true] {
        folder.has_narrow_rows = has_narrow_rows;
        let run = folder.run("case.toml", settings);
        close("the ratio", run.field("nu_tilde")[0] * run.field("density")[0] / 2e-5, 20.0, 1e-3);
    }
}

#[test]
fn a_key_without_effect_gets_a_warning_by_name() {
    let folder = Folder::with_case(STILL);
    let viscous = format!("{WALLS} gas.viscosity=1e-5");
    let cases: [(&str, &[&str]); 11] = [
        ("time.cfl=0.5 constants={a=1} initial.density=a+t", &[]),
        ("time.scheme=implicit time.tolerance=0.01 time.iterations=5 time.sweeps=3 time.relaxation=point", &[]),
        (&format!("{viscous} boundary.ymax.velocity=[5,0,1] turbulence.model=iddes initial.viscosity_ratio=5"), &[]),
        ("time.tolerance=0.1 time.sweeps=3", &["`time.tolerance`", "`time.sweeps`"]),
        ("time.step=1e-5 time.cfl=0.5", &["`time.cfl`"]),
        ("time.scheme=steady time.step=1 source.energy=t*x", &["`time.end`", "`time.step`", "`source.energy`"]),
        ("initial.viscosity_ratio=5", &["`initial.viscosity_ratio`"]),
        (r#"sponge=[{rate="x>1"}]"#, &["`sponge[0]`"]),
        (WALLS, &["`boundary.ymax`", "`boundary.ymax.temperature`"]),
        (
            &format!("{viscous} boundary.ymax.velocity=[5,0.1,0]"),
            &["`boundary.ymax.velocity` has up to 0.1 m/s across"],
        ),
        (
            &format!("{viscous} time={{scheme=\"steady\",steps=1}} boundary.ymax.temperature=300+t"),
            &["`boundary.ymax.temperature`"],
        ),
    ];
    for (settings, expected) in cases {
        let warnings = folder.run("case.toml", &format!("time.steps=1 {settings}")).warnings;
        let named = Vec::from_iter(warnings.lines().filter(|line| line.starts_with("warning: `")));
        let are_named = named.iter().zip(expected).all(|(line, key)| line.contains(key));
        assert!(named.len() == expected.len() && are_named, "{settings}: {warnings}");
    }
}

#[test]
fn a_key_that_cannot_act_is_refused_by_name() {
    let folder = Folder::with_case(STILL);
    for (settings, status, expected) in [
        (&*format!("{WALLS} boundary.ymax.velocity=[0,-2,0]"), 2, "`boundary.ymax.velocity` has up to 2 m/s across"),
        (&format!(r#"{WALLS} boundary.ymax.velocity=[0,"sin(1e3*t)",0]"#), 2, "`boundary.ymax.velocity`"),
        ("source.fuel=1", 2, "`source.fuel`"),
        ("source.energy=sqrt(x-0.1)", 2, "`source.energy` is NaN at (0.025"),
        ("sponge=[{rate=1,velocity=[1,0,0]}]", 2, "`sponge[0].velocity` does not apply"),
        (r#"sponge=[{rate="1-1e3*t"}]"#, 1, "`sponge[0]` at t = "),
    ] {
        folder.fails(SOLVER, &arguments("out", settings), status, &[expected]);
    }
}

#[test]
fn a_boundary_takes_only_the_keys_of_its_type() {
    let folder = Folder::with_case(STILL);
    let (state, reservoir) = ("pressure temperature velocity", "total_pressure total_temperature");
    for (kind, needed, optional) in [
        ("supersonic-inflow", state, "density viscosity_ratio"),
        ("far-field", state, "density viscosity_ratio"),
        ("subsonic-inflow", "temperature velocity", "viscosity_ratio"),
        ("stagnation-inflow", reservoir, "viscosity_ratio"),
        ("slip-wall", "", ""),
        ("symmetry", "", ""),
        ("adiabatic-wall", "", "velocity"),
        ("isothermal-wall", "temperature", "velocity"),
        ("heat-flux-wall", "heat_flux", "velocity"),
    ] {
        let others = format!("{state} {reservoir} density viscosity_ratio heat_flux mixture_fraction evolution rate");
        for key in others.split(' ').filter(|key| needed.split(' ').chain(optional.split(' ')).all(|own| own != *key)) {
            let set = |key: &str| format!(" boundary.ymin.{key}={}", if key == "velocity" { "[1,0,0]" } else { "1" });
            let keys = String::from_iter(needed.split_whitespace().chain([key]).map(set));
            let settings = format!("{WALLS} boundary.ymin.type={kind}{keys}");
            folder.fails(SOLVER, &arguments("out", &settings), 2, &[&format!("`boundary.ymin.{key}` does not apply")]);
        }
    }
}

#[test]
fn a_slip_in_the_name_of_a_constant_is_refused_and_an_unused_one_gets_a_warning() {
    let constants = "[constants]\nangle = 0\nwall = 1\nx = 2";
    let folder =
        Folder::with_case(&format!("{}{constants}", STILL.replace("density = 1", "density = '1 + angle * x'")));
    for command in ["run", "check", "mesh"] {
        let expected = ["no constant `Angle`", "--set constants.Angle=5", "Did you mean `angle`?"];
        folder.fails(SOLVER, &format!("{command} case.toml --set constants.Angle=5"), 2, &expected);
    }
    let settings = format!("{WALLS} time.steps=1 constants.angle=1 constants.p0=2e5 initial.pressure=p0");
    let warnings = folder.run("case.toml", &settings).warnings;
    let is_named = |name: &str| warnings.contains(&format!("`constants.{name}` has no effect"));
    assert_eq!(["angle", "p0", "wall", "x"].map(is_named), [false, false, true, true], "{warnings}");
}

#[test]
fn a_field_of_another_extent_gets_a_warning() {
    let folder = Folder::with_case(STILL);
    folder.run("case.toml", "time.steps=0");
    for (settings, expected) in [
        ("mesh.box.cells=[7,3,2] mesh.box.max=[0.22,0.05,5]", None),
        ("mesh.box.min.1=-0.1 initial.mirror=y", None),
        ("mesh.box.min.1=-0.1", Some("0 to 0.1 m in y, and this mesh -0.1 to 0.1 m")),
        ("mesh.box.max=[200,100,100]", Some("0 to 0.2 m in x, and this mesh 0 to 200 m")),
        ("mesh.box.max=[2e-4,1e-4,1e-4]", Some("0 to 0.2 m in x, and this mesh 0 to 2e-4 m")),
        ("mesh.box.min.0=1 mesh.box.max.0=1.2", Some("this mesh 1 to 1.2 m")),
    ] {
        let warnings =
            folder.run("case.toml", &format!(r#"time.steps=0 initial={{from="run-0"}} {settings}"#)).warnings;
        assert!(
            expected.map_or(!warnings.contains("warning"), |part| warnings.contains(part)),
            "{settings}: {warnings}"
        );
    }
}
