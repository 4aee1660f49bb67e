//! CGNS in HDF5: structured and unstructured zones, and their boundaries.

use super::block::Block;
use super::import::{Element, Import, Types};
use crate::domain::mesh::Shape::{Hexahedron, Prism, Pyramid, Tetrahedron};
use evm_support::hdf5::Reader;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::path::Path;

/// The values of `ElementType_t` for each element, with their numbers of nodes. The corners always come first.
const TYPES: Types = [
    (Element::Point, &[(2, 1)]),
    (Element::Line, &[(3, 2), (4, 3), (24, 4)]),
    (Element::Triangle, &[(5, 3), (6, 6), (25, 9), (26, 10)]),
    (Element::Quadrilateral, &[(7, 4), (8, 8), (9, 9), (27, 12), (28, 16)]),
    (Element::Solid(Tetrahedron), &[(10, 4), (11, 10), (29, 16), (30, 20)]),
    (Element::Solid(Pyramid), &[(12, 5), (13, 14), (21, 13), (31, 21), (32, 29), (33, 30)]),
    (Element::Solid(Prism), &[(14, 6), (15, 15), (16, 18), (34, 24), (35, 38), (36, 40)]),
    (Element::Solid(Hexahedron), &[(17, 8), (18, 20), (19, 27), (37, 32), (38, 56), (39, 64)]),
];
/// Each element of such a section starts with its own type.
const MIXED: i64 = 20;
const POLYHEDRAL: [i64; 2] = [22, 23];

#[derive(Clone)]
struct Node<'a> {
    file: &'a Reader,
    path: String,
}

impl Node<'_> {
    fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default().trim()
    }

    fn fault(&self, message: impl std::fmt::Display) -> Error {
        Error::input(format!("`{}`: {message}", self.path))
    }

    fn at(&self, name: &str) -> Self {
        Self { file: self.file, path: format!("{}/{name}", self.path).trim_start_matches('/').to_owned() }
    }

    fn child(&self, name: &str) -> Result<Option<Self>> {
        Ok(self.file.groups(&self.path)?.iter().any(|child| child == name).then(|| self.at(name)))
    }

    fn needed(&self, name: &str) -> Result<Self> {
        self.child(name)?.ok_or_else(|| self.fault(format_args!("it has no `{name}`")))
    }

    /// The nodes that are reached through nodes with these labels in turn.
    fn descendants(&self, labels: &[&str]) -> Result<Vec<Self>> {
        let Some((label, deeper)) = labels.split_first() else { return Ok(vec![self.clone()]) };
        let children = self.file.groups(&self.path)?.into_iter().map(|name| self.at(&name));
        let children =
            children.filter(|child| self.file.group_attribute(&child.path, "label").as_deref() == Some(label));
        children.map(|child| child.descendants(deeper)).collect::<Result<Vec<_>>>().map(|lists| lists.concat())
    }

    fn integers(&self) -> Result<Vec<i64>> {
        self.file.integers(&self.at(" data").path)
    }

    fn numbers(&self) -> Result<Vec<f64>> {
        self.file.numbers(&self.at(" data").path)
    }

    /// The text of a child, if it has one.
    fn text_of(&self, name: &str) -> Result<Option<String>> {
        let codes = self.child(name)?.map(|child| child.integers()).transpose()?;
        let bytes = codes.map(|codes| Vec::from_iter(codes.into_iter().map(|code| code as u8)));
        Ok(bytes.map(|bytes| String::from_utf8_lossy(&bytes).trim_matches([' ', '\0']).to_owned()))
    }
}

pub(super) fn read(path: &Path) -> Result<Import> {
    let (file, mut import) = (Reader::open(path)?, Import::default());
    read_base(&Node { file: &file, path: String::new() }, &mut import).map_err(|error| error.at(path.display()))?;
    Ok(import)
}

