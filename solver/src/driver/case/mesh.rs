//! The `[mesh]` section.

use super::refinement::{RefineSettings, refine};
use super::{Case, Value, formulas};
use crate::domain::mesh::{self, Axis, BoxSettings, JetSettings, Mesh, PatchSettings, PipeSettings};
use crate::domain::parallel::ranks;
use crate::physics::formula::{Formula, vector_at};
use evm_support::settings::Document;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use serde::Deserialize;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct MeshSettings {
    #[serde(rename = "box")]
    block: Option<BoxSettings>,
    jet: Option<JetSettings>,
    pipe: Option<PipeSettings>,
    /// A Gmsh, SU2, Plot3D or CGNS file, which may be gzip.
    file: Option<PathBuf>,
    /// The neutral map file of a Plot3D grid.
    map: Option<PathBuf>,
    /// Which zone of an SU2 file to take, counted from 1.
    zone: Option<usize>,
    /// The file's unit of length, m.
    scale: Option<f64>,
    /// The thickness of a 2-D file's cells, m.
    depth: Option<f64>,
    /// Whether the mesh is one layer of cells across z, turned about the x axis; y is the radius.
    #[serde(default)]
    pub axisymmetric: bool,
    /// The new x, y and z of each point.
    warp: Option<[Value; 3]>,
    #[serde(default)]
    periodic: Vec<Periodic>,
    #[serde(default)]
    patch: Vec<PatchSettings>,
    #[serde(default)]
    refine: Vec<RefineSettings>,
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected \"x\", \"y\", \"z\", or the names of two boundaries in a list")]
enum Periodic {
    Across(Axis),
    Between([String; 2]),
}

impl MeshSettings {
    pub fn is_periodic(&self, boundary: &str) -> bool {
        (self.axisymmetric && Axis::Z.sides().contains(&boundary))
            || self.periodic.iter().any(|periodic| match periodic {
                Periodic::Across(axis) => axis.sides().contains(&boundary),
                Periodic::Between(names) => names.iter().any(|name| name == boundary),
            })
    }

    /// Along each direction, if it is a box.
    pub fn box_cells(&self) -> Option<[usize; 3]> {
        self.block.as_ref().map(|block| block.cells)
    }

    pub fn is_refined(&self) -> bool {
        !self.refine.is_empty()
    }

