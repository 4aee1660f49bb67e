//! Cells that fill a box of rows and columns, and their Fourier modes.

use super::{Axis, Mesh, distinct_coordinates};
use evm_support::vector::Vec3;
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};
use std::f64::consts::TAU;

pub(crate) struct Lattice {
    pub shape: [usize; 3],
    /// With x varying fastest. Modes have the same order.
    pub cells: Vec<usize>,
    /// The least wavenumber along each axis, 1/m; zero if it is not transformed.
    pub fundamentals: [f64; 3],
}

impl Lattice {
    /// Of the cells that are nearest to any given `coordinates`, if they are even along the `directions`.
    pub fn new(mesh: &Mesh, directions: &[Axis], coordinates: [Option<f64>; 3]) -> Option<Self> {
        let axes = [0, 1, 2].map(|axis| distinct_coordinates(&mesh.centres, axis));
        let layers = [0, 1, 2].map(|axis| {
            let (at, levels) = (coordinates[axis]?, &axes[axis].0);
            (0..levels.len()).min_by(|&a, &b| (levels[a] - at).abs().total_cmp(&(levels[b] - at).abs()))
        });
        let shape = [0, 1, 2].map(|axis| if layers[axis].is_some() { 1 } else { axes[axis].0.len() });
        let is_kept = |&cell: &usize| (0..3).all(|axis| layers[axis].is_none_or(|layer| axes[axis].1[cell] == layer));
        let (mut cells, mut fundamentals) = (Vec::from_iter((0..mesh.cells.len()).filter(is_kept)), [0.0; 3]);
        cells.sort_by_key(|&cell| [2, 1, 0].map(|axis| axes[axis].1[cell]));
        for axis in directions.iter().map(|&axis| axis as usize) {
            let gaps = Vec::from_iter(axes[axis].0.windows(2).map(|pair| pair[1] - pair[0]));
            let is_even = shape[axis] > 1 && gaps.iter().all(|gap| (gap / gaps[0] - 1.0).abs() < 1e-6);
            fundamentals[axis] = TAU / (shape[axis] as f64 * gaps.first().filter(|_| is_even)?);
        }
        let is_full = shape.iter().map(|&count| count as f64).product::<f64>() == cells.len() as f64;
        (is_full && !directions.is_empty()).then_some(Self { shape, cells, fundamentals })
    }

    fn stride(&self, axis: usize) -> usize {
        self.shape[..axis].iter().product()
    }

    /// Without scaling. Returns the number of points in each transform.
    pub fn transform(&self, values: &mut [Complex64], direction: FftDirection) -> usize {
        let mut points = 1;
        for axis in (0..3).filter(|&axis| self.fundamentals[axis] > 0.0) {
            let (length, stride) = (self.shape[axis], self.stride(axis));
            let transform = FftPlanner::new().plan_fft(length, direction);
            for start in (0..values.len()).filter(|index| (index / stride).is_multiple_of(length)) {
                let mut line = Vec::from_iter((0..length).map(|i| values[start + i * stride]));
                transform.process(&mut line);
                line.into_iter().enumerate().for_each(|(i, mode)| values[start + i * stride] = mode);
            }
            points *= length;
        }
        points
    }

    /// 1/m.
    pub fn wavevector(&self, mode: usize) -> Vec3 {
        Vec3([0, 1, 2].map(|axis| {
            let (number, length) = (mode / self.stride(axis) % self.shape[axis], self.shape[axis]);
            self.fundamentals[axis] * (number as f64 - if 2 * number > length { length as f64 } else { 0.0 })
        }))
    }

    /// 1/m.
    pub fn shell_width(&self) -> f64 {
        self.fundamentals.into_iter().fold(0.0, f64::max)
    }

    pub fn shell(&self, mode: usize) -> usize {
        (self.wavevector(mode).norm() / self.shell_width()).round() as usize
    }
}
