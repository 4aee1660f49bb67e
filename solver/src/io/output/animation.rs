//! The frames of a slice, which a run takes as it goes. They stay in memory, and in its checkpoints.

use super::fields::{magnitude, select};
use super::pictures::{Frame, Section, SliceSettings};
use super::quantities::Quantities;
use crate::domain::grid::Grid;
use crate::domain::mesh::Mesh;
use crate::domain::parallel::is_root;
use crate::io::checkpoint::Archive;
use evm_support::Result;
use evm_support::cli::warn;

const MOST_FRAMES: usize = 2000;

/// Whether `time` is in a later multiple of the `interval` than the `last` one.
pub(super) fn is_next(time: f64, last: Option<f64>, interval: f64) -> bool {
    let period = |time: f64| (time / interval + 1e-9).floor();
    last.is_none_or(|last| period(time) > period(last))
}

pub(super) struct Animation<'a> {
    pub slice: &'a SliceSettings,
    /// Of its file, without the extension.
    pub name: String,
    /// s.
    interval: f64,
    fields: Vec<String>,
    /// Only the root has it.
    pub section: Option<Section>,
    /// For each cell of this rank, 1 if the section needs it.
    is_needed: Vec<u8>,
    /// Of the frames, s.
    times: Vec<f64>,
    /// On the root: frame by frame, each field at the points of the section.
    values: Vec<f32>,
}

impl<'a> Animation<'a> {
    /// `None` if the `slice`, which has this `index`, asks for none.
    pub fn new(
        slice: &'a SliceSettings,
        index: usize,
        usual: &[String],
        mesh: &Mesh,
        grid: &Grid,
    ) -> Result<Option<Self>> {
        let Some(settings) = slice.animation else { return Ok(None) };
        let (section, mut is_needed) =
            (is_root().then(|| slice.sections(&[mesh]).remove(0)), vec![0; mesh.cells.len()]);
        section.iter().flat_map(Section::cells).for_each(|cell| is_needed[cell] = 1);
        Ok(Some(Self {
            slice,
            name: format!("animation-{}", slice.suffix(index)),
            interval: settings.interval,
            fields: slice.needed(usual),
            section,
            is_needed: grid.cell_spread().share(|cell| is_needed[cell])?,
            times: Vec::new(),
            values: Vec::new(),
        }))
    }

    pub fn is_due(&self, time: f64) -> bool {
        self.times.len() < MOST_FRAMES && is_next(time, self.times.last().copied(), self.interval)
    }

    pub fn record(&mut self, quantities: &Quantities, grid: &Grid, time: f64) -> Result<()> {
        let slots =
            Vec::from_iter(self.fields.iter().filter_map(|name| select(&quantities.list, name)).map(|(index, own)| {
                let first: usize = quantities.list[..index].iter().map(|field| field.components).sum();
                first + own.start..first + own.end
            }));
        let (width, mut cells) = (quantities.list.iter().map(|field| field.components).sum(), Vec::new());
        let fill = |cell: usize, values: &mut [f32]| {
            if self.is_needed[cell] == 1 {
                let mut all = vec![0.0; width];
                quantities.fill(cell, &mut all);
                values.iter_mut().zip(&slots).for_each(|(value, slots)| *value = magnitude(&all[slots.clone()]) as f32);
            }
        };
        grid.cell_spread().gather(slots.len(), &fill, &mut |_, slab| {
            cells.extend_from_slice(slab);
            Ok(())
        })?;
        for (section, field) in
            self.section.iter().flat_map(|section| (0..slots.len()).map(move |field| (section, field)))
        {
            self.values.extend_from_slice(&section.values(|cell| cells[cell * slots.len() + field].into()));
        }
        self.times.push(time);
        if self.times.len() == MOST_FRAMES {
            warn(format_args!(
                "{} ends here, at {MOST_FRAMES} frames; a longer `interval` would cover the run",
                self.name
            ));
        }
        Ok(())
    }

    /// One of another plane or of other fields starts afresh. Its looks may change.
    pub fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        let key = |part: &str| format!("{}.{part}", self.name);
        if !archive.agrees(&key("settings"), &serde_json::json!([self.slice.at, self.fields]).to_string())? {
            warn(format_args!(
                "the checkpoint has no frames of this plane and these fields, so {} starts here",
                self.name
            ));
            return Ok(());
        }
        archive.list(&key("times"), 1, &mut self.times)?;
        archive.list(&key("values"), 1, &mut self.values)?;
        if !is_root() {
            self.values = Vec::new();
        }
        Ok(())
    }

    /// On the root.
    pub fn frames(&self) -> Vec<Frame> {
        let mut values = self.values.chunks(self.section.as_ref().map_or(1, |section| section.len().max(1)));
        let frame = |&time: &f64| Frame {
            time,
            values: self.fields.iter().cloned().zip(values.by_ref().map(Into::into)).collect(),
        };
        self.times.iter().map(frame).collect()
    }
}
