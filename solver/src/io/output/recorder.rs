//! Takes in a solution as it goes, and writes its files.

use super::animation::is_next;
use super::fields::{Fields, Kept};
use super::folder::Folder;
use super::forces::{Load, loads};
use super::gallery::Gallery;
use super::history::History;
use super::names::{ENDINGS, HISTORY, MIXING, SERIES, SETTINGS, STATISTICS, SUMMARY, snapshot_stem};
use super::quantities::{self, Quantities};
use super::samples::{Probe, probed_fields};
use super::settings::OutputSettings;
use super::sheet::Sheet;
use super::stations::Stations;
use super::statistics::{Statistics, StatisticsSettings};
use super::vtkhdf::{self, Precision};
use super::walls::{self, Walls};
use super::{mixing, spectra};
use crate::domain::grid::Grid;
use crate::domain::mesh::{Mesh, Nearest};
use crate::domain::parallel::{is_root, on_root};
use crate::io::checkpoint::Archive;
use crate::io::solution::{BASIC, Solution, Stamp};
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::files::write_bytes;
use evm_support::settings::Document;
use std::collections::BTreeMap;

/// Stations take one in this many of the samples for statistics, since they cost more.
const SPARSER: usize = 5;

pub(crate) struct Output<'a> {
    settings: &'a OutputSettings,
    /// Only the root has it. To save memory, it has no centres before the end.
    mesh: Mesh,
    pub folder: Folder,
    history: History,
    /// The step and time of each snapshot.
    snapshots: Vec<[f64; 2]>,
    probes: Vec<Probe<'a>>,
    stations: Vec<Stations>,
    /// With the time of the last sample.
    statistics: Option<(&'a StatisticsSettings, Statistics, f64)>,
    walls: Walls,
    dynamic_pressure: f64,
    gallery: Gallery<'a>,
}

impl<'a> Output<'a> {
    /// Nothing is written before [`Self::open`]. `dynamic_pressure` (Pa) is the default reference of the skin friction.
    pub fn new(
        (settings, statistics, dynamic_pressure): (&'a OutputSettings, Option<&'a StatisticsSettings>, f64),
        document: &Document,
        is_steady: bool,
        mesh: Mesh,
        solution: &dyn Solution,
        folder: Folder,
    ) -> Result<Self> {
        let start = |settings| Ok((settings, Statistics::new(settings, &mesh, solution)?, settings.start));
        let statistics: Option<_> = statistics.map::<Result<_>, _>(start).transpose()?;
        let names = quantities::names(solution, statistics.as_ref().map(|statistics| &statistics.1));
        let gallery = Gallery::new(settings, document, is_steady, &mesh, solution, names)?;
        let stations = settings.stations.iter().enumerate().map(|(index, own)| {
            Stations::new(own, solution).map_err(|error| document.locate(&format!("output.stations[{index}]"), error))
        });
        let mut output = Self {
            stations: stations.collect::<Result<_>>()?,
            history: History::new(solution, is_steady, settings, folder.path.join(HISTORY)),
            probes: settings.probe.iter().map(|probe| Probe::new(probe, &mesh, solution)).collect(),
            dynamic_pressure: settings.dynamic_pressure.unwrap_or(dynamic_pressure),
            snapshots: Vec::new(),
            walls: Walls::default(),
            settings,
            mesh: mesh.without_centres(),
            folder,
            statistics,
            gallery,
        };
        if !settings.chart.is_empty() {
            let sheets = output.headings(solution);
            on_root(|| output.gallery.prepare_charts(document, &sheets))?;
        }
        Ok(output)
    }

