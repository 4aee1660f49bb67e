//! Pictures of the fields and the CSV files of runs.

mod chart;
mod curve;
mod labels;
mod measured;
mod scales;
mod section;
mod slice;

pub(crate) use chart::{Chart, ChartSettings};
pub(crate) use labels::{moment, quantity, run_names};
pub(crate) use measured::Measured;
pub(crate) use section::{Frame, Section};
pub(crate) use slice::{SliceSettings, Subject, frame_rate, line_axis, usual_fields};
