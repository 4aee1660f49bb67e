//! The manifold of two variables, the oxygen used and the pool of radicals. `docs/manifold.md` gives its equations.

mod build;
mod delays;
mod grid;
mod lookup;
mod mixture;
mod node;
mod react;
mod species;
mod transport;
mod variables;

pub(crate) use delays::{Delay, MOST_PARTS, STAGE_ENDS};
pub(crate) use grid::TRACE;
pub use lookup::{Point, Query, Reaction};
pub(crate) use react::CAREFUL_CHANGE;
pub use variables::{Pair, Variables};

use crate::axes::{Axes, Axis};
use crate::chemistry::Chemistry;
use crate::induction::Induction;
use delays::Speedups;
use evm_support::simd::Lanes;
use grid::Grid;

/// Rates and properties over temperature, density, Z, O and R.
pub struct Manifold {
    pub variables: Variables,
    pub(crate) grid: Grid,
    shape: [usize; 5],
    pub(crate) arrays: Arrays,
    pub(crate) speedups: Speedups,
    /// The temperatures and densities that have mass fractions.
    pub(crate) species_axes: [Axis; 2],
    /// At each temperature, the energy of a unit of O, of R and of Z, and that of the oxidizer; J/kg.
    energies: Vec<[f64; 4]>,
    /// The same for the products, less those of the streams.
    products: [f64; 4],
    /// O and R of the oxidizer and of the fuel.
    streams: [Pair; 2],
    initiations: Vec<Pair>,
}

/// The values of the nodes, with temperature varying slowest, then density, Z, the ray and x.
#[derive(Default)]
pub(crate) struct Arrays {
    pub rows: Vec<f32>,
    /// For each temperature, density and Z.
    pub log_initiation: Vec<f32>,
    pub mass_fractions: Vec<f32>,
}

impl Manifold {
    /// `nodes` are those of the grid, and then those of the mass fractions. `log_speedups` are at the nodes of `axes`.
    pub(crate) fn new(
        chemistry: &Chemistry,
        variables: Variables,
        nodes: [Vec<f64>; 7],
        mut arrays: Arrays,
        (axes, log_speedups): (&Axes, Vec<f32>),
    ) -> Self {
        evm_support::memory::ask_for_huge_pages(&mut arrays.rows);
        let [a, b, c, d, e, temperatures, densities] = nodes;
        let (grid, [oxidizer, fuel]) = (Grid::new(chemistry, &variables, [a, b, c, d, e]), &variables.unburnt);
        let basis = |of: &dyn Fn(&[f64]) -> f64| {
            [of(&variables.directions[0]), of(&variables.directions[1]), of(fuel) - of(oxidizer), of(oxidizer)]
        };
        let energies =
            grid.temperature.nodes.iter().map(|&t| basis(&|gas| chemistry.mechanism.energy_and_cv(t, gas).0));
        let (mut products, streams) = (basis(&|gas| chemistry.product_fraction(gas)), &chemistry.streams);
        products[2] -= chemistry.product_fraction(&streams[1]) - chemistry.product_fraction(&streams[0]);
        products[3] -= chemistry.product_fraction(&streams[0]);
        Self {
            shape: grid.shape(),
            energies: energies.collect(),
            streams: [variables.of(0.0, &streams[0]), variables.of(1.0, &streams[1])],
            initiations: arrays
                .log_initiation
                .as_chunks::<2>()
                .0
                .iter()
                .map(|logs| logs.map(|log| f64::from(log).exp()))
                .collect(),
            species_axes: [temperatures, densities].map(Axis::new),
            speedups: Speedups::new(
                axes.clone(),
                log_speedups,
                delays::CENTRES[usize::from(matches!(chemistry.induction, Induction::Correlation(..)))],
            ),
            products,
            variables,
            grid,
            arrays,
        }
    }

    /// The nodes and the large arrays, as [`Self::new`] takes them.
    pub(crate) fn contents(&self) -> ([&[f64]; 7], [&Vec<f32>; 4]) {
        let ([a, b, c, d, e], Arrays { rows, log_initiation, mass_fractions }) = (self.grid.nodes(), &self.arrays);
        let nodes = [a, b, c, d, e, &self.species_axes[0].nodes, &self.species_axes[1].nodes];
        (nodes, [rows, log_initiation, mass_fractions, &self.speedups.logs])
    }

    /// The shapes of those arrays, with so many `nodes` and `species`, and the `axes` of the factors of ignition.
    pub(crate) fn shapes(nodes: [usize; 7], axes: &Axes, species: usize) -> [Vec<usize>; 4] {
        [
            [&nodes[..5], &[lookup::CHANNELS]].concat(),
            [&nodes[..3], &[2]].concat(),
            [&nodes[5..], &nodes[2..5], &[species]].concat(),
            [&axes.shape()[..3], &[delays::STAGES]].concat(),
        ]
    }

    /// O and R of the mixture of the streams. They are zero unless a stream has radicals.
    pub fn of_streams(&self, z: f64) -> Pair {
        [0, 1].map(|i| self.streams[0][i].towards(self.streams[1][i], z))
    }

    /// Whether the pure oxidizer and the pure fuel react. A hydrocarbon cracks without using O₂ or filling the pool.
    pub fn follows_streams(&self) -> [bool; 2] {
        [self.grid.rays.len() - 1, self.grid.ends.len() - 1].map(|last_ray| self.grid.ends[last_ray][1] > 0.0)
    }

    /// The R of the last ray at this O.
    pub fn greatest_pool(&self, z: f64, oxygen: f64) -> f64 {
        let ((node, weight), rays) = (self.grid.mixture_fraction.locate(z), self.grid.rays.len());
        let [lean, rich] = [node + 1, node + 2].map(|next| self.grid.ends[next * rays - 1]);
        let [end_oxygen, end_pool] = [0, 1].map(|i| lean[i].towards(rich[i], weight));
        if end_oxygen > 0.0 { end_pool * (oxygen / end_oxygen).min(1.0) } else { end_pool }
    }

    /// C: the mass fraction of the products, less that of the mixture of the streams. `excess` is [`Point::products`].
    #[inline(always)]
    pub fn progress<F: Lanes>(&self, z: F, pair: [F; 2], excess: F) -> F {
        let [by_oxygen, by_pool, by_z, oxidizer] = self.products;
        pair[0] * by_oxygen + pair[1] * by_pool + z * by_z + oxidizer + excess
    }

    /// dC/dO of complete combustion.
    pub(crate) fn progress_per_oxygen(&self) -> f64 {
        self.products[0]
    }
}
