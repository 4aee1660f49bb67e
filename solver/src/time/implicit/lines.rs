//! The cells in the order of relaxation: along lines through their most strongly coupled faces.
//!
//! A line starts in the flattest free cell, and grows both ways for as long as the cells stay flat across it. So it
//! needs nothing but the mesh. A cell on no line is a line of its own.

use crate::grid::Grid;
use crate::mesh::{Mesh, longest_axis};
use evm_support::vector::Vec3;
use std::ops::Range;

/// A line goes on through a face that couples its cells this many times more strongly than their third-strongest do.
const FLATNESS: f64 = 1.5;
/// A chunk has this many cells at most, unless it is one line.
const CHUNK: usize = 4096;

/// A face, seen from one of its cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    /// The position of the other cell or, on the boundary, the index of the patch.
    pub other: u32,
    pub role: Role,
    /// Outwards.
    normal: [f32; 3],
    pub area: f32,
    /// The area over the distance across, m.
    pub conductance: f32,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Across,
    Previous,
    Next,
    Boundary,
}

impl Link {
    fn new(other: u32, role: Role, area: Vec3, span: Vec3) -> Self {
        let (normal, conductance) =
            ((area / area.norm()).0.map(|part| part as f32), area.norm_squared() / area.dot(span).abs());
        Self { other, role, normal, area: area.norm() as f32, conductance: conductance as f32 }
    }

    #[inline(always)]
    pub fn normal(&self) -> Vec3 {
        Vec3([f64::from(self.normal[0]), f64::from(self.normal[1]), f64::from(self.normal[2])])
    }
}

pub(super) struct Lines {
    /// The cell at each position.
    pub cells: Vec<u32>,
    /// The position of each cell.
    pub positions: Vec<u32>,
    /// The positions of runs of whole lines, which relax in parallel.
    pub chunks: Vec<Range<usize>>,
    starts: Vec<u32>,
    links: Vec<Link>,
}

impl Lines {
    /// Without `joins`, every cell stays alone: point relaxation.
    pub fn new(mesh: &Mesh, grid: &Grid, joins: bool) -> Self {
        let mut links = vec![Vec::new(); grid.cells];
        for face in mesh.faces.iter().filter(|face| !face.is_idle()) {
            let [left, right] = face.cells.map(|cell| grid.renumbered[cell as usize]);
            links[left as usize].push(Link::new(right, Role::Across, face.area, face.span()));
            links[right as usize].push(Link::new(left, Role::Across, -face.area, face.span()));
        }
        for (patch, face) in
            (0..).zip(&mesh.patches).flat_map(|(index, patch)| patch.faces.iter().map(move |face| (index, face)))
        {
            let link = Link::new(patch, Role::Boundary, face.area, face.centre - mesh.centres[face.cell as usize]);
            links[grid.renumbered[face.cell as usize] as usize].push(link);
        }
        if joins {
            join(&mut links);
        }
        let next =
            |&cell: &u32| links[cell as usize].iter().find(|link| link.role == Role::Next).map(|link| link.other);
        let firsts =
            (0..grid.cells as u32).filter(|&cell| links[cell as usize].iter().all(|link| link.role != Role::Previous));
        let line = |first: u32| {
            let (sum, length) = std::iter::successors(Some(first), next)
                .fold((Vec3::zero(), 0), |(sum, length), cell| (sum + grid.centres[cell as usize], length + 1));
            Line { first, length, centre: sum / length as f64 }
        };
        let (mut lines, mut chunks) = (Vec::from_iter(firsts.map(line)), Vec::new());
        group(&mut lines, &mut chunks);
        let cells = Vec::from_iter(lines.iter().flat_map(|line| std::iter::successors(Some(line.first), next)));
        let mut positions = vec![0; grid.cells];
        cells.iter().zip(0..).for_each(|(&cell, position)| positions[cell as usize] = position);
        let (mut starts, mut ordered) = (vec![0], Vec::new());
        for &cell in &cells {
            let moved = |link: &Link| {
                if link.role == Role::Boundary {
                    *link
                } else {
                    Link { other: positions[link.other as usize], ..*link }
                }
            };
            ordered.extend(links[cell as usize].iter().map(moved));
            starts.push(ordered.len() as u32);
        }
        Self { cells, positions, chunks, starts, links: ordered }
    }

    #[inline(always)]
    pub fn links(&self, position: usize) -> &[Link] {
        &self.links[self.starts[position] as usize..self.starts[position + 1] as usize]
    }

