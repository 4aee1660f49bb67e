//! A plane that is cut into triangles, on each of which a field is linear.

use super::drawing::Point;
use super::scale::range_of;

/// The range of each coordinate that a panel shows.
pub(super) type Window = [[f64; 2]; 2];

#[derive(Default)]
pub struct Surface {
    pub points: Vec<[f64; 2]>,
    /// The numbers of their points.
    pub triangles: Vec<[usize; 3]>,
}

fn signed_area([a, b, c]: [Point; 3]) -> f64 {
    0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
}

impl Surface {
    pub(super) fn extent(&self, axis: usize) -> [f64; 2] {
        range_of(self.triangles.iter().flatten().map(|&point| self.points[point][axis]))
    }

    /// The triangles that may reach into the `window`, with their corners as fractions of it.
    pub(super) fn within(&self, window: Window) -> impl Iterator<Item = ([usize; 3], [Point; 3])> + Clone {
        let fractions = move |point: usize| {
            [0, 1].map(|axis| (self.points[point][axis] - window[axis][0]) / (window[axis][1] - window[axis][0]))
        };
        self.triangles.iter().map(move |triangle| (*triangle, triangle.map(fractions))).filter(|(_, corners)| {
            let reaches = |axis: usize| {
                corners.iter().any(|corner| corner[axis] > 1e-9)
                    && corners.iter().any(|corner| corner[axis] < 1.0 - 1e-9)
            };
            reaches(0) && reaches(1) && signed_area(*corners) != 0.0
        })
    }

    /// The finite `values` that the `window` shows, each with the part of its area that it stands for.
    pub(super) fn shown<'a>(&'a self, values: &'a [f32], window: Window) -> impl Iterator<Item = (f64, f64)> + Clone {
        let all = self.within(window).flat_map(|(triangle, corners)| {
            triangle.map(|point| (f64::from(values[point]), signed_area(corners).abs() / 3.0))
        });
        all.filter(|(value, _)| value.is_finite())
    }

    /// Gives `paint` the number of each pixel that a triangle covers, and the value at its centre. The `window` has this
    /// `size` in pixels, and its rows are counted from the top.
    pub(super) fn scan(&self, values: &[f32], window: Window, size: [usize; 2], mut paint: impl FnMut(usize, f64)) {
        for (triangle, corners) in self.within(window) {
            let [a, b, c] = corners.map(|[x, y]| [x * size[0] as f64 - 0.5, (1.0 - y) * size[1] as f64 - 0.5]);
            let pixels = |k: usize| {
                let end = (a[k].max(b[k]).max(c[k]) + 1.0).floor() as usize;
                a[k].min(b[k]).min(c[k]).ceil() as usize..end.min(size[k])
            };
            let (columns, area) = (pixels(0), signed_area([a, b, c]));
            for (i, j) in pixels(1).flat_map(|j| columns.clone().map(move |i| (i, j))) {
                let p = [i as f64, j as f64];
                let weights = [[p, b, c], [a, p, c], [a, b, p]].map(|part| signed_area(part) / area);
                if weights.iter().all(|&weight| weight >= -1e-6) {
                    let terms = weights.iter().zip(triangle).map(|(weight, point)| weight * f64::from(values[point]));
                    paint(j * size[0] + i, terms.sum());
                }
            }
        }
    }
}
