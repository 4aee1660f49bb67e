//! The text format of SU2.

use super::import::{Element, Import};
use super::scanner::Scanner;
use crate::domain::mesh::Shape;
use evm_support::Result;
use evm_support::vector::Vec3;
use std::borrow::Cow;

pub(super) fn read(mut scanner: Scanner) -> Result<Import> {
    let mut import = Import::default();
    let (mut dimension, mut label) = (None, import.boundaries.label("unnamed", false));
    let (mut markers_left, mut is_in_other_section) = (None, false);
    while let Some(line) = next_line(&mut scanner) {
        let Some((key, value)) = line.split_once('=').map(|(key, value)| (key.trim(), value.trim())) else {
            if is_in_other_section {
                continue;
            }
            return Err(scanner.fault("expected a keyword: the section above is longer than its count"));
        };
        let number = scanner.parse::<i64>(value.split_whitespace().next(), "a count");
        is_in_other_section = false;
        match key {
            "NZONE" if value != "1" => {
                return Err(scanner.fault("a mesh of several zones is not read").help("write each zone to a file"));
            }
            "NDIME" => dimension = Some(number?).filter(|dimension| (2..=3).contains(dimension)),
            "NPOIN" => {
                let dimension = dimension.ok_or_else(|| scanner.fault("`NDIME` must come first, and be 2 or 3"))?;
                for _ in 0..scanner.plausible(number?, "points")? {
                    import.points.push(point(&mut scanner, dimension as usize)?);
                }
            }
            "NELEM" | "MARKER_ELEMS" => {
                for _ in 0..scanner.plausible(number?, "elements")? {
                    let (element, points) = element(&mut scanner)?;
                    import.add(element, &points, label);
                }
                markers_left = markers_left.map(|left: i64| left.saturating_sub(i64::from(key != "NELEM")));
            }
            "NMARK" => markers_left = Some(number?),
            "MARKER_TAG" => label = import.boundaries.label(value, true),
            _ => is_in_other_section = true,
        }
    }
    match markers_left {
        Some(..=0) => Ok(import),
        _ => Err(scanner.truncated().help("it needs `NMARK`, and that many markers")),
    }
}

fn next_line<'a>(scanner: &mut Scanner<'a>) -> Option<Cow<'a, str>> {
    std::iter::from_fn(|| scanner.line()).find(|line| !line.starts_with('%'))
}

fn point(scanner: &mut Scanner, dimension: usize) -> Result<Vec3> {
    let line = next_line(scanner).ok_or_else(|| scanner.truncated())?;
    let (mut words, mut point) = (line.split_whitespace(), [0.0; 3]);
    for coordinate in &mut point[..dimension] {
        *coordinate = scanner.parse(words.next(), "a coordinate")?;
    }
    Ok(Vec3(point))
}

/// The types have VTK's numbers.
fn element(scanner: &mut Scanner) -> Result<(Element, Vec<u32>)> {
    let line = next_line(scanner).ok_or_else(|| scanner.truncated())?;
    let mut words = line.split_whitespace();
    let element = match scanner.parse(words.next(), "the type of an element")? {
        1 => Element::Point,
        3 => Element::Line,
        5 => Element::Triangle,
        9 => Element::Quadrilateral,
        number => Element::Solid(
            Shape::numbered(number).ok_or_else(|| scanner.fault(format!("elements of type {number} are not read")))?,
        ),
    };
    let points = (0..element.corners()).map(|_| scanner.parse(words.next(), "the number of a point"));
    Ok((element, points.collect::<Result<_>>()?))
}
