//! The arrays that a run changes.

use super::model::{BoxLines, Model};
use super::storage::{Layout, PAIR, Slot, Sources, Variables};
use crate::domain::grid::Grid;
use crate::domain::parallel::{self, Shared};
use crate::physics::axisymmetry::turning;
use crate::physics::boundary::Kind;
use crate::physics::gas::{EXCESS, Excess};
use crate::physics::state::{Derived, MOLES, PRESSURE, SLOTS, VELOCITY, vector};
use crate::physics::turbulence::virtual_wall::VirtualWall;
use crate::physics::turbulence::{Memory, WallModel};
use evm_support::memory::zeros;
use evm_support::simd::{Row, Single, SingleRow, WIDTH};
use evm_support::vector::Vec3;

/// The derivatives of a row of primitive variables along x, y and z.
pub(crate) type Gradient = [SingleRow; 3];

#[inline(always)]
pub(crate) fn load_gradient<N: Single>([x, y, z]: &Gradient) -> Vec3<N> {
    Vec3([N::load(x), N::load(y), N::load(z)])
}

/// The gradient of the first (0) or the second (1) scalar of a narrow row.
#[inline(always)]
pub(crate) fn half_of<N: Copy>(gradients: &[N; SLOTS], half: usize) -> Vec3<N> {
    Vec3([gradients[half], gradients[PAIR + half], gradients[2 * PAIR + half]])
}

pub(crate) struct Fields {
    /// Of the cells.
    pub conserved: Variables,
    /// dU/dt.
    pub residual: Variables,
    /// Of the cells, the halo and the ghosts.
    pub primitive: Variables,
    /// Of the same.
    pub derived: Vec<SingleRow>,
    /// Of the same, or empty for a gas without one.
    pub excess: Vec<Excess>,
    /// For each composition variable of a cell, the derivatives by it of the excess's gas constant and energy. Only
    /// implicit steps with a table of two variables have them.
    pub excess_slopes: Vec<SingleRow>,
    /// Of the cells and the halo. Between two residuals, a time scheme may use their memory.
    pub gradients: Vec<Gradient>,
    /// The same for each narrow row: both scalars' derivatives along x, then along y and z.
    pub narrow_gradients: Vec<SingleRow>,
    /// A [`crate::physics::turbulence::Subgrid`] for the cells and the halo, if the closure has one.
    pub subgrid: Vec<SingleRow>,
    /// Its [`crate::physics::turbulence::Terms::blending`] in the same, if it has one.
    pub blending: Vec<f32>,
    /// For a partially stirred reactor, the [`crate::physics::gas::stirring::mixing_time`] of each cell; or empty.
    pub mixing_times: Vec<f32>,
    pub sources: Sources,
    pub adaptive: Adaptive,
    /// The flux times the area, out through each boundary face.
    pub outflows: Variables,
    /// The same forwards through each face of [`Model::lines`]. The filter uses their memory.
    pub line_fluxes: Vec<Row>,
    /// For each batch of cells, the inverse of their steps at CFL 1.
    pub rates: Vec<SingleRow>,
}

/// What closures and schemes learn from the flow once in each step. Each list is empty unless a method needs it.
pub(crate) struct Adaptive {
    /// The length of a step that has not had its first residual, s.
    pub due: Option<f64>,
    /// For each cell, its [`crate::physics::turbulence::Cell::remembered`].
    pub cells: Vec<SingleRow>,
    /// For each batch of faces, the sensor of their wiggles.
    pub faces: Vec<SingleRow>,
    /// For each ghost.
    pub walls: Vec<VirtualWall>,
    /// For each batch of ghosts, its [`crate::physics::boundary::Face::mean_speed`].
    pub mean_speeds: Vec<Row>,
    /// What the test filter acts on, and its result.
    pub filtered: [Vec<Row>; 2],
}

impl Fields {
    pub fn new(Model { grid, lines, layout, turbulence, scheme, boundaries, .. }: &Model) -> Self {
        let (cells, with_halo, ghosts) = (grid.padded(), grid.with_halo(), grid.ghosts());
        let batches = grid.blocks.iter().map(|block| block.faces.len()).sum();
        Self {
            conserved: Variables::new(layout, cells),
            residual: Variables::new(layout, cells),
            primitive: Variables::new(layout, with_halo + ghosts),
            derived: zeros(with_halo + ghosts),
            excess_slopes: Vec::new(),
            excess: zeros(if layout.has_excess { with_halo + ghosts } else { 0 }),
            gradients: zeros(with_halo * layout.rows),
            narrow_gradients: zeros(with_halo * layout.pairs()),
            subgrid: zeros(if turbulence.has_subgrid() { with_halo } else { 0 }),
            blending: zeros(if turbulence.needs.blending { with_halo } else { 0 }),
            mixing_times: zeros(if turbulence.mixing_constant.is_some() { cells } else { 0 }),
            sources: Sources::new(layout, grid),
            adaptive: Adaptive {
                due: None,
                cells: zeros(if matches!(turbulence.needs.memory, Memory::None) { 0 } else { cells }),
                faces: zeros(if scheme.adaptive_dissipation > 0.0 { batches } else { 0 }),
                walls: zeros(if turbulence.wall_model == WallModel::VirtualWall { ghosts } else { 0 }),
                mean_speeds: zeros(if boundaries.has(Kind::NonReflectingOutflow) { ghosts / WIDTH } else { 0 }),
                filtered: Default::default(),
            },
            outflows: Variables::new(layout, ghosts),
            line_fluxes: zeros(lines.as_ref().map_or(0, BoxLines::rows)),
            rates: zeros(cells / WIDTH),
        }
    }

