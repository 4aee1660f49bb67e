//! How χ changes ζ(τ): Candler et al. (2017), Appendix A.

use crate::chemistry::Chemistry;
use crate::reactor::{Mixture, REFERENCE_TOLERANCE, Reactors};
use crate::{Error, Result, State};
use evm_support::plot::{LinePlot, Quantity, Series, Style};
use serde::Serialize;

/// Lean, stoichiometric and rich, as in the paper's Figs. A1 and B1.
pub(crate) const EQUIVALENCE_RATIOS: [f64; 3] = [0.5, 1.0, 2.0];

/// The reactors of one state, with each χ.
#[derive(Serialize)]
pub(crate) struct Peaks {
    density: f64,
    equivalence_ratio: f64,
    /// The greatest ζ for each χ, 1/s.
    peak_zeta: Vec<f64>,
    /// The relative rise of that peak from the first χ to the last.
    rise: f64,
}

/// A row of panels for each density, at one `energy` (J/kg).
pub(crate) fn study(
    chemistry: &Chemistry,
    energy: f64,
    densities: &[f64],
    chis: &[f64],
) -> Result<(Vec<Peaks>, Vec<LinePlot>)> {
    let (reactors, taus) = (Reactors::new(chemistry), Vec::from_iter((1..200).map(|i| f64::from(i) / 200.0)));
    let panel = |(&density, equivalence_ratio): (&f64, f64)| {
        let state = State { energy, density, mixture_fraction: chemistry.at_equivalence_ratio(equivalence_ratio) };
        let mixture = Mixture::new(chemistry, state)?;
        let jobs: Vec<_> = chis.iter().map(|&chi| mixture.job(chi, &taus, REFERENCE_TOLERANCE)).collect();
        let (mut series, mut peak_zeta) = (Vec::new(), Vec::new());
        for (chi, path) in chis.iter().zip(reactors.integrate(&jobs)) {
            let path = path
                .ok_or_else(|| Error::input(format!("there is no gas that burns at {}", chemistry.describe(state))))?;
            if path.has_failed {
                return Err(Error::failure(format!("the reactor at {} failed", chemistry.describe(state))));
            }
            peak_zeta.push(path.peak().map_or(0.0, |peak| peak.zeta));
            let points = path.points.iter().map(|point| (point.tau, point.zeta)).collect();
            series.push(Series { label: format!("χ = {chi} /s"), points, style: Style::Line });
        }
        let title = format!("ρ = {density} kg/m³, φ = {equivalence_ratio}");
        let rise = peak_zeta[peak_zeta.len() - 1] / peak_zeta[0] - 1.0;
        Ok((
            Peaks { density, equivalence_ratio, peak_zeta, rise },
            LinePlot { title, axes: [Quantity::new("τ", ""), Quantity::new("ζ", "1/s")], series },
        ))
    };
    densities.iter().flat_map(|density| EQUIVALENCE_RATIOS.map(|ratio| (density, ratio))).map(panel).collect()
}
