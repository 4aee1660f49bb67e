//! Interpolation: linear in θ, ln ρ and Z, and then in τ for mass fractions or as [`rate`] says for ζ.
//!
//! The weights are the same for every species and linear in Z and τ, so the result sums to 1, conserves each element
//! and holds exactly the progress C that was asked for.

use super::bend::parabola;
use super::{Table, rate};
use crate::State;
use crate::induction::HALF;
use crate::reactor::LONGEST_TIME;

/// What a table gives for one state and τ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lookup {
    /// ζ = dτ/dt, 1/s.
    pub zeta: f64,
    /// The derivatives of ζ by energy, density, mixture fraction and τ, each with the others fixed.
    pub zeta_derivatives: [f64; 4],
    /// K; negative if gas of this composition cannot have so little energy.
    pub temperature: f64,
    /// Pa.
    pub pressure: f64,
    /// In the order of the species of [`Table::mechanism`].
    pub mass_fractions: Vec<f64>,
    /// C_eq: by how much the mass fraction of the products rises from τ = 0 to 1.
    pub equilibrium_progress: f64,
    /// False if the state was moved to the table's edge.
    pub is_inside: bool,
}

/// The eight reactors around a state.
pub struct Location {
    reactors: [usize; 8],
    weights: [f32; 8],
    /// The interval and the weight of its upper node, in θ, ln ρ and Z.
    intervals: [(usize, f64); 3],
    /// C_eq.
    pub equilibrium_progress: f64,
    /// False if the state was moved to the table's edge.
    pub is_inside: bool,
}

/// Species are interpolated this many at a time, which is one SIMD register or a few.
const CHUNK: usize = 16;

impl Table {
    /// The gas at `state` and `tau`, which may exceed 1. A state outside the table is moved to its edge.
    pub fn lookup(&self, state: State, tau: f64) -> Lookup {
        let (location, tau) = (self.locate(state, state.density.ln()), tau.max(0.0));
        let mut mass_fractions = vec![0.0; self.mechanism().species().len()];
        self.composition_at(&location, tau, tau * location.equilibrium_progress, &mut mass_fractions);
        let [temperature, pressure] = self.chemistry().temperature_and_pressure(state, &mass_fractions);
        let (zeta, zeta_derivatives) = self.zeta(&location, state, tau);
        let Location { equilibrium_progress, is_inside, .. } = location;
        Lookup { zeta, zeta_derivatives, temperature, pressure, mass_fractions, equilibrium_progress, is_inside }
    }

    /// The time in s that a closed reactor on the table takes from τ = 0 to 0.5; `None` for inert gas, or beyond 1000 s.
    pub fn ignition_delay(&self, state: State) -> Option<f64> {
        let location = self.locate(state, state.density.ln());
        let delay = match &self.manifold {
            Some(manifold) => manifold.delay(self.clamped(state), HALF * location.equilibrium_progress)?,
            None => self.delay_of_one_variable(&location),
        };
        (location.equilibrium_progress > 0.0 && delay <= LONGEST_TIME).then_some(delay)
    }

    /// s.
    pub(crate) fn delay_of_one_variable(&self, location: &Location) -> f64 {
        self.time_to_half(|node| self.log_rate(location, node))
    }

    /// By dτ/dt = ζ, given ln k at each node of τ; s.
    pub(crate) fn time_to_half(&self, log_rate: impl Fn(usize) -> f64) -> f64 {
        rate::time_through(&self.axes.stretched[..=self.axes.evolution.locate(HALF).0], log_rate)
    }

    /// The nearest state inside the table.
    pub(crate) fn clamped(&self, State { energy, density, mixture_fraction }: State) -> State {
        let ([cold, hot], [thin, dense]) = (self.energy_range(), self.density_range());
        let mixture_fraction = mixture_fraction.clamp(0.0, 1.0);
        State { energy: energy.clamp(cold, hot), density: density.clamp(thin, dense), mixture_fraction }
    }

    #[inline(always)]
    fn log_rate(&self, location: &Location, node: usize) -> f64 {
        let (taus, mut sum) = (self.axes.evolution.len(), 0.0);
        for corner in 0..8 {
            sum += location.weights[corner] * self.nodes.log_rates[location.reactors[corner] * taus + node];
        }
        if node < self.axes.induction_nodes {
            let bends = self.parabolas(location).map(|[bend, _]| bend as f32);
            for corner in 0..8 {
                let curvatures = self.curvatures[location.reactors[corner]];
                sum += location.weights[corner] * (bends[0] * curvatures[0] + bends[1] * curvatures[1]);
            }
        }
        f64::from(sum)
    }

