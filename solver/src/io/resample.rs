//! The fields of an earlier run, on the cells of another mesh.

use crate::domain::mesh::{Axis, Interpolation, Mesh, Sampled, bounds};
use evm_support::cli::{significant, warn};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// A field of the earlier run; see [`Sampled`].
pub(crate) struct Column {
    pub values: Vec<f64>,
    pub bounds: [f64; 2],
    pub slack: f64,
}

impl Column {
    pub fn new(values: Vec<f64>, bounds: [f64; 2]) -> Self {
        Self { values, bounds, slack: 0.0 }
    }
}

/// All columns at each centre of the `mesh`. The columns of a group share a limiter, and the first three are the velocity.
///
/// An axisymmetric field is turned about its axis, and an axisymmetric mesh takes the plane z = 0.
pub(crate) fn interpolate(earlier: &Mesh, groups: &[Vec<Column>], mirror: Option<usize>, mesh: &Mesh) -> Vec<f64> {
    fn sampled(Column { values, bounds, slack }: &Column) -> Sampled<'_> {
        Sampled { values, bounds: *bounds, slack: *slack }
    }
    let groups = Vec::from_iter(groups.iter().map(|group| Vec::from_iter(group.iter().map(sampled))));
    let side = mirror.map_or(0.0, |axis| earlier.centres.iter().map(|centre| centre[axis]).sum::<f64>().signum());
    let interpolation = Interpolation::new(earlier);
    let at = |&(mut point): &Vec3| {
        let (across, mut values) = (mirror.filter(|&axis| side * point[axis] < 0.0), Vec::new());
        across.inspect(|&axis| point.0[axis] = -point[axis]);
        let (z, mut angle) = (if mesh.is_axisymmetric() { 0.0 } else { point[2] }, 0.0);
        point.0[2] = z;
        if earlier.is_axisymmetric() {
            (point, angle) = (Vec3([point[0], point[1].hypot(z), earlier.centres[0][2]]), z.atan2(point[1]));
        }
        let neighbourhood = interpolation.around(point);
        groups.iter().for_each(|group| neighbourhood.sample(group, &mut values));
        if angle != 0.0 {
            let (sine, cosine) = f64::sin_cos(angle);
            (values[1], values[2]) = (values[1] * cosine - values[2] * sine, values[1] * sine + values[2] * cosine);
        }
        across.inspect(|&axis| values[axis] = -values[axis]);
        values
    };
    mesh.centres.par_iter().flat_map_iter(at).collect()
}

/// Warns if, along some axis, the `earlier` mesh covers under two thirds of this one, or is over ten times as long.
///
/// A field that is one cell thick along an axis is the same at any distance.
pub(crate) fn warn_of_other_extent(earlier: &Mesh, mirror: Option<usize>, mesh: &Mesh) {
    let span = |points: &[Vec3], axis: usize| bounds(points.iter().copied()).map(|corner| corner[axis]);
    for axis in 0..3 {
        let ([mut first, mut last], [low, high]) = (span(&earlier.points, axis), span(&mesh.points, axis));
        let is_thick = |mesh: &Mesh, length: f64| {
            let [first, last] = span(&mesh.centres, axis);
            last - first > 1e-6 * length
        };
        if !is_thick(earlier, last - first) {
            continue;
        }
        if mirror == Some(axis) || (axis == 1 && earlier.is_axisymmetric() && !mesh.is_axisymmetric()) {
            [first, last] = [first.min(-last), last.max(-first)];
        }
        let is_covered = last.min(high) - first.max(low) >= (high - low) * 2.0 / 3.0;
        if !is_covered || (is_thick(mesh, high - low) && last - first > 10.0 * (high - low)) {
            let [first, last, low, high] = [first, last, low, high].map(|value| significant(value, 4));
            return warn(format_args!(
                "the starting field spans {first} to {last} m in {}, and this mesh {low} to {high} m. Each cell \
                 takes the values at its own place, or the nearest; check the units and the origin.",
                Axis::NAMES[axis]
            ));
        }
    }
}
