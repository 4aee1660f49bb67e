//! An open table.

use crate::errors::raise;
use crate::lookup::{Batch, Column};
use crate::threads::in_pool;
use evm_tablegen::State;
use numpy::{IntoPyArray, PyArray1, PyArrayDyn, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// Its methods take flat arrays of one length; `evm_les.Table` broadcasts.
#[pyclass(frozen, module = "evm_les._native")]
pub(crate) struct Table(evm_tablegen::Table);

#[pymethods]
impl Table {
    #[new]
    fn new(py: Python, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        in_pool(py, || evm_tablegen::Table::open_or_build(&path, &overrides)).map(Self)
    }

    /// What `evm-tablegen info --json` prints.
    fn info(&self) -> String {
        evm_tablegen::commands::describe(&self.0).to_string()
    }

    /// The arrays by their paths in the file. The large ones are read-only views of the table's memory.
    fn arrays<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyDict>> {
        let (table, all) = (&this.get().0, PyDict::new(this.py()));
        let path = |group: &str, name: &str| if group.is_empty() { name.to_owned() } else { format!("{group}/{name}") };
        for own in table.small_arrays() {
            all.set_item(path(own.group, own.name), own.values.into_pyarray(this.py()))?;
        }
        for own in table.large_arrays() {
            #[allow(unsafe_code)]
            // SAFETY: the view keeps `this` alive, whose arrays never move, since the class is frozen.
            let view = unsafe { PyArrayDyn::borrow_from_array(&own.values, this.clone().into_any()) };
            view.readwrite().make_nonwriteable();
            all.set_item(path(own.group, own.name), view)?;
        }
        Ok(all)
    }

    /// Energies and densities, from mixture fractions, temperatures and pressures.
    fn unburnt_state<'py>(&self, py: Python<'py>, columns: [Column; 3]) -> PyResult<(Array<'py>, Array<'py>)> {
        let [z, temperature, pressure] = [columns[0].as_slice()?, columns[1].as_slice()?, columns[2].as_slice()?];
        let state =
            |i: usize| self.0.unburnt_state(z[i], temperature[i], pressure[i]).map(|own| (own.energy, own.density));
        let (energy, density): (Vec<_>, Vec<_>) =
            py.detach(|| (0..z.len()).map(state).collect::<Result<_, _>>()).map_err(raise)?;
        Ok((energy.into_pyarray(py), density.into_pyarray(py)))
    }

    /// The `columns` are e, ρ, Z and a progress of zero. Gas that does not ignite has an infinite delay.
    fn ignition_delay<'py>(&self, py: Python<'py>, columns: Vec<Column>) -> PyResult<(Array<'py>, Array<'py, u8>)> {
        let batch = Batch::new(&self.0, "progress", &columns)?;
        let (delays, flags): (Vec<_>, Vec<_>) = py
            .detach(|| {
                let delay = |state: State| {
                    let is_inside = self.0.locate(state, state.density.ln()).is_inside;
                    (
                        self.0.ignition_delay(state).unwrap_or(f64::INFINITY),
                        evm_tablegen::batch::OUTSIDE * u8::from(!is_inside),
                    )
                };
                batch.check().map(|()| batch.mixtures().map(delay).collect())
            })
            .map_err(raise)?;
        Ok((delays.into_pyarray(py), flags.into_pyarray(py)))
    }

    /// `given` names the `columns` that follow e, ρ and Z.
    fn lookup<'py>(
        &self,
        py: Python<'py>,
        given: &str,
        columns: Vec<Column>,
        wanted: [bool; 2],
        threads: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        Batch::new(&self.0, given, &columns)?.look_up(py, wanted, threads)
    }

    /// The variables after `duration` (s), and the flags.
    fn advance<'py>(
        &self,
        py: Python<'py>,
        given: &str,
        columns: Vec<Column>,
        duration: f64,
        threads: usize,
    ) -> PyResult<(Vec<Array<'py>>, Array<'py, u8>)> {
        let batch = Batch::new(&self.0, given, &columns)?;
        let (variables, flags) = py.detach(|| batch.advance(duration, threads)).map_err(raise)?;
        Ok((variables.into_iter().map(|values| values.into_pyarray(py)).collect(), flags.into_pyarray(py)))
    }
}