    #[inline(always)]
    fn parabolas(&self, location: &Location) -> [[f64; 2]; 2] {
        [parabola(&self.axes.theta, location.intervals[0]), parabola(&self.axes.log_density, location.intervals[1])]
    }

    /// The nodes of τ that k at `tau` comes from, and the weight of the second.
    fn rate_nodes(&self, tau: f64) -> ([usize; 2], f64) {
        let (stretched, node) = (&self.axes.stretched, self.axes.evolution.locate(tau).0);
        match stretched.get(node + 1) {
            _ if tau >= 1.0 => ([node + 1; 2], 0.0),
            Some(next) => ([node, node + 1], (-(-tau).ln_1p() - stretched[node]) / (next - stretched[node])),
            None => ([node; 2], 0.0),
        }
    }

    /// ζ and its derivatives.
    #[doc(hidden)]
    pub fn zeta(&self, location: &Location, state: State, tau: f64) -> (f64, [f64; 4]) {
        let (axes, ([first, second], weight)) = (&self.axes, self.rate_nodes(tau));
        let (mut log_k, mut slopes, mut along_tau) = (0.0, [0.0; 3], 0.0);
        let (parabolas, bent) = (
            self.parabolas(location),
            f64::from(first < self.axes.induction_nodes)
                * if second < self.axes.induction_nodes { 1.0 } else { 1.0 - weight },
        );
        for (corner, reactor) in location.reactors.iter().enumerate() {
            let curvatures = self.curvatures[*reactor].map(f64::from);
            let bend = parabolas[0][0] * curvatures[0] + parabolas[1][0] * curvatures[1];
            let [a, b] = [first, second].map(|node| {
                f64::from(self.nodes.log_rates[reactor * axes.evolution.len() + node])
                    + if node < self.axes.induction_nodes { bend } else { 0.0 }
            });
            let (value, (share, share_slopes)) = (a + weight * (b - a), self.share(location, corner));
            log_k += share * value;
            along_tau += share * (b - a);
            (0..2).for_each(|axis| slopes[axis] += share * bent * parabolas[axis][1] * curvatures[axis]);
            (0..3).for_each(|axis| slopes[axis] += share_slopes[axis] * value);
        }
        let k = if location.equilibrium_progress > 0.0 { log_k.exp() } else { 0.0 };
        let (zeta, [by_energy, by_density, by_z]) = (k * (1.0 - tau), self.by_state(slopes, state));
        let growth = if first == second { 0.0 } else { along_tau / (axes.stretched[second] - axes.stretched[first]) };
        (zeta, [zeta * by_energy, zeta * by_density, zeta * by_z, k * (growth - 1.0)])
    }

    /// The derivatives of C_eq by energy, density and mixture fraction.
    pub(crate) fn equilibrium_slopes(&self, location: &Location, state: State) -> [f64; 3] {
        let mut slopes = [0.0; 3];
        for (corner, &reactor) in location.reactors.iter().enumerate() {
            let (value, (_, share_slopes)) = (self.nodes.equilibrium_progress[reactor], self.share(location, corner));
            (0..3).for_each(|axis| slopes[axis] += share_slopes[axis] * f64::from(value));
        }
        self.by_state(slopes, state)
    }

    /// The weight of a `corner`, and its derivatives by θ, ln ρ and Z.
    fn share(&self, Location { intervals, .. }: &Location, corner: usize) -> (f64, [f64; 3]) {
        let is_upper = [4, 2, 1].map(|bit| corner & bit != 0);
        let shares = [0, 1, 2].map(|axis| if is_upper[axis] { intervals[axis].1 } else { 1.0 - intervals[axis].1 });
        let slope = |axis: usize| {
            let width = self.axes.all()[axis].inverse_width(intervals[axis].0);
            (if is_upper[axis] { width } else { -width }) * shares[(axis + 1) % 3] * shares[(axis + 2) % 3]
        };
        (shares.iter().product(), [0, 1, 2].map(slope))
    }

    /// Turns derivatives by θ, ln ρ and Z into those by energy, density and Z.
    fn by_state(&self, slopes: [f64; 3], State { energy, density, mixture_fraction: z }: State) -> [f64; 3] {
        let scale = &self.axes.scale;
        let (by_energy, theta) = (slopes[0] / scale.line(z).1, scale.theta(energy, z));
        [by_energy, slopes[1] / density, slopes[2] - by_energy * (scale.energy(theta, 1.0) - scale.energy(theta, 0.0))]
    }
}

