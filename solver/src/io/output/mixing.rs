//! How well two streams are mixed: Sharan, Matheou and Dimotakis (2018), Eqs. 14 and 15.

use super::sheet::Sheet;
use crate::domain::parallel::sums;
use crate::io::solution::{Solution, read};

pub(super) const COLUMNS: [&str; 3] = ["mixed_volume", "mixed_mean", "mixed_variance"];
pub(super) const DENSITY_COLUMNS: [&str; 2] = ["mixture_fraction", "probability_density"];
/// Gas is mixed unless it lies in the first or the last.
const BINS: usize = 50;

/// The volume of mixed gas, and the mean and variance of its Z.
pub(super) fn moments(solution: &dyn Solution) -> [f64; 3] {
    let mixture_fraction = read(solution, "mixture_fraction");
    let [volume, first, second] = solution.grid().integrals(|cell| {
        let z = mixture_fraction(cell);
        if (1..BINS - 1).contains(&bin(z)) { [1.0, z, z * z] } else { [0.0; 3] }
    });
    let [mean, square] = [first, second].map(|sum| sum / volume.max(f64::MIN_POSITIVE));
    [volume, mean, square - mean * mean]
}

fn bin(mixture_fraction: f64) -> usize {
    ((mixture_fraction * BINS as f64) as usize).min(BINS - 1)
}

/// The probability density of Z over the volume.
pub(super) fn density(solution: &dyn Solution) -> Sheet {
    let (grid, mixture_fraction) = (solution.grid(), read(solution, "mixture_fraction"));
    let terms = Vec::from_iter(grid.own().map(|cell| (bin(mixture_fraction(cell)), grid.volumes[cell])));
    let (volumes, width) = (sums(BINS, terms.iter().copied()), 1.0 / BINS as f64);
    let whole: f64 = volumes.iter().sum();
    let rows =
        volumes.iter().enumerate().map(|(bin, volume)| vec![(bin as f64 + 0.5) * width, volume / (whole * width)]);
    Sheet { rows: rows.collect(), ..Sheet::new(DENSITY_COLUMNS) }
}
