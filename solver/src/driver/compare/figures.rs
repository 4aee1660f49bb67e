//! The pictures of a comparison.

use super::Run;
use crate::domain::mesh::{Axis, Nearest, bounds};
use crate::io::output::{Length, SliceSettings};
use evm_support::Result;
use evm_support::cli::significant;
use evm_support::plot::{ColourMap, LinePlot, Palette, Series, Style, range_of};

/// Those of these that both runs have.
const FIELDS: [&str; 8] =
    ["temperature", "Y_H2O", "Y_OH", "mixture_fraction", "heat_release", "pressure", "mean_T", "favre_C"];

pub(super) struct Picture {
    pub title: String,
    pub png: Vec<u8>,
}

pub(super) fn draw(runs: &[Run; 2], up: Axis) -> Result<Vec<Picture>> {
    let mut pictures =
        vec![Picture { title: "Along the stream".to_owned(), png: LinePlot::render_grid(&curves(runs), 2)? }];
    let meshes = runs.each_ref().map(|run| &run.saved.mesh);
    let [low, high] = bounds(meshes[0].points.iter().copied());
    // The plane holds the stream and the jet, and passes through the origin if the mesh does.
    let normal = if matches!(up, Axis::Z) { Axis::Y } else { Axis::Z };
    let at = (low[normal as usize]..=high[normal as usize]).contains(&0.0).then_some(0.0);
    let (slice, scale) = (SliceSettings::new(normal, at, None), Length::for_size((high - low).norm()));
    let (cuts, nearest) = (meshes.map(|mesh| slice.cut(mesh)), Nearest::among(&meshes[1].centres));
    let partners = Vec::from_iter(meshes[0].centres.iter().map(|&centre| nearest.to(centre)));
    for name in FIELDS.iter().filter(|_| cuts.iter().all(|cut| !cut.1.cells.is_empty())) {
        let [Some((field, own)), Some((_, other))] = runs.each_ref().map(|run| run.saved.fields.scalar(name)) else {
            continue;
        };
        let differences = Vec::from_iter(own.iter().zip(&partners).map(|(own, &partner)| own - other[partner]));
        let map = |run: usize, values: &[f64], title: &str| ColourMap {
            title: title.to_owned(),
            ..cuts[run].1.map(meshes[run], field, values, &scale, "")
        };
        let mut maps = [
            map(0, &own, &runs[0].label),
            map(1, &other, &runs[1].label),
            ColourMap {
                palette: Palette::Signed,
                ..map(0, &differences, &format!("{} − {}", runs[0].label, runs[1].label))
            },
        ];
        let shared = range_of(maps[0].values().chain(maps[1].values()));
        let signed = range_of(maps[2].values().flat_map(|value| [value, -value]));
        maps.iter_mut().zip([shared, shared, signed]).for_each(|(map, range)| map.range = Some(range));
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

fn curves(runs: &[Run; 2]) -> Vec<LinePlot> {
    let panel = |title: &str, label: &str, values: &dyn Fn(&Run) -> Option<Vec<Option<f64>>>| {
        let series = |run: &Run| {
            let values = run.results.along_x.x.iter().zip(values(run).unwrap_or_default());
            let points = values.filter_map(|(&x, value)| Some((x, value?))).collect();
            Series { label: run.label.clone(), points, style: Style::Line }
        };
        LinePlot {
            title: title.to_owned(),
            labels: ["x (m)".to_owned(), label.to_owned()],
            series: runs.iter().map(series).collect(),
        }
    };
    let mut panels = vec![
        panel("Water flux", "kg/s", &|run| Some(run.results.along_x.water_flux.clone())),
        panel("Combustion efficiency", "", &|run| Some(run.results.along_x.combustion_efficiency.clone())),
        panel("Penetration: centroid of the fuel flux", "m", &|run| Some(run.results.along_x.penetration.clone())),
    ];
    panels.extend(runs[0].results.walls.keys().map(|name| {
        panel(&format!("Heat flux into {name}"), "W/m²", &|run| Some(run.results.walls.get(name)?.heat_flux.clone()))
    }));
    // The first stays in any case, so that there is a picture.
    let is_drawn =
        |(index, panel): &(usize, LinePlot)| *index == 0 || panel.series.iter().any(|series| !series.points.is_empty());
    panels.into_iter().enumerate().filter(is_drawn).map(|(_, panel)| panel).collect()
}
