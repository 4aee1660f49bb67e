//! The `[output]` section.

use super::forces::Reference;
use super::pictures::{ChartSettings, SliceSettings, frame_rate};
use super::samples::{LineSettings, ProbeSettings};
use super::spectra::SpectrumSettings;
use super::stations::{Direction, StationsSettings};
use crate::domain::mesh::Mesh;
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::plot::Page;
use evm_support::settings::Document;
use evm_support::vector::Vec3;
use serde::Deserialize;

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct OutputSettings {
    /// Steps.
    pub(super) history_every: usize,
    /// The time between snapshots, s.
    pub(super) snapshot_interval: Option<f64>,
    pub(super) pictures: bool,
    /// The format and the size of all pictures.
    pub(super) figure: Page,
    /// The moments of the mixed gas in the history, and the last probability density of Z.
    pub(super) mixing: bool,
    /// What skin friction is relative to, Pa; by default the mean of ρu²/2 at the start.
    pub(super) dynamic_pressure: Option<f64>,
    /// Along which the signed skin friction is positive.
    pub(super) friction_direction: Direction,
    /// The pressure behind every boundary, for forces; Pa.
    reference_pressure: f64,
    /// The point that moments are about.
    moment_centre: [f64; 3],
    /// The boundaries whose forces and moments the history follows.
    pub(super) forces: Vec<String>,
    pub(super) stations: Vec<StationsSettings>,
    pub(super) slice: Vec<SliceSettings>,
    pub(super) chart: Vec<ChartSettings>,
    pub(super) probe: Vec<ProbeSettings>,
    pub(super) line: Vec<LineSettings>,
    pub(super) spectrum: Vec<SpectrumSettings>,
}

impl Default for OutputSettings {
    fn default() -> Self {
        let (figure, slice, chart, probe, line, spectrum, stations, forces) = Default::default();
        Self {
            history_every: 10,
            snapshot_interval: None,
            pictures: true,
            mixing: false,
            dynamic_pressure: None,
            friction_direction: Direction::X,
            reference_pressure: 0.0,
            moment_centre: [0.0; 3],
            forces,
            stations,
            figure,
            slice,
            chart,
            probe,
            line,
            spectrum,
        }
    }
}

impl OutputSettings {
    pub(super) fn reference(&self) -> Reference {
        Reference { pressure: self.reference_pressure, centre: Vec3(self.moment_centre) }
    }

    pub fn check(&self, document: &Document, mesh: &Mesh, has_mixture: bool) -> Result<()> {
        document.require("output.mixing", has_mixture || !self.mixing, "only be asked for with a mixture")?;
        document.require("output.history_every", self.history_every > 0, "be at least 1")?;
        document.positive("output.snapshot_interval", self.snapshot_interval)?;
        document.positive("output.dynamic_pressure", self.dynamic_pressure)?;
        self.friction_direction.vector().map_err(|error| document.locate("output.friction_direction", error))?;
        document.require(
            "output.reference_pressure",
            (0.0..1e30).contains(&self.reference_pressure),
            "be 0 or more",
        )?;
        document.require("output.moment_centre", Vec3(self.moment_centre).norm().is_finite(), "be finite")?;
        for (index, name) in self.forces.iter().enumerate() {
            mesh.patch_index(name).map_err(|error| document.locate("output.forces", error))?;
            document.require("output.forces", !self.forces[..index].contains(name), "name each boundary once")?;
        }
        let lists = [
            (
                "stations",
                self.stations.iter().map(|own| (Some(&own.name), own.check(mesh.is_axisymmetric()))).collect(),
            ),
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
        self.check_pictures(document)
    }

    /// Of all that does not depend on the fields.
    fn check_pictures(&self, document: &Document) -> Result<()> {
        let slices = self.slice.iter().enumerate().map(|(index, own)| (format!("output.slice[{index}]"), &own.figure));
        let charts = self.chart.iter().enumerate().map(|(index, own)| (format!("output.chart[{index}]"), &own.figure));
        for (table, page) in [("output".to_owned(), &self.figure)].into_iter().chain(slices).chain(charts) {
            page.or(&self.figure).check(&|key, error| document.locate(&format!("{table}.figure.{key}"), error))?;
        }
        for (index, animation) in self.slice.iter().enumerate().filter_map(|(index, own)| Some((index, own.animation?)))
        {
            let key = |name: &str| format!("output.slice[{index}].animation.{name}");
            document.positive(&key("interval"), animation.interval)?;
            frame_rate(animation.frames_per_second)
                .map_err(|error| document.locate(&key("frames_per_second"), error))?;
        }
        let is_asked = document.has("output.figure")
            || !self.chart.is_empty()
            || self.slice.iter().any(|own| own.animation.is_some());
        if is_asked && !self.pictures {
            warn("`output.pictures` is false, so no figure, chart or animation is drawn");
        }
        Ok(())
    }
}
