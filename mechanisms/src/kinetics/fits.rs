//! The properties of all species at once.

use super::Scratch;
use crate::Species;
use crate::thermo::{Piece, Temperature};
use evm_support::simd::Lanes;

/// The pieces of all fits, each with its species. Those with the same range of temperature are tested together.
pub(super) struct Fits(Vec<Range>);

/// `low` < T ≤ `high`.
struct Range {
    low: f64,
    high: f64,
    pieces: Vec<(usize, Piece)>,
}

impl Fits {
    pub fn new(species: &[Species]) -> Self {
        let mut ranges: Vec<Range> = Vec::new();
        for (s, species) in species.iter().enumerate() {
            for piece @ &Piece { low, high, .. } in species.fit.pieces() {
                match ranges.iter_mut().find(|range| (range.low, range.high) == (low, high)) {
                    Some(range) => range.pieces.push((s, piece.clone())),
                    None => ranges.push(Range { low, high, pieces: vec![(s, piece.clone())] }),
                }
            }
        }
        Self(ranges)
    }

    /// Sets the properties in `scratch`; the slope of the heat capacity only with `SLOPE`.
    #[inline(always)]
    pub fn evaluate<F: Lanes, const SLOPE: bool>(&self, t: &Temperature<F>, scratch: &mut Scratch<F>) {
        for range in &self.0 {
            let inside = t.kelvin.above(range.low) & !t.kelvin.above(range.high);
            if !F::any(inside) {
                continue;
            }
            for &(s, ref piece) in &range.pieces {
                let here = piece.at(t);
                scratch.heat_capacity[s] = F::select(inside, here.heat_capacity, scratch.heat_capacity[s]);
                scratch.energy[s] = F::select(inside, here.energy, scratch.energy[s]);
                scratch.potential[s] = F::select(inside, here.potential, scratch.potential[s]);
                if SLOPE {
                    let slope = &mut scratch.heat_capacity_slope[s];
                    *slope = F::select(inside, here.heat_capacity_slope, *slope);
                }
            }
        }
    }
}
