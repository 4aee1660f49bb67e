//! A drawing as pixels, and as PNG.

use super::drawing::{BLACK, Colour, Drawing, FONT, Image, Point, Shape, Text, advance, text_width};
use crate::{Error, Result};
use ab_glyph::{Font, OutlineCurve};
use tiny_skia::{Color, FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

pub(super) fn undrawable(cause: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw a picture: {cause}"))
}

/// Row by row, from the top.
pub(super) fn pixels(drawing: &Drawing) -> Result<Vec<Colour>> {
    let mut canvas = Pixmap::new(drawing.size[0], drawing.size[1]).ok_or_else(|| undrawable("it has no area"))?;
    canvas.fill(Color::WHITE);
    for shape in &drawing.shapes {
        match shape {
            Shape::Lines(lines, pen) => {
                let dash = pen.dashes.and_then(|lengths| StrokeDash::new(lengths.map(|own| own as f32).into(), 0.0));
                let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
                // The cost of a path grows faster than its length.
                let pieces = lines.iter().flat_map(|line| {
                    (0..line.len()).step_by(200).map(move |first| &line[first..line.len().min(first + 201)])
                });
                for path in pieces.filter_map(|piece| through([piece]).finish()) {
                    canvas.stroke_path(&path, &paint(pen.colour), &stroke, Transform::identity(), None);
                }
            }
            Shape::Polygons(polygons, colour) => {
                fill(&mut canvas, through(polygons.iter().map(Vec::as_slice)), *colour, Transform::identity());
            }
            Shape::Discs(centres, radius, colour) => centres.iter().for_each(|&[x, y]| {
                let mut path = PathBuilder::new();
                path.push_circle(x as f32, y as f32, *radius as f32);
                fill(&mut canvas, path, *colour, Transform::identity());
            }),
            Shape::Text(text) => write(&mut canvas, text),
            Shape::Image(image) => paste(&mut canvas, image),
        }
    }
    Ok(canvas.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect())
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn through<'a>(lines: impl IntoIterator<Item = &'a [Point]>) -> PathBuilder {
    let mut path = PathBuilder::new();
    for (index, &[x, y]) in lines.into_iter().flat_map(|line| line.iter().enumerate()) {
        if index == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path
}

fn fill(canvas: &mut Pixmap, path: PathBuilder, colour: Colour, transform: Transform) {
    if let Some(path) = path.finish() {
        canvas.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
    }
}

fn write(canvas: &mut Pixmap, Text { text, at, size, anchor, is_turned }: &Text) {
    let (scale, mut offset) = (*size as f32 / FONT.units_per_em().unwrap_or(1.0), -anchor * text_width(text));
    let origin = Transform::from_translate(at[0] as f32, at[1] as f32).pre_rotate(if *is_turned { -90.0 } else { 0.0 });
    for letter in text.chars() {
        let (mut path, mut end) = (PathBuilder::new(), None);
        for curve in FONT.outline(FONT.glyph_id(letter)).into_iter().flat_map(|outline| outline.curves) {
            let (OutlineCurve::Line(first, last)
            | OutlineCurve::Quad(first, _, last)
            | OutlineCurve::Cubic(first, _, _, last)) = curve;
            if end.replace(last) != Some(first) {
                path.move_to(first.x, first.y);
            }
            match curve {
                OutlineCurve::Line(..) => path.line_to(last.x, last.y),
                OutlineCurve::Quad(_, a, _) => path.quad_to(a.x, a.y, last.x, last.y),
                OutlineCurve::Cubic(_, a, b, _) => path.cubic_to(a.x, a.y, b.x, b.y, last.x, last.y),
            }
        }
        fill(canvas, path, BLACK, origin.pre_translate((offset * size) as f32, 0.0).pre_scale(scale, -scale));
        offset += advance(letter);
    }
}

/// Each pixel of its area takes the nearest of the image.
fn paste(canvas: &mut Pixmap, Image { area, columns, pixels }: &Image) {
    let [left, top, width, height] = [area.left, area.top, area.width, area.height].map(|own| own.round() as usize);
    let (rows, stride) = (pixels.len() / columns, 4 * canvas.width() as usize);
    for (j, row) in canvas.data_mut().chunks_mut(stride).skip(top).take(height).enumerate() {
        for (i, pixel) in row.chunks_mut(4).skip(left).take(width).enumerate() {
            pixel[..3].copy_from_slice(&pixels[j * rows / height * columns + i * columns / width]);
        }
    }
}

/// Of rows of this `width`.
pub(super) fn png(pixels: &[Colour], width: usize, dpi: f64) -> Result<Vec<u8>> {
    let (mut bytes, per_metre) = (Vec::new(), (dpi / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Default);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
    encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels.as_flattened())).map_err(undrawable)?;
    Ok(bytes)
}
