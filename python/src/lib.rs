//! `evm_les._native`: tables, stored fields and both programs. The package `evm_les` beside it is the interface.

#![cfg(feature = "extension")]

mod errors;
mod fields;
mod lookup;
mod table;
mod threads;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: evm_support::Allocator = evm_support::Allocator;

/// Runs the command line of `evm-solver` or `evm-tablegen`, as its first word says, and returns the exit status.
#[pyfunction]
fn execute(py: Python, words: Vec<OsString>) -> u8 {
    let is_solver = words.first().is_some_and(|name| name == "evm-solver");
    let program = if is_solver { evm_solver::commands::execute } else { evm_tablegen::commands::execute };
    let status = py.detach(|| program(words));
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status).unwrap_or(1)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<table::Table>()?;
    module.add_function(wrap_pyfunction!(execute, module)?)?;
    module.add_function(wrap_pyfunction!(fields::read_fields, module)?)
}
