//! A scalar over a plane, with a colour bar.

use super::{Canvas, Drawn, FONT, range_of, render, tick};
use crate::Result;
use crate::files::write_bytes;
use plotters::prelude::*;
use std::path::Path;

/// A point of the plane and the value there.
#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: [f64; 2],
    pub value: f64,
}

#[derive(Clone, Copy)]
pub enum Palette {
    Heat,
    Cool,
    /// White at the low end.
    Grey,
    /// Blue, white in the middle, and red.
    Signed,
}

/// A field that is linear on each triangle. Values that are not finite show green.
pub struct ColourMap {
    pub title: String,
    /// The labels of the horizontal axis, the vertical axis and the colour bar.
    pub labels: [String; 3],
    pub triangles: Vec<[Vertex; 3]>,
    pub palette: Palette,
    /// Of the colour bar; by default that of the values.
    pub range: Option<[f64; 2]>,
    /// Whether both axes have the same scale, as far as the picture's shape allows.
    pub to_scale: bool,
}

const LABEL_WIDTH: u32 = 90;
const LABEL_HEIGHT: u32 = 55;
const TITLE_HEIGHT: u32 = 45;
const BAR_WIDTH: u32 = 160;

impl ColourMap {
    pub fn save(self, path: &Path) -> Result<()> {
        Self::save_grid(&[self], 1, path)
    }

    pub fn save_grid(maps: &[Self], columns: usize, path: &Path) -> Result<()> {
        write_bytes(path, &Self::render_grid(maps, columns)?)
    }

    /// A PNG of `maps`, row by row, each as large as the first.
    pub fn render_grid(maps: &[Self], columns: usize) -> Result<Vec<u8>> {
        let [x, y] = maps[0].extent();
        let aspect = if maps[0].to_scale { ((y[1] - y[0]) / (x[1] - x[0])).clamp(0.2, 1.2) } else { 0.7 };
        let width = (650.0 / aspect).min(if columns == 1 { 1000.0 } else { 520.0 });
        let size = (width as u32 + LABEL_WIDTH + BAR_WIDTH, (width * aspect) as u32 + LABEL_HEIGHT + TITLE_HEIGHT);
        let rows = maps.len().div_ceil(columns);
        render((size.0 * columns as u32, size.1 * rows as u32), |canvas| {
            canvas.split_evenly((rows, columns)).iter().zip(maps).try_for_each(|(area, map)| map.draw(area))
        })
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.triangles.iter().flatten().map(|vertex| vertex.value)
    }

    fn extent(&self) -> [[f64; 2]; 2] {
        [0, 1].map(|axis| range_of(self.triangles.iter().flatten().map(|vertex| vertex.position[axis])))
    }

    fn draw(&self, canvas: &Canvas) -> Drawn {
        let ([x, y], values) = (self.extent(), self.range.unwrap_or_else(|| range_of(self.values())));
        let (title, rest) = canvas.split_vertically(TITLE_HEIGHT);
        title.draw_text(&self.title, &(FONT, 22).into_text_style(&title), (LABEL_WIDTH as i32, 12))?;
        let (field, bar) = rest.split_horizontally(canvas.dim_in_pixel().0 - BAR_WIDTH);
        self.draw_field(&field, x, y, values)?;
        self.draw_bar(&bar, values)
    }

    fn colour(&self, value: f64, [low, high]: [f64; 2]) -> RGBColor {
        let gradient = match self.palette {
            Palette::Heat => colorous::INFERNO,
            Palette::Cool => colorous::VIRIDIS,
            Palette::Grey => colorous::GREYS,
            Palette::Signed => colorous::RED_BLUE,
        };
        let part = (value - low) / (high - low);
        let colour = gradient.eval_continuous(if matches!(self.palette, Palette::Signed) { 1.0 - part } else { part });
        if value.is_finite() { RGBColor(colour.r, colour.g, colour.b) } else { GREEN }
    }

    fn draw_field(&self, canvas: &Canvas, x: [f64; 2], y: [f64; 2], values: [f64; 2]) -> Drawn {
        let mut chart = ChartBuilder::on(canvas)
            .x_label_area_size(LABEL_HEIGHT)
            .margin_left(10)
            .y_label_area_size(LABEL_WIDTH - 10)
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])?;
        let area = chart.plotting_area().strip_coord_spec();
        let (width, height) = area.dim_in_pixel();
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|Vertex { position, .. }| {
                let scaled = [(position[0] - x[0]) / (x[1] - x[0]), (y[1] - position[1]) / (y[1] - y[0])];
                [scaled[0] * f64::from(width) - 0.5, scaled[1] * f64::from(height) - 0.5]
            });
            let pixels = |k: usize| a[k].min(b[k]).min(c[k]).ceil() as i32..=a[k].max(b[k]).max(c[k]).floor() as i32;
            for (i, j) in pixels(0).flat_map(|i| pixels(1).map(move |j| (i, j))) {
                let p = [f64::from(i), f64::from(j)];
                let weights = [[p, b, c], [a, p, c], [a, b, p]].map(|part| signed_area(part) / signed_area([a, b, c]));
                if weights.iter().all(|&weight| weight >= -1e-9) {
                    let value = weights.iter().zip(triangle).map(|(weight, vertex)| weight * vertex.value).sum();
                    area.draw_pixel((i, j), &self.colour(value, values))?;
                }
            }
        }
        let mut axes = chart.configure_mesh();
        axes.disable_mesh().label_style((FONT, 18)).x_desc(&self.labels[0]).y_desc(&self.labels[1]).y_labels(8);
        Ok(axes.x_label_formatter(&|&value| tick(value, x)).y_label_formatter(&|&value| tick(value, y)).draw()?)
    }

    fn draw_bar(&self, canvas: &Canvas, values: [f64; 2]) -> Drawn {
        let [low, high] = values;
        let mut chart = ChartBuilder::on(canvas)
            .margin_left(20)
            .margin_right(18)
            .margin_bottom(LABEL_HEIGHT)
            .right_y_label_area_size(BAR_WIDTH - 60)
            .build_cartesian_2d(0.0..1.0, low..high)?;
        let level = |band: i32| low + (high - low) * f64::from(band) / 256.0;
        chart.draw_series((0..256).map(|band| {
            Rectangle::new([(0.0, level(band)), (1.0, level(band + 1))], self.colour(level(band), values).filled())
        }))?;
        let mut axes = chart.configure_mesh();
        axes.disable_mesh().disable_x_axis().label_style((FONT, 18)).y_desc(&self.labels[2]).y_labels(8);
        Ok(axes.y_label_formatter(&|&value| tick(value, values)).draw()?)
    }
}

fn signed_area([a, b, c]: [[f64; 2]; 3]) -> f64 {
    0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
}
