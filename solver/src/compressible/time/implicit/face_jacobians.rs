//! How the flux through each face of a block responds to a change of the cells beside it, without a matrix.
//!
//! The convective part is the Steger-Warming Jacobian A⁺ of the cell's own state, which is λI plus two rank-one terms
//! (Candler et al. 2017, Eq. 10). The viscous part keeps only derivatives along the normal of each face. Finding these
//! numbers again for each sweep takes less time than reading them from memory.

use super::linearised::WaveSpeeds;
use crate::domain::grid::Block;
use crate::physics::flux::wave_speeds;
use evm_support::simd::{Lanes, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// The flux out of a cell through one face, for its changes Δp and ρΔu_n. All but the direction include the area.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct SplitJacobian<F = f32> {
    pub mass_by_pressure: F,
    /// The normal, and the cell's velocity along it: what a force along the normal does to momentum and energy.
    pub direction: [F; 4],
    pub advection: F,
    /// The mass flux for a unit of ρΔu_n, and the force for a unit of Δp.
    pub cross: F,
    /// Conductance times viscosity, for everything that diffuses.
    pub diffusion: F,
}

impl<F: Lanes> SplitJacobian<F> {
    /// The force for a unit of ρΔu_n is `mass_by_pressure` times the square of the speed of sound.
    #[inline(always)]
    pub fn new(normal: Vec3<F>, area: F, conductance: F, own: &WaveSpeeds<F>, other: &WaveSpeeds<F>) -> Self {
        let (own_speed, sound) = (own.velocity.dot(normal), own.sound_towards(other));
        let (speed, inverse) = (own_speed.towards(other.velocity.dot(normal), own.sharing(other)), sound.inverse());
        let [slow, convective, fast] = wave_speeds(speed, sound, inverse, (own.shock + other.shock).at_most(1.0));
        // Where the cells' speeds differ, their own Jacobians leave some waves undamped, and the sweeps could diverge.
        let more = (own_speed - other.velocity.dot(normal)).abs() * 0.5;
        let [slow, convective, fast] = [slow + more, convective + more, fast + more];
        Self {
            mass_by_pressure: area * ((fast + slow) * 0.25 - convective * 0.5) * inverse * inverse,
            direction: [normal[0], normal[1], normal[2], own_speed],
            advection: area * (speed + convective) * 0.5,
            cross: area * ((fast - slow) * inverse).scale_add(0.25, F::splat(0.5)),
            diffusion: conductance * (own.viscosity + other.viscosity) * 0.5,
        }
    }
}

impl<F: Copy> SplitJacobian<F> {
    /// The direction stands in the slots of momentum and energy.
    #[inline(always)]
    pub fn to_row(self) -> [F; WIDTH] {
        let [x, y, z, speed] = self.direction;
        [self.mass_by_pressure, x, y, z, speed, self.advection, self.cross, self.diffusion]
    }

    #[inline(always)]
    pub fn from_row([mass_by_pressure, x, y, z, speed, advection, cross, diffusion]: [F; WIDTH]) -> Self {
        Self { mass_by_pressure, direction: [x, y, z, speed], advection, cross, diffusion }
    }
}

/// A face, seen from one of its cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    /// The [`SplitJacobian`] of the flux from the cell beyond.
    pub inwards: [f32; WIDTH],
    /// The square of the speed of sound there.
    pub sound_squared: f32,
    pub other: u32,
}

/// The links of one block. Its cells count from its first.
#[derive(Default)]
pub(super) struct FaceJacobians {
    cells: usize,
    /// For each cell the one to the previous cell of its line; for each the one to the next; and then those across.
    pub links: Vec<Link>,
    /// For each link, the [`SplitJacobian`] and stiffness of the flux to the cell beyond, if that was asked for.
    pub outwards: Vec<([f32; WIDTH], f32)>,
    /// For each link, the change of the mass flux from the cell beyond in the last sweep, if that was asked for; kg/s.
    pub mass_fluxes: Vec<f32>,
    /// Where each cell's links across end.
    ends: Vec<u32>,
}

impl FaceJacobians {
    #[inline(always)]
    pub fn find<F: Wide>(&mut self, block: &Block, waves: &[SingleRow], has_outwards: bool) {
        let (first, cells, starts) = (block.cells.start, block.cells.len(), &block.stencil.starts);
        // The links of cells outside the block go to a last place.
        let spare = 2 * cells + starts[cells] as usize;
        self.links.resize(self.links.len().max(spare + 1), Link::default());
        self.outwards.resize(self.outwards.len().max(if has_outwards { spare + 1 } else { 0 }), Default::default());
        self.ends.clear();
        self.ends.extend(starts[..=cells].iter().map(|start| 2 * cells as u32 + start));
        self.cells = cells;
        for (index, batch) in block.faces.iter().enumerate() {
            block.faces.get(index + 6).inspect(|ahead| block.shapes.prefetch(ahead));
            let left = WaveSpeeds::from_row(F::Single::gather(waves, &batch.cells[0], 1, 0));
            let right = WaveSpeeds::from_row(F::Single::gather(waves, &batch.cells[1], 1, 0));
            let surfaces = block.shapes.surfaces(batch);
            let (normal, area) = (surfaces.normal.load::<F>().narrow(), F::load(&surfaces.area).narrow());
            let conductance = area / normal.dot(block.shapes.spans(batch).load()).abs();
            let rows = [
                Single::transpose(SplitJacobian::new(normal, area, conductance, &left, &right).to_row()),
                Single::transpose(SplitJacobian::new(-normal, area, conductance, &right, &left).to_row()),
            ];
            let sounds = [left.sound_towards(&right), right.sound_towards(&left)];
            let sound_squared = [(sounds[0] * sounds[0]).store(), (sounds[1] * sounds[1]).store()];
            for lane in batch.lanes() {
                for side in 0..2 {
                    let (cell, other) = (batch.cells[side][lane], batch.cells[1 - side][lane]);
                    let (own, is_joint) =
                        ((cell as usize).wrapping_sub(first).min(cells), batch.joints >> lane & 1 == 1);
                    let along = own + cells * usize::from(other > cell);
                    let place = std::hint::select_unpredictable(is_joint, along, self.ends[own] as usize);
                    self.ends[own] += u32::from(!is_joint & (own < cells));
                    let inwards = rows[1 - side][lane].store().0;
                    self.links[place] = Link { inwards, sound_squared: sound_squared[1 - side].0[lane], other };
                    if has_outwards {
                        self.outwards[place] = (rows[side][lane].store().0, sound_squared[side].0[lane]);
                    }
                }
            }
        }
    }

    /// The number of a cell's link to the previous cell of its line.
    #[inline(always)]
    pub fn previous(&self, cell: usize) -> usize {
        cell
    }

    #[inline(always)]
    pub fn next(&self, cell: usize) -> usize {
        self.cells + cell
    }

    /// The numbers of a cell's links to other lines.
    #[inline(always)]
    pub fn across(&self, block: &Block, cell: usize) -> std::ops::Range<usize> {
        2 * self.cells + block.stencil.starts[cell] as usize..self.ends[cell] as usize
    }

    /// The numbers of all links of a cell on this line.
    #[inline(always)]
    pub fn all(
        &self,
        block: &Block,
        line: &std::ops::Range<usize>,
        cell: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let along =
            [(cell > line.start).then_some(self.previous(cell)), (cell + 1 < line.end).then_some(self.next(cell))];
        along.into_iter().flatten().chain(self.across(block, cell))
    }
}
