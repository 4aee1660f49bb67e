//! A row of cells at one pressure, each with its own Z and enthalpy, whose chemistry is a table's or that of kinetics.

use crate::chemistry::Chemistry;
use crate::manifold::Manifold;
use crate::reactor::{CellChemistry, Mixtures};
use crate::{State, Table};
use evm_support::simd::{Kernel, Row, Wide, dispatch};

#[derive(Clone, Copy)]
pub(super) enum Model<'a> {
    Kinetics(&'a CellChemistry),
    OneVariable(&'a Table),
    TwoVariables(&'a Manifold),
}

#[derive(Clone)]
pub(super) struct Cell {
    pub z: f64,
    /// J/kg.
    pub enthalpy: f64,
    /// The mass fractions; or C; or O and R.
    pub variables: Vec<f64>,
    /// K. These follow from the above.
    pub temperature: f64,
    pub state: State,
    /// C.
    pub progress: f64,
    /// ρ²D = ρλ/c_p, kg²/(m⁴ s), if the gas is to find it.
    pub diffusion: f64,
}

pub(super) struct Gas<'a> {
    pub chemistry: &'a Chemistry,
    pub model: Model<'a>,
    /// Pa.
    pub pressure: f64,
    pub has_transport: bool,
}

impl Gas<'_> {
    /// A cell with these mass fractions.
    pub fn cell(&self, z: f64, enthalpy: f64, mass_fractions: &[f64]) -> Cell {
        let variables = match self.model {
            Model::Kinetics(_) => mass_fractions.to_vec(),
            Model::OneVariable(_) => vec![self.chemistry.progress(z, mass_fractions)],
            Model::TwoVariables(manifold) => manifold.variables.of(z, mass_fractions).to_vec(),
        };
        let state = State { energy: enthalpy, density: 0.3, mixture_fraction: z };
        let mut cell = Cell { z, enthalpy, variables, temperature: 1000.0, state, progress: 0.0, diffusion: 0.0 };
        self.settle(&mut cell);
        cell
    }

    /// Finds what follows from a cell's enthalpy and variables.
    pub fn settle(&self, cell: &mut Cell) {
        let (mechanism, z, mut gas) = (&self.chemistry.mechanism, cell.z, self.chemistry.unburnt(cell.z));
        for _ in 0..50 {
            let (mut excess, mut conductivity) = ([0.0; 3], 1.0);
            match self.model {
                Model::Kinetics(_) => gas.copy_from_slice(&cell.variables),
                Model::OneVariable(table) => {
                    table.composition(&table.locate(cell.state, cell.state.density.ln()), cell.variables[0], &mut gas);
                }
                Model::TwoVariables(manifold) => {
                    let (pair, [burning, splitting]) =
                        ([cell.variables[0], cell.variables[1]], &manifold.variables.directions);
                    let point = manifold.point(cell.state, pair, cell.temperature);
                    gas = manifold.variables.unburnt(z);
                    (0..gas.len()).for_each(|s| gas[s] += pair[0] * burning[s] + pair[1] * splitting[s]);
                    (excess, conductivity, cell.progress) =
                        (point.excess, point.transport[1], manifold.progress(z, pair, point.products));
                }
            }
            let (gas_constant, (energy, cv)) =
                (mechanism.gas_constant(&gas) + excess[0], mechanism.energy_and_cv(cell.temperature, &gas));
            let cp = cv + excess[2] + gas_constant;
            let change = (cell.enthalpy - energy - excess[1] - (excess[2] + gas_constant) * cell.temperature) / cp;
            cell.temperature = (cell.temperature + change).max(0.5 * cell.temperature);
            let flow_work = gas_constant * cell.temperature;
            cell.state =
                State { energy: cell.enthalpy - flow_work, density: self.pressure / flow_work, mixture_fraction: z };
            if change.abs() < 0.2 {
                match self.model {
                    Model::TwoVariables(manifold) => gas = manifold.variables.unburnt(z),
                    _ => cell.progress = self.chemistry.progress(z, &gas),
                }
                if self.has_transport {
                    cell.diffusion = cell.state.density * conductivity * self.conductivity(cell.temperature, &gas) / cp;
                }
                return;
            }
        }
    }

    /// After Mathur et al. (1967); without transport data, that of air by a power law. W/(m K).
    fn conductivity(&self, temperature: f64, gas: &[f64]) -> f64 {
        let (mut total, mut parallel, mut series) = (0.0, 0.0, 0.0);
        for (species, y) in self.chemistry.mechanism.species().iter().zip(gas).filter(|part| *part.1 > 1e-6) {
            let own = species
                .viscosity_and_conductivity(temperature)
                .map_or(0.026 * (temperature / 300.0).powf(0.8), |both| both[1]);
            let moles = y / species.molar_mass;
            (total, parallel, series) = (total + moles, parallel + moles * own, series + moles / own);
        }
        0.5 * (parallel / total + total / series)
    }

    /// Lets the cells react for `duration` (s) at their density, as a flow solver does. They are then to be settled.
    pub fn react(&self, cells: &mut [Cell], duration: f64) {
        match self.model {
            Model::Kinetics(reactions) => {
                let count = cells.len();
                reactions.advance(&mut Closed(cells), count, duration, |Closed(cells), cell, changes| {
                    let Cell { variables, state, .. } = &mut cells[cell];
                    variables.iter_mut().zip(changes).for_each(|(y, change)| *y += change / state.density);
                });
            }
            Model::OneVariable(table) => cells.chunks_mut(8).for_each(|cells| dispatch(React(table, cells, duration))),
            Model::TwoVariables(manifold) => {
                for Cell { variables, state, temperature, .. } in cells {
                    *variables =
                        manifold.react(*state, [variables[0], variables[1]], *temperature, duration).0.to_vec();
                }
            }
        }
    }
}

