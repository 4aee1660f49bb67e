//! A picture as a list of shapes. Lengths are in pixels, from its top left corner.

use ab_glyph::{Font, FontRef};
use std::sync::LazyLock;

pub(super) type Point = [f64; 2];
pub(super) type Colour = [u8; 3];

pub(super) const BLACK: Colour = [0; 3];
pub(super) const WHITE: Colour = [255; 3];

pub(super) static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is sound"));

/// How far a letter moves the pen, in ems.
pub(super) fn advance(letter: char) -> f64 {
    f64::from(FONT.h_advance_unscaled(FONT.glyph_id(letter)) / FONT.units_per_em().unwrap_or(1.0))
}

/// In ems.
pub(super) fn text_width(text: &str) -> f64 {
    text.chars().map(advance).sum()
}

#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    /// The point at these fractions of its width from the left, and of its height from the bottom.
    pub fn at(&self, [across, up]: [f64; 2]) -> Point {
        [self.left + across * self.width, self.top + (1.0 - up) * self.height]
    }

    pub fn outline(&self) -> Vec<Point> {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]].map(|corner| self.at(corner)).into()
    }

    /// The pieces inside it of the line through these `fractions`. A point that is not finite breaks the line.
    pub fn clip(&self, fractions: &[[f64; 2]]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        for [start, end] in fractions.array_windows().filter_map(|&[a, b]| inside_unit_square(a, b)) {
            let (start, end) = (self.at(start), self.at(end));
            let is_near = |a: Point, b: Point| (a[0] - b[0]).hypot(a[1] - b[1]) < 0.2;
            match pieces.last_mut().filter(|piece| is_near(piece[piece.len() - 1], start)) {
                // A long history has many points in each pixel.
                Some(piece) => piece.extend((!is_near(piece[piece.len() - 1], end)).then_some(end)),
                None => pieces.push(vec![start, end]),
            }
        }
        pieces
    }
}

fn inside_unit_square(a: Point, b: Point) -> Option<[Point; 2]> {
    let (mut first, mut last) = (0.0_f64, 1.0_f64);
    for axis in 0..2 {
        let change = Some(b[axis] - a[axis]).filter(|change| change.is_finite())?;
        if change != 0.0 {
            let [low, high] = [-a[axis] / change, (1.0 - a[axis]) / change];
            (first, last) = (first.max(low.min(high)), last.min(low.max(high)));
        } else if !(0.0..=1.0).contains(&a[axis]) {
            return None;
        }
    }
    (first <= last).then(|| [first, last].map(|part| [0, 1].map(|axis| a[axis] + part * (b[axis] - a[axis]))))
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of a dash and of a gap.
    pub dashes: Option<[f64; 2]>,
}

pub(super) struct Text {
    pub text: String,
    /// On the baseline.
    pub at: Point,
    pub size: f64,
    /// The part of its width that comes before that point: 0, 0.5 or 1.
    pub anchor: f64,
    /// Whether it reads from the bottom up.
    pub is_turned: bool,
}

/// Rows of pixels from the top, stretched over an area.
pub(super) struct Image {
    pub area: Rectangle,
    pub columns: usize,
    pub pixels: Vec<Colour>,
}

pub(super) enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    Polygons(Vec<Vec<Point>>, Colour),
    /// With their radius.
    Discs(Vec<Point>, f64, Colour),
    Text(Text),
    Image(Image),
}

/// On white.
pub(super) struct Drawing {
    pub size: [u32; 2],
    pub dpi: f64,
    /// The size of its text, which sets that of all else.
    pub em: f64,
    pub shapes: Vec<Shape>,
}

impl Drawing {
    /// A solid one, of this width in ems.
    pub fn pen(&self, colour: Colour, width: f64) -> Pen {
        Pen { colour, width: width * self.em, dashes: None }
    }

    /// Dashed in the way of this `number`; the first is solid.
    pub fn numbered_pen(&self, colour: Colour, width: f64, number: usize) -> Pen {
        let dashes = [None, Some([0.5, 0.3]), Some([0.12, 0.25]), Some([1.0, 0.3])][number % 4];
        Pen { dashes: dashes.map(|lengths| lengths.map(|length| length * self.em)), ..self.pen(colour, width) }
    }

    /// Thin and black, as for axes.
    pub fn rule(&mut self, lines: Vec<Vec<Point>>) {
        self.shapes.push(Shape::Lines(lines, self.pen(BLACK, 0.07)));
    }

    /// Text whose digits are centred on the height of `at`. It shrinks to fit in the `room`.
    pub fn write(&mut self, text: &str, at: Point, anchor: f64, room: f64) {
        let size = self.em.min(room / text_width(text));
        let text = Text { text: text.to_owned(), at: [at[0], at[1] + 0.36 * size], size, anchor, is_turned: false };
        self.shapes.extend((!text.text.is_empty()).then_some(Shape::Text(text)));
    }

    /// The same from the bottom up, centred on `at`.
    pub fn write_turned(&mut self, text: &str, at: Point, room: f64) {
        let size = self.em.min(room / text_width(text));
        let at = [at[0] + 0.36 * size, at[1]];
        self.shapes.push(Shape::Text(Text { text: text.to_owned(), at, size, anchor: 0.5, is_turned: true }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_at_the_frame_and_broken_where_it_has_no_value() {
        let frame = Rectangle { left: 0.0, top: 0.0, width: 100.0, height: 100.0 };
        let line = [[-0.5, 0.5], [0.25, 0.5], [0.25, 2.5], [0.5, f64::NAN], [0.75, 0.0], [1.0, 0.25]];
        let pieces = [vec![[0.0, 50.0], [25.0, 50.0], [25.0, 0.0]], vec![[75.0, 100.0], [100.0, 75.0]]];
        assert_eq!(frame.clip(&line), pieces);
    }
}
