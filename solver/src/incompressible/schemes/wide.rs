//! The staggered scheme of Mattner (2012), with wide stencils, in an even and periodic box.
//!
//! Component i lies on the face ahead of its cell along direction i. Convection is the mean of its divergence form and its
//! advective form, which conserves energy for any weights. The pressure takes the same differences, so the projection is exact.

use super::stencil::{Stencil, Taps};
use super::{Home, Scheme};
use crate::domain::parallel::ranks;
use crate::incompressible::fields::Fields;
use crate::incompressible::lanes::Field;
use crate::incompressible::model::Model;
use crate::incompressible::poisson::{Extrusion, Graph, Transforms};
use crate::incompressible::projection::Projection;
use crate::incompressible::stage::Stage;
use crate::physics::turbulence::Subgrid;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;
use std::array::from_fn;
use std::f64::consts::PI;

/// Between the cells and the faces, the velocity is interpolated through so many pairs of points. With the scheme's own
/// few, a start would lose much of its energy near the cut-off, and so would the output.
const PAIRS: i32 = 8;

pub(super) struct Wide {
    lattice: Lattice,
    stencil: Stencil,
    transforms: Transforms,
    velocity: [Field; 3],
    memory: [Field; 3],
}

struct Lattice {
    shape: [usize; 3],
    /// The cell at each place.
    cells: Vec<u32>,
    differences: [Taps; 3],
    interpolation: Taps,
}

impl Lattice {
    fn difference(&self, axis: usize, is_ahead: bool, values: &[f64]) -> Vec<f64> {
        self.differences[axis].apply(self.shape, axis, is_ahead, &values[..self.cells.len()])
    }

    fn mean(&self, axis: usize, is_ahead: bool, values: &[f64]) -> Vec<f64> {
        self.interpolation.apply(self.shape, axis, is_ahead, &values[..self.cells.len()])
    }

    fn gather(&self, value: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        self.cells.par_iter().with_min_len(4096).map(|&cell| value(cell as usize)).collect()
    }

    fn scatter(&self, values: &[f64], field: &mut Field) {
        self.cells.iter().zip(values).for_each(|(&cell, &value)| field[cell as usize] = value);
    }
}

