//! The response of the fluxes out of a cell through any of its faces together, those of the boundary included.

use super::face_jacobians::{Coupling, SplitJacobian};
use super::linearised::WaveSpeeds;
use crate::domain::grid::{Block, Grid};
use crate::physics::boundary::{Kind, Reflection};
use crate::physics::state::{ENERGY, MASS, MOMENTUM, SLOTS};
use evm_support::simd::{SingleRow, Wide};
use evm_support::vector::Vec3;

/// Pressure is Δp, and momentum is ρΔu.
#[derive(Clone, Copy, Default)]
pub(super) struct FluxJacobian {
    pub advection: f64,
    pub mass_by_pressure: f64,
    mass_by_momentum: Vec3,
    force_by_pressure: Vec3,
    force_by_momentum: [Vec3; 3],
    /// Conductance times viscosity, for everything that diffuses.
    pub diffusion: f64,
    /// The same for only velocity and the scalars that have a value on walls, and for only heat.
    pub wall_friction: f64,
    pub wall_conduction: f64,
}

impl FluxJacobian {
    /// The mass flux is `mass`·(Δp, ρΔu_n) and the force along the normal is `force`·(Δp, ρΔu_n).
    #[inline(always)]
    fn add_waves(&mut self, normal: Vec3, advection: f64, mass: [f64; 2], force: [f64; 2]) {
        self.advection += advection;
        self.mass_by_pressure += mass[0];
        self.mass_by_momentum = normal.mul_add(mass[1], self.mass_by_momentum);
        self.force_by_pressure = normal.mul_add(force[0], self.force_by_pressure);
        for axis in 0..3 {
            self.force_by_momentum[axis] = normal.mul_add(force[1] * normal[axis], self.force_by_momentum[axis]);
        }
    }

    #[inline(always)]
    pub fn add(&mut self, coupling: Coupling) {
        self.add_wide(SplitJacobian::from_row(coupling.row.widened()), coupling.sound_squared.into());
    }

    #[inline(always)]
    fn add_wide(&mut self, coupling: SplitJacobian<f64>, sound_squared: f64) {
        let SplitJacobian { mass_by_pressure, direction, advection, cross, diffusion } = coupling;
        let normal = Vec3::from_slice(&direction);
        self.add_waves(normal, advection, [mass_by_pressure, cross], [cross, mass_by_pressure * sound_squared]);
        self.diffusion += diffusion;
    }

    /// A boundary reflects sound as a rigid end or as an open one, or lets it through.
    fn add_boundary(&mut self, kind: Kind, normal: Vec3, area: f64, conductance: f64, own: &WaveSpeeds<f64>) {
        let (speed, sound) = (own.velocity.dot(normal), own.sound);
        match kind.rules().reflection {
            Reflection::Rigid => {
                // Where gas slips, only the normal stress holds it.
                let stress =
                    f64::from(kind.is_closed() && !kind.is_no_slip()) * conductance * own.viscosity * own.volume;
                self.add_waves(
                    normal,
                    0.0,
                    [0.0; 2],
                    [area, area * (sound + 2.0 * speed.max(0.0)) + 4.0 / 3.0 * stress],
                );
            }
            Reflection::PressureRelease if speed.abs() < sound => {
                let outflow = area * speed.max(0.0);
                self.add_waves(
                    normal,
                    outflow,
                    [(area * sound - outflow) / (sound * sound), area],
                    [outflow / sound, 0.0],
                );
            }
            _ => self.add_wide(SplitJacobian::new(normal, area, 0.0, own, own), sound * sound),
        }
        let holds_temperature = kind.rules().holds_temperature || (kind.rules().keys.has_scalars && speed < 0.0);
        let holds_velocity = holds_temperature || kind.is_no_slip();
        self.wall_friction += conductance * own.viscosity * f64::from(holds_velocity);
        self.wall_conduction += conductance * own.viscosity * f64::from(holds_temperature);
    }