struct Closed<'a>(&'a mut [Cell]);

impl Mixtures for Closed<'_> {
    fn get(&mut self, cell: usize, densities: &mut [f64]) -> Option<[f64; 2]> {
        let Cell { variables, state, temperature, .. } = &self.0[cell];
        densities.iter_mut().zip(variables).for_each(|(density, y)| *density = state.density * y);
        Some([*temperature, state.density * state.energy])
    }
}

/// Up to eight cells with a table of one variable.
struct React<'a>(&'a Table, &'a mut [Cell], f64);

impl Kernel for React<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (Self(table, cells, duration), mut rows) = (self, [Row::ZERO; 4]);
        for lane in 0..8 {
            let Cell { state, variables, z, .. } = &cells[lane.min(cells.len() - 1)];
            (rows[0][lane], rows[1][lane], rows[2][lane], rows[3][lane]) =
                (state.energy, state.density.ln(), *z, variables[0]);
        }
        let at = table.locations(F::load(&rows[0]), F::load(&rows[1]), F::load(&rows[2]));
        let progress = table.react(&at, F::load(&rows[3]), F::splat(duration)).store();
        cells.iter_mut().zip(progress.0).for_each(|(cell, progress)| cell.variables[0] = progress);
    }
}

/// One backward Euler step of diffusion, where each cell exchanges these parts of itself with the one before and the one
/// after it. The cells at the ends exchange nothing outwards.
pub(super) fn diffuse(cells: &mut [Cell], exchanges: &[[f64; 2]]) {
    let mut uppers = vec![0.0; cells.len()];
    for i in 0..cells.len() {
        let ([before, after], (done, rest)) = (exchanges[i], cells.split_at_mut(i));
        let pivot = 1.0 + before + after - before * uppers[i.saturating_sub(1)];
        for (k, value) in rest[0].variables.iter_mut().enumerate() {
            *value = (*value + done.last().map_or(0.0, |last| before * last.variables[k])) / pivot;
        }
        uppers[i] = after / pivot;
    }
    for i in (0..cells.len() - 1).rev() {
        let (own, next) = cells[i..].split_at_mut(1);
        own[0].variables.iter_mut().zip(&next[0].variables).for_each(|(value, next)| *value += uppers[i] * next);
    }
}
