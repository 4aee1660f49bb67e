//! A table's chemistry in an implicit step: its source, and how it resists a change of C.

use super::factor::Diagonal;
use crate::physics::gas::{C, EvmGas, Gas, Misses, Reaction, Z};
use crate::physics::state::{ENERGY, MASS, SCALARS, vector};
use evm_support::simd::{Kernel, Row, WIDTH, Wide};

/// The slots of Z and of C.
const MIXING: usize = EvmGas::COMPOSITION + Z;
const REACTING: usize = EvmGas::COMPOSITION + C;

#[derive(Clone, Copy, Default)]
pub(super) struct ReactionJacobian {
    /// These three are those of a [`Reaction`].
    tangent: f32,
    chord: f32,
    by_mixture_fraction: f32,
    /// The diagonal of the last linearisation, 1/s.
    pub factored: f32,
}

impl ReactionJacobian {
    /// The tangent counts as far as it damps. With at least the chord, no iteration passes the equilibrium.
    pub fn diagonal(&self, inverse_step: f64) -> f64 {
        (inverse_step + f64::from(self.tangent.max(0.0))).max(self.chord.into())
    }

    /// Sets the row of ρC. Chemistry holds τ, so ρC follows ρ and ρZ freely.
    pub fn add_to(&self, Diagonal { main, others }: &mut Diagonal, inverse_step: f64, state: &Row) {
        main[REACTING] = self.diagonal(inverse_step);
        let (damping, slope, row) =
            (main[REACTING] - inverse_step, f64::from(self.by_mixture_fraction), &mut others[REACTING - SCALARS]);
        row[MASS] = damping * (slope * state[MIXING] - state[REACTING]) / state[MASS];
        row[MIXING] = -damping * slope;
    }
}

/// Adds the source to the residual of a block, and updates its stiffness.
pub(super) struct React<'a> {
    pub gas: &'a EvmGas,
    /// The mesh's index of each cell.
    pub cells: &'a [u32],
    pub conserved: &'a [Row],
    pub residual: &'a mut [Row],
    pub reaction_jacobians: &'a mut [ReactionJacobian],
}

impl Kernel for React<'_> {
    type Output = Misses;

    #[inline(always)]
    fn run<F: Wide>(self) -> Misses {
        let mut misses = Misses::default();
        for (first, cells) in (0..).step_by(WIDTH).zip(self.cells.chunks(WIDTH)) {
            let state = F::columns(&self.conserved[first..], 1);
            let volume = state[MASS].inverse();
            let energy = (state[ENERGY] - vector(&state).norm_squared() * volume * 0.5) * volume;
            let Reaction { rate, tangent, chord, by_mixture_fraction } = self.gas.reaction(
                state[MASS],
                energy,
                [state[MIXING] * volume, state[REACTING] * volume],
                cells,
                &mut misses,
            );
            let (sources, tangents) = ((state[MASS] * rate).store(), tangent.store());
            let (chords, slopes) = (chord.store(), by_mixture_fraction.store());
            for (lane, reaction_jacobians) in self.reaction_jacobians[first..][..cells.len()].iter_mut().enumerate() {
                self.residual[first + lane][REACTING] += sources[lane];
                (reaction_jacobians.tangent, reaction_jacobians.chord) = (tangents[lane] as f32, chords[lane] as f32);
                reaction_jacobians.by_mixture_fraction = slopes[lane] as f32;
            }
        }
        misses
    }
}
