//! Fields, and passes over them that take eight cells at a time. Nothing here knows of the flow.

mod field;
mod pass;
mod slots;

pub(super) use field::Field;
pub(super) use pass::{Pass, Swept};
pub(super) use slots::{Pooled, Slots, bearing, load_vector};
