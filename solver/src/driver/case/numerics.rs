//! The `[numerics]` section.

use super::Case;
use super::compact::FilterSettings;
use crate::physics::flux::{FOURTH_ORDER, Limiter, LowMach, ScalarLimiter, Scheme, Upwind};

use evm_support::Result;
use serde::Deserialize;

/// Newton iterations settle most slowly for sound waves of two to three cells, which a centred flux does not damp. After three
/// of them, such waves would grow by 2% a step, and stripe the pressure.
const SOUND_DAMPING: f64 = 0.05;

#[derive(Deserialize, schemars::JsonSchema, Default)]
#[serde(deny_unknown_fields, default)]
pub(super) struct NumericsSettings {
    flux: Option<FluxName>,
    /// A plain upwind flux does not use it, so a case can switch between fluxes with one key.
    dissipation: Option<DissipationName>,
    limiter: Option<Limiter>,
    least_dissipation: f64,
    /// The least weight of the upwind flux beside cells that are not hexahedra, and between two levels of refinement.
    irregular_dissipation: Option<f64>,
    interfaces: InterfaceName,
    /// The weight of the upwind flux where wiggles persist.
    adaptive_dissipation: f64,
    /// χ of the AUSM flux.
    pressure_splitting: f64,
    pub scalar_limiter: ScalarLimiter,
    /// A typical speed of the flow, m/s, which turns on low-Mach preconditioning.
    low_mach_velocity: Option<f64>,
    weakest_shock: Option<f64>,
    contact_sensor: Option<bool>,
    filter: FilterSettings,
}

#[derive(Clone, Copy, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum FluxName {
    Roe,
    StegerWarming,
    Kec2,
    Kec4,
    Kec6,
    KecDynamic,
    KecLocal,
    Ausm,
    Upwind5,
    Compact6,
    Compact6Skew,
}

#[derive(Clone, Copy, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum DissipationName {
    Roe,
    StegerWarming,
    None,
}

/// How two levels of refinement meet.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum InterfaceName {
    /// They share one flux, which conserves.
    #[default]
    Shared,
    /// Each takes its own flux, from a ghost cell of its size (Quéméré et al. 2001).
    Ghosts,
}

impl Case {
    pub(crate) fn scheme(&self) -> Result<Scheme> {
        let (settings, document, time) = (&self.settings.numerics, &self.document, &self.settings.time);
        let (least_dissipation, adaptive_dissipation) = (settings.least_dissipation, settings.adaptive_dissipation);
        let irregular_dissipation = settings.irregular_dissipation.unwrap_or(0.5);
        document.positive("numerics.weakest_shock", settings.weakest_shock)?;
        for (key, weight) in
            [("least", least_dissipation), ("irregular", irregular_dissipation), ("adaptive", adaptive_dissipation)]
        {
            document.require(
                &format!("numerics.{key}_dissipation"),
                (0.0..=1.0).contains(&weight),
                "be from 0 to 1",
            )?;
        }
        document.require(
            "numerics.pressure_splitting",
            (0.0..=0.5).contains(&settings.pressure_splitting),
            "be from 0 to 0.5",
        )?;
        let (low_mach, is_slow) = (LowMach(settings.low_mach_velocity), settings.low_mach_velocity.is_some());
        let roe = Some(Upwind::Roe(low_mach));
        let dissipation = match settings.dissipation {
            Some(DissipationName::None) => None,
            Some(DissipationName::Roe) => roe,
            None if is_slow => roe,
            Some(DissipationName::StegerWarming) | None => Some(Upwind::StegerWarming),
        };
        let steady_flux = if is_slow { FluxName::Roe } else { FluxName::StegerWarming };
        let flux = settings.flux.unwrap_or(if time.is_steady() { steady_flux } else { FluxName::KecLocal });
        let (centred, biased, upwind) = match flux {
            FluxName::Roe => (None, None, roe),
            FluxName::StegerWarming => (None, None, Some(Upwind::StegerWarming)),
            FluxName::Kec2 => (Some(0.0), None, dissipation),
            FluxName::Kec4 | FluxName::Kec6 | FluxName::KecDynamic | FluxName::KecLocal => {
                (Some(FOURTH_ORDER), None, dissipation)
            }
            FluxName::Compact6 | FluxName::Compact6Skew => (Some(FOURTH_ORDER), None, dissipation),
            FluxName::Ausm => (None, Some(Upwind::Ausm(settings.pressure_splitting)), dissipation),
            FluxName::Upwind5 => (None, roe, dissipation),
        };
        let (key, has_steger_warming) = ("numerics.low_mach_velocity", matches!(upwind, Some(Upwind::StegerWarming)));
        document.positive(key, settings.low_mach_velocity)?;
        document.require(
            key,
            !(is_slow && time.is_explicit()),
            "only be given with an implicit or steady `time.scheme`",
        )?;
        document.require(
            key,
            !(is_slow && has_steger_warming),
            "be given with Roe's flux in place of Steger-Warming's",
        )?;
        let has_interface_ghosts = settings.interfaces == InterfaceName::Ghosts;
        document.require(
            "numerics.interfaces",
            !has_interface_ghosts || centred.is_some(),
            "be \"shared\" without a KEC flux",
        )?;
        let is_compact = matches!(flux, FluxName::Compact6 | FluxName::Compact6Skew);
        let key = "numerics.filter";
        document.require(key, is_compact || !document.has(key), "only be given with a compact `flux`")?;
        let compact = is_compact.then(|| self.compact(matches!(flux, FluxName::Compact6Skew), &settings.filter));
        Ok(Scheme {
            compact: compact.transpose()?,
            centred,
            is_dynamic: matches!(flux, FluxName::KecDynamic),
            is_local: matches!(flux, FluxName::KecLocal),
            biased,
            follows_lines: matches!(flux, FluxName::Kec6 | FluxName::Upwind5),
            upwind,
            limiter: settings.limiter.unwrap_or(if time.is_steady() { Limiter::Smooth } else { Limiter::VanLeer }),
            least_dissipation,
            irregular_dissipation,
            has_interface_ghosts,
            adaptive_dissipation,
            weakest_shock: settings.weakest_shock.unwrap_or(0.02),
            sound_damping: if time.is_explicit() || upwind.is_none() || is_compact { 0.0 } else { SOUND_DAMPING },
            has_contact_sensor: settings.contact_sensor.unwrap_or(true),
            keeps_shear: biased.is_none() && !is_compact && !self.turbulence()?.needs.is_rans,
            scalar_limiter: settings.scalar_limiter,
            low_mach,
        })
    }
}
