//! The convective flux between a cell and its mirror image, of which only a force along the normal is left.

use super::{FOURTH_ORDER, Scheme, Upwind, local_beta, split_stress};
use crate::physics::gas::{State, Thermodynamics};
use crate::physics::state::{MOLES, PRESSURE, SLOTS, set_vector, vector};
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// A cell at a plane of symmetry.
pub(crate) struct Mirrored<'a, F> {
    pub cell: &'a [F; SLOTS],
    pub composition: &'a [F],
    /// Outwards.
    pub normal: Vec3<F>,
    /// For ρR, p and the outward speed: what their gradients give over the span to the image, and over the skew.
    pub slopes: [[F; 2]; 3],
    pub density: F,
    pub sound: F,
    /// The shock sensor of the face.
    pub shock: F,
    /// The least weight of the upwind flux, beside that of the scheme.
    pub upwinding: F,
}

impl<F: Lanes> Mirrored<'_, F> {
    /// The force on a unit of area, Pa.
    #[inline(always)]
    pub fn pressure(&self, scheme: &Scheme, gas: &impl Thermodynamics) -> F {
        let weight = match scheme.fixed_upwinding() {
            Some(weight) => F::splat(weight),
            None => self.shock.at_least(scheme.least_dissipation).max(self.upwinding),
        };
        let (own, [central, aside], speed) = (self.cell[PRESSURE], self.slopes[1], vector(self.cell).dot(self.normal));
        let mut pressure = match scheme.centred {
            Some(0.0) => own,
            Some(_) if scheme.is_local => {
                let along = |part: F| Vec3([part, F::splat(0.0), F::splat(0.0)]);
                let beta = local_beta(along(speed * -2.0), along(self.slopes[2][0]), self.sound);
                let stress = split_stress([along(self.slopes[2][0] + speed); 2], along(F::splat(1.0)))[0];
                stress.mul_add(self.density, central.mul_add(beta * 0.5, own + aside).max(own * 0.5))
            }
            // A dynamic β is not known before the boundary fluxes are.
            Some(_) => central.scale_add(0.5 * FOURTH_ORDER, own + aside).max(own * 0.5),
            None => F::splat(0.0),
        } * weight.complement();
        let (forward, scales) =
            ([F::splat(0.0), F::splat(0.0), speed * -2.0], [self.cell[MOLES], own, speed.abs() + self.sound]);
        for (upwind, is_limited, weight) in [(scheme.upwind, true, weight), (scheme.biased, false, weight.complement())]
        {
            let Some(upwind) = upwind.filter(|_| F::any(weight.above(0.0))) else { continue };
            let mut changes = forward;
            for i in 0..3 {
                changes[i] = match is_limited {
                    true => scheme.limiter.change(
                        F::splat(0.5),
                        self.slopes[i],
                        forward[i],
                        self.shock.complement(),
                        scales[i],
                    ),
                    false => forward[i].scale_add(1.0 / 6.0, self.slopes[i][0].scale_add(1.0 / 3.0, self.slopes[i][1])),
                };
            }
            pressure = self.upwind(upwind, gas, changes).mul_add(weight, pressure);
        }
        pressure
    }

    /// That of an upwind flux, with these `changes` from the cell to the face.
    #[inline(always)]
    fn upwind(&self, upwind: Upwind, gas: &impl Thermodynamics, changes: [F; 3]) -> F {
        let (mut face, normal) = (*self.cell, self.normal);
        face[MOLES] = (face[MOLES] + changes[0]).max(face[MOLES] * 0.5);
        face[PRESSURE] = (face[PRESSURE] + changes[1]).max(face[PRESSURE] * 0.5);
        set_vector(&mut face, normal.mul_add(changes[2], vector(self.cell)));
        let own = State::new(gas, &face, self.composition);
        let image = State { velocity: normal.mul_add(own.velocity.dot(normal) * -2.0, own.velocity), ..own };
        upwind.flux(&own, &image, normal, self.shock).momentum.dot(normal)
    }
}
