//! Values across a boundary, from a CSV file or from a plane of another run.

pub(crate) use super::output::read_csv;

use super::output::{Saved, Sheet, SliceSettings};
use crate::domain::mesh::Axis;
use evm_support::{Error, Result};

/// The centre and the fields of each cell of a run that a plane cuts.
pub(crate) fn read_plane(saved: &Saved, normal: Axis, at: f64) -> Result<Sheet> {
    let slice = SliceSettings::new(normal, Some(at));
    let cells = slice.check(&saved.mesh).map(|()| slice.cut(&saved.mesh).1.cells)?;
    if cells.is_empty() {
        return Err(Error::input("this plane cuts no cell of the run"));
    }
    Ok(saved.fields.sheet(&saved.mesh, &cells))
}
