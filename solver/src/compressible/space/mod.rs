//! The passes over cells and faces. Each reads the model, and sets some of the fields.

mod adaptive;
mod cells;
mod compact;
mod faces;
mod fallback;
mod filter;
mod ghosts;
mod gradients;
mod outflows;
mod slip;
mod sources;
mod sweep;
mod weights;

pub(crate) use adaptive::{adapt, adapt_closure};
pub(crate) use cells::{CellReport, Stage, Update, update_cells};
pub(crate) use compact::update_compact_fluxes;
pub(crate) use fallback::Fallback;
pub(crate) use filter::filter;
pub(crate) use ghosts::{follow_outflows, update_ghosts};
pub(crate) use gradients::update_gradients;
pub(crate) use outflows::update_outflows;
pub(crate) use slip::{modelled_temperature, update_slip};
pub(crate) use sources::{update_mixing_times, update_passive_sources, update_wall_sources};
pub(crate) use weights::upwind_weights;
