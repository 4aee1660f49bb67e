//! Curves and markers.

use super::axes;
use super::drawing::{BLACK, Colour, Drawing, Point, Rectangle, Shape, WHITE, text_width};
use super::layout::{Grid, Layout, render};
use super::page::Page;
use super::scale::{Quantity, Ruler};
use crate::Result;
use crate::files::write_bytes;
use std::path::Path;

/// The height of a row of a legend, in ems.
const LEGEND_ROW: f64 = 1.25;

/// A series of a legend, with its number among those of its kind.
type Entry<'a> = (usize, &'a Series);

#[derive(Clone, PartialEq)]
pub enum Style {
    Line,
    Markers,
    /// Open black markers, with the half-height of each one's error bar if there are any.
    Measured(Vec<f64>),
}

/// One curve; it is in the legend unless its label is empty.
pub struct Series {
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub style: Style,
}

/// One panel of curves.
pub struct LinePlot {
    pub title: String,
    /// The horizontal and the vertical one.
    pub axes: [Quantity; 2],
    pub series: Vec<Series>,
}

impl Series {
    /// The two ends of each error bar.
    fn bars(&self) -> impl Iterator<Item = [(f64, f64); 2]> + Clone {
        let errors = if let Style::Measured(errors) = &self.style { &errors[..] } else { &[] };
        self.points.iter().zip(errors).map(|(&(x, y), error)| [(x, y - error), (x, y + error)])
    }

    /// Draws `lines` or `markers`, as suits its style. It is the series with this `number` among those of its kind.
    fn mark(&self, drawing: &mut Drawing, number: usize, lines: Vec<Vec<Point>>, markers: Vec<Point>) {
        let (colour, em): (Colour, f64) = (colorous::CATEGORY10[number % 10].as_array(), drawing.em);
        match self.style {
            // Dashes tell curves apart in grey, and show one that lies on another.
            Style::Line => drawing.shapes.push(Shape::Lines(lines, drawing.numbered_pen(colour, 0.13, number))),
            Style::Markers => drawing.shapes.push(Shape::Discs(markers, 0.16 * em, colour)),
            Style::Measured(_) => {
                for (radius, colour) in [(0.3 * em, BLACK), (0.21 * em, WHITE)] {
                    // Circles, and then squares, triangles and diamonds.
                    let Some((corners, turn)) = [None, Some((4, 0.5)), Some((3, 0.0)), Some((4, 0.0))][number % 4]
                    else {
                        drawing.shapes.push(Shape::Discs(markers.clone(), radius, colour));
                        continue;
                    };
                    let polygon = |&[x, y]: &Point| {
                        let angles =
                            (0..corners).map(|k| std::f64::consts::TAU * (f64::from(k) + turn) / f64::from(corners));
                        angles.map(|angle| [x + 1.3 * radius * angle.sin(), y - 1.3 * radius * angle.cos()]).collect()
                    };
                    drawing.shapes.push(Shape::Polygons(markers.iter().map(polygon).collect(), colour));
                }
            }
        }
    }
}

impl LinePlot {
    /// In the format that the extension of `path` names.
    pub fn save_grid(panels: &[Self], columns: usize, page: &Page, path: &Path) -> Result<()> {
        write_bytes(path, &Self::render_grid(panels, columns, &page.for_file(path))?)
    }

    /// A picture of `panels`, row by row.
    pub fn render_grid(panels: &[Self], columns: usize, page: &Page) -> Result<Vec<u8>> {
        let rulers = Vec::from_iter(panels.iter().map(Self::rulers));
        let left = rulers.iter().map(|[_, y]| axes::beside(y)).fold(0.0, f64::max);
        let above = axes::above(panels.iter().any(|panel| !panel.title.is_empty()));
        let mut grid = Grid {
            count: panels.len(),
            columns,
            margins: [[left, 1.8], [above, axes::BELOW]],
            width: if columns.min(panels.len()) == 1 { 42.0 } else { 27.0 },
            aspect: 0.68,
            is_rigid: false,
            least_height: 0.0,
            footer: 0.0,
        };
        let shared = shared_legend(panels);
        let pitch = shared.iter().flatten().map(|entry| text_width(&entry.1.label) + 4.0).fold(1.0, f64::max);
        let Layout { blank, .. } = grid.on(page);
        let each_row = ((f64::from(blank.size[0]) / blank.em - 1.0) / pitch).max(1.0) as usize;
        let rows = shared.as_ref().map_or(0, |entries| entries.len().div_ceil(each_row));
        grid.footer = if rows > 0 { LEGEND_ROW * rows as f64 + 0.5 } else { 0.0 };
        let Layout { blank: mut drawing, frames, slot } = grid.on(page);
        for ((panel, rulers), frame) in panels.iter().zip(&rulers).zip(frames) {
            axes::grid(&mut drawing, frame, rulers);
            let taken = panel.draw(&mut drawing, frame, rulers);
            if shared.is_none() {
                panel.draw_legend(&mut drawing, frame, &taken);
            }
            axes::draw(&mut drawing, frame, slot, rulers, &panel.title);
        }
        let ([width, height], em) = (drawing.size.map(f64::from), drawing.em);
        for (index, entry) in shared.iter().flatten().enumerate() {
            let used = (each_row.min(shared.iter().flatten().count()) as f64 * pitch * em).min(width);
            let left = 0.5 * (width - used) + (index % each_row) as f64 * pitch * em;
            let middle = height - em * (grid.footer - LEGEND_ROW * ((index / each_row) as f64 + 0.5));
            draw_entry(&mut drawing, *entry, [left, middle], (pitch * em).min(width));
        }
        render(&drawing, page)
    }

