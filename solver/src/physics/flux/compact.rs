//! Sixth-order compact differences and their filters, along one line of cells (Lele 1992).
//!
//! Both are written as fluxes through the faces, and so they conserve. The derivative in cell i is F̂ᵢ₊₁ − F̂ᵢ, where
//!
//! ⅓ F̂ᵢ₋₁ + F̂ᵢ + ⅓ F̂ᵢ₊₁ = 29/36 (fᵢ₋₁ + fᵢ) + 1/36 (fᵢ₋₂ + fᵢ₊₁),
//!
//! and face i lies behind cell i. The difference of two such rows is Eqs. 39 and 40 of Rizzetta et al. (2003).
//!
//! Each function takes `N` variables at a time. A line of n cells has n + 1 faces; if it is periodic, the first is the last.

use evm_support::simd::Lanes;

const ALPHA: f64 = 1.0 / 3.0;
const NEAR: f64 = 29.0 / 36.0;
const FAR: f64 = 1.0 / 36.0;

/// The greatest modified wavenumber, times the spacing.
pub(crate) const COMPACT_FREQUENCY: f64 = 1.99;

/// The choices of a compact scheme.
#[derive(Clone, Copy)]
pub(crate) struct Compact {
    /// Whether convection is in skew-symmetric form, and not in divergence form.
    pub is_skew: bool,
    pub filter: Option<Filter>,
}

/// A low-pass filter, whose transfer function is T(θ) = 1 − (1 − 2α) sinⁿ(θ/2) / (1 + 2α cos θ) for the order n.
#[derive(Clone, Copy)]
pub(crate) struct Filter {
    /// Even.
    pub order: usize,
    /// Below ½. The nearer to that, the fewer waves are damped.
    pub alpha: f64,
    /// The steps between two filterings.
    pub every: usize,
}

/// α xᵢ₋₁ + xᵢ + α xᵢ₊₁ = rᵢ over the faces of a line, factored.
struct Tridiagonal {
    alpha: f64,
    /// For each face; zero at the first.
    inverse_pivots: Vec<f64>,
    /// Of a periodic line: the solution with both ends at 1 and no r.
    response: Option<Vec<f64>>,
}

impl Tridiagonal {
    fn new(alpha: f64, cells: usize, is_periodic: bool) -> Self {
        let pivots = std::iter::successors(Some(0.0), |last| Some(1.0 / (1.0 - alpha * alpha * last)));
        let bounded = Self { alpha, inverse_pivots: pivots.take(cells + 1).collect(), response: None };
        let mut response = Vec::from_iter((0..=cells).map(|face| [f64::from(face % cells == 0)]));
        bounded.solve(&mut response);
        // Subnormal numbers are slow.
        let response = response.iter().map(|[value]| if value.abs() > 1e-30 { *value } else { 0.0 });
        Self { response: is_periodic.then(|| response.collect()), ..bounded }
    }

    /// The faces that have a row, from 1 on. The ends of a bounded line have given values instead.
    #[inline(always)]
    fn rows(&self) -> std::ops::Range<usize> {
        1..self.inverse_pivots.len() - usize::from(self.response.is_none())
    }

    /// Replaces each r by its x.
    #[inline(always)]
    fn solve<F: Lanes, const N: usize>(&self, faces: &mut [[F; N]]) {
        let (last, alpha) = (faces.len() - 1, self.alpha);
        let mut seam = faces[last];
        if self.response.is_some() {
            (faces[0], faces[last]) = ([F::splat(0.0); N], [F::splat(0.0); N]);
        }
        let mut known = faces[0];
        for (face, &inverse) in faces[1..last].iter_mut().zip(&self.inverse_pivots[1..]) {
            for i in 0..N {
                known[i] = known[i].scale_add(-alpha * inverse, face[i] * inverse);
            }
            *face = known;
        }
        known = faces[last];
        for (face, &inverse) in faces[1..last].iter_mut().zip(&self.inverse_pivots[1..]).rev() {
            for i in 0..N {
                known[i] = known[i].scale_add(-alpha * inverse, face[i]);
            }
            *face = known;
        }
        let Some(response) = &self.response else { return };
        for i in 0..N {
            seam[i] = (faces[1][i] + faces[last - 1][i]).scale_add(-alpha, seam[i])
                * (1.0 / (1.0 + alpha * (response[1] + response[last - 1])));
        }
        for (face, &response) in faces.iter_mut().zip(response) {
            for i in 0..N {
                face[i] = seam[i].scale_add(response, face[i]);
            }
        }
    }
}

