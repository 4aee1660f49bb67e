//! Integrals and extremes over the cells.

use crate::domain::parallel::{greatest, sums};
use crate::io::solution::{Solution, read, read_velocity};

pub(crate) struct Totals {
    /// m³.
    pub volume: f64,
    /// kg.
    pub mass: f64,
    /// Of ρ(e + |u|²/2), J.
    pub energy: f64,
    /// J.
    pub kinetic_energy: f64,
    /// Over the volume.
    pub mean_temperature: f64,
    pub mean_pressure: f64,
    pub temperatures: [f64; 2],
    pub greatest_mach: f64,
    /// For each of [`Solution::reported`].
    pub scalars: Vec<ScalarTotals>,
}

pub(crate) struct ScalarTotals {
    /// The integral of ρφ.
    pub mass: f64,
    /// The least and the greatest φ.
    pub range: [f64; 2],
}

impl Totals {
    pub fn of(solution: &dyn Solution) -> Self {
        let (grid, velocity) = (solution.grid(), read_velocity(solution));
        let [density, energy, temperature, pressure, sound] =
            ["density", "internal_energy", "temperature", "pressure", "sound_speed"].map(|name| read(solution, name));
        let ([volume, mass, energy, kinetic_energy, of_temperature, of_pressure], [hottest, coldest, greatest_mach]) =
            integrals_and_maxima(solution, |cell| {
                let (density, temperature, square) = (density(cell), temperature(cell), velocity(cell).norm_squared());
                let kinetic = 0.5 * density * square;
                let values = [1.0, density, density * energy(cell) + kinetic, kinetic, temperature, pressure(cell)];
                (
                    values.map(|value| value * grid.volumes[cell]),
                    [temperature, -temperature, square.sqrt() / sound(cell)],
                )
            });
        let scalars = solution.reported().into_iter().map(|scalar| {
            let values = read(solution, &scalar.name);
            let ([mass], [least, greatest]) = integrals_and_maxima(solution, |cell| {
                let value = values(cell);
                ([density(cell) * value * grid.volumes[cell]], [-value, value])
            });
            ScalarTotals { mass, range: [-least, greatest] }
        });
        Self {
            volume,
            mass,
            energy,
            kinetic_energy,
            mean_temperature: of_temperature / volume,
            mean_pressure: of_pressure / volume,
            temperatures: [-coldest, hottest],
            greatest_mach,
            scalars: scalars.collect(),
        }
    }

    /// The mean of ρ|u|²/2, Pa; 1 for gas at rest.
    pub fn dynamic_pressure(&self) -> f64 {
        if self.kinetic_energy > 0.0 { self.kinetic_energy / self.volume } else { 1.0 }
    }
}

/// Over the whole mesh, of the `terms` of each cell.
pub(crate) fn integrals_and_maxima<const N: usize, const M: usize>(
    solution: &dyn Solution,
    terms: impl Fn(usize) -> ([f64; N], [f64; M]) + Sync,
) -> ([f64; N], [f64; M]) {
    let merge = |a: ([f64; N], [f64; M]), b: ([f64; N], [f64; M])| {
        (std::array::from_fn(|i| a.0[i] + b.0[i]), std::array::from_fn(|i| a.1[i].max(b.1[i])))
    };
    let empty = ([0.0; N], [f64::MIN; M]);
    let blocks = solution.grid().map_blocks(|block| block.cells.clone().map(&terms).fold(empty, merge));
    let integrals = sums(N, blocks.iter().flat_map(|block| block.0.into_iter().enumerate()));
    (std::array::from_fn(|i| integrals[i]), greatest(blocks.into_iter().fold(empty, merge).1))
}
