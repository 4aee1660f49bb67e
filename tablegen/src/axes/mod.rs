//! The coordinates of a table, and the search along them.

mod placement;

pub(crate) use placement::mixture_fractions;

use crate::State;
use crate::chemistry::Chemistry;
use evm_support::simd::{Gather, Lanes};

/// The τ at which the induction stage ends.
pub(crate) const INDUCTION_END: f64 = 0.02;

/// Rising nodes, with an index that finds the interval of a value in constant time.
#[derive(Clone)]
pub(crate) struct Axis {
    pub nodes: Vec<f64>,
    /// The interval in which each of many equal buckets starts.
    buckets: Vec<u16>,
    buckets_per_unit: f64,
    inverse_widths: Vec<f64>,
}

/// The interval of an [`Axis`] that holds a value.
#[derive(Clone, Copy)]
pub(crate) struct Interval<F> {
    /// The number of its lower node.
    pub node: F,
    /// The values of both.
    pub ends: [F; 2],
    /// Of the upper.
    pub weight: F,
    pub inverse_width: F,
}

impl Axis {
    /// `nodes` must rise, and be at least two.
    pub fn new(nodes: Vec<f64>) -> Self {
        const BUCKETS: usize = 2048;
        let buckets_per_unit = BUCKETS as f64 / (nodes[nodes.len() - 1] - nodes[0]);
        let interval = |bucket: usize| {
            nodes[1..nodes.len() - 1].partition_point(|&node| node < nodes[0] + bucket as f64 / buckets_per_unit)
        };
        let buckets = (0..=BUCKETS).map(|bucket| interval(bucket) as u16).collect();
        let inverse_widths = nodes.windows(2).map(|pair| 1.0 / (pair[1] - pair[0])).collect();
        Self { nodes, buckets, buckets_per_unit, inverse_widths }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn range(&self) -> [f64; 2] {
        [self.nodes[0], self.nodes[self.len() - 1]]
    }

    /// The interval of `value`, and the weight of its upper node. Beyond an end, that end gets all the weight.
    #[inline(always)]
    pub fn locate(&self, value: f64) -> (usize, f64) {
        let bucket = ((value - self.nodes[0]) * self.buckets_per_unit) as u32 as usize;
        let mut interval = usize::from(self.buckets[bucket.min(self.buckets.len() - 1)]);
        while interval + 2 < self.nodes.len() && value >= self.nodes[interval + 1] {
            interval += 1;
        }
        (interval, ((value - self.nodes[interval]) * self.inverse_widths[interval]).clamp(0.0, 1.0))
    }

    #[inline(always)]
    pub fn inverse_width(&self, interval: usize) -> f64 {
        self.inverse_widths[interval]
    }

    /// [`Self::locate`] in each lane.
    #[inline(always)]
    pub fn interval<F: Gather>(&self, value: F) -> Interval<F> {
        let node = self.node_below(value);
        let ends @ [low, high] = F::consecutive(&self.nodes, node);
        let inverse_width = (high - low).inverse();
        let weight = F::select(value.below(high), ((value - low) * inverse_width).at_least(0.0), F::splat(1.0));
        Interval { node, ends, weight, inverse_width }
    }

    /// The [`Interval::node`] alone.
    #[inline(always)]
    pub fn node_below<F: Gather>(&self, value: F) -> F {
        // Comparing all lanes with each node of a short axis is quicker than a search for each lane.
        if self.len() > 8 * F::COUNT {
            return value.map_lanes(
                #[inline(always)]
                |value| f64::from(self.locate(value).0 as u16),
            );
        }
        let ((groups, rest), mut counts) = (self.nodes[1..self.len() - 1].as_chunks::<4>(), [F::splat(0.0); 4]);
        for nodes in groups {
            for i in 0..4 {
                counts[i] = F::select(value.below(F::splat(nodes[i])), counts[i], counts[i] + 1.0);
            }
        }
        for &node in rest {
            counts[0] = F::select(value.below(F::splat(node)), counts[0], counts[0] + 1.0);
        }
        (counts[0] + counts[1]) + (counts[2] + counts[3])
    }
}

/// The energy coordinate θ, in K. At each Z it is linear in energy, and equals the unburnt temperature at two values.
///
/// Delays depend on temperature, so they are smooth in Z at constant θ, and one set of nodes suits every mixture.
#[derive(Clone)]
pub(crate) struct Scale {
    /// The energy (J/kg) of the oxidizer and of the fuel, at the first and at the second of `ANCHORS`.
    energies: [[f64; 2]; 2],
}

impl Scale {
    /// K.
    const ANCHORS: [f64; 2] = [900.0, 1500.0];

