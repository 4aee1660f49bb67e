//! Adds nodes until the table's ignition delays meet `axes.tolerance`.

use super::{Built, Journal};
use crate::axes::Axes;
use crate::induction;
use crate::reactor::{Mixture, Reactors, TABLE_TOLERANCE};
use crate::specification::MOST_NODES;
use crate::studies::verify::{self, Region, percentile};
use crate::{Error, Result, Specification, State};
use evm_support::cli::note;
use rayon::prelude::*;

const MOST_BUILDS: usize = 4;
const MOST_ESTIMATES: usize = 8;

/// Estimates are cheap, so they choose the axes; a table built on those then has the last word.
pub(super) fn build(
    specification: &Specification,
    reactors: &Reactors,
    tolerance: f64,
    mut journal: Option<&mut Journal>,
) -> Result<Built> {
    let (mut settings, region) = (specification.axes.clone(), Region::usual(reactors.chemistry));
    let (mut aim, mut reached) = (0.8 * tolerance, f64::NAN);
    for _ in 0..MOST_BUILDS {
        let mut axes = Axes::place(reactors, &settings)?;
        let states = region.sample(reactors.chemistry, &axes, verify::USUAL_SAMPLES)?;
        for _ in 0..MOST_ESTIMATES {
            let [theta, density, fraction, total] = estimate(reactors, &axes, &states)?;
            if total <= aim {
                break;
            }
            // The error falls with the square of the spacing, and the axes' errors partly cancel.
            let share = 0.9 * aim / total * theta.max(density).max(fraction);
            for (nodes, error) in settings.nodes.iter_mut().zip([theta, density, fraction]) {
                *nodes = (((*nodes - 1) as f64 * (error / share).sqrt().clamp(1.0, 3.0)).ceil() as usize + 1)
                    .min(MOST_NODES);
            }
            specification
                .check_size(settings.nodes)
                .map_err(|error| error.help("`axes.tolerance` asks for that many"))?;
            axes = Axes::place(reactors, &settings)?;
        }
        let built = specification.fill(reactors, axes, None, journal.as_deref_mut())?;
        reached = verify::verify(&built.table, &region, verify::USUAL_SAMPLES)?
            .delay
            .map_or(0.0, |errors| errors.percentile_95);
        note(format_args!("{:?} nodes: 95% of delays are within {:.2}%", settings.nodes, 100.0 * reached));
        if reached <= tolerance {
            return Ok(built);
        }
        aim *= 0.8 * tolerance / reached;
    }
    Err(Error::failure(format!("refining did not meet `axes.tolerance`: the error in delay stays at {reached:.4}")))
}

/// The 95th percentile of the error in ln(delay) from interpolating along θ, ln ρ and Z, and of the sum of the three.
fn estimate(reactors: &Reactors, axes: &Axes, states: &[State]) -> Result<[f64; 4]> {
    let errors = |state: &State| {
        let point =
            [axes.scale.theta(state.energy, state.mixture_fraction), state.density.ln(), state.mixture_fraction];
        let intervals = [0, 1, 2].map(|axis| axes.all()[axis].locate(point[axis]));
        let neighbour = |index: usize| {
            let (mut moved, axis) = (point, index / 2);
            moved[axis] = axes.all()[axis].nodes[intervals[axis].0 + index % 2];
            axes.state(moved[0], moved[1], moved[2].clamp(0.25 * axes.mixture_fraction.nodes[1], 0.999))
        };
        let mixtures = (0..6).map(neighbour).chain([*state]).map(|state| Mixture::new(reactors.chemistry, state));
        let mixtures: Vec<Mixture> = mixtures.collect::<Result<_>>()?;
        let delays = induction::delays(reactors, &Vec::from_iter(&mixtures), TABLE_TOLERANCE);
        let log = |index: usize| delays[index].unwrap_or(f64::INFINITY).min(1e9).ln();
        let [a, b, c] =
            [0, 1, 2].map(|axis| log(2 * axis) + intervals[axis].1 * (log(2 * axis + 1) - log(2 * axis)) - log(6));
        Ok([a, b, c, a + b + c].map(f64::abs))
    };
    let errors: Vec<[f64; 4]> = states.par_iter().map(errors).collect::<Result<_>>()?;
    Ok([0, 1, 2, 3].map(|i| percentile(errors.iter().map(|errors| errors[i]).collect(), 0.95)))
}
