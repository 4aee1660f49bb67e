//! Mixtures written as text, such as `O2:0.21, N2:0.79`.

use crate::{Error, Mechanism, Result};

impl Mechanism {
    /// The mass fractions of a mixture given by mass, such as `"H2:0.02, O2:0.23, N2:0.75"`, scaled to sum to 1.
    pub fn from_mass_fractions(&self, text: &str) -> Result<Vec<f64>> {
        self.parse_amounts(text).map(normalised)
    }

    /// The mass fractions of a mixture given by moles, such as `"O2:1, N2:3.76"`.
    pub fn from_mole_fractions(&self, text: &str) -> Result<Vec<f64>> {
        let moles = normalised(self.parse_amounts(text)?);
        Ok(normalised(moles.iter().zip(&self.species).map(|(moles, species)| moles * species.molar_mass).collect()))
    }

    /// Names may hold commas and colons, so each entry ends at the first separator after `:number`.
    fn parse_amounts(&self, text: &str) -> Result<Vec<f64>> {
        let is_separator = |c: char| c == ',' || c == ';' || c.is_whitespace();
        let malformed = |what: String| Error::input(what).help("write a mixture like \"O2:0.21, N2:0.79\"");
        let mut amounts = vec![None; self.species.len()];
        let mut rest = text.trim_matches(is_separator);
        while !rest.is_empty() {
            let entry = rest.match_indices(':').find_map(|(colon, _)| {
                let after = rest[colon + 1..].trim_start();
                let (number, tail) = after.split_once(is_separator).unwrap_or((after, ""));
                Some((rest[..colon].trim(), number.parse::<f64>().ok()?, tail))
            });
            let alone = (amounts.iter().all(Option::is_none) && !rest.contains(':')).then_some((rest, 1.0, ""));
            let (name, amount, tail) =
                entry.or(alone).ok_or_else(|| malformed(format!("`{rest}` is not a species with its amount")))?;
            if !(0.0..1e100).contains(&amount) {
                return Err(malformed(format!("the amount of `{name}` must be a number, 0 or more")));
            }
            if amounts[self.species_index(name)?].replace(amount).is_some() {
                return Err(malformed(format!("`{name}` is given twice")));
            }
            rest = tail.trim_start_matches(is_separator);
        }
        if amounts.iter().flatten().sum::<f64>() < 1e-100 {
            return Err(malformed("the mixture is empty".to_owned()));
        }
        Ok(amounts.into_iter().map(Option::unwrap_or_default).collect())
    }
}

fn normalised(amounts: Vec<f64>) -> Vec<f64> {
    let total: f64 = amounts.iter().sum();
    amounts.into_iter().map(|amount| amount / total).collect()
}
