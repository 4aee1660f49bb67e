//! Reaction equations. Species names may hold `+`, `=`, digits and brackets, so the parser is led by the known names.

use super::draft::Names;
use crate::kinetics::reaction::{Collider, Rate, Reaction, Terms, merged};
use crate::{Error, Result};

const LONGEST_EQUATION: usize = 400;

/// Who else takes part in the collision.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Partner {
    #[default]
    None,
    /// `+ M`.
    ThirdBody,
    /// `(+M)`, or `(+species)`.
    Falloff(Option<usize>),
}

pub(super) struct Equation {
    pub reactants: Terms,
    pub products: Terms,
    pub reversible: bool,
    pub partner: Partner,
}

#[derive(Clone, Default)]
struct Side {
    terms: Terms,
    partner: Partner,
    has_photon: bool,
}

impl Equation {
    pub fn parse(text: &str, names: &Names) -> Result<Self> {
        if text.len() > LONGEST_EQUATION {
            return Err(Error::input(format!("this equation is longer than {LONGEST_EQUATION} characters, the limit")));
        }
        let sides = text.match_indices('=').find_map(|(sign, _)| {
            let (left, right) = (&text[..sign], &text[sign + 1..]);
            let (left, right, reversible) = match (left.strip_suffix('<'), right.strip_prefix('>')) {
                (Some(left), Some(right)) => (left, right, true),
                (None, Some(right)) => (left, right, false),
                _ => (left, right, true),
            };
            Some((Side::parse(left, names)?, Side::parse(right, names)?, reversible))
        });
        let (left, right, reversible) = sides.ok_or_else(|| explain(text, names))?;
        if left.partner != right.partner {
            return Err(Error::input("the third body must be the same on both sides of the equation"));
        }
        if left.has_photon {
            return Err(Error::input("photochemistry is not supported: this reaction absorbs a photon"));
        }
        let reversible = reversible && !right.has_photon;
        Ok(Self { reactants: merged(left.terms), products: merged(right.terms), reversible, partner: left.partner })
    }

    /// The exponents of the forward rate: the reactants' coefficients, apart from those `given`.
    pub fn orders(&self, given: &Terms) -> Terms {
        let usual = self.reactants.iter().filter(|term| given.iter().all(|other| other.0 != term.0));
        usual.chain(given).copied().collect()
    }

    /// How many concentrations multiply the rate coefficient.
    pub fn total_order(&self, orders: &Terms) -> f64 {
        orders.iter().map(|term| term.1).sum::<f64>() + f64::from(self.partner == Partner::ThirdBody)
    }

    /// The partner's concentration, if it is `M` with these efficiencies.
    pub fn collider(&self, default: f64, efficiencies: &Terms) -> Collider {
        match self.partner {
            Partner::Falloff(Some(species)) => Collider { default: 0.0, excess: vec![(species, 1.0)] },
            _ => Collider { default, excess: efficiencies.iter().map(|&(s, value)| (s, value - default)).collect() },
        }
    }

    pub fn into_reaction(self, orders: Terms, collider: Collider, rate: Rate) -> Reaction {
        let third_body = (self.partner == Partner::ThirdBody).then_some(collider);
        Reaction {
            reactants: self.reactants,
            products: self.products,
            orders,
            reversible: self.reversible,
            third_body,
            rate,
        }
    }
}

impl Side {
    fn parse(text: &str, names: &Names) -> Option<Self> {
        let mut dead_ends = vec![false; text.len() + 1];
        Self::default().with_terms(text, names, &mut dead_ends).filter(|side| !side.terms.is_empty())
    }

    /// Reads the terms of `rest`, trying the longest name first. `dead_ends` marks the lengths of `rest` that failed.
    fn with_terms(&self, rest: &str, names: &Names, dead_ends: &mut [bool]) -> Option<Self> {
        let rest = rest.trim_start();
        if std::mem::replace(&mut dead_ends[rest.len()], true) {
            return None;
        }
        let digits = rest.find(|c: char| !c.is_ascii_digit() && !".eE+-".contains(c)).unwrap_or(rest.len()).min(24);
        let numbers =
            (1..=digits).rev().filter_map(|end| Some((rest[..end].parse::<f64>().ok()?, rest[end..].trim_start())));
        for (coefficient, rest) in
            [(1.0, rest)].into_iter().chain(numbers.filter(|(value, _)| (1e-30..1e6).contains(value)))
        {
            for (name, rest) in splits(rest, names.longest()) {
                let mut side = self.clone();
                match names.find(name) {
                    Some(species) => side.terms.push((species, coefficient)),
                    None if name.eq_ignore_ascii_case("M") && side.partner == Partner::None => {
                        side.partner = Partner::ThirdBody
                    }
                    None if name.eq_ignore_ascii_case("HV") => side.has_photon = true,
                    None => continue,
                }
                if let Some(whole) = side.after_term(rest, names, dead_ends) {
                    return Some(whole);
                }
            }
        }
        None
    }

    fn after_term(self, rest: &str, names: &Names, dead_ends: &mut [bool]) -> Option<Self> {
        let rest = rest.trim_start();
        if rest.is_empty() {
            return Some(self);
        }
        if let Some(rest) = rest.strip_prefix('+') {
            return self.with_terms(rest, names, dead_ends);
        }
        let inside =
            rest.strip_prefix('(')?.trim_start().strip_prefix('+').filter(|_| self.partner == Partner::None)?;
        splits(inside.trim_start(), names.longest()).find_map(|(name, rest)| {
            let species = if name.eq_ignore_ascii_case("M") { None } else { Some(names.find(name)?) };
            let side = Self { partner: Partner::Falloff(species), ..self.clone() };
            side.after_term(rest.trim_start().strip_prefix(')')?, names, dead_ends)
        })
    }
}

/// The ways to split off a name, longest first. What follows a name is a space, `+`, a bracket or nothing.
fn splits(text: &str, longest: usize) -> impl Iterator<Item = (&str, &str)> {
    let word = text.find(char::is_whitespace).unwrap_or(text.len());
    let ends = (1..=word.min(longest.max(2))).rev();
    ends.filter(move |&end| end == word || matches!(text.as_bytes()[end], b'+' | b'(' | b')'))
        .map(|end| text.split_at(end))
}

/// Why the equation cannot be read.
fn explain(text: &str, names: &Names) -> Error {
    let plain = text.replace("(+", " ").replace("( +", " ");
    let is_known = |word: &str| {
        let spellings = [word, word.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.')];
        let mut spellings = spellings.into_iter().flat_map(|word| [word, word.strip_suffix(')').unwrap_or(word)]);
        spellings.any(|word| word.is_empty() || word.eq_ignore_ascii_case("M") || names.find(word).is_some())
    };
    match plain.split(|c: char| c.is_whitespace() || "+<=>".contains(c)).find(|word| !is_known(word)) {
        Some(word) if text.contains('=') => names.unknown(word),
        _ => Error::input(format!("cannot read the equation `{}`", text.trim()))
            .help("it needs reactants and products, with `=`, `<=>` or `=>` between them"),
    }
}
