//! The files of a run. They are made from named fields and boundary fluxes, so nothing here knows a solver or a model.

pub(crate) mod checkpoint;
pub(crate) mod output;
pub(crate) mod profile;
pub(crate) mod resample;
pub(crate) mod solution;
