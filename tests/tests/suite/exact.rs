//! Exact solutions.

use ode_solvers::{Dopri5, OutputType, SVector, System};

/// The solution of dy/dx = `slopes`(x, y) at the end of a `span`, by the method of Dormand and Prince.
fn integrate<const N: usize>(span: [f64; 2], start: [f64; N], slopes: impl Fn(f64, [f64; N]) -> [f64; N]) -> [f64; N] {
    struct Equations<F>(F);
    impl<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N]> System<f64, SVector<f64, N>> for Equations<F> {
        fn system(&self, x: f64, y: &SVector<f64, N>, slopes: &mut SVector<f64, N>) {
            *slopes = self.0(x, (*y).into()).into();
        }
    }
    let mut stepper = Dopri5::new(Equations(slopes), span[0], span[1], 0.0, start.into(), 1e-9, 1e-10);
    stepper.set_output(OutputType::Sparse);
    stepper.integrate().unwrap();
    (*stepper.y_out().last().unwrap()).into()
}

/// The angle of the cone that bears a shock at this angle in air, and its pressure over the free stream's (Taylor and
/// Maccoll 1933). The velocity across the rays is the independent variable, and is zero on the cone.
pub fn cone_under(shock: f64, mach: f64) -> [f64; 2] {
    let (normal, speed) = ((mach * shock.sin()).powi(2), (1.0 + 5.0 / (mach * mach)).sqrt().recip());
    let (along, across) = (speed * shock.cos(), -speed * shock.sin() * (5.0 + normal) / (6.0 * normal));
    let [angle, surface] = integrate([across, 0.0], [shock, along], |across, [angle, along]| {
        let sound = 0.2 * (1.0 - along * along - across * across);
        let turning =
            (across * across * along - sound * (2.0 * along + across / angle.tan())) / (sound - across * across);
        [1.0 / turning, across / turning]
    });
    [
        angle,
        (7.0 * normal - 1.0) / 6.0 * ((1.0 - surface * surface) / (1.0 - along * along - across * across)).powf(3.5),
    ]
}

/// The density in Sod's (1978) shock tube at x/t, in units of the left state's density and √(p/ρ) (Toro 2009, Ch. 4).
pub fn sod_density(speed: f64) -> f64 {
    let (gamma, [density, pressure]) = (1.4_f64, [0.125, 0.1]);
    let (sound, ratio) = (gamma.sqrt(), (gamma - 1.0) / (gamma + 1.0));
    let behind_fan = |p: f64| 2.0 * sound / (gamma - 1.0) * (1.0 - p.powf(0.5 * (gamma - 1.0) / gamma));
    let behind_shock = |p: f64| (p - pressure) * (2.0 / ((gamma + 1.0) * density * (p + ratio * pressure))).sqrt();
    let star = root([pressure, 1.0], |p| behind_shock(p) - behind_fan(p));
    let (contact, shocked) = (behind_fan(star), density * (star + ratio * pressure) / (ratio * star + pressure));
    let in_fan = (1.0 - ratio - ratio * speed / sound).powf(2.0 / (gamma - 1.0));
    match speed {
        _ if speed < contact => in_fan.clamp(star.powf(1.0 / gamma), 1.0),
        _ if speed < contact * shocked / (shocked - density) => shocked,
        _ => density,
    }
}

/// The pressure ratio across the wave from a piston that moves into air at this Mach number, or away at a negative one.
pub fn piston_pressure(mach: f64) -> f64 {
    match mach > 0.0 {
        true => 1.0 + 1.4 * mach * (0.6 * mach + (1.0 + 0.36 * mach * mach).sqrt()),
        false => (1.0 + 0.2 * mach).powi(7),
    }
}

/// Of air at this part of its total pressure.
pub fn isentropic_mach(ratio: f64) -> f64 {
    (5.0 * (ratio.powf(-1.0 / 3.5) - 1.0)).sqrt()
}

/// The total pressure behind a normal shock in air, over the static pressure ahead: Rayleigh's formula.
pub fn pitot_pressure(mach: f64) -> f64 {
    (1.2 * mach * mach).powf(3.5) * (6.0 / (7.0 * mach * mach - 1.0)).powf(2.5)
}

/// The pressure ratio of air that a wall turns by this angle: through an oblique shock, or for a negative angle through
/// the fan of Prandtl and Meyer.
pub fn turned_pressure(mach: f64, degrees: f64) -> f64 {
    let (angle, square) = (degrees.to_radians(), mach * mach);
    if angle > 0.0 {
        let turn = |b: f64| 2.0 / b.tan() * (square * b.sin().powi(2) - 1.0) / (square * (1.4 + (2.0 * b).cos()) + 2.0);
        return (7.0 * square * root([mach.recip().asin(), 1.1], |b| turn(b) - angle.tan()).sin().powi(2) - 1.0) / 6.0;
    }
    let fan = |m: f64| 6_f64.sqrt() * ((m * m - 1.0) / 6.0).sqrt().atan() - (m * m - 1.0).sqrt().atan();
    ((5.0 + square) / (5.0 + root([mach, 50.0], |m| fan(m) - fan(mach) + angle).powi(2))).powf(3.5)
}

/// Where a rising function is zero.
pub fn root(range: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    (0..80).fold(range, |[low, high], _| {
        if function(0.5 * (low + high)) < 0.0 { [0.5 * (low + high), high] } else { [low, 0.5 * (low + high)] }
    })[0]
}

/// The similarity solution of a laminar plate at the temperature of its 300 K stream, in air with Pr = 0.72.
///
/// Returns C_f √Re_x and q_w √Re_x / (ρ u c_p T). With C = ρμ over that of the stream and g = T over that of the stream,
/// (C f″)′ + f f″ = 0 and (C g′/Pr)′ + f g′ + (γ − 1) M² C f″² = 0 (White 2006, Sec. 7-3), solved by shooting.
pub fn laminar_plate(mach: f64) -> [f64; 2] {
    let slopes = |[f, speed, shear, g, heat]: [f64; 5]| {
        let c = g.max(0.01).sqrt() * (1.0 + 0.368) / (g.max(0.01) + 0.368);
        [speed, shear / c, -f * shear / c, 0.72 * heat / c, -(0.72 * f * heat + 0.4 * mach * mach * shear * shear) / c]
    };
    let far = |shear: f64, heat: f64| integrate([0.0, 8.0], [0.0, 0.0, shear, 1.0, heat], |_, y| slopes(y));
    let heat = |shear: f64| root([0.0, 2.0], |heat| far(shear, heat)[3] - 1.0);
    let shear = root([0.3, 0.6], |shear| far(shear, heat(shear))[1] - 1.0);
    [shear * 2_f64.sqrt(), heat(shear) / 2_f64.sqrt()]
}

#[test]
fn the_integrated_solutions_have_their_known_values() {
    use crate::harness::close;
    close("Blasius' friction", laminar_plate(1e-3)[0], 0.664_115, 1e-5);
    // The textbook case: at Mach 2, a cone of 10° has a shock at 31.206°, and 1.2925 times the pressure.
    let shock = root([0.53, 0.6], |shock| cone_under(shock, 2.0)[0] - 10_f64.to_radians());
    close("the shock's angle", shock.to_degrees(), 31.206, 1e-4);
    close("the cone's pressure", cone_under(shock, 2.0)[1], 1.2925, 1e-4);
}
