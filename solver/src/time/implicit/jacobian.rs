//! How the fluxes out of a cell respond to a change of its conserved variables, without a matrix.
//!
//! The convective part is the Steger-Warming Jacobian A⁺ of the cell's own state, which is λI plus two rank-one terms
//! (Candler et al. 2017, Eq. 10). The viscous part keeps only derivatives along the normal of each face.

use super::lines::Link;
use crate::boundary::Kind;
use crate::flow::Flow;
use crate::flux::wave_speeds;
use crate::gas::Gas;
use crate::turbulence::SpalartAllmaras;
use crate::variables::{COMPOSITION, EDDY, ENERGY, MASS, MOMENTUM, PRESSURE, set_vector, vector};
use evm_support::simd::{Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// One cell, linearised.
#[derive(Clone, Default)]
pub(super) struct Linearised {
    /// What a unit of mass flux carries: (1, u, h₀, ν̃, φ).
    carrier: Row,
    /// ∂p/∂U. Unlike their Eq. 16, it knows that gases differ.
    pub pressure: Row,
    /// ∂T/∂U.
    pub temperature: Row,
    /// Each scalar's and velocity's diffusion coefficient, over ρ and `viscosity`.
    diffusivities: Row,
    /// The energy that a unit of each diffusive flux carries.
    enthalpies: Row,
    /// Over `viscosity`.
    conductivity: f64,
    pub waves: Waves,
}

/// What sets the speeds at which a change leaves a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Waves {
    velocity: [f32; 3],
    sound: f32,
    shock: f32,
    /// μ + μ_t.
    viscosity: f32,
}

/// A change of one cell, in the terms that its fluxes are linear in.
#[derive(Clone, Copy)]
pub(super) struct Change<F> {
    conserved: F,
    carrier: F,
    /// The change of what diffusion moves, per unit viscosity.
    diffusing: F,
    /// The part of that due to heat conduction.
    conduction: f64,
    pressure: f64,
    /// ρ Δu.
    momentum: Vec3,
}

/// A [`Change`] as neighbours read it.
#[derive(Clone, Copy, Default)]
pub(super) struct Message {
    rows: [SingleRow; 3],
    scalars: [f32; 4],
    pub waves: Waves,
}

/// The response of the fluxes through one face, or the sum over several.
#[derive(Clone, Copy, Default)]
pub(super) struct Response {
    advection: f64,
    mass_by_pressure: f64,
    mass_by_momentum: Vec3,
    force_by_pressure: Vec3,
    force_by_momentum: [Vec3; 3],
    /// Conductance times viscosity, for everything that diffuses.
    diffusion: f64,
    /// The same for only velocity and ν̃, and for only heat.
    wall_friction: f64,
    wall_conduction: f64,
}

#[inline(always)]
fn dot<F: Wide>(a: &Row, b: F) -> f64 {
    let p = (F::load(a) * b).store();
    ((p[0] + p[4]) + (p[1] + p[5])) + ((p[2] + p[6]) + (p[3] + p[7]))
}

impl Linearised {
    pub fn new<G: Gas>(flow: &Flow<G>, cell: usize) -> Self {
        let (model, gas) = (&flow.model, flow.derived_at(cell));
        let (state, primitive) = (&flow.conserved[cell * model.conserved_rows()], &flow.primitive[cell * model.rows()]);
        let (density, velocity, pressure) = (state[MASS], vector(primitive), primitive[PRESSURE]);
        let gas_constant = pressure / (density * gas.temperature);
        let (cv, viscosity) = (gas.cp - gas_constant, gas.viscosity + gas.eddy_viscosity + 1e-30);
        let mut carrier = *primitive;
        (carrier[MASS], carrier[ENERGY]) = (1.0, (state[ENERGY] + pressure) / density);
        // The changes of ρ c_v T and of ρR with each conserved variable, then the enthalpy of each.
        let [mut heat, mut moles, mut enthalpies, mut diffusivities] = [Row::ZERO; 4];
        set_vector(&mut heat, -velocity);
        set_vector(&mut enthalpies, velocity);
        // A little more than the viscosity, since a normal stress has 4/3 of it.
        set_vector(&mut diffusivities, Vec3([1.1 / density; 3]));
        heat[ENERGY] = 1.0;
        diffusivities[EDDY] = 1.2 * SpalartAllmaras::diffusivity(&gas, primitive[EDDY]) / (density * viscosity);
        for (slot, direction) in (COMPOSITION..).zip(model.gas.directions()).filter(|_| G::IS_MIXTURE) {
            enthalpies[slot] = model.gas.enthalpy_flux(gas.temperature, direction);
            moles[slot] = model.gas.gas_constant(direction) - model.gas.gas_constant::<f64>(&[]);
            heat[slot] = moles[slot] * gas.temperature - enthalpies[slot];
            diffusivities[slot] = model.numbers.diffusivity(&gas) / (density * viscosity);
        }
        // Scaling all conserved variables alike keeps T, and scales ρR.
        let along_state = |row: &Row| row.iter().zip(state.0).map(|(a, b)| a * b).sum::<f64>() / density;
        (heat[MASS], moles[MASS]) = (-along_state(&heat), gas_constant - along_state(&moles));
        Self {
            carrier,
            pressure: Row(std::array::from_fn(|slot| heat[slot] * gas_constant / cv + moles[slot] * gas.temperature)),
            temperature: Row(heat.map(|heat| heat / (density * cv))),
            diffusivities,
            enthalpies,
            conductivity: model.numbers.conductivity(&gas) / viscosity,
            waves: Waves {
                velocity: velocity.0.map(|part| part as f32),
                sound: gas.sound_speed as f32,
                shock: gas.shock as f32,
                viscosity: viscosity as f32,
            },
        }
    }

