//! Compressible wall-modelled LES with tabulated chemistry, after Candler, Cymbalist and Dimotakis (2017).
//!
//! A case is data: `docs/case-file.md` lists its keys.
//!
//! ```no_run
//! let case = evm_solver::Case::read("cases/shock-tube/sod.toml", &["numerics.flux=kec4".to_owned()])?;
//! let summary = case.run("results/sod", false)?;
//! println!("{} steps", summary.steps);
//! # Ok::<(), evm_solver::Error>(())
//! ```

// The layers, from the bottom. Each uses only those below it, which a test of the workspace checks.
mod domain;

mod io;
mod physics;

mod compressible;
mod incompressible;

mod driver;

pub use driver::case::Case;
#[doc(hidden)]
pub use driver::commands;
#[doc(hidden)]
pub use driver::stored::StoredField;
pub use driver::summary::Summary;
pub use evm_support::{Error, Result};
