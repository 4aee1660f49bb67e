//! Cells, linearised: how pressure, velocity and whatever diffuses respond to a change ΔU of the conserved variables.
//!
//! All this is kept in single precision. It sets how fast the iterations converge, and not what they converge to.

use crate::flow::{Flow, Model};
use crate::gas::Gas;
use crate::grid::Block;
use crate::parallel::{Shared, singly};
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MASS, MOLES, PRESSURE, set_vector, vector};
use evm_support::memory::zeros;
use evm_support::simd::{Kernel, Lanes, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

pub(super) struct Linearised {
    /// [`Waves`] of the cells and the halo.
    pub waves: Vec<SingleRow>,
    /// Of the cells and the halo: what a unit of mass flux carries, (1, u, h₀, ν̃, φ); and the diffusion coefficient of
    /// each velocity and scalar, over ρ and μ + μ_t.
    pub cargoes: Vec<[SingleRow; 2]>,
    /// Of the cells: ∂p/∂U; and the same for the energy that diffuses, over μ + μ_t.
    pub slopes: Vec<[SingleRow; 2]>,
    /// Whether time is only a means to a steady state.
    is_steady: bool,
}

/// What sets the speeds at which a change leaves a cell.
#[derive(Clone, Copy)]
pub(super) struct Waves<F> {
    pub velocity: Vec3<F>,
    pub sound: F,
    pub shock: F,
    /// μ + μ_t.
    pub viscosity: F,
    /// 1/a² − 1/c² of [`crate::flux::LowMach`].
    pub softening: F,
    /// m³/kg.
    pub volume: F,
}

impl<F: Lanes> Waves<F> {
    #[inline(always)]
    pub fn from_row([sound, u, v, w, shock, viscosity, softening, volume]: [F; WIDTH]) -> Self {
        Self { velocity: Vec3([u, v, w]), sound, shock, viscosity, softening, volume }
    }

    /// The weight of the `other` cell in the speeds at their face. Preconditioned speeds vary so much that both must take
    /// the same, or a uniform change of pressure would seem to move mass.
    #[inline(always)]
    pub fn sharing(&self, other: &Self) -> F {
        F::select((self.softening + other.softening).above(0.0), F::splat(0.5), F::splat(0.0))
    }

    #[inline(always)]
    pub fn sound_towards(&self, other: &Self) -> F {
        self.sound.towards(other.sound, self.sharing(other))
    }
}

/// The rows of [`Linearised`], and the part of the diffusing energy that is conducted heat.
struct Rows<F> {
    waves: [F; WIDTH],
    cargo: [[F; WIDTH]; 2],
    slopes: [[F; WIDTH]; 2],
    conduction: [F; WIDTH],
}

impl<F: Lanes> Rows<F> {
    /// Unlike Eq. 16 of Candler et al. (2017), ∂p/∂U knows that gases differ.
    #[inline(always)]
    fn new<G: Gas>(model: &Model<G>, state: &[F; WIDTH], primitive: &[F; WIDTH], gas: &Derived<F>) -> Self {
        let (zero, volume, velocity) = (F::splat(0.0), state[MASS].inverse(), vector(primitive));
        let (gas_constant, temperature) = (primitive[MOLES] * volume, primitive[PRESSURE] / primitive[MOLES]);
        let (cv, viscosity) = (gas.cp - gas_constant, gas.viscosity + gas.eddy_viscosity + 1e-30);
        let mut carrier = *primitive;
        (carrier[MASS], carrier[ENERGY]) = (F::splat(1.0), (state[ENERGY] + primitive[PRESSURE]) * volume);
        // The changes of ρ c_v T and of ρR with each conserved variable, then the enthalpy of each.
        let [mut heat, mut moles, mut enthalpies, mut diffusivities] = [[zero; WIDTH]; 4];
        set_vector(&mut heat, -velocity);
        set_vector(&mut enthalpies, velocity);
        // A little more than the viscosity, since a normal stress has 4/3 of it.
        set_vector(&mut diffusivities, Vec3([volume * 1.1; 3]));
        heat[ENERGY] = F::splat(1.0);
        if let Some(closure) = model.turbulence.transport() {
            diffusivities[EDDY] = closure.diffusivity(gas, primitive[EDDY]) * volume / viscosity * 1.2;
        }
        for (slot, direction) in (COMPOSITION..).zip(model.gas.directions()).filter(|_| G::IS_MIXTURE) {
            let direction = Vec::from_iter(direction.iter().map(|&value| F::splat(value)));
            enthalpies[slot] = model.gas.enthalpy_flux(temperature, &direction);
            moles[slot] = model.gas.gas_constant(&direction) - model.gas.gas_constant::<F>(&[]);
            heat[slot] = moles[slot] * temperature - enthalpies[slot];
            diffusivities[slot] = model.numbers.diffusivity(gas) * volume / viscosity;
        }
        // Scaling all conserved variables alike keeps T, and scales ρR.
        (heat[MASS], moles[MASS]) = (-dot(&heat, state) * volume, gas_constant - dot(&moles, state) * volume);
        let conductivity = model.numbers.conductivity(gas) / viscosity * volume / cv;
        let [mut pressure, mut conduction, mut energy] = [[zero; WIDTH]; 3];
        for slot in 0..WIDTH {
            pressure[slot] = heat[slot] * (gas_constant / cv) + moles[slot] * temperature;
            conduction[slot] = heat[slot] * conductivity;
            energy[slot] = enthalpies[slot].mul_add(diffusivities[slot], conduction[slot]);
            energy[MASS] -= enthalpies[slot] * diffusivities[slot] * carrier[slot];
        }
        let [u, v, w] = velocity.0;
        let sound = model.scheme.low_mach.sound(gas.sound_speed, velocity);
        let softening = (sound * sound).inverse() - (gas.sound_speed * gas.sound_speed).inverse();
        let waves = [sound, u, v, w, gas.shock, viscosity, softening, volume];
        Self { waves, cargo: [carrier, diffusivities], slopes: [pressure, energy], conduction }
    }
}

#[inline(always)]
pub(super) fn dot<F: Lanes>(a: &[F; WIDTH], b: &[F; WIDTH]) -> F {
    let mut sums = [F::splat(0.0); 2];
    for slot in 0..WIDTH {
        sums[slot % 2] = a[slot].mul_add(b[slot], sums[slot % 2]);
    }
    sums[0] + sums[1]
}

/// The derivative by U of the heat that a cell conducts, over μ + μ_t.
pub(super) fn conduction<G: Gas>(flow: &Flow<G>, cell: usize) -> Row {
    let (model, gas) = (&flow.model, flow.derived_at(cell));
    Row(Rows::new(model, &flow.conserved[cell * model.rows()], &flow.primitive[cell * model.rows()], &gas).conduction)
}

impl Linearised {
    pub fn new<G: Gas>(flow: &Flow<G>, is_steady: bool) -> Self {
        let grid = &flow.model.grid;
        Self {
            waves: zeros(grid.with_halo()),
            cargoes: zeros(grid.with_halo()),
            slopes: zeros(grid.padded()),
            is_steady,
        }
    }

    /// The mass that preconditioning adds to a unit volume of a cell for a unit of pressure, s²/m².
    #[inline(always)]
    pub fn softening(&self, cell: usize) -> f64 {
        if self.is_steady { Waves::from_row(self.waves[cell].widened()).softening } else { 0.0 }
    }

    /// About the present state.
    pub fn update<G: Gas>(&mut self, flow: &Flow<G>) {
        let (mut waves, mut cargoes, mut slopes) = (&mut self.waves[..], &mut self.cargoes[..], &mut self.slopes[..]);
        let blocks = flow.model.grid.blocks.iter().map(|block| Linearise {
            flow,
            block,
            waves: block.take(&mut waves, 1),
            pairs: [block.take(&mut cargoes, 1), block.take(&mut slopes, 1)],
        });
        singly(blocks).for_each(dispatch);
        flow.model.grid.halo.refresh(vec![Shared::new(&mut self.waves, 1), Shared::new(&mut self.cargoes, 1)]);
    }
}

struct Linearise<'a, G> {
    flow: &'a Flow<G>,
    block: &'a Block,
    waves: &'a mut [SingleRow],
    pairs: [&'a mut [[SingleRow; 2]]; 2],
}

impl<G: Gas> Kernel for Linearise<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (flow, rows) = (self.flow, self.flow.model.rows());
        for (own, cell) in self.block.cells.clone().enumerate().step_by(WIDTH) {
            let found = Rows::new(
                &flow.model,
                &F::columns(&flow.conserved[cell * rows..], rows),
                &F::columns(&flow.primitive[cell * rows..], rows),
                &Derived::load(&flow.derived[cell..]),
            );
            self.waves[own..][..WIDTH].copy_from_slice(&by_cell(&found.waves));
            for (index, pair) in [&found.cargo, &found.slopes].into_iter().enumerate() {
                let rows = [by_cell(&pair[0]), by_cell(&pair[1])];
                for lane in 0..WIDTH {
                    self.pairs[index][own + lane] = [rows[0][lane], rows[1][lane]];
                }
            }
        }
    }
}

/// Transposes, into single precision.
#[inline(always)]
pub(super) fn by_cell<F: Wide>(columns: &[F; WIDTH]) -> [SingleRow; WIDTH] {
    let (mut single, mut rows) = ([F::Single::splat(0.0); WIDTH], [SingleRow::default(); WIDTH]);
    for slot in 0..WIDTH {
        single[slot] = columns[slot].narrow();
    }
    Single::set_columns(single, &mut rows);
    rows
}
