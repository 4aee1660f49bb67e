//! Line plots of the CSV files of runs, with measured points.

use super::curve::{Curve, spread};
use super::measured::Measured;
use super::scales::{Locate, Scales, check_panels};
use crate::domain::mesh::Axis;
use crate::io::output::sheet::Sheet;
use crate::io::output::units::unit_of;
use crate::io::solution::Field;
use evm_support::cli::warn;
use evm_support::plot::{LinePlot, Page, Quantity, Scale, Series, Style};
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Clone, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ChartSettings {
    /// A CSV file of the run, without its extension, such as "history" or "wall-ymin".
    pub of: String,
    /// The columns to draw, each in a panel.
    pub fields: Option<Vec<String>>,
    /// The column along the horizontal axis.
    pub against: Option<String>,
    /// CSV files of points to draw over the curves.
    #[serde(default)]
    pub measured: Vec<PathBuf>,
    /// The ends of an axis, by column.
    #[serde(default)]
    pub range: BTreeMap<String, [f64; 2]>,
    /// The same for x, y or z; m.
    #[serde(default)]
    pub crop: BTreeMap<String, [f64; 2]>,
    /// By column.
    #[serde(default)]
    pub scale: BTreeMap<String, Scale>,
    /// How many panels stand side by side.
    pub columns: Option<usize>,
    /// In place of `output.figure`, key by key.
    #[serde(default)]
    pub figure: Page,
}

impl ChartSettings {
    pub fn of(name: &str) -> Self {
        Self { of: name.to_owned(), ..Self::default() }
    }

    pub fn scales(&self) -> Scales<'_> {
        Scales { range: &self.range, crop: &self.crop, scale: &self.scale }
    }
}

/// Unless it is told otherwise, a chart draws the first six of these columns that it has.
const USUAL: &str = "stream_thrust total_pressure_recovery mixing_efficiency combustion_efficiency residual \
    mean_skin_friction mean_heat_flux mean_y_plus mean_u reynolds_uu reynolds_vv reynolds_uv mean_T mean_mu_t skin_friction \
    heat_flux y_plus mean_temperature kinetic_energy max_mach product_mass mean_pressure max_temperature mass velocity_x \
    velocity_y pressure temperature mixture_fraction progress density eddy_viscosity velocity_z energy uu vv ww";
/// It draws them against the first of these that varies, or else against the longest coordinate.
const ABSCISSAE: [&str; 8] = ["time", "step", "frequency", "wavenumber", "position", "x", "y", "z"];

/// The same file of some runs, each with its name.
type Sheets<'a> = [(&'a str, &'a Sheet)];

/// Whether any of the `sheets` has this column. The friction, y⁺ and heat flux of a slip wall are only round-off.
fn is_worth_drawing(name: &str, sheets: &Sheets) -> bool {
    let is_viscous = ["skin_friction", "heat_flux", "y_plus"].iter().any(|end| name.ends_with(end));
    let slips = |sheet: &Sheet| {
        sheet.column("skin_friction").is_some_and(|all| !all.is_empty() && all.iter().all(|own| own.abs() < 1e-12))
    };
    sheets.iter().any(|(_, sheet)| sheet.columns.iter().any(|own| own == name) && !(is_viscous && slips(sheet)))
}

pub(crate) struct Chart {
    /// `None` if no column would do.
    abscissa: Option<String>,
    /// The column of each panel, and its curves.
    panels: Vec<(String, Vec<Series>)>,
    columns: Option<usize>,
    pub title: String,
}

