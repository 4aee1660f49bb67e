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
    /// The mean over the faces nearest to each station, W/m².
    pub heat_flux: Vec<Option<f64>>,
}

impl WallHeat {
    /// `None` for a wall that takes no heat.
    pub fn of(sheet: &Sheet, positions: &[f64]) -> Option<Self> {
        let fluxes = column(sheet, "heat_flux").filter(|fluxes| fluxes.iter().any(|flux| flux.abs() > 1e-3))?;
        let sums = integrals(sheet, &fluxes, positions)?;
        Some(Self { total: sums.iter().map(|sums| sums[0]).sum(), heat_flux: means(&sums) })
    }
}

/// The mean over the faces nearest to each station, Pa.
pub(super) fn pressure(sheet: &Sheet, positions: &[f64]) -> Option<Vec<Option<f64>>> {
    Some(means(&integrals(sheet, &column(sheet, "pressure")?, positions)?))
}

fn column(sheet: &Sheet, name: &str) -> Option<Vec<f64>> {
    sheet.column(&format!("mean_{name}")).or_else(|| sheet.column(name))
}

/// For each station, the integral of the `values` over the faces nearest to it, and their area.
fn integrals(sheet: &Sheet, values: &[f64], positions: &[f64]) -> Option<Vec<[f64; 2]>> {
    let mut sums = vec![[0.0; 2]; positions.len()];
    for ((x, area), value) in sheet.column("x")?.into_iter().zip(sheet.column("area")?).zip(values) {
        let nearest = (1..positions.len()).take_while(|&i| 2.0 * x > positions[i - 1] + positions[i]).count();
        sums[nearest] = [sums[nearest][0] + area * value, sums[nearest][1] + area];
    }
    Some(sums)
}

fn means(sums: &[[f64; 2]]) -> Vec<Option<f64>> {
    sums.iter().map(|&[integral, area]| (area > 0.0).then(|| integral / area)).collect()
}
