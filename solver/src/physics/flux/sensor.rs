//! The sensors that decide which waves are upwinded at a face. Each is 0 in smooth flow, which saves the work.
//!
//! | what they find | what is upwinded |
//! |---|---|
//! | a shock: dilatation that outweighs vorticity | every wave |
//! | rough pressure without vorticity, as around a weak shock; or very rough pressure anywhere | every wave |
//! | a contact: entropy that is rough or steep | density, internal energy and scalars, but not momentum |
//!
//! So a shear layer keeps its kinetic energy, however the density jumps across it.

use super::Scheme;
use crate::physics::turbulence::curl;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The value at which a weight starts to rise from 0, and that at which it is 1.
type Ramp = [f64; 2];

/// Of the Ducros sensor.
const DUCROS: Ramp = [0.01, 1.0];
/// Of [`Rates::irrotational`], for that sensor to count. The dilatation of compressible eddies lies below.
const NO_EDDY: Ramp = [0.25, 0.75];
/// Of the Mach number of the compression across a cell, for it to count whatever the vorticity. A carbuncle has much.
const STRONG_SHOCK: Ramp = [0.25, 0.5];
/// Of [`Rates::irrotational`], for rough pressure to count as sound.
const SOUND: Ramp = [0.8, 0.95];
/// Of [`Profile::roughness`].
const ROUGH: Ramp = [0.003, 0.03];
const VERY_ROUGH: Ramp = [0.2, 0.4];
/// Of [`Profile::steepness`]. Roughness is zero where a profile is steepest, and a centred density there would drain the
/// lighter cell of mass and not of energy, which overheats it.
const STEEP: Ramp = [0.1, 0.2];
/// 1/γ, closely enough to tell sound from entropy.
const ISENTROPIC: f64 = 0.72;

#[inline(always)]
fn ramp<F: Lanes>(value: F, [start, end]: Ramp) -> F {
    ((value - start) * (1.0 / (end - start))).at_least(0.0).at_most(1.0)
}

/// Of a velocity gradient.
struct Rates<F> {
    /// ∇·u, 1/s.
    dilatation: F,
    /// Its square, plus that of the dilatation of the weakest shock.
    waves: F,
    /// The square of the vorticity.
    eddies: F,
}

impl<F: Lanes> Rates<F> {
    #[inline(always)]
    fn new(velocity @ [u, v, w]: &[Vec3<F>; 3], weakest: F) -> Self {
        let dilatation = u[0] + v[1] + w[2];
        Self {
            dilatation,
            waves: dilatation.mul_add(dilatation, weakest * weakest),
            eddies: curl(velocity).norm_squared(),
        }
    }

    /// The shock sensor of Ducros et al. (1999): near 1 in compression or expansion, near 0 in vortical flow.
    ///
    /// Candler et al. (2017), Eq. 23. Its ε comes from the weakest shock, so that sound waves in uniform flow do not switch it on.
    #[inline(always)]
    fn ducros(&self) -> F {
        self.dilatation * self.dilatation * (self.waves + self.eddies).inverse()
    }

    /// The same, but 1 in uniform flow.
    #[inline(always)]
    fn irrotational(&self) -> F {
        self.waves * (self.waves + self.eddies).inverse()
    }
}

/// A positive variable across a face.
#[derive(Clone, Copy)]
pub(crate) struct Profile<F> {
    /// Of its values in the two cells.
    pub sum: F,
    pub difference: F,
    /// The part of that which the cells' gradients do not explain. It is of third order in smooth flow.
    pub mismatch: F,
}

impl<F: Lanes> Profile<F> {
    #[inline(always)]
    fn roughness(self) -> F {
        self.mismatch * self.sum.inverse()
    }

    #[inline(always)]
    fn steepness(self) -> F {
        self.difference * self.sum.inverse()
    }

