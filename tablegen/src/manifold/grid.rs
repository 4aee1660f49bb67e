//! The nodes of the manifold.
//!
//! At each Z, the O and R that the elements allow lie in a polygon with a corner at unburnt gas. Rays fan out from there
//! to its far edge, where the O₂ or the fuel has run out. A state is the part x of the way along a ray. Igniting gas
//! stays on one ray while x grows by many orders of magnitude, and burning gas relaxes along the edge.

use super::variables::{Pair, Variables};
use crate::axes::{Axis, Interval, mixture_fractions};
use crate::chemistry::Chemistry;
use crate::reactor::COLDEST;
use evm_support::simd::{Gather, Lanes};

/// R at the end of each ray, over that of the last.
const RAYS: [f64; 16] =
    [0.0, 1e-4, 5e-4, 1.6e-3, 4e-3, 9e-3, 0.018, 0.034, 0.06, 0.095, 0.14, 0.2, 0.28, 0.4, 0.6, 1.0];
/// Rates that do not vanish with R count for more on rays below this.
const RAY_OFFSET: f64 = 0.003;
/// x.
const PARTS: [f64; 18] =
    [1e-7, 1e-5, 1e-4, 1e-3, 5e-3, 0.02, 0.06, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98, 0.994, 1.0];
/// K. Gas beyond has the rates of the nearer end: rates that fell to zero in cold gas would make it ignite as it warms.
const TEMPERATURES: [f64; 2] = [COLDEST, 6000.0];
/// The activation temperatures that pace a flame, K: of H + O₂ → OH + O up to the first of [`PACED`], and of dissociation
/// from the second.
const ACTIVATION: [f64; 2] = [8000.0, 55_000.0];
const PACED: [f64; 2] = [1800.0, 2400.0];
/// Neighbouring densities differ by this factor at most.
const DENSITY_RATIO: f64 = 2.5;

#[derive(Clone)]
pub(crate) struct Grid {
    /// K.
    pub temperature: Axis,
    /// kg/m³.
    pub density: Axis,
    pub mixture_fraction: Axis,
    pub rays: Vec<f64>,
    /// x.
    pub parts: Axis,
    /// For each Z, the end of each ray.
    pub ends: Vec<Pair>,
    /// For each Z, the R of a ray of 1.
    pools: Vec<f64>,
    /// For each interval of temperature, the odds at its middle of a weight that is linear in exp(−[`ACTIVATION`]/T).
    pub odds: Vec<f64>,
}

impl Grid {
    /// The nodes in temperature, density, Z, the rays and x, for these `densities` and so many `fractions`.
    /// Any `known` nodes of density stay.
    pub fn place(chemistry: &Chemistry, densities: [f64; 2], fractions: usize, known: Option<&[f64]>) -> [Vec<f64>; 5] {
        let spacing = |t: f64| match t {
            ..650.0 => 0.2 * t.max(500.0),
            ..3300.0 => (4.5e-5 * t * t).clamp(0.04 * t, 140.0),
            _ => 0.25 * (t - 2600.0),
        };
        let next = |&t: &f64| (t < TEMPERATURES[1]).then(|| (t + spacing(t)).round());
        let mut nodes = known.map_or_else(|| vec![densities[0]], <[f64]>::to_vec);
        let between = |from: f64, to: f64| {
            let steps = ((to / from).ln().abs() / DENSITY_RATIO.ln() - 1e-6).ceil().max(0.0);
            (1..=steps as usize).map(move |node| from * (to / from).powf(node as f64 / steps))
        };
        nodes.extend(between(nodes[nodes.len() - 1], densities[1].max(nodes[nodes.len() - 1])));
        nodes.splice(..0, between(nodes[0], densities[0].min(nodes[0])).rev());
        [
            std::iter::successors(Some(TEMPERATURES[0]), next).collect(),
            nodes,
            mixture_fractions(chemistry, fractions),
            RAYS.to_vec(),
            PARTS.to_vec(),
        ]
    }

    pub fn new(chemistry: &Chemistry, variables: &Variables, nodes: [Vec<f64>; 5]) -> Self {
        let [temperature, density, mixture_fraction, rays, parts] = nodes;
        let most = |z: f64| 0.95 * variables.of(z, &variables.dissociated(&chemistry.mechanism, z))[1];
        // More radicals than all the O₂ would make are found only in gas far hotter than a flame.
        let enough = variables.supply(0.0).max(variables.supply(1.0)) / variables.per_valence();
        let pools = Vec::from_iter(mixture_fraction.iter().map(|&z| most(z).min(enough)));
        let ends = mixture_fraction.iter().zip(&pools).flat_map(|(&z, greatest)| {
            rays.iter().map(move |ray| [variables.greatest_oxygen(z, ray * greatest), ray * greatest])
        });
        let odds = temperature.windows(2).map(|pair| {
            let activation =
                ACTIVATION[0].towards(ACTIVATION[1], ((pair[0] - PACED[0]) / (PACED[1] - PACED[0])).clamp(0.0, 1.0));
            let [low, middle, high] = [0.0, 0.5, 1.0].map(|part| (-activation / pair[0].towards(pair[1], part)).exp());
            ((high - middle) / (middle - low)).min(2.0)
        });
        Self {
            ends: ends.collect(),
            odds: odds.collect(),
            pools,
            temperature: Axis::new(temperature),
            density: Axis::new(density),
            mixture_fraction: Axis::new(mixture_fraction),
            parts: Axis::new(parts),
            rays,
        }
    }

