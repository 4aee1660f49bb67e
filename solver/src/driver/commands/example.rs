//! `evm-solver example`.

use evm_support::files::{claim_output, write_bytes};
use evm_support::{Error, Result};
use serde_json::{Value, json};
use std::path::Path;

/// The folder, name and text of each file in `cases/`, from the build script.
const FILES: &[(&str, &str, &str)] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// Writes the files of one folder. A file that exists with other contents is never replaced.
pub(super) fn write(name: Option<&str>) -> Result<Value> {
    let mut names = Vec::from_iter(FILES.iter().map(|file| file.0));
    names.dedup();
    let Some(name) = name else { return Ok(json!({"examples": names})) };
    let files = Vec::from_iter(FILES.iter().filter(|file| file.0 == name).map(|&(_, file, text)| match file {
        "README.md" => (format!("{name}.md"), text),
        _ => (file.to_owned(), text),
    }));
    if files.is_empty() {
        return Err(Error::input(format!("there is no example `{name}`")).suggest(name, "the examples are", names));
    }
    let new = Vec::from_iter(
        files.iter().filter(|(file, text)| std::fs::read(file).ok().as_deref() != Some(text.as_bytes())),
    );
    for (file, _) in &new {
        claim_output(Path::new(file), false)
            .map_err(|error| Error::input(error.message()).help("move it, or work in another folder"))?;
    }
    new.iter().try_for_each(|(file, text)| write_bytes(Path::new(file), text.as_bytes()))?;
    Ok(json!({"files": Vec::from_iter(files.iter().map(|file| &file.0))}))
}
