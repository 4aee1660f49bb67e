//! Look-ups of many states at once, for other flow solvers and for Python.
//!
//! Eight states at a time go through the kernels that `evm-solver` calls for eight cells. Nothing here allocates, and no
//! state's result depends on the others in its batch.

mod block;
mod one_variable;
mod thermodynamics;
mod two_variables;

use crate::{Error, Result, Table};
use block::{Block, Columns};
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};

/// The state is outside the table, or a fraction is a little out of bounds. It was taken at the edge.
pub const OUTSIDE: u8 = 1;
/// The gas was more burnt than its elements allow, and was taken as burnt as they do.
pub const OVERBURNT: u8 = 2;
/// Gas of this composition cannot have so little energy, so its temperature and pressure are negative.
pub const TOO_COLD: u8 = 4;
/// The state is no gas at all, as [`States::fault`] tells. Its results are NaN.
pub const INVALID: u8 = 8;
/// The chemistry could not be followed to the end of the step.
pub const STALLED: u8 = 16;

/// How long a step of [`Table::advance_all`] may be, s.
pub const DURATIONS: std::ops::RangeInclusive<f64> = 0.0..=1e6;

/// A fraction that passes its bounds by no more than this is taken at the bound without a flag.
const ROUND_OFF: f64 = 1e-6;

/// What chemistry leaves unchanged. All slices of a batch have one entry for each state.
#[derive(Clone, Copy)]
pub struct Mixtures<'a> {
    /// Internal energy, formation included, J/kg.
    pub energy: &'a [f64],
    /// kg/m³.
    pub density: &'a [f64],
    /// Z.
    pub mixture_fraction: &'a [f64],
}

