//! `evm-solver check`: sets a case up, takes a few steps, and writes nothing.

use crate::domain::parallel::{greatest, ranks};
use crate::driver::case::Case;

use crate::io::output::Folder;
use evm_support::Result;
use evm_support::memory::peak_memory;
use serde_json::{Value, json};
use std::time::Instant;

/// Steps are taken for this long, s, and at least two.
const TRIAL: f64 = 2.0;

/// The first step does not count, since it also touches all the memory for the first time.
pub(super) fn check(case: &Case) -> Result<Value> {
    let (time, (mut course, output)) = (&case.settings.time, case.course(Folder::default())?);
    let (mut durations, mut spent) = (Vec::new(), 0.0);
    course.begin()?;
    while !course.is_done() && (durations.len() < 2 || spent < TRIAL) {
        let start = Instant::now();
        course.step()?;
        let [duration] = greatest([start.elapsed().as_secs_f64()]);
        durations.push(duration);
        spent += duration;
    }
    let timed = &durations[usize::from(durations.len() > 1)..];
    let seconds = timed.iter().sum::<f64>() / timed.len().max(1) as f64;
    let left = if course.is_done() { 0.0 } else { ((time.end() - course.stamp().time) / course.next_step()).ceil() };
    let steps = (left + course.stamp().steps as f64).min(time.most_steps() as f64);
    let [memory] = greatest([peak_memory().map_or(0.0, |peak| peak + output.bytes_to_come())]);
    Ok(json!({
        "cells": course.solution().grid().cells,
        "gas_model": course.gas_model(),
        "time_step": (!time.is_steady()).then(|| course.next_step()),
        "steps": steps as u64,
        "ranks": ranks(),
        "threads": rayon::current_num_threads(),
        "seconds_per_step": seconds,
        "estimated_seconds": steps * seconds,
        "estimated_memory_bytes": (memory > 0.0).then_some(memory as u64),
    }))
}