    pub fn nodes(&self) -> [&[f64]; 5] {
        [&self.temperature.nodes, &self.density.nodes, &self.mixture_fraction.nodes, &self.rays, &self.parts.nodes]
    }

    pub fn shape(&self) -> [usize; 5] {
        self.nodes().map(<[f64]>::len)
    }

    /// Rates are stored over ρ x and this measure of the ray, so that terms in R and in R² are both exact between rays.
    #[inline(always)]
    pub fn ray_scale(&self, ray: usize) -> f64 {
        self.rays[ray] + RAY_OFFSET
    }
}

/// Where O and R lie at one Z.
#[derive(Clone, Copy)]
pub(super) struct Place<F> {
    /// In Z.
    pub fraction: Interval<F>,
    /// The number of the lower ray, the weight of the upper, and the [scale](Grid::ray_scale) of each.
    pub ray: F,
    pub share: F,
    pub ray_scales: [F; 2],
    /// In x.
    pub part: Interval<F>,
    /// x, at most 1.
    pub extent: F,
    /// The derivatives by O, R and Z of x; and of the ray's weight, times x.
    pub slopes: [[F; 3]; 2],
}

/// Gas with a smaller share of one stream is the other.
pub(crate) const TRACE: f64 = 1e-7;

/// The rays of a mixture, which lies between two nodes of Z.
struct Fan<'a, F> {
    variables: &'a Variables,
    fraction: Interval<F>,
    /// At each node, the R of a ray of 1.
    pools: [F; 2],
}

impl<F: Lanes> Fan<'_, F> {
    /// O and R at the end of a `ray`, and their derivatives by Z.
    #[inline(always)]
    fn end(&self, ray: F) -> [[F; 2]; 2] {
        let (Interval { ends, weight, inverse_width, .. }, pools) =
            (self.fraction, [self.pools[0] * ray, self.pools[1] * ray]);
        let oxygen =
            [self.variables.greatest_oxygen(ends[0], pools[0]), self.variables.greatest_oxygen(ends[1], pools[1])];
        [
            [oxygen[0].towards(oxygen[1], weight), pools[0].towards(pools[1], weight)],
            [(oxygen[1] - oxygen[0]) * inverse_width, (pools[1] - pools[0]) * inverse_width],
        ]
    }

    /// Whether O and R lie on a `ray` or above it.
    #[inline(always)]
    fn is_above(&self, ray: f64, [oxygen, pool]: [F; 2]) -> F::Mask {
        let [[end_oxygen, end_pool], _] = self.end(F::splat(ray));
        !(pool * end_oxygen).below(oxygen * end_pool)
    }
}

impl Grid {
    /// The weights are those with which the nodes' own O and R add up to these. A state beyond the last ray, or in a pure
    /// stream, is found on the last by its R alone.
    #[inline(always)]
    pub(super) fn locate<F: Gather>(&self, variables: &Variables, z: F, [oxygen, pool]: [F; 2]) -> Place<F> {
        let (zero, one, last) = (F::splat(0.0), F::splat(1.0), self.rays.len() - 1);
        let is_pure = z.min(z.complement()).below(F::splat(TRACE));
        let fraction = self.mixture_fraction.interval(F::select(is_pure, F::select(z.above(0.5), one, zero), z));
        let fan = Fan { variables, fraction, pools: F::consecutive(&self.pools, fraction.node) };
        // Unburnt gas lies on the ray that the first radicals take.
        let pair @ [oxygen, pool] = [oxygen.at_least(0.0) + 16e-30, pool.at_least(0.0) + 1e-30];
        let (is_beyond, mut ray) = (is_pure | fan.is_above(self.rays[last], pair), zero);
        for &upper in &self.rays[1..last] {
            let is_above = is_beyond | fan.is_above(upper, pair);
            ray = F::select(is_above, ray + 1.0, ray);
            // Many lanes seldom agree, and a branch that cannot be foreseen costs more than the other rays.
            if F::COUNT == 1 && !F::any(is_above) {
                break;
            }
        }
        let rays = F::consecutive::<2>(&self.rays, ray);
        let ([a, a_by_z], [b, b_by_z]) = (fan.end(rays[0]), fan.end(rays[1]));
        let determinant = F::select(is_beyond, b[1], a[0] * b[1] - a[1] * b[0]);
        let inverse = F::select(determinant.abs().above(0.0), determinant.inverse(), zero);
        let side = [F::select(is_beyond, -one, b[0] - a[0]), F::select(is_beyond, zero, b[1] - a[1])];
        let extent = (oxygen * side[1] - pool * side[0]) * inverse;
        let share =
            F::select(is_beyond, one, ((a[0] * pool - a[1] * oxygen) * inverse / extent).at_least(0.0).at_most(1.0));
        let drift = [extent * a_by_z[0].towards(b_by_z[0], share), extent * a_by_z[1].towards(b_by_z[1], share)];
        let (point, mut slopes) = ([share.mul_add(side[0], a[0]), share.mul_add(side[1], a[1])], [[zero; 3]; 2]);
        let across = [F::select(is_beyond, zero, -point[1]), F::select(is_beyond, zero, point[0])];
        for (slopes, [p, q]) in slopes.iter_mut().zip([[side[1], -side[0]], across]) {
            *slopes = [p * inverse, q * inverse, -(p * drift[0] + q * drift[1]) * inverse];
        }
        let (part, ray_scales) = (self.parts.interval(extent), [rays[0] + RAY_OFFSET, rays[1] + RAY_OFFSET]);
        Place { fraction, ray, share, ray_scales, part, extent: extent.at_most(1.0), slopes }
    }
}
