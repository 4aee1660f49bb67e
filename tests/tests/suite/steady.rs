//! Steady runs with the default settings from a uniform start, and what they say of their convergence.

use crate::exact::{pitot_pressure, root};
use crate::harness::*;

fn flow(name: &str) -> String {
    shipped(&format!("tests/flows/{name}.toml"))
}

#[track_caller]
fn converged(folder: &Folder, name: &str, settings: &str) -> Run {
    let run = folder.run(&flow(name), &format!("time.steps=900 {settings}"));
    assert_eq!(run.summary["converged"], true, "{name} {settings}: {}", run.warnings);
    for name in ["mass_imbalance", "fuel_imbalance", "energy_imbalance"] {
        at_most(name, run.summary[name].as_f64().unwrap_or(0.0), 2e-4);
    }
    run
}

#[test]
fn blunt_bodies_have_the_pitot_pressure_up_to_mach_15() {
    let folder = Folder::new();
    for mach in [2.0, 8.0, 15.0] {
        for body in ["blunt-body", "sphere"] {
            let run = converged(&folder, body, &format!("constants.mach={mach}"));
            close(body, greatest(run.column("wall-xmin.csv", "pressure")), 500.0 * pitot_pressure(mach), 0.02);
        }
    }
}

#[test]
fn a_back_pressure_puts_the_shock_in_its_place_in_a_nozzle() {
    let area = |mach: f64| ((5.0 + mach * mach) / 6.0).powi(3) / mach;
    let exit_pressure = |x: f64| {
        let ahead = root([1.0, 5.0], |mach| area(mach) - (1.0 + x * x));
        let total = pitot_pressure(ahead) * (1.0 + 0.2 * ahead * ahead).powf(-3.5);
        total * (1.0 + 0.2 * root([0.01, 1.0], |mach| 2.0 * total - area(mach)).powi(2)).powf(-3.5)
    };
    let folder = Folder::new();
    for ratio in [0.85, 0.65] {
        let run = converged(&folder, "nozzle", &format!("constants.ratio={ratio}"));
        let last = run.field("mach")[..90].iter().rposition(|&mach| mach > 1.0).unwrap();
        at_most(
            "place of the shock",
            (last + 1) as f64 / 60.0 - 0.5 - root([0.0, 1.0], |x| ratio - exit_pressure(x)),
            0.02,
        );
    }
}

/// Where the jet draws gas in through the far field, the eddy viscosity must not feed on its own jump.
#[test]
fn free_jets_converge() {
    let folder = Folder::new();
    for settings in ["constants.mach=2", "constants={mach=1,ratio=5}", "constants={mach=3,ratio=0.6}"] {
        let run = converged(&folder, "free-jet", settings);
        // Prandtl's ν_t = 0.026 u r of a round jet, with the ambient density, is a generous bound.
        assert!(greatest(run.field("eddy_viscosity")) < 1.2 * 0.026 * 1500.0 * 0.03);
    }
}

#[test]
fn a_sonic_fuel_slot_converges_and_burns_with_either_gas() {
    let folder = Folder::new();
    let [table, kinetics] = ["evm", "kinetics"].map(|gas| {
        let run = converged(&folder, "fuel-slot", &format!("gas.model={gas}"));
        let choked = 4.8e5 * 5e-4 * (1.405 / (4124.0 * 300.0_f64)).sqrt() * (2.0_f64 / 2.405).powf(2.405 / 0.81);
        close("fuel flow", number(&run.summary["outflows"]["xmax"]["fuel"]), choked, 0.005);
        greatest(run.field("temperature"))
    });
    assert!(kinetics > 2000.0);
    close("greatest temperature", table, kinetics, 0.05);
}