/// How far each gas has burnt. This chooses between the table of one variable and the manifold of two.
#[derive(Clone, Copy)]
pub enum Burning<'a> {
    /// C, the mass fraction of the products that burning has made.
    Progress(&'a [f64]),
    /// τ = C/C_eq.
    Evolution(&'a [f64]),
    /// The oxygen used O, and the radical pool R in kmol/kg.
    OxygenAndPool([&'a [f64]; 2]),
    /// C and R, from which O is found.
    ProgressAndPool([&'a [f64]; 2]),
}

impl<'a> Burning<'a> {
    /// The number of variables that a flow solver transports beside Z: C, or O and R.
    pub fn variables(&self) -> usize {
        self.given().len()
    }

    fn given(&self) -> &[&'a [f64]] {
        match self {
            Self::Progress(values) | Self::Evolution(values) => std::slice::from_ref(values),
            Self::OxygenAndPool(pair) | Self::ProgressAndPool(pair) => pair,
        }
    }

    fn names(&self) -> [&'static str; 2] {
        match self {
            Self::Progress(_) | Self::ProgressAndPool(_) => ["progress", "radical_pool"],
            Self::Evolution(_) => ["tau", ""],
            Self::OxygenAndPool(_) => ["oxygen_used", "radical_pool"],
        }
    }
}

/// The gases to look up.
#[derive(Clone, Copy)]
pub struct States<'a> {
    pub mixtures: Mixtures<'a>,
    pub burning: Burning<'a>,
}

impl States<'_> {
    /// Why the state with this `index` is [`INVALID`], if it is.
    pub fn fault(&self, index: usize) -> Option<Error> {
        let (values, names) = (self.numbers(index), self.burning.names());
        let names = ["energy", "density", "mixture_fraction", names[0], names[1]];
        Some(Error::input(match block::first_fault(values)? {
            place if !values[place].is_finite() => format!("{} is not a finite number", names[place]),
            1 => "density must be greater than 0".to_owned(),
            2 => format!("the mixture fraction must be from 0 to 1, not {}", values[2]),
            place => format!("{} cannot be negative", names[place]),
        }))
    }

    /// e, ρ, Z and the one or two given variables.
    #[inline(always)]
    fn numbers(&self, index: usize) -> [f64; 5] {
        let (Mixtures { energy, density, mixture_fraction }, given) = (self.mixtures, self.burning.given());
        let second = if let [_, second] = given { second[index] } else { 0.0 };
        [energy[index], density[index], mixture_fraction[index], given[0][index], second]
    }
}

/// Where a look-up writes. An empty slice is not wanted, and the others hold the values of one state after another.
///
/// The *variables* are C, or O and R; see [`Burning`].
#[derive(Default)]
pub struct Results<'a> {
    /// K.
    pub temperature: &'a mut [f64],
    /// Pa.
    pub pressure: &'a mut [f64],
    /// c_v at frozen composition, J/(kg K).
    pub cv: &'a mut [f64],
    /// C.
    pub progress: &'a mut [f64],
    /// C_eq.
    pub equilibrium_progress: &'a mut [f64],
    /// For each species.
    pub mass_fractions: &'a mut [f64],
    /// Each variable, as it was looked up.
    pub variables: &'a mut [f64],
    /// The rate of change of each variable, in its unit per second.
    pub sources: &'a mut [f64],
    /// For each source, its derivatives by e, ρ, Z and each variable.
    pub derivatives: &'a mut [f64],
    /// The sum of the flags that hold, such as [`OUTSIDE`].
    pub flags: &'a mut [u8],
}

impl Table {
    /// Fails for a table of one variable.
    #[doc(hidden)]
    pub fn two_variables(&self) -> Result<&crate::manifold::Manifold> {
        self.manifold().ok_or_else(|| Error::input("this table has one variable"))
    }

    /// Fills the `results`, and returns the flags that hold for any state.
    ///
    /// It panics if a slice is too short, or the table has too few variables.
    #[doc(hidden)]
    pub fn lookup_all(&self, states: &States, results: &mut Results) -> u8 {
        with_rows(self.mechanism().species().len(), &mut |scratch| {
            dispatch(LookUp { table: self, states, results, scratch })
        })
    }

    /// Lets each gas react for `duration` (s) at constant energy and density, as the solver's explicit steps do. The
    /// `variables` are C, or O and R. The flags and panics are those of [`Self::lookup_all`].
    #[doc(hidden)]
    pub fn advance_all(&self, mixtures: Mixtures, variables: &mut [&mut [f64]], duration: f64, flags: &mut [u8]) -> u8 {
        with_rows(self.mechanism().species().len(), &mut |scratch| {
            dispatch(Advance { table: self, mixtures, variables, duration, flags, scratch })
        })
    }
}

/// Lends `count` rows from the stack. Over 1024 come from the heap; a table with so many species would not fit in memory.
fn with_rows(count: usize, work: &mut dyn FnMut(&mut [Row]) -> u8) -> u8 {
    #[inline(never)]
    fn on_stack<const N: usize>(count: usize, work: &mut dyn FnMut(&mut [Row]) -> u8) -> u8 {
        work(&mut [Row::ZERO; N][..count])
    }
    match count {
        ..=16 => on_stack::<16>(count, work),
        17..=128 => on_stack::<128>(count, work),
        129..=1024 => on_stack::<1024>(count, work),
        _ => work(&mut vec![Row::ZERO; count]),
    }
}

struct LookUp<'a, 'b> {
    table: &'a Table,
    states: &'a States<'a>,
    results: &'a mut Results<'b>,
    scratch: &'a mut [Row],
}

impl Kernel for LookUp<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<F: Wide>(self) -> u8 {
        let (Self { table, states, results, scratch }, mut any) = (self, 0);
        for first in (0..states.mixtures.energy.len()).step_by(WIDTH) {
            let mut block = Block::<F>::load(table, states, first);
            let columns: Columns<F> = match states.burning.variables() {
                1 => one_variable::look_up(table, &mut block, states.burning, results, F::view(scratch)),
                _ => two_variables::look_up(table, &mut block, states.burning, results, F::view(scratch)),
            };
            block.store_all(&columns, states.burning.variables(), results);
            any |= block.store_flags(results.flags);
        }
        any
    }
}

struct Advance<'a, 'b> {
    table: &'a Table,
    mixtures: Mixtures<'a>,
    variables: &'a mut [&'b mut [f64]],
    duration: f64,
    flags: &'a mut [u8],
    scratch: &'a mut [Row],
}

impl Kernel for Advance<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<F: Wide>(self) -> u8 {
        let (Self { table, mixtures, variables, duration, flags, scratch }, mut any) = (self, 0);
        for first in (0..mixtures.energy.len()).step_by(WIDTH) {
            let burning = match &*variables {
                [oxygen, pool] => Burning::OxygenAndPool([oxygen, pool]),
                one => Burning::Progress(one[0]),
            };
            let mut block = Block::<F>::load(table, &States { mixtures, burning }, first);
            let after = match variables.len() {
                1 => [one_variable::advance(table, &mut block, duration); 2],
                _ => two_variables::advance(table, &mut block, duration, F::view(scratch)),
            };
            for (values, after) in variables.iter_mut().zip(after) {
                block.store(&[after], values);
            }
            any |= block.store_flags(flags);
        }
        any
    }
}
