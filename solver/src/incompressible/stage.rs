//! Explicit time schemes, as stages that each end with a projection.

use rayon::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// The three stages of Shu and Osher (1988).
    Rk3,
    /// One stage, from the rates of this step and the last.
    AdamsBashforth,
}

/// What a stage leaves in a variable's memory.
#[derive(Clone, Copy)]
enum Keeps {
    Value,
    Memory,
    Rate,
}

/// It sets a variable to a sum of its value, its memory and its rate of change.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    weights: [f64; 3],
    keeps: Keeps,
    /// Of the whole step, s.
    pub step: f64,
    /// The time for which the pressure acts, s.
    pub duration: f64,
    /// The time of its result, from the start of the step; s.
    pub end: f64,
}

impl Method {
    /// Of a `step` (s), after one of the length `last`; that is zero if no rates are remembered.
    pub(super) fn stages(self, step: f64, last: f64) -> Vec<Stage> {
        let later = |part: f64, end: f64| Stage {
            weights: [part, 1.0 - part, part * step],
            keeps: Keeps::Memory,
            step,
            duration: part * step,
            end: end * step,
        };
        let slope = if last > 0.0 { 0.5 * step * step / last } else { 0.0 };
        match self {
            Self::Rk3 => vec![Stage::euler(step), later(0.25, 0.5), later(2.0 / 3.0, 1.0)],
            Self::AdamsBashforth => {
                vec![Stage { weights: [1.0, -slope, step + slope], keeps: Keeps::Rate, ..Stage::euler(step) }]
            }
        }
    }

    /// Scalars keep their bounds only up to 1.
    pub fn usual_cfl(self, has_scalars: bool) -> f64 {
        match self {
            Self::Rk3 if has_scalars => 0.9,
            Self::Rk3 => 1.2,
            Self::AdamsBashforth => 0.4,
        }
    }

    /// The greatest CFL number at which it is stable in any flow, without viscosity or with nothing else.
    pub fn limit(self) -> f64 {
        match self {
            Self::Rk3 => 1.25,
            Self::AdamsBashforth => 0.5,
        }
    }
}

impl Stage {
    pub fn euler(step: f64) -> Self {
        Self { weights: [1.0, 0.0, step], keeps: Keeps::Value, step, duration: step, end: step }
    }

    /// After Euler's step, this completes Heun's method. Unlike that of Adams and Bashforth, it keeps a scalar's bounds.
    pub fn heun(step: f64) -> Self {
        Self { weights: [0.5, 0.5, 0.5 * step], keeps: Keeps::Memory, ..Self::euler(step) }
    }

    /// Takes as many `values` as there are `rates`.
    pub fn apply(&self, values: &mut [f64], memory: &mut [f64], rates: &[f64]) {
        const PIECE: usize = 1 << 14;
        let [own, kept, new] = self.weights;
        let pieces = values.par_chunks_mut(PIECE).zip(memory.par_chunks_mut(PIECE)).zip(rates.par_chunks(PIECE));
        pieces.for_each(|((values, memory), rates)| {
            let all = values.iter_mut().zip(memory).zip(rates);
            match self.keeps {
                Keeps::Value => {
                    all.for_each(|((value, memory), rate)| (*value, *memory) = (*value + new * rate, *value))
                }
                Keeps::Memory => {
                    all.for_each(|((value, memory), rate)| *value = own * *value + kept * *memory + new * rate)
                }
                Keeps::Rate => all.for_each(|((value, memory), rate)| {
                    (*value, *memory) = (*value + kept * *memory + new * rate, *rate)
                }),
            }
        });
    }
}