    /// The name of each CSV file that the run will write, and its sheet without rows.
    fn headings(&self, solution: &dyn Solution) -> Vec<(String, Sheet)> {
        let (settings, statistics) = (self.settings, self.statistics.as_ref().map(|statistics| &statistics.1));
        let of_cells = Kept::new(&quantities::names(solution, statistics), &[], [].into_iter()).sheet(&self.mesh, &[]);
        let (of_walls, probed) = (walls::columns(solution, statistics.is_some()), probed_fields(solution));
        let mut all = vec![("history".to_owned(), Sheet::new(&self.history.sheet.columns))];
        let walls = solution.boundaries().into_iter().filter(|boundary| boundary.is_wall);
        all.extend(walls.map(|wall| (format!("wall-{}", wall.name), Sheet::new(&of_walls))));
        all.extend(settings.line.iter().map(|line| (format!("line-{}", line.name), Sheet::new(&of_cells.columns))));
        all.extend(self.stations.iter().map(|own| (format!("stations-{}", own.name), own.heading())));
        for (prefix, first) in [("probe", "time"), ("spectrum-probe", "frequency")] {
            let columns = [&[first.to_owned()], &probed[..]].concat();
            all.extend(settings.probe.iter().map(|probe| (format!("{prefix}-{}", probe.name), Sheet::new(&columns))));
        }
        all.extend(
            settings.spectrum.iter().map(|own| (format!("spectrum-{}", own.name), Sheet::new(spectra::COLUMNS))),
        );
        all.extend(statistics.and_then(Statistics::heading).map(|sheet| ("statistics".to_owned(), sheet)));
        all.extend(settings.mixing.then(|| ("mixing".to_owned(), Sheet::new(mixing::DENSITY_COLUMNS))));
        all
    }

    /// A name that two fields, or two columns of one file, would both have.
    pub fn repeated_name(&self, solution: &dyn Solution) -> Option<String> {
        let fields = quantities::names(solution, self.statistics.as_ref().map(|statistics| &statistics.1));
        let of_scalars = solution.reported().into_iter().map(|scalar| scalar.name);
        let lists = [
            Kept::new(&fields, &[], [].into_iter()).sheet(&self.mesh, &[]).columns,
            fields.into_iter().map(|field| field.name).collect(),
            BASIC.iter().map(|field| field.0.to_owned()).chain(of_scalars).collect(),
            probed_fields(solution).into_iter().chain(["time", "frequency"].map(str::to_owned)).collect(),
            self.history.sheet.columns.clone(),
        ];
        lists.into_iter().find_map(|mut names: Vec<String>| {
            names.sort_unstable();
            names.array_windows().find(|[a, b]| a == b).map(|[name, _]| name.clone())
        })
    }

    /// Clears the folder of an earlier run's results, if the user has allowed that.
    pub fn open(&mut self, document: &Document) -> Result<()> {
        self.folder.prepare(document)?;
        write_bytes(&self.folder.path.join(SETTINGS), document.effective_text().as_bytes())?;
        if self.snapshots.is_empty() { Ok(()) } else { self.write_series() }
    }

    /// Takes in the state after a step, or at the start. It does so even if it fails to write a file.
    pub fn record(&mut self, solution: &mut dyn Solution, stamp: Stamp) -> Result<()> {
        let (step, time) = (stamp.steps, stamp.time);
        Probe::record_all(&mut self.probes, solution, time);
        if self.statistics.as_ref().is_some_and(|(settings, ..)| step.is_multiple_of(settings.every)) {
            self.sample(solution, time);
        }
        if let Some((settings, ..)) =
            self.statistics.as_ref().filter(|own| step.is_multiple_of(SPARSER * own.0.every) && time > own.0.start)
        {
            self.stations.iter_mut().for_each(|stations| stations.sample(solution, time - settings.start));
        }
        if step.is_multiple_of(self.settings.history_every) {
            self.history.record(solution, stamp);
        }
        self.write_due(solution, stamp)
    }

