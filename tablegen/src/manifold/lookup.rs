//! Interpolation in the manifold, of one state or of one in each SIMD lane.
//!
//! Each node has a row of eight numbers, whatever the mechanism. They are interpolated linearly, with two exceptions for
//! the rates. Those are stored over ρ, x and the ray's scale, so that two- and three-body reactions between radicals and
//! stable species are exact. And their weight in temperature follows an Arrhenius factor.
//!
//! The temperature is where the energy, which is linear between its nodes, has the given value.

use super::Manifold;
use super::delays::Logs;
use super::grid::Place;
use super::variables::Pair;
use crate::State;
use crate::axes::Interval;
use evm_support::simd::{Channels, Gather, Lanes};

/// The rates of O and R; the excess of the gas constant, energy, c_v and products; and viscosity and conductivity over
/// those of unburnt gas, less 1.
pub(super) const CHANNELS: usize = 8;
const GAS_CONSTANT: usize = 2;
const ENERGY: usize = 3;

/// The derivatives by O, R and Z.
type Gradient<F> = [F; 3];

/// The gas that is to be looked up.
#[derive(Clone, Copy)]
pub struct Query<F: Lanes = f64> {
    /// J/kg.
    pub energy: F,
    /// kg/m³.
    pub density: F,
    /// From 0 to 1.
    pub mixture_fraction: F,
    /// O and R.
    pub pair: [F; 2],
    /// A temperature near its own, which only saves time.
    pub guess: F,
    /// The other lanes have no excess, and their rates mean nothing.
    pub is_wanted: F::Mask,
}

impl Query {
    pub fn new(State { energy, density, mixture_fraction }: State, pair: Pair, guess: f64) -> Self {
        Self { energy, density, mixture_fraction, pair, guess, is_wanted: true }
    }
}

/// The gas at one state.
#[derive(Clone, Copy, Default)]
pub struct Point<F = f64> {
    /// K, to within about one, and held to the manifold's range.
    pub temperature: F,
    /// What its species add to the gas constant and to an energy a + bT, beyond unburnt gas with O and R along
    /// [`super::Variables::directions`].
    pub excess: [F; 3],
    /// The same for the mass fraction of the products.
    pub products: F,
    /// Its viscosity and conductivity over those of unburnt gas at its temperature.
    pub transport: [F; 2],
}

/// What chemistry does at one state.
#[derive(Clone, Copy, Default)]
pub struct Reaction<F = f64> {
    pub point: Point<F>,
    /// dO/dt and dR/dt.
    pub rates: [F; 2],
    /// Their derivatives, at fixed energy and density.
    pub jacobian: [Gradient<F>; 2],
    /// The derivatives, at fixed temperature, of the excess of the gas constant and of the energy.
    pub excess_slopes: [Gradient<F>; 2],
    /// x.
    pub(super) extent: F,
}

/// The part of the initiation of unburnt gas that is added to the stored rates at this x. It varies too steeply with
/// temperature to be stored among them.
#[inline(always)]
pub(super) fn initiation_share<F: Lanes>(x: F) -> F {
    let root = (x * 10.0).complement().at_least(0.0);
    root * root
}

/// The two nodes of temperature around a state.
struct Bracket<F, const ROWS: usize> {
    /// The lower.
    node: F,
    /// Of the upper.
    weight: F,
    /// K.
    temperatures: [F; 2],
    /// The channels at each node. Any further pairs are their derivatives by the weights of x, the ray and Z.
    rows: [[F; CHANNELS]; ROWS],
    /// At each node, the energy of a unit of O, of R and of Z, and that of the oxidizer; J/kg.
    energies: [F; 8],
    /// The rise of the energy from one to the other, J/kg.
    rise: F,
    /// Below the first node of x, the excess falls to zero with this.
    scale: F,
}

impl<F: Lanes, const ROWS: usize> Bracket<F, ROWS> {
    /// A channel of one of the pairs of rows, at this weight of the upper temperature.
    #[inline(always)]
    fn value(&self, pair: usize, channel: usize, weight: F) -> F {
        self.rows[2 * pair][channel].towards(self.rows[2 * pair + 1][channel], weight)
    }

