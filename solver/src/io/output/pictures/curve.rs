//! One column of a sheet against another, as a curve.

use crate::domain::mesh::Axis;
use crate::io::output::sheet::Sheet;

/// The greatest value less the least.
pub(super) fn spread(values: &[f64]) -> f64 {
    values.iter().fold(f64::MIN, |a, &b| a.max(b)) - values.iter().fold(f64::MAX, |a, &b| a.min(b))
}

/// The rows of a sheet in order of an abscissa, in groups that each give one point.
pub(super) struct Curve {
    /// The number of each row, and its weight.
    groups: Vec<Vec<(usize, f64)>>,
    abscissae: Vec<f64>,
}

impl Curve {
    /// Rows at one abscissa are a group. So a surface, such as a wall, is drawn as its mean across, by area if that is known.
    ///
    /// If the rows of a surface do not line up across it, a curve through them would zigzag. They are then grouped in
    /// strips, as many as there are rows in each.
    pub fn new(sheet: &Sheet, abscissa: &str, is_surface: bool) -> Option<Self> {
        let (abscissae, areas) = (sheet.column(abscissa)?, sheet.column("area").filter(|_| is_surface));
        let mut rows =
            Vec::from_iter((0..abscissae.len()).map(|row| (row, areas.as_ref().map_or(1.0, |areas| areas[row]))));
        rows.sort_by(|a, b| abscissae[a.0].total_cmp(&abscissae[b.0]));
        let round_off = 1e-10 * spread(&abscissae);
        let groups = rows.chunk_by(|a, b| abscissae[b.0] - abscissae[a.0] <= round_off).map(Vec::from).collect();
        let mut curve = Self { groups, abscissae };
        let zigzags = |values: Vec<f64>| {
            let path: f64 = curve.means(&values).array_windows().map(|[a, b]| (b - a).abs()).sum();
            spread(&values) > 1e4 * round_off && path > 4.0 * spread(&values)
        };
        if is_surface && Axis::NAMES.iter().filter_map(|name| sheet.column(name)).any(zigzags) {
            for group in std::mem::take(&mut curve.groups) {
                match curve.groups.last_mut().filter(|strip| strip.len() < rows.len().isqrt()) {
                    Some(strip) => strip.extend(group),
                    None => curve.groups.push(group),
                }
            }
        }
        Some(curve)
    }

    fn means(&self, values: &[f64]) -> Vec<f64> {
        let mean = |group: &Vec<(usize, f64)>| {
            group.iter().map(|&(row, weight)| weight * values[row]).sum::<f64>()
                / group.iter().map(|row| row.1).sum::<f64>()
        };
        self.groups.iter().map(mean).collect()
    }

    /// Of a column with these `values`.
    pub fn points(&self, values: &[f64]) -> Vec<(f64, f64)> {
        self.means(&self.abscissae).into_iter().zip(self.means(values)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of the field x + z, from faces with these x, z and areas.
    fn points(faces: impl Iterator<Item = [f64; 3]>) -> Vec<(f64, f64)> {
        let sheet = Sheet { rows: faces.map(Vec::from).collect(), ..Sheet::new(["x", "z", "area"]) };
        Curve::new(&sheet, "x", true).unwrap().points(&Vec::from_iter(sheet.rows.iter().map(|row| row[0] + row[1])))
    }

    #[test]
    fn rows_of_faces_give_their_mean_by_area() {
        let faces = [0.0, 1.0, 3.0].into_iter().flat_map(|x| [[x, 0.125, 0.25], [x, 0.625, 0.75]]);
        assert_eq!(points(faces), [(0.0, 0.5), (1.0, 1.5), (3.0, 3.5)]);
    }

    #[test]
    fn scattered_faces_give_a_smooth_curve() {
        let points = points((0..2500).map(|i| [f64::from(i) / 2500.0, (f64::from(i) * 0.618_034).fract(), 1.0]));
        assert!(points.len() == 50 && points.iter().all(|(x, mean)| (mean - x - 0.5).abs() < 0.02), "{points:?}");
    }
}
