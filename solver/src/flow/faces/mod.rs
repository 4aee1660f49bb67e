//! The flux through eight faces between cells.

mod compositions;
mod convection;
mod diffusion;

use super::reconstruction::Around;
use super::{Gradient, Model, copies};
use crate::flux::sensor::roughness;
use crate::flux::viscous::{Across, gradient_of};
use crate::gas::Gas;
use crate::grid::{Block, FaceBatch, RayBatch};
use crate::variables::{COMPOSITION, Derived, Excess, MOLES, PRESSURE, VELOCITY};
use compositions::Compositions;
use diffusion::Eddies;
use evm_support::simd::{Lanes, Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

pub(super) struct Faces<'a, G> {
    pub model: &'a Model<G>,
    pub primitive: &'a [Row],
    pub derived: &'a [SingleRow],
    pub gradients: &'a [Gradient],
    pub excess: &'a [Excess],
    /// Empty unless the closure has more than an eddy viscosity.
    pub subgrid: &'a [SingleRow],
    /// Set if any cell takes the fallback flux.
    pub troubled: Option<&'a [u8]>,
}

/// Eight faces, between the stages of their work.
#[derive(Clone, Copy)]
pub(super) struct Staged<F: Wide> {
    pub around: Around<F>,
    normal: Vec3<F>,
    /// Zero for padding.
    area: F,
    /// The weight of the upwind flux: α of Candler et al. (2017), Eq. 22.
    upwinding: F,
    /// The first row, times the area.
    pub flux: [F; WIDTH],
}

impl<F: Wide> Staged<F> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = F::splat(0.0);
        Self { around: Around::zero(), normal: Vec3::zero(), area: zero, upwinding: zero, flux: [zero; WIDTH] }
    }
}

/// The Ducros sensor of a face is the sum of its cells', up to 1.
#[inline(always)]
fn shock<F: Wide>(around: &Around<F>) -> F::Single {
    (Derived::from_row(around.derived).shock * 2.0).at_most(1.0)
}

/// Eight faces, while their fluxes are added up.
struct Sum<'a, G, F: Wide> {
    faces: &'a Faces<'a, G>,
    gas: &'a G,
    batch: &'a FaceBatch,
    rays: Option<&'a RayBatch>,
    normal: Vec3<F>,
    across: Across<F::Single>,
    /// The first row of variables.
    around: &'a Around<F>,
    /// The mean of the two cells.
    derived: Derived<F::Single>,
    eddies: Option<&'a Eddies<F::Single>>,
    /// The differences in velocity from left to right.
    jump: Vec3<F::Single>,
    /// 0 at the faces of a troubled cell, which take the fallback flux, and 1 at the others.
    usual: F,
    /// The fluxes of all but the composition.
    flux: [F; WIDTH],
    mixture: Compositions<'a, F>,
}

impl<G: Gas> Faces<'_, G> {
    /// Finds the geometry and the upwinding of a block's batch number `index`. `wiggles` are the block's, or empty.
    #[inline(always)]
    pub fn sense<F: Wide>(&self, block: &Block, index: usize, wiggles: &[SingleRow], staged: &mut Staged<F>) {
        let (batch, count, irregular) = (&block.faces[index], block.face_count - WIDTH * index, block.irregular(index));
        let (scheme, around, vector) = (&self.model.scheme, &staged.around, batch.area_vectors::<F>());
        let is_real = F::load(&Row([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])).below(F::splat(count as f64));
        (staged.normal, staged.area) =
            (vector * vector.norm().inverse(), F::select(is_real, vector.norm(), F::splat(0.0)));
        if let Some(weight) = scheme.fixed_upwinding() {
            staged.upwinding = F::splat(weight);
            return;
        }
        let mut weight = shock(around).at_least(scheme.least_dissipation);
        if let Some(wiggles) = wiggles.get(index) {
            weight = weight.max(F::Single::load(wiggles) * scheme.adaptive_dissipation);
        }
        if irregular != 0 {
            let lanes = SingleRow(std::array::from_fn(|lane| f32::from(irregular >> lane & 1)));
            weight = weight.max(F::Single::load(&lanes) * scheme.irregular_dissipation);
        }
        for slot in [MOLES, PRESSURE].into_iter().filter(|_| scheme.has_contact_sensor) {
            let mismatch = around.difference(slot) - gradient_of(&around.gradients, slot).dot(batch.span.load());
            weight = weight.max(roughness(mismatch, (around.cells[0][slot] + around.cells[1][slot]).narrow()));
        }
        staged.upwinding = F::widen(weight);
    }

    /// Sets the first row of the flux times the area. Any other rows are left, by slot, at the start of `lanes`.
    #[inline(always)]
    pub fn fluxes<F: Wide>(&self, block: &Block, index: usize, staged: &mut Staged<F>, lanes: &mut [F]) {
        let is_plain = self.troubled.is_none() && self.subgrid.is_empty() && block.rays.is_empty();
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
        let (batch, rays) = (&block.faces[index], if IS_SMOOTH { None } else { block.rays.get(index) });
        let (model, normal, around, upwinding) = (self.model, staged.normal, &staged.around, staged.upwinding);
        let ([fluxes, left, right, centre, slopes, left_side, right_side], _) = copies(lanes, model.all_rows());
        let mut usual = Row([1.0; WIDTH]);
        if !IS_SMOOTH && let Some(troubled) = self.troubled {
            for lane in 0..WIDTH {
                usual[lane] =
                    f64::from(troubled[batch.cells[0][lane] as usize] | troubled[batch.cells[1][lane] as usize] == 0);
            }
        }
        let (across, eddies) = (Across::new(normal.narrow(), batch.span.load()), &mut None);
        if !IS_SMOOTH && !self.subgrid.is_empty() {
            *eddies = Some(self.eddies(batch, &across, around));
        }
        let mut sum = Sum {
            faces: self,
            gas: &model.gas,
            batch,
            rays,
            normal,
            across,
            eddies: eddies.as_ref(),
            around,
            derived: Derived::from_row(around.derived),
            jump: Vec3([around.difference(VELOCITY), around.difference(VELOCITY + 1), around.difference(VELOCITY + 2)]),
            usual: F::load(&usual),
            flux: [F::splat(0.0); WIDTH],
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
            sum.gather_compositions(self.shifted(block, index));
        }
        if IS_SMOOTH {
            sum.add_centred(model.scheme.centred.unwrap_or(0.0), F::splat(1.0));
        } else {
            sum.add_blend(upwinding);
        }
        if model.is_viscous() {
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
            self.add_centred(beta, self.usual * upwinding.complement());
        }
        for part in usize::from(model.scheme.biased.is_none())..2 {
            let (flux, weight) = if part == 0 {
                (model.scheme.biased, upwinding.complement())
            } else {
                (model.scheme.upwind, upwinding)
            };
            if let Some(flux) = flux.filter(|_| F::any(weight.above(0.0))) {
                self.add_upwind(flux, part == 1, self.usual * weight);
            }
        }
        if self.faces.troubled.is_some() {
            self.add_fallback();
        }
    }

    #[inline(always)]
    fn times_area(&mut self, area: F) -> [F; WIDTH] {
        let end = COMPOSITION + self.gas.transported();
        for slot in 0..WIDTH.min(end) {
            self.flux[slot] = area * if slot < COMPOSITION { self.flux[slot] } else { self.mixture.fluxes[slot] };
        }
        for slot in WIDTH..end.next_multiple_of(WIDTH) {
            self.mixture.fluxes[slot] = if slot < end { self.mixture.fluxes[slot] * area } else { F::splat(0.0) };
        }
        self.flux
    }
}
