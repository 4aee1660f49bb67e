//! A scalar over a plane, with a colour bar and contour lines.

use super::axes;
use super::colour_bar::{Bar, Colouring, Palette};
use super::contours::{Contours, caption, round_levels, trace};
use super::drawing::{BLACK, Drawing, Image, Point, Rectangle, Shape, WHITE};
use super::layout::{Grid, Layout, render};
use super::page::{Format, Page};
use super::scale::{Quantity, Ruler, Scale, range_of};
use super::surface::{Surface, Window};
use crate::Result;
use crate::cli::warn;
use crate::files::write_bytes;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// A field that is linear on each triangle. Values that are not finite show green.
///
/// All maps of a figure have the axes and the proportions of the first, and contours of the same quantities.
#[derive(Clone)]
pub struct ColourMap {
    pub title: String,
    /// The horizontal and the vertical one. They are linear; a range crops the map.
    pub axes: [Quantity; 2],
    pub surface: Arc<Surface>,
    /// At the points of the surface.
    pub values: Arc<[f32]>,
    pub colouring: Colouring,
    /// The maps of a figure that have the same number here have the same colour bar.
    pub group: usize,
    pub contours: Vec<Contours>,
    /// Whether both axes have the same scale.
    pub to_scale: bool,
}

impl ColourMap {
    /// In the format that the extension of `path` names.
    pub fn save_grid(maps: &[Self], columns: usize, page: &Page, path: &Path) -> Result<()> {
        write_bytes(path, &Self::render_grid(maps, columns, &page.for_file(path))?)
    }

    /// A picture of `maps`, row by row. There must be one at least.
    pub fn render_grid(maps: &[Self], columns: usize, page: &Page) -> Result<Vec<u8>> {
        render(&Figure::new(&[maps], columns, page).draw(maps), page)
    }
}

/// What stays the same from one frame of an animation to the next.
pub(super) struct Figure {
    layout: Layout,
    rulers: [Ruler; 2],
    /// By group.
    pub bars: BTreeMap<usize, Bar>,
    /// Of each quantity with contours.
    levels: Vec<Vec<f64>>,
    /// The pixels of a field for each of the page, along one axis.
    fineness: f64,
}

/// The height of a line of the key to the contours, in ems.
const KEY: f64 = 1.4;

impl Figure {
    pub fn new(frames: &[&[ColourMap]], columns: usize, page: &Page) -> Self {
        let (maps, first) = (frames.iter().copied().flatten(), &frames[0][0]);
        let window: Window = [0, 1].map(|axis| {
            let [low, high] = range_of(frames[0].iter().flat_map(|map| map.surface.extent(axis)));
            let cropped = first.axes[axis].range.map(|[start, end]| [start.max(low), end.min(high)]);
            cropped.filter(|[start, end]| start < end).or(first.axes[axis].range).unwrap_or([low, high])
        });
        let mut bars = BTreeMap::new();
        for ColourMap { group, colouring, .. } in frames[0] {
            let members = maps.clone().filter(|map| map.group == *group);
            let values = members.flat_map(|map| map.surface.shown(&map.values, window));
            let bar = bars.entry(*group).or_insert_with(|| Bar::fit(colouring, values));
            if colouring.quantity.scale.is_some_and(|scale| scale != bar.ruler.scale) {
                warn(format_args!("{} is nowhere above zero, so its scale is linear", colouring.quantity.name));
            }
        }
        let levels = first.contours.iter().enumerate().map(|(index, Contours { quantity, levels, .. })| {
            let values = maps.clone().flat_map(|map| map.surface.shown(&map.contours[index].values, window));
            let ruler = || Bar::fit(&Colouring::new(quantity.clone(), Palette::Grey), values).ruler;
            if levels.is_empty() { round_levels(&ruler()) } else { levels.clone() }
        });
        let rulers = [0, 1].map(|axis| Ruler::new(&first.axes[axis], Scale::Linear, window[axis]));
        let [width, height] = window.map(|[low, high]| high - low);
        let (aspect, is_alone) = (height / width, columns.min(frames[0].len()) == 1);
        let aspect = if first.to_scale { aspect } else { [0.7, 0.4][usize::from(is_alone)] };
        let grid = Grid {
            count: frames[0].len(),
            columns,
            margins: [
                [axes::beside(&rulers[1]), bars.values().map(Bar::width).fold(0.0, f64::max) + 0.5],
                [axes::above(true), axes::BELOW],
            ],
            width: (38.0 / aspect).min(if is_alone { 60.0 } else { 36.0 }),
            aspect,
            is_rigid: first.to_scale,
            least_height: 9.0,
            footer: KEY * first.contours.len() as f64,
        };
        let fineness = if page.format == Some(Format::Svg) && page.dpi() < 200.0 { 2.0 } else { 1.0 };
        Self { layout: grid.on(page), levels: levels.collect(), rulers, bars, fineness }
    }

    pub fn draw(&self, maps: &[ColourMap]) -> Drawing {
        let (Layout { blank, frames, slot }, window) = (&self.layout, self.rulers.each_ref().map(|ruler| ruler.range));
        let mut drawing = Drawing { shapes: Vec::new(), ..*blank };
        for (map, &frame) in maps.iter().zip(frames) {
            let bar = &self.bars[&map.group];
            drawing.shapes.push(Shape::Image(self.paint(map, bar, frame, window)));
            for (number, (contours, levels)) in map.contours.iter().zip(&self.levels).enumerate() {
                let lines = levels.iter().flat_map(|&level| trace(&map.surface, &contours.values, level, window));
                draw_contours(&mut drawing, number, lines.flat_map(|line| frame.clip(&line)).collect());
            }
            axes::draw(&mut drawing, frame, *slot, &self.rulers, &map.title);
            let is_flat = frame.height < 7.0 * blank.em;
            bar.draw(&mut drawing, frame, if is_flat { slot[1].min(9.0 * blank.em) } else { frame.height });
        }
        let (em, [width, height]) = (blank.em, blank.size.map(f64::from));
        for (number, (contours, levels)) in maps[0].contours.iter().zip(&self.levels).enumerate() {
            let at = |ems: f64| [ems * em, height - ((self.levels.len() - number) as f64 * KEY - 0.45) * em];
            draw_contours(&mut drawing, number, vec![vec![at(1.0), at(3.5)]]);
            drawing.write(&caption(&contours.quantity, levels), at(4.0), 0.0, width - 4.5 * em);
        }
        drawing
    }

    fn paint(&self, map: &ColourMap, bar: &Bar, area: Rectangle, window: Window) -> Image {
        let (size, colour) = ([area.width, area.height].map(|own| (own * self.fineness) as usize), bar.colours());
        let mut pixels = vec![WHITE; size[0] * size[1]];
        map.surface.scan(&map.values, window, size, |pixel, value| pixels[pixel] = colour(value));
        Image { area, columns: size[0], pixels }
    }
}

/// Black on white, so that they show on any colour.
fn draw_contours(drawing: &mut Drawing, number: usize, lines: Vec<Vec<Point>>) {
    drawing.shapes.push(Shape::Lines(lines.clone(), drawing.pen(WHITE, 0.17)));
    drawing.shapes.push(Shape::Lines(lines, drawing.numbered_pen(BLACK, 0.08, number)));
}