/// Of several bases, the first with cells of the highest dimension.
fn read_base(root: &Node, import: &mut Import) -> Result<()> {
    let sized = |base: Node<'_>| Ok((base.integers()?.first().map_or(0, |&n| n as usize), base.path));
    let bases = root.descendants(&["CGNSBase_t"])?.into_iter().map(sized).collect::<Result<Vec<_>>>()?;
    let base = bases.into_iter().rev().filter(|base| (2..=3).contains(&base.0)).max_by_key(|base| base.0);
    let (dimension, base) = base.ok_or_else(|| Error::input("this HDF5 file has no CGNS base of 2-D or 3-D cells"))?;
    let zones = root.at(&base).descendants(&["Zone_t"])?;
    for zone in &zones {
        let (first, points) = (import.points.len() as u32, coordinates(zone)?);
        if zone.text_of("ZoneType")?.as_deref() == Some("Unstructured") {
            import.seams.extend((first..).take(if zones.len() > 1 { points.len() } else { 0 }).map(|at| [at, first]));
            read_unstructured(zone, dimension, points, import)?;
        } else {
            let prefix = if zones.len() > 1 { format!("{}-", zone.name()) } else { String::new() };
            read_structured(zone, dimension, points, import)?.finish(import, &prefix);
        }
        for joint in ["GridConnectivity1to1_t", "GridConnectivity_t"] {
            let labels = ["ZoneGridConnectivity_t", joint, "GridConnectivityProperty_t", "Periodic_t"];
            for periodic in zone.descendants(&labels)? {
                let shift = periodic.needed("Translation")?.numbers()?;
                import.periods.push((dimension - 1, Vec3([0, 1, 2].map(|i| shift.get(i).copied().unwrap_or(0.0)))));
            }
        }
    }
    Ok(())
}

fn coordinates(zone: &Node) -> Result<Vec<Vec3>> {
    let grid = zone.needed("GridCoordinates")?;
    let (x, y) = (grid.needed("CoordinateX")?.numbers()?, grid.needed("CoordinateY")?.numbers()?);
    let z = grid.child("CoordinateZ")?.map_or_else(|| Ok(vec![0.0; x.len()]), |z| z.numbers())?;
    if x.len() != y.len() || x.len() != z.len() {
        return Err(grid.fault("its coordinates differ in length"));
    }
    Ok(Vec::from_iter((0..x.len()).map(|i| Vec3([x[i], y[i], z[i]]))))
}

/// A `BC_t` node.
#[derive(Clone)]
struct Boundary<'a> {
    node: Node<'a>,
    /// Its family's, or else its own.
    name: String,
    location: String,
    /// Two corners of a range, or a list.
    indices: Vec<i64>,
    is_range: bool,
}

fn boundaries<'a>(zone: &Node<'a>) -> Result<Vec<Boundary<'a>>> {
    let boundary = |node: Node<'a>| {
        let children = node.file.groups(&node.path)?;
        let is_there = |kind: &&str| children.iter().any(|child| child == kind);
        let kind = ["PointRange", "PointList", "ElementRange", "ElementList"].into_iter().find(is_there);
        let kind = kind.ok_or_else(|| node.fault("it has no range or list of points"))?;
        let location = node.text_of("GridLocation")?.unwrap_or_else(|| "Vertex".to_owned());
        Ok(Boundary {
            name: node.text_of("FamilyName")?.unwrap_or_else(|| node.name().to_owned()),
            location: if kind.starts_with("Element") { "FaceCenter".to_owned() } else { location },
            indices: node.at(kind).integers()?,
            is_range: kind.ends_with("Range"),
            node,
        })
    };
    let (base, mut all) = (Node { path: zone.path.split('/').take(1).collect(), ..*zone }, Vec::new());
    for node in zone.descendants(&["ZoneBC_t", "BC_t"])? {
        let boundary = boundary(node)?;
        // Gmsh makes a family of each surface, and lists its physical groups in that.
        let groups =
            base.child(&boundary.name)?.map_or(Ok(Vec::new()), |family| family.descendants(&["FamilyName_t"]))?;
        all.extend(groups.iter().map(|group| Boundary { name: group.name().to_owned(), ..boundary.clone() }));
        all.extend(groups.is_empty().then_some(boundary));
    }
    Ok(all)
}

fn read_structured(zone: &Node, dimension: usize, points: Vec<Vec3>, import: &mut Import) -> Result<Block> {
    let padded = |index: &[i64]| [0, 1, 2].map(|axis| index.get(axis).filter(|_| axis < dimension).map_or(1, |&n| n));
    let size = padded(&zone.integers()?);
    let mut block = Block::new(import, size.map(|n| n as usize), points).map_err(|error| error.about(&zone.path))?;
    for Boundary { node, name, location, indices, is_range } in boundaries(zone)? {
        let (indices, about) = (Vec::from_iter(indices.chunks(dimension).map(padded)), |e: Error| e.about(&node.path));
        match indices[..] {
            [a, b] if is_range => {
                let corners = if location == "Vertex" { [a, b] } else { around_faces([a, b], &location, size) };
                block.name(import, block.window(corners).map_err(about)?, &name);
            }
            _ if location == "Vertex" && !is_range => {
                let point = |&index: &[i64; 3]| block.window([index; 2]).map(|[at, _]| block.point(at)).map_err(about);
                import.boundaries.add_points(&name, indices.iter().map(point).collect::<Result<_>>()?);
            }
            _ => return Err(node.fault("only a range, or a list of vertices, is read in a structured zone")),
        }
    }
    Ok(block)
}

