//! The pressure on a wall and the heat into it, along x. Both are of time averages, if the run has them.

use crate::io::output::Sheet;
use evm_support::Result;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// Each wall's name and sheet.
pub(super) fn sheets(folder: &Path) -> Result<Vec<(String, Sheet)>> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let name =
        |path: &PathBuf| Some(path.file_name()?.to_str()?.strip_prefix("wall-")?.strip_suffix(".csv")?.to_owned());
    let walls = paths.filter_map(|path| Some((name(&path)?, path)));
    walls.map(|(name, path)| Ok((name, Sheet::read(&path)?))).collect()
}

/// The heat into one wall.
#[derive(Serialize)]
pub(super) struct WallHeat {
    /// W.
    pub total: f64,
    /// The mean across the wall at each station, W/m².
    pub heat_flux: Vec<Option<f64>>,
}

impl WallHeat {
    /// `None` for a wall that takes no heat.
    pub fn of(sheet: &Sheet, positions: &[f64]) -> Option<Self> {
        let fluxes = column(sheet, "heat_flux").filter(|fluxes| fluxes.iter().any(|flux| flux.abs() > 1e-3))?;
        let sums = integrals(sheet, &fluxes, positions)?;
        Some(Self { total: sums.iter().map(|sums| sums[0]).sum(), heat_flux: means(&sums, positions) })
    }
}

/// The mean across the wall at each station, Pa.
pub(super) fn pressure(sheet: &Sheet, positions: &[f64]) -> Option<Vec<Option<f64>>> {
    Some(means(&integrals(sheet, &column(sheet, "pressure")?, positions)?, positions))
}

fn column(sheet: &Sheet, name: &str) -> Option<Vec<f64>> {
    sheet.column(&format!("mean_{name}")).or_else(|| sheet.column(name))
}

/// For each station, the integrals of the `values` and of x over the faces nearest to it, and their area.
fn integrals(sheet: &Sheet, values: &[f64], positions: &[f64]) -> Option<Vec<[f64; 3]>> {
    let mut sums = vec![[0.0; 3]; positions.len()];
    for ((x, area), value) in sheet.column("x")?.into_iter().zip(sheet.column("area")?).zip(values) {
        let nearest = (1..positions.len()).take_while(|&i| 2.0 * x > positions[i - 1] + positions[i]).count();
        sums[nearest].iter_mut().zip([*value, x, 1.0]).for_each(|(sum, term)| *sum += area * term);
    }
    Some(sums)
}

/// Each mean belongs at the centroid of its faces, and is interpolated from there to the stations.
fn means(sums: &[[f64; 3]], positions: &[f64]) -> Vec<Option<f64>> {
    let mean = |&[integral, moment, area]: &[f64; 3]| (area > 0.0).then(|| [moment / area, integral / area]);
    let points = Vec::from_iter(sums.iter().filter_map(mean));
    let gap = |after: usize| Some(points.get(after)?[0] - points[after.checked_sub(1)?][0]);
    let at = |(&x, own): (&f64, &[f64; 3])| {
        let after = points.partition_point(|point| point[0] < x);
        // A gap far wider than those beside it is one in the wall.
        let beside = [after.wrapping_sub(1), after + 1].into_iter().filter_map(gap).reduce(f64::max);
        match gap(after).filter(|width| beside.is_none_or(|beside| *width < 4.0 * beside)) {
            Some(width) => {
                Some(points[after][1] + (points[after - 1][1] - points[after][1]) * (points[after][0] - x) / width)
            }
            None => mean(own).map(|[_, mean]| mean),
        }
    };
    positions.iter().zip(sums).map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_pressure_is_linear_at_the_stations_and_absent_between_two_parts_of_a_wall() {
        let rows = [0.9, 2.6, 4.3, 20.2, 21.9].map(|x| vec![x, 1.0, 10.0 * x]).into();
        let positions = Vec::from_iter((0..24).map(f64::from));
        let found = pressure(&Sheet { rows, ..Sheet::new(["x", "area", "pressure"]) }, &positions).unwrap();
        assert!([1, 2, 3, 4, 21].iter().all(|&i| (found[i].unwrap() - 10.0 * positions[i]).abs() < 1e-9), "{found:?}");
        assert!(found[0].is_none() && found[5..20].iter().all(Option::is_none));
    }
}
