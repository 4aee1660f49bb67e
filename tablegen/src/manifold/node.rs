//! Turns the held reactors at one temperature, density and Z into nodes of the manifold.

use super::grid::Grid;
use super::lookup::{CHANNELS, initiation_share};
use super::mixture::Mixture;
use super::transport::MixingRule;
use super::variables::{Pair, Variables, dot};
use crate::chemistry::Chemistry;
use crate::reactor::{Conversions, HeldReactors};
use evm_mechanisms::GAS_CONSTANT;
use evm_mechanisms::kinetics::Kinetics;
use evm_mechanisms::thermo::Temperature;
use evm_support::simd::{Lanes, Row, WIDTH};

/// Gas is exchanged with a blend of complete products and unburnt gas, at the sum of these rates (1/s).
///
/// The first grows as x². With it, what takes longer than gas stays in a combustor does not happen, such as the reforming
/// of rich products. The second is the mixing rate of such flows, and falls as 1 − x. It acts on gas that is too cold to
/// have ignited by itself, whose O therefore came as products from a flame, and not as the peroxides that it would make.
const EXCHANGES: [f64; 3] = [1e3, 3e4, 1e-3];
/// Gas is so where its unburnt temperature is below the first, and not above the second; K.
const TOO_COLD: [f64; 2] = [540.0, 740.0];
/// Above the first x, a reactor is diluted with the gas two nodes before it, but with none beyond the second. Fresh fuel
/// would overstate the rate at which the last CO burns.
const DILUENTS: [f64; 2] = [0.1, 0.75];
/// Colder gas keeps the composition that it had at this temperature, K. Its own held reactor would fill with peroxides
/// that it has no time to make, and their energy would swamp its heat.
const QUENCHED: f64 = 850.0;
/// Radicals reach a parcel mostly as H atoms. So seeding splits its H₂ this many times as fast as it brings dissociated gas.
const SPLITTING: f64 = 30.0;
/// A reactor cannot be held on an edge of the polygon. These stand for R = 0, as a part of the next ray's, and for x = 1.
const NEARLY_NONE: f64 = 0.03;
const NEARLY_ALL: f64 = 1.0 - 2e-4;
/// ln of an initiation that is none.
const INERT: f64 = -200.0;

/// What the nodes at one temperature share.
pub(super) struct Isotherm<'a> {
    chemistry: &'a Chemistry,
    variables: &'a Variables,
    grid: &'a Grid,
    kinetics: &'a Kinetics,
    temperature: f64,
    /// What a unit of each species adds to the gas constant, the energy, c_v and the products.
    properties: [Vec<f64>; 4],
    transport: Option<MixingRule>,
    /// The oxidations, splittings and recombinations, by moles.
    conversions: [Box<Conversions>; 3],
}

/// For each ray and x.
pub(super) struct Nodes {
    pub rows: Vec<[f32; CHANNELS]>,
    pub mass_fractions: Vec<f32>,
    /// ln of dO/dt and of dR/dt in unburnt gas, over ρ.
    pub log_initiation: [f32; 2],
    /// The reactors that did not settle.
    pub failed: usize,
}

impl<'a> Isotherm<'a> {
    pub fn new(
        chemistry: &'a Chemistry,
        variables: &'a Variables,
        grid: &'a Grid,
        kinetics: &'a Kinetics,
        node: usize,
    ) -> Self {
        let (all, temperature) = (chemistry.mechanism.species(), grid.temperature.nodes[node]);
        let property = |s: usize| {
            let (fit, gas_constant) = (all[s].fit.at(&Temperature::new(temperature)), GAS_CONSTANT / all[s].molar_mass);
            let is_product = f64::from(chemistry.products.contains(&s));
            [gas_constant, gas_constant * fit.energy * temperature, gas_constant * fit.heat_capacity, is_product]
        };
        let by_moles = |(fuel, parts): &(usize, Vec<(usize, f64)>)| {
            (*fuel, parts.iter().map(|&(s, part)| (s, part * all[*fuel].molar_mass / all[s].molar_mass)).collect())
        };
        Self {
            properties: std::array::from_fn(|i| (0..all.len()).map(|s| property(s)[i]).collect()),
            transport: MixingRule::new(&chemistry.mechanism, temperature),
            conversions: [&variables.oxidations[..], &[variables.splitting(SPLITTING)], &variables.recombinations]
                .map(|all| all.iter().map(by_moles).collect()),
            chemistry,
            variables,
            grid,
            kinetics,
            temperature,
        }
    }

