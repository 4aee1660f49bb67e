//! Numerical fluxes, each a pure function of the states beside a face.

mod ausm;
pub(crate) mod compact;
mod kec;
mod limiter;
mod low_mach;
mod mirror;
mod monotone;
mod roe;
mod rusanov;
pub(crate) mod sensor;
mod steger_warming;
pub(crate) mod viscous;

pub(crate) use kec::{FOURTH_ORDER, GREATEST_LOCAL, SIXTH_ORDER, kec, local_beta, split_stress};
pub(crate) use limiter::{FIFTH_ORDER, Limiter, flattening, koren, third_order_change};
pub(crate) use low_mach::{LowMach, Waves};
pub(crate) use mirror::Mirrored;
pub(crate) use monotone::{ScalarLimiter, preserve_monotonicity};
pub(crate) use rusanov::rusanov;

use crate::physics::gas::State;
use crate::physics::state::{ENERGY, MASS, MOMENTUM, SLOTS};
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The convective flux of a run.
#[derive(Clone, Copy)]
pub(crate) struct Scheme {
    /// β of a centred flux: 0 for second order, or [`FOURTH_ORDER`].
    pub centred: Option<f64>,
    /// Whether β follows the flow in the whole domain.
    pub is_dynamic: bool,
    /// Whether it does at each face.
    pub is_local: bool,
    /// In place of a centred flux: one between unlimited, upwind-biased states.
    pub biased: Option<Upwind>,
    /// Whether either takes the six cells in line with a face, where the mesh has them.
    pub follows_lines: bool,
    /// In place of the centred flux between cells: compact differences along the lines of a box.
    pub compact: Option<compact::Compact>,
    /// Alone, or blended into either where the sensors call for it.
    pub upwind: Option<Upwind>,
    pub limiter: Limiter,
    /// The least weight of the upwind flux in the blend.
    pub least_dissipation: f64,
    /// The same beside cells that are not hexahedra, and between two levels of refinement. Their errors make noise, which a
    /// centred flux would keep.
    pub irregular_dissipation: f64,
    /// Whether each level takes its own centred flux there instead, from a ghost cell.
    pub has_interface_ghosts: bool,
    /// Dilatation counts as a shock once it changes the velocity across a cell by this many speeds of sound.
    pub weakest_shock: f64,
    /// The weight of the upwind flux where wiggles persist: C_R of Ciardi et al. (2005), Eq. 17.
    pub adaptive_dissipation: f64,
    /// How much a centred flux damps a sawtooth of pressure; an upwind one has ½.
    pub sound_damping: f64,
    pub has_contact_sensor: bool,
    /// Whether momentum stays centred at a contact. A biased flux has no centred part. RANS has no eddies to keep, and its
    /// long implicit steps settle better with every wave upwinded there.
    pub keeps_shear: bool,
    pub scalar_limiter: ScalarLimiter,
    pub low_mach: LowMach,
}

impl Scheme {
    /// The weight of the upwind flux, if no sensor sets it.
    #[inline(always)]
    pub fn fixed_upwinding(&self) -> Option<f64> {
        let has_other = self.centred.is_some() || self.biased.is_some();
        (!has_other || self.upwind.is_none()).then_some(f64::from(!has_other))
    }

    /// The factor on the rates of the cells. Compact differences then have the limits on the CFL number that `kec4` has,
    /// whose greatest modified wavenumber is 1.37.
    #[inline(always)]
    pub fn rate_factor(&self) -> f64 {
        if self.compact.is_some() { compact::COMPACT_FREQUENCY / 1.37 } else { 1.0 }
    }

