//! The look-up of many states at once, which Python and C call.

use crate::harness::*;
use evm_tablegen::batch::{Burning, INVALID, Mixtures, OUTSIDE, OVERBURNT, Results, States, TOO_COLD};
use evm_tablegen::{State, Table};

/// e, ρ, Z, and one or two variables.
type Columns = Vec<Vec<f64>>;

#[derive(Default)]
struct Found {
    temperature: Vec<f64>,
    pressure: Vec<f64>,
    progress: Vec<f64>,
    mass_fractions: Vec<f64>,
    sources: Vec<f64>,
    derivatives: Vec<f64>,
    flags: Vec<u8>,
}

fn look_up(table: &Table, columns: &Columns) -> Found {
    let (count, variables) = (columns[0].len(), columns.len() - 3);
    let burning = if variables == 1 {
        Burning::Progress(&columns[3])
    } else {
        Burning::OxygenAndPool([&columns[3], &columns[4]])
    };
    let mixtures = Mixtures { energy: &columns[0], density: &columns[1], mixture_fraction: &columns[2] };
    let widths = [1, 1, 1, table.mechanism().species().len(), variables, variables * (3 + variables)];
    let [mut temperature, mut pressure, mut progress, mut mass_fractions, mut sources, mut derivatives] =
        widths.map(|width| vec![0.0; width * count]);
    let mut flags = vec![0; count];
    let mut results = Results {
        temperature: &mut temperature,
        pressure: &mut pressure,
        progress: &mut progress,
        mass_fractions: &mut mass_fractions,
        sources: &mut sources,
        derivatives: &mut derivatives,
        flags: &mut flags,
        ..Results::default()
    };
    table.lookup_all(&States { mixtures, burning }, &mut results);
    Found { temperature, pressure, progress, mass_fractions, sources, derivatives, flags }
}

/// States spread evenly over lean and rich gas, from igniting to nearly burnt.
fn burning_states(table: &Table, variables: usize) -> Columns {
    let state = |i: u32| {
        let [a, b, c, d, e] = [2.0_f64, 3.0, 5.0, 7.0, 11.0].map(|prime| (f64::from(i) * prime.sqrt()).fract());
        let z = 0.005 + 0.1 * c;
        let State { energy, density, .. } = table.unburnt_state(z, 1000.0 + 600.0 * a, 2e4 * 10_f64.powf(b)).unwrap();
        let oxygen = 0.8 * (7.9 * z).min(0.233 * (1.0 - z)) * 1e-3_f64.powf(d);
        [energy, density, z, oxygen, 0.01 * oxygen * (0.1 + e)]
    };
    (0..3 + variables).map(|column| (1..=403).map(|i| state(i)[column]).collect()).collect()
}

#[test]
fn a_batch_has_the_solvers_gas_in_every_cell() {
    let case = |variables: usize| {
        let folder = Folder::new();
        folder.write("small.toml", format!("{SMALL}\n[manifold]\nvariables = {variables}")).write(
            "case.toml",
            r#"
            mesh = { box = { min = [0, 0, 0], max = [0.02, 1, 1], cells = [61, 1, 1] }, periodic = ["x", "y", "z"] }
            gas = { model = "evm", chemistry = "small.toml" }
            initial = { temperature = 1400, pressure = 5e4, mixture_fraction = "0.03 + 0.025 * sin(100 * pi * x)" }
            time.end = 4e-5
            "#,
        );
        folder.tablegen("build small.toml --out small.h5");
        (Table::open(folder.path("small.h5")).unwrap(), folder.run("case.toml", ""), folder)
    };
    for names in [&["progress"][..], &["oxygen_used", "radical_pool"]] {
        let (table, run, _folder) = case(names.len());
        let fields = ["internal_energy", "density", "mixture_fraction"].iter().chain(names);
        let found = look_up(&table, &fields.map(|name| run.field(name)).collect());
        assert!(greatest(run.field("progress")) > 0.1);
        assert_eq!(found.flags, [0; 61]);
        at_most("temperature", mismatch(&found.temperature, &run.field("temperature")), 1e-6);
        at_most("pressure", mismatch(&found.pressure, &run.field("pressure")), 1e-6);
        at_most("progress", mismatch(&found.progress, &run.field("progress")), 1e-6);
        let (species, hydroxyl) = (table.mechanism().species().len(), table.mechanism().species_index("OH").unwrap());
        let own = Vec::from_iter(found.mass_fractions.chunks(species).map(|all| all[hydroxyl]));
        at_most("OH", mismatch(&own, &run.field("Y_OH")), 1e-5);
    }
}