impl Chart {
    /// Checks the `settings`, but for their scales. The `sheets` need no rows for that.
    pub fn new(
        settings: &ChartSettings,
        sheets: &Sheets,
        measured: &[Measured],
        known: &[Field],
        locate: Locate,
    ) -> Result<Self> {
        check_panels(settings.fields.as_deref(), settings.columns, locate)?;
        let named = settings.fields.iter().flatten().map(|name| ("fields", name));
        for (key, name) in named.chain(settings.against.iter().map(|name| ("against", name))) {
            if let Some((run, sheet)) = sheets.iter().find(|(_, sheet)| !sheet.columns.contains(name)) {
                let error =
                    Error::input(format!("`{}` has no column `{name}`", Path::new(run).join(&settings.of).display()));
                return Err(locate(key, error.suggest(name, "its columns are", &sheet.columns)));
            }
        }
        let all = sheets.iter().flat_map(|(_, sheet)| sheet.columns.iter().map(String::as_str));
        let of_points = || measured.first()?.first_of(all.clone().filter(|name| ABSCISSAE.contains(name)));
        let abscissa = settings.against.as_deref().or_else(of_points).or_else(|| usual_abscissa(sheets));
        let columns = settings.fields.clone().unwrap_or_else(|| {
            let is_measured =
                |name: &&String| !ABSCISSAE.contains(&name.as_str()) && measured.iter().any(|own| own.has(name));
            let columns: Vec<&str> = match measured {
                [] => USUAL.split_whitespace().filter(|name| is_worth_drawing(name, sheets)).take(6).collect(),
                _ => sheets[0].1.columns.iter().filter(is_measured).map(String::as_str).take(12).collect(),
            };
            columns.into_iter().filter(|name| Some(*name) != abscissa).map(str::to_owned).collect()
        });
        let mut chart = Self {
            abscissa: abscissa.map(str::to_owned),
            panels: columns.into_iter().map(|name| (name, Vec::new())).collect(),
            columns: settings.columns,
            title: String::new(),
        };
        sheets.iter().for_each(|(run, sheet)| chart.add_run(run, sheet, &settings.of));
        for points in measured {
            chart.add_points(points, &sheets[0].1.columns, known).map_err(|error| locate("measured", error))?;
        }
        Ok(chart)
    }

    /// A run without a column has an empty curve, so that the others keep their colours.
    fn add_run(&mut self, run: &str, sheet: &Sheet, file: &str) {
        let Some(abscissa) = self.abscissa.as_deref() else { return };
        let is_surface = !file.starts_with("line-") && Axis::NAMES.iter().all(|name| sheet.column(name).is_some());
        let (curve, abscissae) = (Curve::new(sheet, abscissa, is_surface), sheet.column(abscissa).unwrap_or_default());
        let is_curve = ABSCISSAE.contains(&abscissa) || abscissae.is_sorted_by(|a, b| a < b);
        for (name, series) in &mut self.panels {
            let points = curve.as_ref().zip(sheet.column(name)).map(|(curve, values)| match is_curve {
                true => curve.points(&values),
                false => abscissae.iter().copied().zip(values).collect(),
            });
            let style =
                if is_curve && points.as_ref().is_none_or(|own| own.len() != 1) { Style::Line } else { Style::Markers };
            series.push(Series { label: run.to_owned(), points: points.unwrap_or_default(), style });
        }
    }

    /// The run has these `columns`.
    fn add_points(&mut self, measured: &Measured, columns: &[String], known: &[Field]) -> Result<()> {
        let (file, headings) = (measured.path.display(), measured.others(&[]).join(", "));
        let lacks = |what: String| {
            Error::input(format!("`{file}` has no column {what}")).help(format!("its headings are: {headings}"))
        };
        let Some(abscissa) = self.abscissa.as_deref().filter(|name| measured.has(name)) else {
            let usual = Vec::from_iter(ABSCISSAE.into_iter().filter(|name| columns.iter().any(|own| own == name)));
            let wanted = self.abscissa.clone().unwrap_or_else(|| usual.join("` or `"));
            return Err(lacks(format!("`{wanted}`, for the horizontal axis")));
        };
        if !self.panels.iter().any(|(name, _)| measured.has(name)) {
            let drawn = Vec::from_iter(self.panels.iter().map(|(name, _)| name.clone()));
            let (given, choices) =
                (measured.others(&[abscissa.to_owned()]), if drawn.is_empty() { columns } else { &drawn });
            return Err(lacks("to draw".to_owned()).suggest(
                given.first().unwrap_or(&""),
                "name one as in the run",
                choices,
            ));
        }
        let [abscissae, _] = measured.values(abscissa, &unit_of(abscissa, known))?;
        for (name, series) in &mut self.panels {
            let [values, errors] = measured.values(name, &unit_of(name, known))?;
            let points = abscissae.iter().copied().zip(values).collect();
            series.push(Series { label: measured.label(), points, style: Style::Measured(errors) });
        }
        Ok(())
    }

