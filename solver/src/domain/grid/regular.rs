//! Finds the hexahedra that form regular arrays, in a mesh of any origin and numbering.
//!
//! An array grows from one cell to a row, a sheet and a box, each as far as whole layers reach. It only sets the order
//! of the cells in memory, so a wrong turn costs time and nothing else.

use crate::domain::mesh::{Adjacency, Shape, Side};
use evm_support::vector::Vec3;

/// A smaller array is left to the irregular cells.
const LEAST_CELLS: usize = 256;
/// Rows follow x, the usual direction of a flow, if they then have so many cells. The cells of a batch are then alike,
/// so work is more often skipped for all.
const LONG_ROW: usize = 16;
/// What a face at the end of a row costs, over one at its side.
const END_COST: f64 = 1.6;

pub(super) struct Array {
    shape: [usize; 3],
    /// How far apart in `cells` the neighbours along each axis are.
    strides: [usize; 3],
    cells: Vec<u32>,
}

struct Finder<'a> {
    adjacency: &'a Adjacency<'a>,
    is_free: Vec<bool>,
}

fn normal(side: &Side) -> Vec3 {
    side.area / side.area.norm()
}

impl Array {
    pub fn find_all(adjacency: &Adjacency) -> Vec<Self> {
        let shapes = &adjacency.mesh.cells.shapes;
        let is_free = shapes.iter().map(|shape| matches!(shape, Shape::Hexahedron)).collect();
        let mut finder = Finder { adjacency, is_free };
        let arrays =
            (0..shapes.len() as u32).filter_map(|seed| if finder.take(seed) { Some(finder.array(seed)) } else { None });
        arrays.filter(|array| array.cells.len() >= LEAST_CELLS.min(shapes.len())).collect()
    }

    /// Cuts it into boxes of at most `size` cells, whose sheets have at most `sheet`. Each lists its cells row by row.
    pub fn blocks(&self, size: usize, sheet: usize) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let [a, b, c] = self.cuts(size, sheet);
        (0..a * b * c).map(move |block| {
            let [along, across, up] = [(0, block % a, a), (1, block / a % b, b), (2, block / (a * b), c)]
                .map(|(axis, part, parts)| part * self.shape[axis] / parts..(part + 1) * self.shape[axis] / parts);
            let rows = up.flat_map(move |k| across.clone().map(move |j| j * self.strides[1] + k * self.strides[2]));
            rows.flat_map(move |row| along.clone().map(move |i| self.cells[row + i * self.strides[0]]))
        })
    }

    /// The numbers of parts along each axis that leave the fewest faces between the parts.
    fn cuts(&self, size: usize, sheet: usize) -> [usize; 3] {
        let [length, width, height] = self.shape;
        let sheets = (1..=length.min(sheet)).flat_map(|i| (1..=width.min(sheet / i)).map(move |j| [i, j]));
        let flat = (1..=length.min(sheet)).filter(|_| height == 1).map(|i| [i, size / i]);
        let cuts =
            sheets.chain(flat).map(|[i, j]| [length.div_ceil(i), width.div_ceil(j), height.div_ceil(size / (i * j))]);
        let cost = |[a, b, c]: &[usize; 3]| {
            END_COST * *a as f64 / length as f64 + *b as f64 / width as f64 + *c as f64 / height as f64
        };
        cuts.min_by(|one, other| cost(one).total_cmp(&cost(other))).unwrap_or([1; 3])
    }
}

impl Finder<'_> {
    /// Returns whether the cell was free.
    fn take(&mut self, cell: u32) -> bool {
        std::mem::take(&mut self.is_free[cell as usize])
    }

    /// The side of a cell whose normal has the greatest `score`.
    fn side(&self, cell: u32, score: impl Fn(Vec3) -> f64) -> Side {
        let sides = self.adjacency.sides(cell).map(|side| (score(normal(&side)), side));
        sides.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a hexahedron has sides").1
    }

    fn array(&mut self, seed: u32) -> Array {
        let (mut cells, mut shape, mut strides, mut axes) = (vec![seed], [1; 3], [1; 3], Vec::<Vec3>::new());
        for axis in 0..3 {
            // The axes so far, as they run at the present corner.
            for (known, stride) in axes.iter_mut().zip(strides) {
                let onwards = self.adjacency.sides(cells[0]).find(|side| side.cell() == cells.get(stride).copied());
                *known = onwards.filter(|side| side.cell().is_some()).map_or(*known, |side| normal(&side));
            }
            let overlap = |normal: Vec3| axes.iter().map(|known| known.dot(normal).abs()).fold(0.0, f64::max);
            let heading = normal(&self.side(cells[0], |normal| if axis == 0 { normal[0] } else { -overlap(normal) }));
            let (ahead, behind) = (self.layers(&cells, shape[0], heading), self.layers(&cells, shape[0], -heading));
            (shape[axis], strides[axis]) = (behind.len() + 1 + ahead.len(), cells.len());
            cells = behind.into_iter().rev().chain([cells]).chain(ahead).flatten().collect();
            axes.push(heading);
        }
        let mut order = [0, 1, 2];
        order.sort_by_key(|&axis| (axis > 0 || shape[0] < LONG_ROW, std::cmp::Reverse(shape[axis])));
        Array { shape: order.map(|axis| shape[axis]), strides: order.map(|axis| strides[axis]), cells }
    }

    /// The layers that follow one, whose rows have a `length`.
    fn layers(&mut self, first: &[u32], length: usize, mut heading: Vec3) -> Vec<Vec<u32>> {
        let mut layers = Vec::<Vec<u32>>::new();
        loop {
            let last = layers.last().map_or(first, Vec::as_slice);
            let side = self.side(last[0], |normal| normal.dot(heading));
            let Some(layer) = self.adjacency.mesh.peer(&side).and_then(|corner| self.layer(last, length, corner))
            else {
                return layers;
            };
            layers.push(layer);
            heading = normal(&side);
        }
    }

    /// The layer on the `last` that starts in a `corner`. Each further cell touches its own in the last and one before it.
    fn layer(&mut self, last: &[u32], length: usize, corner: u32) -> Option<Vec<u32>> {
        let mut layer = vec![self.take(corner).then_some(corner)?];
        for (index, &below) in last.iter().enumerate().skip(1) {
            let before = layer[index - if index % length == 0 { length } else { 1 }];
            let fits =
                |&cell: &u32| self.is_free[cell as usize] && self.adjacency.peers(before).any(|other| other == cell);
            let Some(cell) = self.adjacency.peers(below).find(fits) else {
                layer.iter().for_each(|&cell| self.is_free[cell as usize] = true);
                return None;
            };
            self.take(cell);
            layer.push(cell);
        }
        Some(layer)
    }
}
