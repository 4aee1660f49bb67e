//! What a run leaves in its folder.

mod charts;
mod fields;
mod flame;
mod folder;
mod history;
mod pictures;
mod plane;
mod samples;
mod sheet;
mod spectra;
mod statistics;
mod vtkhdf;
mod walls;

pub(crate) use charts::draw as draw_chart;
pub(crate) use folder::{EXTENDED_TABLE, Folder, SUMMARY, is_sheet};
pub(crate) use history::Totals;
pub(crate) use pictures::{SliceSettings, draw as draw_slices};
pub(crate) use plane::{Length, Plane};
pub(crate) use sheet::Sheet;
pub(crate) use statistics::StatisticsSettings;
pub(crate) use vtkhdf::Saved;

use crate::case::Case;
use crate::flow::Flow;
use crate::gas::Gas;
use crate::mesh::{Mesh, Nearest};
use crate::summary::Ledger;
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::files::write_bytes;
use evm_support::settings::Document;
use fields::Fields;
use history::History;
use samples::{LineSettings, Probe, ProbeSettings};
use serde::Deserialize;
use spectra::SpectrumSettings;
use statistics::Statistics;
use walls::Walls;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct OutputSettings {
    /// Steps.
    history_every: usize,
    /// The time between snapshots, s.
    snapshot_interval: Option<f64>,
    pictures: bool,
    /// What skin friction is relative to, Pa; by default the mean of ρu²/2 at the start.
    dynamic_pressure: Option<f64>,
    slice: Vec<SliceSettings>,
    probe: Vec<ProbeSettings>,
    line: Vec<LineSettings>,
    spectrum: Vec<SpectrumSettings>,
}

impl Default for OutputSettings {
    fn default() -> Self {
        let (slice, probe, line, spectrum) = Default::default();
        Self {
            history_every: 10,
            snapshot_interval: None,
            pictures: true,
            dynamic_pressure: None,
            slice,
            probe,
            line,
            spectrum,
        }
    }
}

impl OutputSettings {
    pub fn check(&self, document: &Document, mesh: &Mesh) -> Result<()> {
        document.require("output.history_every", self.history_every > 0, "be at least 1")?;
        document.positive("output.snapshot_interval", self.snapshot_interval)?;
        document.positive("output.dynamic_pressure", self.dynamic_pressure)?;
        let lists = [
            ("slice", Vec::from_iter(self.slice.iter().map(|slice| (None, slice.check(mesh))))),
            ("probe", self.probe.iter().map(|probe| (Some(&probe.name), probe.check(mesh))).collect()),
            ("line", self.line.iter().map(|line| (Some(&line.name), line.check(mesh))).collect()),
            ("spectrum", self.spectrum.iter().map(|spectrum| (Some(&spectrum.name), spectrum.check(mesh))).collect()),
        ];
        for (list, items) in &lists {
            for (index, (name, checked)) in items.iter().enumerate() {
                let key = format!("output.{list}[{index}]");
                checked.clone().map_err(|error| document.locate(&key, error))?;
                document.require(
                    &format!("{key}.name"),
                    name.is_none() || items[..index].iter().all(|other| other.0 != *name),
                    "differ from the others",
                )?;
            }
        }
        Ok(())
    }
}

pub(crate) struct Output<'a> {
    settings: &'a OutputSettings,
    mesh: &'a Mesh,
    pub folder: Folder,
    history: History,
    /// The time and file of each snapshot.
    snapshots: Vec<(f64, String)>,
    probes: Vec<Probe<'a>>,
    /// With the time of the last sample.
    statistics: Option<(&'a StatisticsSettings, Statistics, f64)>,
    walls: Walls,
    dynamic_pressure: f64,
}

impl<'a> Output<'a> {
    /// Clears the folder of an earlier run's results, if the user has allowed that.
    pub fn new<G: Gas>(case: &'a Case, mesh: &'a Mesh, flow: &Flow<G>, folder: Folder) -> Result<Self> {
        let (settings, document) = (&case.settings.output, &case.document);
        let statistics = case
            .settings
            .statistics
            .as_ref()
            .map(|settings| (settings, Statistics::new(settings, flow), settings.start));
        let names = fields::names(&flow.model, statistics.as_ref().map(|statistics| &statistics.1));
        for (i, slice) in settings.slice.iter().enumerate() {
            slice.check_fields(&names).map_err(|error| document.locate(&format!("output.slice[{i}].fields"), error))?;
        }
        let folder = folder.prepare()?;
        write_bytes(&folder.path.join(folder::SETTINGS), document.effective_text().as_bytes())?;
        Ok(Self {
            history: History::new(&flow.model, case.settings.time.is_steady(), folder.path.join(folder::HISTORY)),
            probes: settings.probe.iter().map(|probe| Probe::new(probe, flow)).collect(),
            dynamic_pressure: settings.dynamic_pressure.unwrap_or_else(|| Totals::of(flow).dynamic_pressure()),
            snapshots: Vec::new(),
            walls: Walls::default(),
            settings,
            mesh,
            folder,
            statistics,
        })
    }