    /// Writes the history and a snapshot, and takes frames, if it is their time. A restart so makes up for a write that has failed.
    pub fn write_due(&mut self, solution: &mut dyn Solution, stamp: Stamp) -> Result<()> {
        let (step, time) = (stamp.steps, stamp.time);
        self.gallery.record(solution, time)?;
        let is_new = |interval: f64| is_next(time, self.snapshots.last().map(|last| last[1]), interval);
        let has_snapshot = self.settings.snapshot_interval.is_some_and(is_new);
        if has_snapshot {
            self.history.record(solution, stamp);
            self.write_field(solution, time, &snapshot_stem(step), false)?;
            self.snapshots.push([step as f64, time]);
            on_root(|| self.write_series())?;
        }
        let has_row = has_snapshot || step.is_multiple_of(self.settings.history_every);
        if has_row {
            self.history.save_if_due()?;
            self.gallery.follow(&self.history.sheet, &self.folder.path)?;
        }
        Ok(())
    }

    /// Takes in the last state, which a run that goes on might not. So this comes after the last checkpoint.
    pub fn conclude(&mut self, solution: &dyn Solution, stamp: Stamp) {
        self.sample(solution, stamp.time);
        self.history.record(solution, stamp);
    }

    fn sample(&mut self, solution: &dyn Solution, time: f64) {
        if let Some((_, statistics, sampled)) = self.statistics.as_mut().filter(|(.., sampled)| time > *sampled) {
            statistics.sample(solution, time - *sampled);
            self.walls.sample(solution, time - std::mem::replace(sampled, time));
        }
    }

    fn write_series(&self) -> Result<()> {
        let files = self.snapshots.iter().map(|&[step, time]| (time, snapshot_stem(step as usize) + ".vtkhdf"));
        vtkhdf::write_series(&self.folder.path.join(SERIES), &Vec::from_iter(files))
    }

