//! A drawing as SVG. Text stays text, and only a field and its colour bar are embedded as pixels.

use super::drawing::{Colour, Drawing, Image, Point, Shape, Text};
use super::raster::png;
use crate::Result;
use base64::prelude::{BASE64_STANDARD, Engine};

pub(super) fn svg(drawing: &Drawing) -> Result<String> {
    let ([width, height], inches) = (drawing.size, drawing.size.map(|pixels| f64::from(pixels) / drawing.dpi));
    let elements: String =
        drawing.shapes.iter().map(|shape| Ok(element(shape, drawing.dpi)? + "\n")).collect::<Result<_>>()?;
    Ok(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{:.2}mm" height="{:.2}mm" viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" stroke-linejoin="round">
<rect width="{width}" height="{height}" fill="white"/>
{elements}</svg>
"#,
        25.4 * inches[0],
        25.4 * inches[1],
    ))
}

fn element(shape: &Shape, dpi: f64) -> Result<String> {
    Ok(match shape {
        Shape::Lines(lines, pen) => {
            let dashes =
                pen.dashes.map_or(String::new(), |[on, off]| format!(r#" stroke-dasharray="{on:.2} {off:.2}""#));
            let (colour, width) = (hex(pen.colour), pen.width);
            format!(r#"<path fill="none" stroke="{colour}" stroke-width="{width:.2}"{dashes} d="{}"/>"#, path(lines))
        }
        Shape::Polygons(polygons, colour) => format!(r#"<path fill="{}" d="{}"/>"#, hex(*colour), path(polygons)),
        Shape::Discs(centres, radius, colour) => {
            let discs = centres.iter().map(|[x, y]| format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}"/>"#));
            format!(r#"<g fill="{}">{}</g>"#, hex(*colour), String::from_iter(discs))
        }
        Shape::Text(Text { text, at: [x, y], size, anchor, is_turned }) => {
            let anchor = ["start", "middle", "end"][(2.0 * anchor) as usize];
            let turn = if *is_turned { format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#) } else { String::new() };
            let text =
                text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ");
            format!(r#"<text x="{x:.2}" y="{y:.2}" font-size="{size:.2}" text-anchor="{anchor}"{turn}>{text}</text>"#)
        }
        Shape::Image(Image { area, columns, pixels }) => format!(
            r#"<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" xlink:href="data:image/png;base64,{}"/>"#,
            area.left,
            area.top,
            area.width,
            area.height,
            BASE64_STANDARD.encode(png(pixels, *columns, dpi)?)
        ),
    })
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn path(lines: &[Vec<Point>]) -> String {
    let points = lines.iter().flat_map(|line| line.iter().enumerate());
    points.map(|(index, [x, y])| format!("{}{x:.2},{y:.2}", if index == 0 { 'M' } else { 'L' })).collect()
}