    /// At the node number `fraction` of Z.
    pub fn build(&self, density: f64, fraction: usize) -> Nodes {
        let mixture = Mixture::new(
            self.chemistry,
            self.variables,
            self.grid,
            (self.kinetics, self.temperature),
            density,
            fraction,
        );
        let own = self.hold(&mixture, self.temperature);
        if self.temperature >= QUENCHED {
            return own;
        }
        let mut nodes = self.hold(&mixture, QUENCHED);
        nodes.rows.iter_mut().zip(own.rows).for_each(|(row, own)| row[..2].copy_from_slice(&own[..2]));
        Nodes { failed: own.failed.max(nodes.failed), ..nodes }
    }

    /// With reactors at this `temperature`. Eight rays are followed at a time, each reactor starting from the one before.
    fn hold(&self, mixture: &Mixture, temperature: f64) -> Nodes {
        let (grid, density) = (self.grid, mixture.density);
        let ([.., rays, parts], holding) = (grid.shape(), mixture.holding(temperature, &self.conversions));
        let mut nodes = Nodes {
            rows: vec![[0.0; CHANNELS]; rays * parts],
            mass_fractions: Vec::from_iter(mixture.unburnt_gas.iter().map(|&y| y as f32)).repeat(rays * parts),
            log_initiation: mixture.initiation.map(|rate| (rate / density).ln().max(INERT) as f32),
            failed: 0,
        };
        let (mut reactors, of_unburnt) = (HeldReactors::new(self.kinetics), self.transport_of(&mixture.unburnt_gas));
        for first in (0..rays).step_by(WIDTH).filter(|_| mixture.has_radicals()) {
            let mut solved: Vec<Vec<Row>> = Vec::new();
            for part in 0..parts {
                let x = &grid.parts.nodes;
                let anchor =
                    (0..part.saturating_sub(1)).rfind(|&earlier| x[part] > DILUENTS[0] && x[earlier] < DILUENTS[1]);
                match anchor.filter(|_| !mixture.is_pure) {
                    Some(earlier) => reactors.diluent.copy_from_slice(&solved[earlier]),
                    None => reactors.diluent.iter_mut().zip(&mixture.unburnt).for_each(|(row, &c)| row.fill(c)),
                }
                (0..WIDTH)
                    .for_each(|lane| self.aim(mixture, &mut reactors, lane, [(first + lane).min(rays - 1), part]));
                let unsettled = reactors.solve(&holding);
                solved.push(reactors.state.clone());
                for (lane, ray) in (first..rays).take(WIDTH).enumerate() {
                    nodes.failed += usize::from(unsettled >> lane & 1);
                    self.record(mixture, &reactors, lane, [ray, part], of_unburnt, &mut nodes);
                }
            }
        }
        nodes
    }

