//! Restarts, threads and bad input in the incompressible solver.

use crate::harness::*;
use crate::restarts::{arguments, assert_same};

/// Everything that has a memory: walls, synthetic inflow, scalars, statistics, probes and snapshots.
pub const DUCT: &str = r#"
mesh.box = { min = [0, 0, 0], max = [2, 0.5, 0.4], cells = [42, 21, 14], grading.y = { fine = [0, 0], size = 0.01 } }
mesh.periodic = ["z"]
gas = { model = "incompressible", density = 1000, viscosity = 0.01 }
initial = { velocity = [1, 0, 0], scalars.dye = "y > 0.2" }
scalar = [{ name = "dye" }, { name = "age", source = 1 }]
statistics = { start = 0, every = 2 }
time.steps = 7
[boundary]
xmax = { type = "subsonic-outflow", pressure = 1e5 }
ymin = { type = "adiabatic-wall" }
ymax = { type = "slip-wall" }
[boundary.xmin]
type = "subsonic-inflow"
velocity = [1, 0, 0]
scalars.dye = "y < 0.1"
turbulence = { length = 0.1, stresses = [0.01, 0.01, 0.01, 0, 0, 0], convection = [1, 0, 0] }
[output]
pictures = false
history_every = 2
snapshot_interval = 0.05
forces = ["ymin"]
probe = [{ name = "p", position = [0.3, 0.1, 0.1] }]
"#;
pub const METHODS: [&str; 7] = [
    "incompressible.regularisation=0.2 time.scheme=adams-bashforth turbulence.model=one-equation",
    "incompressible.scheme=staggered incompressible.filters=1 time.scheme=adams-bashforth turbulence.model=qr",
    "turbulence.model=dynamic-smagorinsky turbulence.wall_model=log-law incompressible.pressure_solver=multigrid",
    "turbulence.model=stretched-vortex turbulence.wall_model=virtual-wall",
    "turbulence.model=iddes mesh.refine=[{box={min=[0,0,0],max=[0.3,0.03,0.1]}}]",
    "turbulence.model=sst-des turbulence.wall_model=equilibrium",
    r#"mesh.periodic=["x","z"] boundary={ymin.type="adiabatic-wall",ymax.type="adiabatic-wall"} source.bulk_velocity=[1,0,0]
    initial.velocity.1="0.1*sin(pi*x)" turbulence.model=vreman turbulence.wall_model=equilibrium"#,
];
const WIDE: &str = r#"mesh.periodic=["x","y","z"] mesh.box.grading={} boundary={} output.forces=[] initial.velocity.1="sin(pi*x)"
incompressible={scheme="staggered",stencil="tuned-4"} time.scheme=adams-bashforth turbulence.model=stretched-vortex"#;

#[test]
fn each_method_restarts_bit_for_bit_on_any_number_of_threads() {
    let folder = Folder::with_case(DUCT);
    for method in METHODS.into_iter().chain([WIDE]) {
        folder.succeed(SOLVER, &arguments("whole", &format!("{method} --overwrite --threads=1")));
        for leg in ["time.steps=0 --overwrite", "time.steps=3 --restart", "--restart"] {
            folder.succeed(SOLVER, &arguments("broken", &format!("{method} {leg} --threads=2")));
        }
        assert_same(&folder, ["whole", "broken"], method);
    }
    folder.succeed(SOLVER, "plot whole");
}

