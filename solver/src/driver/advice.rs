//! Warnings of boundaries that do not suit the flow which a run has ended with.

use crate::compressible::Flow;
use crate::domain::parallel;
use crate::io::solution::Solution;
use crate::physics::boundary::Kind;
use crate::physics::gas::State;
use crate::physics::state::{MASS, PRESSURE, vector};
use crate::physics::turbulence::WallModel;
use evm_support::cli::{significant, warn};
use evm_support::simd::{Row, WIDTH};
use evm_support::vector::Vec3;

/// Something is worth a warning if it holds on this part of a boundary's area.
const MOST: f64 = 0.5;
const SOME: f64 = 0.1;

/// The share of a patch's area in which a ghost has a `value`, and the mean of that there.
fn mean_where(flow: &Flow, patch: usize, value: impl Fn(usize, Vec3) -> Option<f64>) -> (f64, f64) {
    let batches = flow.model.grid.boundary.iter().enumerate().filter(|(_, batch)| batch.patch == patch);
    let faces = batches.flat_map(|(index, batch)| {
        batch.real().map(move |lane| (WIDTH * index + lane, batch.normal.get(lane), batch.area[lane]))
    });
    let terms = faces.flat_map(|(ghost, normal, area)| {
        let found = value(ghost, normal);
        [area, area * f64::from(found.is_some()), area * found.unwrap_or(0.0)].into_iter().enumerate()
    });
    let sums = parallel::sums(3, Vec::from_iter(terms).into_iter());
    (sums[1] / sums[0], sums[2] / sums[1])
}

/// The Mach number at which the state that a case prescribes for a ghost would enter.
fn given_mach(Flow { model, .. }: &Flow, ghost: usize, normal: Vec3) -> f64 {
    let rows = &model.boundaries.given.wide[ghost * model.layout.all_rows()..];
    let state = State::new(&model.gas, &rows[0], &Row::flatten(rows)[model.layout.whole_composition()]);
    -state.velocity.dot(normal) / state.sound_speed_squared.sqrt()
}

/// The boundary states and fluxes must be those of the present state.
pub(super) fn warn_of_boundaries(flow: &Flow) {
    for (patch, condition) in flow.model.boundaries.conditions.iter().enumerate() {
        let warning = if condition.kind.is_no_slip() { of_wall(flow, patch) } else { of_opening(flow, patch) };
        warning.iter().for_each(|warning| warn(format_args!("boundary `{}` {warning}", condition.name)));
    }
}

fn of_opening(flow: &Flow, patch: usize) -> Option<String> {
    let (model, fields, number) = (&flow.model, &flow.fields, |value: f64| significant(value, 3));
    let when = |least: f64, value: &dyn Fn(usize, Vec3) -> Option<f64>| {
        Some(mean_where(flow, patch, value))
            .filter(|found| found.0 > least)
            .map(|(share, mean)| (number(100.0 * share), number(mean)))
    };
    let on_face = |ghost: usize| fields.primitive.first_row(model.grid.with_halo() + ghost);
    match model.kind(patch) {
        Kind::SupersonicInflow => {
            let slow = when(MOST, &|ghost, _| {
                let speed = vector(model.boundaries.given.first_row(ghost));
                Some(given_mach(flow, ghost, -speed / speed.norm().max(1e-300))).filter(|mach| *mach < 0.95)
            });
            let pushed = when(SOME, &|ghost, normal| {
                let ratio = on_face(ghost)[PRESSURE] / model.boundaries.given.first_row(ghost)[PRESSURE];
                (given_mach(flow, ghost, normal) > 1.0 && ratio > 1.1).then_some(ratio)
            });
            let slow = slow.map(|(_, mach)| {
                format!(
                    "is given a state at Mach {mach}, so it acts as a far field and does not hold that state. \
                     `subsonic-inflow` or `stagnation-inflow` may be what you want."
                )
            });
            slow.or(pushed.map(|(share, ratio)| {
                format!("has unstarted: a shock has left through {share}% of it, and the pressure is {ratio} times that given")
            }))
        }
        Kind::SubsonicInflow => when(MOST, &|ghost, normal| Some(given_mach(flow, ghost, normal)).filter(|mach| *mach > 1.0))
            .map(|(_, mach)| format!("is given a velocity at Mach {mach}, so nothing sets its pressure; `supersonic-inflow` does")),
        Kind::SupersonicOutflow => when(SOME, &|ghost, normal| {
            let mach = -vector(on_face(ghost)).dot(normal) / fields.derived_at(model.grid.with_halo() + ghost).sound_speed;
            (fields.outflows.first_row(ghost)[MASS] < 0.0 && mach > 0.05).then_some(mach)
        })
        .map(|(share, mach)| {
            format!("lets gas in through {share}% of it, at Mach {mach}, and nothing sets its state; `subsonic-outflow` or `far-field` does")
        }),
        _ => None,
    }
}

fn of_wall(flow: &Flow, patch: usize) -> Option<String> {
    let (grid, loads) = (&flow.model.grid, flow.wall_loads());
    let (range, resolved) = match flow.model.turbulence.wall_model {
        WallModel::None => (0.0..=5.0, true),
        WallModel::Equilibrium => (3.0..=3000.0, false),
        WallModel::LogLaw | WallModel::VirtualWall if grid.matching.is_empty() => (15.0..=3000.0, false),
        WallModel::LogLaw | WallModel::VirtualWall => (5.0..=3000.0, false),
    };
    let (share, mean) = mean_where(flow, patch, |ghost, normal| {
        let ([_, x, y, z, _, _, density, viscosity], span) =
            (loads(ghost), grid.boundary[ghost / WIDTH].span.get(ghost % WIDTH));
        let y_plus = span.dot(normal) * (Vec3([x, y, z]).norm() * density).sqrt() / viscosity;
        (y_plus > 0.0 && y_plus.is_finite() && !range.contains(&y_plus)).then_some(y_plus)
    });
    let way_out = match mean < *range.start() {
        true => {
            "which is too low for its wall model; make its cells thicker, or resolve it with y+ near 1 and no model"
        }
        false if resolved => {
            "so its friction and heat flux are not resolved; make y+ near 1, or set `turbulence.wall_model`"
        }
        false => "which is too high for its wall model; make its cells thinner",
    };
    (share > MOST)
        .then(|| format!("has a y+ of {} on {:.0}% of its area, {way_out}", significant(mean, 2), 100.0 * share))
}
