//! The chemistry of a table with two variables in an implicit step: the sources of O and R, and their Jacobian.

use super::factor::Diagonal;
use crate::physics::gas::{Gas, ManifoldGas, Misses, OXYGEN, POOL, Z};
use crate::physics::state::{Derived, ENERGY, MASS, SCALARS, vector};
use evm_support::simd::{Kernel, Row, Single, SingleRow, WIDTH, Wide};

const FIRST: usize = ManifoldGas::COMPOSITION;
/// The slots of O, R and Z, in the order of the table's derivatives.
const INPUTS: [usize; 3] = [FIRST + OXYGEN, FIRST + POOL, FIRST + Z];

/// dO/dR as O₂ dissociates, which scales the two; and roughly dO/dZ as fuel burns.
const RATIO: f64 = 8.0;
/// In nearly pure gas, the derivatives by Z and by the fuel that is left have no bound. They count up to this many times
/// the rates that hold O and R back.
const GREATEST_GAIN: f64 = 8.0;
/// The same for the derivatives of the excess's energy by O, R and Z: about the heat that goes with each, J per unit.
const GREATEST_SLOPES: [f64; 3] = [2e7, 3e8, 1e8];

/// The derivatives of a cell's dO/dt and dR/dt, at fixed energy and density.
#[derive(Clone, Copy, Default)]
pub(super) struct SourceJacobian {
    /// Of each, by O, R and Z.
    rows: [[f32; 3]; 2],
    /// The rate at which its radicals multiply, 1/s.
    pub growth: f32,
}

impl SourceJacobian {
    /// Sets the rows of ρO and ρR. Where radicals grow faster than a step can follow, these two take a shorter one.
    pub fn add_to(&self, Diagonal { main, others }: &mut Diagonal, inverse_step: f64, state: &Row) {
        let [oxygen, pool] = self.rows.map(|row| row.map(f64::from));
        let fast = (oxygen[0] + pool[1]).abs();
        let shortening = (f64::from(self.growth) / 0.75 - inverse_step).max(0.0);
        let steepest = oxygen[0].abs().max(RATIO * pool[0].abs()).max(oxygen[2].abs() / RATIO).max(pool[2].abs());
        let share = (GREATEST_GAIN * (fast + inverse_step + shortening) / (steepest + 1e-30)).min(1.0);
        for (own, [by_oxygen, by_pool, by_z]) in INPUTS.into_iter().zip([oxygen, pool]) {
            let (row, slopes) = (
                &mut others[own - SCALARS],
                [share * by_oxygen, by_pool + (1.0 - share) * RATIO * by_oxygen, share * by_z],
            );
            main[own] += shortening;
            row[MASS] = -shortening * state[own] / state[MASS];
            for (slot, slope) in INPUTS.into_iter().zip(slopes) {
                (row[slot], row[MASS]) = (-slope, row[MASS] + slope * state[slot] / state[MASS]);
            }
        }
    }
}

/// Adds the sources to the residual of a block, and finds their derivatives and those of the excess.
pub(super) struct React<'a> {
    pub gas: &'a ManifoldGas,
    /// The mesh's index of each cell.
    pub cells: &'a [u32],
    pub conserved: &'a [Row],
    pub derived: &'a [SingleRow],
    pub residual: &'a mut [Row],
    pub jacobians: &'a mut [SourceJacobian],
    pub excess_slopes: &'a mut [SingleRow],
}

impl Kernel for React<'_> {
    type Output = Misses;

    #[inline(always)]
    fn run<F: Wide>(self) -> Misses {
        let mut misses = Misses::default();
        self.jacobians.fill(SourceJacobian::default());
        self.excess_slopes.fill(SingleRow::default());
        for (first, cells) in (0..).step_by(WIDTH).zip(self.cells.chunks(WIDTH)) {
            let (state, temperature) =
                (F::columns(&self.conserved[first..], 1), Derived::<F>::load(&self.derived[first..]).temperature);
            let volume = state[MASS].inverse();
            let energy = (state[ENERGY] - vector(&state).norm_squared() * volume * 0.5) * volume;
            let composition = [state[FIRST] * volume, state[FIRST + 1] * volume, state[FIRST + 2] * volume];
            let reacting @ 1.. =
                self.gas.reacting([state[MASS], energy, temperature], &composition, cells, &mut misses)
            else {
                continue;
            };
            let (reaction, zero) =
                (self.gas.reactions([state[MASS], energy, temperature], &composition, reacting), F::splat(0.0));
            let mut steepness = F::splat(1.0);
            for (slope, most) in reaction.excess_slopes[1].into_iter().zip(GREATEST_SLOPES) {
                steepness += slope * slope * most.powi(-2);
            }
            let (share, mut slopes, mut terms) = (steepness.inverse(), [zero.narrow(); WIDTH], [zero.narrow(); WIDTH]);
            for i in 0..2 {
                for (by, slot) in INPUTS.into_iter().enumerate() {
                    slopes[2 * (slot - FIRST) + i] = (share * reaction.excess_slopes[i][by]).narrow();
                    terms[3 * i + by] = reaction.jacobian[i][by].narrow();
                }
            }
            terms[6] = reaction.growth().at_least(0.0).narrow();
            let (slopes, terms) = (Single::transpose(slopes), Single::transpose(terms));
            let sources = [(state[MASS] * reaction.rates[0]).store(), (state[MASS] * reaction.rates[1]).store()];
            for lane in (0..cells.len()).filter(|lane| reacting >> lane & 1 == 1) {
                let (cell, [a, b, c, d, e, f, growth, _]) = (first + lane, terms[lane].store().0);
                (0..2).for_each(|i| self.residual[cell][INPUTS[i]] += sources[i][lane]);
                self.excess_slopes[cell] = slopes[lane].store();
                self.jacobians[cell] = SourceJacobian { rows: [[a, b, c], [d, e, f]], growth };
            }
        }
        misses
    }
}