    /// Sets a `lane` to hold this node, with a first guess.
    fn aim(&self, mixture: &Mixture, reactors: &mut HeldReactors, lane: usize, [ray, part]: [usize; 2]) {
        let (Mixture { ends, unburnt, burnt, dissociated, seeded, initiation, .. }, parts) =
            (mixture, &self.grid.parts.nodes);
        let (x, inside) = (parts[part], if ray == 0 { NEARLY_NONE } else { 0.0 });
        let target = [0, 1].map(|i| x.min(NEARLY_ALL) * ends[ray][i].towards(ends[1][i], inside));
        let heat: f64 = (0..2).map(|i| target[i] * dot(&self.properties[1], &self.variables.directions[i])).sum();
        let unburnt_temperature = self.temperature + heat / dot(&self.properties[2], &mixture.unburnt_gas);
        let coldness = ((TOO_COLD[1] - unburnt_temperature) / (TOO_COLD[1] - TOO_COLD[0])).clamp(0.0, 1.0);
        reactors.chi[lane] = dot(&EXCHANGES, &[x * x, (1.0 - x) * coldness * coldness, 1.0]);
        // Near unburnt gas, everything is in proportion to x.
        let (growth, seeding) = (if x < 0.1 { x / parts[part.saturating_sub(1)] } else { 1.0 }, target[1] / seeded[1]);
        let burning = if mixture.is_pure { 0.0 } else { ((target[0] - seeding * seeded[0]) / ends[0][0]).max(0.0) };
        for i in 0..2 {
            reactors.targets[i][lane] = target[i];
            reactors.rates[i][lane] =
                if part == 0 { f64::NAN } else { initiation[i].towards(reactors.rates[i][lane], growth) };
        }
        for (s, own) in reactors.state.iter_mut().enumerate() {
            reactors.background[s][lane] = unburnt[s].towards(burnt[s], x);
            own[lane] = match part {
                0 => unburnt[s].towards(burnt[s], burning) + seeding * (dissociated[s] - unburnt[s]),
                _ => unburnt[s].towards(own[lane], growth).max(0.1 * own[lane]),
            };
        }
    }

    /// Stores the solution in a `lane` as this node, given the viscosity and conductivity `of_unburnt` gas.
    fn record(
        &self,
        mixture: &Mixture,
        reactors: &HeldReactors,
        lane: usize,
        [ray, part]: [usize; 2],
        of_unburnt: [f64; 2],
        nodes: &mut Nodes,
    ) {
        let (grid, all, density) = (self.grid, self.chemistry.mechanism.species(), mixture.density);
        let (x, node) = (grid.parts.nodes[part], ray * grid.parts.len() + part);
        let gas =
            Vec::from_iter(reactors.state.iter().zip(all).map(|(c, species)| c[lane] * species.molar_mass / density));
        let rates = [0, 1].map(|i| reactors.rates[i][lane] - initiation_share(x) * mixture.initiation[i]);
        let rates = self.inwards(rates, mixture, [ray, part]).map(|rate| rate / (density * x * grid.ray_scale(ray)));
        let excess = self.excess(&gas, &mixture.unburnt_gas, reactors.targets.map(|target| target[lane]));
        let ratios = self.transport_of(&gas).into_iter().zip(of_unburnt).map(|(own, unburnt)| own / unburnt - 1.0);
        let row = rates.into_iter().chain(excess).chain(ratios);
        nodes.rows[node].iter_mut().zip(row).for_each(|(entry, value)| *entry = value as f32);
        nodes.mass_fractions[node * gas.len()..].iter_mut().zip(gas).for_each(|(stored, y)| *stored = y as f32);
    }

    /// On an edge of the polygon, takes away the part of the rates that leads out of it. That part comes from holding the
    /// reactor a little inside.
    fn inwards(&self, mut rates: Pair, &Mixture { z, ends, is_pure, .. }: &Mixture, [ray, part]: [usize; 2]) -> Pair {
        let (per_valence, is_lean) = (self.variables.per_valence(), ends[ray][0] < self.variables.supply(z));
        if ray == 0 && rates[1] < 0.0 {
            return [0.0; 2];
        }
        let along_edge = if is_lean { per_valence * rates[1] } else { 0.0 };
        if is_pure {
            rates[0] = if self.variables.supply(z) > 0.0 { per_valence * rates[1] } else { 0.0 };
        } else if part + 1 == self.grid.parts.len() {
            rates[0] = rates[0].min(along_edge);
        }
        rates
    }

    /// The gas constant, energy, c_v and products of the `gas`, beyond those that its O and R account for.
    fn excess(&self, gas: &[f64], unburnt: &[f64], [oxygen, pool]: Pair) -> [f64; 4] {
        let [burning, splitting] = &self.variables.directions;
        let deviation = |s: usize| gas[s] - unburnt[s] - oxygen * burning[s] - pool * splitting[s];
        self.properties.each_ref().map(|property| (0..gas.len()).map(|s| property[s] * deviation(s)).sum())
    }

    fn transport_of(&self, gas: &[f64]) -> [f64; 2] {
        self.transport.as_ref().map_or([1.0; 2], |rule| rule.of(gas))
    }
}
