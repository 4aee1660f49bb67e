//! The `[initial]` section and its regions.

use super::Case;
use super::states::{OF_SCALARS, StateSettings};
use crate::compressible::initial::{Beneath, Initial, Region};
use crate::compressible::model::Prescribed;
use crate::domain::parallel::on_root;
use crate::io::output::Saved;
use crate::physics::boundary::Keys;
use crate::physics::formula::Formula;
use evm_support::Result;
use evm_support::vector::Vec3;
use std::path::PathBuf;

impl Case {
    pub(crate) fn initial(&self) -> Result<Initial> {
        let (settings, document, values) = (&self.settings.initial, &self.document, self.initial_values()?);
        let read = |path: &PathBuf| {
            Saved::read_last(&document.resolve(path)).map_err(|error| document.locate("initial.from", error))
        };
        let spectrum = settings.spectrum.as_ref().map(|text| Formula::parse(&["k"], text, &self.constants));
        Ok(Initial {
            values,
            spectrum: spectrum.transpose().map_err(|error| document.locate("initial.spectrum", error))?,
            regions: self.regions()?,
            field: settings.from.as_ref().map(|path| on_root(|| read(path))).transpose()?,
            mirror: settings.mirror,
        })
    }

    /// The field of its neighbour in a sweep, if it has one. That replaces the initial state once the flow is set up.
    pub(crate) fn neighbour_field(&self) -> Result<Option<Initial>> {
        let Some(neighbour) = &self.neighbour else { return Ok(None) };
        let (velocity, field) = ([0.0; 3].map(Formula::Number), Some(on_root(|| Saved::read_last(neighbour))?));
        let values = Prescribed { velocity, scalars: Default::default(), turbulence: None, ..self.initial_values()? };
        Ok(Some(Initial { values, spectrum: None, regions: Vec::new(), field, mirror: None }))
    }

    /// Whether the flow ends as it would from any other start. A closed domain keeps the mass that it starts with, and a
    /// sponge without a state draws towards the initial one.
    pub(crate) fn forgets_start(&self) -> bool {
        let is_open = self.settings.boundary.values().any(|own| own.kind.is_some_and(|kind| !kind.is_closed()));
        let has_targets = self.sponges().is_ok_and(|all| all.iter().all(|sponge| sponge.target.is_some()));
        self.settings.time.is_steady() && is_open && has_targets
    }

    pub(crate) fn initial_values(&self) -> Result<Prescribed> {
        const FROM_FIELD: [&str; 9] = [
            "velocity",
            "turbulence",
            "spectrum",
            "region",
            "from",
            "mirror",
            OF_SCALARS[0],
            OF_SCALARS[1],
            OF_SCALARS[2],
        ];
        let is_given = self.settings.initial.from.is_none();
        let optional = if is_given { &FROM_FIELD[..4] } else { &FROM_FIELD };
        let keys = Keys { required: &[], optional, is_whole: is_given, has_scalars: is_given };
        let user = if is_given { "the initial state of this gas" } else { "a start from a field" };
        self.require_whole("initial", self.prescribed("initial", &self.settings.initial, (&keys, user), None)?)
    }

    pub(crate) fn regions(&self) -> Result<Vec<Region>> {
        let all = self.settings.initial.region.iter().enumerate();
        all.map(|(index, settings)| self.region(&format!("initial.region[{index}]"), settings)).collect()
    }

    /// What a region does not give is that of the gas beneath. Of its pressure and temperature, it keeps the pressure first.
    fn region(&self, key: &str, settings: &StateSettings) -> Result<Region> {
        let (document, has) = (&self.document, |name: &str| self.document.has(&format!("{key}.{name}")));
        let keys = Keys {
            required: &[],
            optional: &["box", "sphere", "where", "velocity"],
            is_whole: true,
            has_scalars: true,
        };
        let mut values = self.prescribed(key, settings, (&keys, "a region of this gas"), None)?;
        document.require(key, has("box") || has("sphere") || has("where"), "have `box`, `sphere` or `where`")?;
        document.positive(&format!("{key}.sphere.radius"), settings.sphere.as_ref().map(|sphere| sphere.radius))?;
        for (place, beneath) in [(1, Beneath::Pressure), (2, Beneath::Temperature)] {
            if values.thermodynamic.iter().flatten().count() < 2 {
                values.thermodynamic[place].get_or_insert(beneath.formula(0));
            }
        }
        if !has("velocity") {
            values.velocity = [0, 1, 2].map(|axis| Beneath::Velocity.formula(axis));
        }
        let keeps_streams = values.mixture_fraction.is_none() && values.fractions.is_none();
        if keeps_streams {
            values.mixture_fraction = Some(Beneath::MixtureFraction.formula(0));
        }
        Ok(Region {
            bounds: settings.bounds.as_ref().map(|own| [Vec3(own.min), Vec3(own.max)]),
            sphere: settings.sphere.as_ref().map(|own| (Vec3(own.centre), own.radius)),
            condition: settings.condition.as_ref().map(|own| self.formula(&format!("{key}.where"), own)).transpose()?,
            values: self.require_whole(key, values)?,
            keeps_composition: keeps_streams && !has("evolution"),
            keeps_turbulence: !has(OF_SCALARS[0]) && !has(OF_SCALARS[1]),
        })
    }
}
