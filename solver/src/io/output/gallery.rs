//! The pictures that a case asks for: checked before its run, and drawn during it and at its end.

use super::animation::Animation;
use super::fields::{Fields, select};
use super::pictures::{
    Chart, ChartSettings, Measured, SliceSettings, Subject, frame_rate, line_axis, moment, usual_fields,
};
use super::quantities::{self, Quantities};
use super::settings::OutputSettings;
use super::sheet::Sheet;
use crate::domain::mesh::Mesh;
use crate::domain::parallel::on_root;
use crate::io::checkpoint::Archive;
use crate::io::solution::{Field, Solution};
use evm_support::cli::warn;
use evm_support::plot::Page;
use evm_support::settings::Document;
use evm_support::{Error, Result};
use std::path::Path;
use std::time::{Duration, Instant};

/// The residual is drawn no more often than this, and seldom enough to take this part of the run's time.
const PAUSE: Duration = Duration::from_secs(5);
const SHARE: f64 = 0.005;

pub(super) struct Gallery<'a> {
    settings: &'a OutputSettings,
    known: Vec<Field>,
    /// The fields of a picture that names none.
    usual: Vec<String>,
    animations: Vec<Animation<'a>>,
    /// On the root, those of each chart.
    measured: Vec<Vec<Measured>>,
    /// When the residual of a steady run is next drawn.
    next_residual: Option<Instant>,
}

impl<'a> Gallery<'a> {
    /// The run will have the `known` fields at its end.
    pub fn new(
        settings: &'a OutputSettings,
        document: &Document,
        is_steady: bool,
        mesh: &Mesh,
        solution: &dyn Solution,
        known: Vec<Field>,
    ) -> Result<Self> {
        let passive = solution.reported().into_iter().filter(|scalar| scalar.is_passive);
        let mut usual = usual_fields(&known, &Vec::from_iter(passive.map(|scalar| scalar.name)));
        if !solution.has_heat() {
            usual.retain(|name| name != "density");
            usual.iter_mut().filter(|name| *name == "temperature").for_each(|name| *name = "vorticity".to_owned());
        }
        let (at_any_time, mut animations) = (quantities::names(solution, None), Vec::new());
        for (index, slice) in settings.slice.iter().enumerate() {
            let locate = |key: &str, error| document.locate(&format!("output.slice[{index}].{key}"), error);
            slice.check_fields(&known, &usual, &locate)?;
            slice.scales().check(&slice.shown(&usual), &locate)?;
            let fault = match slice.needed(&usual).into_iter().find(|name| select(&at_any_time, name).is_none()) {
                _ if is_steady => Some("a steady run has no time, so it cannot be animated".to_owned()),
                late => late.map(|name| format!("`{name}` is a statistic, which only the last field has")),
            };
            if let Some(fault) = fault.filter(|_| slice.animation.is_some()) {
                return Err(locate("animation", Error::input(fault).help("remove `animation` from this slice")));
            }
            if settings.pictures {
                animations.extend(Animation::new(slice, index, &usual, mesh, solution.grid())?);
            }
        }
        let next_residual = (is_steady && settings.pictures).then(Instant::now);
        Ok(Self { settings, known, usual, animations, measured: Vec::new(), next_residual })
    }

    /// Reads the measured points. The run will write these `sheets`, which have no rows yet.
    pub fn prepare_charts(&mut self, document: &Document, sheets: &[(String, Sheet)]) -> Result<()> {
        for (index, settings) in self.settings.chart.iter().enumerate() {
            let locate = |key: &str, error| document.locate(&format!("output.chart[{index}].{key}"), error);
            let Some((_, sheet)) = sheets.iter().find(|(name, _)| *name == settings.of) else {
                let error = Error::input(format!("this run writes no `{}.csv`", settings.of));
                return Err(locate("of", error.suggest(&settings.of, "it writes", sheets.iter().map(|own| &own.0))));
            };
            let read = |path| Measured::read(&document.resolve(path)).map_err(|error| locate("measured", error));
            let measured: Vec<_> = settings.measured.iter().map(read).collect::<Result<_>>()?;
            let chart = Chart::new(settings, &[("", sheet)], &measured, &self.known, &locate)?;
            let shown = Vec::from_iter(chart.shown().into_iter().filter(|name| sheet.columns.contains(name)));
            settings.scales().check(&shown, &locate)?;
            chart.warn_of_unused(&measured);
            self.measured.push(measured);
        }
        Ok(())
    }

    /// Those of which it needs every cell at the end.
    pub fn fields(&self) -> Vec<String> {
        let OutputSettings { slice: slices, pictures, .. } = self.settings;
        let needed = slices.iter().flat_map(|slice| slice.needed(&self.usual));
        let needed = needed.chain(self.usual.iter().filter(|_| slices.is_empty()).cloned()).filter(|_| *pictures);
        needed.filter_map(|name| Some(self.known[select(&self.known, &name)?.0].name.clone())).collect()
    }