    #[inline(always)]
    fn point(&self) -> Point<F> {
        let (temperature, mut values) = (self.temperatures[0].towards(self.temperatures[1], self.weight), self.rows[0]);
        for channel in 0..CHANNELS {
            values[channel] = self.scale * self.value(0, channel, self.weight);
        }
        let [_, _, gas_constant, energy, cv, products, viscosity, conductivity] = values;
        let excess = [gas_constant, energy - cv * temperature, cv];
        Point { temperature, excess, products, transport: [viscosity + 1.0, conductivity + 1.0] }
    }

    /// Of a channel at fixed temperature, and this `weight` of the upper one. `factors` turn the derivatives by the weights
    /// into those by x, by the ray's weight times x, and by Z.
    #[inline(always)]
    fn gradient(&self, place: &Place<F>, factors: &[F; 3], channel: usize, weight: F) -> Gradient<F> {
        let (along, across) =
            (self.value(1, channel, weight) * factors[0], self.value(2, channel, weight) * factors[1]);
        let mut gradient = place.slopes[0];
        for i in 0..3 {
            gradient[i] = along.mul_add(place.slopes[0][i], across * place.slopes[1][i]);
        }
        gradient[2] += self.value(3, channel, weight) * factors[2];
        gradient
    }
}

impl Manifold {
    /// The [`Bracket::rows`] of one state, from the node number `first`. The `weights` are those of ρ, Z, the ray and x.
    #[inline(always)]
    fn interpolate<C: Channels, const ROWS: usize>(&self, first: usize, weights: [f32; 4]) -> [C; ROWS] {
        let ([_, densities, fractions, rays, parts], zero) = (self.shape, C::read(&[0.0; CHANNELS]));
        let ([of_density, of_fraction, of_ray, of_part], mut found) = (weights, [zero; ROWS]);
        for end in 0..2 {
            let mut corners = [[zero; 4]; 2];
            for rich in 0..2 {
                let first = first + (end * densities * fractions + rich) * rays * parts;
                let nodes = self.arrays.rows.as_chunks::<CHANNELS>().0;
                let (thin, dense) =
                    (&nodes[first..][..parts + 2], &nodes[first + fractions * rays * parts..][..parts + 2]);
                for (corner, node) in [0, 1, parts, parts + 1].into_iter().enumerate() {
                    corners[rich][corner] = C::read(&thin[node]).blend(C::read(&dense[node]), of_density)[0];
                }
            }
            // Each is a value, and its derivative by the weight of the last axis that it was blended along.
            let mut planes = [[zero; 2]; 4];
            for corner in 0..4 {
                planes[corner] = corners[0][corner].blend(corners[1][corner], of_fraction);
            }
            let lines = [planes[0][0].blend(planes[2][0], of_ray), planes[1][0].blend(planes[3][0], of_ray)];
            let [value, by_part] = lines[0][0].blend(lines[1][0], of_part);
            let by_ray = lines[0][1].blend(lines[1][1], of_part)[0];
            let by_fraction = planes[0][1].blend(planes[2][1], of_ray)[0]
                .blend(planes[1][1].blend(planes[3][1], of_ray)[0], of_part)[0];
            for pair in 0..ROWS / 2 {
                found[2 * pair + end] = [value, by_part, by_ray, by_fraction][pair];
            }
        }
        found
    }