/// The gradient along a skewed face must not draw a reactant out of a flame's cell, which has none.
#[test]
fn a_diffusion_flame_converges_on_a_skewed_mesh_with_either_gas() {
    let folder = Folder::with_case(
        r#"
mesh = { periodic = ["z"], box = { min = [0, 0, 0], max = [10, 2, 1], cells = [16, 14, 1] }, warp = ["x + 3 * y", "y", "z"] }
gas = { chemistry = "streams.toml", viscosity = 30 }
initial = { temperature = 1200, pressure = 2e5, velocity = [3000, 0, 0] }
time = { scheme = "steady", steps = 400 }
[boundary]
xmin = { type = "supersonic-inflow", temperature = 1200, pressure = 2e5, velocity = [3000, 0, 0], mixture_fraction = "if(y < 0.6, 0.2, 0)" }
xmax = { type = "supersonic-outflow" }
ymin = { type = "slip-wall" }
ymax = { type = "slip-wall" }
"#,
    );
    std::fs::copy(flow("hydrogen-air"), folder.path("streams.toml")).unwrap();
    for gas in ["evm", "kinetics"] {
        let summary = folder.run("case.toml", &format!("gas.model={gas}")).summary;
        assert!(summary["converged"] == true && summary["flame"] == "burning", "{summary}");
    }
}

/// Lehr (1972) measured a stand-off of 1.72 mm.
#[test]
fn shock_induced_combustion_converges_with_either_gas() {
    let folder = Folder::new();
    for gas in ["evm", "kinetics"] {
        let run = converged(&folder, "projectile", &format!("gas.model={gas}"));
        let (pressures, centres) = (run.field("pressure"), run.centres());
        let last = pressures[..32].iter().rposition(|&pressure| pressure > 7.75 * 24800.0).unwrap();
        close("stand-off", -0.5 * (centres[last][0] + centres[last + 1][0]) - 0.0075, 1.72e-3, 0.15);
        assert!(greatest(run.field("Y_H2O")) > 0.5);
        assert_eq!(run.summary["flame"], "burning");
    }
}

#[test]
fn a_converged_field_is_known_as_such_at_once() {
    let folder = Folder::new();
    for (name, settings) in [("corner", ""), ("blunt-body", ""), ("fuel-slot", "constants.ratio=3")] {
        let first = converged(&folder, name, settings);
        let again = converged(&folder, name, &format!(r#"{settings} initial={{from="{}"}}"#, first.folder.display()));
        assert!(number(&again.summary["steps"]) <= 2.0, "{name}: {}", again.summary["steps"]);
    }
}

#[test]
fn a_loose_tolerance_does_not_pass_a_flow_that_is_out_of_balance() {
    let (folder, loose) = (Folder::new(), "gas.frozen=true time.tolerance=0.2");
    let run = folder.run(&flow("fuel-slot"), &format!("{loose} time.steps=30"));
    assert!(run.summary["converged"] == false && number(&run.summary["residual"]) < 0.2, "{}", run.summary);
    assert!(run.warnings.lines().last().unwrap().contains("out of balance"), "{}", run.warnings);
    let run = folder.run(&flow("fuel-slot"), loose);
    assert_eq!(run.summary["converged"], true);
    at_most("fuel", number(&run.summary["fuel_imbalance"]), 2e-3);
}

/// A closed box that is heated at one place has no steady state.
#[test]
fn a_run_that_stalls_says_where_in_its_last_line() {
    let folder = Folder::with_case(
        r#"
mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [10, 1, 1] }, periodic = ["y", "z"] }
gas = { model = "ideal", viscosity = 0 }
initial = { temperature = 300, pressure = 1e5 }
source.energy = "if(abs(x - 0.85) < 0.01, 1e3, 0)"
boundary = { xmin.type = "slip-wall", xmax.type = "slip-wall" }
time = { scheme = "steady", cfl = 5 }
"#,
    );
    let run = folder.run("case.toml", "");
    let last = run.warnings.lines().last().unwrap();
    assert!(last.contains("has stalled") && last.contains("cell 8") && last.contains("`xmax`"), "{last}");
    assert!(run.summary["converged"] == false && number(&run.summary["steps"]) < 5000.0);
    close("place", number(&run.summary["residual_position"][0]), 0.85, 1e-9);
}