    /// Of a cell or a ghost. The temperature has its full precision.
    #[inline(always)]
    pub fn derived_at(&self, cell: usize) -> Derived<f64> {
        let primitive = self.primitive.first_row(cell);
        Derived {
            temperature: primitive[PRESSURE] / primitive[MOLES],
            ..Derived::from_row(self.derived[cell].widened())
        }
    }

    /// The composition variables of a cell, with any excess.
    pub fn composition_at(&self, layout: &Layout, cell: usize) -> Vec<f64> {
        let transported = &Row::flatten(&self.primitive.wide[cell * layout.rows..])[layout.composition.clone()];
        let excess = self.excess.get(cell).into_iter().flat_map(|excess| &excess[..EXCESS]);
        transported.iter().copied().chain(excess.map(|&part| f64::from(part))).collect()
    }

    /// What kinetics needs of the cells.
    pub fn reacting(&self) -> (&[Row], &[SingleRow], &[f32]) {
        (&self.conserved.wide, &self.derived, &self.mixing_times)
    }

    /// Of a slot of the first row, as of the last residual, unless a time scheme has used the memory since.
    pub fn gradient_at(&self, cell: usize, slot: usize) -> Vec3 {
        Vec3(self.gradients[cell * self.primitive.rows].map(|along| f64::from(along.0[slot])))
    }

    /// The same for each component of the velocity.
    pub fn velocity_gradient_at(&self, cell: usize) -> [Vec3; 3] {
        [0, 1, 2].map(|axis| self.gradient_at(cell, VELOCITY + axis))
    }

    /// Of a primitive variable, found afresh.
    pub fn fresh_gradient(&self, grid: &Grid, cell: usize, slot: Slot) -> Vec3 {
        grid.gradient(cell, |other| self.primitive.at(other, slot))
    }

    /// The same for a component of the velocity, with what a ring adds along z.
    pub fn fresh_velocity_gradient(&self, grid: &Grid, cell: usize, axis: usize) -> Vec3 {
        let mut gradient = self.fresh_gradient(grid, cell, Slot::Wide(VELOCITY + axis));
        if let Some(radius) = grid.radius(cell) {
            gradient.0[2] = turning(vector(self.primitive.first_row(cell)), 1.0 / radius)[axis];
        }
        gradient
    }

    /// The inverse of a cell's step at CFL 1, 1/s.
    #[inline(always)]
    pub fn rate_at(&self, cell: usize) -> f64 {
        f64::from(self.rates[cell / WIDTH].0[cell % WIDTH])
    }

    /// Brings the primitive and derived variables of the halo up to date.
    pub fn refresh_halo(&mut self, grid: &Grid) {
        let mut arrays = self.primitive.shared();
        arrays.push(Shared::new(&mut self.derived, 1));
        grid.halo.refresh(arrays);
    }

    /// What faces need of the halo, beside its primitive variables.
    pub fn shared_gradients(&mut self) -> Vec<Shared<'_>> {
        let (rows, pairs) = (self.primitive.rows, self.primitive.width / PAIR);
        let mut arrays = vec![Shared::new(&mut self.gradients, rows), Shared::new(&mut self.derived, 1)];
        arrays.push(Shared::new(&mut self.narrow_gradients, pairs));
        arrays.extend((!self.excess.is_empty()).then(|| Shared::new(&mut self.excess, 1)));
        arrays.extend((!self.subgrid.is_empty()).then(|| Shared::new(&mut self.subgrid, 1)));
        arrays.extend((!self.blending.is_empty()).then(|| Shared::new(&mut self.blending, 1)));
        arrays
    }

    /// What leaves through each batch of boundary faces in unit time, as of the last residual: all but species.
    pub fn batch_outflows(&self, Model { grid, layout, .. }: &Model) -> Variables {
        let mut sums = Variables::with_rows(layout, 1, grid.boundary.len());
        let (width, outflows) = (sums.width, &self.outflows);
        for (index, batch) in grid.boundary.iter().enumerate() {
            for ghost in batch.real().map(|lane| WIDTH * index + lane) {
                sums.wide[index].iter_mut().zip(outflows.first_row(ghost).0).for_each(|(sum, flux)| *sum += flux);
                let narrow = sums.narrow_mut()[index * width..][..width].iter_mut();
                narrow.zip(&outflows.narrow()[ghost * width..]).for_each(|(sum, flux)| *sum += flux);
            }
        }
        sums
    }

    /// The same through each patch of the whole mesh.
    pub fn patch_outflows(&self, model: &Model) -> Variables {
        patch_sums(model, &self.batch_outflows(model))
    }
}

/// The sums over each patch of the whole mesh, from those over each batch of boundary faces.
pub(crate) fn patch_sums(Model { grid, layout, .. }: &Model, batches: &Variables) -> Variables {
    let (mut patches, each) = (Variables::with_rows(layout, 1, grid.patches.len()), WIDTH + batches.width);
    let terms =
        grid.boundary.iter().enumerate().flat_map(|(index, batch)| (each * batch.patch..).zip(batches.of(index)));
    for (patch, sums) in parallel::sums(each * grid.patches.len(), terms).chunks(each).enumerate() {
        patches.of_mut(patch).zip(sums).for_each(|(value, sum)| *value = *sum);
    }
    patches
}
