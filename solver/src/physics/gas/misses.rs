//! The look-ups that fell outside a table.

use evm_tablegen::State;

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Misses {
    pub count: u64,
    /// The mesh's index of the cell of the first, and its energy, density and mixture fraction.
    pub first: Option<(u32, [f64; 3])>,
    /// The ranges of their energies and of their densities.
    pub ranges: Option<[[f64; 2]; 2]>,
}

impl Misses {
    pub fn one(cell: u32, State { energy, density, mixture_fraction }: State) -> Self {
        let ranges = Some([[energy; 2], [density; 2]]);
        Self { count: 1, first: Some((cell, [energy, density, mixture_fraction])), ranges }
    }

    /// With others of the same pass, in any order.
    pub fn merge(self, other: Self) -> Self {
        Self { first: self.first.into_iter().chain(other.first).min_by_key(|first| first.0), ..self.then(other) }
    }

    pub fn then(self, later: Self) -> Self {
        let widen = |a: [[f64; 2]; 2], b: [[f64; 2]; 2]| [0, 1].map(|i| [a[i][0].min(b[i][0]), a[i][1].max(b[i][1])]);
        let ranges = self.ranges.into_iter().chain(later.ranges).reduce(widen);
        Self { count: self.count + later.count, first: self.first.or(later.first), ranges }
    }
}
