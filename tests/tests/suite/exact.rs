//! Exact solutions.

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
    let moved = |y: [f64; 5], slopes: [f64; 5], step: f64| std::array::from_fn(|i| y[i] + step * slopes[i]);
    let far = |shear: f64, heat: f64| {
        (0..800).fold([0.0, 0.0, shear, 1.0, heat], |y, _| moved(y, slopes(moved(y, slopes(y), 0.005)), 0.01))
    };
    let heat = |shear: f64| root([0.0, 2.0], |heat| far(shear, heat)[3] - 1.0);
    let shear = root([0.3, 0.6], |shear| far(shear, heat(shear))[1] - 1.0);
    [shear * 2_f64.sqrt(), heat(shear) / 2_f64.sqrt()]
}
