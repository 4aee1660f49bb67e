//! How values map to lengths or colours, and where their ticks stand.

use super::drawing::text_width;

/// A symmetric logarithmic scale is linear below about this part of its greatest magnitude.
pub(super) const LINEAR_PART: f64 = 1e-3;
/// A logarithmic axis takes less than this for zero.
const LEAST: f64 = 1e-100;

#[derive(Clone, Copy, PartialEq, Debug, serde::Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Scale {
    Linear,
    Log,
    /// Logarithmic for both signs, and linear near zero
    Symlog,
}

/// What an axis or a colour bar shows.
#[derive(Clone)]
pub struct Quantity {
    pub name: String,
    /// Empty for a pure number.
    pub unit: String,
    pub scale: Option<Scale>,
    /// By default, that of the values.
    pub range: Option<[f64; 2]>,
}

impl Quantity {
    pub fn new(name: &str, unit: &str) -> Self {
        Self { name: name.to_owned(), unit: unit.to_owned(), scale: None, range: None }
    }

    pub fn label(&self) -> String {
        self.label_in(0)
    }

    /// For numbers that are in units of 10 to this power.
    fn label_in(&self, exponent: i32) -> String {
        let unit = match (exponent, self.unit.as_str()) {
            (0, "") => "–".to_owned(),
            (0, unit) => unit.to_owned(),
            (_, "") => power_of_ten(exponent),
            (_, unit) if unit.starts_with("1/") => power_of_ten(exponent) + &unit[1..],
            (_, unit) => format!("{} {unit}", power_of_ten(exponent)),
        };
        format!("{} ({unit})", self.name)
    }
}

/// The range of the finite `values`, widened if they are all the same.
pub fn range_of(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.abs() < 1e300);
    let [low, high] = finite.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
    if low > high {
        [0.0, 1.0]
    } else if high - low > 1e-6 * high.abs().max(1e-30) {
        [low, high]
    } else {
        let margin = if high.abs() < 1e-30 { 1.0 } else { 0.01 * high.abs() };
        [low - margin, high + margin]
    }
}

