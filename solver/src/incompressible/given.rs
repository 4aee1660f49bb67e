//! A state given by formulas, for the start of a run or for a boundary.

use crate::physics::boundary::Kind;
use crate::physics::formula::Formula;
use crate::physics::given::{Stream, checked};
use crate::physics::scalar::Scalar;
use crate::physics::synthetic::Synthetic;
use evm_support::Result;
use evm_support::vector::Vec3;
use std::collections::BTreeMap;

pub(crate) struct Given {
    pub velocity: [Formula; 3],
    /// Pa.
    pub pressure: Formula,
    /// These two are for a closure's scalars; see [`Stream`].
    pub viscosity_ratio: Formula,
    pub turbulence_intensity: Formula,
    /// By name.
    pub scalars: BTreeMap<String, Formula>,
    /// Through a whole inflow, kg/s.
    pub mass_flow: Option<Formula>,
    pub turbulence: Option<Synthetic>,
}

/// Of a patch. Whatever its kind has no use for is a placeholder.
pub(crate) struct Condition {
    pub name: String,
    pub kind: Kind,
    pub values: Given,
}

/// The value of a `formula`, which must be finite.
pub(super) fn finite(name: &str, formula: &Formula, Vec3([x, y, z]): Vec3, time: f64) -> Result<f64> {
    checked(name, formula, &[x, y, z, time], -1e30..=1e30, "finite")
}

impl Given {
    pub fn depends_on_time(&self) -> bool {
        let others = [&self.pressure, &self.viscosity_ratio, &self.turbulence_intensity];
        let mut all = self.velocity.iter().chain(others).chain(&self.mass_flow).chain(self.scalars.values());
        self.turbulence.is_some() || all.any(Formula::depends_on_time)
    }

    /// Whether its mean flow depends on time.
    pub fn is_ramped(&self) -> bool {
        self.velocity.iter().chain(&self.mass_flow).any(Formula::depends_on_time)
    }

    /// With any eddies.
    pub(super) fn velocity(&self, point: Vec3, time: f64) -> Result<Vec3> {
        let [u, v, w] = self.velocity.each_ref().map(|formula| finite("velocity", formula, point, time));
        let gust = self.turbulence.as_ref().map_or(Ok(Vec3::zero()), |eddies| eddies.velocity(point, time))?;
        Ok(Vec3([u?, v?, w?]) + gust)
    }

    /// Of each of the `scalars`, in fluid of this `velocity` and kinematic `viscosity`.
    pub(super) fn scalars(
        &self,
        scalars: &[Scalar],
        (velocity, viscosity): (Vec3, f64),
        point: Vec3,
        time: f64,
    ) -> Result<Vec<f64>> {
        let arguments = [point[0], point[1], point[2], time];
        let mut stream = Stream {
            ratio: checked("viscosity ratio", &self.viscosity_ratio, &arguments, 0.0..=1e9, "from 0 to 1e9")?,
            intensity: checked(
                "turbulence intensity",
                &self.turbulence_intensity,
                &arguments,
                0.0..=1.0,
                "from 0 to 1",
            )?,
            // Fluid at rest has that of 1 m/s.
            speed_squared: Some(velocity.norm_squared()).filter(|square| *square > 0.0).unwrap_or(1.0),
            viscosity: &|| viscosity,
            energy: 0.0,
        };
        let named = |scalar: &Scalar| self.scalars.get(&scalar.name).map(|formula| formula.of(&arguments));
        scalars.iter().map(|scalar| stream.value(scalar, named(scalar), point)).collect()
    }
}
