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
