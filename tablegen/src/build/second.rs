//! Gives a table its second variable.

use crate::induction::HALF;
use crate::manifold::{Delay, MOST_PARTS, Manifold, STAGE_ENDS, Variables};
use crate::reactor::{LONGEST_TIME, Mixture, Reactors, TABLE_TOLERANCE, Trajectory};
use crate::{Error, Result, State, Table};
use evm_support::cli::warn;
use rayon::prelude::*;

/// The part of the held reactors that may fail to settle without a warning.
const HARMLESS: f64 = 5e-3;

/// The factors of ignition get more nodes of θ than the reactors have, up to this many nodes in all. Hydrogen's default
/// table has no need of more.
const MOST_FACTORS: usize = 130_000;

/// Does nothing if the specification has one variable. The table's rates at each node of Z are those at `rate_fractions`.
pub(super) fn add_manifold(table: &mut Table, rate_fractions: &[f64], old: Option<&Table>) -> Result<()> {
    let Ok(variables) = &table.specification.variables else { return Ok(()) };
    let (chemistry, axes, [_, densities, fractions, taus]) = (table.chemistry(), &table.axes, table.axes.shape());
    let reactors = Reactors::new(chemistry);
    let delays_at = |line: usize| {
        let (theta, log_density) = (axes.theta.nodes[line / densities], axes.log_density.nodes[line % densities]);
        let time = |node: usize| {
            table.time_to_half(|tau| table.nodes.log_rates[(line * fractions + node) * taus + tau].into())
        };
        let states = Vec::from_iter(rate_fractions.iter().map(|&z| axes.state(theta, log_density, z)));
        let mut mixtures: Vec<Option<Mixture>> = Vec::with_capacity(states.len());
        for (node, &state) in states.iter().enumerate() {
            let similar = mixtures.last().and_then(Option::as_ref);
            let mixture = (time(node) < LONGEST_TIME).then(|| Mixture::near(chemistry, state, similar).ok()).flatten();
            mixtures.push(mixture.filter(|mixture| mixture.equilibrium_progress > 0.0));
        }
        let jobs = Vec::from_iter(mixtures.iter().map(|mixture| mixture.as_ref()?.job(0.0, &[HALF], TABLE_TOLERANCE)));
        let delay = |(node, path): (usize, Option<Trajectory>)| Delay {
            state: states[node],
            progress: mixtures[node].as_ref().map_or(0.0, |mixture| HALF * mixture.equilibrium_progress),
            time: mixtures[node].as_ref().map_or(f64::INFINITY, |_| time(node)),
            shares: path.and_then(|path| shares(variables, rate_fractions[node], &path)),
        };
        reactors.integrate(&jobs).into_iter().enumerate().map(delay).collect()
    };
    let (manifold, unsettled) =
        Manifold::build(chemistry, variables.clone(), axes, old.and_then(Table::manifold), &delays_at);
    if manifold.contents().1.iter().any(|array| array.par_iter().any(|value| !value.is_finite())) {
        let error =
            Error::failure("the manifold holds values that are not finite; check the mechanism's rates and fits");
        return Err(error.help("`manifold.variables = 1` does without it"));
    }
    let all = manifold.grid.shape().iter().product::<usize>();
    if unsettled as f64 > HARMLESS * all as f64 {
        warn(format_args!(
            "{unsettled} of {all} held reactors did not settle; check the table with `evm-tablegen verify`"
        ));
    }
    table.manifold = Some(refine_delays(manifold, table, old.and_then(Table::manifold)));
    Ok(())
}

/// The manifold's own delays ripple between its nodes, and those of one variable do not. So the factors that join them
/// are found again between the reactors.
fn refine_delays(mut manifold: Manifold, table: &Table, old: Option<&Manifold>) -> Manifold {
    let parts @ 2.. = (MOST_FACTORS / table.axes.shape()[..3].iter().product::<usize>()).min(MOST_PARTS) else {
        return manifold;
    };
    let delay = |state: State| {
        let (location, z) = (table.locate(state, state.density.ln()), state.mixture_fraction);
        let (progress, time) = (HALF * location.equilibrium_progress, table.delay_of_one_variable(&location));
        // At most Z, the nodes of θ reach beyond the table's energies.
        let is_known = location.is_inside && z > 0.0 && z < 1.0 && progress > 0.0;
        is_known.then_some(Delay { state, progress, time, shares: None })
    };
    manifold.speedups = manifold.refined_speedups(table.axes.divided(parts), old, &delay);
    manifold
}

/// When a closed reactor reaches each of [`STAGE_ENDS`], over its delay. Between its steps, O is taken as exponential.
fn shares(variables: &Variables, z: f64, path: &Trajectory) -> Option<[f64; 2]> {
    let (delay, greatest) = (path.time_at(HALF)?, variables.greatest_oxygen(z, 0.0));
    let used = Vec::from_iter(
        (0..path.points.len()).map(|point| variables.of(z, path.mass_fractions_at(point))[0] / greatest),
    );
    let share = |end: f64| match used.iter().position(|&part| part > end)? {
        0 => Some(0.0),
        after => {
            let ([start, stop], before) =
                ([after - 1, after].map(|point| path.points[point].time), used[after - 1].max(1e-30));
            Some(((start + (stop - start) * (end / before).ln() / (used[after] / before).ln()) / delay).min(1.0))
        }
    };
    Some([share(STAGE_ENDS[0])?, share(STAGE_ENDS[1])?])
}
