//! What a mixture could yield by burning completely, against its mixture fraction.

use serde::{Deserialize, Serialize};

/// Gas has ignited once it has yielded this share of what it could.
pub(super) const IGNITED: f64 = 0.2;
/// A share is never of less than this part of the greatest potential in the flow, so that traces do not count.
pub(super) const FAINT: f64 = 0.2;

/// Linear in Z on either side of Z_st, as for the flame sheet of Burke and Schumann: fuel sets the limit in lean gas, and
/// oxygen in rich gas.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Potential {
    /// Z_st.
    pub stoichiometric: f64,
    /// For a unit of mass, at Z = 0, Z_st and 1.
    pub values: [f64; 3],
}

impl Potential {
    pub fn new(stoichiometric: f64, value: impl Fn(f64) -> Option<f64>) -> Option<Self> {
        let values = [value(0.0)?, value(stoichiometric)?, value(1.0)?];
        (values[1] > 0.0).then_some(Self { stoichiometric, values })
    }

    pub fn at(&self, z: f64) -> f64 {
        let (z, [oxidizer, peak, fuel]) = (z.clamp(0.0, 1.0), self.values);
        if z <= self.stoichiometric {
            oxidizer + (peak - oxidizer) * z / self.stoichiometric
        } else {
            fuel + (peak - fuel) * (1.0 - z) / (1.0 - self.stoichiometric)
        }
    }

    /// That of the stoichiometric mixture.
    pub fn peak(&self) -> f64 {
        self.values[1]
    }
}
