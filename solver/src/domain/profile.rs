//! Where the time of a run goes, by the wall clock of the thread that drives it.

use serde_json::Value;
use std::cell::RefCell;
use std::time::Instant;

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    SetUp,
    Boundaries,
    Gradients,
    Faces,
    /// Their update and their primitive variables, with the chemistry of explicit steps.
    Cells,
    /// That of implicit steps.
    Chemistry,
    Relaxation,
    /// The relaxation of the species of kinetics.
    Species,
    /// The equation of an incompressible flow's pressure.
    Pressure,
    /// What else a time scheme does.
    Stepping,
    /// Messages, and waiting for other ranks. Those of the set-up and of output count there.
    Communication,
    /// With checkpoints.
    Output,
}

const NAMES: [&str; 12] = [
    "set_up",
    "boundaries",
    "gradients",
    "faces",
    "cells",
    "chemistry",
    "relaxation",
    "species",
    "pressure",
    "stepping",
    "communication",
    "output",
];

struct Clock {
    phase: Phase,
    since: Instant,
    seconds: [f64; NAMES.len()],
}

thread_local! {
    static CLOCK: RefCell<Clock> = RefCell::new(Clock::new());
}

impl Clock {
    fn new() -> Self {
        Self { phase: Phase::SetUp, since: Instant::now(), seconds: Default::default() }
    }

    /// Returns the phase that ends.
    fn switch_to(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        self.seconds[self.phase as usize] += (now - std::mem::replace(&mut self.since, now)).as_secs_f64();
        std::mem::replace(&mut self.phase, phase)
    }
}

/// The phase that goes on once this is dropped.
#[must_use]
pub(crate) struct Interrupted(Phase);

impl Phase {
    pub fn enter(self) -> Interrupted {
        Interrupted(CLOCK.with_borrow_mut(|clock| match (self, clock.phase) {
            (Self::Communication, Self::SetUp | Self::Output) => clock.phase,
            _ => clock.switch_to(self),
        }))
    }
}

impl Drop for Interrupted {
    fn drop(&mut self) {
        CLOCK.with_borrow_mut(|clock| clock.switch_to(self.0));
    }
}

pub(crate) fn start() {
    CLOCK.set(Clock::new());
}

/// The seconds of each phase that has had any.
pub(crate) fn report() -> Value {
    CLOCK.with_borrow_mut(|clock| {
        clock.switch_to(clock.phase);
        NAMES.into_iter().zip(clock.seconds).filter(|phase| phase.1 > 0.0).collect()
    })
}
