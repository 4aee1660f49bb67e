//! The test filters of the dynamic procedure.

use crate::domain::grid::Weighting;

#[derive(Clone, Copy, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TestFilter {
    #[default]
    Commuting,
    #[serde(rename = "polynomial-3")]
    ThreePoint,
    #[serde(rename = "polynomial-5")]
    FivePoint,
    #[serde(rename = "polynomial-7")]
    SevenPoint,
}

impl TestFilter {
    pub fn weighting(self) -> Weighting {
        if matches!(self, Self::Commuting) { Weighting::Commuting } else { Weighting::Conservative }
    }

    /// The filter is the product of 1 + aD for each of these. They are the factors of Trias and Verstappen (2011),
    /// Eqs. 26, 29 and 30, for a filter that removes the shortest wave.
    pub fn factors(self) -> &'static [f64] {
        match self {
            Self::ThreePoint => &[0.25],
            Self::Commuting | Self::FivePoint => &[0.25, 0.25],
            Self::SevenPoint => &[0.25, 1.0 / 3.0, 1.0 / 3.0],
        }
    }

    /// (Δ̂/Δ)², where each width is that of the top hat with the same second moment, and such squares add.
    ///
    /// The strain rate is that of a field filtered by the cell, and by a central difference along one axis of three.
    /// So Δ² is 7/3 squared cells. With the paper's ratio of 2, energy piles up at the cut-off.
    pub fn squared_ratio(self) -> f64 {
        1.0 + 8.0 * self.factors().iter().sum::<f64>() * (3.0 / 7.0)
    }
}
