//! The flux through eight faces between cells.

mod compositions;
mod convection;
mod diffusion;
mod reconstruction;
mod scalars;
mod staged;

pub(super) use reconstruction::Faces;
pub(super) use scalars::Scalars;
pub(super) use staged::Staged;

use crate::compressible::storage::copies;
use crate::domain::grid::{Block, FaceBatch, LineStencils};
use crate::physics::flux::sensor::contact_sensor;
use crate::physics::flux::viscous::{FaceGeometry, gradient_of};
use crate::physics::gas::{Gas, composition_variables};
use crate::physics::state::{Derived, MOLES, PRESSURE, SCALARS, SLOTS, VELOCITY};
use compositions::Compositions;
use diffusion::Eddies;
use evm_support::simd::{Lanes, Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;
use staged::{BIASED, FaceStencil, MassFluxes, shock};

/// Eight faces, while their fluxes are added up.
struct Sum<'a, G, F: Wide> {
    faces: &'a Faces<'a, G>,
    gas: &'a G,
    block: &'a Block,
    /// Of the batch in the block.
    index: usize,
    batch: &'a FaceBatch,
    line_stencils: Option<&'a LineStencils>,
    normal: Vec3<F>,
    geometry: FaceGeometry<F::Single>,
    /// The first row of variables.
    stencil: &'a FaceStencil<F>,
    /// The mean of the two cells.
    derived: Derived<F::Single>,
    eddies: Option<&'a Eddies<F::Single>>,
    /// The differences in velocity from left to right.
    jump: Vec3<F::Single>,
    /// 0 at the faces of a troubled cell, which take the fallback flux, and 1 at the others.
    high_order: F,
    /// The fluxes of mass, momentum and energy.
    flux: [F; SLOTS],
    /// These two are for the scalars that are not the gas's.
    mass: &'a mut MassFluxes<F>,
    changes: &'a mut [[[F::Single; 2]; 2]; SLOTS - SCALARS],
    mixture: Compositions<'a, F>,
}

