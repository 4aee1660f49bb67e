//! `evm-solver plot`.

mod flags;
mod source;

use crate::driver::sweep;
use crate::io::output::{
    Chart, ChartSettings, ENDINGS, Measured, Saved, Sheet, SliceSettings, Subject, line_axis, moment, run_names,
    usual_fields,
};
use crate::io::solution::Field;
use evm_support::plot::{Format, Page};
use evm_support::{Error, Result};
use flags::{Looks, locate};
use serde_json::{Value, json};
use source::{Source, stem};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const MOST_RUNS: usize = 10;

#[derive(clap::Args)]
pub(super) struct Plot {
    /// The folder of a run or of a sweep, or one .vtkhdf file; several are drawn together
    #[arg(required = true, num_args = 1..=MOST_RUNS, value_name = "RUN")]
    runs: Vec<PathBuf>,
    /// The folder for the pictures [default: plots/ in the run's folder; for several runs, in the current one]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The name of each run in the pictures [default: that of its folder]
    #[arg(long, value_delimiter = ',')]
    label: Option<Vec<String>>,
    /// [default: png]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    page: Page,
    #[command(flatten)]
    looks: Box<Looks>,
}

impl Plot {
    /// Draws the field and the CSV files, or else the chart or the animation that is asked for.
    pub fn run(mut self) -> Result<Value> {
        self.page.format = self.format;
        self.page.check_flags()?;
        if let [folder] = &self.runs[..]
            && let Some(runs) = sweep::finished_runs(folder)?
        {
            if !(1..=MOST_RUNS).contains(&runs.len()) {
                let error =
                    Error::input(format!("the sweep in `{}` has {} finished runs", folder.display(), runs.len()));
                return Err(error.help(format!("name the folders of 1 to {MOST_RUNS} runs")));
            }
            self.out.get_or_insert_with(|| folder.join("plots"));
            self.runs = runs;
        }
        let labels = self.labels()?;
        let runs = Vec::from_iter(self.runs.iter().zip(&labels).map(|(path, label)| Source { path, label }));
        let home = if let [only] = &runs[..] { only.folder() } else { Path::new("") };
        let out = self.out.clone().unwrap_or_else(|| home.join("plots"));
        let pictures = match &self.looks.of_chart.chart {
            Some(name) => vec![self.draw_chart(name.trim_end_matches(".csv"), &runs, &out)?],
            None if self.looks.of_slice.animate => vec![self.animate(&runs, &out)?],
            None => self.draw_all(&runs, &out)?,
        };
        Ok(json!({"pictures": Vec::from_iter(pictures.iter().map(|path| path.display().to_string()))}))
    }

    /// A run that is drawn alone needs none.
    fn labels(&self) -> Result<Vec<String>> {
        match &self.label {
            Some(labels) if labels.len() == self.runs.len() => Ok(labels.clone()),
            Some(labels) => {
                let message = format!("give one name for each run: there are {} for {}", labels.len(), self.runs.len());
                Err(locate("label", Error::input(message)))
            }
            None if self.runs.len() == 1 && self.looks.of_chart.measured.is_empty() => Ok(vec![String::new()]),
            None => Ok(run_names(&Vec::from_iter(self.runs.iter().map(PathBuf::as_path)))),
        }
    }

    fn file(&self, out: &Path, name: &str) -> PathBuf {
        out.join(format!("{name}.{}", self.page.extension()))
    }

    /// Of a sheet of each run, with the measured points.
    fn chosen_chart(
        &self,
        settings: &ChartSettings,
        runs: &[Source],
        sheets: &[Sheet],
        known: &[Field],
    ) -> Result<Chart> {
        let measured: Vec<_> =
            self.looks.of_chart.measured.iter().map(|path| Measured::read(path)).collect::<Result<_>>()?;
        let chart = Chart::new(
            settings,
            &Vec::from_iter(runs.iter().map(|run| run.label).zip(sheets)),
            &measured,
            known,
            &locate,
        )?;
        chart.warn_of_unused(&measured);
        Ok(chart)
    }

    fn draw_chart(&self, name: &str, runs: &[Source], out: &Path) -> Result<PathBuf> {
        let sheets: Vec<_> = runs.iter().map(|run| run.sheet(name)).collect::<Result<_>>()?;
        let (settings, known) = (self.looks.chart(name)?, Vec::from_iter(runs.iter().flat_map(Source::known)));
        let (chart, path) = (self.chosen_chart(&settings, runs, &sheets, &known)?, self.file(out, &chart_name(name)));
        settings.scales().check(&chart.shown(), &locate)?;
        chart.draw(settings.scales(), &known, &self.page, &path)?.then_some(path).ok_or_else(|| {
            Error::input(format!("`{name}.csv` has no usual curve"))
                .help("choose its columns with --field and --against")
        })
    }

    /// Checked against each of the `saved` fields, but for its scales.
    fn slice(&self, saved: &[Saved], usual: &[String]) -> Result<SliceSettings> {
        let slice = self.looks.slice(SliceSettings::usual(&saved[0].mesh))?;
        saved
            .iter()
            .try_for_each(|own| slice.check(&own.mesh).and(slice.check_fields(&own.fields.list, usual, &locate)))?;
        Ok(slice)
    }

