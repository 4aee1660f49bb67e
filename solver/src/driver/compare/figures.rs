//! The pictures of a comparison.

use super::results::Results;
use super::side::{Run, Side};
use crate::domain::mesh::{Axis, Nearest, bounds};
use crate::io::output::{Length, SliceSettings};
use evm_support::Result;
use evm_support::cli::significant;
use evm_support::plot::{ColourMap, LinePlot, Palette, Series, Style, range_of};
use std::convert::identity;

/// Those of these that each run has.
const FIELDS: [&str; 8] =
    ["temperature", "Y_H2O", "Y_OH", "mixture_fraction", "heat_release", "pressure", "mean_T", "favre_C"];

pub(super) struct Picture {
    pub title: String,
    pub png: Vec<u8>,
}

/// A side without a result is left out.
pub(super) fn draw(sides: &[Side; 2], up: Axis) -> Result<Vec<Picture>> {
    let runs = Vec::from_iter(sides.iter().filter_map(|side| Some((side.label.as_str(), side.run.as_ref()?))));
    if runs.is_empty() {
        return Ok(Vec::new());
    }
    let charts = [("Along x", curves(&runs)), ("History", histories(&runs))];
    let chart = |(title, panels): &(&str, Vec<LinePlot>)| {
        Ok(Picture { title: (*title).to_owned(), png: LinePlot::render_grid(panels, 2)? })
    };
    let charts: Result<Vec<_>> = charts.iter().filter(|chart| !chart.1.is_empty()).map(chart).collect();
    Ok(charts?.into_iter().chain(maps(&runs, up)?).collect())
}

/// With their labels.
type Runs<'a> = [(&'a str, &'a Run)];

fn maps(runs: &Runs, up: Axis) -> Result<Vec<Picture>> {
    let (mut pictures, meshes) = (Vec::new(), Vec::from_iter(runs.iter().map(|run| &run.1.files.saved.mesh)));
    let [low, high] = bounds(meshes[0].points.iter().copied());
    // The plane holds the stream and the jet, and passes through the origin if the mesh does.
    let normal = if matches!(up, Axis::Z) { Axis::Y } else { Axis::Z };
    let at = (low[normal as usize]..=high[normal as usize]).contains(&0.0).then_some(0.0);
    let (slice, scale) = (SliceSettings::new(normal, at, None), Length::for_size((high - low).norm()));
    let (cuts, nearest) =
        (Vec::from_iter(meshes.iter().map(|mesh| slice.cut(mesh))), Nearest::among(&meshes[runs.len() - 1].centres));
    let partners = Vec::from_iter(meshes[0].centres.iter().map(|&centre| nearest.to(centre)));
    for name in FIELDS.iter().filter(|_| cuts.iter().all(|cut| !cut.1.cells.is_empty())) {
        let found: Option<Vec<_>> = runs.iter().map(|run| run.1.files.saved.fields.scalar(name)).collect();
        let Some(found) = found else { continue };
        let field = found[0].0;
        let map = |run: usize, values: &[f64], title: &str| ColourMap {
            title: title.to_owned(),
            ..cuts[run].1.map(meshes[run], field, values, &scale, "")
        };
        let mut maps = Vec::from_iter((0..runs.len()).map(|run| map(run, &found[run].1, runs[run].0)));
        let shared = range_of(maps.iter().flat_map(ColourMap::values));
        maps.iter_mut().for_each(|map| map.range = Some(shared));
        if let [(_, own), (_, other)] = &found[..] {
            let differences = Vec::from_iter(own.iter().zip(&partners).map(|(own, &partner)| own - other[partner]));
            let map = map(0, &differences, &format!("{} − {}", runs[0].0, runs[1].0));
            let range = Some(range_of(map.values().flat_map(|value| [value, -value])));
            maps.push(ColourMap { palette: Palette::Signed, range, ..map });
        }
        let place = format!(
            "{} = {} {}",
            Axis::NAMES[normal as usize],
            significant(cuts[0].0 * scale.per_metre, 4),
            scale.unit
        );
        pictures
            .push(Picture { title: format!("{} at {place}", field.label()), png: ColourMap::render_grid(&maps, 2)? });
    }
    Ok(pictures)
}

/// `None` if no run has a curve.
fn panel(
    runs: &Runs,
    title: &str,
    labels: [&str; 2],
    points: impl Fn(&Run) -> Option<Vec<(f64, f64)>>,
) -> Option<LinePlot> {
    let series = Vec::from_iter(runs.iter().map(|(label, run)| Series {
        label: (*label).to_owned(),
        points: points(run).unwrap_or_default(),
        style: Style::Line,
    }));
    let is_drawn = series.iter().any(|series| series.points.len() > 1);
    is_drawn.then(|| LinePlot { title: title.to_owned(), labels: labels.map(str::to_owned), series })
}

fn curves(runs: &Runs) -> Vec<LinePlot> {
    let along = |title: &str, unit: &str, values: &dyn Fn(&Results) -> Option<&Vec<Option<f64>>>| {
        panel(runs, title, ["x (m)", unit], |Run { results, .. }| {
            Some(results.along_x.x.iter().zip(values(results)?).filter_map(|(&x, &value)| Some((x, value?))).collect())
        })
    };
    let (first, mut panels) = (&runs[0].1.results, Vec::new());
    panels.extend(along("Water flux", "kg/s", &|run| Some(&run.along_x.water_flux)));
    panels.extend(along("Combustion efficiency", "", &|run| Some(&run.along_x.combustion_efficiency)));
    panels.extend(along("Penetration: centroid of the fuel flux", "m", &|run| Some(&run.along_x.penetration)));
    for name in first.wall_pressure.keys() {
        panels.extend(along(&format!("Pressure on {name}"), "Pa", &|run| run.wall_pressure.get(name)));
    }
    for name in first.walls.keys() {
        panels.extend(along(&format!("Heat flux into {name}"), "W/m²", &|run| Some(&run.walls.get(name)?.heat_flux)));
    }
    panels
}

fn histories(runs: &Runs) -> Vec<LinePlot> {
    let is_steady = runs.iter().any(|run| run.1.files.is_steady());
    let (abscissa, label) = if is_steady { ("step", "step") } else { ("time", "time (s)") };
    let over = |title: &str, unit: &str, column: &str, scale: fn(f64) -> f64| {
        panel(runs, title, [label, unit], |Run { files, .. }| {
            let points = files.history.column(abscissa)?.into_iter().zip(files.history.column(column)?);
            Some(points.map(|(at, value)| (at, scale(value))).filter(|point| point.1.is_finite()).collect())
        })
    };
    let second = match is_steady {
        true => over("Residual", "log₁₀", "residual", f64::log10),
        false => over("Greatest temperature", "K", "max_temperature", identity),
    };
    over("Products in the volume", "kg", "product_mass", identity).into_iter().chain(second).collect()
}
