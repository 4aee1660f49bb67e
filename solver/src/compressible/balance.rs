//! What a flow that should be steady is still gaining or losing.

use super::flow::Flow;
use super::storage::Slot;
use crate::domain::parallel;
use crate::physics::gas::Z;
use crate::physics::state::{ENERGY, MASS};

/// Flows below this part of what sound would carry through all faces are round-off.
const ROUND_OFF: f64 = 1e-11;
/// Less fuel than this part of the mass flow is none.
const TRACE: f64 = 1e-6;

/// The net gains of mass, fuel and energy, sources included, over what passes through the boundaries.
pub(crate) struct Balance([f64; 3]);

impl Balance {
    /// As of the last residual.
    pub fn of(flow: &Flow) -> Self {
        let (fields, slots) = (&flow.fields, flow.balanced_slots());
        let [mass, fuel, energy, acoustic, heat, total] = flow.model.grid.integrals(|cell| {
            let (gas, [mass, fuel, energy]) =
                (fields.derived_at(cell), slots.map(|slot| fields.residual.at(cell, slot)));
            [
                mass,
                fuel,
                energy,
                gas.density * fields.rate_at(cell),
                gas.density * gas.cp * gas.temperature,
                gas.density,
            ]
        });
        let [of_mass, of_fuel, of_energy] = flow.throughflows(slots);
        let of_mass = of_mass + ROUND_OFF * acoustic;
        // With the enthalpy of formation, the flow of energy can be near zero by chance.
        Self([mass / of_mass, fuel / (of_fuel + TRACE * of_mass), energy / of_energy.max(of_mass * heat / total)])
    }

    pub fn greatest(&self) -> f64 {
        self.0.into_iter().map(f64::abs).fold(0.0, f64::max)
    }
}

impl Flow {
    /// Of mass, fuel and energy. A gas without fuel has its mass in that place.
    fn balanced_slots(&self) -> [Slot; 3] {
        let layout = &self.model.layout;
        [MASS, if layout.is_mixture() { layout.composition.start + Z } else { MASS }, ENERGY].map(Slot::Wide)
    }

    /// The mean of what enters and what leaves through the boundaries, of these variables.
    pub fn throughflows<const N: usize>(&self, slots: [Slot; N]) -> [f64; N] {
        let through = |ghost: usize| slots.map(|slot| 0.5 * self.fields.outflows.at(ghost, slot).abs());
        let sums =
            parallel::sums(N, (0..self.model.grid.ghosts()).flat_map(|ghost| through(ghost).into_iter().enumerate()));
        std::array::from_fn(|i| sums[i])
    }
}
