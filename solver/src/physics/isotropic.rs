//! A solenoidal velocity with a given spectrum, in a periodic box.

use crate::domain::mesh::{Axis, Lattice, Mesh};
use crate::physics::formula::Formula;
use crate::physics::synthetic::random_numbers;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rustfft::FftDirection;
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;

/// For each cell. Every shell of wavenumbers that fits the mesh has exactly its energy.
///
/// The phases are those of an `earlier` velocity of each cell, or else random. The field is solenoidal for a
/// difference whose modified wavenumber is proportional to `symbol`, a function of kΔ.
pub(crate) fn velocities(
    mesh: &Mesh,
    spectrum: &Formula,
    earlier: Option<&[[f64; 3]]>,
    symbol: &dyn Fn(f64) -> f64,
) -> Result<Vec<[f64; 3]>> {
    let lattice = Lattice::new(mesh, &[Axis::X, Axis::Y, Axis::Z], [None; 3])
        .ok_or_else(|| Error::input("`spectrum` needs a box with two or more even cells in each direction"))?;
    let (count, width, mut random) = (lattice.cells.len(), lattice.shell_width(), random_numbers(1971));
    let mut value =
        |cell: usize, axis: usize| Complex64::from(earlier.map_or_else(|| random() - 0.5, |all| all[cell][axis]));
    let mut modes = [0, 1, 2].map(|axis| Vec::from_iter(lattice.cells.iter().map(|&cell| value(cell, axis))));
    modes.iter_mut().for_each(|modes| _ = lattice.transform(modes, FftDirection::Forward));
    let spacings = [0, 1, 2].map(|axis| TAU / (lattice.shape[axis] as f64 * lattice.fundamentals[axis]));
    let mut squares = vec![0.0; 1 + (0.5 * TAU / (width * spacings.into_iter().fold(0.0, f64::max)) + 1e-6) as usize];
    for mode in 1..count {
        let angles = [0, 1, 2].map(|axis| lattice.wavevector(mode)[axis] * spacings[axis]);
        let seen = Vec3([0, 1, 2].map(|axis| symbol(angles[axis]) / spacings[axis]));
        let normal = if seen.norm() > 1e-6 * width { seen } else { lattice.wavevector(mode) };
        let along: Complex64 = (0..3).map(|axis| modes[axis][mode] * normal[axis]).sum();
        for axis in 0..3 {
            modes[axis][mode] -= along * normal[axis] / normal.norm_squared();
            squares.get_mut(lattice.shell(mode)).into_iter().for_each(|sum| *sum += modes[axis][mode].norm_sqr());
        }
    }
    let mut scales = vec![0.0];
    for (shell, &square) in squares.iter().enumerate().skip(1) {
        let (wavenumber, energy) = (shell as f64 * width, spectrum.at(Vec3([shell as f64 * width, 0.0, 0.0]), 0.0));
        if !(0.0..1e30).contains(&energy) {
            return Err(Error::input(format!("the spectrum is {energy} at k = {wavenumber}, and must be 0 or more")));
        }
        if square == 0.0 && energy > 0.0 {
            return Err(Error::input(format!("the field has no eddies at k = {wavenumber} to give that spectrum")));
        }
        scales.push((2.0 * energy * width / square.max(f64::MIN_POSITIVE)).sqrt());
    }
    for mode in 0..count {
        modes.iter_mut().for_each(|modes| modes[mode] *= scales.get(lattice.shell(mode)).unwrap_or(&0.0));
    }
    modes.iter_mut().for_each(|modes| _ = lattice.transform(modes, FftDirection::Inverse));
    let mut velocities = vec![[0.0; 3]; count];
    lattice
        .cells
        .iter()
        .enumerate()
        .for_each(|(place, &cell)| velocities[cell] = modes.each_ref().map(|values| values[place].re));
    Ok(velocities)
}