    #[inline(always)]
    pub fn change<F: Wide>(&self, conserved: F) -> Change<F> {
        let carrier = F::load(&self.carrier);
        let specific = carrier.scale_add(-conserved.store()[MASS], conserved);
        let (diffusing, conduction) =
            (specific * F::load(&self.diffusivities), self.conductivity * dot(&self.temperature, conserved));
        let diffusing = unit::<F>(ENERGY).scale_add(conduction + dot(&self.enthalpies, diffusing), diffusing);
        Change {
            conserved,
            carrier,
            diffusing,
            conduction,
            pressure: dot(&self.pressure, conserved),
            momentum: vector(&specific.store()),
        }
    }
}

/// 1 in one slot.
#[inline(always)]
pub(super) fn unit<F: Wide>(slot: usize) -> F {
    const UNITS: [Row; WIDTH] = {
        let (mut units, mut slot) = ([Row::ZERO; WIDTH], 0);
        while slot < WIDTH {
            units[slot].0[slot] = 1.0;
            slot += 1;
        }
        units
    };
    F::load(&UNITS[slot])
}

impl Message {
    /// That of no change.
    pub fn silent(waves: Waves) -> Self {
        Self { waves, ..Self::default() }
    }

    #[inline(always)]
    pub fn new<F: Wide>(change: &Change<F>, waves: Waves) -> Self {
        let (rows, [x, y, z]) = (
            [change.conserved.narrow().store(), change.carrier.narrow().store(), change.diffusing.narrow().store()],
            change.momentum.0,
        );
        Self { rows, scalars: [x as f32, y as f32, z as f32, change.pressure as f32], waves }
    }

    /// In terms of the pressure of the sound waves that the difference would make, Pa².
    #[inline(always)]
    pub fn squared_distance(&self, other: &Self) -> f64 {
        let gap = |i: usize| f64::from(self.scalars[i] - other.scalars[i]);
        Vec3([gap(0), gap(1), gap(2)]).norm_squared() * f64::from(self.waves.sound).powi(2) + gap(3) * gap(3)
    }

    #[inline(always)]
    pub fn change<F: Wide>(&self) -> Change<F> {
        let ([conserved, carrier, diffusing], [x, y, z, pressure]) = (&self.rows, self.scalars);
        Change {
            conserved: F::widen(Single::load(conserved)),
            carrier: F::widen(Single::load(carrier)),
            diffusing: F::widen(Single::load(diffusing)),
            conduction: 0.0,
            pressure: f64::from(pressure),
            momentum: Vec3([f64::from(x), f64::from(y), f64::from(z)]),
        }
    }
}

impl Waves {
    #[inline(always)]
    fn velocity(&self) -> Vec3 {
        Vec3([f64::from(self.velocity[0]), f64::from(self.velocity[1]), f64::from(self.velocity[2])])
    }
}

impl Response {
    /// The mass flux is `mass`·(Δp, ρΔu_n) and the force along the normal is `force`·(Δp, ρΔu_n), per unit area.
    #[inline(always)]
    fn acoustic(normal: Vec3, area: f64, advection: f64, mass: [f64; 2], force: [f64; 2]) -> Self {
        let push = normal * (area * force[1]);
        Self {
            advection: area * advection,
            mass_by_pressure: area * mass[0],
            mass_by_momentum: normal * (area * mass[1]),
            force_by_pressure: normal * (area * force[0]),
            force_by_momentum: [push * normal[0], push * normal[1], push * normal[2]],
            ..Self::default()
        }
    }

