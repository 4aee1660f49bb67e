//! Interpolation in the manifold.
//!
//! Each node has a row of eight numbers, whatever the mechanism. They are interpolated linearly, with two exceptions for
//! the rates. Those are stored over ρ, x and the ray's scale, so that two- and three-body reactions between radicals and
//! stable species are exact. And their weight in temperature follows an Arrhenius factor.
//!
//! The temperature is where the energy, which is linear between its nodes, has the given value.

use super::Manifold;
use super::grid::Place;
use super::variables::{Pair, dot};
use crate::State;
use evm_support::simd::Lanes;

/// The rates of O and R; the excess of the gas constant, energy, c_v and products; and viscosity and conductivity over
/// those of unburnt gas, less 1.
pub(super) const CHANNELS: usize = 8;
const GAS_CONSTANT: usize = 2;
const ENERGY: usize = 3;

type Row = [f32; CHANNELS];

/// The derivatives by O, R and Z.
type Gradient = [f64; 3];

/// The gas at one state.
#[derive(Clone, Copy, Default)]
pub struct Point {
    /// K, to within about one, and held to the manifold's range.
    pub temperature: f64,
    /// What its species add to the gas constant and to an energy a + bT, beyond unburnt gas with O and R along
    /// [`super::Variables::directions`].
    pub excess: [f64; 3],
    /// The same for the mass fraction of the products.
    pub products: f64,
    /// Its viscosity and conductivity over those of unburnt gas at its temperature.
    pub transport: [f64; 2],
}

/// What chemistry does at one state.
#[derive(Clone, Copy, Default)]
pub struct Reaction {
    pub point: Point,
    /// dO/dt and dR/dt.
    pub rates: Pair,
    /// Their derivatives, at fixed energy and density.
    pub jacobian: [Gradient; 2],
    /// The derivatives, at fixed temperature, of the excess of the gas constant and of the energy.
    pub excess_slopes: [Gradient; 2],
    /// x.
    pub(super) extent: f64,
}

/// The part of the initiation of unburnt gas that is added to the stored rates at this x. It varies too steeply with
/// temperature to be stored among them.
#[inline(always)]
pub(super) fn initiation_share(x: f64) -> f64 {
    (1.0 - 10.0 * x).max(0.0).powi(2)
}

/// A row, and its derivatives by the weights of x, the ray and Z.
#[derive(Clone, Copy)]
struct Sloped([Row; 4]);

impl Sloped {
    /// Between two that have been interpolated along the axes before `AXIS`.
    #[inline(always)]
    fn between<const SLOPES: bool, const AXIS: usize>(mut low: Self, high: Self, weight: f32) -> Self {
        if SLOPES && AXIS < 3 {
            low.0[(AXIS + 1).min(3)] = std::array::from_fn(|i| high.0[0][i] - low.0[0][i]);
        }
        for row in 0..=if SLOPES { AXIS } else { 0 } {
            for i in 0..CHANNELS {
                low.0[row][i] += weight * (high.0[row][i] - low.0[row][i]);
            }
        }
        low
    }
}

/// The two nodes of temperature around a state.
struct Bracket {
    node: usize,
    weight: f64,
    rows: [Sloped; 2],
    /// The rise of the energy from one to the other, J/kg.
    rise: f64,
    /// Below the first node of x, the excess falls to zero with this.
    scale: f64,
}

impl Manifold {
    #[inline(always)]
    fn at_temperature<const SLOPES: bool>(&self, node: usize, density: (usize, f64), place: &Place) -> Sloped {
        let [_, densities, fractions, rays, parts] = self.shape;
        let first = (((node * densities + density.0) * fractions + place.fraction.0) * rays + place.ray.0) * parts;
        let rows = &self.arrays.rows.as_chunks::<CHANNELS>().0[first + place.part.0..];
        let weights = [place.part.1 as f32, place.ray.1 as f32, place.fraction.1 as f32, density.1 as f32];
        let (mut faces, mut planes) = ([Sloped([[0.0; CHANNELS]; 4]); 2], [Sloped([[0.0; CHANNELS]; 4]); 2]);
        for i in 0..2 {
            for j in 0..2 {
                let rows = &rows[(i * fractions + j) * rays * parts..][..parts + 2];
                let low = Sloped::between::<SLOPES, 0>(Sloped([rows[0]; 4]), Sloped([rows[1]; 4]), weights[0]);
                let high =
                    Sloped::between::<SLOPES, 0>(Sloped([rows[parts]; 4]), Sloped([rows[parts + 1]; 4]), weights[0]);
                faces[j] = Sloped::between::<SLOPES, 1>(low, high, weights[1]);
            }
            planes[i] = Sloped::between::<SLOPES, 2>(faces[0], faces[1], weights[2]);
        }
        Sloped::between::<SLOPES, 3>(planes[0], planes[1], weights[3])
    }

