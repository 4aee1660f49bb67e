//! Eight states of a batch in SIMD lanes: how they are checked, loaded and stored.

use super::thermodynamics::Gas;
use super::{INVALID, OUTSIDE, ROUND_OFF, Results, States, TOO_COLD};
use crate::{State, Table};
use evm_support::simd::{Row, WIDTH, Wide};

/// Larger numbers, and smaller densities, could overflow on their way through the table.
const HUGE: f64 = 1e30;
/// An ODE solver or an unbounded scheme takes fractions this far out of their bounds. Any further is a mistake.
const UNDERSHOOT: f64 = 1e-3;

/// The place of the first number that no gas can have, among e, ρ, Z and the variables.
#[inline(always)]
pub(super) fn first_fault([energy, density, z, first, second]: [f64; 5]) -> Option<usize> {
    let are_sound = [
        energy.is_finite(),
        density.is_finite() && density > 0.0,
        (-UNDERSHOOT..=1.0 + UNDERSHOOT).contains(&z),
        first.is_finite() && first >= -UNDERSHOOT,
        second.is_finite() && second >= -UNDERSHOOT,
    ];
    are_sound.iter().position(|is_sound| !is_sound)
}

/// What every look-up finds.
pub(super) struct Columns<F> {
    pub gas: Gas<F>,
    pub progress: F,
    pub equilibrium_progress: F,
    pub sources: [F; 2],
}

/// A lane that is invalid, or beyond the end of the batch, holds unburnt oxidizer.
pub(super) struct Block<F> {
    /// The index of the first state.
    first: usize,
    pub count: usize,
    pub energy: F,
    pub density: F,
    pub z: F,
    /// Those given at first, and later those that are looked up.
    pub variables: [F; 2],
    flags: [u8; WIDTH],
}

impl<F: Wide> Block<F> {
    #[inline(always)]
    pub fn load(table: &Table, states: &States, first: usize) -> Self {
        let count = WIDTH.min(states.mixtures.energy.len() - first);
        let (mut rows, mut flags) =
            ([Row([table.energy_range()[1]; WIDTH]), Row([1.0; WIDTH]), Row::ZERO, Row::ZERO, Row::ZERO], [0; WIDTH]);
        for lane in 0..count {
            let numbers = states.numbers(first + lane);
            if first_fault(numbers).is_some() {
                flags[lane] = INVALID;
                continue;
            }
            let [.., z, first, second] = numbers;
            flags[lane] = OUTSIDE * u8::from(z.min(1.0 - z).min(first).min(second) < -ROUND_OFF);
            for (row, number) in rows.iter_mut().zip(numbers) {
                row[lane] = number;
            }
        }
        Self {
            first,
            count,
            energy: F::load(&rows[0]).at_least(-HUGE).at_most(HUGE),
            density: F::load(&rows[1]).at_least(1.0 / HUGE).at_most(HUGE),
            z: F::load(&rows[2]).at_least(0.0).at_most(1.0),
            variables: [F::load(&rows[3]).at_least(0.0).at_most(HUGE), F::load(&rows[4]).at_least(0.0).at_most(HUGE)],
            flags,
        }
    }

    /// The state and the variables of each lane, for work that takes one at a time.
    #[inline(always)]
    pub fn lanes(&self) -> [(State, [f64; 2]); WIDTH] {
        let (energy, density, z) = (self.energy.store(), self.density.store(), self.z.store());
        let (first, second) = (self.variables[0].store(), self.variables[1].store());
        std::array::from_fn(|lane| {
            (
                State { energy: energy[lane], density: density[lane], mixture_fraction: z[lane] },
                [first[lane], second[lane]],
            )
        })
    }

    #[inline(always)]
    pub fn flag(&mut self, flag: u8, holds: F::Mask) {
        let bits = F::bits(holds);
        for lane in 0..WIDTH {
            self.flags[lane] |= flag * (bits >> lane & 1);
        }
    }

    /// The part of `all` that belongs to a `lane`, where each state has `each` values. That of an invalid state is set
    /// to NaN instead.
    #[inline(always)]
    pub fn part<'a>(&self, lane: usize, each: usize, all: &'a mut [f64]) -> Option<&'a mut [f64]> {
        let part = &mut all[(self.first + lane) * each..][..each];
        if self.flags[lane] & INVALID == 0 {
            return Some(part);
        }
        part.fill(f64::NAN);
        None
    }

    /// Writes the `columns` of each state side by side, if they are wanted.
    #[inline(always)]
    pub fn store(&self, columns: &[F], all: &mut [f64]) {
        if all.is_empty() {
            return;
        }
        for (place, column) in columns.iter().enumerate() {
            let row = column.store();
            for lane in 0..self.count {
                let value = if self.flags[lane] & INVALID == 0 { row[lane] } else { f64::NAN };
                all[(self.first + lane) * columns.len() + place] = value;
            }
        }
    }

    #[inline(always)]
    pub fn store_all(&mut self, columns: &Columns<F>, variables: usize, results: &mut Results) {
        let Gas { temperature, gas_constant, cv } = columns.gas;
        self.flag(TOO_COLD, !temperature.above(0.0));
        self.store(&[temperature], results.temperature);
        self.store(&[self.density * gas_constant * temperature], results.pressure);
        self.store(&[cv], results.cv);
        self.store(&[columns.progress], results.progress);
        self.store(&[columns.equilibrium_progress], results.equilibrium_progress);
        self.store(&self.variables[..variables], results.variables);
        self.store(&columns.sources[..variables], results.sources);
    }

    /// Returns those that hold for any state.
    #[inline(always)]
    pub fn store_flags(&self, all: &mut [u8]) -> u8 {
        let mut any = 0;
        for lane in 0..self.count {
            let flags = if self.flags[lane] & INVALID == 0 { self.flags[lane] } else { INVALID };
            if !all.is_empty() {
                all[self.first + lane] = flags;
            }
            any |= flags;
        }
        any
    }
}