    pub fn new(chemistry: &Chemistry) -> Self {
        let energy = |temperature| {
            chemistry.streams.each_ref().map(|stream| chemistry.mechanism.energy_and_cv(temperature, stream).0)
        };
        Self { energies: Self::ANCHORS.map(energy) }
    }

    /// The energy at the first anchor (J/kg), and de/dθ.
    #[inline(always)]
    pub fn line<F: Lanes>(&self, z: F) -> (F, F) {
        let [[a, b], [c, d]] = self.energies;
        let (first, second) = (z * (b - a) + a, z * (d - c) + c);
        (first, (second - first) * (1.0 / (Self::ANCHORS[1] - Self::ANCHORS[0])))
    }

    #[inline(always)]
    pub fn theta<F: Lanes>(&self, energy: F, z: F) -> F {
        let (first, slope) = self.line(z);
        (energy - first) / slope + Self::ANCHORS[0]
    }

    pub fn energy(&self, theta: f64, z: f64) -> f64 {
        let (first, slope) = self.line(z);
        first + slope * (theta - Self::ANCHORS[0])
    }

    /// The range of θ that holds these energies at every Z.
    pub fn covering(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        [self.theta(low, 0.0).min(self.theta(low, 1.0)), self.theta(high, 0.0).max(self.theta(high, 1.0))]
    }
}

#[derive(Clone)]
pub(crate) struct Axes {
    pub scale: Scale,
    /// The energies that count as inside the table, J/kg.
    pub energies: [f64; 2],
    pub theta: Axis,
    /// ln(ρ / kg m⁻³).
    pub log_density: Axis,
    pub mixture_fraction: Axis,
    /// τ, from 0 to 1.
    pub evolution: Axis,
    /// s = −ln(1 − τ) at each node of τ but the last.
    pub stretched: Vec<f64>,
    /// How many nodes of τ, from 0, belong to the induction stage.
    pub induction_nodes: usize,
}

impl Axes {
    pub fn new(chemistry: &Chemistry, energies: [f64; 2], nodes: [Vec<f64>; 4]) -> Self {
        let stretched = nodes[3][..nodes[3].len() - 1].iter().map(|tau| -(-tau).ln_1p()).collect();
        let [theta, log_density, mixture_fraction, evolution] = nodes.map(Axis::new);
        let induction_nodes = evolution.nodes.partition_point(|&tau| tau < 1.001 * INDUCTION_END).max(2);
        Self {
            induction_nodes,
            scale: Scale::new(chemistry),
            energies,
            theta,
            log_density,
            mixture_fraction,
            evolution,
            stretched,
        }
    }

    /// With each interval of θ in so many equal `parts`.
    pub fn divided(&self, parts: usize) -> Self {
        let inner =
            self.theta.nodes.windows(2).flat_map(|ends| {
                (0..parts).map(move |part| ends[0] + (ends[1] - ends[0]) * part as f64 / parts as f64)
            });
        Self { theta: Axis::new(inner.chain([self.theta.range()[1]]).collect()), ..self.clone() }
    }

    pub fn all(&self) -> [&Axis; 4] {
        [&self.theta, &self.log_density, &self.mixture_fraction, &self.evolution]
    }

    pub fn shape(&self) -> [usize; 4] {
        self.all().map(Axis::len)
    }

    pub fn state(&self, theta: f64, log_density: f64, z: f64) -> State {
        State { energy: self.scale.energy(theta, z), density: log_density.exp(), mixture_fraction: z }
    }
}