#[test]
fn a_checkpoint_of_another_scheme_or_fluid_is_refused_and_its_field_can_start_a_run() {
    let folder = Folder::with_case(DUCT);
    let inflow = r#"boundary.xmin={type="subsonic-inflow",velocity=["4*y",0,0]}"#;
    let first = folder.run("case.toml", inflow);
    for (change, message) in [
        ("incompressible.scheme=staggered", "another `incompressible.scheme`"),
        ("gas.density=1", "another `gas.density`"),
    ] {
        folder.fails(SOLVER, &arguments("run-0", &format!("{inflow} {change} --restart")), 2, &[message]);
    }
    let run = folder.run(
        "case.toml",
        &format!(r#"{inflow} initial={{from="run-0"}} mesh.box.cells=[30,16,8] incompressible.scheme=staggered"#),
    );
    close("kinetic energy", run.history("kinetic_energy")[0], *first.history("kinetic_energy").last().unwrap(), 0.03);
}

#[test]
fn a_stored_checkpoint_still_opens() {
    let (folder, case) = (Folder::new(), shipped("tests/fixtures/incompressible.toml"));
    std::fs::create_dir(folder.path("run-0")).unwrap();
    std::fs::copy(shipped("tests/fixtures/incompressible-checkpoint.h5"), folder.path("run-0/checkpoint.h5")).unwrap();
    let [resumed, whole] = ["--restart", ""].map(|flag| folder.run(&case, &format!("time.steps=12 {flag}")));
    assert!(resumed.warnings.contains("going on from step 6"));
    for name in ["velocity", "pressure", "dye"] {
        at_most(name, mismatch(&resumed.field(name), &whole.field(name)), 1e-9);
    }
}

#[test]
fn bad_input_is_refused_with_its_reason() {
    let folder = Folder::with_case(DUCT);
    for (fault, message) in [
        ("gas.density=0", "`gas.density` must"),
        ("gas.viscosity=-1", "`gas.viscosity` must"),
        ("gas.gamma=1.3", "does not apply"),
        ("time.scheme=implicit", "`rk3` or `adams-bashforth`"),
        ("incompressible.filters=1", "does not apply to the collocated scheme"),
        ("incompressible.regularisation=2", "be from 0 to 1"),
        ("incompressible.tolerance=0", "be from 1e-13"),
        ("incompressible.pressure_solver=transforms", "needs two periodic directions"),
        (r#"incompressible={scheme="staggered",stencil="tuned-2"}"#, "needs a box of even cells"),
        (r#"incompressible={scheme="staggered",regularisation=0.5}"#, "does not apply to the staggered scheme"),
        (r#"boundary.xmax={type="slip-wall"}"#, "has no room for that"),
        (r#"boundary.xmax={type="supersonic-outflow"}"#, "does not apply to an incompressible fluid"),
        (r#"initial.velocity.0="sqrt(x-1)""#, "finite"),
        ("source.energy=1", "does not apply to an incompressible fluid"),
        ("sponge=[{rate=1}]", "not be given for an incompressible fluid"),
    ] {
        folder.fails(SOLVER, &arguments("refused", fault), 2, &[message]);
    }
    let sod = shipped("cases/shock-tube/sod.toml");
    folder.fails(
        SOLVER,
        &format!("run {sod} --out refused --set incompressible.filters=1"),
        2,
        &["only be given with"],
    );
}

#[test]
fn keys_of_a_gas_are_not_ignored_in_silence() {
    let settings = r#"time.steps=0 numerics.flux=compact6 boundary.ymin={type="isothermal-wall",temperature=300} incompressible.tolerance=1e-6"#;
    let warnings = Folder::with_case(DUCT).run("case.toml", settings).warnings;
    for key in ["numerics.flux", "boundary.ymin.temperature", "incompressible.tolerance"] {
        assert!(warnings.contains(&format!("`{key}` has no effect")), "{key}: {warnings}");
    }
}

#[test]
fn an_unstable_step_ends_the_run_with_its_place() {
    let folder = Folder::with_case(DUCT);
    for (number, step) in ["step=0.2", "cfl=8"].into_iter().enumerate() {
        let settings = format!("mesh.box.cells=[20,8,3] output.snapshot_interval=1e3 time={{end=200,{step}}}");
        folder.fails(SOLVER, &arguments(&format!("run-{number}"), &settings), 1, &["in the cell at"]);
    }
}
