//! The report as one HTML page, without scripts or links.

use super::figures::Picture;
use super::results::{Definition, FIGURES, Results};
use super::side::Side;
use base64::prelude::{BASE64_STANDARD, Engine};
use evm_support::cli::significant;
use serde_json::Value;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin-bottom: 1.5rem }
th, td { border-bottom: 1px solid #ddd; padding: 0.25rem 0.8rem; text-align: right; overflow-wrap: anywhere }
th:first-child { text-align: left; font-weight: normal }
img { max-width: 100% }
</style>
"#;

/// What a run's summary says of how far it can be trusted.
const HEALTH: [(&str, &str); 8] = [
    ("cells", "cells"),
    ("steps", "steps"),
    ("time", "time reached (s)"),
    ("residual", "relative residual"),
    ("fallback_cells", "cells with the fallback flux"),
    ("retried_steps", "steps taken again"),
    ("unconverged_steps", "steps short of their tolerance"),
    ("stalled_reactors", "stalled reactors"),
];

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn number(value: &Value) -> String {
    match value.as_f64() {
        Some(value) if value.fract() == 0.0 && value.abs() < 1e12 => value.to_string(),
        Some(value) => significant(value, 4),
        None => "–".to_owned(),
    }
}

/// The first row is the heading. Every cell is plain text.
fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |(index, cells): (usize, Vec<String>)| {
        let cell = |(column, text): (usize, &String)| {
            let tag = if index == 0 || column == 0 { "th" } else { "td" };
            format!("<{tag}>{}</{tag}>", escape(text))
        };
        format!("<tr>{}</tr>\n", String::from_iter(cells.iter().enumerate().map(cell)))
    };
    format!("<table>\n{}</table>\n", String::from_iter(rows.into_iter().enumerate().map(row)))
}

pub(super) fn write(sides: &[Side; 2], notes: &[String], figures: &Value, pictures: &[Picture]) -> String {
    let both = |title: &str, cell: &dyn Fn(&Results) -> String| {
        let cells = sides.iter().map(|side| side.run.as_ref().map_or("–".to_owned(), |run| cell(&run.results)));
        Vec::from_iter([title.to_owned()].into_iter().chain(cells))
    };
    let heading = vec![String::new(), sides[0].label.clone(), sides[1].label.clone()];
    let figure = |&(name, title, unit): &(&str, &str, &str)| {
        let title = if unit.is_empty() { title.to_owned() } else { format!("{title} ({unit})") };
        [title].into_iter().chain(["run", "reference", "ratio"].map(|key| number(&figures[name][key]))).collect()
    };
    let results = table([[&heading[..], &["ratio".to_owned()]].concat()].into_iter().chain(FIGURES.iter().map(figure)));
    let sources = [
        heading,
        both("folder", &|run| run.folder.clone()),
        both("gas model", &|run| run.summary["gas_model"].as_str().unwrap_or("–").to_owned()),
        both("converged", &|run| run.converged.map_or("–", |has| if has { "yes" } else { "no" }).to_owned()),
        both("flame", &|run| run.summary["flame"].as_str().unwrap_or("–").to_owned()),
        both("fluxes are of", &|run| if run.is_averaged { "time averages" } else { "the last field" }.to_owned()),
        both("efficiency goes by", &|run| {
            match run.efficiency_definition {
                Definition::Heat => "heat released",
                Definition::HeatOfMeanProducts => "heat released, estimated",
                Definition::Products => "products formed",
            }
            .to_owned()
        }),
    ];
    let health = HEALTH.iter().map(|(key, title)| both(title, &|run| number(&run.summary[key])));
    let notes = String::from_iter(notes.iter().map(|note| format!("<li>{}</li>\n", escape(note))));
    let notes = if notes.is_empty() { notes } else { format!("<ul>\n{notes}</ul>\n") };
    let picture = |picture: &Picture| {
        let (title, data) = (escape(&picture.title), BASE64_STANDARD.encode(&picture.png));
        format!("<h2>{title}</h2>\n<img alt=\"{title}\" src=\"data:image/png;base64,{data}\">\n")
    };
    let title = escape(&format!("{} against {}", sides[0].label, sides[1].label));
    format!(
        "{HEAD}<title>{title}</title>\n<h1>{title}</h1>\n{notes}{results}<h2>The runs</h2>\n{}{}</html>\n",
        table(sources.into_iter().chain(health)),
        String::from_iter(pictures.iter().map(picture)),
    )
}
