//! The mass fractions on the manifold, which only output needs.

use super::Manifold;
use super::variables::Pair;
use crate::State;

/// The mass fractions take at most this many bytes. A large mechanism has them at fewer temperatures and densities.
const BUDGET: usize = 250_000_000;

/// The nodes of temperature and of density that have mass fractions, in a manifold of this `shape`.
pub(super) fn kept_nodes(shape: [usize; 5], species: usize) -> [Vec<usize>; 2] {
    let kept = |strides: [usize; 2]| {
        [0, 1].map(|i| Vec::from_iter((0..shape[i] - 1).step_by(strides[i]).chain([shape[i] - 1])))
    };
    let bytes =
        |kept: &[Vec<usize>; 2]| 4 * kept[0].len() * kept[1].len() * shape[2..].iter().product::<usize>() * species;
    let choices = [[1, 1], [1, 2], [2, 2], [2, 3], [3, 3], [3, 4]].map(kept);
    choices.into_iter().find(|kept| bytes(kept) <= BUDGET).unwrap_or_else(|| kept([4, 5]))
}

impl Manifold {
    /// Of the species from number `first`, in gas with this state, O and R. They are a mean of those of reactors, so none is negative and they keep each
    /// element.
    pub fn mass_fractions(&self, state: State, pair: Pair, guess: f64, first: usize, mass_fractions: &mut [f64]) {
        self.mass_fractions_at(state, pair, self.point(state, pair, guess).temperature, first, mass_fractions);
    }

    /// The same, given the gas's [`Point::temperature`](super::Point::temperature).
    pub(crate) fn mass_fractions_at(
        &self,
        state: State,
        pair: Pair,
        temperature: f64,
        first: usize,
        mass_fractions: &mut [f64],
    ) {
        let (grid, [.., fractions, rays, parts], count) = (&self.grid, self.shape, self.variables.unburnt[0].len());
        let (place, [temperatures, densities]) =
            (grid.locate(&self.variables, state.mixture_fraction, pair), &self.species_axes);
        let intervals = [
            temperatures.locate(temperature),
            densities.locate(state.density),
            (place.fraction.node as usize, place.fraction.weight),
            (place.ray as usize, place.share),
            (place.part.node as usize, place.part.weight),
        ];
        let scale = (place.extent / grid.parts.nodes[0]).min(1.0);
        let z = (1.0 - place.fraction.weight) * place.fraction.ends[0] + place.fraction.weight * place.fraction.ends[1];
        for (s, value) in (first..).zip(mass_fractions.iter_mut()) {
            *value = (1.0 - scale) * (self.variables.unburnt[0][s] * (1.0 - z) + self.variables.unburnt[1][s] * z);
        }
        for corner in 0..32 {
            let (mut index, mut weight) = (0, scale);
            for (axis, (&(node, upper), length)) in
                intervals.iter().zip([0, densities.len(), fractions, rays, parts]).enumerate()
            {
                let is_upper = corner >> axis & 1;
                (index, weight) = (index * length + node + is_upper, weight * [1.0 - upper, upper][is_upper]);
            }
            let stored = &self.arrays.mass_fractions[index * count + first..];
            mass_fractions.iter_mut().zip(stored).for_each(|(value, &stored)| *value += weight * f64::from(stored));
        }
    }
}
