//! A direct solution. Fourier transforms along the directions of an extrusion leave one equation on its section for each mode.

use super::extrusion::Extrusion;
use super::schur::Schur;
use super::tridiagonal::Tridiagonal;
use crate::incompressible::lanes::Field;
use evm_support::Result;
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::sync::Arc;

/// A piece of work has about so many cells, or so many modes of each layer.
const CELLS: usize = 4096;
const MODES: usize = 64;

/// The cells along the first two directions form a *layer*. Its modes lie with the second direction varying fastest.
pub(crate) struct Transforms {
    counts: [usize; 3],
    /// As in the extrusion, and the inverse of that.
    cells: Vec<u32>,
    places: Vec<u32>,
    real: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    /// Forwards and backwards, along the second and the third direction.
    complex: [[Arc<dyn Fft<f64>>; 2]; 2],
    across: Across,
    spectra: Vec<Complex64>,
    values: Vec<f64>,
}

/// How the layers are coupled.
enum Across {
    /// They lie along the third direction. It has the inverse eigenvalue of each mode, with that direction varying fastest.
    Fourier(Vec<f64>),
    Chain(Tridiagonal),
    Schur(Schur),
}

/// Minus that of the second difference, for a wave with this kΔ.
fn eigenvalue(angle: f64) -> f64 {
    4.0 * (0.5 * angle).sin().powi(2)
}

/// For each mode of a layer, a `symbol` of its kΔ along each direction.
fn modes(counts: [usize; 3], symbol: &dyn Fn(f64) -> f64) -> Vec<[f64; 3]> {
    let along = |way: usize, number: usize| symbol(TAU * number as f64 / counts[way] as f64);
    (0..=counts[0] / 2).flat_map(|i| (0..counts[1]).map(move |j| [along(0, i), along(1, j), 0.0])).collect()
}

impl Transforms {
    /// A section that is a single row of cells takes Schur's method only if that is wanted.
    pub(super) fn new(extrusion: Extrusion, wants_schur: bool) -> Result<Self> {
        if extrusion.counts[2] > 1 {
            return Ok(Self::of_box(extrusion, &eigenvalue));
        }
        let modes = modes(extrusion.counts, &eigenvalue);
        let across = match Tridiagonal::new(&extrusion, &modes).filter(|_| !wants_schur) {
            Some(chain) => Across::Chain(chain),
            None => Across::Schur(Schur::new(&extrusion, &modes, Schur::subdomains(&extrusion))?),
        };
        Ok(Self::with(extrusion, across))
    }

    /// Of an extrusion whose section is one cell, for a second difference with this `symbol` in place of [`eigenvalue`].
    pub fn of_box(extrusion: Extrusion, symbol: &dyn Fn(f64) -> f64) -> Self {
        let (count, node) = (extrusion.counts[2], &extrusion.section[0]);
        let inverses = modes(extrusion.counts, symbol).into_iter().flat_map(|[first, second, _]| {
            let diagonals =
                (0..count).map(move |k| node.diagonal([first, second, symbol(TAU * k as f64 / count as f64)]));
            diagonals.map(|diagonal| if diagonal > 0.0 { 1.0 / diagonal } else { 0.0 })
        });
        let across = Across::Fourier(inverses.collect());
        Self::with(extrusion, across)
    }

    fn with(Extrusion { counts, cells, .. }: Extrusion, across: Across) -> Self {
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let mut places = vec![0; cells.iter().max().map_or(0, |&last| last as usize + 1)];
        cells.iter().zip(0..).for_each(|(&cell, place)| places[cell as usize] = place);
        Self {
            real: (real.plan_fft_forward(counts[0]), real.plan_fft_inverse(counts[0])),
            complex: [1, 2].map(|way| [complex.plan_fft_forward(counts[way]), complex.plan_fft_inverse(counts[way])]),
            spectra: vec![Complex64::ZERO; cells.len() / counts[0] * (counts[0] / 2 + 1)],
            values: vec![0.0; cells.len()],
            counts,
            cells,
            places,
            across,
        }
    }

    pub(super) fn has_schur(&self) -> bool {
        matches!(self.across, Across::Schur(_))
    }