impl<G: Gas> Faces<'_, G> {
    /// The rows of primitive variables, where they hold the excess too.
    #[inline(always)]
    fn all_rows(&self) -> usize {
        (G::COMPOSITION + composition_variables(self.gas)).div_ceil(SLOTS)
    }

    /// Finds the geometry and the upwinding of a block's batch number `index`. `wiggles` are the block's, or empty.
    #[inline(always)]
    pub fn sense<F: Wide>(&self, block: &Block, index: usize, wiggles: &[SingleRow], staged: &mut Staged<F>) {
        let (batch, count, irregular) = (&block.faces[index], block.face_count - WIDTH * index, block.irregular(index));
        let (scheme, stencil, vector) = (&self.model.scheme, &staged.stencil, batch.area_vectors::<F>());
        let is_real = F::load(&Row([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])).below(F::splat(count as f64));
        (staged.normal, staged.area) =
            (vector * vector.norm().inverse(), F::select(is_real, vector.norm(), F::splat(0.0)));
        if let Some(weight) = scheme.fixed_upwinding() {
            staged.upwinding = F::splat(weight);
            return;
        }
        let mut weight = shock(stencil).at_least(scheme.least_dissipation);
        if let Some(wiggles) = wiggles.get(index) {
            weight = weight.max(F::Single::load(wiggles) * scheme.adaptive_dissipation);
        }
        if irregular != 0 {
            let lanes = SingleRow(std::array::from_fn(|lane| f32::from(irregular >> lane & 1)));
            weight = weight.max(F::Single::load(&lanes) * scheme.irregular_dissipation);
        }
        for slot in [MOLES, PRESSURE].into_iter().filter(|_| scheme.has_contact_sensor) {
            let mismatch = stencil.difference(slot) - gradient_of(&stencil.gradients, slot).dot(batch.ways.span.load());
            weight = weight.max(contact_sensor(mismatch, (stencil.cells[0][slot] + stencil.cells[1][slot]).narrow()));
        }
        staged.upwinding = F::widen(weight);
    }

    /// Sets the flow's and the gas's slots in the first row of the flux times the area. Any other rows are left, by slot, at the start of `lanes`.
    #[inline(always)]
    pub fn fluxes<F: Wide>(&self, block: &Block, index: usize, staged: &mut Staged<F>, lanes: &mut [F]) {
        let is_plain = self.troubled.is_none() && self.subgrid.is_empty() && block.line_stencils.is_empty();
        if is_plain && self.model.scheme.centred.is_some() && !F::any(staged.upwinding.above(0.0)) {
            self.sum::<F, true>(block, index, staged, lanes);
        } else {
            self.sum::<F, false>(block, index, staged, lanes);
        }
    }

    /// Most faces have only a centred and a viscous flux. `IS_SMOOTH` gives them code without the other branches.
    #[inline(always)]
    fn sum<F: Wide, const IS_SMOOTH: bool>(
        &self,
        block: &Block,
        index: usize,
        staged: &mut Staged<F>,
        lanes: &mut [F],
    ) {
        let (batch, line_stencils) =
            (&block.faces[index], if IS_SMOOTH { None } else { block.line_stencils.get(index) });
        let (model, normal, stencil, upwinding) = (self.model, staged.normal, &staged.stencil, staged.upwinding);
        let ([fluxes, left, right, centre, slopes, left_side, right_side], _) = copies(lanes, self.all_rows());
        let mut high_order = Row([1.0; WIDTH]);
        if !IS_SMOOTH && let Some(troubled) = self.troubled {
            for lane in 0..WIDTH {
                high_order[lane] =
                    f64::from(troubled[batch.cells[0][lane] as usize] | troubled[batch.cells[1][lane] as usize] == 0);
            }
        }
        let (geometry, eddies) = (FaceGeometry::new(normal.narrow(), batch.ways.span.load()), &mut None);
        if !IS_SMOOTH && !self.subgrid.is_empty() {
            *eddies = Some(self.eddies(batch, &geometry, stencil, &mut staged.vortices));
        }
        staged.inverse_distance = geometry.inverse_distance;
        (staged.mass.centred, staged.mass.has_upwind) = (F::splat(0.0), [false; 3]);
        let mut sum = Sum {
            faces: self,
            gas: self.gas,
            block,
            index,
            batch,
            line_stencils,
            normal,
            geometry,
            eddies: eddies.as_ref(),
            stencil,
            derived: Derived::from_row(stencil.derived),
            jump: Vec3([
                stencil.difference(VELOCITY),
                stencil.difference(VELOCITY + 1),
                stencil.difference(VELOCITY + 2),
            ]),
            high_order: F::load(&high_order),
            flux: [F::splat(0.0); SLOTS],
            mass: &mut staged.mass,
            changes: &mut staged.changes,
            mixture: Compositions {
                slots: 0..0,
                cells: [left, right],
                centre,
                slopes,
                sides: [left_side, right_side],
                fluxes,
            },
        };
        if G::IS_MIXTURE {
            sum.gather_compositions(staged.shifted);
        }
        if IS_SMOOTH {
            sum.add_centred(model.scheme.centred.unwrap_or(0.0), F::splat(1.0));
        } else {
            sum.add_blend(upwinding);
        }
        if self.is_viscous {
            sum.add_viscous();
        }
        staged.flux = sum.times_area(staged.area);
    }
}

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    #[inline(always)]
    fn add_blend(&mut self, upwinding: F) {
        let model = self.faces.model;
        if let Some(beta) = model.scheme.centred.filter(|_| F::any(upwinding.complement().above(0.0))) {
            self.add_centred(beta, self.high_order * upwinding.complement());
        }
        for part in usize::from(model.scheme.biased.is_none())..2 {
            let (flux, weight) = if part == BIASED {
                (model.scheme.biased, upwinding.complement())
            } else {
                (model.scheme.upwind, upwinding)
            };
            if let Some(flux) = flux.filter(|_| F::any(weight.above(0.0))) {
                self.add_upwind(flux, part, self.high_order * weight);
            }
        }
        if self.faces.troubled.is_some() {
            self.add_fallback();
        }
    }

    #[inline(always)]
    fn times_area(&mut self, area: F) -> [F; SLOTS] {
        let end = G::COMPOSITION + self.gas.transported();
        for slot in 0..SCALARS {
            self.flux[slot] = area * self.flux[slot];
        }
        for slot in G::COMPOSITION..SLOTS {
            self.flux[slot] = area * self.mixture.fluxes[slot];
        }
        for slot in SLOTS..end.next_multiple_of(SLOTS) {
            self.mixture.fluxes[slot] = if slot < end { self.mixture.fluxes[slot] * area } else { F::splat(0.0) };
        }
        self.flux
    }
}
