//! The fluxes through the faces between cells, eight at a time.

mod centred;
mod compositions;
mod convection;
mod diffusion;
mod interfaces;
mod passage;
mod reconstruction;
mod scalars;
mod stencil;
mod sum;

pub(super) use passage::Passage;
pub(super) use stencil::Faces;

use crate::compressible::storage::{Doubles, Window};
use crate::physics::flux::ScalarLimiter;
use crate::physics::flux::sensor::{Sensed, Upwinding};
use crate::physics::flux::viscous::FaceGeometry;
use crate::physics::gas::{Gas, composition_variables};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, SLOTS};
use evm_support::simd::{Lanes, Row, Single, Twice, WIDTH, Wide};
use evm_support::vector::Vec3;
use scalars::Carrier;
use stencil::Stencil;
use sum::{Compositions, FEW, MassFluxes, Sum};

impl Faces<'_> {
    /// Adds the fluxes through all of them to the sums of the `passage`. `lanes` are for scratch.
    #[inline(always)]
    pub fn add_fluxes<G: Gas, F: Wide>(&self, gas: &G, passage: &mut Passage<F>, lanes: &mut [F]) {
        let scheme = &self.model.scheme;
        let is_plain = self.marks.is_none()
            && self.fields.subgrid.is_empty()
            && self.block.line_stencils.is_empty()
            && self.line_places.is_empty()
            && !scheme.has_interface_ghosts
            && scheme.biased.is_none()
            && (scheme.scalar_limiter == ScalarLimiter::LinearScaling || !G::IS_MIXTURE);
        for (index, batch) in self.block.faces.iter().enumerate() {
            let places = passage.open(index, batch);
            let Window { columns, properties, sums } = &mut *passage.window;
            assert!(columns.len() >= SLOTS && sums.len() >= SLOTS);
            let stencil = Stencil { faces: self, index, batch, columns, properties, places };
            if !is_plain {
                add_any(gas, stencil, sums, lanes);
            } else if G::IS_MIXTURE && F::any(stencil.is_mixed::<G, F>() & F::mask(batch.real)) {
                add::<G, F, true, true>(gas, stencil, sums, lanes);
            } else {
                add::<G, F, true, false>(gas, stencil, sums, lanes);
            }
            passage.close(index, batch);
        }
    }
}

#[inline(never)]
fn add_any<G: Gas, F: Wide>(gas: &G, stencil: Stencil, sums: &mut [Doubles], lanes: &mut [F]) {
    F::with_features(
        #[inline(always)]
        || add::<G, F, false, true>(gas, stencil, sums, lanes),
    );
}

