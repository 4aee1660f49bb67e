//! The `[[mesh.refine]]` sections.

use super::Value;
use crate::domain::mesh::{Mesh, Region};
use crate::physics::formula::Formula;
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::settings::Document;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Finer cells would differ from their neighbours by little more than the round-off of their coordinates.
const MOST_LEVELS: u8 = 24;

/// A region whose hexahedra are halved.
#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RefineSettings {
    /// Takes the cells that it reaches into.
    #[serde(rename = "box")]
    region: Option<Region>,
    /// Takes the cells at whose centre or at one of whose corners this formula is positive.
    #[serde(rename = "where")]
    condition: Option<Value>,
    /// How many times; 1 by default.
    levels: Option<u8>,
}

struct Refinement<'a> {
    region: Option<&'a Region>,
    condition: Option<Formula>,
    levels: u8,
}

impl RefineSettings {
    fn checked(&self, key: &str, document: &Document, constants: &BTreeMap<String, f64>) -> Result<Refinement<'_>> {
        let (region, levels) = (self.region.as_ref(), self.levels.unwrap_or(1));
        document.require(key, region.is_some() || self.condition.is_some(), "have `box`, `where` or both")?;
        document.require(&format!("{key}.levels"), levels <= MOST_LEVELS, &format!("be at most {MOST_LEVELS}"))?;
        let is_ordered = region.is_none_or(|region| (0..3).all(|axis| region.min[axis] <= region.max[axis]));
        document.require(&format!("{key}.box.max"), is_ordered, "be no less than `min` in each direction")?;
        let parse =
            |value: &Value| value.formula_in(&Formula::VARIABLES[..3], document, constants, &format!("{key}.where"));
        Ok(Refinement { region, condition: self.condition.as_ref().map(parse).transpose()?, levels })
    }
}

impl Refinement<'_> {
    fn takes(&self, mesh: &Mesh, cell: usize) -> bool {
        let corners = || mesh.cells.points_of(cell).iter().map(|&point| mesh.points[point as usize]);
        // A corner that lies just on the edge of the region does not count.
        let centre = mesh.centres[cell];
        let samples = || corners().map(|corner| (centre - corner).mul_add(1e-6, corner)).chain([centre]);
        self.region.is_none_or(|region| region.overlaps(corners()))
            && self.condition.as_ref().is_none_or(|condition| samples().any(|point| condition.at(point, 0.0) > 0.0))
    }
}

/// Where regions overlap, the finer one counts.
pub(super) fn refine(
    mesh: &mut Mesh,
    all: &[RefineSettings],
    document: &Document,
    constants: &BTreeMap<String, f64>,
) -> Result<()> {
    let key = |index: usize| format!("mesh.refine[{index}]");
    let checked = all.iter().enumerate().map(|(index, settings)| settings.checked(&key(index), document, constants));
    let all: Vec<Refinement> = checked.collect::<Result<_>>()?;
    let wanted = |mesh: &Mesh, cell: usize| all.iter().filter(|own| own.takes(mesh, cell)).map(|own| own.levels).max();
    let short = mesh.refine(|mesh, cell| wanted(mesh, cell).unwrap_or(0));
    if let count @ 1.. = short.map_err(|error| document.locate("mesh.refine", error))? {
        warn(format_args!(
            "`mesh.refine` leaves {count} cells coarser than it asks: only hexahedra are halved, and neighbours differ by \
             one level at most"
        ));
    }
    for (index, own) in all.iter().enumerate() {
        if !(0..mesh.cells.len()).into_par_iter().any(|cell| own.takes(mesh, cell)) {
            warn(format_args!("`{}` has no effect: it takes no cell", key(index)));
        }
    }
    Ok(())
}
