//! The compressible solver: finite volumes on any mesh, with explicit, implicit and steady steps.
//!
//! From the bottom: `storage` places the declared scalars, `model` is what a run holds fixed, and `fields` is what it
//! changes. The passes of `space` find dU/dt, `flow` puts them in order, and `time` takes steps.

mod balance;
pub(crate) mod checkpoint;
mod diagnosis;
mod fields;
mod flow;
pub(crate) mod initial;
pub(crate) mod model;
mod solution;
mod space;
pub(crate) mod storage;
pub(crate) mod table;
pub(crate) mod time;

pub(crate) use flow::Flow;
pub(crate) use space::Update;