    pub fn needs_line_stencils(&self) -> bool {
        self.follows_lines || self.is_dynamic || self.scalar_limiter == ScalarLimiter::MonotonicityPreserving
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Upwind {
    Roe(LowMach),
    StegerWarming,
    /// With the χ of its pressure splitting.
    Ausm(f64),
}

impl Upwind {
    /// `shock` is the Ducros sensor. It damps the waves that move with the flow, which cures the carbuncle.
    #[inline(always)]
    pub fn flux<F: Lanes>(self, left: &State<F>, right: &State<F>, normal: Vec3<F>, shock: F) -> Flux<F> {
        F::outlined(
            #[inline(always)]
            || match self {
                Self::Roe(low_mach) => roe::roe(left, right, normal, shock, low_mach),
                Self::Ausm(splitting) => ausm::ausm(left, right, normal, splitting),
                Self::StegerWarming => steger_warming::steger_warming(left, right, normal, shock),
            },
        )
    }
}

/// A flux per unit area.
#[derive(Clone, Copy)]
pub(crate) struct Flux<F> {
    /// The mass fluxes that carry the scalars of the left and of the right state. Their sum is the mass flux.
    pub mass_fluxes: [F; 2],
    pub momentum: Vec3<F>,
    pub energy: F,
}

impl<F: Lanes> Flux<F> {
    /// The exact flux of one state.
    #[inline(always)]
    pub fn of(state: &State<F>, normal: Vec3<F>) -> Self {
        let mass = state.density * state.velocity.dot(normal);
        Self {
            mass_fluxes: [mass, F::splat(0.0)],
            momentum: state.velocity.mul_add(mass, normal * state.pressure),
            energy: mass * state.total_enthalpy(),
        }
    }

    /// The flux of mass `mass_fluxes` from each side with its velocity and total enthalpy, plus a `force` and its `work`.
    #[inline(always)]
    fn carried(left: &State<F>, right: &State<F>, mass_fluxes: [F; 2], force: Vec3<F>, work: F) -> Self {
        Self {
            mass_fluxes,
            momentum: left.velocity.mul_add(mass_fluxes[0], right.velocity.mul_add(mass_fluxes[1], force)),
            energy: left.total_enthalpy().mul_add(mass_fluxes[0], right.total_enthalpy().mul_add(mass_fluxes[1], work)),
        }
    }

    /// Lets mass carry only the scalars of the side that it comes from, which keeps them bounded (Larrouturou 1991).
    ///
    /// In a mixture, the enthalpy that belongs to those scalars goes with them.
    #[inline(always)]
    pub fn with_upwind_scalars(mut self, left: &State<F>, right: &State<F>, is_mixture: bool) -> Self {
        let moved = self.mass_fluxes[1].at_least(0.0) - self.mass_fluxes[0].at_most(0.0);
        self.mass_fluxes = [self.mass_fluxes[0] + moved, self.mass_fluxes[1] - moved];
        if is_mixture {
            self.energy += moved * (left.enthalpy - right.enthalpy);
        }
        self
    }

    /// With a further `mass` flux of the gas in this `state`.
    #[inline(always)]
    pub fn with_more(self, state: &State<F>, mass: F) -> Self {
        Self {
            mass_fluxes: [self.mass_fluxes[0] + mass, self.mass_fluxes[1]],
            momentum: state.velocity.mul_add(mass, self.momentum),
            energy: state.total_enthalpy().mul_add(mass, self.energy),
        }
    }

    /// With a further `stress` on a face that moves at this `velocity`.
    #[inline(always)]
    pub fn with_stress(self, stress: Vec3<F>, velocity: Vec3<F>) -> Self {
        Self { momentum: self.momentum + stress, energy: self.energy + stress.dot(velocity), ..self }
    }

    /// Adds `weight` times this flux to the mass, momentum and energy in `sums`.
    #[inline(always)]
    pub fn add_to(&self, sums: &mut [F; SLOTS], weight: F) {
        sums[MASS] = (self.mass_fluxes[0] + self.mass_fluxes[1]).mul_add(weight, sums[MASS]);
        for axis in 0..3 {
            sums[MOMENTUM + axis] = self.momentum[axis].mul_add(weight, sums[MOMENTUM + axis]);
        }
        sums[ENERGY] = self.energy.mul_add(weight, sums[ENERGY]);
    }

    /// Adds `weight` times the fluxes of these scalars to `sums`.
    #[inline(always)]
    pub fn add_scalars_to(&self, sums: &mut [F], weight: F, left: &[F], right: &[F]) {
        for ((sum, &left), &right) in sums.iter_mut().zip(left).zip(right) {
            *sum = self.mass_fluxes[0].mul_add(left, self.mass_fluxes[1] * right).mul_add(weight, *sum);
        }
    }
}

/// |λ|, rounded off within `width` of zero (Harten 1983).
#[inline(always)]
fn rounded<F: Lanes>(speed: F, width: F, inverse_width: F) -> F {
    let shortfall = (width - speed.abs()).at_least(0.0);
    (shortfall * shortfall * 0.5).mul_add(inverse_width, speed.abs())
}

/// |u − a|, |u| and |u + a|, with the entropy fix.
#[inline(always)]
pub(crate) fn wave_speeds<F: Lanes>(speed: F, sound: F, inverse_sound: F, shock: F) -> [F; 3] {
    /// The width of the fix, in speeds of sound.
    const WIDTH: f64 = 0.3;
    let (width, inverse) = (sound * WIDTH, inverse_sound * (1.0 / WIDTH));
    [
        rounded(speed - sound, width, inverse),
        speed.abs().towards(rounded(speed, width, inverse), shock),
        rounded(speed + sound, width, inverse),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::gas::{IdealGas, Viscosity};

    fn state(density: f64, velocity: [f64; 3], pressure: f64) -> State<f64> {
        let viscosity = Viscosity { reference: 0.0, temperature: 1.0, sutherland: None, exponent: 0.0, prandtl: 1.0 };
        let [u, v, w] = velocity;
        State::new(
            &IdealGas { gas_constant: 1.0, cv: 2.5, viscosity },
            &[density, u, v, w, pressure, 0.0, 0.0, 0.0],
            &[],
        )
    }

    fn assert_close(a: Flux<f64>, b: Flux<f64>, sign: f64) {
        let mass = |flux: Flux<f64>| flux.mass_fluxes[0] + flux.mass_fluxes[1];
        let error = (mass(a) - sign * mass(b)).abs()
            + (a.momentum - b.momentum * sign).norm()
            + (a.energy - sign * b.energy).abs();
        assert!(error < 1e-12, "{error}");
    }

    const NORMAL: Vec3 = Vec3([0.6, 0.0, 0.8]);
    const ROE: Upwind = Upwind::Roe(LowMach(None));

    #[test]
    fn upwind_fluxes_are_consistent_and_conservative() {
        let (a, b) = (state(1.0, [0.3, -0.2, 0.5], 2.0), state(0.2, [-0.4, 0.1, 1.5], 0.7));
        for upwind in [ROE, Upwind::Roe(LowMach(Some(0.1))), Upwind::StegerWarming, Upwind::Ausm(0.01)] {
            assert_close(upwind.flux(&a, &a, NORMAL, 1.0), Flux::of(&a, NORMAL), 1.0);
            assert_close(upwind.flux(&a, &b, NORMAL, 0.5), upwind.flux(&b, &a, -NORMAL, 0.5), -1.0);
        }
        assert_close(rusanov(&a, &a, NORMAL), Flux::of(&a, NORMAL), 1.0);
    }

    #[test]
    fn a_contact_with_shear_is_carried_exactly() {
        let (a, b) = (state(1.0, [0.3, 1.0, 0.4], 2.0), state(0.07, [0.3, -2.0, 0.4], 2.0));
        for upwind in [ROE, Upwind::StegerWarming] {
            assert_close(upwind.flux(&a, &b, NORMAL, 0.0), Flux::of(&a, NORMAL), 1.0);
        }
    }

    #[test]
    fn slow_gas_that_collides_feels_no_sound_wave_with_ausm_or_preconditioning() {
        let (a, b) = (state(1.0, [6e-4, 0.0, 8e-4], 1.0), state(1.0, [-6e-4, 0.0, -8e-4], 1.0));
        let push = |upwind: Upwind| upwind.flux(&a, &b, NORMAL, 0.0).momentum.dot(NORMAL) - 1.0;
        assert!((push(ROE) / (1e-3 * 1.4_f64.sqrt()) - 1.0).abs() < 1e-2);
        assert!((push(Upwind::Roe(LowMach(Some(1e-3)))) / 2e-6 - 1.0).abs() < 1e-2);
        assert!(
            push(Upwind::Ausm(0.0)).abs() < 1e-15 && (push(Upwind::Ausm(0.5)) * 1.4_f64.sqrt() - 1e-3).abs() < 1e-12
        );
    }

    /// The matrices follow from the flux and the conserved variables by differences, and |·| from the matrix sign function.
    #[test]
    fn preconditioned_dissipation_is_that_of_weiss_and_smiths_matrix() {
        use nalgebra::{Matrix3, Vector3};
        let (along, low_mach) = (Vec3([1.0, 0.0, 0.0]), LowMach(Some(0.02)));
        let gas = |q: Vector3<f64>| state(q[0], [q[1], 0.0, 0.0], q[2]);
        let parts =
            |flux: Flux<f64>| Vector3::new(flux.mass_fluxes[0] + flux.mass_fluxes[1], flux.momentum[0], flux.energy);
        for speed in [0.003, 0.03, -0.1, 0.4] {
            let (q, step) = (Vector3::new(1.1, speed, 0.8), 1e-6);
            let by_each = |change: &dyn Fn(Vector3<f64>, Vector3<f64>) -> Vector3<f64>| {
                Matrix3::from_columns(
                    &[0, 1, 2].map(|i| change(q - Vector3::ith(i, step), q + Vector3::ith(i, step)) / (2.0 * step)),
                )
            };
            let flux = |q: Vector3<f64>| parts(Flux::of(&gas(q), along));
            let conserved = |q: Vector3<f64>| Vector3::new(q[0], q[0] * q[1], 2.5 * q[2] + 0.5 * q[0] * q[1] * q[1]);
            let sound = gas(q).sound_speed_squared.sqrt();
            let added = low_mach.sound(sound, along * speed).powi(-2) - sound.powi(-2);
            let gamma = by_each(&|a, b| conserved(b) - conserved(a))
                + Vector3::new(1.0, speed, gas(q).total_enthalpy()) * Vector3::z().transpose() * added;
            let jacobian = by_each(&|a, b| flux(b) - flux(a));
            let waves = gamma.try_inverse().unwrap() * jacobian;
            let sign = (0..50).fold(waves, |sign, _| (sign + sign.try_inverse().unwrap()) * 0.5);
            let roe = |a, b| parts(Upwind::Roe(low_mach).flux(&gas(a), &gas(b), along, 0.0));
            let found = by_each(&|a, b| flux(a) + flux(b) - roe(a, b) * 2.0);
            assert!((found - jacobian * sign).norm() < 1e-7 * found.norm(), "at {speed}: {found} {}", jacobian * sign);
        }
    }

    #[test]
    fn roe_takes_the_left_flux_in_supersonic_flow() {
        let (a, b) = (state(1.0, [3.0, 0.2, 4.0], 2.0), state(0.6, [2.0, -0.5, 4.5], 0.9));
        assert_close(ROE.flux(&a, &b, NORMAL, 1.0), Flux::of(&a, NORMAL), 1.0);
    }
}
