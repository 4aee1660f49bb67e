//! Keys that a case may have, but that do nothing in it, or less than they say.
//!
//! They are mostly left from another choice of scheme or model, so they only get a warning.

use super::Case;
use crate::compressible::model::PatchCondition;
use crate::domain::mesh::Mesh;
use crate::physics::formula::{Formula, vector_at};
use crate::physics::scalar::Input;
use crate::physics::turbulence::{ChemistryName, WallModel};
use evm_support::Result;
use evm_support::cli::{significant, warn};

/// A wall's velocity along its normal counts from this part of its speed.
const NOTICEABLE: f64 = 1e-3;

impl Case {
    pub(super) fn warn_if_given(&self, key: &str, why: &str) {
        if self.document.has(key) {
            warn(format_args!("`{key}` has no effect {why}"));
        }
    }

    pub(crate) fn warn_of_idle_keys(&self) -> Result<()> {
        let idle = |key: &str, why: &str| self.warn_if_given(key, why);
        for name in self.unused_constants() {
            let why = if Formula::VARIABLES.contains(&&**name) {
                "formulas have a variable of that name"
            } else {
                "no formula uses it"
            };
            warn(format_args!("`constants.{name}` has no effect: {why}"));
        }
        self.settings.time.idle_keys().into_iter().for_each(|(key, why)| idle(&format!("time.{key}"), why));
        let boundaries = Vec::from_iter(self.settings.boundary.keys().map(|name| format!("boundary.{name}")));
        let has_ratio = self.takes(&[Input::ViscosityRatio, Input::Frequency])?;
        let sponges = (0..self.settings.sponge.len()).map(|index| format!("sponge[{index}]"));
        for state in sponges.chain(boundaries.iter().cloned()).chain(["initial".to_owned()]) {
            if !has_ratio {
                idle(&format!("{state}.viscosity_ratio"), "without a RANS or DES model");
            }
            if !self.takes(&[Input::Intensity])? {
                idle(&format!("{state}.turbulence_intensity"), "without SST");
            }
        }
        if !has_ratio {
            idle("turbulence.compressibility_correction", "without a RANS or DES model");
        }
        for (key, boundary) in boundaries.iter().zip(self.settings.boundary.values()) {
            if self.settings.gas.is_inviscid() && boundary.is_no_slip() {
                warn(format_args!("`{key}` exerts no friction, since `gas.viscosity` is 0"));
                idle(&format!("{key}.velocity"), "without viscosity");
                idle(&format!("{key}.temperature"), "without viscosity, since no heat is conducted");
            }
        }
        if self.turbulence()?.mixing_constant.is_none() {
            idle("turbulence.mixing_constant", "without a partially stirred reactor");
            if self.settings.turbulence.chemistry == ChemistryName::PartiallyStirred {
                idle("turbulence.chemistry", "without a `turbulence.model`");
            }
        }
        if self.settings.turbulence.wall_model == WallModel::None {
            idle("turbulence.matching_cell", "without a wall model");
        }
        if !self.document.has("mesh.refine") {
            idle("numerics.interfaces", "without `mesh.refine`");
        }
        if self.settings.time.is_steady() {
            boundaries.iter().for_each(|key| idle(&format!("{key}.relaxation_time"), "in a steady run"));
            idle("output.snapshot_interval", "in a steady run, beyond a snapshot of the start");
            let eddies = boundaries.iter().map(|key| format!("{key}.turbulence")).filter(|key| self.document.has(key));
            let formulas =
                self.users_of("t").into_iter().filter(|key| !key.starts_with("initial") && !key.starts_with("mesh"));
            for key in formulas.chain(eddies) {
                warn(format_args!("`{key}` depends on time, but stays as it is at t = 0 in a steady run"));
            }
        }
        Ok(())
    }

    /// A wall moves only along itself. One whose velocity is mostly across it was meant to blow or to push, and is refused.
    pub(crate) fn check_wall_velocities(&self, mesh: &Mesh, conditions: &[PatchCondition]) -> Result<()> {
        for (patch, wall) in mesh.patches.iter().zip(conditions).filter(|pair| pair.1.kind.is_no_slip()) {
            let (velocity, key) = (&wall.values.velocity, format!("boundary.{}.velocity", wall.name));
            let times =
                if velocity.iter().any(Formula::depends_on_time) { self.settings.time.samples() } else { vec![0.0] };
            let (mut across, mut along) = (0.0_f64, 0.0_f64);
            for (face, &time) in patch.faces.iter().flat_map(|face| times.iter().map(move |time| (face, time))) {
                let (normal, velocity) = (face.area / face.area.norm(), vector_at(velocity, face.centre, time));
                (across, along) =
                    (across.max(velocity.dot(normal).abs()), along.max(velocity.tangential(normal).norm()));
            }
            let found = format!("`{key}` has up to {} m/s across the wall", significant(across, 3));
            if across > 1.5 * along {
                let error = self.document.error(&key, format!("{found}, which moves only along itself"));
                return Err(error.help("gas that is blown in needs an inflow, such as `subsonic-inflow`"));
            }
            if across > NOTICEABLE * along {
                warn(format_args!("{found}, which has no effect: only the part along the wall acts"));
            }
        }
        Ok(())
    }
}