/// What the flow solver needs of single states, in terms of the progress C that it transports.
#[doc(hidden)]
impl Table {
    /// The caller supplies the logarithm, which it may have from a SIMD kernel.
    #[inline(always)]
    pub fn locate(&self, state: State, log_density: f64) -> Location {
        let (axes, z) = (&self.axes, state.mixture_fraction);
        let energy = state.energy.clamp(axes.energies[0], axes.energies[1]);
        let [least, greatest] = axes.log_density.range();
        let is_inside = energy == state.energy
            && (least - 1e-9..=greatest + 1e-9).contains(&log_density)
            && (-1e-6..=1.000001).contains(&z);
        let intervals = [
            axes.theta.locate(axes.scale.theta(energy, z)),
            axes.log_density.locate(log_density),
            axes.mixture_fraction.locate(z),
        ];
        let [(i, u), (j, v), (k, w)] = intervals;
        let (densities, fractions) = (axes.log_density.len(), axes.mixture_fraction.len());
        let (mut reactors, mut weights, mut progress) = ([0; 8], [0.0; 8], 0.0);
        for corner in 0..8 {
            let (a, b, c) = (corner >> 2, (corner >> 1) & 1, corner & 1);
            reactors[corner] = ((i + a) * densities + j + b) * fractions + k + c;
            let weight = [1.0 - u, u][a] * [1.0 - v, v][b] * [1.0 - w, w][c];
            weights[corner] = weight as f32;
            progress += weight * f64::from(self.nodes.equilibrium_progress[reactors[corner]]);
        }
        Location { reactors, weights, intervals, equilibrium_progress: progress, is_inside }
    }

    /// The most C that the elements allow at mixture fraction `z`.
    #[inline(always)]
    pub fn greatest_progress(&self, z: f64) -> f64 {
        let (node, weight) = self.axes.mixture_fraction.locate(z);
        self.greatest_progress[node] + weight * (self.greatest_progress[node + 1] - self.greatest_progress[node])
    }

    /// Sets the mass fractions of gas with this `progress`.
    #[inline(always)]
    pub fn composition(&self, location: &Location, progress: f64, mass_fractions: &mut [f64]) {
        self.composition_at(location, progress / location.equilibrium_progress.max(1e-300), progress, mass_fractions);
    }

    /// Above equilibrium, the composition goes in a straight line to the most burnt one.
    #[inline(always)]
    fn composition_at(&self, location: &Location, tau: f64, progress: f64, mass_fractions: &mut [f64]) {
        let (species, taus) = (mass_fractions.len(), self.axes.evolution.len());
        let (node, weight) = self.axes.evolution.locate(tau);
        for (chunk, results) in mass_fractions.chunks_mut(CHUNK).enumerate() {
            let mut sums = [0.0_f32; CHUNK];
            for corner in 0..8 {
                let start = (location.reactors[corner] * taus + node) * species + chunk * CHUNK;
                let upper = location.weights[corner] * weight as f32;
                self.accumulate(&mut sums, start, location.weights[corner] - upper);
                self.accumulate(&mut sums, start + species, upper);
            }
            for (result, &sum) in results.iter_mut().zip(&sums) {
                *result = f64::from(sum);
            }
        }
        if tau > 1.0 {
            let (node, weight) = location.intervals[2];
            let greatest = self.greatest_progress[node]
                + weight * (self.greatest_progress[node + 1] - self.greatest_progress[node]);
            let beyond = ((progress - location.equilibrium_progress)
                / (greatest - location.equilibrium_progress).max(1e-300))
            .min(1.0);
            let (lower, upper) = self.most_burnt[node * species..].split_at(species);
            for ((result, lower), upper) in mass_fractions.iter_mut().zip(lower).zip(upper) {
                *result += beyond * (lower + weight * (upper - lower) - *result);
            }
        }
    }

    /// Reads a whole chunk wherever the table has one, which is faster than stopping at the last species.
    #[inline(always)]
    fn accumulate(&self, sums: &mut [f32; CHUNK], start: usize, weight: f32) {
        let rest = &self.nodes.mass_fractions[start..];
        let mut values = [0.0; CHUNK];
        match rest.first_chunk() {
            Some(chunk) => values = *chunk,
            None => values[..rest.len()].copy_from_slice(rest),
        }
        for i in 0..CHUNK {
            sums[i] += weight * values[i];
        }
    }
}
