//! A built table.

mod arrays;
mod bend;
mod file;
mod lanes;
mod lookup;
pub(crate) mod rate;

pub use lanes::Locations;
pub use lookup::{Location, Lookup};

use crate::axes::Axes;
use crate::chemistry::Chemistry;
use crate::manifold::Manifold;
use crate::{Error, Result, Specification, State};
use evm_mechanisms::Mechanism;
use evm_support::simd::WIDTH;

/// A smaller C is round-off.
const NO_PROGRESS: f64 = 1e-9;

/// Mass fractions and evolution rates over energy, density, mixture fraction and τ.
pub struct Table {
    pub(crate) specification: Specification,
    pub(crate) axes: Axes,
    pub(crate) nodes: Nodes,
    /// The mass fractions with the most product, at each node of Z.
    pub(crate) most_burnt: Vec<f64>,
    /// The same in single precision, and the end of the nodes' mass fractions; see [`lanes::padded_tail`].
    burnt_rows: Vec<f32>,
    last_rows: Vec<f32>,
    /// Their C.
    pub(crate) greatest_progress: Vec<f64>,
    /// See [`bend`].
    curvatures: Vec<[f32; 2]>,
    /// The reactors that could not be integrated.
    pub(crate) failed: usize,
    /// With two variables, a flow solver needs nothing else.
    pub(crate) manifold: Option<Manifold>,
}

/// The values of a run of reactors, with θ varying slowest, then ρ, Z, τ and the species.
#[derive(Default, PartialEq)]
pub(crate) struct Nodes {
    pub mass_fractions: Vec<f32>,
    /// ln(k s), as [`rate`] defines it.
    pub log_rates: Vec<f32>,
    /// C_eq, one for each reactor.
    pub equilibrium_progress: Vec<f32>,
}

impl Nodes {
    pub fn arrays(&self) -> [&Vec<f32>; 3] {
        [&self.mass_fractions, &self.log_rates, &self.equilibrium_progress]
    }

    pub fn arrays_mut(&mut self) -> [&mut Vec<f32>; 3] {
        [&mut self.mass_fractions, &mut self.log_rates, &mut self.equilibrium_progress]
    }

    /// Appends these reactors of `other`.
    pub fn extend_from(&mut self, other: &Self, reactors: std::ops::Range<usize>) {
        let count = other.equilibrium_progress.len();
        for (own, other) in self.arrays_mut().into_iter().zip(other.arrays()) {
            let each = other.len() / count;
            own.extend_from_slice(&other[reactors.start * each..reactors.end * each]);
        }
    }
}

impl Table {
    pub(crate) fn new(
        specification: Specification,
        axes: Axes,
        mut nodes: Nodes,
        mut most_burnt: Vec<f64>,
        failed: usize,
    ) -> Self {
        nodes.arrays_mut().into_iter().for_each(evm_support::memory::ask_for_huge_pages);
        let chemistry = &specification.chemistry;
        let (species, mut greatest_progress) = (chemistry.mechanism.species().len(), Vec::new());
        for (&z, mass_fractions) in axes.mixture_fraction.nodes.iter().zip(most_burnt.chunks_exact_mut(species)) {
            // The reactors leave a pure stream as it is. Its most burnt mixture, which for a hydrocarbon is cracked
            // fuel, would lie no distance away in C.
            if (z == 0.0 || z == 1.0) && chemistry.progress(z, mass_fractions) < NO_PROGRESS {
                mass_fractions.copy_from_slice(&chemistry.unburnt(z));
            }
            greatest_progress.push(chemistry.progress(z, mass_fractions).max(0.0));
        }
        Self {
            burnt_rows: lanes::padded_tail(most_burnt.iter().map(|&fraction| fraction as f32), most_burnt.len()),
            last_rows: lanes::padded_tail(nodes.mass_fractions.iter().copied(), species + WIDTH),
            curvatures: bend::curvatures(&axes, &nodes),
            specification,
            axes,
            nodes,
            most_burnt,
            greatest_progress,
            failed,
            manifold: None,
        }
    }

    /// The species that the streams can form, with their reactions.
    pub fn mechanism(&self) -> &Mechanism {
        &self.chemistry().mechanism
    }

    /// The state of unburnt gas at this mixture fraction, `temperature` (K) and `pressure` (Pa).
    pub fn unburnt_state(&self, mixture_fraction: f64, temperature: f64, pressure: f64) -> Result<State> {
        self.chemistry().unburnt_state(mixture_fraction, temperature, pressure)
    }

    /// The energies that the table covers, J/kg.
    pub fn energy_range(&self) -> [f64; 2] {
        self.axes.energies
    }

    /// The densities that the table covers, kg/m³.
    pub fn density_range(&self) -> [f64; 2] {
        self.axes.log_density.range().map(f64::exp)
    }

    #[doc(hidden)]
    pub fn chemistry(&self) -> &Chemistry {
        &self.specification.chemistry
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn manifold(&self) -> Option<&Manifold> {
        self.manifold.as_ref()
    }

    /// The number of reactors that could not be integrated.
    pub fn failed_reactors(&self) -> usize {
        self.failed
    }

    /// Fails unless the table has the chemistry of `specification`. Its axes may differ.
    #[doc(hidden)]
    pub fn check_built_from(&self, specification: &Specification) -> Result<()> {
        let (own, other) = (self.chemistry(), &specification.chemistry);
        let texts = |specification: &Specification| {
            std::collections::BTreeSet::from_iter(specification.files.values().cloned())
        };
        let parts = [
            ("mechanism or data files", texts(&self.specification) == texts(specification)),
            ("streams", own.streams == other.streams),
            ("products", own.products == other.products),
            ("χ", own.chi == other.chi),
            ("induction", own.induction.report() == other.induction.report()),
        ];
        match parts.iter().find(|part| !part.1) {
            Some((part, _)) => {
                Err(Error::input(format!("the table does not match the specification: they differ in their {part}")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn reactors(&self) -> usize {
        self.nodes.equilibrium_progress.len()
    }
}
