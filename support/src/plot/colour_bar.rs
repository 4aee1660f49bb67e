//! Which colour each value of a field has, and the bar that shows it.

use super::axes;
use super::drawing::{Colour, Drawing, Image, Rectangle, Shape};
use super::scale::{LINEAR_PART, Quantity, Ruler, Scale, range_of};

/// In ems: from the frame to the bar, and across the bar.
const OFFSET: f64 = 1.1;
const WIDTH: f64 = 1.0;
/// A logarithmic bar reaches down to this part of its top, unless it is given a range.
const LOG_PART: f64 = 1e-4;
/// This part of the area of a peaked field may lie above its bar.
const PEAK_AREA: f64 = 0.005;
/// A peaked field is taken to be absent where it is below this part of its greatest magnitude.
const ABSENT: f64 = 1e-6;
const SHADES: usize = 256;
/// Of a value that is not a number.
pub(super) const GREEN: Colour = [0, 255, 0];

#[derive(Clone, Copy, PartialEq, serde::Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Palette {
    /// Black, red and yellow
    Inferno,
    /// Violet, green and yellow
    Viridis,
    /// White to black
    Grey,
    /// Blue, white and red; by default, white is at zero
    BlueRed,
}

impl Palette {
    /// From the low end to the high one.
    pub(super) fn shades(self, count: usize) -> Vec<Colour> {
        let gradient = [colorous::INFERNO, colorous::VIRIDIS, colorous::GREYS, colorous::RED_BLUE][self as usize];
        let parts = (0..count).map(|shade| shade as f64 / (count - 1) as f64);
        parts
            .map(|part| gradient.eval_continuous(if self == Self::BlueRed { 1.0 - part } else { part }).as_array())
            .collect()
    }
}

/// What is asked of a colour bar.
#[derive(Clone)]
pub struct Colouring {
    pub quantity: Quantity,
    /// By default, blue and red on a symmetric logarithmic scale, and else the `usual` one.
    pub palette: Option<Palette>,
    pub usual: Palette,
    /// Whether the field's peak would hide the rest of it. By default it then has a logarithmic scale, without the peak.
    pub is_peaked: bool,
}

impl Colouring {
    pub fn new(quantity: Quantity, usual: Palette) -> Self {
        Self { quantity, palette: None, usual, is_peaked: false }
    }
}

#[derive(Clone)]
pub(super) struct Bar {
    pub ruler: Ruler,
    pub palette: Palette,
    /// Whether there are values below it, and above it.
    is_exceeded: [bool; 2],
}

/// The magnitude that only [`PEAK_AREA`] of the area exceeds, of the area where the field is present.
fn below_peak(values: impl Iterator<Item = (f64, f64)>, peak: f64) -> f64 {
    const BINS: usize = 240;
    let mut areas = [0.0; BINS];
    for (value, area) in values.filter(|(value, _)| value.abs() > ABSENT * peak) {
        areas[(((value.abs() / peak).log(ABSENT) * BINS as f64) as usize).min(BINS - 1)] += area;
    }
    let mut spare = PEAK_AREA * areas.iter().sum::<f64>();
    let skipped = areas.iter().take_while(|&area| {
        spare -= area;
        spare > 0.0
    });
    peak * ABSENT.powf(skipped.count() as f64 / BINS as f64)
}

impl Bar {
    /// Each of the `values` has the area that it stands for.
    pub fn fit(colouring: &Colouring, values: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let (quantity, plain) = (&colouring.quantity, values.clone().map(|(value, _)| value));
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [least, greatest] = plain.clone().fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        let (whole @ [low, high], peak) = (range_of([least, greatest]), greatest.max(-least));
        let is_peaked = colouring.is_peaked && peak > 1e-30;
        let top = if is_peaked { below_peak(values, peak) } else { high.max(-low) };
        let scale = quantity.scale.unwrap_or(match quantity.range {
            _ if !is_peaked => Scale::Linear,
            Some([low, _]) if low > 0.0 => Scale::Log,
            None if least >= -LINEAR_PART * top => Scale::Log,
            _ => Scale::Symlog,
        });
        let is_signed = scale == Scale::Symlog && quantity.range.map_or(low < 0.0, |[low, high]| low == -high);
        let palette = colouring.palette.unwrap_or(if is_signed { Palette::BlueRed } else { colouring.usual });
        let range = quantity.range.unwrap_or_else(|| match scale {
            Scale::Log if greatest > 0.0 => {
                let (top, part) = (top.min(greatest), if is_peaked { LINEAR_PART } else { LOG_PART });
                range_of([plain.filter(|value| *value > 0.0).fold(top, f64::min).max(part * top), top])
            }
            _ if palette == Palette::BlueRed => [-top, top],
            _ if is_peaked => range_of([low.max(-top), high.min(top)]),
            _ => whole,
        });
        let ruler = Ruler::new(quantity, scale, range);
        // Less than a shade beyond an end does not show.
        let [first, last] = [least, greatest].map(ruler.fractions());
        Self { ruler, palette, is_exceeded: [first < -1e-3, last > 1.001] }
    }