/// The derivative on lines of one length.
///
/// Its `cells` have room for one more before the first, and two after the last. On a bounded line, the first and the last
/// of the `faces` must hold the values on the boundary. The cell beyond one continues the straight line through it.
pub(crate) struct Derivative(Tridiagonal);

impl Derivative {
    /// The places that `cells` have beyond those of the line.
    pub const PADDING: usize = 3;

    pub fn new(cells: usize, is_periodic: bool) -> Self {
        Self(Tridiagonal::new(ALPHA, cells, is_periodic))
    }

    #[inline(always)]
    fn pad<F: Lanes, const N: usize>(&self, cells: &mut [[F; N]], faces: &[[F; N]]) {
        let last = faces.len() - 1;
        if self.0.response.is_some() {
            (cells[0], cells[last + 1]) = (cells[last], cells[1]);
            cells[last + 2] = cells[2];
            return;
        }
        for i in 0..N {
            cells[0][i] = faces[0][i] * 2.0 - cells[1][i];
            cells[last + 1][i] = faces[last][i] * 2.0 - cells[last][i];
        }
    }

    /// Sets the `faces` to F̂.
    #[inline(always)]
    pub fn interpolate<F: Lanes, const N: usize>(&self, cells: &mut [[F; N]], faces: &mut [[F; N]]) {
        self.pad(cells, faces);
        for (face, cells) in faces[self.0.rows()].iter_mut().zip(cells.windows(4)) {
            for i in 0..N {
                face[i] = (cells[1][i] + cells[2][i]).scale_add(NEAR, (cells[0][i] + cells[3][i]) * FAR);
            }
        }
        self.0.solve(faces);
    }

    /// Replaces each of the `faces` of the `carried` φ by the flux whose difference is m Dφ + φ Dm. With that of D(mφ), it
    /// makes the skew-symmetric form, in which convection conserves kinetic energy (Meinke et al. 2002, Sec. 3.2.2).
    ///
    /// `mass` has m and its F̂ as their first variables, as [`Self::interpolate`] leaves them. Dφ is the interpolation's right
    /// side, applied to the solution g of its rows for the jumps of φ. Summing by parts then leaves only nearby terms.
    #[inline(always)]
    pub fn advective_fluxes<F: Lanes, const M: usize, const N: usize>(
        &self,
        mass: [&[[F; M]]; 2],
        carried: &mut [[F; N]],
        faces: &mut [[F; N]],
    ) {
        let (last, [in_cells, on_faces]) = (faces.len() - 1, mass);
        self.pad(carried, faces);
        for (number, (face, cells)) in faces.iter_mut().zip(carried.windows(2)).enumerate() {
            let weight = if self.0.rows().contains(&number) { 1.0 } else { 1.0 / (1.0 + 2.0 * ALPHA) };
            for i in 0..N {
                face[i] = (cells[1][i] - cells[0][i]) * weight;
            }
        }
        self.0.solve(faces);
        let (mut behind, first) = (faces[0], faces[1]);
        for face in self.0.rows() {
            let (own, m) = (faces[face], &in_cells[face - 1..face + 3]);
            let (ahead, next) = if face < last { (faces[face + 1], face + 1) } else { (first, 1) };
            let (flux, spread) = (on_faces[face][0], on_faces[next][0] - on_faces[face - 1][0]);
            let of_own = (spread * ALPHA - (m[2][0] - m[1][0]) * NEAR - (m[3][0] - m[0][0]) * FAR) * 0.5;
            let (of_behind, of_ahead) = (flux * (0.5 * ALPHA) - m[2][0] * FAR, m[1][0] * FAR - flux * (0.5 * ALPHA));
            for i in 0..N {
                let mean = (carried[face][i] + carried[face + 1][i]) * 0.5;
                faces[face][i] =
                    mean.mul_add(flux, own[i].mul_add(of_own, behind[i].mul_add(of_behind, ahead[i] * of_ahead)));
            }
            behind = own;
        }
        faces[0] = faces[last];
    }
}

