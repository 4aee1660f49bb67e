//! Ideal-gas chemistry: mechanism files, thermodynamics, kinetics, transport and equilibrium.
//!
//! Units are SI with amounts in mol, and energy includes formation. Hidden items are internal to evm-les.
//!
//! ```
//! use evm_mechanisms::Mechanism;
//!
//! let mechanism = Mechanism::load("burke2012")?;
//! let mixture = mechanism.from_mole_fractions("H2:2, O2:1, N2:3.76")?;
//! let unburnt = mechanism.state(300.0, 101_325.0, &mixture)?;
//! let burnt = mechanism.equilibrium(unburnt.energy, unburnt.density, &mixture)?;
//! assert!((2700.0..2800.0).contains(&burnt.temperature));
//! # Ok::<(), evm_mechanisms::Error>(())
//! ```

mod cholesky;
mod composition;
mod elements;
mod equilibrium;
mod mechanism;
mod state;

#[doc(hidden)]
pub mod kinetics;
#[doc(hidden)]
pub mod read;
#[doc(hidden)]
pub mod thermo;
#[doc(hidden)]
pub mod transport;

pub use equilibrium::Equilibrium;
pub use evm_support::{Error, Result};
pub use mechanism::Mechanism;
#[doc(hidden)]
pub use mechanism::Species;
pub use state::{State, Transport};

/// The molar gas constant, J/(mol K).
pub const GAS_CONSTANT: f64 = BOLTZMANN * AVOGADRO;

/// J/K.
const BOLTZMANN: f64 = 1.380_649e-23;
/// 1/mol.
const AVOGADRO: f64 = 6.022_140_76e23;
/// Pa; also the pressure of the standard state.
const ATMOSPHERE: f64 = 101_325.0;
