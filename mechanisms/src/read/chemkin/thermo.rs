//! Finds the entries of a thermodynamics section. Only those of the mechanism's species are parsed.

use super::first_entries;
use super::sections::{Kind, Line, Section};
use super::thermo_entry::{Entry, Format};
use crate::ATMOSPHERE;
use crate::read::draft::{Draft, Thermo};
use crate::read::text::{Report, Text, fortran_number};

/// Gives the species their entries, in place of any that they have. Returns how many got one.
pub(super) fn read(file: &Text, sections: &[Section], draft: &mut Draft, report: &mut Report) -> usize {
    let all: Vec<Entry> = sections.iter().filter(|section| section.kind == Kind::Thermo).flat_map(entries).collect();
    let mut chosen = first_entries(file, all.iter().map(|entry| (name_in(entry, draft), entry)), draft, report);
    choose_qualified_names(&all, draft, &mut chosen);
    let (mut kept, mut clashing) = (Vec::new(), Vec::new());
    let parsed: Vec<_> = chosen.iter().map(|entry| entry.map(|entry| entry.parse(draft))).collect();
    for ((name, species), new) in draft.names.list.iter().zip(&mut draft.species).zip(parsed) {
        match (&species.thermo, new) {
            (Some(Ok(own)), Some(Ok(new))) if !Thermo::has_formula_of(own, &new) => clashing.push(name),
            (Some(_), None) => kept.push(name),
            (_, new) => species.thermo = new,
        }
    }
    report.warn_of(file, "the mechanism's own fits stay for species that this file lacks", &kept);
    report.warn_of(file, "the mechanism's own fits stay for species that have another formula here", &clashing);
    chosen.iter().flatten().count()
}

/// A long name may run into the date that follows it, in column 17 or 19.
fn name_in<'a>(entry: &Entry<'a>, draft: &Draft) -> &'a str {
    let word = entry.head[0].split_word().0;
    let mut cuts = [word.len(), 24, 18, 16].into_iter().filter(|&end| end == word.len() || word.len() > 18);
    cuts.find_map(|end| word.get(..end).filter(|name| draft.names.find(name).is_some())).unwrap_or(word)
}

/// NASA Glenn's names may carry a qualifier, as `CH2CO,ketene` does. Such an entry counts if it has no isomer there.
fn choose_qualified_names<'a>(all: &'a [Entry], draft: &Draft, chosen: &mut [Option<&'a Entry<'a>>]) {
    let mut candidates = vec![Vec::new(); chosen.len()];
    for entry in all.iter().filter(|entry| matches!(entry.format, Format::Nasa9 { .. })) {
        if let Some(species) = entry.head[0].split_word().0.split_once(',').and_then(|(name, _)| draft.names.find(name))
        {
            candidates[species].push(entry);
        }
    }
    for (chosen, candidates) in chosen.iter_mut().zip(candidates) {
        if let (None, [only]) = (&chosen, &candidates[..]) {
            *chosen = Some(only);
        }
    }
}

/// Whether the line starts with a number, as no line with a name does, or is numbered as a line of coefficients.
fn is_numeric(line: &Line) -> bool {
    let start = &line.text[..line.text.floor_char_boundary(15)];
    let word = line.split_word().0;
    (start.contains('.') && start.chars().all(|c| "0123456789.+-EeDd \t".contains(c)))
        || (word.contains('.') && fortran_number(word).is_some())
        || matches!(line.text.get(76..), Some("   2" | "   3" | "   4"))
}

/// Whether the line is the second of a nine-coefficient entry, which starts with the number of intervals.
fn starts_nasa9(line: &Line) -> bool {
    let count = line.split_word().0;
    count.len() <= 2 && count.parse::<u8>().is_ok() && line.text.len() > 50
}

fn entries<'a>(section: &'a Section<'a>) -> Vec<Entry<'a>> {
    let mut rest = &section.lines[..];
    let words = rest.first().map_or("", |line| line.text).split_whitespace();
    let temperatures: Vec<f64> = words.map_while(|word| fortran_number(word.trim_end_matches(','))).collect();
    if temperatures.len() >= 3 {
        rest = &rest[1..];
    }
    // NASA Glenn's own file has no such option, and its standard state is 1 bar.
    let is_chemkin = section.options.is_some_and(|line| line.text.to_ascii_uppercase().contains("NASA9"));
    let nasa9 = Format::Nasa9 { reference_pressure: if is_chemkin { ATMOSPHERE } else { 1e5 } };
    let nasa7 = Format::Nasa7 { common_temperature: if temperatures.len() >= 3 { temperatures[1] } else { 1000.0 } };
    let mut entries = Vec::new();
    while !rest.is_empty() {
        let is_nasa9 = rest.get(1).is_some_and(starts_nasa9);
        let head = if is_nasa9 {
            2
        } else {
            1 + rest[..rest.len() - 1].iter().take_while(|line| line.text.ends_with('&')).count()
        };
        let end = head + rest[head..].iter().take_while(|line| is_numeric(line)).count();
        entries.push(Entry {
            head: &rest[..head],
            body: &rest[head..end],
            format: if is_nasa9 { nasa9 } else { nasa7 },
        });
        rest = &rest[end..];
    }
    entries
}
