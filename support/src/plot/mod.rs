//! PNG pictures, drawn with an embedded font.

mod colour_map;
mod lines;

pub use colour_map::{ColourMap, Palette, Vertex};
pub use lines::{LinePlot, Series, Style};

use crate::cli::significant;
use crate::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::*;

type Canvas<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn = std::result::Result<(), Box<dyn std::error::Error>>;

const FONT: &str = "sans-serif";

/// Lets `draw` paint a white canvas, and returns that as a PNG.
fn render((width, height): (u32, u32), draw: impl FnOnce(&Canvas) -> Drawn) -> Result<Vec<u8>> {
    let encode = || -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).map_err(|_| "bad font")?;
        let mut pixels = vec![u8::MAX; (3 * width * height) as usize];
        draw(&BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area())?;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Default);
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(bytes)
    };
    encode().map_err(|error| Error::failure(format!("cannot draw a picture: {error}")))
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

/// The label of a tick on an axis over `range`, on which rounding may have moved zero a little.
fn tick(value: f64, [low, high]: [f64; 2]) -> String {
    significant(if value.abs() < 1e-9 * (high - low) { 0.0 } else { value }, 7)
}
