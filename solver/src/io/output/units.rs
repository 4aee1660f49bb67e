//! The unit of any field or column that a run writes, from its name.

use crate::io::solution::{BASIC, Field, STAGNATION};

/// Of the columns of CSV files, and of the symbols of statistics.
const UNITS: [(&str, &[&str]); 21] = [
    ("s", &["time"]),
    ("Hz", &["frequency"]),
    ("1/m", &["wavenumber"]),
    ("m", &["x", "y", "z", "position"]),
    ("m²", &["area"]),
    ("m³", &["mixed_volume"]),
    ("m/s", &["velocity", "u", "v", "w"]),
    ("m³/s²", &["energy", "uu", "vv", "ww"]),
    ("kg", &["mass"]),
    ("kg/s", &["mass_flow"]),
    ("kg/m³", &["rho"]),
    ("J", &["total_energy", "kinetic_energy"]),
    ("K", &["T"]),
    ("N", &["stream_thrust", "inflow_thrust", "wall_thrust"]),
    ("Pa", &["p", "shear", "area_mean_pressure"]),
    ("Pa s", &["mu_t"]),
    ("W/m²", &["heat_flux"]),
    ("K²", &["TT"]),
    ("K m/s", &["uT", "vT", "wT"]),
    ("Pa²", &["pp"]),
    ("kg²/m⁶", &["rhorho"]),
];

/// Empty for a pure number. The `known` fields have their own, but statistics in the files of early releases have none.
pub(crate) fn unit_of(name: &str, known: &[Field]) -> String {
    let (prefix, rest) = name.split_once('_').unwrap_or_default();
    let is_statistic = ["mean", "favre", "reynolds", "min", "max"].contains(&prefix);
    let own = known.iter().find(|field| field.name == name && !(is_statistic && field.unit.is_empty()));
    let common = BASIC.iter().chain(&STAGNATION).find(|field| field.0 == name).map(|field| field.1);
    let listed = UNITS.iter().find(|(_, names)| names.contains(&name)).map(|(unit, _)| *unit);
    let unit = match own.map(|field| field.unit.as_str()).or(common).or(listed) {
        Some(unit) => unit,
        None if is_statistic && matches!(rest.as_bytes(), [b'u'..=b'w', b'u'..=b'w']) => "m²/s²",
        None if name.starts_with("mean_flux_") => "kg/(m² s)",
        None if is_statistic => return unit_of(rest, known),
        None if prefix == "force" => "N",
        None if prefix == "moment" => "N m",
        None if name.contains("_outflow_") => "kg/s",
        None => match name.rsplit_once('_') {
            Some((vector, "x" | "y" | "z")) => return unit_of(vector, known),
            Some((_, "mass")) => "kg",
            _ => "",
        },
    };
    unit.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_follows_from_the_parts_of_a_name() {
        let known =
            [("vorticity", "1/s"), ("mean_u", ""), ("energy", "")].map(|(name, unit)| Field::scalar(name, unit));
        let expected = [
            ("vorticity_z", "1/s"),
            ("mean_u", "m/s"),
            ("favre_uv", "m²/s²"),
            ("reynolds_vT", "K m/s"),
            ("mean_flux_Z", "kg/(m² s)"),
            ("mean_shear_x", "Pa"),
            ("mean_heat_flux", "W/m²"),
            ("max_temperature", "K"),
            ("max_mach", ""),
            ("fuel_outflow_x", "kg/s"),
            ("moment_z_ramp", "N m"),
            ("product_mass", "kg"),
            ("energy", ""),
        ];
        assert_eq!(expected.map(|(name, _)| unit_of(name, &known)), expected.map(|(_, unit)| unit));
    }
}