    /// Takes the frames that are due at this `time` (s).
    pub fn record(&mut self, solution: &mut dyn Solution, time: f64) -> Result<()> {
        if !self.animations.iter().any(|animation| animation.is_due(time)) {
            return Ok(());
        }
        solution.refresh_halo();
        let quantities = Quantities::of(solution, None);
        let mut due = self.animations.iter_mut().filter(|animation| animation.is_due(time));
        due.try_for_each(|animation| animation.record(&quantities, solution.grid(), time))
    }

    pub fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        self.animations.iter_mut().try_for_each(|animation| animation.exchange(archive))
    }

    /// Draws the residual of a steady run, if that is due.
    pub fn follow(&mut self, history: &Sheet, folder: &Path) -> Result<()> {
        let Some(next) = self.next_residual.filter(|_| history.rows.len() > 1) else { return Ok(()) };
        let start = Instant::now();
        on_root(|| {
            if start >= next {
                self.draw_residual(history, folder)?;
                self.next_residual = Some(Instant::now() + start.elapsed().div_f64(SHARE).max(PAUSE));
            }
            Ok(())
        })
        .map(drop)
    }

    fn draw_residual(&self, history: &Sheet, folder: &Path) -> Result<()> {
        let settings = ChartSettings { fields: Some(vec!["residual".to_owned()]), ..ChartSettings::of("history") };
        self.draw_chart(&settings, history, &[], "", &folder.join("residual"))
    }

    /// The file's name is `stem` and an extension.
    fn draw_chart(
        &self,
        settings: &ChartSettings,
        sheet: &Sheet,
        measured: &[Measured],
        title: &str,
        stem: &Path,
    ) -> Result<()> {
        let (mut chart, page) = (
            Chart::new(settings, &[("", sheet)], measured, &self.known, &|_, error| error)?,
            settings.figure.or(&self.settings.figure),
        );
        // Only the rows tell which coordinate a chart is drawn against.
        if let Err(error) = settings.scales().check(&chart.shown(), &|_, error| error) {
            warn(format_args!(
                "in the chart of {}, {}; `against` chooses its horizontal axis",
                settings.of,
                error.message()
            ));
        }
        chart.title = title.to_owned();
        chart.draw(settings.scales(), &self.known, &page, &stem.with_added_extension(page.extension())).map(drop)
    }

    /// On the root, once the CSV files are in the `folder`. The run has left its field there with this `stem`.
    pub fn draw(
        &self,
        mesh: &Mesh,
        (fields, time): (&Fields, f64),
        history: &Sheet,
        folder: &Path,
        stem: &str,
    ) -> Result<()> {
        self.draw_chart(&ChartSettings::of("history"), history, &[], "", &folder.join("history"))?;
        self.next_residual.map_or(Ok(()), |_| self.draw_residual(history, folder))?;
        for (number, (settings, measured)) in (1..).zip(self.settings.chart.iter().zip(&self.measured)) {
            // A run that ends early may lack statistics, or a spectrum.
            let path = folder.join(format!("chart{number}-{}", settings.of));
            match Sheet::read(&folder.join(format!("{}.csv", settings.of)))
                .and_then(|sheet| self.draw_chart(settings, &sheet, measured, "", &path))
            {
                Err(error) if error.is_bad_input() => {
                    warn(format_args!("chart {number} is not drawn: {}", error.message()))
                }
                drawn => drawn?,
            }
        }
        if let Some(axis) = line_axis(mesh).filter(|_| self.settings.slice.is_empty()) {
            let settings = ChartSettings { fields: Some(self.usual.clone()), ..ChartSettings::of(stem) };
            let (sheet, title) = (fields.along(mesh, axis), moment(time, time));
            return self.draw_chart(&settings, &sheet, &[], &title, &folder.join(format!("{stem}-line")));
        }
        let usual = self.settings.slice.is_empty().then(|| SliceSettings::usual(mesh));
        for (index, slice) in self.settings.slice.iter().chain(&usual).enumerate() {
            let (section, page) = (&slice.sections(&[mesh])[0], slice.figure.or(&self.settings.figure));
            let (frame, name) = (section.frame(fields, &slice.needed(&self.usual), time), slice.suffix(index));
            let path = folder.join(format!("{stem}-{name}.{}", page.extension()));
            slice.draw(&[("", section, frame)], self.subject(&page), &path)?;
        }
        Ok(())
    }

    fn subject<'b>(&'b self, page: &'b Page) -> Subject<'b> {
        Subject { known: &self.known, usual: &self.usual, page }
    }

    /// On the root.
    pub fn draw_animations(&self, folder: &Path) -> Result<()> {
        for animation @ Animation { slice, name, section, .. } in &self.animations {
            let (frames, page) = (animation.frames(), slice.figure.or(&self.settings.figure));
            if let Some(section) = section.as_ref().filter(|section| !section.is_empty() && !frames.is_empty()) {
                let rate = frame_rate(slice.animation.and_then(|own| own.frames_per_second))?;
                slice.animate(section, &frames, self.subject(&page), rate, &folder.join(format!("{name}.gif")))?;
            }
        }
        Ok(())
    }
}
