//! `evm-solver plot`.

use crate::domain::mesh::Axis;
use crate::io::output::{Names, Saved, Sheet, SliceSettings, draw_chart, draw_slices, usual_fields};
use evm_support::cli::number;
use evm_support::{Error, Result};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Plot {
    /// The folder of a run, or one .vtkhdf file
    run: PathBuf,
    /// The folder for the pictures [default: plots/ in the run's folder]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Slice the field across this axis
    #[arg(long, value_enum)]
    normal: Option<Axis>,
    /// The coordinate of the slice, m [default: the middle]
    #[arg(long, value_parser = number, requires = "normal")]
    at: Option<f64>,
    /// The fields of the slice
    #[arg(long, value_delimiter = ',', requires = "normal")]
    field: Option<Vec<String>>,
}

impl Plot {
    /// Draws the field, and the CSV files of its run.
    pub fn run(self) -> Result<Value> {
        let (folder, field) = match self.run.is_dir() {
            true => (
                self.run.as_path(),
                crate::io::output::ENDINGS
                    .map(|stem| format!("{stem}.vtkhdf"))
                    .map(|name| self.run.join(name))
                    .into_iter()
                    .find(|path| path.exists()),
            ),
            false => (self.run.parent().unwrap_or(Path::new("")), Some(self.run.clone())),
        };
        let field =
            field.ok_or_else(|| Error::input(format!("`{}` does not hold a finished run", folder.display())))?;
        let (saved, out) = (Saved::read(&field)?, self.out.clone().unwrap_or_else(|| folder.join("plots")));
        let slices = Vec::from_iter(self.normal.map(|normal| SliceSettings::new(normal, self.at, self.field.clone())));
        slices.iter().try_for_each(|slice| slice.check(&saved.mesh).and(slice.check_fields(&saved.fields.list)))?;
        let mut pictures = draw_slices(
            &saved.mesh,
            &saved.fields,
            &usual_fields(&saved.fields.list, &[]),
            &slices,
            saved.time,
            &out.join(field.file_stem().unwrap_or_default()),
        )?;
        let mut sheets = Names::left_in(&self.run).files_in(&self.run);
        sheets.sort();
        for sheet in
            sheets.iter().filter(|path| path.parent() == Some(&self.run) && path.extension() == Some("csv".as_ref()))
        {
            let picture = out.join(sheet.file_name().unwrap_or_default()).with_extension("png");
            pictures.extend(draw_chart(&Sheet::read(sheet)?, &picture)?.then_some(picture));
        }
        Ok(json!({"pictures": Vec::from_iter(pictures.iter().map(|path| path.display().to_string()))}))
    }
}
