//! The state of a cell: its first row of variables, and what follows from them.
//!
//! | slot | conserved | primitive |
//! |---|---|---|
//! | 0 | ρ | ρR = p/T |
//! | 1-3 | ρu | u |
//! | 4 | E | p |
//! | 5-7 | ρφ, for the scalars that the models assign | φ |
//!
//! ρR is the density of an ideal gas up to a factor. In a mixture it stays uniform across an interface at one
//! temperature and pressure, where the density jumps.

use evm_support::simd::{Lanes, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// The variables in a row. There are as many as SIMD lanes, so that a row is one vector, and a transpose turns the rows
/// of a batch of cells into the lanes of its variables.
pub(crate) const SLOTS: usize = WIDTH;

pub(crate) const MASS: usize = 0;
pub(crate) const MOMENTUM: usize = 1;
pub(crate) const ENERGY: usize = 4;
/// The first slot for scalars.
pub(crate) const SCALARS: usize = 5;

pub(crate) const MOLES: usize = MASS;
pub(crate) const VELOCITY: usize = MOMENTUM;
pub(crate) const PRESSURE: usize = ENERGY;

/// The cells of the first batch.
pub(crate) const FIRST_BATCH: [u32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7];

/// The velocity of primitive variables, or the momentum of conserved ones.
#[inline(always)]
pub(crate) fn vector<F: Lanes>(row: &[F; SLOTS]) -> Vec3<F> {
    Vec3::from_slice(&row[VELOCITY..])
}

#[inline(always)]
pub(crate) fn set_vector<F: Lanes>(row: &mut [F; SLOTS], vector: Vec3<F>) {
    row[VELOCITY..][..3].copy_from_slice(&vector.0);
}

/// What follows from the primitive variables and their gradients; one more row for each cell, in single precision.
#[derive(Clone, Copy)]
pub(crate) struct Derived<F> {
    pub density: F,
    pub temperature: F,
    pub sound_speed: F,
    pub cp: F,
    pub viscosity: F,
    pub conductivity: F,
    /// μ_t, Pa s.
    pub eddy_viscosity: F,
    /// The Ducros sensor.
    pub shock: F,
}

impl<F: Copy> Derived<F> {
    #[inline(always)]
    pub fn from_row(
        [density, temperature, sound_speed, cp, viscosity, conductivity, eddy_viscosity, shock]: [F; SLOTS],
    ) -> Self {
        Self { density, temperature, sound_speed, cp, viscosity, conductivity, eddy_viscosity, shock }
    }

    #[inline(always)]
    pub fn to_row(self) -> [F; SLOTS] {
        [
            self.density,
            self.temperature,
            self.sound_speed,
            self.cp,
            self.viscosity,
            self.conductivity,
            self.eddy_viscosity,
            self.shock,
        ]
    }
}

impl<F: Wide> Derived<F> {
    #[inline(always)]
    pub fn gather(rows: &[SingleRow], cells: &[u32; WIDTH]) -> Self {
        Self::from_row(widen_row(&Single::gather(rows, cells, 1, 0)))
    }

    /// Of the first eight cells of `rows`.
    #[inline(always)]
    pub fn load(rows: &[SingleRow]) -> Self {
        Self::from_row(widen_row(&Single::columns(rows, 1)))
    }

    #[inline(always)]
    pub fn store(self, rows: &mut [SingleRow]) {
        let (wide, mut single) = (self.to_row(), [F::Single::splat(0.0); SLOTS]);
        for slot in 0..SLOTS {
            single[slot] = wide[slot].narrow();
        }
        Single::set_columns(single, rows);
    }
}

#[inline(always)]
pub(crate) fn widen_row<F: Wide>(single: &[F::Single; SLOTS]) -> [F; SLOTS] {
    let mut wide = [F::splat(0.0); SLOTS];
    for slot in 0..SLOTS {
        wide[slot] = F::widen(single[slot]);
    }
    wide
}