    /// The vertical one covers what the horizontal one shows.
    fn rulers(&self) -> [Ruler; 2] {
        let points = self.series.iter().flat_map(|series| series.points.iter().copied().chain(series.bars().flatten()));
        let margin = if self.series.iter().all(|series| series.style == Style::Line) { 0.0 } else { 0.02 };
        let x = Ruler::around(&self.axes[0], points.clone().map(|point| point.0), margin);
        let [low, high] = x.range;
        let shown = points.filter(|point| (low..=high).contains(&point.0)).map(|point| point.1);
        [x, Ruler::around(&self.axes[1], shown, 0.04)]
    }

    /// Each with its number among the measured series, or among the others.
    fn numbered(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.series.iter().scan([0, 0], |counts, series| {
            let count = &mut counts[usize::from(matches!(series.style, Style::Measured(_)))];
            *count += 1;
            Some((*count - 1, series))
        })
    }

    fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        self.numbered().filter(|entry| !entry.1.label.is_empty() && !entry.1.points.is_empty())
    }

    /// Returns points on all that it has drawn.
    fn draw(&self, drawing: &mut Drawing, frame: Rectangle, [x, y]: &[Ruler; 2]) -> Vec<Point> {
        let (across, up, mut taken) = (x.fractions(), y.fractions(), Vec::new());
        for (number, series) in self.numbered() {
            let fractions = Vec::from_iter(series.points.iter().map(|&(x, y)| [across(x), up(y)]));
            let is_inside = |point: &&Point| point.iter().all(|part| (-1e-9..=1.0 + 1e-9).contains(part));
            let markers = Vec::from_iter(fractions.iter().filter(is_inside).map(|&point| frame.at(point)));
            let lines = if series.style == Style::Line { frame.clip(&fractions) } else { Vec::new() };
            // On a logarithmic axis, a bar may reach below zero.
            let bars = series.bars().flat_map(|ends| frame.clip(&ends.map(|(x, y)| [across(x), up(y).max(-1.0)])));
            let bars = Vec::from_iter(bars);
            taken.extend(
                markers.iter().copied().chain(lines.iter().chain(&bars).flat_map(|line| along(line, drawing.em))),
            );
            if !bars.is_empty() {
                drawing.rule(bars);
            }
            series.mark(drawing, number, lines, markers);
        }
        taken
    }

    /// Where it hides the fewest of the points that are `taken`.
    fn draw_legend(&self, drawing: &mut Drawing, frame: Rectangle, taken: &[Point]) {
        let entries = Vec::from_iter(self.entries());
        let Some(widest) = entries.iter().map(|entry| text_width(&entry.1.label)).reduce(f64::max) else { return };
        let (em, inset) = (drawing.em, 0.4 * drawing.em);
        let width = ((widest + 3.2) * em).min(frame.width - 2.0 * inset);
        let height = ((LEGEND_ROW * entries.len() as f64 + 0.4) * em).min(frame.height - 2.0 * inset);
        let place = |[across, down]: [f64; 2]| Rectangle {
            left: frame.left + inset + across * (frame.width - width - 2.0 * inset),
            top: frame.top + inset + down * (frame.height - height - 2.0 * inset),
            width,
            height,
        };
        let hidden = |area: &Rectangle| {
            let [x, y] = area.at([0.5, 0.5]);
            let is_under = |point: &&Point| {
                (point[0] - x).abs() < 0.5 * width + inset && (point[1] - y).abs() < 0.5 * height + inset
            };
            taken.iter().filter(is_under).count()
        };
        let places = [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.0], [0.5, 1.0], [1.0, 0.5], [0.0, 0.5]];
        let area = places.map(place).into_iter().min_by_key(hidden).unwrap_or(frame);
        drawing.shapes.push(Shape::Polygons(vec![area.outline()], WHITE));
        drawing.shapes.push(Shape::Lines(vec![area.outline()], drawing.pen([190; 3], 0.06)));
        let pitch = (height - 0.4 * em) / entries.len() as f64;
        for (row, entry) in entries.into_iter().enumerate() {
            draw_entry(drawing, entry, [area.left, area.top + 0.2 * em + (row as f64 + 0.5) * pitch], width);
        }
    }
}

/// The entries of one legend below several `panels`, where it hides nothing; `None` if their series do not match.
fn shared_legend(panels: &[LinePlot]) -> Option<Vec<Entry<'_>>> {
    let (mut all, look) = (Vec::<Entry>::new(), |entry: &Entry| (entry.0, std::mem::discriminant(&entry.1.style)));
    for entry in panels.iter().flat_map(LinePlot::entries) {
        match all.iter().find(|own| own.1.label == entry.1.label || look(own) == look(&entry)) {
            Some(own) if own.1.label == entry.1.label && look(own) == look(&entry) => {}
            Some(_) => return None,
            None => all.push(entry),
        }
    }
    (panels.len() > 1).then_some(all)
}

/// A sample of its series and the label, from the middle of the left edge of a row of this `width`.
fn draw_entry(drawing: &mut Drawing, (number, series): Entry, [left, middle]: Point, width: f64) {
    let em = drawing.em;
    let at = |ems: f64| [left + ems * em, middle];
    series.mark(drawing, number, vec![vec![at(0.4), at(2.3)]], vec![at(1.35)]);
    drawing.write(&series.label, at(2.7), 0.0, width - 3.1 * em);
}

/// Points on a `line`, at most this `spacing` apart.
fn along(line: &[Point], spacing: f64) -> impl Iterator<Item = Point> {
    line.array_windows().flat_map(move |&[a, b]| {
        let parts = ((b[0] - a[0]).hypot(b[1] - a[1]) / spacing).ceil();
        (0..parts as u32).map(move |part| [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * f64::from(part) / parts))
    })
}
