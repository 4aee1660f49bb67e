//! The compressible dynamic Smagorinsky model with a dynamic Prandtl number (Moin et al. 1991), in the form of
//! Rizzetta, Visbal and Blaisdell (2003), Eqs. 31 to 37. The trace of the stress is left to the pressure.

use super::cell::{Cell, Subgrid, Terms};
use super::closure::{Closure, Memory, Needs, Stress};
use super::settings::Constants;
use super::tensor::{Symmetric, strain_squared};
use super::test_filter::TestFilter;
use evm_support::Result;
use evm_support::simd::{Lanes, WIDTH};
use evm_support::vector::Vec3;

/// C_s² is kept from 0 to this. In all but uniform flow, it would be the ratio of two round-off errors.
const GREATEST_COEFFICIENT: f64 = 0.09;
/// The time step and the implicit operator know only a fixed Prandtl number.
const LEAST_PRANDTL: f64 = 0.3;

/// The rows that the test filter acts on.
pub(crate) const MOMENTS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Dynamic {
    filter: TestFilter,
    /// If the case fixes it.
    prandtl: Option<f64>,
}

impl Closure for Dynamic {
    fn new(given: &Constants) -> Result<Self> {
        Ok(Self { filter: given.settings.test_filter, prandtl: given.settings.prandtl })
    }

    fn needs(&self) -> Needs {
        Needs {
            weighting: Some(self.filter.weighting()),
            memory: Memory::Coefficients(self.filter),
            stress: Stress::OwnConductivity,
            ..Needs::default()
        }
    }

    /// The cell remembers CΔ², and CΔ²/Pr_t.
    #[inline(always)]
    fn terms<F: Lanes>(&self, cell: &Cell<F>) -> Terms<F> {
        let area = cell.remembered[0].min(cell.width * cell.width * GREATEST_COEFFICIENT);
        let conduction = match self.prandtl {
            Some(prandtl) => area * (1.0 / prandtl),
            None => cell.remembered[1].min(area * (1.0 / LEAST_PRANDTL)),
        };
        let rate = cell.gas.density * strain_squared(&cell.velocity).sqrt();
        let terms = Terms::of(rate * area);
        Terms { subgrid: Subgrid { mixing: rate * conduction, ..terms.subgrid }, ..terms }
    }
}

/// What the test filter acts on, in a cell with this `gradient` of its velocity and `slope` of its temperature.
#[inline(always)]
pub(crate) fn moments<F: Lanes>(
    density: F,
    velocity: Vec3<F>,
    temperature: F,
    gradient: &[Vec3<F>; 3],
    slope: Vec3<F>,
) -> [[F; WIDTH]; MOMENTS] {
    let (strain, momentum, zero) = (Symmetric::strain(gradient), velocity * density, F::splat(0.0));
    let ([u, v, w], [a, b, c, d, e, f], rate) =
        (momentum.0, (Symmetric::outer(velocity) * density).0, density * strain.magnitude());
    [
        [density, u, v, w, density * temperature, u * temperature, v * temperature, w * temperature],
        [a, b, c, d, e, f, zero, zero],
        packed(strain * rate, slope * rate),
        packed(strain, slope),
    ]
}

/// The tensor has no trace.
#[inline(always)]
fn packed<F: Lanes>(Symmetric([_, yy, zz, yz, xz, xy]): Symmetric<F>, Vec3([x, y, z]): Vec3<F>) -> [F; WIDTH] {
    [yy, zz, yz, xz, xy, x, y, z]
}

#[inline(always)]
fn unpacked<F: Lanes>([yy, zz, yz, xz, xy, x, y, z]: [F; WIDTH]) -> (Symmetric<F>, Vec3<F>) {
    (Symmetric([-yy - zz, yy, zz, yz, xz, xy]), Vec3([x, y, z]))
}

/// L:M, M:M, −K·N and N·N, from the filtered moments. The ratios of their means are what a cell remembers.
#[inline(always)]
pub(crate) fn contractions<F: Lanes>(
    [first, second, third, fourth]: &[[F; WIDTH]; MOMENTS],
    squared_ratio: f64,
) -> [F; 4] {
    let (density, momentum) = (first[0], Vec3::from_slice(&first[1..]));
    let leonard = Symmetric::outer(momentum).mul_add(-density.inverse(), Symmetric::from_slice(second));
    let heat = momentum.mul_add(-first[4] / density, Vec3::from_slice(&first[5..]));
    let ((stress, conduction), (strain, slope)) = (unpacked(*third), unpacked(*fourth));
    let rate = density * strain.magnitude() * -squared_ratio;
    let (m, n) = (strain.mul_add(rate, stress) * F::splat(2.0), slope.mul_add(rate, conduction));
    [leonard.dot(m), m.dot(m), heat.dot(n), n.dot(n)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_give_the_polynomials_of_the_paper() {
        let d3 = (1.0 + 1.0 - 3.5) / -54.0_f64;
        let d2 = 6.0 * d3 + 0.5 * (2.0 * d3 - 8.0 * d3 * d3).sqrt();
        let seven = [0.25 * (1.0 + 16.0 * d2 - 64.0 * d3), d2, d3];
        for (filter, [d1, d2, d3]) in [(TestFilter::FivePoint, [0.5, 1.0 / 16.0, 0.0]), (TestFilter::SevenPoint, seven)]
        {
            for d in [-0.7, -2.0, -4.0] {
                let product: f64 = filter.factors().iter().map(|factor| 1.0 + factor * d).product();
                assert!((product - 1.0 - d * (d1 + d * (d2 + d * d3))).abs() < 1e-12);
            }
        }
    }
}