fn power_of_ten(exponent: i32) -> String {
    let raised =
        |sign: char| sign.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

/// The multiples of 1, 2 or 5 times a power of ten that cut a range into `parts` at most, and their spacing.
pub(super) fn round_values([low, high]: [f64; 2], parts: usize) -> (Vec<f64>, f64) {
    let least = (high - low) / parts as f64;
    let decade = 10_f64.powf(least.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= 0.9999 * least).unwrap_or(10.0);
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    (multiples.take(parts + 1).map(|multiple| multiple as f64 * step).collect(), step)
}

pub(super) struct Tick {
    pub fraction: f64,
    /// Empty for a minor one.
    pub label: String,
}

/// A quantity whose scale and range are settled.
#[derive(Clone)]
pub(super) struct Ruler {
    quantity: Quantity,
    pub scale: Scale,
    pub range: [f64; 2],
    /// Below which a symmetric logarithmic scale is linear.
    threshold: f64,
}

impl Ruler {
    /// A logarithmic scale without a positive range is linear.
    pub fn new(quantity: &Quantity, scale: Scale, range @ [low, high]: [f64; 2]) -> Self {
        let scale = if scale == Scale::Log && low <= 0.0 { Scale::Linear } else { scale };
        Self { quantity: quantity.clone(), scale, range, threshold: LINEAR_PART * high.max(-low) }
    }

    /// Over the quantity's own range, or else over the `values` and this part of their span beyond each end.
    pub fn around(quantity: &Quantity, values: impl Iterator<Item = f64> + Clone, margin: f64) -> Self {
        let scale = quantity.scale.unwrap_or(Scale::Linear);
        let is_log = scale == Scale::Log && values.clone().any(|value| value > LEAST);
        let shown = || range_of(values.filter(|value| !is_log || *value > LEAST));
        let mut ruler = Self::new(quantity, scale, quantity.range.unwrap_or_else(shown));
        if quantity.range.is_none() && margin > 0.0 {
            ruler.range = [-margin, 1.0 + margin].map(|fraction| ruler.value(fraction));
        }
        ruler
    }

    fn stretched(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Log if value <= 0.0 => f64::NEG_INFINITY,
            Scale::Log => value.ln(),
            Scale::Symlog => (value / self.threshold).asinh(),
        }
    }

    /// From 0 at the low end to 1 at the high one.
    pub fn fractions(&self) -> impl Fn(f64) -> f64 {
        let [low, high] = self.range.map(|end| self.stretched(end));
        move |value| (self.stretched(value) - low) / (high - low)
    }

    pub fn value(&self, fraction: f64) -> f64 {
        let [low, high] = self.range.map(|end| self.stretched(end));
        let stretched = low + fraction * (high - low);
        match self.scale {
            Scale::Linear => stretched,
            Scale::Log => stretched.exp(),
            Scale::Symlog => self.threshold * stretched.sinh(),
        }
    }

    fn has_decades(&self) -> bool {
        self.scale == Scale::Symlog || (self.scale == Scale::Log && self.range[1] >= 100.0 * self.range[0])
    }

    /// The power of ten that goes into the unit, to keep the labels of ticks short.
    fn exponent(&self) -> i32 {
        let greatest = self.range[1].max(-self.range[0]);
        let is_plain = self.has_decades() || (1e-2..1e5).contains(&greatest);
        if is_plain { 0 } else { 3 * (greatest.log10() / 3.0).floor() as i32 }
    }

    pub fn label(&self) -> String {
        self.quantity.label_in(self.exponent())
    }

    /// As many as suit an axis of this `length` in ems.
    pub fn ticks(&self, length: f64, is_horizontal: bool) -> Vec<Tick> {
        let is_spaced = |ticks: &Vec<Tick>| {
            let labelled = Vec::from_iter(ticks.iter().filter(|tick| !tick.label.is_empty()));
            labelled.array_windows().all(|[a, b]| {
                let needed =
                    if is_horizontal { 0.5 * (text_width(&a.label) + text_width(&b.label)) + 1.5 } else { 1.5 };
                (b.fraction - a.fraction) * length >= needed
            })
        };
        let most = if self.has_decades() { 10 } else { (length / 2.0).clamp(7.0, 10.0) as usize };
        (2..=most).rev().map(|parts| self.ticks_in(parts)).find(is_spaced).unwrap_or_else(|| self.ticks_in(1))
    }

    /// The widest label that a vertical axis may have, in ems.
    pub fn widest_label(&self) -> f64 {
        [3, 10]
            .into_iter()
            .flat_map(|parts| self.ticks_in(parts))
            .map(|tick| text_width(&tick.label))
            .fold(1.0, f64::max)
    }

    fn ticks_in(&self, parts: usize) -> Vec<Tick> {
        let (fraction, mut ticks) = (self.fractions(), Vec::new());
        let marks = if self.has_decades() { self.decades(parts) } else { self.numbers(parts) };
        ticks.extend(marks.into_iter().map(|(value, label)| Tick { fraction: fraction(value), label }));
        ticks.retain(|tick| (-1e-6..=1.0 + 1e-6).contains(&tick.fraction));
        ticks.sort_by(|a, b| a.fraction.total_cmp(&b.fraction));
        ticks
    }

    fn numbers(&self, parts: usize) -> Vec<(f64, String)> {
        let ([low, high], unit) = (self.range, 10_f64.powi(self.exponent()));
        let written = |value: f64, step: f64| {
            let decimals = (-(step / unit).log10() - 1e-6).ceil().max(0.0) as usize;
            (value, format!("{:.decimals$}", value / unit).replace('-', "−"))
        };
        if self.scale == Scale::Log && high > 5.0 * low && parts > 2 {
            let decades = (0..3).map(|decade| 10_f64.powi(low.log10().floor() as i32 + decade));
            return decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|factor| written(factor * decade, decade))).collect();
        }
        let (values, step) = round_values(self.range, parts);
        values.into_iter().map(|value| written(value, step)).collect()
    }

    fn decades(&self, parts: usize) -> Vec<(f64, String)> {
        let ([low, high], is_signed) = (self.range, self.scale == Scale::Symlog);
        let least = if is_signed { (2.0 * self.threshold).log10().ceil() } else { low.log10().floor() } as i32;
        let greatest = (high.max(-low).log10() + 1e-9).floor() as i32;
        let count = (greatest - least).max(1) as usize * if is_signed && low < 0.0 { 2 } else { 1 };
        let (stride, mut marks) =
            (count.div_ceil(parts) as i32, Vec::from_iter(is_signed.then(|| (0.0, "0".to_owned()))));
        for exponent in least..=greatest {
            let (value, is_labelled) = (10_f64.powi(exponent), (greatest - exponent) % stride == 0);
            for (sign, prefix) in [(1.0, ""), (-1.0, "−")] {
                let label = if is_labelled { prefix.to_owned() + &power_of_ten(exponent) } else { String::new() };
                marks.push((sign * value, label));
            }
            let minor = (2..10).filter(|_| !is_signed && stride == 1 && count < 8);
            marks.extend(minor.map(|factor| (f64::from(factor) * value, String::new())));
        }
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: &str, scale: Scale, range: [f64; 2]) -> String {
        let ruler = Ruler::new(&Quantity::new("q", unit), scale, range);
        let ticks = ruler.ticks(14.0, false).into_iter().map(|tick| tick.label).filter(|label| !label.is_empty());
        Vec::from_iter(ticks.chain([ruler.label()])).join(" ")
    }

    #[test]
    fn ticks_are_round_and_a_large_factor_goes_into_the_unit() {
        assert_eq!(labels("", Scale::Linear, [-0.25, 0.6]), "−0.2 0.0 0.2 0.4 0.6 q (–)");
        assert_eq!(labels("Pa", Scale::Linear, [4e4, 2.1e6]), "0.5 1.0 1.5 2.0 q (10⁶ Pa)");
        assert_eq!(labels("1/s", Scale::Linear, [0.0, 4e5]), "0 100 200 300 400 q (10³/s)");
        assert_eq!(labels("K", Scale::Log, [300.0, 3000.0]), "500 1000 2000 q (K)");
        assert_eq!(labels("", Scale::Log, [1e-3, 2.0]), "10⁻³ 10⁻² 10⁻¹ 10⁰ q (–)");
        assert_eq!(labels("W", Scale::Symlog, [-1e3, 1e3]), "−10³ −10² −10¹ 0 10¹ 10² 10³ q (W)");
    }

    #[test]
    fn each_scale_has_its_middle_and_its_inverse() {
        let cases =
            [(Scale::Linear, [1.0, 9.0], 5.0), (Scale::Log, [1.0, 9.0], 3.0), (Scale::Symlog, [-9.0, 9.0], 0.0)];
        for (scale, range, middle) in cases {
            let ruler = Ruler::new(&Quantity::new("q", ""), scale, range);
            assert!((ruler.fractions()(middle) - 0.5).abs() < 1e-12);
            assert!((ruler.fractions()(ruler.value(0.8)) - 0.8).abs() < 1e-12);
        }
    }
}