    /// The change of the fluxes for the changes `of` a cell with this `advected` and these `slopes`, one in each lane.
    /// `held` is 1 in the slots that `wall_friction` acts on. It leaves out the heat that walls conduct.
    #[inline(always)]
    pub fn to<F: Wide>(
        &self,
        of: &[F; SLOTS],
        advected: &[SingleRow; 2],
        slopes: &[SingleRow; 2],
        held: &[f64; SLOTS],
    ) -> [F; SLOTS] {
        let (per_unit_mass, diffusivities) = (advected[0].widened(), advected[1].widened());
        let (pressure, energy) = (combine(&slopes[0].widened(), of), combine(&slopes[1].widened(), of));
        let (mut specific, mut fluxes) = (*of, *of);
        for slot in 0..SLOTS {
            specific[slot] = of[MASS].scale_add(-per_unit_mass[slot], of[slot]);
        }
        let momentum = &specific[MOMENTUM..][..3];
        let mass = pressure.scale_add(self.mass_by_pressure, combine(&self.mass_by_momentum.0, momentum));
        for slot in 0..SLOTS {
            let diffusion = self.diffusion + held[slot] * self.wall_friction;
            let convected = mass.scale_add(per_unit_mass[slot], of[slot] * self.advection);
            fluxes[slot] = specific[slot].scale_add(diffusion * diffusivities[slot], convected);
        }
        fluxes[ENERGY] = energy.scale_add(self.diffusion, fluxes[ENERGY]);
        for axis in 0..3 {
            let force =
                pressure.scale_add(self.force_by_pressure[axis], combine(&self.force_by_momentum[axis].0, momentum));
            fluxes[MOMENTUM + axis] += force;
            fluxes[ENERGY] = force.scale_add(per_unit_mass[MOMENTUM + axis], fluxes[ENERGY]);
        }
        fluxes
    }

    /// The change of a species' outflow with its conserved amount in the cell, m³/s.
    #[inline(always)]
    pub fn scalar_outflow(&self, advected: &[SingleRow; 2]) -> f64 {
        self.advection + self.diffusion * f64::from(advected[1].0[SLOTS - 1])
    }

    /// The change of the outflow of mass with the `change` of a cell and of its `pressure`, kg/s.
    #[inline(always)]
    pub fn mass_outflow(&self, advected: &[SingleRow; 2], change: &[f64; SLOTS], pressure: f64) -> f64 {
        let velocity = Vec3::from_slice(&advected[0].widened()[MOMENTUM..]);
        let momentum = velocity.mul_add(-change[MASS], Vec3::from_slice(&change[MOMENTUM..]));
        self.mass_by_pressure * pressure + self.mass_by_momentum.dot(momentum) + self.advection * change[MASS]
    }
}

/// The responses of a block's boundary faces, summed for each cell that has any.
#[derive(Clone)]
pub(super) struct BoundaryJacobians(Vec<(usize, FluxJacobian)>);

impl BoundaryJacobians {
    /// `kinds` are those of the patches.
    pub fn of(grid: &Grid, block: &Block, kinds: &[Kind], waves: &[SingleRow]) -> Self {
        let batches = grid.boundary[block.boundary.clone()].iter();
        let mut faces =
            Vec::from_iter(batches.flat_map(|batch| batch.real().map(move |lane| (batch.cells[lane], batch, lane))));
        faces.sort_by_key(|face| std::cmp::Reverse(face.0));
        let cells = faces.chunk_by(|a, b| a.0 == b.0).map(|faces| {
            let (cell, mut total) = (faces[0].0 as usize, FluxJacobian::default());
            for &(_, batch, lane) in faces {
                let (normal, area, own) =
                    (batch.normal.get(lane), batch.area[lane], WaveSpeeds::from_row(waves[cell].widened()));
                total.add_boundary(
                    kinds[batch.patch],
                    normal,
                    area,
                    area / normal.dot(batch.span.get(lane)).abs(),
                    &own,
                );
            }
            (cell, total)
        });
        Self(cells.collect())
    }

    /// That of a cell. The cells must come in order.
    #[inline(always)]
    pub fn take(&mut self, cell: usize) -> FluxJacobian {
        self.0.pop_if(|last| last.0 == cell).map_or(FluxJacobian::default(), |last| last.1)
    }
}

/// Σ weight × row.
#[inline(always)]
pub(super) fn combine<F: Wide, const N: usize>(weights: &[f64; N], rows: &[F]) -> F {
    let mut sums = [F::splat(0.0); 2];
    for i in 0..N {
        sums[i % 2] = rows[i].scale_add(weights[i], sums[i % 2]);
    }
    sums[0] + sums[1]
}