    /// Of the flux from a cell with `own` waves to one with `other`, where `sign` turns the link's normal that way.
    #[inline(always)]
    pub fn inner(link: &Link, sign: f64, own: &Waves, other: &Waves) -> Self {
        let (normal, sound) = (link.normal() * sign, f64::from(own.sound));
        let (speed, inverse) = (own.velocity().dot(normal), 1.0 / sound);
        let [slow, convective, fast] =
            wave_speeds(speed, sound, inverse, f64::from((own.shock + other.shock).min(1.0)));
        let (even, odd) = (0.25 * (fast + slow) - 0.5 * convective, (0.25 * (fast - slow) + 0.5 * sound) * inverse);
        let waves = Self::acoustic(
            normal,
            f64::from(link.area),
            0.5 * (speed + convective),
            [even * inverse * inverse, odd],
            [odd, even],
        );
        Self { diffusion: f64::from(link.conductance * 0.5 * (own.viscosity + other.viscosity)), ..waves }
    }

    /// A boundary reflects sound as a rigid end or as an open one, or lets it through.
    #[inline(always)]
    pub fn boundary(link: &Link, kind: Kind, own: &Waves) -> Self {
        let (normal, area, sound) = (link.normal(), f64::from(link.area), f64::from(own.sound));
        let (speed, friction) = (own.velocity().dot(normal), f64::from(link.conductance * own.viscosity));
        let response = match kind {
            _ if kind.is_closed() || kind == Kind::SubsonicInflow => {
                Self::acoustic(normal, area, 0.0, [0.0; 2], [1.0, sound])
            }
            Kind::SubsonicOutflow | Kind::StagnationInflow if speed.abs() < sound => Self::acoustic(
                normal,
                area,
                speed.max(0.0),
                [(sound - speed.max(0.0)) / (sound * sound), 1.0],
                [speed.max(0.0) / sound, 0.0],
            ),
            _ => Self { diffusion: 0.0, ..Self::inner(link, 1.0, own, own) },
        };
        let holds_temperature = matches!(
            kind,
            Kind::IsothermalWall | Kind::SubsonicInflow | Kind::SupersonicInflow | Kind::StagnationInflow
        );
        let holds_velocity = holds_temperature || kind == Kind::AdiabaticWall;
        Self {
            wall_friction: friction * f64::from(holds_velocity),
            wall_conduction: friction * f64::from(holds_temperature),
            ..response
        }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.advection += other.advection;
        self.mass_by_pressure += other.mass_by_pressure;
        self.mass_by_momentum = self.mass_by_momentum + other.mass_by_momentum;
        self.force_by_pressure = self.force_by_pressure + other.force_by_pressure;
        for axis in 0..3 {
            self.force_by_momentum[axis] = self.force_by_momentum[axis] + other.force_by_momentum[axis];
        }
        self.diffusion += other.diffusion;
        self.wall_friction += other.wall_friction;
        self.wall_conduction += other.wall_conduction;
    }

    /// The change of the fluxes out of a cell with these `waves`, apart from the terms of walls.
    #[inline(always)]
    pub fn to<F: Wide>(&self, change: &Change<F>, waves: &Waves) -> F {
        let ([x, y, z], momentum) = (self.force_by_momentum, change.momentum);
        let mass = self.mass_by_pressure * change.pressure + self.mass_by_momentum.dot(momentum);
        let force =
            self.force_by_pressure.mul_add(change.pressure, Vec3([x.dot(momentum), y.dot(momentum), z.dot(momentum)]));
        let mut sum = change
            .diffusing
            .scale_add(self.diffusion, change.carrier.scale_add(mass, change.conserved * self.advection));
        for axis in 0..3 {
            sum = unit::<F>(MOMENTUM + axis).scale_add(force[axis], sum);
        }
        unit::<F>(ENERGY).scale_add(force.dot(waves.velocity()), sum)
    }

    /// The change of a scalar's outflow with its conserved amount in the cell, m³/s.
    #[inline(always)]
    pub fn scalar_outflow(&self, cell: &Linearised) -> f64 {
        self.advection + self.diffusion * cell.diffusivities[COMPOSITION]
    }

    /// The change of the outflow of mass with a `change` of the cell, kg/s.
    #[inline(always)]
    pub fn mass_outflow<F: Wide>(&self, cell: &Linearised, change: &Row) -> f64 {
        let momentum = vector(&cell.carrier).mul_add(-change[MASS], vector(change));
        self.mass_by_pressure * dot(&cell.pressure, F::load(change))
            + self.mass_by_momentum.dot(momentum)
            + self.advection * change[MASS]
    }

    /// The terms of walls, and of other boundaries that hold velocity or temperature.
    #[inline(always)]
    pub fn of_walls_to<F: Wide>(&self, change: &Change<F>) -> F {
        let held = unit::<F>(MOMENTUM) + unit::<F>(MOMENTUM + 1) + unit::<F>(MOMENTUM + 2) + unit::<F>(EDDY);
        unit::<F>(ENERGY)
            .scale_add(self.wall_conduction * change.conduction, change.diffusing * held * self.wall_friction)
    }
}