fn add(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Wide {
    pub fn new(model: &Model, graph: &Graph, periods: &[Vec3], stencil: Stencil) -> Result<Self> {
        let along = |axis: usize| {
            periods
                .iter()
                .find(|period| period[axis].abs() > (1.0 - 1e-12) * period.norm())
                .map(|period| period[axis].abs())
        };
        let lengths =
            (0..3).map(along).collect::<Option<Vec<f64>>>().filter(|_| ranks() == 1 && !model.grid.is_axisymmetric);
        let (lengths, mut extrusion) = lengths
            .and_then(|lengths| {
                let periods =
                    Vec::from_iter((0..3).map(|axis| Vec3(from_fn(|other| f64::from(other == axis) * lengths[axis]))));
                Some((lengths, Extrusion::find(graph, &model.grid, &periods, 3)?))
            })
            .filter(|(_, extrusion)| extrusion.section.len() == 1)
            .ok_or_else(|| {
                Error::input("a stencil needs a box of even cells that is periodic along x, y and z, on one rank")
            })?;
        let way = |axis: usize| extrusion.periods.iter().position(|period| period[axis] > 0.0);
        let (shape, cells) =
            (from_fn(|axis| way(axis).map_or(1, |way| extrusion.counts[way])), extrusion.cells.clone());
        let spacings: [f64; 3] = from_fn(|axis| lengths[axis] / shape[axis] as f64);
        (extrusion.counts, extrusion.section[0].along) = (shape, spacings.map(|spacing| spacing.powi(-2)));
        let (unit, vector) = (stencil.difference(1.0), || from_fn(|_| Field::new(cells.len())));
        Ok(Self {
            transforms: Transforms::of_box(extrusion, &|angle| unit.symbol(angle).powi(2)),
            velocity: vector(),
            memory: vector(),
            lattice: Lattice {
                shape,
                cells,
                differences: spacings.map(|own| stencil.difference(own)),
                interpolation: stencil.interpolation(),
            },
            stencil,
        })
    }

    /// Projects the velocity, and gives it to the fields. Returns the potential of the correction.
    fn finish(&mut self, model: &Model, fields: &mut Fields) -> Vec<f64> {
        let (lattice, mut potential) = (&self.lattice, vec![0.0; self.lattice.cells.len()]);
        (0..3).for_each(|axis| add(&mut potential, -1.0, &lattice.difference(axis, false, &self.velocity[axis])));
        self.transforms.solve_in_order(&mut potential);
        for (axis, velocity) in self.velocity.iter_mut().enumerate() {
            add(velocity, -1.0, &lattice.difference(axis, true, &potential));
            let centred = Taps::lagrange(PAIRS).apply(lattice.shape, axis, false, &velocity[..potential.len()]);
            lattice.scatter(&centred, &mut fields.velocity[axis]);
        }
        self.set_fluxes(model, &mut fields.fluxes.inner);
        potential
    }

    /// Those whose compact divergence is the wide one. They carry the scalars.
    fn set_fluxes(&self, model: &Model, fluxes: &mut Field) {
        let (Lattice { shape, cells, .. }, weights) = (&self.lattice, self.stencil.difference(1.0).weights);
        // Each face counts with all the differences that span it.
        let shares = Vec::from_iter((0..weights.len()).map(|first| weights[first..].iter().sum::<f64>()));
        let strides = [1, shape[0], shape[0] * shape[1]];
        for (place, &cell) in cells.iter().enumerate() {
            let indices = [place % shape[0], place / shape[0] % shape[1], place / strides[2]];
            for slot in model.geometry.slots.places(cell as usize) {
                let area = model.geometry.area_at(slot);
                let Some(axis) = (0..3).find(|&axis| area[axis] != 0.0) else { continue };
                let (count, values) =
                    (shape[axis] as isize, &self.velocity[axis][place - indices[axis] * strides[axis]..]);
                let face = indices[axis] as isize - isize::from(area[axis] < 0.0);
                let at = |index: isize| {
                    values[if (0..count).contains(&index) { index } else { index.rem_euclid(count) } as usize
                        * strides[axis]]
                };
                let around = shares[1..].iter().zip(1..).map(|(share, far)| share * (at(face + far) + at(face - far)));
                fluxes[slot] = area[axis] * (shares[0] * at(face) + around.sum::<f64>());
            }
        }
    }

    /// The closure's stress ij in the cells, taken to where the flux of component i along direction j lies.
    ///
    /// The way to an edge loses the shortest waves, which would pile up. So the eddy viscosity acts on what the cells'
    /// gradients miss of the `slope` there, as in the collocated scheme.
    fn subgrid_stress(&self, fields: &Fields, i: usize, j: usize, slope: &[f64]) -> Vec<f64> {
        let stress = self.lattice.gather(|cell| match fields.subgrid[0].is_empty() {
            true => fields.eddy_viscosity[cell] * (fields.gradients[i][j][cell] + fields.gradients[j][i][cell]),
            false => Subgrid::from_row(fields.subgrid.each_ref().map(|entry| entry[cell])).stress.rows()[i][j],
        });
        if i == j {
            return stress;
        }
        let (lattice, plain) = (&self.lattice, Stencil::Standard2.interpolation());
        let on_edges = |taps: &Taps, values: &[f64]| {
            taps.apply(lattice.shape, i, true, &taps.apply(lattice.shape, j, true, values))
        };
        let viscosity = on_edges(&plain, &lattice.gather(|cell| fields.eddy_viscosity[cell]));
        let seen = on_edges(&lattice.interpolation, &lattice.gather(|cell| fields.gradients[i][j][cell]));
        let terms = on_edges(&lattice.interpolation, &stress).into_iter().zip(viscosity).zip(slope.iter().zip(seen));
        terms.map(|((stress, viscosity), (slope, seen))| stress + viscosity * (slope - seen)).collect()
    }
}

impl Scheme for Wide {
    fn start(&mut self, model: &Model, fields: &mut Fields, _: &mut Projection) -> Result<()> {
        for (axis, velocity) in self.velocity.iter_mut().enumerate() {
            let given = self.lattice.gather(|cell| fields.velocity[axis][cell]);
            velocity[..given.len()].copy_from_slice(&Taps::lagrange(PAIRS).apply(
                self.lattice.shape,
                axis,
                true,
                &given,
            ));
        }
        self.finish(model, fields);
        Ok(())
    }

    fn predict(&mut self, model: &Model, fields: &mut Fields, stage: &Stage) {
        let (lattice, velocity, viscosity) = (&self.lattice, &self.velocity, model.fluid.viscosity);
        let rates: [Vec<f64>; 3] = from_fn(|i| {
            let mut rates = lattice.mean(i, true, &lattice.gather(|cell| fields.force_at(cell)[i]));
            for j in (0..3).filter(|&j| lattice.shape[j] > 1) {
                // The flux lies in the cell for i = j, and else on an edge.
                let is_ahead = i != j;
                let (carrier, mut slope) =
                    (lattice.mean(i, is_ahead, &velocity[j]), lattice.difference(j, is_ahead, &velocity[i]));
                let mut flux = lattice.mean(j, is_ahead, &velocity[i]);
                let subgrid = model.has_eddies().then(|| self.subgrid_stress(fields, i, j, &slope));
                for ((flux, slope), carrier) in flux.iter_mut().zip(&mut slope).zip(carrier) {
                    (*flux, *slope) = (viscosity * *slope - 0.5 * carrier * *flux, carrier * *slope);
                }
                subgrid.iter().for_each(|stress| add(&mut flux, 1.0, stress));
                add(&mut rates, 1.0, &lattice.difference(j, !is_ahead, &flux));
                add(&mut rates, -0.5, &lattice.mean(j, !is_ahead, &slope));
            }
            rates
        });
        (0..3).for_each(|axis| stage.apply(&mut self.velocity[axis], &mut self.memory[axis], &rates[axis]));
    }

    fn project(&mut self, model: &Model, fields: &mut Fields, _: &mut Projection, duration: f64) -> Result<()> {
        let pressure = Vec::from_iter(self.finish(model, fields).into_iter().map(|potential| potential / duration));
        self.lattice.scatter(&pressure, &mut fields.pressure);
        Ok(())
    }

    fn unknowns(&mut self) -> Vec<(Home, &mut Field)> {
        self.velocity.iter_mut().map(|field| (Home::Own, field)).collect()
    }

    fn memory(&mut self) -> Vec<(Home, &mut Field)> {
        self.memory.iter_mut().map(|field| (Home::Own, field)).collect()
    }

    fn differentiate(&mut self, model: &Model, fields: &mut Fields) {
        let lattice = &self.lattice;
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)).filter(|_| model.has_eddies()) {
            let slope = lattice.difference(j, i != j, &self.velocity[i]);
            let centred = if i == j { slope } else { lattice.mean(i, false, &lattice.mean(j, false, &slope)) };
            lattice.scatter(&centred, &mut fields.gradients[i][j]);
        }
    }

    fn stiffness(&self) -> f64 {
        (0.5 * self.stencil.difference(1.0).symbol(PI)).powi(2)
    }

    fn symbol(&self, angle: f64) -> f64 {
        self.stencil.difference(1.0).symbol(angle) * Taps::lagrange(PAIRS).symbol(angle)
    }
}