    pub(super) fn solve(&mut self, source: &Field, solution: &mut Field) {
        let (cells, source) = (&self.cells, &source[..]);
        self.values
            .par_iter_mut()
            .zip(cells)
            .with_min_len(CELLS)
            .for_each(|(value, &cell)| *value = source[cell as usize]);
        let mut values = std::mem::take(&mut self.values);
        self.solve_in_order(&mut values);
        solution.update_own(self.places.len(), |range, own| {
            own.iter_mut().zip(&self.places[range]).for_each(|(own, &place)| *own = values[place as usize]);
        });
        self.values = values;
    }

    /// Replaces a right side by its solution, both in the order of the extrusion.
    pub fn solve_in_order(&mut self, values: &mut [f64]) {
        let Self { counts, real, complex, across, spectra, .. } = self;
        let ([length, rows, _], scale) = (*counts, 1.0 / counts.iter().product::<usize>() as f64);
        let (layer, modes) = (length * rows, (length / 2 + 1) * rows);
        let layers = CELLS.div_ceil(layer);
        let all = complex.iter().flatten().map(|transform| transform.get_inplace_scratch_len());
        let room = all.chain([real.0.get_scratch_len(), real.1.get_scratch_len()]).max().unwrap_or(0);
        let buffers = || (real.0.make_output_vec(), vec![Complex64::ZERO; room]);
        values.par_chunks_mut(layers * layer).zip(spectra.par_chunks_mut(layers * modes)).for_each(
            |(values, spectra)| {
                let (mut row, mut scratch) = buffers();
                for (values, spectrum) in values.chunks_mut(layer).zip(spectra.chunks_mut(modes)) {
                    for (j, values) in values.chunks_mut(length).enumerate() {
                        real.0
                            .process_with_scratch(values, &mut row, &mut scratch)
                            .expect("the lengths are the plan's");
                        row.iter().enumerate().for_each(|(i, mode)| spectrum[i * rows + j] = mode * scale);
                    }
                }
                complex[0][0].process_with_scratch(spectra, &mut scratch);
            },
        );
        match across {
            Across::Fourier(inverses) => columns(spectra, modes).for_each(|(first, mut layers)| {
                let (count, (_, mut scratch)) = (layers.len(), buffers());
                let mut lines = vec![Complex64::ZERO; count * layers[0].len()];
                for (k, layer) in layers.iter().enumerate() {
                    layer.iter().enumerate().for_each(|(line, mode)| lines[line * count + k] = *mode);
                }
                complex[1][0].process_with_scratch(&mut lines, &mut scratch);
                lines.iter_mut().zip(&inverses[first * count..]).for_each(|(mode, inverse)| *mode *= inverse);
                complex[1][1].process_with_scratch(&mut lines, &mut scratch);
                for (k, layer) in layers.iter_mut().enumerate() {
                    layer.iter_mut().enumerate().for_each(|(line, mode)| *mode = lines[line * count + k]);
                }
            }),
            Across::Chain(chain) => {
                columns(spectra, modes).for_each(|(first, mut layers)| chain.solve(first, &mut layers))
            }
            Across::Schur(schur) => schur.solve(spectra),
        }
        values.par_chunks_mut(layers * layer).zip(spectra.par_chunks_mut(layers * modes)).for_each(
            |(values, spectra)| {
                let (mut row, mut scratch) = buffers();
                complex[0][1].process_with_scratch(spectra, &mut scratch);
                for (values, spectrum) in values.chunks_mut(layer).zip(spectra.chunks(modes)) {
                    for (j, values) in values.chunks_mut(length).enumerate() {
                        row.iter_mut().enumerate().for_each(|(i, mode)| *mode = spectrum[i * rows + j]);
                        // The mean and the shortest wave are real, but for round-off.
                        [0, length / 2][..2 - length % 2].iter().for_each(|&i| row[i].im = 0.0);
                        real.1
                            .process_with_scratch(&mut row, values, &mut scratch)
                            .expect("the lengths are the plan's");
                    }
                }
            },
        );
    }
}

/// Pieces of work, each with some consecutive modes of every layer, and the number of the first. A layer has so many `modes`.
fn columns(spectra: &mut [Complex64], modes: usize) -> impl ParallelIterator<Item = (usize, Vec<&mut [Complex64]>)> {
    let mut columns = Vec::from_iter((0..modes).step_by(MODES).map(|first| (first, Vec::new())));
    for layer in spectra.chunks_mut(modes) {
        columns.iter_mut().zip(layer.chunks_mut(MODES)).for_each(|(column, piece)| column.1.push(piece));
    }
    columns.into_par_iter()
}