    /// Where it may add to a weight. This takes no division.
    #[inline(always)]
    fn is_notable(self) -> F::Mask {
        (self.sum * (0.5 * ROUGH[0])).below(self.mismatch.abs().max(self.difference.abs() * (ROUGH[0] / STEEP[0])))
    }
}

/// What the sensors read at a face.
pub(crate) struct Sensed<F> {
    /// The [`Scheme::shock`] of its cells.
    pub shocks: [F; 2],
    /// Of ρR.
    pub moles: Profile<F>,
    pub pressure: Profile<F>,
    /// The sum of their speeds of sound, over the distance between them; 1/s.
    pub acoustic_rate: F,
}

/// Weights from 0 to 1.
#[derive(Clone, Copy)]
pub(crate) struct Upwinding<F> {
    /// Of the upwind flux: α of Candler et al. (2017), Eq. 22.
    pub whole: F,
    /// Of the upwind side's density, internal energy and scalars, in what is left of the centred flux.
    pub contact: F,
}

/// The shock sensor of a face, from those of its cells.
#[inline(always)]
pub(crate) fn shock_between<F: Lanes>([left, right]: [F; 2]) -> F {
    (left + right).at_most(1.0)
}

impl Scheme {
    /// The shock sensor of a cell, given its velocity gradient and its speed of sound over its width (1/s).
    #[inline(always)]
    pub fn shock<F: Lanes>(&self, velocity: &[Vec3<F>; 3], acoustic_rate: F) -> F {
        let rates = Rates::new(velocity, acoustic_rate * self.weakest_shock);
        let sensor = ramp(rates.ducros(), DUCROS);
        if self.fixed_upwinding().is_some() || !F::any(sensor.above(0.0)) {
            return sensor;
        }
        sensor * ramp(rates.irrotational(), NO_EDDY).max(ramp(-rates.dilatation / acoustic_rate, STRONG_SHOCK))
    }

    /// At a face whose upwind flux has at least the weight `least`. Only rough flow asks for the `velocity`: the sum of
    /// the cells' gradients of each of its components.
    #[inline(always)]
    pub fn upwinding<F: Lanes>(&self, face: &Sensed<F>, least: F, velocity: impl Fn() -> [Vec3<F>; 3]) -> Upwinding<F> {
        let (zero, Sensed { moles, pressure, .. }) = (F::splat(0.0), face);
        if let Some(weight) = self.fixed_upwinding() {
            return Upwinding { whole: F::splat(weight), contact: zero };
        }
        let mut whole = shock_between(face.shocks).max(least).at_least(self.least_dissipation);
        if !F::any(moles.is_notable() | pressure.is_notable()) {
            return Upwinding { whole, contact: zero };
        }
        let mut contact = ramp(pressure.steepness().scale_add(-ISENTROPIC, moles.steepness()).abs(), STEEP);
        whole = whole.max(ramp(pressure.roughness().abs(), VERY_ROUGH));
        if self.has_contact_sensor {
            let rates = Rates::new(&velocity(), face.acoustic_rate * self.weakest_shock);
            whole = whole.max(ramp(pressure.roughness().abs(), ROUGH) * ramp(rates.irrotational(), SOUND));
            contact = contact.max(ramp(pressure.roughness().scale_add(-ISENTROPIC, moles.roughness()).abs(), ROUGH));
        }
        if self.keeps_shear {
            Upwinding { whole, contact }
        } else {
            Upwinding { whole: whole.max(contact), contact: zero }
        }
    }

    /// A high estimate of either weight, from two cells' shock sensors and their `values` of ρR and of pressure alone.
    #[inline(always)]
    pub fn greatest_upwinding<F: Lanes>(&self, shocks: [F; 2], values: [[F; 2]; 2]) -> F {
        if let Some(weight) = self.fixed_upwinding() {
            return F::splat(weight);
        }
        let mut weight = shock_between(shocks);
        for [left, right] in values {
            weight = weight
                .max(ramp((right - left).abs() / (left + right), if self.has_contact_sensor { ROUGH } else { STEEP }));
        }
        weight
    }
}
