//! What a run leaves in its folder.

mod animation;
mod cross_sections;
mod fields;
mod folder;
mod forces;
mod gallery;
mod history;
mod lock;
mod mixing;
mod moments;
mod names;
mod pictures;
mod plane;
mod quantities;
mod recorder;
mod samples;
mod settings;
mod sheet;
mod spectra;
mod spreadsheet;
mod stations;
mod statistics;
mod totals;
mod units;
mod vtkhdf;
mod walls;

pub(crate) use folder::Folder;
pub(crate) use forces::Load;
pub(crate) use lock::Lock;
pub(crate) use names::{ENDINGS, EXTENDED_TABLE, HISTORY, Names, SETTINGS, SUMMARY};
pub(crate) use pictures::{
    Chart, ChartSettings, Frame, Measured, SliceSettings, Subject, frame_rate, line_axis, moment, quantity, run_names,
    usual_fields,
};
pub(crate) use plane::Plane;
pub(crate) use recorder::Output;
pub(crate) use settings::OutputSettings;
pub(crate) use sheet::Sheet;
pub(crate) use spreadsheet::read_csv;
pub(crate) use statistics::StatisticsSettings;
pub(crate) use totals::{ScalarTotals, Totals, integrals_and_maxima};
pub(crate) use vtkhdf::Saved;
