//! Cantera's YAML format, for ideal gases.

mod node;
mod reaction;
mod species;

use super::draft::{Draft, DraftReaction};
use super::text::{Files, Report, Text};
use super::units::{self, Units};
use crate::Result;
use node::{Document, Node};
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

pub(super) fn recognises(file: &Text) -> bool {
    let name = file.name.to_ascii_lowercase();
    name.ends_with(".yaml") || name.ends_with(".yml") || file.text.lines().any(|line| line.starts_with("phases:"))
}

pub(super) fn read(file: Rc<Text>, phase: Option<&str>, files: &mut Files, report: &mut Report) -> Result<Draft> {
    let folder = Path::new(&file.name).parent().unwrap_or(Path::new("")).to_owned();
    let main = Rc::new(Document::parse(file.clone())?);
    let mut sections = Sections { folder: &folder, files, documents: HashMap::from([(String::new(), main.clone())]) };
    let phase = choose_phase(main.root(), phase)?;
    let mut draft = Draft::default();
    for element in main.root().get("elements").map_or(Ok(Vec::new()), |list| list.items())?.iter().take(100) {
        draft.weights.push((element.field("symbol")?.text()?.to_owned(), element.field("atomic-weight")?.number()?));
    }
    let mut repeated = Vec::new();
    for (section, selection) in species_sections(phase)? {
        sections.visit(section, phase, |entries, units| {
            read_species(entries, selection, units, &mut draft, report, &mut repeated)
        })?;
    }
    report.warn_of(&file, "the first of several entries is used for", &repeated);
    let skips_third_bodies = phase.flag("skip-undeclared-third-bodies")?;
    for (section, rule) in reaction_sections(phase, main.root())? {
        sections.visit(section, phase, |entries, units| {
            for entry in entries {
                if report.is_full() {
                    break;
                }
                let is_partial = rule == "declared-species";
                match reaction::read(entry, units, &draft.names, skips_third_bodies || is_partial) {
                    Err(error) if is_partial && error.message().ends_with("is not declared") => {}
                    Err(error) => report.fail(entry.place().locate(error)),
                    Ok(reaction) => {
                        let is_duplicate = report.keep(entry.flag("duplicate")).unwrap_or(true);
                        draft.reactions.push(DraftReaction { reaction, is_duplicate, place: entry.place() });
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(draft)
}

fn choose_phase<'a>(root: Node<'a>, wanted: Option<&str>) -> Result<Node<'a>> {
    let list = root.field("phases").map_err(|error| error.help("a Cantera mechanism lists its phases there"))?;
    let phases = list.items()?;
    let name = |phase: &Node<'a>| phase.text_of("name").ok().flatten().unwrap_or_default();
    let phase = *phases.iter().find(|phase| wanted.is_none_or(|wanted| name(phase) == wanted)).ok_or_else(|| {
        let wanted = wanted.unwrap_or_default();
        list.error(format!("there is no phase `{wanted}`")).suggest(wanted, "the phases are", phases.iter().map(name))
    })?;
    let thermo = phase.field("thermo")?;
    match thermo.text()? {
        "ideal-gas" | "IdealGas" => Ok(phase),
        "plasma" => Err(thermo.error("plasma chemistry is not supported")),
        model if model.contains("surface") || model == "edge" => {
            Err(thermo.error("surface chemistry is not supported"))
        }
        model => Err(thermo.error(format!("only ideal gases are supported, and this phase is `{model}`"))),
    }
}

/// The sections that the phase takes species from, each with its list of names unless it takes all.
fn species_sections(phase: Node<'_>) -> Result<Vec<(&str, Option<Node<'_>>)>> {
    let Some(list) = phase.get("species").filter(|list| list.text().ok() != Some("all")) else {
        return Ok(vec![("species", None)]);
    };
    let items = list.items()?;
    if items.iter().all(|item| item.entries().is_err()) {
        return Ok(vec![("species", Some(list))]);
    }
    let sections = items.iter().map(Node::entries).collect::<Result<Vec<_>>>()?.into_iter().flatten();
    Ok(sections.map(|names| (names.key, Some(names).filter(|names| names.text().ok() != Some("all")))).collect())
}

/// The sections that the phase takes reactions from, each with its rule: `all` or `declared-species`.
fn reaction_sections<'a>(phase: Node<'a>, root: Node<'a>) -> Result<Vec<(&'a str, &'a str)>> {
    let rule = |node: Node<'a>| match node.text()? {
        rule @ ("all" | "declared-species" | "none") => Ok(rule),
        _ => Err(node.expected("`all`, `declared-species` or `none`")),
    };
    let mut sections = Vec::new();
    match phase.get("reactions") {
        None => sections.extend(phase.get("kinetics").and(root.get("reactions")).map(|_| ("reactions", "all"))),
        Some(node) if node.text().is_ok() => sections.push(("reactions", rule(node)?)),
        Some(list) => {
            for item in list.items()? {
                match item.entries() {
                    Ok(mut entries) => {
                        entries.try_for_each(|entry| rule(entry).map(|rule| sections.push((entry.key, rule))))?
                    }
                    Err(_) => sections.push((item.text()?, "all")),
                }
            }
        }
    }
    sections.retain(|section| section.1 != "none");
    Ok(sections)
}

fn read_species(
    entries: &[Node],
    selection: Option<Node>,
    units: Units,
    draft: &mut Draft,
    report: &mut Report,
    repeated: &mut Vec<String>,
) -> Result<()> {
    let mut named = Vec::new();
    for entry in entries {
        named.extend(report.keep(entry.field("name").and_then(|name| name.text())).map(|name| (name, *entry)));
    }
    let mut by_name = HashMap::new();
    for &(name, entry) in &named {
        if by_name.entry(name).or_insert(entry).place().line != entry.place().line {
            repeated.push(name.to_owned());
        }
    }
    let wanted = match selection {
        Some(list) => list.items()?.into_iter().map(|item| Ok((item.text()?, item))).collect::<Result<_>>()?,
        None => named,
    };
    for (name, mention) in wanted {
        let Some(species) = draft.declare(name, &mention.place())? else { continue };
        if let Some(entry) = by_name.get(name) {
            species.thermo = Some(species::thermo(entry, units));
            species.molecule = entry.get("transport").and_then(|node| report.keep(species::molecule(&node)));
        }
    }
    Ok(())
}

/// The sections of the main file, and of those that it names as `file.yaml/section`.
struct Sections<'a> {
    folder: &'a Path,
    files: &'a mut Files,
    documents: HashMap<String, Rc<Document>>,
}

impl Sections<'_> {
    fn visit(&mut self, path: &str, phase: Node, visit: impl FnOnce(&[Node], Units) -> Result<()>) -> Result<()> {
        let (file, section) = path.rsplit_once('/').unwrap_or(("", path));
        if !self.documents.contains_key(file) {
            let text = self.files.open(&self.folder.join(file).to_string_lossy());
            let document = Document::parse(text.map_err(|error| phase.place().locate(error))?)?;
            self.documents.insert(file.to_owned(), Rc::new(document));
        }
        let root = self.documents[file].root();
        let (mut units, entries) = (units_within(&root, Units::CANTERA)?, root.field(section)?.items()?);
        // A list may start with an item that holds nothing but the list's units.
        let heading =
            entries.first().filter(|first| first.entries().is_ok_and(|mut keys| keys.all(|node| node.key == "units")));
        if let Some(heading) = heading {
            units = units_within(heading, units)?;
        }
        visit(&entries[usize::from(heading.is_some())..], units)
    }
}

/// The units inside a mapping, which may have a `units` key to change those around it.
fn units_within(node: &Node, mut units: Units) -> Result<Units> {
    let Some(list) = node.get("units") else { return Ok(units) };
    for entry in list.entries()? {
        let unit = entry.text()?;
        let fault = || entry.error(format!("`{unit}` is not a unit of {}", entry.key));
        let size = |dimension| units::size(unit, dimension).ok_or_else(fault);
        match entry.key {
            "length" => units.length = size(units::LENGTH)?,
            "time" => units.time = size(units::TIME)?,
            "quantity" => units.quantity = size(units::QUANTITY)?,
            "energy" => units.energy = size(units::ENERGY)?,
            "pressure" => units.pressure = size(units::PRESSURE)?,
            "activation-energy" => units.activation = Some(units::activation(unit).ok_or_else(fault)?),
            "mass" | "temperature" | "current" => {}
            key => {
                let known = ["length", "time", "quantity", "mass", "energy", "pressure", "activation-energy"];
                return Err(entry.error(format!("`{key}` has no unit to set")).suggest(key, "the choices are", known));
            }
        }
    }
    Ok(units)
}
