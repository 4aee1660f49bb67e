//! Splits a Chemkin file into its sections.

use crate::read::text::{Place, Report, Text};
use crate::{Error, Result};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Elements,
    Species,
    Thermo,
    Transport,
    Reactions,
}

const KEYWORDS: [(&str, Kind); 5] = [
    ("ELEMENTS", Kind::Elements),
    ("SPECIES", Kind::Species),
    ("THERMODYNAMICS", Kind::Thermo),
    ("TRANSPORT", Kind::Transport),
    ("REACTIONS", Kind::Reactions),
];

/// A line without its comment, or a part of one.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a str,
    file: &'a Rc<Text>,
    number: usize,
}

impl<'a> Line<'a> {
    pub fn place(&self) -> Place {
        Place { file: self.file.clone(), line: self.number }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }

    /// The first word, and the line after it.
    pub fn split_word(&self) -> (&'a str, Self) {
        let text = self.text.trim_start();
        let (word, text) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
        (word, Self { text, ..*self })
    }

    /// The line before and after the word END.
    fn split_at_end(&self) -> Option<(Self, Self)> {
        let mut rest = *self;
        while !rest.text.trim().is_empty() {
            let (word, after) = rest.split_word();
            if word.eq_ignore_ascii_case("END") {
                return Some((Self { text: &self.text[..self.text.len() - rest.text.len()], ..*self }, after));
            }
            rest = after;
        }
        None
    }
}

pub(super) struct Section<'a> {
    pub kind: Kind,
    /// What follows the keyword on its line.
    pub options: Option<Line<'a>>,
    /// No line is blank.
    pub lines: Vec<Line<'a>>,
}

impl<'a> Section<'a> {
    pub fn all_lines(&self) -> impl Iterator<Item = Line<'a>> {
        self.options.into_iter().chain(self.lines.iter().copied())
    }
}

/// A keyword may be cut to four letters.
fn keyword(word: &str) -> Option<Kind> {
    let matches =
        |full: &str| word.len() >= 4 && full.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    KEYWORDS.iter().find(|entry| matches(entry.0)).map(|entry| entry.1)
}

/// A file of thermodynamic or transport data alone may start inside a section of the kind `implied`.
pub(super) fn split<'a>(file: &'a Rc<Text>, implied: Option<Kind>, report: &mut Report) -> Result<Vec<Section<'a>>> {
    let mut sections = Vec::from_iter(implied.map(|kind| Section { kind, options: None, lines: Vec::new() }));
    let (mut is_open, mut is_skipping) = (implied.is_some(), false);
    for (index, text) in file.text.lines().enumerate() {
        let mut line = Line { text: text.split('!').next().unwrap_or_default().trim_end(), file, number: index + 1 };
        while !line.text.trim().is_empty() {
            let (word, after) = line.split_word();
            if let Some(kind) = keyword(word) {
                (is_open, is_skipping) = (true, false);
                let is_list = matches!(kind, Kind::Elements | Kind::Species);
                sections.push(Section { kind, options: (!is_list).then_some(after), lines: Vec::new() });
                line = after;
                if is_list { continue } else { break }
            }
            if word.eq_ignore_ascii_case("END") || word.eq_ignore_ascii_case("ENDOFDATA") {
                // NASA Glenn's file has more gases after END PRODUCTS.
                is_open &= after.text.trim().eq_ignore_ascii_case("PRODUCTS");
                break;
            }
            let Some(section) = sections.last_mut().filter(|_| is_open) else {
                if !std::mem::replace(&mut is_skipping, true) {
                    stray_text(&line, &sections, implied.is_some(), report)?;
                }
                break;
            };
            let end = line.split_at_end().filter(|_| matches!(section.kind, Kind::Elements | Kind::Species));
            section.lines.push(end.map_or(line, |(before, _)| before));
            let Some((_, after)) = end else { break };
            (is_open, line) = (false, after);
        }
    }
    Ok(sections)
}

/// Text outside any section is harmless before the first and after the reactions. In between, it may be reactions.
fn stray_text(line: &Line, sections: &[Section], is_data_file: bool, report: &mut Report) -> Result<()> {
    let word = line.split_word().0;
    let name = word.split('/').next().unwrap_or_default().to_ascii_uppercase();
    if ["SITE", "BULK", "MATERIAL"].contains(&name.as_str()) {
        return Err(
            line.error(format!("surface chemistry is not supported: `{word}` declares a surface or bulk phase"))
        );
    }
    if is_data_file || sections.is_empty() || sections.iter().any(|section| section.kind == Kind::Reactions) {
        report.warn(line.place(), "text outside any section is ignored");
    } else {
        let known = ["ELEMENTS", "SPECIES", "THERMO", "TRANSPORT", "REACTIONS"];
        report.fail(line.error(format!("`{word}` does not start a section")).suggest(word, "the sections are", known));
    }
    Ok(())
}