    #[inline(always)]
    fn bracket<F: Gather, const ROWS: usize>(
        &self,
        query: &Query<F>,
        density: &Interval<F>,
        place: &Place<F>,
    ) -> Bracket<F, ROWS> {
        let [temperatures, densities, fractions, rays, parts] = self.shape;
        let (zero, mixture) = (F::splat(0.0), density.node.scale_add(fractions as f64, place.fraction.node));
        let offset = mixture.scale_add(rays as f64, place.ray).scale_add(parts as f64, place.part.node);
        let weights = [density.weight, place.fraction.weight, place.share, place.part.weight];
        let scale = (place.extent * (1.0 / self.grid.parts.nodes[0])).at_most(1.0);
        let (mut node, mut direction) = (self.grid.temperature.node_below(query.guess), zero);
        loop {
            let rows = F::channels(
                query.is_wanted,
                node.scale_add((densities * fractions * rays * parts) as f64, offset),
                weights,
                #[inline(always)]
                |first, weights| self.interpolate::<F::Channels, ROWS>(first, weights),
            );
            let (energies, mut ends) = (F::consecutive::<8>(self.energies.as_flattened(), node * 4.0), [zero; 2]);
            for end in 0..2 {
                let own = &energies[4 * end..];
                let unburnt = own[2].mul_add(query.mixture_fraction, own[3]);
                ends[end] = scale
                    .mul_add(rows[end][ENERGY], own[0].mul_add(query.pair[0], own[1].mul_add(query.pair[1], unburnt)));
            }
            let is_colder = query.energy.below(ends[0]) & node.above(0.0) & !direction.above(0.0);
            let is_hotter =
                !query.energy.below(ends[1]) & node.below(F::splat((temperatures - 2) as f64)) & !direction.below(zero);
            let moves = (is_colder | is_hotter) & query.is_wanted;
            if !F::any(moves) {
                let rise = (ends[1] - ends[0]).at_least(1.0);
                let weight = ((query.energy - ends[0]) / rise).at_least(0.0).at_most(1.0);
                let temperatures = F::consecutive(&self.grid.temperature.nodes, node);
                return Bracket { node, weight, temperatures, rows, energies, rise, scale };
            }
            direction = F::select(moves, F::select(is_colder, F::splat(-1.0), F::splat(1.0)), direction);
            node = F::select(moves, node + direction, node);
        }
    }

    /// The gas with this state, O and R. `guess` is a temperature near its own, and only saves time.
    pub fn point(&self, state: State, pair: Pair, guess: f64) -> Point {
        self.points(&Query::new(state, pair, guess))
    }

    /// The same with its rates.
    pub fn reaction(&self, state: State, pair: Pair, guess: f64) -> Reaction {
        self.reactions(&Query::new(state, pair, guess), &mut None)
    }

    /// [`Self::point`] in each lane.
    #[inline(always)]
    pub fn points<F: Gather>(&self, query: &Query<F>) -> Point<F> {
        let (place, density) = (
            self.grid.locate(&self.variables, query.mixture_fraction, query.pair),
            self.grid.density.interval(query.density),
        );
        self.bracket::<F, 2>(query, &density, &place).point()
    }

    /// [`Self::reaction`] in each lane. The `factors` of ignition depend on the energy, the density and Z alone; they are
    /// found when they are first needed.
    #[inline(always)]
    pub fn reactions<F: Gather>(&self, query: &Query<F>, factors: &mut Option<Logs<F>>) -> Reaction<F> {
        let mut reaction = self.plain_reaction(query);
        let is_igniting = self.speedups.is_igniting(reaction.extent);
        if F::any(is_igniting & query.is_wanted) {
            let logs = if let Some(logs) = *factors { logs } else { self.speedups.logs_at(query) };
            let ([a, b, c], zero) = (self.speedups.weights(reaction.extent), F::splat(0.0));
            let factor = F::select(is_igniting, a.mul_add(logs[0], b.mul_add(logs[1], c * logs[2])), zero).exp();
            for i in 0..2 {
                reaction.rates[i] *= factor;
                for slope in &mut reaction.jacobian[i] {
                    *slope *= factor;
                }
            }
            *factors = Some(logs);
        }
        reaction
    }

