//! The report as one HTML page, without scripts or links.

use super::figures::Picture;
use super::{FIGURES, Run};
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

pub(super) fn write(runs: &[Run; 2], figures: &Value, pictures: &[Picture]) -> String {
    let both = |title: &str, cell: &dyn Fn(&Run) -> String| vec![title.to_owned(), cell(&runs[0]), cell(&runs[1])];
    let heading = both("", &|run| run.label.clone());
    let figure = |&(name, title, unit): &(&str, &str, &str)| {
        let title = if unit.is_empty() { title.to_owned() } else { format!("{title} ({unit})") };
        [title].into_iter().chain(["run", "reference", "ratio"].map(|key| number(&figures[name][key]))).collect()
    };
    let results = table([[&heading[..], &["ratio".to_owned()]].concat()].into_iter().chain(FIGURES.iter().map(figure)));
    let sources = [
        heading,
        both("folder", &|run| run.results.folder.clone()),
        both("fluxes are of", &|run| {
            if run.results.is_averaged { "time averages" } else { "the last field" }.to_owned()
        }),
    ];
    let health = HEALTH.iter().map(|(key, title)| both(title, &|run| number(&run.results.summary[key])));
    let picture = |picture: &Picture| {
        let (title, data) = (escape(&picture.title), BASE64_STANDARD.encode(&picture.png));
        format!("<h2>{title}</h2>\n<img alt=\"{title}\" src=\"data:image/png;base64,{data}\">\n")
    };
    let title = escape(&format!("{} against {}", runs[0].label, runs[1].label));
    format!(
        "{HEAD}<title>{title}</title>\n<h1>{title}</h1>\n{results}<h2>The runs</h2>\n{}{}</html>\n",
        table(sources.into_iter().chain(health)),
        String::from_iter(pictures.iter().map(picture)),
    )
}
