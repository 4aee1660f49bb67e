//! The mesh of a pipe, and flow with a step-periodic temperature.

use crate::harness::*;
use crate::restarts::arguments;
use std::f64::consts::PI;

/// Laminar, at Re = 20 and Mach 0.001. Radius, bulk velocity and density are 1, and the conductivity is 0.5.
const PIPE: &str = r#"
mesh = { pipe = { diameter = 2, length = 1, cells = [1, 12, 48], wall_spacing = 0.02 }, periodic = ["x"] }
gas = { model = "ideal", gas_constant = 1, viscosity = 0.1, prandtl = 0.7 }
initial = { density = 1, temperature = 7e5, velocity = [1, 0, 0] }
boundary.wall = { type = "heat-flux-wall", heat_flux = 1000 }
source = { bulk_velocity = [1, 0, 0], step_periodic_temperature = true }
numerics.low_mach_velocity = 1
time = { scheme = "implicit", step = 0.02, end = 4 }
"#;

/// The exact values are Cf Re = 16 and Nu = 48/11, for either wall.
#[test]
fn a_laminar_pipe_has_its_friction_and_its_nusselt_number_with_both_thermal_walls() {
    let folder = Folder::with_case(PIPE);
    for wall in ["", r#"boundary.wall={type="isothermal-wall",temperature=7.01e5}"#] {
        let run = folder.run("case.toml", wall);
        let mean = |name: &str| run.column("wall-wall.csv", name).iter().sum::<f64>() / 48.0;
        close("Cf Re", 40.0 * mean("shear_x"), 16.0, 0.01);
        // In the exact profiles, the wall is 11/8 as far above the bulk temperature as above the mean over the volume.
        let excess = (mean("temperature") - run.history("mean_temperature").last().unwrap()) * 11.0 / 8.0;
        close("Nusselt number", -mean("heat_flux") * 2.0 / (0.5 * excess), 48.0 / 11.0, 0.01);
        // Without the sink, the wall would have added this much. The sink lags behind the last iteration of each step.
        let heat = -mean("heat_flux") * 2.0 * PI * 4.0;
        at_most("heat that stays", run.drift("total_energy") * run.history("total_energy")[0] / heat, 3e-3);
    }
}

/// Explicit steps show the balances to round-off, in a flow that is far from steady.
#[test]
fn the_sink_removes_the_heat_of_the_wall_and_the_force_balances_its_drag() {
    let folder = Folder::with_case(PIPE);
    let settings = r#"numerics={} time={steps=30} mesh.pipe={diameter=2,length=1,cells=[4,3,12]} initial.temperature=10
        boundary.wall.heat_flux="1+y" initial.velocity=[1,"0.3*z*sin(2*pi*x)",0]"#;
    let run = folder.run("case.toml", &format!("{settings} output.forces=[\"wall\"]"));
    at_most("change of energy", run.drift("total_energy"), 1e-13);
    assert!(run.history("force_x_wall").iter().all(|&drag| drag > 1.0));
    // Sound aside, only the driving force can make up for that drag.
    let stations = format!(
        "{settings} initial.velocity=[1,0,0] boundary.wall.heat_flux=1 output.stations=[{{name=\"x\",count=3}}]"
    );
    let flows = folder.run("case.toml", &stations).column("stations-x.csv", "mass_flow");
    close("mass flow", flows[1], PI, 1e-9);
}

#[test]
fn a_pipe_has_its_volume_and_its_wall_spacing_or_is_refused() {
    let folder = Folder::with_case(PIPE);
    close("volume", number(&folder.succeed(SOLVER, "mesh case.toml").0["volume"]), PI, 1e-12);
    let radii = folder.run("case.toml", "time.end=0").centres().into_iter().map(|[_, y, z]| y.hypot(z));
    close("depth of the outermost centres", 1.0 - greatest(radii), 0.01, 0.1);
    let faults = [
        ("mesh.pipe.cells=[4,4,10]", "multiple of 4"),
        ("mesh.pipe.wall_spacing=0.5", "`mesh.pipe.wall_spacing` must be from"),
        ("mesh.pipe.diameter=0", "`mesh.pipe.diameter` must"),
        (r#"mesh.warp=["x","y","z"]"#, "does not apply"),
        ("source={step_periodic_temperature=true}", "only be given with `source.bulk_velocity`"),
    ];
    for (fault, message) in faults {
        folder.fails(SOLVER, &arguments("refused", fault), 2, &[message]);
    }
}

/// What an implicit step's iterations leave over must not push light gas against dense gas.
#[test]
fn strong_heating_at_a_low_mach_number_leaves_the_pressure_smooth() {
    let folder = Folder::with_case(PIPE);
    let settings = r#"gas.viscosity=4e-4 mesh.pipe={diameter=2,length=1,cells=[6,16,32],wall_spacing=0.01} time.step=0.05 time.end=2
        initial={pressure=7e5,temperature="7e5*(1+0.1*hypot(y,z)^8)",velocity=["1.33*(1-hypot(y,z)^6)",0,0]}
        initial.turbulence={length=0.25,stresses=[0.01,0.01,0.01,0,0,0]}"#;
    let pressures = folder.run("case.toml", settings).field("pressure");
    at_most("differences of pressure", greatest(pressures.iter().map(|pressure| pressure - pressures[0])), 0.2);
}