    #[inline(always)]
    pub fn link(&self, position: usize, role: Role) -> Option<&Link> {
        self.links(position).iter().find(|link| link.role == role)
    }

    /// `values`, which has one item for each position, split into the chunks.
    pub fn split<'a, T>(&self, values: &'a mut [T]) -> Vec<&'a mut [T]> {
        self.split_by(values, 1)
    }

    /// The same with `each` items for each position.
    pub fn split_by<'a, T>(&self, mut values: &'a mut [T], each: usize) -> Vec<&'a mut [T]> {
        self.chunks.iter().map(|chunk| values.split_off_mut(..chunk.len() * each).unwrap_or_default()).collect()
    }

    /// The numbers of the links of these positions.
    #[inline(always)]
    pub fn link_range(&self, positions: Range<usize>) -> Range<usize> {
        self.starts[positions.start] as usize..self.starts[positions.end] as usize
    }

    /// The first line among the `waiting` positions, or the last.
    #[inline(always)]
    pub fn next_line(&self, waiting: &Range<usize>, is_backward: bool) -> Option<Range<usize>> {
        let lacks = |role: Role| move |&position: &usize| self.link(position, role).is_none();
        match is_backward {
            false => waiting.clone().find(lacks(Role::Next)).map(|last| waiting.start..last + 1),
            true => waiting.clone().rfind(lacks(Role::Previous)).map(|first| first..waiting.end),
        }
    }
}

struct Line {
    first: u32,
    length: usize,
    centre: Vec3,
}

/// Halves the lines until they form compact chunks, and sorts each chunk along x, the usual direction of a flow.
fn group(lines: &mut [Line], chunks: &mut Vec<Range<usize>>) {
    let (start, cells) =
        (chunks.last().map_or(0, |chunk| chunk.end), lines.iter().map(|line| line.length).sum::<usize>());
    let is_small = cells <= CHUNK || lines.len() == 1;
    let axis = if is_small { 0 } else { longest_axis(lines.iter().map(|line| line.centre)) };
    lines.sort_by(|a, b| (a.centre[axis] as f32).total_cmp(&(b.centre[axis] as f32)).then(a.first.cmp(&b.first)));
    if is_small {
        return chunks.push(start..start + cells);
    }
    let running = lines.iter().scan(0, |sum, line| Some(std::mem::replace(sum, *sum + line.length)));
    let (first, second) = lines.split_at_mut(running.take_while(|&sum| 2 * sum < cells).count().min(lines.len() - 1));
    group(first, chunks);
    group(second, chunks);
}

/// Gives links the roles `Previous` and `Next`.
fn join(links: &mut [Vec<Link>]) {
    links.iter_mut().for_each(|links| links.sort_by(|a, b| b.conductance.total_cmp(&a.conductance)));
    // A boundary face is only half a cell away, which must not make its cell look flat.
    let strength = |link: &Link| f64::from(link.conductance) * if link.role == Role::Boundary { 0.5 } else { 1.0 };
    let rank = |links: &Vec<Link>| {
        let mut strengths = Vec::from_iter(links.iter().map(strength));
        strengths.sort_by(|a, b| b.total_cmp(a));
        [0, 2].map(|place| strengths.get(place).copied().unwrap_or(f64::MIN_POSITIVE))
    };
    let ranks: Vec<[f64; 2]> = links.iter().map(rank).collect();
    let mut seeds = Vec::from_iter(0..links.len());
    seeds.sort_by(|&a, &b| (ranks[b][0] / ranks[b][1]).total_cmp(&(ranks[a][0] / ranks[a][1])));
    let mut is_taken = vec![false; links.len()];
    for seed in seeds {
        if std::mem::replace(&mut is_taken[seed], true) {
            continue;
        }
        for [onwards, back] in [[Role::Next, Role::Previous], [Role::Previous, Role::Next]] {
            let mut cell = seed;
            while let Some(index) = links[cell].iter().position(|link| {
                let other = link.other as usize;
                link.role == Role::Across
                    && !is_taken[other]
                    && strength(link) >= FLATNESS * ranks[cell][1].max(ranks[other][1])
            }) {
                let link = links[cell][index];
                let other = link.other as usize;
                let is_partner = |partner: &&mut Link| {
                    partner.role == Role::Across
                        && partner.other as usize == cell
                        && partner.normal().dot(link.normal()) < -0.99
                };
                let Some(partner) = links[other].iter_mut().find(is_partner) else { break };
                (partner.role, is_taken[other]) = (back, true);
                links[cell][index].role = onwards;
                cell = other;
            }
        }
    }
}
