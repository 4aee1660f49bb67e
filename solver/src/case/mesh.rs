//! The `[mesh]` section.

use super::{Case, Value};
use crate::formula::vector_at;
use crate::mesh::{Axis, BoxSettings, JetSettings, Mesh, PatchSettings};
use evm_support::Result;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MeshSettings {
    #[serde(rename = "box")]
    block: Option<BoxSettings>,
    jet: Option<JetSettings>,
    /// The new x, y and z of each point.
    warp: Option<[Value; 3]>,
    #[serde(default)]
    pub periodic: Vec<Axis>,
    #[serde(default)]
    patch: Vec<PatchSettings>,
}

impl Case {
    pub(crate) fn mesh(&self) -> Result<Mesh> {
        let (settings, document) = (&self.settings.mesh, &self.document);
        let warp = settings.warp.as_ref().map(|warp| self.formulas("mesh.warp", warp)).transpose()?;
        let mut mesh = match (&settings.block, &settings.jet) {
            (Some(block), None) => {
                block.build(document, |point| warp.as_ref().map_or(point, |warp| vector_at(warp, point, 0.0)))?
            }
            (None, Some(jet)) => {
                document.allow_only("mesh", &["jet", "patch"], "a jet mesh").and_then(|()| jet.build(document))?
            }
            _ => return Err(document.error("mesh", "`mesh` needs either `box` or `jet`")),
        };
        for direction in &settings.periodic {
            mesh.join_periodic(direction.sides()).map_err(|error| document.locate("mesh.periodic", error))?;
        }
        for (index, patch) in settings.patch.iter().enumerate() {
            mesh.cut_patch(patch).map_err(|error| document.locate(&format!("mesh.patch[{index}]"), error))?;
        }
        Ok(mesh)
    }
}
