//! Batches of states from NumPy, shared out among threads that run without the GIL.

use crate::errors::raise;
use crate::threads::share_out;
use evm_support::{Error, Result};
use evm_tablegen::batch::{Burning, DURATIONS, Mixtures, Results, States};
use evm_tablegen::{State, Table};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::Range;

pub(crate) type Column<'py> = PyReadonlyArray1<'py, f64>;

/// A thread takes this many states at a time, which is a few milliseconds of work.
const PIECE: usize = 8192;

pub(crate) struct Batch<'a> {
    table: &'a Table,
    given: &'a str,
    /// e, ρ, Z, and the one or two variables.
    columns: Vec<&'a [f64]>,
}

impl<'a> Batch<'a> {
    /// `given` is the name of the first variable.
    pub fn new(table: &'a Table, given: &'a str, columns: &'a [Column]) -> PyResult<Self> {
        if columns.len() > 4 {
            table.two_variables().map_err(|error| raise(error.help("give `progress` or `tau` alone")))?;
        }
        Ok(Self { table, given, columns: columns.iter().map(Column::as_slice).collect::<std::result::Result<_, _>>()? })
    }

    fn len(&self) -> usize {
        self.columns[0].len()
    }

    fn pieces(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.len()).step_by(PIECE).map(|first| first..self.len().min(first + PIECE))
    }

    fn states(&self, piece: Range<usize>) -> States<'a> {
        let own = |column: usize| &self.columns[column][piece.clone()];
        let burning = match (self.given, self.columns.len()) {
            ("tau", _) => Burning::Evolution(own(3)),
            ("oxygen_used", _) => Burning::OxygenAndPool([own(3), own(4)]),
            (_, 4) => Burning::Progress(own(3)),
            _ => Burning::ProgressAndPool([own(3), own(4)]),
        };
        States { mixtures: Mixtures { energy: own(0), density: own(1), mixture_fraction: own(2) }, burning }
    }

    pub fn mixtures(&self) -> impl Iterator<Item = State> {
        let own = |column: usize, index: usize| self.columns[column][index];
        (0..self.len()).map(move |i| State { energy: own(0, i), density: own(1, i), mixture_fraction: own(2, i) })
    }

    /// Fails at the first state that is no gas.
    pub fn check(&self) -> Result<()> {
        let states = self.states(0..self.len());
        match (0..self.len()).find_map(|index| Some((index, states.fault(index)?))) {
            Some((index, error)) if self.len() > 1 => Err(error.at(format!("at flat index {index}"))),
            Some((_, error)) => Err(error),
            None => Ok(()),
        }
    }

    /// Flat arrays by their names in [`Results`]. Mass fractions and derivatives are empty unless they are `wanted`.
    pub fn look_up<'py>(&self, py: Python<'py>, wanted: [bool; 2], threads: usize) -> PyResult<Bound<'py, PyDict>> {
        let (variables, species) = (self.columns.len() - 3, self.table.mechanism().species().len());
        let widths = [
            ("temperature", 1),
            ("pressure", 1),
            ("cv", 1),
            ("progress", 1),
            ("equilibrium_progress", 1),
            ("mass_fractions", usize::from(wanted[0]) * species),
            ("variables", variables),
            ("sources", variables),
            ("derivatives", usize::from(wanted[1]) * variables * (3 + variables)),
        ];
        // NumPy raises MemoryError where Rust would end the process, and takes huge pages.
        let (empty, found) = (py.import("numpy")?.getattr("empty")?, PyDict::new(py));
        let mut arrays = Vec::new();
        for (name, width) in widths {
            let array = empty.call1((width * self.len(),))?.cast_into::<PyArray1<f64>>()?;
            arrays.push(array.readwrite());
            found.set_item(name, array)?;
        }
        let mut rests =
            arrays.iter_mut().map(|array| array.as_slice_mut()).collect::<std::result::Result<Vec<_>, _>>()?;
        let mut flags = vec![0; self.len()];
        let jobs = self.pieces().zip(flags.chunks_mut(PIECE)).map(|(piece, flags)| {
            let [
                temperature,
                pressure,
                cv,
                progress,
                equilibrium_progress,
                mass_fractions,
                variables,
                sources,
                derivatives,
            ] = std::array::from_fn(|i| rests[i].split_off_mut(..widths[i].1 * piece.len()).unwrap_or_default());
            let results = Results {
                temperature,
                pressure,
                cv,
                progress,
                equilibrium_progress,
                mass_fractions,
                variables,
                sources,
                derivatives,
                flags,
            };
            (self.states(piece), results)
        });
        let jobs = Vec::from_iter(jobs);
        let work = |(states, mut results): (States, Results)| self.table.lookup_all(&states, &mut results);
        py.detach(|| self.check().map(|()| share_out(jobs, threads, work))).map_err(raise)?;
        found.set_item("flags", PyArray1::from_vec(py, flags))?;
        Ok(found)
    }

    /// The variables after `duration` (s), and the flags.
    pub fn advance(&self, duration: f64, threads: usize) -> Result<(Vec<Vec<f64>>, Vec<u8>)> {
        if !DURATIONS.contains(&duration) {
            return Err(Error::input(format!("duration must be from 0 to {:e} s, not {duration}", DURATIONS.end())));
        }
        self.check()?;
        let (mut variables, mut flags) =
            (Vec::from_iter(self.columns[3..].iter().map(|own| own.to_vec())), vec![0; self.len()]);
        let mut parts = Vec::from_iter(variables.iter_mut().map(|values| values.chunks_mut(PIECE)));
        let jobs = self.pieces().zip(flags.chunks_mut(PIECE)).map(|(piece, flags)| {
            (self.states(piece).mixtures, Vec::from_iter(parts.iter_mut().filter_map(Iterator::next)), flags)
        });
        share_out(jobs.collect(), threads, |(mixtures, mut own, flags)| {
            self.table.advance_all(mixtures, &mut own, duration, flags)
        });
        Ok((variables, flags))
    }
}