/// Of one batch. Most schemes and faces get code without what they do not need: `IS_PLAIN` leaves out the fallback, line
/// stencils, biased fluxes and subgrid tensors, and without `IS_MIXED` all cells hold pure oxidizer.
#[inline(always)]
fn add<G: Gas, F: Wide, const IS_PLAIN: bool, const IS_MIXED: bool>(
    gas: &G,
    stencil: Stencil,
    sums: &mut [Doubles],
    lanes: &mut [F],
) {
    let (Faces { model, block, marks, fields, is_viscous, .. }, batch, zero) =
        (stencil.faces, stencil.batch, F::splat(0.0));
    let (surfaces, is_real) = (block.shapes.surfaces(batch), F::mask(batch.real));
    let (area, normal) = (F::load(&surfaces.area), surfaces.normal.load::<F>());
    let geometry = FaceGeometry::new(normal.narrow(), stencil.span());
    let mut high_order = Row([1.0; WIDTH]);
    if !IS_PLAIN && let Some(marks) = marks {
        for lane in 0..WIDTH {
            high_order[lane] =
                f64::from(marks[batch.cells[0][lane] as usize] | marks[batch.cells[1][lane] as usize] == 0);
        }
    }
    let (count, transported) = if IS_MIXED { (composition_variables(gas), gas.transported()) } else { (0, 0) };
    let ((sides, lanes), mut few) = (lanes.split_at_mut(2 * (G::COMPOSITION + transported)), [zero; 9 * FEW]);
    let (left, rest) = if G::HAS_EXCESS { &mut few[..] } else { lanes }.split_at_mut(count);
    let (right, rest) = rest.split_at_mut(count);
    let (one, rest) = rest.split_at_mut(count);
    let (other, rest) = rest.split_at_mut(count);
    let (both, rest) = rest.split_at_mut(4 * count);
    let (cells, faces) = Twice::view(both).split_at_mut(count);
    let mut sum = Sum {
        gas,
        stencil,
        line_stencils: if IS_PLAIN { None } else { stencil.line_stencils() },
        normal,
        geometry,
        eddies: None,
        high_order: F::load(&high_order),
        flux: [zero; SLOTS],
        viscous: (Vec3::zero(), Lanes::splat(0.0)),
        surplus: None,
        mass: MassFluxes { centred: zero, beta: Lanes::splat(0.0), contact: Lanes::splat(0.0), upwind: [None; 3] },
        mixture: Compositions {
            cells: [left, right],
            work: [one, other],
            both: [cells, faces],
            fluxes: &mut rest[..transported],
        },
        sides: Twice::view(sides),
    };
    if !IS_PLAIN && !fields.subgrid.is_empty() {
        sum.eddies = Some(sum.find_eddies());
    }
    sum.load_compositions();
    sum.add_convection::<IS_PLAIN>(upwinding::<F>(&stencil, geometry.inverse_distance), is_real);
    if *is_viscous {
        sum.add_viscous();
    }
    if !IS_PLAIN && let (Some(interfaces), Some(surplus)) = (stencil.interfaces(), &sum.surplus) {
        sum.add_surplus(interfaces, surplus, area, sums);
    }
    let Sum { mut flux, mass, eddies, mixture: Compositions { fluxes, .. }, .. } = sum;
    // Lanes without a face add zero. To leave their sums alone would compile to masked stores, which are slow with AVX2.
    for slot in 0..SCALARS {
        flux[slot] = F::select(is_real, flux[slot] * area, zero);
    }
    for flux in fluxes.iter_mut() {
        *flux = F::select(is_real, *flux * area, zero);
    }
    // All the left cells come first, since a store that overlaps a later load would hold it up.
    for (place, sign) in [(stencil.places[0], -1.0), (stencil.places[1], 1.0)] {
        for slot in 0..SCALARS {
            sums[slot].add(place, flux[slot] * sign);
        }
        for (sums, &flux) in sums[G::COMPOSITION..][..transported].iter_mut().zip(&*fluxes) {
            sums.add(place, flux * sign);
        }
    }
    if !model.layout.auxiliary().is_empty() {
        let vortices = if let Some(eddies) = eddies { eddies.vortices } else { None };
        Carrier { stencil, area, geometry, mass, vortices }.add_fluxes(sums);
    }
}

#[inline(always)]
fn upwinding<F: Wide>(stencil: &Stencil, inverse_distance: F::Single) -> Upwinding<F::Single> {
    let (Faces { model, wiggles, .. }, mut least) = (stencil.faces, F::Single::splat(0.0));
    if let Some(wiggles) = wiggles.get(stencil.index) {
        least = F::Single::load(wiggles) * model.scheme.adaptive_dissipation;
    }
    if let irregular @ 1.. = stencil.batch.irregular {
        let irregular = irregular & !stencil.interfaces().map_or(0, |interfaces| interfaces.lanes);
        least = least
            .max(F::select(F::mask(irregular), F::splat(model.scheme.irregular_dissipation), F::splat(0.0)).narrow());
    }
    let (left, right) = (stencil.gas::<F::Single>(0), stencil.gas::<F::Single>(1));
    let sensed = Sensed {
        shocks: [left.shock, right.shock],
        moles: stencil.profile::<F>(MOLES),
        pressure: stencil.profile::<F>(PRESSURE),
        acoustic_rate: (left.sound_speed + right.sound_speed) * inverse_distance,
    };
    model.scheme.upwinding(
        &sensed,
        least,
        #[inline(always)]
        || stencil.velocity_gradient_sum(),
    )
}
