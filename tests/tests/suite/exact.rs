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

/// Where a rising function is zero.
pub fn root(range: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    (0..80).fold(range, |[low, high], _| {
        if function(0.5 * (low + high)) < 0.0 { [0.5 * (low + high), high] } else { [low, 0.5 * (low + high)] }
    })[0]
}
