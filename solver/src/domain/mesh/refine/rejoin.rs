//! Joins cells of which some have been halved.

use super::split::Splitter;
use crate::domain::mesh::connect::Connected;
use crate::domain::mesh::faces::Joint;
use crate::domain::mesh::{BoundaryFace, Cells, Mesh, Patch};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::collections::HashMap;

/// Those of the mesh as it was given.
pub(super) struct Patches {
    names: Vec<String>,
    /// The patch of each face, by its key.
    numbers: HashMap<[u32; 4], usize>,
}

impl Patches {
    pub fn of(mesh: &Mesh) -> Self {
        let faces = mesh
            .patches
            .iter()
            .zip(0..)
            .flat_map(|(patch, number)| patch.faces.iter().map(move |face| (face.polygon.key(), number)));
        Self { names: mesh.patches.iter().map(|patch| patch.name.clone()).collect(), numbers: faces.collect() }
    }

    /// A face that no other has the corners of belongs to an interface, to a patch, or else to a periodic boundary.
    pub fn rejoin(&self, points: Vec<Vec3>, cells: Cells, periods: &[Vec3], splitter: &Splitter) -> Result<Mesh> {
        let Connected { mut mesh, outer, .. } = Connected::new(points, cells)?;
        let find = |key: [u32; 4]| outer.binary_search_by_key(&key, |face| face.polygon.key()).ok();
        let wholes = Vec::from_iter(outer.iter().map(|face| splitter.parent(face.polygon.key()).and_then(find)));
        let mut parts = vec![0_u8; outer.len()];
        wholes.iter().flatten().for_each(|&whole| parts[whole] += 1);
        let number = |face: &BoundaryFace| {
            mesh.cells.polygons(face.cell as usize).position(|own| own.0 == face.polygon.0).unwrap_or(0) as u8
        };
        let (names, periodic) = (self.names.iter().cloned().chain([String::new()]), self.names.len());
        mesh.patches = names.map(|name| Patch { name, faces: Vec::new() }).collect();
        for ((face, whole), _) in outer.iter().zip(wholes).zip(&parts).filter(|(_, parts)| **parts == 0) {
            if let Some(whole) = whole {
                let (cells, polygons) = ([face.cell, outer[whole].cell], [face, &outer[whole]].map(number));
                mesh.faces.joints.push(Joint { cells, polygons, parts: parts[whole], is_turned: false });
                continue;
            }
            let mut lineage = std::iter::successors(Some(face.polygon.key()), |&key| splitter.parent(key));
            mesh.patches[lineage.find_map(|key| self.numbers.get(&key).copied()).unwrap_or(periodic)].faces.push(*face);
        }
        periods.iter().for_each(|&period| _ = mesh.join(period, |_, patch, _| patch == periodic));
        mesh.patches.retain(|patch| !patch.faces.is_empty());
        match mesh.patches.get(periodic) {
            Some(left) => {
                Err(Error::input(format!("the refined face at {} has no periodic partner", left.faces[0].centre))
                    .help("the two sides must match more closely for finer cells"))
            }
            None => Ok(mesh),
        }
    }
}