#[test]
fn one_variable_agrees_with_the_look_up_of_a_single_state() {
    let (table, columns) = (hydrogen_table(), burning_states(hydrogen_table(), 1));
    let found = look_up(table, &columns);
    for i in 0..columns[0].len() {
        let state = State { energy: columns[0][i], density: columns[1][i], mixture_fraction: columns[2][i] };
        let single = table.lookup(state, columns[3][i] / table.lookup(state, 0.0).equilibrium_progress);
        close("temperature", found.temperature[i], single.temperature, 1e-6);
        close("source", found.sources[i], single.zeta * single.equilibrium_progress, 1e-4);
    }
}

/// The interpolant has kinks, which a few of the differences straddle.
#[test]
fn derivatives_are_those_of_the_sources() {
    for variables in [1, 2] {
        let (table, columns, width) = (hydrogen_table(), burning_states(hydrogen_table(), variables), 3 + variables);
        let found = look_up(table, &columns);
        for by in 0..width {
            let [below, above] = [-1e-3, 1e-3].map(|part| {
                let mut moved = columns.clone();
                moved[by].iter_mut().for_each(|value| *value *= 1.0 + part);
                look_up(table, &moved).sources
            });
            let error = |i: usize| {
                let (exact, difference) =
                    (found.derivatives[i * width + by] * columns[by][i / variables], (above[i] - below[i]) / 2e-3);
                (exact - difference).abs() / (exact.abs() + found.sources[i].abs())
            };
            let mut errors = Vec::from_iter((0..found.sources.len()).map(error));
            errors.sort_by(f64::total_cmp);
            at_most(&format!("of {variables} by column {by}"), errors[errors.len() * 9 / 10], 1e-3);
        }
    }
}

#[test]
fn a_state_does_not_depend_on_its_batch() {
    for variables in [1, 2] {
        let (table, mut columns) = (hydrogen_table(), burning_states(hydrogen_table(), variables));
        let all = look_up(table, &columns);
        columns.iter_mut().for_each(|column| *column = Vec::from_iter(column.iter().copied().step_by(3)));
        let some = look_up(table, &columns);
        assert!(some.temperature.iter().eq(all.temperature.iter().step_by(3)));
        assert!(some.sources.chunks(variables).eq(all.sources.chunks(variables).step_by(3)));
    }
}

#[test]
fn every_number_gives_a_result_or_a_flag() {
    let numbers = [f64::NAN, f64::INFINITY, -1e300, -1.0, -1e-9, 0.0, 1e-310, 1e-12, 0.03, 1.0, 1e6, 1e300];
    for variables in [1, 2] {
        let (table, width) = (hydrogen_table(), 3 + variables as u32);
        let column =
            |place: u32| Vec::from_iter((0..12_usize.pow(width)).map(|i| numbers[i / 12_usize.pow(place) % 12]));
        let mut columns = Vec::from_iter((0..width).map(column));
        let found = look_up(table, &columns);
        for (i, &flags) in found.flags.iter().enumerate() {
            let derivatives = &found.derivatives[i * variables * width as usize..][..variables * width as usize];
            let mut values = [&[found.temperature[i], found.pressure[i], found.sources[i * variables]], derivatives]
                .concat()
                .into_iter();
            let is_sound = if flags == INVALID { values.all(f64::is_nan) } else { values.all(f64::is_finite) };
            assert!(is_sound, "{flags} at {:?}", Vec::from_iter(columns.iter().map(|column| column[i])));
            assert_eq!(flags & TOO_COLD != 0, found.temperature[i] <= 0.0);
        }
        assert!([0, OUTSIDE, OVERBURNT, INVALID].iter().all(|flags| found.flags.contains(flags)));
        let (fixed, moving) = columns.split_at_mut(3);
        let mixtures = Mixtures { energy: &fixed[0], density: &fixed[1], mixture_fraction: &fixed[2] };
        table.advance_all(mixtures, &mut Vec::from_iter(moving.iter_mut().map(|own| &mut own[..])), 1e-6, &mut []);
        assert!(
            moving[0].iter().zip(&found.flags).all(|(value, &flags)| (flags == INVALID) != (0.0..=1.0).contains(value))
        );
    }
}

#[test]
fn the_progress_and_the_pool_give_the_oxygen_used() {
    let (table, columns) = (hydrogen_table(), burning_states(hydrogen_table(), 2));
    let (progress, mut pairs) = (look_up(table, &columns).progress, vec![0.0; 2 * columns[0].len()]);
    let mixtures = Mixtures { energy: &columns[0], density: &columns[1], mixture_fraction: &columns[2] };
    let states = States { mixtures, burning: Burning::ProgressAndPool([&progress, &columns[4]]) };
    assert_eq!(table.lookup_all(&states, &mut Results { variables: &mut pairs, ..Results::default() }), 0);
    at_most("O", greatest(pairs.chunks(2).zip(&columns[3]).map(|(pair, oxygen)| (pair[0] / oxygen - 1.0).abs())), 1e-5);
}