    /// Takes in the state after a step, or at the start.
    pub fn record<G: Gas>(&mut self, flow: &Flow<G>, ledger: &Ledger, is_last: bool) -> Result<()> {
        let (step, time) = (ledger.steps, ledger.time);
        self.probes.iter_mut().for_each(|probe| probe.record(flow, time));
        if let Some((settings, statistics, sampled)) = &mut self.statistics
            && time > *sampled
            && (is_last || step.is_multiple_of(settings.every))
        {
            statistics.sample(flow, time - *sampled);
            self.walls.sample(flow, time - std::mem::replace(sampled, time));
        }
        let period = |time: f64, interval: f64| (time / interval + 1e-9).floor();
        let is_new =
            |interval: f64| self.snapshots.last().is_none_or(|last| period(time, interval) > period(last.0, interval));
        let has_snapshot = self.settings.snapshot_interval.is_some_and(is_new);
        if is_last || has_snapshot || step.is_multiple_of(self.settings.history_every) {
            self.history.record(flow, ledger)?;
        }
        if has_snapshot {
            let (stem, fields) = (format!("{}/step-{step:07}", folder::SNAPSHOTS), Fields::of(flow, None));
            vtkhdf::write(
                &self.folder.path.join(format!("{stem}.vtkhdf")),
                self.mesh,
                &fields,
                time,
                vtkhdf::Precision::Single,
            )?;
            pictures::write_planes(self.mesh, &fields, &self.settings.slice, &self.folder.path.join(&stem))?;
            self.snapshots.push((time, format!("{stem}.vtkhdf")));
            vtkhdf::write_series(&self.folder.path.join(folder::SERIES), &self.snapshots)?;
        }
        Ok(())
    }

    /// Writes the field as `name`.vtkhdf, and everything that is taken from it.
    pub fn finish<G: Gas>(&mut self, flow: &Flow<G>, time: f64, name: &str) -> Result<()> {
        self.history.save()?;
        let (settings, mesh, folder) = (self.settings, self.mesh, &self.folder.path);
        let statistics =
            self.statistics.as_ref().map(|statistics| &statistics.1).filter(|statistics| statistics.has_samples());
        if statistics.is_none() && self.statistics.is_some() {
            warn("the run ended before `statistics.start`, so it has no statistics");
        }
        let fields = Fields::of(flow, statistics);
        vtkhdf::write(&folder.join(format!("{name}.vtkhdf")), mesh, &fields, time, vtkhdf::Precision::Double)?;
        pictures::write_planes(mesh, &fields, &settings.slice, &folder.join(name))?;
        let save = |name: String, sheet: Sheet| sheet.save(&folder.join(name + ".csv"));
        self.probes.iter().try_for_each(|probe| {
            probe.save(folder, self.statistics.as_ref().map_or(0.0, |statistics| statistics.0.start))
        })?;
        self.walls
            .sheets(flow, self.dynamic_pressure)
            .into_iter()
            .try_for_each(|(name, sheet)| save(format!("wall-{name}"), sheet))?;
        statistics
            .and_then(|statistics| statistics.sheet(flow))
            .map_or(Ok(()), |sheet| save(folder::STATISTICS.to_owned(), sheet))?;
        settings
            .spectrum
            .iter()
            .try_for_each(|spectrum| save(format!("spectrum-{}", spectrum.name), spectrum.sheet(mesh, &fields)?))?;
        let nearest = std::cell::LazyCell::new(|| Nearest::among(&mesh.centres));
        settings
            .line
            .iter()
            .try_for_each(|line| save(format!("line-{}", line.name), line.sheet(mesh, &nearest, &fields)))?;
        if settings.pictures {
            charts::draw(&self.history.sheet, &folder.join(folder::HISTORY_PICTURE))?;
            pictures::draw(mesh, &fields, &settings.slice, time, &folder.join(name))?;
        }
        flow.model.gas.save(folder)
    }

    pub fn write_summary(&self, summary: &impl serde::Serialize) -> Result<()> {
        write_bytes(&self.folder.path.join(folder::SUMMARY), format!("{:#}\n", serde_json::json!(summary)).as_bytes())
    }
}
