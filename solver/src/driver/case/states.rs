//! A state of the gas, as `[initial]`, its regions, each boundary and each sponge give one.

use super::fractions::FractionsSettings;
use super::profiles::{Profile, ProfileSettings};
use super::{Case, Value};
use crate::compressible::model::Prescribed;
use crate::domain::mesh::{Axis, Region};
use crate::physics::boundary::{Keys, Kind};
use crate::physics::formula::Formula;
use crate::physics::given::{USUAL_INTENSITY, USUAL_RATIO};
use crate::physics::scalar::{Bounds, Input};
use crate::physics::synthetic::Synthetic;
use crate::physics::turbulence::Closure;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::PathBuf;

const ANY: [f64; 2] = [-Bounds::FAR, Bounds::FAR];
/// The keys of gas that has scalars of its own: those of a mixture, and the rest.
const OF_MIXTURE: [&str; 4] = ["mixture_fraction", "evolution", "mole_fractions", "mass_fractions"];
pub(super) const OF_SCALARS: [&str; 3] = ["viscosity_ratio", "turbulence_intensity", "scalars"];

/// The keys of `[initial]`, of a region, of a sponge and of every kind of boundary; each takes only some.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct StateSettings {
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    pub density: Option<Value>,
    pub pressure: Option<Value>,
    temperature: Option<Value>,
    total_pressure: Option<Value>,
    total_temperature: Option<Value>,
    velocity: Option<[Value; 3]>,
    mixture_fraction: Option<Value>,
    evolution: Option<Value>,
    /// ν̃, or the ν_t of SST, over the kinematic viscosity.
    viscosity_ratio: Option<Value>,
    /// For SST: √(2k/3) over the speed.
    turbulence_intensity: Option<Value>,
    /// The values of scalars, by name.
    #[serde(default)]
    scalars: BTreeMap<String, Value>,
    turbulence: Option<SyntheticSettings>,
    /// E(k) of isotropic turbulence to start from, m³/s², as a formula in the wavenumber `k`.
    pub spectrum: Option<String>,
    /// Through a wall into the gas, W/m².
    heat_flux: Option<Value>,
    /// Another run's field.
    pub from: Option<PathBuf>,
    /// The coordinate in whose zero plane that field is reflected.
    pub mirror: Option<Axis>,
    /// Of a sponge, 1/s.
    pub rate: Option<Value>,
    mole_fractions: Option<FractionsSettings>,
    mass_fractions: Option<FractionsSettings>,
    /// Through a whole inflow, kg/s.
    mass_flow: Option<Value>,
    /// In which a non-reflecting outflow regains its pressure, s.
    pub relaxation_time: Option<f64>,
    /// The values that a boundary's keys do not give.
    pub profile: Option<ProfileSettings>,
    /// States that lie over the initial one.
    #[serde(default)]
    pub region: Vec<StateSettings>,
    /// A region takes the cells whose centres lie in its box, in its sphere, and where its formula is positive.
    #[serde(rename = "box")]
    pub bounds: Option<Region>,
    pub sphere: Option<Sphere>,
    #[serde(rename = "where")]
    pub condition: Option<Value>,
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Sphere {
    #[serde(alias = "center")]
    pub centre: [f64; 3],
    pub radius: f64,
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
struct SyntheticSettings {
    /// uu, vv, ww, uv, uw and vw.
    stresses: [Value; 6],
    length: f64,
    /// The velocity at which the eddies arrive at an inflow.
    convection: Option<[f64; 3]>,
}

impl StateSettings {
    pub fn is_no_slip(&self) -> bool {
        self.kind.is_some_and(Kind::is_no_slip)
    }
}

impl Case {
    fn synthetic(&self, key: &str, settings: &SyntheticSettings) -> Result<Synthetic> {
        self.document.positive(&format!("{key}.length"), settings.length)?;
        let convection = Vec3(settings.convection.unwrap_or_default());
        let moves = (1e-30..1e30).contains(&convection.norm());
        self.document.require(
            &format!("{key}.convection"),
            moves || (key.starts_with("initial") && settings.convection.is_none()),
            "be given, as the mean velocity of the inflow",
        )?;
        let [a, b, c, d, e, f] =
            std::array::from_fn(|i| self.formula(&format!("{key}.stresses[{i}]"), &settings.stresses[i]));
        Ok(Synthetic::new([a?, b?, c?, d?, e?, f?], settings.length, convection))
    }

    /// The state under `key` must have only the `keys` of its `user`. What it lacks comes from any `profile`.
    ///
    /// A whole state may lack some of its density, pressure and temperature; see [`Self::require_whole`].
    pub(super) fn prescribed(
        &self,
        key: &str,
        settings: &StateSettings,
        (keys, user): (&Keys, &str),
        mut profile: Option<&mut Profile>,
    ) -> Result<Prescribed> {
        let (document, mut allowed) = (&self.document, [keys.required, keys.optional].concat());
        // An incompressible fluid has its own density, and needs nothing of heat.
        let has_heat = !self.is_incompressible();
        allowed
            .extend(["density", "pressure", "temperature"][usize::from(!has_heat)..].iter().filter(|_| keys.is_whole));
        allowed.extend(OF_MIXTURE.iter().filter(|_| keys.has_scalars && self.has_mixture()));
        allowed.extend(OF_SCALARS.iter().filter(|_| keys.has_scalars));
        allowed.extend(["type"].iter().filter(|_| key.starts_with("boundary")));
        allowed.extend(
            ["profile"].iter().filter(|_| key.starts_with("boundary") && allowed.len() > 1).collect::<Vec<_>>(),
        );
        document.allow_only(key, &allowed, user)?;
        let given = |name: &str, value: &Option<Value>| {
            value.as_ref().map(|value| self.formula(&format!("{key}.{name}"), value)).transpose()
        };
        let (pressure, temperature) = match allowed.contains(&"total_temperature") {
            true => (("total_pressure", &settings.total_pressure), ("total_temperature", &settings.total_temperature)),
            false => (("pressure", &settings.pressure), ("temperature", &settings.temperature)),
        };
        let names = [("density", &settings.density), pressure, temperature];
        let mut thermodynamic =
            [given(names[0].0, names[0].1)?, given(names[1].0, names[1].1)?, given(names[2].0, names[2].1)?];
        let mut velocity = settings
            .velocity
            .as_ref()
            .map(|velocity| self.formulas(&format!("{key}.velocity"), velocity))
            .transpose()?;
        let (mut mixture_fraction, mut evolution) =
            (given("mixture_fraction", &settings.mixture_fraction)?, given("evolution", &settings.evolution)?);
        let (mut heat_flux, mut scalars) =
            (given("heat_flux", &settings.heat_flux)?, self.named_scalars(key, &settings.scalars)?);
        let mut closure =
            [given(OF_SCALARS[0], &settings.viscosity_ratio)?, given(OF_SCALARS[1], &settings.turbulence_intensity)?];
        let mut fractions = match (&settings.mole_fractions, &settings.mass_fractions, &mixture_fraction) {
            (None, None, _) => None,
            (Some(own), None, None) => Some(self.fractions(&format!("{key}.mole_fractions"), own, true)?),
            (None, Some(own), None) => Some(self.fractions(&format!("{key}.mass_fractions"), own, false)?),
            _ => {
                return Err(document.error(
                    key,
                    format!("`{key}` takes only one of `mixture_fraction`, `mole_fractions` and `mass_fractions`"),
                ));
            }
        };
        if let Some(profile) = &mut profile {
            let wants_composition =
                allowed.contains(&"mixture_fraction") && fractions.is_none() && mixture_fraction.is_none();
            if wants_composition {
                fractions = self
                    .profile_fractions(profile)
                    .map_err(|error| document.locate(&format!("{key}.profile"), error))?;
            }
            let mut fill = |own: &mut Option<Formula>, name: &str, bounds: [f64; 2]| {
                if own.is_none() && allowed.contains(&name) {
                    *own = profile.take(name, bounds);
                }
            };
            for i in [1, 2, 0] {
                if thermodynamic.iter().flatten().count() < 2 {
                    fill(&mut thermodynamic[i], names[i].0, ANY);
                }
            }
            fill(&mut heat_flux, "heat_flux", ANY);
            if wants_composition {
                fill(&mut mixture_fraction, "mixture_fraction", [0.0, 1.0]);
            }
            if wants_composition && fractions.is_none() {
                fill(&mut evolution, "evolution", [0.0, 1.0]);
            }
            let has_own_turbulence = closure.iter().any(Option::is_some);
            (0..2).for_each(|i| fill(&mut closure[i], OF_SCALARS[i], ANY));
            if velocity.is_none() && allowed.contains(&"velocity") {
                let parts = Axis::NAMES.map(|axis| profile.take(&format!("velocity_{axis}"), ANY));
                velocity =
                    parts.iter().any(Option::is_some).then(|| parts.map(|part| part.unwrap_or(Formula::Number(0.0))));
            }
            for (name, is_of_closure) in self.scalar_names()?.into_iter().filter(|_| keys.has_scalars) {
                if !(scalars.contains_key(&name) || (is_of_closure && has_own_turbulence)) {
                    scalars.extend(profile.take(&name, [0.0, 1.0]).map(|values| (name, values)));
                }
            }
        }
        let is_missing = |name: &&&str| match **name {
            "velocity" => velocity.is_none(),
            "temperature" | "total_temperature" | "heat_flux" if !has_heat => false,
            "heat_flux" => heat_flux.is_none(),
            name => names
                .iter()
                .zip(&thermodynamic)
                .find(|own| own.0.0 == name)
                .map_or_else(|| !document.has(&format!("{key}.{name}")), |own| own.1.is_none()),
        };
        if let Some(name) = keys.required.iter().find(is_missing) {
            return Err(document.missing(&format!("{key}.{name}")));
        }
        if !keys.is_whole || !has_heat {
            thermodynamic[1].get_or_insert(Formula::Number(1e5));
            thermodynamic[2].get_or_insert(Formula::Number(300.0));
        }
        let (mass_flow, [ratio, intensity], zero) =
            (given("mass_flow", &settings.mass_flow)?, closure, || Formula::Number(0.0));
        let is_whole_flow = mass_flow.as_ref().is_none_or(|flow| (0..3).all(|axis| !flow.depends_on(axis)));
        document.require(
            &format!("{key}.mass_flow"),
            is_whole_flow,
            "depend on `t` at most, since it is that of the whole boundary",
        )?;
        let synthetic =
            settings.turbulence.as_ref().map(|settings| self.synthetic(&format!("{key}.turbulence"), settings));
        Ok(Prescribed {
            thermodynamic,
            velocity: velocity.unwrap_or_else(|| [zero(), zero(), zero()]),
            mixture_fraction,
            fractions,
            evolution: evolution.unwrap_or_else(zero),
            viscosity_ratio: match self.takes(&[Input::ViscosityRatio, Input::Frequency])? {
                true => ratio.unwrap_or(Formula::Number(USUAL_RATIO)),
                false => zero(),
            },
            turbulence_intensity: intensity.unwrap_or(Formula::Number(USUAL_INTENSITY)),
            scalars,
            heat_flux,
            mass_flow,
            turbulence: synthetic.transpose()?,
        })
    }

    /// Fails unless the `values` of the state under `key` have two of density, pressure and temperature.
    pub(super) fn require_whole(&self, key: &str, values: Prescribed) -> Result<Prescribed> {
        let is_whole = values.thermodynamic.iter().flatten().count() == 2;
        self.document
            .require(key, is_whole, "give exactly two of `density`, `pressure` and `temperature`")
            .map(|()| values)
    }

    /// Those that a state may name, each with whether it is the closure's.
    fn scalar_names(&self) -> Result<Vec<(String, bool)>> {
        let of_closure = self.turbulence()?.closure.scalars().into_iter().filter(|own| own.input != Input::ByModel);
        Ok(of_closure
            .map(|own| (own.name, true))
            .chain(self.settings.scalar.iter().map(|own| (own.name.clone(), false)))
            .collect())
    }

    /// Whether the closure has a scalar with one of these `inputs`.
    pub(super) fn takes(&self, inputs: &[Input]) -> Result<bool> {
        Ok(self.turbulence()?.closure.scalars().iter().any(|own| inputs.contains(&own.input)))
    }

    fn named_scalars(&self, key: &str, values: &BTreeMap<String, Value>) -> Result<BTreeMap<String, Formula>> {
        let known = Vec::from_iter(self.scalar_names()?.into_iter().map(|own| own.0));
        let named = |(name, value): (&String, &Value)| {
            let (key, error) = (format!("{key}.scalars.{name}"), Error::input(format!("there is no scalar `{name}`")));
            let declare = format!("declare it with `[[scalar]]` and `name = {name:?}`");
            let error = match self.settings.scalar.is_empty() {
                _ if known.contains(name) => return Ok((name.clone(), self.formula(&key, value)?)),
                true if known.is_empty() => error.help(declare),
                true => error.help(format!("{declare}; the closure has {}", known.join(" and "))),
                false => error.suggest(name, "the scalars are", &known),
            };
            Err(self.document.locate(&key, error))
        };
        values.iter().map(named).collect()
    }
}
