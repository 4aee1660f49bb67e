//! Where the variables of a run lie in memory.

mod layout;
mod sources;
mod variables;
mod window;
mod workspace;

pub(crate) use layout::{Layout, PAIR, Placed, Slot};
pub(crate) use sources::Sources;
pub(crate) use variables::{Part, Variables};
pub(crate) use window::{Column, Doubles, Place, Properties, Window};
pub(crate) use workspace::{PerThread, Workspace, copies, row_of};