    pub fn colours(&self) -> impl Fn(f64) -> Colour {
        let (shades, fraction) = (self.palette.shades(SHADES), self.ruler.fractions());
        move |value| match value.is_finite() {
            true => shades[((fraction(value) * SHADES as f64) as usize).min(SHADES - 1)],
            false => GREEN,
        }
    }

    /// What it takes beside its frame, in ems.
    pub fn width(&self) -> f64 {
        OFFSET + WIDTH + axes::beside(&self.ruler)
    }

    /// To the right of the `frame`, with this `height`. An end is pointed if values lie beyond it.
    pub fn draw(&self, drawing: &mut Drawing, frame: Rectangle, height: f64) {
        let ([right, middle], width) = (frame.at([1.0, 0.5]), (WIDTH * drawing.em).round().max(1.0));
        let [below, above] = self.is_exceeded.map(|is_pointed| if is_pointed { width } else { 0.0 });
        let (left, top) = ((right + OFFSET * drawing.em).round(), (middle - 0.5 * height + above).round());
        let area = Rectangle { left, top, width, height: (height - above - below).round().max(1.0) };
        let shades = self.palette.shades(SHADES);
        drawing.shapes.push(Shape::Image(Image { area, columns: 1, pixels: shades.iter().rev().copied().collect() }));
        let mut outlines = vec![area.outline()];
        for (end, shade, length) in [(0.0, shades[0], -below), (1.0, shades[SHADES - 1], above)] {
            if length != 0.0 {
                let tip = [[0.0, end], [0.5, end + length / area.height], [1.0, end]].map(|corner| area.at(corner));
                drawing.shapes.push(Shape::Polygons(vec![tip.into()], shade));
                outlines.push(tip.into());
            }
        }
        drawing.rule(outlines);
        axes::vertical(drawing, area, &self.ruler, 1.0, height);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of values that rise evenly in their logarithm from 1 to 1e4, with this `sign` on every other, and one spike.
    fn bar(is_peaked: bool, sign: f64) -> Bar {
        let values = (0..=1000).map(|i| 10_f64.powf(f64::from(i) / 250.0) * sign.powi(i)).chain([1e7]);
        let colouring = Colouring { is_peaked, ..Colouring::new(Quantity::new("q", ""), Palette::Inferno) };
        Bar::fit(&colouring, values.map(|value| (value, 1.0)))
    }

    #[test]
    fn a_peaked_field_loses_its_spike_and_says_so() {
        let (plain, peaked) = (bar(false, 1.0), bar(true, 1.0));
        assert_eq!((plain.ruler.scale, plain.ruler.range, plain.is_exceeded), (Scale::Linear, [1.0, 1e7], [false; 2]));
        let [low, high] = peaked.ruler.range;
        assert_eq!((peaked.ruler.scale, peaked.is_exceeded), (Scale::Log, [true; 2]));
        assert!((9e3..1.1e4).contains(&high) && (low / high - 1e-3).abs() < 1e-9, "{low} to {high}");
    }

    #[test]
    fn a_peaked_field_of_both_signs_is_white_at_zero() {
        let bar = bar(true, -1.0);
        let [cold, zero, hot] = [-100.0, 0.0, 100.0].map(bar.colours());
        assert_eq!((bar.ruler.scale, bar.ruler.range[0]), (Scale::Symlog, -bar.ruler.range[1]));
        assert!(zero.iter().all(|part| *part > 230) && cold[2] > cold[0] + 50 && hot[0] > hot[2] + 50);
    }

    #[test]
    fn a_field_that_is_zero_or_missing_has_a_bar() {
        let quantity = Quantity { scale: Some(Scale::Log), ..Quantity::new("q", "") };
        let colouring = Colouring { is_peaked: true, ..Colouring::new(quantity, Palette::Grey) };
        for (count, range) in [(0, [0.0, 1.0]), (3, [-1.0, 1.0])] {
            let bar = Bar::fit(&colouring, std::iter::repeat_n((0.0, 1.0), count));
            assert_eq!((bar.ruler.scale, bar.ruler.range, bar.is_exceeded), (Scale::Linear, range, [false; 2]));
        }
    }
}
