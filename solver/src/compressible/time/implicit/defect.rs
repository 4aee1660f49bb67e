//! What an iteration is to remove: dU/dt, less any discrete time derivative.

use crate::compressible::fields::Fields;
use crate::compressible::storage::Variables;
use evm_support::simd::{Row, SingleRow, WIDTH};

/// Uⁿ − Uⁿ⁻¹ of the rows of eight, whose totals must be exact, and of the packed rows.
pub(super) type LastStep = (Vec<Row>, Vec<SingleRow>);

/// The time derivative `inverse_step` (U − Uⁿ) − `memory` (Uⁿ − Uⁿ⁻¹). Both factors are in 1/s.
pub(super) struct TimeDerivative<'a> {
    pub inverse_step: f64,
    pub memory: f64,
    pub level: &'a Variables,
    pub last_change: &'a LastStep,
}

#[derive(Clone, Copy)]
pub(super) struct Defect<'a> {
    pub fields: &'a Fields,
    /// A steady run has none.
    pub derivative: Option<&'a TimeDerivative<'a>>,
}

impl Defect<'_> {
    /// Of the row of eight with this number.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Row {
        let (state, residual) = (&self.fields.conserved.wide[row], &self.fields.residual.wide[row]);
        let Some(TimeDerivative { inverse_step, memory, level, last_change }) = self.derivative else {
            return *residual;
        };
        let (now, before) = (&level.wide[row], &last_change.0[row]);
        Row(std::array::from_fn(|i| residual[i] - inverse_step * (state[i] - now[i]) + memory * before[i]))
    }

    /// Of the number at this place in the narrow rows.
    #[inline(always)]
    pub fn narrow(&self, place: usize) -> f64 {
        let (state, residual) = (self.fields.conserved.narrow()[place], self.fields.residual.narrow()[place]);
        let Some(TimeDerivative { inverse_step, memory, level, last_change }) = self.derivative else {
            return residual;
        };
        residual - inverse_step * (state - level.narrow()[place])
            + memory * f64::from(last_change.1[place / WIDTH].0[place % WIDTH])
    }
}
