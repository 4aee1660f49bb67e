//! A program written against release 36ec488. It must compile and pass as it stands: add to it, and change nothing.

use evm_mechanisms::{Equilibrium, GAS_CONSTANT, Mechanism, Transport};
use evm_solver::{Case, Summary};
use evm_tablegen::{Lookup, Specification, State, Table};
use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

fn is_near(value: f64, exact: f64, tolerance: f64) -> bool {
    (value / exact - 1.0).abs() < tolerance
}

#[test]
fn mechanisms() -> evm_mechanisms::Result<()> {
    let mechanism: Mechanism = Mechanism::load("burke2012")?;
    let (names, water): (Vec<&str>, usize) = (mechanism.species_names(), mechanism.species_index("H2O")?);
    let mixture: Vec<f64> = mechanism.from_mole_fractions("H2:2, O2:1, N2:3.76")?;
    let state: evm_mechanisms::State = mechanism.state(300.0, 101_325.0, &mixture)?;
    let Transport { viscosity, conductivity, diffusivities, .. } = state.transport.clone().unwrap();
    assert!(names[water] == "H2O" && state.production_rates.len() == names.len() && diffusivities.len() == names.len());
    assert!(is_near(state.cp - state.cv, GAS_CONSTANT / 0.020_911, 1e-3) && is_near(state.density, 0.8495, 1e-3));
    assert!((0.3..0.7).contains(&(viscosity * state.cp / conductivity)));
    let burnt: Equilibrium = mechanism.equilibrium(state.energy, state.density, &mixture)?;
    assert!((2700.0..2800.0).contains(&burnt.temperature) && burnt.mass_fractions[water] > 0.2);
    assert_eq!(mechanism.from_mass_fractions("H2O:1")?[water], 1.0);
    let chemkin = Mechanism::load_chemkin(fixture("every-law.inp").to_str().unwrap(), None, None)?;
    assert!(chemkin.species_index("H2").is_ok());
    Ok(())
}

#[test]
fn tables() -> evm_tablegen::Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let specification: Specification = Specification::read(fixture("release-36ec488/table.toml"), &[])?;
    let _: fn(&Specification) -> evm_tablegen::Result<Table> = Specification::cached_table;
    specification.build()?.save(folder.path().join("table.h5"))?;
    let table: Table = Table::open(folder.path().join("table.h5"))?;
    let state: State = table.unburnt_state(0.0284, 1400.0, 4e4)?;
    assert!(state == State { energy: state.energy, density: state.density, mixture_fraction: 0.0284 });
    // Cantera gives 48.7 µs. This table has few nodes.
    assert!(is_near(table.ignition_delay(state).unwrap(), 48.7e-6, 0.2) && table.failed_reactors() == 0);
    let Lookup {
        zeta, zeta_derivatives, temperature, pressure, mass_fractions, equilibrium_progress, is_inside, ..
    } = table.lookup(state, 0.5);
    let ([_, _, _, by_tau], water): ([f64; 4], f64) =
        (zeta_derivatives, mass_fractions[table.mechanism().species_index("H2O")?]);
    assert!(is_inside && zeta > 0.0 && by_tau.is_finite() && temperature > 1400.0 && pressure > 4e4);
    assert!(is_near(water, 0.5 * equilibrium_progress, 1e-3));
    let wider: Table = table.extended(table.energy_range(), [table.density_range()[0], 1.0])?;
    assert!(wider.density_range()[1] >= 1.0);
    Ok(())
}

#[test]
fn runs() -> evm_solver::Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let case = |steps: usize| Case::read(fixture("release-36ec488/case.toml"), &[format!("time.steps={steps}")]);
    assert_eq!(case(2)?.run(folder.path(), false)?.steps, 2);
    let summary: Summary = case(5)?.restart(folder.path())?.clone();
    let (cells, steps, time, cost): (usize, usize, f64, f64) =
        (summary.cells, summary.steps, summary.time, summary.step_cpu_seconds);
    assert!((cells, steps) == (12, 5) && time > 0.0 && cost >= 0.0 && Option::<f64>::is_none(&summary.residual));
    let Summary { table_misses, fallback_cells, retried_steps, unconverged_steps, stalled_reactors, .. } = summary;
    assert_eq!([table_misses, fallback_cells, retried_steps, unconverged_steps, stalled_reactors], [0_u64; 5]);
    assert_eq!(serde_json::json!(summary)["residual_evaluations"], summary.residual_evaluations);
    let error: evm_solver::Error = case(5)?.run(folder.path(), false).err().unwrap();
    assert!(error.is_bad_input());
    let error: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(error.to_string().contains("earlier run"));
    Ok(())
}

#[test]
fn threads_can_share_the_types() {
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(Mechanism, Specification, Table, Lookup, Case, Summary, evm_solver::Error)>();
}