/// The corner points of a range of faces, which are counted like cells along the boundary.
fn around_faces([a, b]: [[i64; 3]; 2], location: &str, size: [i64; 3]) -> [[i64; 3]; 2] {
    let is_side = |&axis: &usize| size[axis] > 1 && a[axis] == b[axis] && (a[axis] == 1 || a[axis] >= size[axis] - 1);
    let stated = ["IFace", "JFace", "KFace"].iter().position(|start| location.starts_with(start));
    let normal = stated.or_else(|| (0..3).filter(is_side).max_by_key(|&axis| (a[axis] == size[axis], size[axis])));
    let ends = [0, 1, 2].map(|axis| match Some(axis) == normal || size[axis] == 1 {
        true => [if a[axis] == 1 { 1 } else { size[axis] }; 2],
        false => [a[axis].min(b[axis]), a[axis].max(b[axis]).saturating_add(1)],
    });
    [0, 1].map(|end| ends.map(|ends| ends[end]))
}

/// An element that may be in a boundary: its number, its kind and its corners.
type Side = (i64, Element, Vec<u32>);

fn read_unstructured(zone: &Node, dimension: usize, points: Vec<Vec3>, import: &mut Import) -> Result<()> {
    let (first, count) = (import.points.len(), points.len() as i64);
    import.points.extend(points);
    import.parts.push((dimension, import.cell_count(dimension)));
    let point = |number: i64| match (1..=count).contains(&number) {
        true => Ok((first + number as usize - 1) as u32),
        false => Err(zone.fault(format_args!("it names point {number}, and has {count}"))),
    };
    let mut sides: Vec<Side> = Vec::new();
    for section in zone.descendants(&["Elements_t"])? {
        let label = import.boundaries.label(section.name(), false);
        read_section(&section, |number, element, nodes| {
            let corners = nodes[..element.corners()].iter().map(|&node| point(node)).collect::<Result<Vec<u32>>>()?;
            import.add(element, &corners, label);
            sides.extend((element.dimension() + 1 == dimension).then_some((number, element, corners)));
            Ok(())
        })?;
    }
    sides.sort_by_key(|side| side.0);
    for Boundary { name, location, indices, is_range, .. } in boundaries(zone)? {
        let ranges = indices.chunks(if is_range { 2 } else { 1 }).map(|ends| [ends[0], ends[ends.len() - 1]]);
        let ranges = ranges.take(if is_range { 1 } else { usize::MAX }).map(|[a, b]| [a.min(b), a.max(b)]);
        if location == "Vertex" {
            let points = ranges.flat_map(|[low, high]| low..=high).map(point).collect::<Result<_>>()?;
            import.boundaries.add_points(&name, points);
            continue;
        }
        let label = import.boundaries.label(&name, true);
        for [low, high] in ranges {
            let within = sides[sides.partition_point(|side| side.0 < low)..].iter().take_while(|side| side.0 <= high);
            within.for_each(|(_, element, corners)| import.add(*element, corners, label));
        }
    }
    Ok(())
}

/// `take` gets the number, the kind and the nodes of each element.
fn read_section(section: &Node, mut take: impl FnMut(i64, Element, &[i64]) -> Result<()>) -> Result<()> {
    let kind = section.integers()?.first().copied().unwrap_or(0);
    if POLYHEDRAL.contains(&kind) {
        return Err(section.fault("polyhedra are not read").help("export the mesh with elements by their points"));
    }
    let (range, nodes) =
        (section.needed("ElementRange")?.integers()?, section.needed("ElementConnectivity")?.integers()?);
    let ([first, last], mut rest) = ([0, 1].map(|end| range.get(end).copied().unwrap_or(0)), &nodes[..]);
    let short = || section.fault("its connectivity is too short for its range of elements");
    for number in first..=last {
        let kind = if kind == MIXED { *rest.split_off_first().ok_or_else(short)? } else { kind };
        let (element, nodes) = Element::among(&TYPES, kind)
            .ok_or_else(|| section.fault(format_args!("elements of type {kind} are not read")))?;
        take(number, element, rest.split_off(..nodes).ok_or_else(short)?)?;
    }
    Ok(())
}
