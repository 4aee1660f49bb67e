//! What a run leaves in its folder.

mod fields;
mod folder;
mod history;
mod pictures;
mod vtkhdf;

pub(crate) use folder::{EXTENDED_TABLE, Folder};
pub(crate) use history::Totals;

use crate::flow::Flow;
use crate::gas::Gas;
use crate::mesh::Mesh;
use evm_support::Result;
use evm_support::files::write_bytes;
use evm_support::settings::Document;
use fields::Fields;
use history::History;
use pictures::SliceSettings;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct OutputSettings {
    /// Steps.
    history_every: usize,
    /// The time between snapshots, s.
    snapshot_interval: Option<f64>,
    pictures: bool,
    slice: Vec<SliceSettings>,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self { history_every: 10, snapshot_interval: None, pictures: true, slice: Vec::new() }
    }
}

impl OutputSettings {
    pub fn check(&self, document: &Document, mesh: &Mesh) -> Result<()> {
        document.require("output.history_every", self.history_every > 0, "be at least 1")?;
        document.positive("output.snapshot_interval", self.snapshot_interval)?;
        let mut slices = self.slice.iter().enumerate();
        slices.try_for_each(|(i, slice)| {
            slice.check(mesh).map_err(|error| document.locate(&format!("output.slice[{i}]"), error))
        })
    }
}

pub(crate) struct Output<'a> {
    settings: &'a OutputSettings,
    mesh: &'a Mesh,
    pub folder: Folder,
    history: History,
    /// The time and file of each snapshot.
    snapshots: Vec<(f64, String)>,
}

impl<'a> Output<'a> {
    /// Clears the folder of an earlier run's results, if the user has allowed that.
    pub fn new<G: Gas>(
        settings: &'a OutputSettings,
        document: &Document,
        mesh: &'a Mesh,
        flow: &Flow<G>,
        folder: Folder,
    ) -> Result<Self> {
        let names = fields::names(&flow.model);
        for (i, slice) in settings.slice.iter().enumerate() {
            slice.check_fields(&names).map_err(|error| document.locate(&format!("output.slice[{i}].fields"), error))?;
        }
        let folder = folder.prepare()?;
        write_bytes(&folder.path.join(folder::SETTINGS), document.effective_text().as_bytes())?;
        Ok(Self {
            settings,
            mesh,
            history: History::new(&flow.model, folder.path.join(folder::HISTORY)),
            folder,
            snapshots: Vec::new(),
        })
    }

    /// Whether [`Self::record`] has anything to do after this step.
    pub fn is_due(&self, step: usize, time: f64) -> bool {
        step.is_multiple_of(self.settings.history_every) || self.is_snapshot_due(time)
    }

    fn is_snapshot_due(&self, time: f64) -> bool {
        let period = |time: f64, interval: f64| (time / interval + 1e-9).floor();
        let is_new =
            |interval: f64| self.snapshots.last().is_none_or(|last| period(time, interval) > period(last.0, interval));
        self.settings.snapshot_interval.is_some_and(is_new)
    }

    /// Adds a row to the history, and writes a snapshot if one is due.
    pub fn record<G: Gas>(&mut self, flow: &Flow<G>, step: usize, time: f64) -> Result<()> {
        self.history.record(flow, step, time)?;
        if self.is_snapshot_due(time) {
            let name = format!("{}/step-{step:07}.vtkhdf", folder::SNAPSHOTS);
            vtkhdf::write(
                &self.folder.path.join(&name),
                self.mesh,
                &Fields::of(flow),
                time,
                vtkhdf::Precision::Single,
            )?;
            self.snapshots.push((time, name));
            vtkhdf::write_series(&self.folder.path.join(folder::SERIES), &self.snapshots)?;
        }
        Ok(())
    }

    /// Writes the history, and the field as `name`.vtkhdf with its pictures.
    pub fn finish<G: Gas>(&mut self, flow: &Flow<G>, time: f64, name: &str) -> Result<()> {
        self.history.save()?;
        let (fields, folder) = (Fields::of(flow), &self.folder.path);
        vtkhdf::write(&folder.join(format!("{name}.vtkhdf")), self.mesh, &fields, time, vtkhdf::Precision::Double)?;
        if self.settings.pictures {
            self.history.draw(&folder.join(folder::HISTORY_PICTURE))?;
            pictures::draw(self.mesh, &fields, &self.settings.slice, time, &folder.join(name))?;
        }
        flow.model.gas.save(folder)
    }

    pub fn write_summary(&self, summary: &impl serde::Serialize) -> Result<()> {
        write_bytes(&self.folder.path.join(folder::SUMMARY), format!("{:#}\n", serde_json::json!(summary)).as_bytes())
    }
}
