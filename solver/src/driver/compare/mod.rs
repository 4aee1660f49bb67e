//! Two runs of one reacting case, side by side: usually a table's against that of full kinetics.

mod burnt;
mod figures;
mod finished;
mod ignition;
mod layers;
mod page;
mod results;
mod side;
mod stations;
mod walls;

pub(crate) use side::Outcome;

use crate::domain::mesh::{Axis, bounds};
use crate::io::output::run_names;
use evm_support::Result;
use evm_support::files::write_bytes;
use finished::Finished;
use results::{Definition, FIGURES, Results};
use serde_json::{Value, json};
use side::{Run, Side};
use std::path::Path;

/// The files of a comparison.
pub(crate) const FILES: [&str; 2] = ["report.html", "report.json"];
/// The figures that count from the start of a run.
const FROM_START: [&str; 2] = ["products_formed", "ignition_time"];

/// Writes [`FILES`] into `out`, and returns the figures. The second is the reference; jets point along `up`.
pub(crate) fn report(outcomes: &[Outcome; 2], up: Axis, out: &Path) -> Result<Value> {
    let sides = read(outcomes, up)?;
    let results = sides.each_ref().map(|side| side.run.as_ref().map(|run| &run.results));
    let has_one_start = outcomes.iter().all(|outcome| !outcome.is_continued);
    let row = |&(name, _, _): &(&str, &str, &str)| {
        let [run, reference] = results.map(|results| results?.figures[name]);
        let divisor = reference.filter(|value| *value != 0.0 && (has_one_start || !FROM_START.contains(&name)));
        let ratio = run.zip(divisor).map(|(run, reference)| run / reference);
        (name.to_owned(), json!({"run": run, "reference": reference, "ratio": ratio}))
    };
    let (figures, notes) = (Value::Object(FIGURES.iter().map(row).collect()), notes(outcomes, &sides));
    let page = page::write(&sides, &notes, &figures, &figures::draw(&sides, up)?);
    let whole = json!({"figures": figures, "notes": notes, "run": results[0], "reference": results[1]});
    write_bytes(&out.join(FILES[0]), page.as_bytes())?;
    write_bytes(&out.join(FILES[1]), format!("{whole:#}\n").as_bytes())?;
    Ok(json!({"report": out.join(FILES[0]).display().to_string(), "figures": figures, "notes": notes}))
}

/// Both get the stations of the first mesh, and one measure of burning.
fn read(outcomes: &[Outcome; 2], up: Axis) -> Result<[Side; 2]> {
    let read = |outcome: &Outcome| outcome.folder.as_deref().map(Finished::read).transpose();
    let [first, second] = [read(&outcomes[0])?, read(&outcomes[1])?];
    let by_heat = first.iter().chain(&second).all(|run| run.heats().is_some());
    let positions = first.as_ref().or(second.as_ref()).map_or(Vec::new(), |run| {
        stations::positions(bounds(run.saved.mesh.points.iter().copied()).map(|corner| corner[0]))
    });
    // Finished runs go by their folders, and those of one case by their models.
    let folders =
        Vec::from_iter(outcomes.iter().filter(|own| own.model.is_empty()).filter_map(|own| own.folder.as_deref()));
    let names = run_names(&folders);
    let side = |files: Option<Finished>, index: usize| -> Result<Side> {
        let label = names.get(index).cloned().unwrap_or_else(|| outcomes[index].model.replace("evm", "EVM"));
        let run = files.map(|files| Results::of(&files, &positions, up, by_heat).map(|results| Run { files, results }));
        Ok(Side { label, run: run.transpose()? })
    };
    Ok([side(first, 0)?, side(second, 1)?])
}

/// What has happened, and what the figures then mean.
fn notes(outcomes: &[Outcome; 2], sides: &[Side; 2]) -> Vec<String> {
    let any = |holds: &dyn Fn(&Run) -> bool| sides.iter().flat_map(|side| &side.run).any(holds);
    let common = [
        (
            outcomes.iter().any(|outcome| outcome.is_continued) && any(&|run| !run.files.is_steady()),
            "One run goes on from the end of the other, so they cover different times.",
        ),
        (any(&|run| !run.results.has_stream), "No stream passes along x, so the figures of stations are left out."),
        (
            any(&|run| run.results.has_stream && run.results.efficiency_definition == Definition::Products),
            "Efficiency and ignition go by the products formed, CO included, and not by heat: a summary has no `heats`, \
             as in older releases.",
        ),
    ];
    let own = outcomes.iter().zip(sides).flat_map(|(outcome, side)| [outcome.events.clone(), side.caveats()].concat());
    own.chain(common.iter().filter(|note| note.0).map(|note| note.1.to_owned())).collect()
}