    /// `guess` is a temperature to start the search from.
    #[inline(always)]
    fn bracket<const SLOPES: bool>(
        &self,
        state: State,
        pair: Pair,
        density: (usize, f64),
        place: &Place,
        guess: f64,
    ) -> Bracket {
        let scale = (place.extent / self.grid.parts.nodes[0]).min(1.0);
        let energy = |node: usize, row: &Sloped| {
            let [by_oxygen, by_pool, by_z, oxidizer] = self.energies[node];
            oxidizer
                + by_z * state.mixture_fraction
                + by_oxygen * pair[0]
                + by_pool * pair[1]
                + scale * f64::from(row.0[0][ENERGY])
        };
        let (mut node, mut direction) = (self.grid.temperature.locate(guess).0, 0);
        loop {
            let mut rows = [Sloped([[0.0; CHANNELS]; 4]); 2];
            for end in 0..2 {
                rows[end] = self.at_temperature::<SLOPES>(node + end, density, place);
            }
            let (low, high) = (energy(node, &rows[0]), energy(node + 1, &rows[1]));
            if state.energy < low && node > 0 && direction <= 0 {
                (node, direction) = (node - 1, -1);
            } else if state.energy >= high && node + 2 < self.shape[0] && direction >= 0 {
                (node, direction) = (node + 1, 1);
            } else {
                let rise = (high - low).max(1.0);
                return Bracket { node, weight: ((state.energy - low) / rise).clamp(0.0, 1.0), rows, rise, scale };
            }
        }
    }

    #[inline(always)]
    fn point_in(&self, bracket: &Bracket) -> Point {
        let (nodes, mut values) = (&self.grid.temperature.nodes[bracket.node..], [0.0; CHANNELS]);
        for i in 0..CHANNELS {
            values[i] = bracket.scale * bracket.value(0, i, bracket.weight);
        }
        let (temperature, [_, _, gas_constant, energy, cv, products, viscosity, conductivity]) =
            (nodes[0].towards(nodes[1], bracket.weight), values);
        let excess = [gas_constant, energy - cv * temperature, cv];
        Point { temperature, excess, products, transport: [1.0 + viscosity, 1.0 + conductivity] }
    }

    /// The gas with this state, O and R. `guess` is a temperature near its own, and only saves time.
    #[inline(always)]
    pub fn point(&self, state: State, pair: Pair, guess: f64) -> Point {
        let (place, density) =
            (self.grid.locate(state.mixture_fraction, pair), self.grid.density.locate(state.density));
        self.point_in(&self.bracket::<false>(state, pair, density, &place, guess))
    }

    /// The same with its rates.
    #[inline(always)]
    pub fn reaction(&self, state: State, pair: Pair, guess: f64) -> Reaction {
        let mut reaction = self.plain_reaction(state, pair, guess);
        if let Some(weights) = self.speedups.weights(reaction.extent) {
            let factor = dot(&weights, &self.speedups.logs_at(state)).exp();
            for i in 0..2 {
                reaction.rates[i] *= factor;
                reaction.jacobian[i].iter_mut().for_each(|slope| *slope *= factor);
            }
        }
        reaction
    }