    fn animate(&self, runs: &[Source], out: &Path) -> Result<PathBuf> {
        let (rate, [run]) = (self.looks.frames_per_second()?, runs) else {
            return Err(locate("animate", Error::input("an animation is of one run")));
        };
        let snapshots = run.snapshots();
        let [first, _, ..] = &snapshots[..] else {
            let error = Error::input(format!("`{}` is not the folder of a run with snapshots", run.path.display()));
            return Err(error.help("run the case with `output.snapshot_interval`, or give a slice an `animation`"));
        };
        let saved = [Saved::read(first)?];
        let (known, mesh) = (&saved[0].fields.list, &saved[0].mesh);
        let subject = Subject { known, usual: &usual_fields(known, &[]), page: &self.page };
        let slice = self.slice(&saved, subject.usual)?;
        slice.scales().check(&slice.shown(subject.usual), &locate)?;
        let (section, needed) = (&slice.sections(&[mesh])[0], slice.needed(subject.usual));
        let frame = |path: &PathBuf| {
            let own = Saved::read(path)?;
            let frame =
                (own.mesh.cells.len() == mesh.cells.len()).then(|| section.frame(&own.fields, &needed, own.time));
            frame.filter(|frame| frame.values.len() == BTreeSet::from_iter(&needed).len()).ok_or_else(|| {
                Error::input(format!("`{}` has another mesh or other fields than the first snapshot", path.display()))
            })
        };
        let frames: Vec<_> = snapshots.iter().map(frame).collect::<Result<_>>()?;
        let path = out.join(format!("animation-{}.gif", slice.suffix(0)));
        slice.animate(section, &frames, subject, rate, &path).map(|()| path)
    }

    fn draw_all(&self, runs: &[Source], out: &Path) -> Result<Vec<PathBuf>> {
        let files: Vec<_> = runs.iter().map(Source::field).collect::<Result<_>>()?;
        let saved: Vec<_> = files.iter().map(|file| Saved::read(file)).collect::<Result<_>>()?;
        let mut known = saved[0].fields.list.clone();
        known.retain(|field| saved.iter().all(|own| own.fields.has(&field.name)));
        let (usual, stem, asked) = (usual_fields(&known, &[]), stem(&files[0]), self.looks.chart("")?);
        let mut charts = usual_charts(runs, &known)?;
        let axes: Option<Vec<usize>> = saved.iter().map(|own| line_axis(&own.mesh)).collect();
        let slice = match axes.filter(|_| !self.looks.of_slice.is_wanted()) {
            Some(axes) => {
                let sheets =
                    Vec::from_iter(saved.iter().zip(axes).map(|(own, axis)| own.fields.along(&own.mesh, axis)));
                let fields = asked.fields.clone().or(self.looks.of_chart.measured.is_empty().then(|| usual.clone()));
                let mut chart = self.chosen_chart(
                    &ChartSettings { fields, of: stem.clone(), ..asked.clone() },
                    runs,
                    &sheets,
                    &known,
                )?;
                if saved.iter().all(|own| own.time == saved[0].time) {
                    chart.title = moment(saved[0].time, saved[0].time);
                }
                charts.insert(0, (format!("{stem}-line"), chart));
                None
            }
            None if asked.against.is_some() || !self.looks.of_chart.measured.is_empty() => {
                let error =
                    Error::input("--measured and --against need a --chart, unless the mesh is one row of cells");
                return Err(error.help(format!("the charts are: {}", runs[0].sheets().join(", "))));
            }
            None => Some(self.slice(&saved, &usual)?),
        };
        charts.retain(|(_, chart)| !chart.is_empty());
        let shown =
            slice.iter().flat_map(|slice| slice.shown(&usual)).chain(charts.iter().flat_map(|own| own.1.shown()));
        asked.scales().check(&Vec::from_iter(shown), &locate)?;
        let mut pictures = Vec::new();
        if let Some(slice) = slice {
            let (sections, needed) =
                (slice.sections(&Vec::from_iter(saved.iter().map(|own| &own.mesh))), slice.needed(&usual));
            let frames = runs
                .iter()
                .zip(&sections)
                .zip(&saved)
                .map(|((run, section), own)| (run.label, section, section.frame(&own.fields, &needed, own.time)));
            let path = self.file(out, &format!("{stem}-{}", slice.suffix(0)));
            let subject = Subject { known: &known, usual: &usual, page: &self.page };
            pictures.extend(slice.draw(&Vec::from_iter(frames), subject, &path)?.then_some(path));
        }
        for (name, chart) in charts {
            let path = self.file(out, &name);
            pictures.extend(chart.draw(asked.scales(), &known, &self.page, &path)?.then_some(path));
        }
        Ok(pictures)
    }
}

/// Of the picture of the CSV file with this `name`. That of a slice's file would be the name of its colour maps.
fn chart_name(name: &str) -> String {
    if ENDINGS.iter().any(|stem| name.starts_with(stem)) { format!("{name}-mean") } else { name.to_owned() }
}

/// One of each CSV file that any of the runs has, with the name of its picture.
fn usual_charts(runs: &[Source], known: &[Field]) -> Result<Vec<(String, Chart)>> {
    let chart = |name: String| {
        let read = |run: &Source| if run.sheets().contains(&name) { run.sheet(&name) } else { Ok(Sheet::default()) };
        let sheets: Vec<_> = runs.iter().map(read).collect::<Result<_>>()?;
        let sheets = Vec::from_iter(runs.iter().map(|run| run.label).zip(&sheets));
        Chart::new(&ChartSettings::of(&name), &sheets, &[], known, &locate).map(|chart| (chart_name(&name), chart))
    };
    BTreeSet::from_iter(runs.iter().flat_map(Source::sheets)).into_iter().map(chart).collect()
}
