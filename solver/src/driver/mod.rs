//! The top layer: reads a case, sets its flow up, takes it through time, and offers all that as commands.

mod advice;
pub(crate) mod case;
#[doc(hidden)]
pub mod commands;
mod compare;
mod course;
mod flame;
mod fluid_course;
pub(crate) mod fluid_setup;
mod footprint;
mod gas_course;
mod heats;
mod identity;
mod ledger;
mod march;
mod potential;
mod pure_streams;
mod run;
mod schedule;
mod setup;
mod signals;
pub(crate) mod stored;
pub(crate) mod summary;
mod sweep;
