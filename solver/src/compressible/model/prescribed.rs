//! A state of the gas given by formulas, for the start of a run or for a boundary.

use super::fractions::Fractions;
use crate::compressible::storage::{Layout, Slot};
use crate::physics::boundary::HEAT_FLUX;
use crate::physics::formula::Formula;
use crate::physics::gas::{AnyGas, State, Thermodynamics};
use crate::physics::given::{Stream, checked};
use crate::physics::state::{ENERGY, MASS, MOLES, PRESSURE, SCALARS, set_vector};
use crate::physics::synthetic::Synthetic;
use evm_support::simd::Row;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// An intensity is relative to a speed whose square is at least this times RT: about Mach 0.1.
const AT_REST: f64 = 0.014;

pub(crate) struct Prescribed {
    /// Density, pressure and temperature; exactly two are given.
    pub thermodynamic: [Option<Formula>; 3],
    pub velocity: [Formula; 3],
    /// With `fractions`, only a profile gives one.
    pub mixture_fraction: Option<Formula>,
    pub fractions: Option<Fractions>,
    /// τ.
    pub evolution: Formula,
    /// These two are for a closure's scalars; see [`Stream`].
    pub viscosity_ratio: Formula,
    pub turbulence_intensity: Formula,
    /// By name.
    pub scalars: BTreeMap<String, Formula>,
    /// Through a wall into the gas, W/m².
    pub heat_flux: Option<Formula>,
    /// Through a whole inflow, kg/s.
    pub mass_flow: Option<Formula>,
    pub turbulence: Option<Synthetic>,
}

impl Prescribed {
    pub fn depends_on_time(&self) -> bool {
        let scalars = [&self.evolution, &self.viscosity_ratio, &self.turbulence_intensity];
        self.turbulence.is_some()
            || self
                .thermodynamic
                .iter()
                .flatten()
                .chain(&self.velocity)
                .chain(&self.heat_flux)
                .chain(&self.mass_flow)
                .chain(&self.mixture_fraction)
                .chain(self.fractions.iter().flat_map(|own| &own.amounts).map(|amount| &amount.1))
                .chain(scalars)
                .chain(self.scalars.values())
                .any(Formula::depends_on_time)
    }

    /// Gives the density and the temperature from the gas constant.
    pub fn state(&self, arguments: &[f64]) -> Result<impl Fn(f64) -> (f64, f64) + use<>> {
        let mut given = [None; 3];
        for (i, name) in ["density", "pressure", "temperature"].into_iter().enumerate() {
            let check = |formula: &Formula| checked(name, formula, arguments, 1e-30..=1e30, "positive and finite");
            given[i] = self.thermodynamic[i].as_ref().map(check).transpose()?;
        }
        Ok(move |gas_constant: f64| match given {
            [Some(density), _, Some(temperature)] => (density, temperature),
            [Some(density), pressure, None] => (density, pressure.unwrap_or(f64::NAN) / (density * gas_constant)),
            [None, pressure, temperature] => {
                let (pressure, temperature) = pressure.zip(temperature).unwrap_or((f64::NAN, f64::NAN));
                (pressure / (gas_constant * temperature), temperature)
            }
        })
    }

    /// kg/s.
    pub fn mass_flow(&self, time: f64) -> Result<Option<f64>> {
        match self.mass_flow.as_ref().map(|formula| formula.at(Vec3::zero(), time)) {
            Some(flow) if !(0.0..1e30).contains(&flow) => {
                Err(Error::input(format!("the mass flow is {flow}, and must be 0 or more")))
            }
            flow => Ok(flow),
        }
    }

    /// Sets the primitive variables of one place: its rows of eight, with any excess, and its narrow rows.
    pub fn evaluate(
        &self,
        gas: &AnyGas,
        layout: &Layout,
        Vec3([x, y, z]): Vec3,
        time: f64,
        place: (&mut [Row], &mut [f64]),
    ) -> Result<()> {
        self.evaluate_with(gas, layout, &[x, y, z, time], place)
    }