    /// Statistics with new settings start afresh, at `time` (s) at the earliest.
    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid, time: f64) -> Result<()> {
        if !self.history.sheet.exchange(archive, "history")? {
            return Err(archive.mismatch(
                "other open boundaries, or another choice of a steady run, `output.mixing` or `output.forces`",
            ));
        }
        self.probes.iter_mut().try_for_each(|probe| probe.exchange(archive, grid))?;
        self.gallery.exchange(archive)?;
        let mut snapshots = self.snapshots.as_flattened().to_vec();
        archive.list("snapshots", 2, &mut snapshots)?;
        self.snapshots = snapshots.as_chunks().0.to_vec();
        archive.numbers("dynamic_pressure", [&mut self.dynamic_pressure])?;
        self.dynamic_pressure = self.settings.dynamic_pressure.unwrap_or(self.dynamic_pressure);
        let Some((settings, statistics, sampled)) = &mut self.statistics else { return Ok(()) };
        if statistics.exchange(archive, grid, settings.start)? {
            archive.numbers("statistics.sampled", [sampled])?;
            self.stations.iter_mut().try_for_each(|stations| stations.exchange(archive))?;
            return self.walls.exchange(archive, grid);
        }
        if time > *sampled {
            warn(format_args!("the checkpoint has no statistics with these settings, so they start at t = {time:e} s"));
            *sampled = time;
        }
        Ok(())
    }

    /// Since the start of the run, also after a restart.
    pub fn history(&self) -> &Sheet {
        &self.history.sheet
    }

    /// The memory that statistics will take once they start.
    pub fn bytes_to_come(&self) -> f64 {
        self.statistics.as_ref().map_or(0.0, |statistics| statistics.1.bytes() as f64)
    }

    /// Writes `stem`.vtkhdf and its planes; for the last field, also its lines. Returns what its pictures need.
    fn write_field(&self, solution: &mut dyn Solution, time: f64, stem: &str, is_last: bool) -> Result<Fields> {
        solution.refresh_halo();
        let (settings, mesh, folder) = (self.settings, &self.mesh, &self.folder.path);
        let statistics = self.statistics.as_ref().filter(|_| is_last && self.walls.has_samples());
        let quantities = Quantities::of(solution, statistics.map(|statistics| &statistics.1));
        let (mut sheets, mut names) = (Vec::new(), Vec::new());
        if is_root() {
            let planes = settings.slice.iter().enumerate().filter(|(_, slice)| slice.csv);
            sheets.extend(
                planes.map(|(index, own)| (format!("{stem}-{}.csv", own.suffix(index)), own.cut(mesh).1.cells)),
            );
        }
        if is_root() && is_last {
            let nearest = std::cell::LazyCell::new(|| Nearest::among(&mesh.centres));
            sheets.extend(settings.line.iter().map(|line| (format!("line-{}.csv", line.name), line.cells(&nearest))));
            names.extend(self.gallery.fields());
            names.extend(settings.spectrum.first().map(|_| "velocity".to_owned()));
        }
        let mut kept = Kept::new(&quantities.list, &names, sheets.iter().flat_map(|sheet| sheet.1.iter().copied()));
        let precision = if is_last { Precision::Double } else { Precision::Single };
        vtkhdf::write(
            &folder.join(format!("{stem}.vtkhdf")),
            mesh,
            &solution.grid().cell_spread(),
            &quantities,
            time,
            precision,
            &mut kept,
        )?;
        on_root(|| sheets.iter().try_for_each(|(name, cells)| kept.sheet(mesh, cells).save(&folder.join(name))))?;
        Ok(kept.whole)
    }

    /// Writes the field as `name`.vtkhdf, and everything that is taken from it.
    pub fn finish(&mut self, solution: &mut dyn Solution, time: f64, name: &str) -> Result<()> {
        on_root(|| self.history.save())?;
        self.mesh.find_centres();
        self.statistics.iter_mut().for_each(|statistics| statistics.1.share());
        if self.statistics.is_some() && !self.walls.has_samples() && name == ENDINGS[0] {
            warn("the run ended before `statistics.start`, so it has no statistics");
        }
        if let Some(sheet) = self.settings.mixing.then(|| mixing::density(solution)) {
            on_root(|| sheet.save(&self.folder.path.join(MIXING)))?;
        }
        let (fields, walls) = (
            self.write_field(solution, time, name, true)?,
            self.walls.sheets(solution, self.dynamic_pressure, self.settings.friction_direction.vector()?)?,
        );
        for stations in &self.stations {
            let sheet = stations.sheet(solution);
            on_root(|| sheet.save(&self.folder.path.join(format!("stations-{}.csv", stations.name))))?;
        }
        on_root(|| self.write_results(&fields, walls, time, name)).map(drop)
    }

    fn write_results(&self, fields: &Fields, walls: Vec<(String, Sheet)>, time: f64, name: &str) -> Result<()> {
        let (settings, mesh, folder) = (self.settings, &self.mesh, &self.folder.path);
        let save = |name: String, sheet: Sheet| sheet.save(&folder.join(name + ".csv"));
        let start = self.statistics.as_ref().map_or(0.0, |statistics| statistics.0.start);
        self.probes.iter().try_for_each(|probe| probe.save(folder, start))?;
        walls.into_iter().try_for_each(|(name, sheet)| save(format!("wall-{name}"), sheet))?;
        let statistics = self.statistics.as_ref().filter(|_| self.walls.has_samples());
        statistics
            .and_then(|statistics| statistics.1.sheet())
            .map_or(Ok(()), |sheet| sheet.save(&folder.join(STATISTICS)))?;
        for spectrum in &settings.spectrum {
            save(format!("spectrum-{}", spectrum.name), spectrum.sheet(mesh, fields)?)?;
        }
        if settings.pictures {
            self.gallery.draw(mesh, (fields, time), &self.history.sheet, folder, name)?;
        }
        // A run that is to be restarted has little time, and its checkpoint has the frames.
        if name == ENDINGS[2] { Ok(()) } else { self.gallery.draw_animations(folder) }
    }

    /// On each boundary, by its name.
    pub fn loads(&self, solution: &dyn Solution) -> BTreeMap<String, Load> {
        solution.boundaries().into_iter().map(|own| own.name).zip(loads(solution, self.settings.reference())).collect()
    }

    pub fn write_summary(&self, summary: &impl serde::Serialize) -> Result<()> {
        write_bytes(&self.folder.path.join(SUMMARY), format!("{:#}\n", serde_json::json!(summary)).as_bytes())
    }
}
