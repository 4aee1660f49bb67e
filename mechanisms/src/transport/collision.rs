//! Reduced collision integrals of the Stockmayer potential.
//!
//! The non-polar values are the fits of Neufeld, Janzen and Aziz (1972). A dipole multiplies them by the ratio that the
//! tables of Monchick and Mason (1961) give, from which these rows are taken.

/// The reduced dipole moments δ* of the columns.
const DIPOLES: [f64; 8] = [0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5];

/// T*, then Ω(2,2)* and A* = Ω(2,2)*/Ω(1,1)* for each δ*.
#[rustfmt::skip]
const POLAR: [(f64, [f64; 8], [f64; 8]); 11] = [
    (0.2,  [3.2626, 3.305, 3.516, 3.914, 4.433, 5.57, 6.637, 7.618],         [1.0424, 1.045, 1.048, 1.052, 1.056, 1.065, 1.066, 1.064]),
    (0.4,  [2.531, 2.522, 2.586, 2.749, 3.004, 3.64, 4.282, 4.895],          [1.0936, 1.087, 1.077, 1.069, 1.068, 1.075, 1.078, 1.078]),
    (0.6,  [2.0838, 2.081, 2.13, 2.243, 2.417, 2.862, 3.329, 3.786],         [1.1104, 1.104, 1.096, 1.089, 1.086, 1.089, 1.09, 1.09]),
    (1.0,  [1.5929, 1.601, 1.644, 1.725, 1.838, 2.124, 2.435, 2.746],        [1.1063, 1.104, 1.103, 1.103, 1.104, 1.108, 1.109, 1.108]),
    (1.6,  [1.28, 1.289, 1.321, 1.374, 1.447, 1.63, 1.838, 2.053],           [1.096, 1.096, 1.099, 1.103, 1.108, 1.116, 1.121, 1.124]),
    (2.5,  [1.0933, 1.1, 1.119, 1.15, 1.193, 1.304, 1.435, 1.578],           [1.0926, 1.094, 1.097, 1.099, 1.105, 1.115, 1.123, 1.13]),
    (4.0,  [0.96988, 0.9732, 0.983, 0.9991, 1.021, 1.079, 1.153, 1.236],     [1.0965, 1.097, 1.099, 1.101, 1.104, 1.11, 1.118, 1.126]),
    (7.0,  [0.87272, 0.8741, 0.878, 0.8845, 0.8935, 0.9181, 0.9505, 0.9893], [1.105, 1.105, 1.106, 1.107, 1.108, 1.111, 1.115, 1.12]),
    (12.0, [0.80184, 0.8024, 0.8039, 0.8065, 0.8101, 0.8201, 0.8337, 0.8504], [1.1133, 1.114, 1.113, 1.114, 1.114, 1.115, 1.117, 1.119]),
    (25.0, [0.71982, 0.72, 0.7204, 0.7211, 0.7221, 0.725, 0.7289, 0.7339],   [1.1223, 1.122, 1.122, 1.122, 1.122, 1.123, 1.123, 1.124]),
    (75.0, [0.61397, 0.6141, 0.6143, 0.6145, 0.6147, 0.6148, 0.6148, 0.6147], [1.1339, 1.134, 1.134, 1.135, 1.135, 1.134, 1.134, 1.132]),
];

/// Ω(1,1)* and Ω(2,2)* at the reduced temperature T* = kT/ε and the reduced dipole moment δ*.
pub(super) fn integrals(t: f64, dipole: f64) -> [f64; 2] {
    let term = |factor: f64, decay: f64| factor * (-decay * t).exp();
    let diffusion = 1.06036 * t.powf(-0.1561) + term(0.193, 0.47635) + term(1.03587, 1.52996) + term(1.76474, 3.89411);
    let viscosity = 1.16145 * t.powf(-0.14874) + term(0.52487, 0.7732) + term(2.16178, 2.43787);
    if dipole == 0.0 {
        return [diffusion, viscosity];
    }
    let logs = POLAR.map(|row| row.0.ln());
    let ratio = |row: &[f64; 8]| interpolate(&DIPOLES, row, dipole) / row[0];
    let omega = interpolate(&logs, &POLAR.map(|row| ratio(&row.1)), t.ln());
    let a_star = interpolate(&logs, &POLAR.map(|row| ratio(&row.2)), t.ln());
    [diffusion * omega / a_star, viscosity * omega]
}

/// The cubic through the four nearest points; constant beyond the ends.
fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let x = x.clamp(xs[0], xs[xs.len() - 1]);
    let first = xs.partition_point(|&node| node < x).saturating_sub(2).min(xs.len() - 4);
    let near = first..first + 4;
    let basis = |i: usize| near.clone().filter(|&j| j != i).map(|j| (x - xs[j]) / (xs[i] - xs[j])).product::<f64>();
    near.clone().map(|i| ys[i] * basis(i)).sum()
}
