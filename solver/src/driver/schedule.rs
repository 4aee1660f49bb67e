//! When a run saves its whole state, and when it stops early in order to be restarted.

use evm_support::Result;
use evm_support::settings::Document;
use std::time::Instant;

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct CheckpointSettings {
    /// Whether the run writes checkpoints at all.
    pub enabled: bool,
    /// Seconds of the wall clock between checkpoints.
    interval: f64,
    /// Steps between checkpoints, as well.
    every: Option<usize>,
    /// Seconds of the wall clock within which the run stops, to be restarted.
    wall_limit: Option<f64>,
}

impl Default for CheckpointSettings {
    fn default() -> Self {
        Self { enabled: true, interval: 600.0, every: None, wall_limit: None }
    }
}

impl CheckpointSettings {
    pub fn check(&self, document: &Document) -> Result<()> {
        document.positive("checkpoint.interval", self.interval)?;
        document.positive("checkpoint.wall_limit", self.wall_limit)?;
        document.require("checkpoint.every", self.every != Some(0), "be at least 1")?;
        let is_kept = self.enabled || self.wall_limit.is_none();
        document.require("checkpoint.wall_limit", is_kept, "not be given without checkpoints")
    }
}

/// Why a run has stopped before its end.
#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stop {
    Signal,
    WallLimit,
}

/// Times are seconds of the wall clock since the set-up began.
pub(crate) struct Schedule<'a> {
    settings: &'a CheckpointSettings,
    started: Instant,
    last_saved: f64,
    /// How long that took.
    saving: f64,
    last_step: f64,
}

impl<'a> Schedule<'a> {
    /// A stop writes a checkpoint, the field and the pictures. It is allowed the time of this many checkpoints.
    const STOPPING: f64 = 5.0;

    pub fn new(settings: &'a CheckpointSettings, started: Instant) -> Self {
        let now = started.elapsed().as_secs_f64();
        Self { settings, started, last_saved: now, saving: 0.0, last_step: now }
    }

    fn now(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn is_due(&self, step: usize) -> bool {
        self.settings.every.is_some_and(|every| step.is_multiple_of(every))
            || self.now() - self.last_saved >= self.settings.interval
    }

    /// Calls `save`, if checkpoints are wanted.
    pub fn save(&mut self, save: impl FnOnce() -> Result<()>) -> Result<()> {
        let (start, saved) = (self.now(), if self.settings.enabled { save() } else { Ok(()) });
        (self.last_saved, self.saving) = (self.now(), self.now() - start);
        saved
    }

    /// After each step: whether another like it would leave too little time to stop.
    pub fn is_out_of_time(&mut self) -> bool {
        let now = self.now();
        let step = now - std::mem::replace(&mut self.last_step, now);
        self.settings.wall_limit.is_some_and(|limit| now + step + Self::STOPPING * self.saving >= limit)
    }
}
