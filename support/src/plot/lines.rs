//! Curves and markers on linear axes.

use super::{Canvas, Drawn, FONT, range_of, render, tick};
use crate::Result;
use crate::files::write_bytes;
use plotters::prelude::*;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Markers,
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
    /// The labels of the horizontal and the vertical axis.
    pub labels: [String; 2],
    pub series: Vec<Series>,
}

impl LinePlot {
    pub fn save(self, path: &Path) -> Result<()> {
        Self::save_grid(&[self], 1, path)
    }

    pub fn save_grid(panels: &[Self], columns: usize, path: &Path) -> Result<()> {
        write_bytes(path, &Self::render_grid(panels, columns)?)
    }

    /// A PNG of `panels`, row by row.
    pub fn render_grid(panels: &[Self], columns: usize) -> Result<Vec<u8>> {
        let rows = panels.len().div_ceil(columns);
        let (width, height) = if columns == 1 { (860, 540) } else { (560, 420) };
        render((width * columns as u32, height * rows as u32), |canvas| {
            canvas.split_evenly((rows, columns)).iter().zip(panels).try_for_each(|(area, panel)| panel.draw(area))
        })
    }

    /// Where the legend hides least.
    fn emptiest_corner(&self, x: [f64; 2], y: [f64; 2]) -> SeriesLabelPosition {
        use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
        let is_near = |value: f64, [low, high]: [f64; 2], end: f64| ((value - low) / (high - low) - end).abs() < 0.35;
        let hidden = |&(_, across, up): &(SeriesLabelPosition, f64, f64)| {
            let points = self.series.iter().flat_map(|series| &series.points);
            points.filter(|point| is_near(point.0, x, across) && is_near(point.1, y, up)).count()
        };
        let corners = [(UpperRight, 1.0, 1.0), (UpperLeft, 0.0, 1.0), (LowerRight, 1.0, 0.0), (LowerLeft, 0.0, 0.0)];
        corners.into_iter().min_by_key(hidden).map_or(UpperRight, |corner| corner.0)
    }

    fn draw(&self, canvas: &Canvas) -> Drawn {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (x, [low, high]) = (range_of(points().map(|point| point.0)), range_of(points().map(|point| point.1)));
        let y = [low - 0.04 * (high - low), high + 0.04 * (high - low)];
        let mut chart = ChartBuilder::on(canvas)
            .caption(&self.title, (FONT, 21))
            .margin(10)
            .margin_right(30)
            .x_label_area_size(50)
            .y_label_area_size(95)
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])?;
        let mut axes = chart.configure_mesh();
        axes.max_light_lines(0).label_style((FONT, 17)).x_desc(&self.labels[0]).y_desc(&self.labels[1]).x_labels(7);
        axes.x_label_formatter(&|&value| tick(value, x)).y_label_formatter(&|&value| tick(value, y)).draw()?;
        for (series, colour) in self.series.iter().zip(colorous::CATEGORY10.iter().cycle()) {
            let colour = RGBColor(colour.r, colour.g, colour.b);
            let points = series.points.iter().copied().filter(|(x, y)| x.abs() < 1e300 && y.abs() < 1e300);
            let drawn = match series.style {
                Style::Line => chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?,
                Style::Markers => chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?,
            };
            if !series.label.is_empty() {
                let key = move |(x, y)| Rectangle::new([(x, y - 2), (x + 18, y + 2)], colour.filled());
                drawn.label(&series.label).legend(key);
            }
        }
        if self.series.iter().any(|series| !series.label.is_empty()) {
            let mut legend = chart.configure_series_labels();
            legend.position(self.emptiest_corner(x, y)).label_font((FONT, 16));
            legend.background_style(WHITE.mix(0.8)).border_style(BLACK.mix(0.3)).draw()?;
        }
        Ok(())
    }
}