    /// The same for formulas whose `arguments` may go on after x, y, z and t.
    pub fn evaluate_with(
        &self,
        gas: &AnyGas,
        layout: &Layout,
        arguments: &[f64],
        (rows, narrow): (&mut [Row], &mut [f64]),
    ) -> Result<()> {
        let (point, time) = (Vec3::from_slice(arguments), arguments[3]);
        let value = |name: &str, formula: &Formula, range: RangeInclusive<f64>, rule: &str| {
            checked(name, formula, arguments, range, rule)
        };
        self.velocity.iter().try_for_each(|formula| value("velocity", formula, -1e30..=1e30, "finite").map(drop))?;
        let state = self.state(arguments)?;
        let (first, composition) =
            Row::flatten_mut(rows)[..layout.whole_composition().end].split_at_mut(layout.composition.start);
        let z = self
            .mixture_fraction
            .as_ref()
            .map(|z| value("mixture fraction", z, 0.0..=1.0, "from 0 to 1"))
            .transpose()?;
        let evolution = value("evolution", &self.evolution, 0.0..=1.0, "from 0 to 1")?;
        match (gas.mixture(), &self.fractions) {
            (Some(mixture), Some(fractions)) => {
                fractions.compose(mixture, arguments, (z, evolution), &state, composition)?
            }
            (Some(mixture), None) => mixture.compose(z.unwrap_or(0.0), evolution, &state, composition),
            (None, _) => {}
        }
        let gas_constant = gas.gas_constant(composition);
        let (density, temperature) = state(gas_constant);
        let velocity = Vec3(self.velocity.each_ref().map(|formula| formula.of(arguments)));
        let (ratio, intensity) = (
            value("viscosity ratio", &self.viscosity_ratio, 0.0..=1e9, "from 0 to 1e9")?,
            value("turbulence intensity", &self.turbulence_intensity, 0.0..=1.0, "from 0 to 1")?,
        );
        let viscosity =
            || gas.transport(temperature, gas_constant, composition, &mut vec![0.0; gas.work_size()]).0 / density;
        let speed_squared = velocity.norm_squared().max(AT_REST * gas_constant * temperature);
        let mut stream = Stream { ratio, intensity, speed_squared, viscosity: &viscosity, energy: 0.0 };
        for scalar in layout.auxiliary() {
            let named = self.scalars.get(&scalar.name).map(|formula| formula.at(point, time));
            let found = stream.value(scalar, named, point)?;
            match scalar.slot {
                Slot::Wide(slot) => first[slot] = found,
                Slot::Narrow(slot) => narrow[slot] = found,
            }
        }
        (rows[0][MOLES], rows[0][PRESSURE]) = (density * gas_constant, density * gas_constant * temperature);
        if let Some(formula) = &self.heat_flux {
            rows[0][HEAT_FLUX] = value("heat flux", formula, -1e30..=1e30, "finite")?;
        }
        let gust = self.turbulence.as_ref().map_or(Ok(Vec3::zero()), |turbulence| turbulence.velocity(point, time))?;
        set_vector(&mut rows[0], velocity + gust);
        Ok(())
    }
}

/// Sets the conserved variables of one cell from its primitive ones, and returns its temperature.
pub(crate) fn to_conserved(
    gas: &AnyGas,
    layout: &Layout,
    (primitive, narrow): (&[Row], &[f64]),
    (conserved, amounts): (&mut [Row], &mut [f64]),
) -> f64 {
    let (variables, scalars) = (Row::flatten(primitive), SCALARS..layout.composition.end);
    let state = State::new(gas, &primitive[0], &variables[layout.whole_composition()]);
    let amounts = Row::flatten_mut(conserved)[scalars.clone()].iter_mut().chain(amounts);
    amounts.zip(variables[scalars].iter().chain(narrow)).for_each(|(amount, value)| *amount = state.density * value);
    (conserved[0][MASS], conserved[0][ENERGY]) =
        (state.density, state.density * state.total_enthalpy() - state.pressure);
    set_vector(&mut conserved[0], state.velocity * state.density);
    state.temperature
}
