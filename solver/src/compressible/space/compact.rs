//! The pass along the lines of a box, which finds the compact scheme's convective flux through each face.

use crate::compressible::fields::Fields;
use crate::compressible::model::{Lines, Model, Points};
use crate::compressible::storage::Variables;
use crate::domain::profile::Phase;
use crate::physics::flux::compact::Derivative;
use crate::physics::gas::{AnyGas, IdealGas, State};
use crate::physics::state::{SCALARS, SLOTS};
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// The bundles of lines in one task.
pub(super) const BUNDLES: usize = 4;

/// The ghosts must be those of the present state.
pub(crate) fn update_compact_fluxes(model: &Model, Fields { primitive, line_fluxes, .. }: &mut Fields) {
    let (Some(all), Some(scheme), AnyGas::Ideal(gas)) = (&model.lines, model.scheme.compact, &model.gas) else {
        return;
    };
    let (_phase, primitive) = (Phase::Faces.enter(), &*primitive);
    for lines in &all.directions {
        line_fluxes[lines.rows.clone()].par_chunks_mut(BUNDLES * lines.bundle_rows()).enumerate().for_each(
            |(task, rows)| {
                dispatch(Fluxes { gas, lines, is_skew: scheme.is_skew, primitive, first: BUNDLES * task, rows })
            },
        );
    }
}

struct Fluxes<'a> {
    gas: &'a IdealGas,
    lines: &'a Lines,
    is_skew: bool,
    primitive: &'a Variables,
    /// The number of the first bundle, and the rows from there on.
    first: usize,
    rows: &'a mut [Row],
}

impl Kernel for Fluxes<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(mut self) {
        let (lines, count, zero) = (self.lines, self.lines.length, F::splat(0.0));
        let (mut in_cells, mut on_faces) =
            (vec![[zero; SCALARS]; count + Derivative::PADDING], vec![[zero; SCALARS]; count + 1]);
        let (mut carried, mut advected) = (vec![[zero; 4]; in_cells.len()], vec![[zero; 4]; count + 1]);
        for (bundle, rows) in (self.first..).zip(std::mem::take(&mut self.rows).chunks_mut(lines.bundle_rows())) {
            for (step, cells) in lines.cells[bundle * count..][..count].iter().enumerate() {
                (in_cells[1 + step], carried[1 + step]) = self.at(cells);
            }
            for (face, ghosts) in [0, count].into_iter().zip(lines.ends.get(bundle).into_iter().flatten()) {
                (on_faces[face], advected[face]) = self.at(ghosts);
            }
            lines.derivative.interpolate(&mut in_cells, &mut on_faces);
            if self.is_skew {
                lines.derivative.advective_fluxes([&in_cells, &on_faces], &mut carried, &mut advected);
                for (flux, advected) in on_faces.iter_mut().zip(&advected) {
                    for i in 0..4 {
                        flux[1 + i] = advected[i].scale_add(0.5, flux[1 + i]);
                    }
                }
            }
            store_faces(&on_faces, rows);
        }
    }
}

impl Fluxes<'_> {
    /// The fluxes that are in divergence form, and what the mass carries: its velocity and its total enthalpy.
    #[inline(always)]
    fn at<F: Wide>(&self, Points { places, areas }: &Points) -> ([F; SCALARS], [F; 4]) {
        let state = State::new(self.gas, &F::gather(&self.primitive.wide, places, self.primitive.rows, 0), &[]);
        let area = Vec3([F::load(&areas[0]), F::load(&areas[1]), F::load(&areas[2])]);
        let (mass, enthalpy, Vec3([u, v, w])) =
            (state.density * state.velocity.dot(area), state.total_enthalpy(), state.velocity);
        let share = mass * if self.is_skew { 0.5 } else { 1.0 };
        let Vec3([x, y, z]) = state.velocity.mul_add(share, area * state.pressure);
        ([mass, x, y, z, share * enthalpy], [u, v, w, enthalpy])
    }
}

/// Gives each face of a bundle its row.
#[inline(always)]
pub(super) fn store_faces<F: Wide>(faces: &[[F; SCALARS]], rows: &mut [Row]) {
    let mut whole = [F::splat(0.0); SLOTS];
    for (face, rows) in faces.iter().zip(rows.chunks_exact_mut(WIDTH)) {
        whole[..SCALARS].copy_from_slice(face);
        F::set_columns(whole, rows, 1);
    }
}
