//! A CSV file that a user has typed, or saved from a spreadsheet.

use super::sheet::Sheet;
use evm_support::cli::warn;
use evm_support::files::read_text;
use evm_support::sheets::{cells, number_hint};
use evm_support::{Error, Result};
use std::path::Path;

/// The headings that may have any case. `Z` is not among them, since it could mean the mixture fraction.
const CASELESS: [&str; 12] = [
    "x",
    "y",
    "velocity_x",
    "velocity_y",
    "velocity_z",
    "density",
    "pressure",
    "temperature",
    "total_pressure",
    "total_temperature",
    "mixture_fraction",
    "omega",
];

/// A CSV file with a heading and rows of numbers. A column with no number at all is left out.
pub(crate) fn read_csv(path: &Path) -> Result<Sheet> {
    let text = read_text(path)?;
    let (numbers, lines): (Vec<usize>, Vec<&str>) = (1..).zip(text.lines()).filter(|own| is_data(own.1)).unzip();
    let heading = lines.first().copied().unwrap_or_default();
    let delimiter = [b',', b';', b'\t'].into_iter().find(|sign| heading.as_bytes().contains(sign)).unwrap_or(b',');
    let rows = Vec::from_iter(lines.iter().map(|line| cells(line, delimiter)));
    let fault = |index: usize, message: String| {
        Error::input(message).at_line(format!("{}:{}", path.display(), numbers[index]), lines[index])
    };
    let [names, first, ..] = &rows[..] else {
        return Err(Error::input(format!("`{}` has no rows below a heading, such as `y,velocity_x`", path.display())));
    };
    if !first.iter().any(|cell| cell.starts_with(|sign: char| sign.is_ascii_digit() || "+-.".contains(sign))) {
        let error = fault(1, "this row has no number, and only the first row is a heading".to_owned());
        return Err(error.help("put # before a title, or before a row of units"));
    }
    if let Some(index) = rows.iter().position(|row| row.len() != names.len()) {
        return Err(fault(
            index,
            format!("this row has {} values, and the heading {}", rows[index].len(), names.len()),
        ));
    }
    let has_digit = |column: &usize| rows[1..].iter().any(|row| row[*column].contains(char::is_numeric));
    let (kept, others): (Vec<usize>, Vec<usize>) = (0..names.len()).partition(has_digit);
    for column in others.into_iter().filter(|&column| !names[column].is_empty()) {
        let (file, name, value) = (path.display(), &names[column], &first[column]);
        warn(format_args!("the column `{name}` of `{file}` is left out: it holds `{value}` and no number"));
    }
    let plain =
        |name: &String| CASELESS.into_iter().find(|own| own.eq_ignore_ascii_case(name)).unwrap_or(name).to_owned();
    let columns = Vec::from_iter(kept.iter().map(|&column| plain(&names[column])));
    if let Some(name) = columns.iter().enumerate().find(|(i, name)| columns[..*i].contains(name)) {
        return Err(fault(0, format!("the column `{}` stands twice", name.1)));
    }
    let number = |index: usize, column: usize| {
        let (name, cell) = (&names[column], &rows[index][column]);
        let value = cell.parse().ok().filter(|value: &f64| value.abs() < 1e30);
        value.ok_or_else(|| {
            fault(index, format!("`{name}` is `{cell}` here, and must be a finite number such as 1250.5"))
                .help(number_hint(cell))
        })
    };
    let row = |index: usize| kept.iter().map(|&column| number(index, column)).collect();
    Ok(Sheet { columns, rows: (1..rows.len()).map(row).collect::<Result<_>>()? })
}

/// Not a blank row, nor a comment. That starts with `#`, but so does a spreadsheet's error, such as `#N/A`.
fn is_data(line: &str) -> bool {
    let is_error = |rest: &str| {
        rest.starts_with("N/A")
            || rest.split([',', ';', '\t']).next().is_some_and(|cell| !cell.contains(' ') && cell.ends_with(['!', '?']))
    };
    line.trim_start()
        .strip_prefix('#')
        .map_or(line.contains(|sign: char| !sign.is_whitespace() && !",;".contains(sign)), is_error)
}
