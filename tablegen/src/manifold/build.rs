//! Fills the manifold, one temperature after another.

use super::delays::STAGES;
use super::grid::Grid;
use super::node::{Isotherm, Nodes};
use super::species::kept_nodes;
use super::{Arrays, Delay, Manifold, Variables};
use crate::axes::{Axes, Axis};
use crate::chemistry::Chemistry;
use evm_mechanisms::kinetics::Kinetics;
use evm_support::cli::Progress;
use rayon::prelude::*;

impl Manifold {
    /// The nodes in temperature, density, Z, the rays and x for a table with these densities and so many nodes of Z.
    pub(crate) fn place(
        chemistry: &Chemistry,
        densities: [f64; 2],
        fractions: usize,
        old: Option<&Self>,
    ) -> [Vec<f64>; 5] {
        let known = old.map(|old| &old.grid.density.nodes[..]);
        Grid::place(chemistry, densities, (fractions / 2 + 2).clamp(fractions.min(27), 61), known)
    }

    /// The bytes of a manifold with these nodes.
    pub(crate) fn size(nodes: &[Vec<f64>; 5], species: usize) -> f64 {
        let shape = nodes.each_ref().map(Vec::len);
        let [temperatures, densities] = kept_nodes(shape, species).map(|kept| kept.len());
        let each = shape[0] * shape[1] * super::lookup::CHANNELS + temperatures * densities * species;
        4.0 * (each * shape[2..].iter().product::<usize>()) as f64
    }

    /// Takes from `old` every node that it has. `delays_at` gives those of the reactors of `axes` at one θ and density. Also returns how many held
    /// reactors did not settle.
    pub(crate) fn build(
        chemistry: &Chemistry,
        variables: Variables,
        axes: &Axes,
        old: Option<&Self>,
        delays_at: &(dyn Fn(usize) -> Vec<Delay> + Sync),
    ) -> (Self, usize) {
        let nodes = Self::place(chemistry, axes.log_density.range().map(f64::exp), axes.mixture_fraction.len(), old);
        let old = old.filter(|old| [0, 2, 3, 4].iter().all(|&axis| old.grid.nodes()[axis] == nodes[axis]));
        let (grid, kinetics) = (Grid::new(chemistry, &variables, nodes.clone()), Kinetics::new(&chemistry.mechanism));
        let (shape @ [temperatures, densities, fractions, ..], progress) = (grid.shape(), Progress::new("manifold"));
        let kept = match old {
            Some(old) => [0, 1].map(|axis| old.kept_among(axis, &nodes[axis])),
            None => kept_nodes(shape, kinetics.species()),
        };
        let (mut arrays, mut failed) = (Arrays::default(), 0);
        for i in 0..temperatures {
            let isotherm = Isotherm::new(chemistry, &variables, &grid, &kinetics, i);
            let build = |node: usize| {
                let (density, fraction) = (grid.density.nodes[node / fractions], node % fractions);
                old.and_then(|old| old.nodes_at(i, density, fraction))
                    .unwrap_or_else(|| isotherm.build(density, fraction))
            };
            let built = Vec::from_par_iter((0..densities * fractions).into_par_iter().with_max_len(1).map(build));
            for (node, built) in built.into_iter().enumerate() {
                arrays.rows.extend(built.rows.as_flattened());
                arrays.log_initiation.extend(built.log_initiation);
                if kept[0].contains(&i) && kept[1].contains(&(node / fractions)) {
                    arrays.mass_fractions.extend(built.mass_fractions);
                }
                failed += built.failed;
            }
            progress.set((i + 1) as f64 / (temperatures + 1) as f64, format!("{} K", grid.temperature.nodes[i]));
        }
        let [of_temperature, of_density] =
            [0, 1].map(|axis| Vec::from_iter(kept[axis].iter().map(|&node| nodes[axis][node])));
        let ([a, b, c, d, e], [thetas, lines, each, _]) = (nodes, axes.shape());
        let mut manifold =
            Self::new(chemistry, variables, [a, b, c, d, e, of_temperature, of_density], arrays, (axes, Vec::new()));
        let line = |line: usize| -> Vec<[f32; STAGES]> {
            let known =
                old.and_then(|old| (0..each).map(|node| old.speedups.of_reactor(axes, line * each + node)).collect());
            let found = |delay: Delay| manifold.log_speedups(delay).map(|log| log as f32);
            known.unwrap_or_else(|| delays_at(line).into_iter().map(found).collect())
        };
        manifold.speedups.logs = Vec::from_par_iter((0..thetas * lines).into_par_iter().map(line)).concat().concat();
        (manifold, failed)
    }

    /// Of these `nodes` of temperature (`axis` 0) or density (1), those that are new, or have mass fractions here.
    fn kept_among(&self, axis: usize, nodes: &[f64]) -> Vec<usize> {
        let is_kept =
            |node: &f64| self.species_axes[axis].nodes.contains(node) || !self.grid.nodes()[axis].contains(node);
        (0..nodes.len()).filter(|&node| is_kept(&nodes[node])).collect()
    }

    /// At this node of temperature and of Z, if the density is a node. Only some have mass fractions.
    fn nodes_at(&self, temperature: usize, density: f64, fraction: usize) -> Option<Nodes> {
        let ([_, densities, fractions, rays, parts], species) = (self.shape, self.variables.unburnt[0].len());
        let find = |axis: &Axis, value: f64| axis.nodes.iter().position(|&node| node == value);
        let node = (temperature * densities + find(&self.grid.density, density)?) * fractions + fraction;
        let [of_temperature, of_density] = &self.species_axes;
        let kept = find(of_temperature, self.grid.temperature.nodes[temperature]).zip(find(of_density, density));
        let kept = kept.map(|(i, j)| ((i * of_density.len() + j) * fractions + fraction) * rays * parts * species);
        Some(Nodes {
            rows: self.arrays.rows.as_chunks().0[node * rays * parts..][..rays * parts].to_vec(),
            log_initiation: self.arrays.log_initiation.as_chunks().0[node],
            mass_fractions: kept
                .map_or(Vec::new(), |first| self.arrays.mass_fractions[first..][..rays * parts * species].to_vec()),
            failed: 0,
        })
    }
}
