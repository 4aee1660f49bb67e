//! Where the panels of a figure stand on its page.

use super::drawing::{Drawing, Rectangle};
use super::page::{Format, LARGEST, Page};
use super::{raster, svg};
use crate::Result;
use crate::cli::warn;

/// Panels of one size, row by row. Lengths are in ems.
pub(super) struct Grid {
    pub count: usize,
    pub columns: usize,
    /// Before and after each frame: to its left and right, and above and below it.
    pub margins: [[f64; 2]; 2],
    /// Of a frame, unless the page has a size.
    pub width: f64,
    /// The height of a frame over its width.
    pub aspect: f64,
    /// Whether that holds on any page.
    pub is_rigid: bool,
    /// The least height of a row between its margins, where the page allows it.
    pub least_height: f64,
    /// Below the last row.
    pub footer: f64,
}

pub(super) struct Layout {
    pub blank: Drawing,
    /// On whole pixels.
    pub frames: Vec<Rectangle>,
    /// The room for a frame, which it is centred in.
    pub slot: [f64; 2],
}

impl Grid {
    pub fn on(&self, page: &Page) -> Layout {
        let columns = self.columns.clamp(1, self.count.max(1));
        let counts = [columns, self.count.div_ceil(columns).max(1)].map(|count| count as f64);
        let (given, margins, extra) = (page.pixels(), self.margins.map(|[a, b]| a + b), [0.0, self.footer]);
        let whole = |axis: usize, slot: f64| counts[axis] * (slot + margins[axis]) + extra[axis];
        let fitting = [0, 1].map(|axis| given[axis].unwrap_or(LARGEST) / whole(axis, [8.0, 4.0][axis]));
        let em = page.em().min(fitting[0]).min(fitting[1]);
        if page.font_size.is_some() && em < page.em() {
            warn(format_args!("the text is set in {:.1} points, to leave room for the panels", 72.0 * em / page.dpi()));
        }
        let room =
            [0, 1].map(|axis| (given[axis].unwrap_or(LARGEST) / em - extra[axis]) / counts[axis] - margins[axis]);
        let wanted = match given {
            [Some(_), Some(_)] => room,
            [Some(_), None] => [room[0], room[0] * self.aspect.min(2.0)],
            [None, Some(_)] => [room[1] / self.aspect.max(0.1), room[1]],
            [None, None] => [self.width, self.width * self.aspect],
        };
        let slot = [wanted[0].max(10.0).min(room[0]), wanted[1].max(self.least_height).min(room[1])];
        let width = if self.is_rigid { slot[0].min(slot[1] / self.aspect) } else { slot[0] };
        let size =
            [width, if self.is_rigid { width * self.aspect } else { slot[1] }].map(|own| (own * em).round().max(1.0));
        let frame = |index: usize| {
            let [left, top] = [0, 1].map(|axis| {
                let before = [index % columns, index / columns][axis] as f64 * (slot[axis] + margins[axis]);
                (em * (before + self.margins[axis][0] + 0.5 * slot[axis]) - 0.5 * size[axis]).round()
            });
            Rectangle { left, top, width: size[0], height: size[1] }
        };
        let size = [0, 1].map(|axis| (em * whole(axis, slot[axis])).round() as u32);
        Layout {
            blank: Drawing { size, dpi: page.dpi(), em, shapes: Vec::new() },
            frames: (0..self.count).map(frame).collect(),
            slot: slot.map(|length| length * em),
        }
    }
}

/// The bytes of the file.
pub(super) fn render(drawing: &Drawing, page: &Page) -> Result<Vec<u8>> {
    match page.format.unwrap_or_default() {
        Format::Png => raster::png(&raster::pixels(drawing)?, drawing.size[0] as usize, drawing.dpi),
        Format::Svg => svg::svg(drawing).map(String::into_bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::Extent;

    #[test]
    fn any_page_has_its_size_and_holds_its_frames_in_proportion() {
        let sizes = [None, Some(100.0), Some(777.0), Some(LARGEST)];
        for given in sizes.into_iter().flat_map(|width| sizes.map(|height| [width, height])) {
            for (aspect, count) in [(1e-4, 1), (0.02, 12), (0.5, 3), (30.0, 12)] {
                let [width, height] = given.map(|pixels| pixels.map(Extent::Pixels));
                let (margins, page) = ([[4.0, 7.0], [2.0, 3.0]], Page { width, height, ..Page::default() });
                let grid = Grid {
                    count,
                    columns: 2,
                    margins,
                    width: 30.0,
                    aspect,
                    is_rigid: true,
                    least_height: 9.0,
                    footer: 1.0,
                };
                let Layout { blank, frames, .. } = grid.on(&page);
                let size = blank.size.map(f64::from);
                assert!((0..2).all(|axis| size[axis] <= LARGEST && given[axis].is_none_or(|own| own == size[axis])));
                for Rectangle { left, top, width, height } in frames {
                    assert!(left > 0.0 && top > 0.0 && left + width < size[0] && top + height < size[1]);
                    assert!((height - aspect * width).abs() <= 1.0 + aspect, "{width} by {height} for {aspect}");
                }
            }
        }
    }
}