    /// Without the factor that gives closed reactors their delay.
    #[inline(always)]
    pub(super) fn plain_reaction(&self, state: State, pair: Pair, guess: f64) -> Reaction {
        let grid = &self.grid;
        let (place, density) = (grid.locate(state.mixture_fraction, pair), grid.density.locate(state.density));
        let (bracket, x) = (self.bracket::<true>(state, pair, density, &place, guess), place.extent);
        let Bracket { node, weight, rise, scale, .. } = bracket;
        let (by_part, over_x) = (f64::from(scale == 1.0) * grid.parts.inverse_width(place.part.0), 1.0 / x.max(1e-300));
        // The gradient of a channel at fixed temperature, and this weight of the upper one.
        let gradient = |channel: usize, weight: f64| {
            let (along, across) =
                (bracket.value(1, channel, weight) * by_part, bracket.value(2, channel, weight) * over_x);
            let mut gradient = [0.0; 3];
            for i in 0..3 {
                gradient[i] = along * place.slopes[0][i] + across * place.slopes[1][i];
            }
            gradient[2] += bracket.value(3, channel, weight) * grid.mixture_fraction.inverse_width(place.fraction.0);
            gradient
        };
        let (of_gas_constant, of_energy) = (gradient(GAS_CONSTANT, weight), gradient(ENERGY, weight));
        let (mut warming, mut excess_slopes) = ([0.0; 3], [[0.0; 3]; 2]);
        for i in 0..3 {
            (excess_slopes[0][i], excess_slopes[1][i]) = (scale * of_gas_constant[i], scale * of_energy[i]);
            warming[i] =
                -(self.energies[node][i].towards(self.energies[node + 1][i], weight) + excess_slopes[1][i]) / rise;
        }
        let (odds, ray_scales) = (grid.odds[node], [grid.ray_scale(place.ray.0), grid.ray_scale(place.ray.0 + 1)]);
        let inverse = 1.0 / (weight + (1.0 - weight) * odds);
        let steepness = if weight > 0.0 && weight < 1.0 { odds * inverse * inverse } else { 0.0 };
        let ray_scale = ray_scales[0].towards(ray_scales[1], place.ray.1);
        let (factor, mut rates, mut jacobian) = (state.density * x * ray_scale, [0.0; 2], [[0.0; 3]; 2]);
        for channel in 0..2 {
            let (stored, slopes) = (bracket.value(0, channel, weight * inverse), gradient(channel, weight * inverse));
            let by_weight = steepness * f64::from(bracket.rows[1].0[0][channel] - bracket.rows[0].0[0][channel]);
            for i in 0..3 {
                let spreading = ray_scale * place.slopes[0][i] + (ray_scales[1] - ray_scales[0]) * place.slopes[1][i];
                jacobian[channel][i] =
                    factor * (slopes[i] + by_weight * warming[i]) + state.density * stored * spreading;
            }
            rates[channel] = factor * stored;
        }
        if initiation_share(x) > 0.0 {
            let initiation = self.initiation(&bracket, density, place.fraction);
            (0..2).for_each(|i| rates[i] += initiation_share(x) * state.density * initiation[i]);
        }
        Reaction { point: self.point_in(&bracket), rates, jacobian, excess_slopes, extent: x }
    }

    /// Of unburnt gas, over ρ. It is linear in Z and ρ, and its logarithm is linear in 1/T.
    #[inline(always)]
    fn initiation(&self, bracket: &Bracket, density: (usize, f64), fraction: (usize, f64)) -> Pair {
        let ([_, densities, fractions, ..], nodes) = (self.shape, &self.grid.temperature.nodes[bracket.node..]);
        let weight = bracket.weight * nodes[1] / nodes[0].towards(nodes[1], bracket.weight);
        let (first, mut rates) = ((bracket.node * densities + density.0) * fractions + fraction.0, [0.0; 2]);
        for i in 0..2 {
            // The values span so many decades that a difference of two could lose the smaller.
            let mean = |low: f64, high: f64, weight: f64| (1.0 - weight) * low + weight * high;
            let line = |node: usize| mean(self.initiations[node][i], self.initiations[node + 1][i], fraction.1);
            let at = |node: usize| mean(line(node), line(node + fractions), density.1);
            let (cold, hot) = (at(first), at(first + densities * fractions));
            rates[i] = cold * (hot / cold).powf(weight);
        }
        rates
    }
}

impl Bracket {
    /// A channel of one of the rows of a [`Sloped`], at this weight of the upper temperature.
    #[inline(always)]
    fn value(&self, row: usize, channel: usize, weight: f64) -> f64 {
        f64::from(self.rows[0].0[row][channel]).towards(f64::from(self.rows[1].0[row][channel]), weight)
    }
}
