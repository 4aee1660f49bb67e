//! Evolution-variable manifold (EVM) tables, after Candler, Cymbalist and Dimotakis (2017).
//!
//! A table holds well-stirred reactors over energy, density and mixture fraction, each followed from unburnt gas
//! (τ = 0) to equilibrium (τ = 1). Units are SI. Hidden items are internal to evm-les.
//!
//! ```no_run
//! use evm_tablegen::Specification;
//!
//! let table = Specification::read("hydrogen-air.toml", &[])?.build()?;
//! let state = table.unburnt_state(0.0284, 1400.0, 4e4)?;
//! println!("delay {:?} s, ζ = {} /s", table.ignition_delay(state), table.lookup(state, 0.5).zeta);
//! # Ok::<(), evm_tablegen::Error>(())
//! ```

mod axes;
mod build;
mod cache;
mod induction;
mod reactor;
mod root;
mod specification;
mod studies;
mod table;

#[doc(hidden)]
pub mod batch;
#[doc(hidden)]
pub mod chemistry;
#[doc(hidden)]
pub mod commands;
#[doc(hidden)]
pub mod manifold;

pub use chemistry::State;
pub use evm_support::{Error, Result};
#[doc(hidden)]
pub use reactor::{CellChemistry, Mixtures};
pub use specification::Specification;
#[doc(hidden)]
pub use table::{Location, Locations};
pub use table::{Lookup, Table};
