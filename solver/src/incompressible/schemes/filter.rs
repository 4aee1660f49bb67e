//! The seven-point filter of Trias and Verstappen (2011): F = 1 + d₁D + d₂D² + d₃D³, where D is a second difference whose
//! eigenvalues lie from −4 to 0. Its coefficients make C4 damp all triads that feed the shortest wave alike.

/// d₁, d₂ and d₃ of the filter that leaves this part G of the shortest wave: their Eqs. 30, 31, 64 and 65.
pub(super) fn coefficients(g: f64) -> [f64; 3] {
    // Eq. 64 is 0/0 at G = ½, where d₃ vanishes.
    if g > 0.5 - 1e-6 {
        let denominator = 2.0 * g + 1.0;
        return [0.5 * (1.0 - g) / denominator, (2.0 * g * g - 3.0 * g + 1.0) / (16.0 * denominator), 0.0];
    }
    let [a, d] = [1004.0, -196.0].map(|middle| 4.0 * g * g + middle * g + 1.0);
    let (b, c) = ((((48.0 * g + 4096.0) * g + 4072.0) * g + 1024.0) * g + 3.0, (2.0 * g - 1.0).powi(2));
    let e = (c * c * (a + 12.0 * (6.0 * g * b / c).sqrt())).cbrt();
    let third = (e / c + d / e - 3.5) * (g - 1.0) / 54.0;
    let second = 6.0 * third + 0.5 * (2.0 * third * (1.0 - g - 4.0 * third)).max(0.0).sqrt();
    [0.25 * (1.0 + 16.0 * second - 64.0 * third - g), second, third]
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustfft::num_complex::Complex64;
    use std::f64::consts::PI;

    fn transfer([first, second, third]: [f64; 3], angle: f64) -> f64 {
        let difference = -4.0 * (0.5 * angle).sin().powi(2);
        1.0 + difference * (first + difference * (second + difference * third))
    }

    /// Of a triad k = p + q, from their transfer functions: Eq. 11b.
    fn damping(k: f64, p: f64, q: f64) -> f64 {
        k * (p + q) + p * q * (1.0 - 2.0 * k)
    }

    #[test]
    fn all_triads_at_the_cut_off_are_damped_alike() {
        let at = |angle: f64| transfer(coefficients(0.25), angle);
        for q in (0..=100).map(|part| PI * f64::from(part) / 100.0) {
            assert!((damping(at(PI), at(PI - q), at(q)) - 0.4375).abs() < 1e-6, "{q}");
        }
        for g in [0.0, 0.1, 0.499_99, 0.5, 0.7, 1.0] {
            assert!((transfer(coefficients(g), PI) - g).abs() < 1e-12, "{g}");
        }
    }

    /// The steady energies of the modes 2 to 5 of Burgers's equation at Re = 100, with so many `modes`: their Sec. 5.1.
    fn burgers(modes: usize, is_regularised: bool) -> Vec<f64> {
        let wavenumber = |index: usize| index as f64 - modes as f64;
        let start = |index: usize| if index == modes { 0.0 } else { 1.0 / wavenumber(index).abs() };
        let mut u = Vec::from_iter((0..=2 * modes).map(|index| Complex64::from(start(index))));
        for step in std::iter::repeat_n(1e-4, 2000).chain(std::iter::repeat_n(5e-4, 7600)) {
            let convection = |k: usize, g: Option<&[f64]>| {
                let triad =
                    |p: usize, q: usize| u[p] * u[q] * (wavenumber(q) * g.map_or(1.0, |g| damping(g[k], g[p], g[q])));
                Complex64::I * (k - modes..=2 * modes).map(|p| triad(p, k + modes - p)).sum::<Complex64>()
            };
            // Eq. 39 has the damping that keeps the last mode's energy from growing.
            let (last, gain, rate) = (u[2 * modes], convection(2 * modes, None), (modes as f64).powi(2) / 100.0);
            let (a, b) = (step * gain.norm_sqr(), (last.conj() * gain).re * (step * rate - 1.0));
            let needed = (((b * b - a * last.norm_sqr() * rate * (step * rate - 2.0)).sqrt() - b) / a).min(1.0);
            let filter = coefficients(1.0 - (1.0 - needed).sqrt());
            let transfers = (0..=2 * modes).map(|index| transfer(filter, PI * wavenumber(index) / modes as f64));
            let transfers = is_regularised.then(|| Vec::from_iter(transfers));
            let advanced =
                |k: usize| u[k] - (convection(k, transfers.as_deref()) + u[k] * wavenumber(k).powi(2) / 100.0) * step;
            for (k, value) in Vec::from_iter((modes + 2..=2 * modes).map(|k| (k, advanced(k)))) {
                (u[k], u[2 * modes - k]) = (value, value.conj());
            }
        }
        u[modes + 2..modes + 6].iter().map(Complex64::norm_sqr).collect()
    }

    #[test]
    fn regularised_burgers_turbulence_on_34_modes_is_near_that_on_300() {
        let resolved = burgers(300, false);
        for ((resolved, plain), regularised) in resolved.iter().zip(burgers(34, false)).zip(burgers(34, true)) {
            let [plain, regularised] = [plain, regularised].map(|energy| (energy / resolved - 1.0).abs());
            println!("error without C4 {plain:.3}, and with it {regularised:.3}");
            assert!(plain > 0.2 && regularised < 0.04);
        }
    }
}
