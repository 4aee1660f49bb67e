//! Chemkin transport data: a name, the geometry and five molecular constants on each line.

use super::first_entries;
use super::sections::{Kind, Line, Section};
use crate::Result;
use crate::read::draft::Draft;
use crate::read::text::{Report, Text, fortran_number};
use crate::transport::Molecule;

const FIELDS: [&str; 6] =
    ["geometry", "well depth", "diameter", "dipole moment", "polarizability", "rotational relaxation"];

/// Returns the number of species that got data.
pub(super) fn read(file: &Text, sections: &[Section], draft: &mut Draft, report: &mut Report) -> usize {
    let lines = sections.iter().filter(|section| section.kind == Kind::Transport).flat_map(|section| &section.lines);
    // A line with two names is a fit for a pair of species, which kinetic theory has no use for.
    let is_single = |(_, rest): &(&str, Line)| draft.names.find(rest.split_word().0).is_none();
    let entries = first_entries(file, lines.map(Line::split_word).filter(is_single), draft, report);
    for (index, line) in entries.iter().enumerate() {
        if let Some(line) = line {
            draft.species[index].molecule = report.keep(molecule(line, &draft.names.list[index]));
        }
    }
    entries.iter().flatten().count()
}

fn molecule(line: &Line, name: &str) -> Result<Molecule> {
    let mut words = line.text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
    let mut values = [0.0; 6];
    for (value, field) in values.iter_mut().zip(FIELDS) {
        let word = words.next().ok_or_else(|| line.error(format!("the {field} of `{name}` is missing")))?;
        *value = fortran_number(word)
            .ok_or_else(|| line.error(format!("the {field} of `{name}` is `{word}`, not a number")))?;
    }
    if words.next().and_then(fortran_number).is_some() {
        return Err(line.error(format!("`{name}` has more than the six numbers of a transport entry")));
    }
    let [geometry, well_depth, diameter, dipole, polarizability, rotational_relaxation] = values;
    let rotation = [(0.0, 0.0), (1.0, 1.0), (2.0, 1.5)].into_iter().find(|(code, _)| (geometry - code).abs() < 1e-9);
    let fault = || line.error(format!("the geometry of `{name}` must be 0 (atom), 1 (linear) or 2 (non-linear)"));
    let molecule = Molecule {
        rotation: rotation.ok_or_else(fault)?.1,
        well_depth,
        diameter,
        dipole,
        polarizability,
        rotational_relaxation,
    };
    molecule.fault().map_or(Ok(molecule), |fault| Err(line.error(format!("`{name}`: {fault}"))))
}
