//! A field file of the solver as NumPy arrays.

use crate::threads::in_pool;
use evm_solver::StoredField;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

#[pyfunction]
pub(crate) fn read_fields(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyDict>> {
    let StoredField { time, points, corners, offsets, centres, volumes, quantities } =
        in_pool(py, || StoredField::read(&path))?;
    let quantities = quantities.into_iter().map(|(name, unit, values)| (name, unit, values.into_pyarray(py)));
    let found = PyDict::new(py);
    found.set_item("time", time)?;
    found.set_item("points", ndarray::Array2::from(points).into_pyarray(py))?;
    found.set_item("corners", corners.into_pyarray(py))?;
    found.set_item("offsets", offsets.into_pyarray(py))?;
    found.set_item("centres", ndarray::Array2::from(centres).into_pyarray(py))?;
    found.set_item("volumes", volumes.into_pyarray(py))?;
    found.set_item("quantities", Vec::from_iter(quantities))?;
    Ok(found)
}
