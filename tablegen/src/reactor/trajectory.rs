//! The path of one reactor, as a function of τ.

/// One accepted step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point {
    /// s.
    pub time: f64,
    pub tau: f64,
    /// dτ/dt, χ included, 1/s.
    pub rate: f64,
    /// The part of that due to chemistry: Candler et al. (2017), Eq. 3.
    pub zeta: f64,
}

/// Where τ first reaches a value: in which step, and after what fraction of that step's rise.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    step: usize,
    weight: f64,
    tau: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Trajectory {
    pub points: Vec<Point>,
    /// The mass fractions at each point, if the job has asked for them.
    pub mass_fractions: Vec<f64>,
    pub has_failed: bool,
    /// Rejected steps included.
    pub steps: usize,
}

impl Trajectory {
    /// Where τ first reaches `tau`. The search starts at `step`, before which τ must be lower, and moves it along.
    fn crossing(&self, tau: f64, step: &mut usize) -> Option<Crossing> {
        while self.points.get(*step + 1)?.tau < tau {
            *step += 1;
        }
        let [start, end] = [*step, *step + 1].map(|index| self.points[index].tau);
        let weight = if end > start { (tau - start) / (end - start) } else { 0.0 };
        (start <= tau && tau <= end).then_some(Crossing { step: *step, weight, tau })
    }

    /// Where τ first reaches each of these rising values.
    pub fn crossings(&self, taus: &[f64]) -> impl Iterator<Item = Option<Crossing>> {
        let mut step = 0;
        taus.iter().map(move |&tau| self.crossing(tau, &mut step))
    }

    /// When τ first reaches `tau`, from the cubic through the values and slopes at both ends of the step.
    pub fn time_at(&self, tau: f64) -> Option<f64> {
        let step = self.crossing(tau, &mut 0)?.step;
        let (a, b) = (self.points[step], self.points[step + 1]);
        let (duration, rise) = (b.time - a.time, b.tau - a.tau);
        let cubic = |x: f64| {
            a.tau + x * (rise + (1.0 - x) * ((1.0 - x) * (duration * a.rate - rise) - x * (duration * b.rate - rise)))
        };
        let [low, _] = (0..30).fold([0.0, 1.0], |[low, high], _| {
            let middle = 0.5 * (low + high);
            if cubic(middle) < tau { [middle, high] } else { [low, middle] }
        });
        Some(a.time + low * duration)
    }

    /// The rates where τ first reaches `tau`, with the mass fractions there.
    pub fn at(&self, tau: f64) -> Option<(Point, impl Iterator<Item = f64>)> {
        Some(self.interpolate(self.crossing(tau, &mut 0)?))
    }

    /// The rates at a crossing, with the mass fractions there.
    #[inline]
    pub fn interpolate(&self, Crossing { step, weight, tau }: Crossing) -> (Point, impl Iterator<Item = f64>) {
        let (a, b) = (self.points[step], self.points[step + 1]);
        let blend = move |a: f64, b: f64| a + weight * (b - a);
        let point =
            Point { time: blend(a.time, b.time), tau, rate: blend(a.rate, b.rate), zeta: blend(a.zeta, b.zeta) };
        let mass_fractions = self.mass_fractions_at(step).iter().zip(self.mass_fractions_at(step + 1));
        (point, mass_fractions.map(move |(&a, &b)| blend(a, b)))
    }

    pub fn mass_fractions_at(&self, point: usize) -> &[f64] {
        let species = self.mass_fractions.len() / self.points.len();
        &self.mass_fractions[point * species..][..species]
    }

    /// Where ζ is greatest.
    pub fn peak(&self) -> Option<&Point> {
        self.points.iter().max_by(|a, b| a.zeta.total_cmp(&b.zeta))
    }

    /// The highest τ.
    pub fn reach(&self) -> f64 {
        self.points.iter().map(|point| point.tau).fold(0.0, f64::max)
    }

    /// How far τ would go beyond 1, if dτ/dt went on falling with τ as it did in the last step.
    pub fn overshoot(&self) -> f64 {
        let [.., before, last] = self.points[..] else { return 0.0 };
        let fall = (before.rate - last.rate) / (last.tau - before.tau);
        last.tau - 1.0 + last.rate / fall.max(last.rate)
    }

    /// The most by which τ falls back below its highest value so far.
    pub fn greatest_fall(&self) -> f64 {
        let fall = |(peak, fall): (f64, f64), point: &Point| (peak.max(point.tau), fall.max(peak - point.tau));
        self.points.iter().fold((0.0, 0.0), fall).1
    }
}