    /// What the mesh's file declares periodic is joined, where a boundary `is_free`.
    fn build(
        &self,
        document: &Document,
        constants: &BTreeMap<String, f64>,
        is_free: impl Fn(&str) -> bool,
    ) -> Result<Mesh> {
        let warp = self.warp.as_ref().map(|warp| formulas(document, constants, "mesh.warp", warp)).transpose()?;
        let has_moved = Cell::new(false);
        let place = |point: Vec3| {
            let moved = warp.as_ref().map_or(point, |warp| vector_at(warp, point, 0.0));
            let axes = if self.axisymmetric { 2 } else { 3 };
            has_moved.set(has_moved.get() || moved.0[..axes] != point.0[..axes]);
            moved
        };
        let mut across = self.axisymmetric.then_some(Axis::Z as usize);
        let mut mesh = match (&self.block, &self.jet, &self.pipe, &self.file) {
            (Some(block), None, None, None) => {
                document.allow_only(
                    "mesh",
                    &["box", "axisymmetric", "warp", "periodic", "patch", "refine"],
                    "a box",
                )?;
                block.build(document, place)?
            }
            (None, Some(jet), None, None) => document
                .allow_only("mesh", &["jet", "patch", "refine"], "a jet mesh")
                .and_then(|()| jet.build(document))?,
            (None, None, Some(pipe), None) => document
                .allow_only("mesh", &["pipe", "periodic", "patch", "refine"], "a pipe")
                .and_then(|()| pipe.build(document))?,
            (None, None, None, Some(file)) => {
                document.positive("mesh.scale", self.scale).and(document.positive("mesh.depth", self.depth))?;
                let (path, map) = (document.resolve(file), self.map.as_ref().map(|map| document.resolve(map)));
                let import = mesh::read(&path, map.as_deref(), self.zone)
                    .map_err(|error| document.locate("mesh.file", error))?;
                document.require(
                    "mesh.depth",
                    self.depth.is_none() || !self.axisymmetric,
                    "not be given for an axisymmetric mesh",
                )?;
                let is_planar = import.is_planar();
                let mesh = import.into_mesh(self.scale.unwrap_or(1.0), self.depth.unwrap_or(1.0), place);
                let mesh = mesh.map_err(|error| error.at(path.display()))?;
                across = mesh
                    .periods
                    .first()
                    .filter(|_| is_planar)
                    .and_then(|way| way.0.iter().position(|part| *part != 0.0))
                    .or(across);
                mesh
            }
            _ => return Err(document.error("mesh", "`mesh` needs one of `box`, `jet`, `pipe` and `file`")),
        };
        if let Some((warp, across)) = warp.as_ref().zip(across) {
            check_planar_warp(warp, across, has_moved.get()).map_err(|error| document.locate("mesh.warp", error))?;
        }
        for periodic in &self.periodic {
            let joined = match periodic {
                Periodic::Across(axis) => mesh.join_across(*axis),
                Periodic::Between([first, second]) => mesh.join_patches([first, second]),
            };
            joined.map_err(|error| document.locate("mesh.periodic", error))?;
        }
        if self.axisymmetric {
            mesh.revolve().map_err(|error| document.locate("mesh.axisymmetric", error))?;
        }
        if !self.refine.is_empty() {
            mesh.join_declared(&is_free);
            refine(&mut mesh, &self.refine, document, constants)?;
        }
        for (index, patch) in self.patch.iter().enumerate() {
            mesh.cut_patch(patch).map_err(|error| document.locate(&format!("mesh.patch[{index}]"), error))?;
        }
        mesh.join_declared(is_free);
        let is_radial = |period: &Vec3| period[1].abs() > 1e-9 * period.norm();
        document.require(
            "mesh.axisymmetric",
            !self.axisymmetric || !mesh.periods.iter().any(is_radial),
            "be false for a mesh that is periodic along y",
        )?;
        Ok(mesh)
    }
}

/// A planar mesh is one layer `across` an axis, and only the points in its plane are warped. So a `warp` that works by the
/// coordinate across it, as that of a wedge does, would leave it flat.
fn check_planar_warp(warp: &[Formula; 3], across: usize, has_moved: bool) -> Result<()> {
    let is_plain = |axis: usize| matches!(warp[axis], Formula::Variable(own) if own == axis);
    let is_wedge =
        warp[across].depends_on(across) && (0..3).any(|axis| axis != across && warp[axis].depends_on(across));
    let in_plane = (0..3).filter(|&axis| axis != across);
    if !is_wedge && (has_moved || !{ in_plane }.all(is_plain)) {
        return Ok(());
    }
    let what = if has_moved { format!("the {} in `mesh.warp`", Axis::NAMES[across]) } else { "`mesh.warp`".to_owned() };
    Err(Error::input(format!("{what} has no effect on a planar mesh, which is warped only within its plane"))
        .help("for a body of revolution, set `mesh.axisymmetric = true` and leave out the wedge"))
}

impl Case {
    pub(crate) fn is_periodic(&self, boundary: &str) -> bool {
        self.settings.mesh.is_periodic(boundary)
    }

    pub(crate) fn mesh(&self) -> Result<Mesh> {
        let is_free = |name: &str| !self.settings.boundary.contains_key(name);
        let mut mesh = self.settings.mesh.build(&self.document, &self.constants, is_free)?;
        if ranks() == 1 {
            mesh.store_faces();
        }
        Ok(mesh)
    }
}

/// The mesh of a case, or of a mesh file, to which `overrides` may add keys of `[mesh]`.
pub(crate) fn mesh_of(path: &Path, overrides: &[String]) -> Result<Mesh> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Alone {
        mesh: MeshSettings,
    }
    if !mesh::is_mesh_file(path) {
        return Case::read(path, overrides)?.mesh();
    }
    let name = serde_json::json!(path.file_name().unwrap_or_default().to_string_lossy());
    let document = Document::parse(path, format!("mesh.file = {name}"), overrides)?.without_places();
    document.deserialize::<Alone>()?.mesh.build(&document, &BTreeMap::new(), |_| false)
}
