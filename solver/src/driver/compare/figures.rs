//! The pictures of a comparison.

use super::results::Results;
use super::side::{Run, Side};
use crate::domain::mesh::{Axis, Nearest, bounds};
use crate::io::output::{Frame, SliceSettings, Subject, quantity};
use evm_support::Result;
use evm_support::plot::{ColourMap, Colouring, LinePlot, Page, Palette, Quantity, Scale, Series, Style};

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
        Ok(Picture { title: (*title).to_owned(), png: LinePlot::render_grid(panels, 2, &Page::default())? })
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
    let (slice, page) = (SliceSettings::new(normal, at), Page::default());
    let (sections, nearest) = (slice.sections(&meshes), Nearest::among(&meshes[runs.len() - 1].centres));
    let (known, partner) = (&runs[0].1.files.saved.fields.list, |cell: usize| nearest.to(meshes[0].centres[cell]));
    let partners = std::collections::HashMap::<_, _>::from_iter(sections[0].cells().map(|cell| (cell, partner(cell))));
    for name in FIELDS.iter().filter(|_| sections.iter().all(|section| !section.is_empty())) {
        let found: Option<Vec<_>> = runs.iter().map(|run| run.1.files.saved.fields.drawn(name)).collect();
        let Some(found) = found else { continue };
        let subject = Subject { known, usual: &[name.to_string()], page: &page };
        let map = |run: usize, of_cell: &dyn Fn(usize) -> f64, title: &str| {
            let frame = Frame { time: 0.0, values: [(name.to_string(), sections[run].values(of_cell))].into() };
            slice.maps(&sections[run], &frame, subject, title).remove(0)
        };
        let mut maps = Vec::from_iter((0..runs.len()).map(|run| map(run, &|cell| found[run][cell], runs[run].0)));
        if let [own, other] = &found[..] {
            let map = map(0, &|cell| own[cell] - other[partners[&cell]], &format!("{} − {}", runs[0].0, runs[1].0));
            let mut colouring = Colouring { palette: Some(Palette::BlueRed), ..map.colouring.clone() };
            colouring.quantity.scale = colouring.is_peaked.then_some(Scale::Symlog);
            maps.push(ColourMap { colouring, group: 1, ..map });
        }
        let title = format!("{} at {}", quantity(name, known).label(), sections[0].place);
        pictures.push(Picture { title, png: ColourMap::render_grid(&maps, 2, &page)? });
    }
    Ok(pictures)
}

/// `None` if no run has a curve.
fn panel(
    runs: &Runs,
    title: &str,
    axes: [Quantity; 2],
    points: impl Fn(&Run) -> Option<Vec<(f64, f64)>>,
) -> Option<LinePlot> {
    let series = Vec::from_iter(runs.iter().map(|(label, run)| Series {
        label: (*label).to_owned(),
        points: points(run).unwrap_or_default(),
        style: Style::Line,
    }));
    let is_drawn = series.iter().any(|series| series.points.len() > 1);
    is_drawn.then(|| LinePlot { title: title.to_owned(), axes, series })
}

fn curves(runs: &Runs) -> Vec<LinePlot> {
    let along = |title: &str, [name, unit]: [&str; 2], values: &dyn Fn(&Results) -> Option<&Vec<Option<f64>>>| {
        panel(runs, title, [Quantity::new("x", "m"), Quantity::new(name, unit)], |Run { results, .. }| {
            Some(results.along_x.x.iter().zip(values(results)?).filter_map(|(&x, &value)| Some((x, value?))).collect())
        })
    };
    let (first, mut panels) = (&runs[0].1.results, Vec::new());
    panels.extend(along("Water flux", ["mass flow", "kg/s"], &|run| Some(&run.along_x.water_flux)));
    panels.extend(along("Combustion efficiency", ["efficiency", ""], &|run| Some(&run.along_x.combustion_efficiency)));
    panels.extend(along("Penetration: centroid of the fuel flux", ["height", "m"], &|run| {
        Some(&run.along_x.penetration)
    }));
    for name in first.wall_pressure.keys() {
        panels.extend(along(&format!("Pressure on {name}"), ["pressure", "Pa"], &|run| run.wall_pressure.get(name)));
    }
    for name in first.walls.keys() {
        panels.extend(along(&format!("Heat flux into {name}"), ["heat flux", "W/m²"], &|run| {
            Some(&run.walls.get(name)?.heat_flux)
        }));
    }
    panels
}

fn histories(runs: &Runs) -> Vec<LinePlot> {
    let is_steady = runs.iter().any(|run| run.1.files.is_steady());
    let abscissa = if is_steady { "step" } else { "time" };
    let over = |title: &str, column: &str, scale: Scale| {
        let axes = [quantity(abscissa, &[]), Quantity { scale: Some(scale), ..quantity(column, &[]) }];
        panel(runs, title, axes, |Run { files, .. }| {
            Some(files.history.column(abscissa)?.into_iter().zip(files.history.column(column)?).collect())
        })
    };
    let second = match is_steady {
        true => over("Residual", "residual", Scale::Log),
        false => over("Greatest temperature", "max_temperature", Scale::Linear),
    };
    over("Products in the volume", "product_mass", Scale::Linear).into_iter().chain(second).collect()
}