    /// Without the factor that gives closed reactors their delay.
    #[inline(always)]
    pub(super) fn plain_reaction<F: Gather>(&self, query: &Query<F>) -> Reaction<F> {
        let (grid, zero) = (&self.grid, F::splat(0.0));
        let (place, density) =
            (grid.locate(&self.variables, query.mixture_fraction, query.pair), grid.density.interval(query.density));
        let (bracket, x) = (self.bracket::<F, 8>(query, &density, &place), place.extent);
        let Bracket { node, weight, rise, scale, energies, .. } = bracket;
        let by_part = F::select(scale.below(F::splat(1.0)), zero, place.part.inverse_width);
        let factors = [by_part, x.at_least(1e-300).inverse(), place.fraction.inverse_width];
        let mut excess_slopes = [
            bracket.gradient(&place, &factors, GAS_CONSTANT, weight),
            bracket.gradient(&place, &factors, ENERGY, weight),
        ];
        let (mut warming, cooling) = ([zero; 3], -rise.inverse());
        for i in 0..3 {
            (excess_slopes[0][i], excess_slopes[1][i]) = (scale * excess_slopes[0][i], scale * excess_slopes[1][i]);
            warming[i] = (energies[i].towards(energies[4 + i], weight) + excess_slopes[1][i]) * cooling;
        }
        let ([odds], ray_scales) = (F::consecutive(&grid.odds, node), place.ray_scales);
        let inverse = weight.complement().mul_add(odds, weight).inverse();
        let steepness = F::select(weight.above(0.0) & weight.below(F::splat(1.0)), odds * inverse * inverse, zero);
        let ray_scale = ray_scales[0].towards(ray_scales[1], place.share);
        let (factor, mut rates, mut jacobian) = (query.density * x * ray_scale, [zero; 2], [[zero; 3]; 2]);
        for channel in 0..2 {
            let stored = bracket.value(0, channel, weight * inverse);
            let slopes = bracket.gradient(&place, &factors, channel, weight * inverse);
            let by_weight = steepness * (bracket.rows[1][channel] - bracket.rows[0][channel]);
            for i in 0..3 {
                let spreading =
                    ray_scale.mul_add(place.slopes[0][i], (ray_scales[1] - ray_scales[0]) * place.slopes[1][i]);
                jacobian[channel][i] =
                    factor.mul_add(by_weight.mul_add(warming[i], slopes[i]), query.density * stored * spreading);
            }
            rates[channel] = factor * stored;
        }
        if F::any(initiation_share(x).above(0.0) & query.is_wanted) {
            let initiation = self.initiation(&bracket, &density, &place.fraction);
            for i in 0..2 {
                rates[i] += initiation_share(x) * query.density * initiation[i];
            }
        }
        Reaction { point: bracket.point(), rates, jacobian, excess_slopes, extent: x }
    }

    /// Of unburnt gas, over ρ. It is linear in Z and ρ, and its logarithm is linear in 1/T.
    #[inline(always)]
    fn initiation<F: Gather>(&self, bracket: &Bracket<F, 8>, density: &Interval<F>, fraction: &Interval<F>) -> [F; 2] {
        let ([_, densities, fractions, ..], [cold, hot], zero) = (self.shape, bracket.temperatures, F::splat(0.0));
        let first = bracket.node.scale_add(densities as f64, density.node).scale_add(fractions as f64, fraction.node);
        let (weight, mut sums) = (bracket.weight * hot / cold.towards(hot, bracket.weight), [[zero; 2]; 2]);
        for end in 0..2 {
            // The values span so many decades that a difference of two could lose the smaller.
            for (dense, share) in [density.weight.complement(), density.weight].into_iter().enumerate() {
                let node = first + ((end * densities + dense) * fractions) as f64;
                let line = F::consecutive::<4>(self.initiations.as_flattened(), node * 2.0);
                for i in 0..2 {
                    sums[end][i] +=
                        fraction.weight.complement().mul_add(line[i], fraction.weight * line[2 + i]) * share;
                }
            }
        }
        let [cold, hot] = sums;
        [cold[0] * ((hot[0] / cold[0]).ln() * weight).exp(), cold[1] * ((hot[1] / cold[1]).ln() * weight).exp()]
    }
}