    /// Warns of each column of the `measured` files that no panel has.
    pub fn warn_of_unused(&self, measured: &[Measured]) {
        let used = Vec::from_iter(self.panels.iter().map(|(name, _)| name.clone()).chain(self.abscissa.clone()));
        for (file, heading) in
            measured.iter().flat_map(|own| own.others(&used).into_iter().map(|heading| (&own.path, heading)))
        {
            warn(format_args!("the column `{heading}` of `{}` is not drawn", file.display()));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.abscissa.is_none() || self.panels.is_empty()
    }

    /// The columns that it draws. Without an abscissa, it may yet have any of the usual ones.
    pub fn shown(&self) -> Vec<String> {
        let abscissae = self.abscissa.clone().map_or(ABSCISSAE.map(str::to_owned).into(), |name| vec![name]);
        self.panels.iter().map(|(name, _)| name.clone()).chain(abscissae).collect()
    }

    /// Returns whether there was anything to draw.
    pub fn draw(self, scales: Scales, known: &[Field], page: &Page, path: &Path) -> Result<bool> {
        let Some(abscissa) = self.abscissa.as_deref().filter(|_| !self.is_empty()) else { return Ok(false) };
        let axis = |name: &str| {
            let quantity = scales.quantity(name, known);
            let is_log = name == "residual" || ["frequency", "wavenumber"].contains(&abscissa);
            let unit = match (abscissa, quantity.unit.as_str()) {
                ("frequency", "") => "1/Hz".to_owned(),
                ("frequency", unit) if name != abscissa && unit.contains('/') => format!("({unit})²/Hz"),
                ("frequency", unit) if name != abscissa => format!("{unit}²/Hz"),
                (_, unit) => unit.to_owned(),
            };
            Quantity { unit, scale: quantity.scale.or(is_log.then_some(Scale::Log)), ..quantity }
        };
        let panel = |(name, series): (String, _)| LinePlot {
            title: self.title.clone(),
            axes: [axis(abscissa), axis(&name)],
            series,
        };
        let panels = Vec::from_iter(self.panels.into_iter().map(panel));
        LinePlot::save_grid(
            &panels,
            self.columns.unwrap_or(page.columns(if panels.len() > 4 { 3 } else { 2 })),
            page,
            path,
        )
        .map(|()| true)
    }
}

fn usual_abscissa(sheets: &Sheets) -> Option<&'static str> {
    let least = |name: &str| {
        let sheets = sheets.iter().filter(|(_, sheet)| !sheet.rows.is_empty());
        let spreads = sheets.map(|(_, sheet)| sheet.column(name).map_or(0.0, |values| spread(&values)));
        spreads.reduce(f64::min).unwrap_or(0.0)
    };
    let longest = Axis::NAMES.into_iter().max_by(|a, b| least(a).total_cmp(&least(b)));
    ABSCISSAE
        .into_iter()
        .filter(|name| !Axis::NAMES.contains(name))
        .chain(longest)
        .find(|name| least(name) > 0.0)
        .or_else(|| {
            // The field of a single cell is one point.
            let Sheet { columns, rows } = sheets[0].1;
            let mut axes = Axis::NAMES.into_iter().filter(|name| columns.iter().any(|own| own == name));
            axes.next().filter(|_| axes.next().is_none() && !rows.is_empty())
        })
}
