//! The `[time]` section.

use crate::compressible::Flow;
use crate::compressible::time::{Bdf2, Iterations, Method, RungeKutta, Steady, Stepper};
use crate::domain::grid::Ordering;
use crate::incompressible;
use evm_support::settings::Document;
use evm_support::{Error, Result};
use serde::Deserialize;

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TimeSettings {
    #[serde(default)]
    scheme: Scheme,
    /// s.
    end: Option<f64>,
    /// The run stops after this many, even before its end.
    steps: Option<usize>,
    cfl: Option<f64>,
    /// What `cfl` is a multiple of.
    #[serde(default)]
    step_rule: StepRule,
    /// A fixed step, s. It takes precedence over `cfl`.
    step: Option<f64>,
    /// The relative residual at which a steady run ends, or the relative change at which an implicit step does.
    tolerance: Option<f64>,
    #[serde(default)]
    relaxation: Relaxation,
    /// The most Newton iterations in an implicit step.
    iterations: Option<usize>,
    /// The most relaxation sweeps in an iteration.
    sweeps: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Scheme {
    #[default]
    Rk3,
    Rk5,
    /// For an incompressible fluid.
    AdamsBashforth,
    Implicit,
    Steady,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum StepRule {
    #[default]
    Cfl,
    Eigenvalues,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Relaxation {
    #[default]
    Line,
    Point,
}

impl TimeSettings {
    pub(super) fn check(&self, document: &Document) -> Result<()> {
        let count = |key: &str, count: Option<usize>| {
            document.require(key, count.is_none_or(|count| (1..=1000).contains(&count)), "be from 1 to 1000")
        };
        let checks = [
            document.require("time.end", self.end.is_none_or(|end| end >= 0.0), "be 0 or more"),
            if self.end.is_none() && self.steps.is_none() && !self.is_steady() {
                Err(document.missing("time.end"))
            } else {
                Ok(())
            },
            document.require(
                "time.step_rule",
                self.step_rule == StepRule::Cfl || self.is_explicit(),
                "be `cfl` unless the scheme is explicit",
            ),
            document.positive("time.cfl", self.cfl),
            document.positive("time.step", self.step),
            document.positive("time.tolerance", self.tolerance),
            count("time.iterations", self.iterations),
            count("time.sweeps", self.sweeps),
        ];
        Error::all(checks.into_iter().filter_map(Result::err).collect())
    }

    /// The keys that these settings have no use for, each with the reason.
    pub(super) fn idle_keys(&self) -> Vec<(&'static str, &'static str)> {
        let lists: [(bool, &[&str], &str); 3] = [
            (self.is_steady(), &["end", "step", "iterations"], "in a steady run"),
            (self.is_explicit(), &["tolerance", "relaxation", "iterations", "sweeps"], "with an explicit scheme"),
            (!self.is_steady() && self.step.is_some(), &["cfl", "step_rule"], "beside `time.step`"),
        ];
        let holding = lists.into_iter().filter(|list| list.0);
        holding.flat_map(|(_, keys, why)| keys.iter().map(move |&key| (key, why))).collect()
    }

    /// Some times that the run may reach, s. They are uneven, so that no period hides from all.
    pub(super) fn samples(&self) -> Vec<f64> {
        match self.end() {
            _ if self.is_steady() => vec![0.0],
            f64::INFINITY => (-9..=0).map(|power| 1.37 * 10_f64.powi(power)).chain([0.0]).collect(),
            end => [0.0, 0.137, 0.371, 0.613, 0.859, 1.0].map(|part| part * end).into(),
        }
    }

    pub fn is_steady(&self) -> bool {
        self.scheme == Scheme::Steady
    }

    fn method(&self) -> Option<Method> {
        match self.scheme {
            Scheme::Rk3 => Some(Method::RK3),
            Scheme::Rk5 => Some(Method::RK5),
            Scheme::AdamsBashforth | Scheme::Implicit | Scheme::Steady => None,
        }
    }

    pub fn is_explicit(&self) -> bool {
        !matches!(self.scheme, Scheme::Implicit | Scheme::Steady)
    }

    /// Its method, if an incompressible fluid can take it.
    pub fn projection_method(&self) -> Option<incompressible::Method> {
        match self.scheme {
            Scheme::Rk3 => Some(incompressible::Method::Rk3),
            Scheme::AdamsBashforth => Some(incompressible::Method::AdamsBashforth),
            Scheme::Rk5 | Scheme::Implicit | Scheme::Steady => None,
        }
    }

    /// A fixed step, s.
    pub fn fixed_step(&self) -> Option<f64> {
        self.step
    }

    pub fn cfl(&self) -> Option<f64> {
        self.cfl
    }

    /// The method, if its eigenvalues set the step.
    pub fn eigenvalue_method(&self) -> Option<Method> {
        self.method().filter(|_| self.step_rule == StepRule::Eigenvalues)
    }

    /// s; infinite if time does not end the run.
    pub fn end(&self) -> f64 {
        self.end.filter(|_| !self.is_steady()).unwrap_or(f64::INFINITY)
    }

    pub fn most_steps(&self) -> usize {
        self.steps.unwrap_or(if self.is_steady() { 10_000 } else { usize::MAX })
    }

    /// A steady run gives up after this many steps in which its residual has not halved.
    pub fn most_idle_steps(&self) -> f64 {
        if self.steps.is_some() { f64::INFINITY } else { 1000.0 }
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-6)
    }

    /// The step to aim for, s, where `rate` is the inverse of the step at CFL 1.
    pub fn step(&self, rate: f64) -> f64 {
        self.step.unwrap_or(self.cfl.unwrap_or(if self.is_explicit() { 0.9 } else { 10.0 }) / rate)
    }

    pub fn ordering(&self) -> Ordering {
        match self.relaxation {
            _ if self.is_explicit() => Ordering::Compact,
            Relaxation::Line => Ordering::Lines,
            Relaxation::Point => Ordering::Points,
        }
    }

    pub fn stepper(&self, flow: &Flow) -> Stepper {
        match self.scheme {
            Scheme::Rk3 | Scheme::AdamsBashforth => Stepper::Explicit(RungeKutta::new(Method::RK3, flow)),
            Scheme::Rk5 => Stepper::Explicit(RungeKutta::new(Method::RK5, flow)),
            Scheme::Implicit => {
                let iterations =
                    Iterations { most: self.iterations.unwrap_or(8), tolerance: self.tolerance.unwrap_or(0.1) };
                Stepper::Implicit(Box::new(Bdf2::new(flow, self.sweeps.unwrap_or(4), iterations)))
            }
            Scheme::Steady => {
                Stepper::Steady(Box::new(Steady::new(flow, self.sweeps.unwrap_or(24), self.cfl.unwrap_or(1e5))))
            }
        }
    }
}