/// A [`Filter`] on lines of one length. Near a boundary, it leaves out the differences that would reach beyond. It then
/// amplifies nothing, but has only half its order.
pub(crate) struct LineFilter {
    system: Tridiagonal,
    half_order: usize,
}

impl LineFilter {
    pub fn new(filter: Filter, cells: usize, is_periodic: bool) -> Self {
        Self { system: Tridiagonal::new(filter.alpha, cells, is_periodic), half_order: filter.order / 2 }
    }

    /// How many cells of a periodic line it needs again, at each end.
    #[inline(always)]
    pub fn overlap(&self) -> usize {
        if self.system.response.is_some() { self.half_order } else { 0 }
    }

    /// Sets the `faces` to what the filter moves forwards through them. It overwrites the `cells`, which have their
    /// [`Self::overlap`].
    #[inline(always)]
    pub fn transfers<F: Lanes, const N: usize>(&self, cells: &mut [[F; N]], faces: &mut [[F; N]]) {
        let (count, half, zero) = (cells.len(), self.half_order, [F::splat(0.0); N]);
        faces.fill(zero);
        if count <= half {
            return;
        }
        for pass in 1..=half {
            for place in 0..count - pass {
                for i in 0..N {
                    cells[place][i] = cells[place + 1][i] - cells[place][i];
                }
            }
        }
        cells[count - half..].fill(zero);
        for pass in 1..half {
            let mut behind = zero;
            for cell in &mut cells[..count - half + pass] {
                for i in 0..N {
                    (cell[i], behind[i]) = (behind[i] - cell[i], cell[i]);
                }
            }
        }
        let strength = (2.0 * self.system.alpha - 1.0) * 0.25_f64.powi(half as i32);
        for (face, cell) in faces[self.system.rows()].iter_mut().zip(&cells[self.overlap()..]) {
            for i in 0..N {
                face[i] = cell[i] * strength;
            }
        }
        self.system.solve(faces);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::{PI, TAU};

    fn padded(values: &[f64]) -> Vec<[f64; 1]> {
        [&[0.0], values, &[0.0; 2]].concat().into_iter().map(|value| [value]).collect()
    }

    fn differences(faces: &[[f64; 1]]) -> Vec<f64> {
        faces.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect()
    }

    /// With any values on the `ends`.
    fn derivative(values: &[f64], ends: Option<[f64; 2]>) -> Vec<f64> {
        let mut faces = vec![[ends.unwrap_or_default()[0]]; values.len() + 1];
        faces[values.len()] = [ends.unwrap_or_default()[1]];
        Derivative::new(values.len(), ends.is_none()).interpolate(&mut padded(values), &mut faces);
        differences(&faces)
    }

    fn filtered(values: &[f64], order: usize, alpha: f64, is_periodic: bool) -> Vec<f64> {
        let (count, mut faces) = (values.len(), vec![[0.0]; values.len() + 1]);
        let filter = LineFilter::new(Filter { order, alpha, every: 1 }, count, is_periodic);
        let cells = (0..count + 2 * filter.overlap()).map(|i| [values[(i + 5 * count - filter.overlap()) % count]]);
        filter.transfers(&mut Vec::from_iter(cells), &mut faces);
        values.iter().zip(differences(&faces)).map(|(value, loss)| value - loss).collect()
    }

    fn wave(cells: usize, angle: f64, phase: f64) -> Vec<f64> {
        (0..cells).map(|i| (angle * i as f64 + phase).sin()).collect()
    }

    fn rough(cells: usize, seed: f64) -> Vec<f64> {
        (0..cells).map(|i| (seed * (1 + i * i) as f64).sin()).collect()
    }

    #[track_caller]
    fn assert_multiple(values: &[f64], factor: f64, of: &[f64]) {
        assert!(values.iter().zip(of).all(|(a, b)| (a - factor * b).abs() < 1e-12), "{values:?} {factor} {of:?}");
    }

    #[test]
    fn the_modified_wavenumber_is_leles() {
        assert_multiple(&derivative(&wave(4, 0.5 * PI, 0.3), None), 14.0 / 9.0, &wave(4, 0.5 * PI, 0.3 + 0.5 * PI));
        let mut greatest = 0.0_f64;
        for angle in (0..=50).map(|mode| TAU * f64::from(mode) / 100.0) {
            let exact = (14.0 / 9.0 * angle.sin() + (2.0 * angle).sin() / 18.0) / (1.0 + 2.0 / 3.0 * angle.cos());
            assert_multiple(&derivative(&wave(100, angle, 0.3), None), exact, &wave(100, angle, 0.3 + 0.5 * PI));
            greatest = greatest.max(exact);
        }
        assert!((greatest - COMPACT_FREQUENCY).abs() < 0.002);
    }

    #[test]
    fn a_bounded_line_has_the_exact_slope_of_a_straight_one() {
        for cells in [1, 2, 3, 9] {
            let values = Vec::from_iter((0..cells).map(|i| 3.0 + 2.0 * i as f64));
            assert_multiple(&derivative(&values, Some([2.0, 2.0 + 2.0 * cells as f64])), 2.0, &vec![1.0; cells]);
        }
    }

    #[test]
    fn the_advective_flux_is_that_of_the_product_rule() {
        for cells in [3, 4, 11] {
            let (m, phi, rule) = (rough(cells, 0.7), rough(cells, 1.9), Derivative::new(cells, true));
            let (mut in_cells, mut on_faces, mut fluxes) = (padded(&m), vec![[0.0]; cells + 1], vec![[0.0]; cells + 1]);
            rule.interpolate(&mut in_cells, &mut on_faces);
            rule.advective_fluxes([&in_cells, &on_faces], &mut padded(&phi), &mut fluxes);
            let (dm, dphi) = (derivative(&m, None), derivative(&phi, None));
            let exact = Vec::from_iter((0..cells).map(|i| m[i] * dphi[i] + phi[i] * dm[i]));
            assert_multiple(&differences(&fluxes), 1.0, &exact);
        }
    }

    #[test]
    fn the_filters_keep_means_and_remove_the_shortest_wave() {
        for (order, alpha) in [(10, 0.49), (4, 0.495), (2, 0.0)] {
            assert_multiple(&filtered(&wave(4, PI, 1.0), order, alpha, true), 0.0, &[0.0; 4]);
            for is_periodic in [true, false] {
                assert_multiple(&filtered(&[2.0; 13], order, alpha, is_periodic), 2.0, &[1.0; 13]);
                let (before, sum) = (rough(13, 0.7), |values: &[f64]| values.iter().sum::<f64>());
                assert!((sum(&filtered(&before, order, alpha, is_periodic)) - sum(&before)).abs() < 1e-13);
            }
        }
    }

    /// The fourth-order one is as Meinke et al. (2002) print it, and the tenth-order one from its stencil.
    #[test]
    fn the_filters_have_their_transfer_functions() {
        for (angle, psi) in (0..=12).flat_map(|mode| [0.3, 0.495].map(|psi| (TAU * f64::from(mode) / 24.0, psi))) {
            let (before, cosine) = (wave(24, angle, 0.4), |multiple: f64| (multiple * angle).cos());
            let fourth = (5.0 + 6.0 * psi + (4.0 + 8.0 * psi) * cosine(1.0) + (2.0 * psi - 1.0) * cosine(2.0)) / 8.0;
            assert_multiple(&filtered(&before, 4, psi, true), fourth / (1.0 + 2.0 * psi * cosine(1.0)), &before);
            let weights = [126.0, -210.0, 120.0, -45.0, 10.0, -1.0].into_iter().zip(0..);
            let tenth: f64 = weights.map(|(weight, i)| weight * cosine(f64::from(i)) / 512.0).sum();
            let kept = 1.0 - (1.0 - 2.0 * psi) * tenth / (1.0 + 2.0 * psi * cosine(1.0));
            assert_multiple(&filtered(&before, 10, psi, true), kept, &before);
        }
    }

    #[test]
    fn a_filter_between_walls_amplifies_nothing() {
        for order in [4, 10] {
            let column = |j: usize| filtered(&Vec::from_iter((0..16).map(|i| f64::from(i == j))), order, 0.495, false);
            let gains = nalgebra::DMatrix::from_iterator(16, 16, (0..16).flat_map(column));
            let power = (0..20).fold(gains, |power, _| &power * &power);
            assert!(power.amax() < 2.0, "{power}");
        }
    }
}
