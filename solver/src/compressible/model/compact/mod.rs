//! What compact differences need of a box: its metrics, and its cells and faces in lines.

mod indices;
mod lines;
mod metrics;

pub(crate) use indices::Indices;
pub(crate) use lines::{BoxLines, FacePlaces, Lines, Points};
pub(crate) use metrics::Metrics;
