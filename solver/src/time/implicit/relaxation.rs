//! Data-parallel line relaxation (Wright, Candler and Bose 1998), for (D + ∂fluxes/∂U) ΔU = b.
//!
//! Each line is solved exactly, by block elimination, with the changes of its neighbours held. Within a chunk of lines
//! those are the newest, in sweeps that alternate in direction; between chunks they are those of the sweep before.
//! The only matrix kept is the inverse of each cell's eliminated diagonal block.

use super::jacobian::{Linearised, Message, Response, unit};
use super::lines::{Lines, Link, Role};
use super::species::Relaxed;
use crate::boundary::Kind;
use crate::flow::Flow;
use crate::gas::Gas;
use crate::mesh::Mesh;
use evm_support::memory::zeros;
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;
use std::ops::Range;

/// Sweeps end once they move the changes by this part of what the first did.
pub(super) const SETTLED: f64 = 0.03;

/// By columns.
type Matrix = [Row; WIDTH];

/// All arrays are in the order of `lines`.
pub(super) struct Relaxation {
    lines: Lines,
    kinds: Vec<Kind>,
    cells: Vec<Linearised>,
    inverses: Vec<Matrix>,
    right_sides: Vec<Row>,
    changes: Vec<Row>,
    messages: Vec<Message>,
    earlier_messages: Vec<Message>,
}

impl Relaxation {
    pub fn new<G: Gas>(mesh: &Mesh, flow: &Flow<G>, has_lines: bool) -> Self {
        let (grid, count) = (&flow.model.grid, flow.model.grid.cells);
        Self {
            lines: Lines::new(mesh, grid, has_lines),
            kinds: flow.model.boundaries.conditions.iter().map(|condition| condition.kind).collect(),
            cells: zeros(count),
            inverses: zeros(count),
            right_sides: zeros(count),
            changes: zeros(count),
            messages: zeros(count),
            earlier_messages: zeros(count),
        }
    }

    /// Linearises about the present state. `diagonal` gives a cell's D, in 1/s: its diagonal, and the rest of its last row.
    pub fn linearise<G: Gas>(&mut self, flow: &Flow<G>, diagonal: impl Fn(usize) -> [Row; 2] + Sync) {
        let (lines, volumes) = (&self.lines, &flow.model.grid.volumes);
        let scratch = self.right_sides.par_iter_mut().zip(&mut self.changes);
        self.cells.par_iter_mut().zip(scratch).zip(&lines.cells).for_each(|((linearised, scratch), &cell)| {
            *linearised = Linearised::new(flow, cell as usize);
            [*scratch.0, *scratch.1] =
                diagonal(cell as usize).map(|row| Row(row.map(|rate| rate * volumes[cell as usize])));
        });
        let (cells, diagonals, kinds) = (&self.cells[..], [&self.right_sides[..], &self.changes[..]], &self.kinds[..]);
        lines.split(&mut self.inverses).into_par_iter().zip(&lines.chunks).for_each(|(inverses, chunk)| {
            dispatch(Factor { lines, cells, diagonals, kinds, chunk: chunk.clone(), inverses });
        });
    }

    /// Takes up to `sweeps`, and fewer if the changes settle. `right_side` gives a cell's b per unit volume.
    pub fn solve(&mut self, volumes: &[f64], sweeps: usize, right_side: impl Fn(usize) -> Row + Sync) {
        let (lines, cells, inverses) = (&self.lines, &self.cells[..], &self.inverses[..]);
        self.right_sides.par_iter_mut().zip(&mut self.messages).zip(&lines.cells).zip(cells).for_each(
            |(((value, message), &cell), linearised)| {
                (*value, *message) = (
                    Row(right_side(cell as usize).map(|rate| rate * volumes[cell as usize])),
                    Message::silent(linearised.waves),
                );
            },
        );
        let mut first_movement = None;
        for sweep in 0..sweeps {
            std::mem::swap(&mut self.messages, &mut self.earlier_messages);
            let (earlier, right_sides) = (&self.earlier_messages[..], &self.right_sides[..]);
            let chunks =
                lines.split(&mut self.messages).into_par_iter().zip(lines.split(&mut self.changes)).zip(&lines.chunks);
            let movements = chunks.map(|((messages, changes), chunk)| {
                dispatch(Sweep {
                    movement: 0.0,
                    lines,
                    cells,
                    inverses,
                    right_sides,
                    earlier,
                    chunk: chunk.clone(),
                    is_backward: sweep % 2 == 1,
                    messages,
                    changes,
                })
            });
            let movement: f64 = movements.collect::<Vec<_>>().iter().sum();

            if movement <= SETTLED * SETTLED * *first_movement.get_or_insert(movement) {
                break;
            }
        }
    }

    pub fn relaxed(&self) -> Relaxed<'_> {
        Relaxed { lines: &self.lines, kinds: &self.kinds, cells: &self.cells, changes: &self.changes }
    }

    /// A cell's ΔU from the last solve, and its linearisation.
    pub fn result(&self, cell: usize) -> (&Row, &Linearised) {
        let position = self.lines.positions[cell] as usize;
        (&self.changes[position], &self.cells[position])
    }
}

#[inline(always)]
fn times<F: Wide>(matrix: &Matrix, vector: F) -> F {
    let (vector, mut sums) = (vector.store(), [F::splat(0.0); 2]);
    for column in 0..WIDTH {
        sums[column % 2] = F::load(&matrix[column]).scale_add(vector[column], sums[column % 2]);
    }
    sums[0] + sums[1]
}

/// Gauss-Jordan elimination on columns, without pivoting.
#[inline(always)]
fn invert<F: Wide>(matrix: &mut Matrix) {
    for pivot in 0..WIDTH {
        let inverse = 1.0 / matrix[pivot][pivot];
        let keep = unit::<F>(pivot).complement();
        let scaled = (F::load(&matrix[pivot]).mul_add(keep, unit(pivot))) * inverse;
        for column in 0..WIDTH {
            matrix[column] = scaled.scale_add(-matrix[column][pivot], F::load(&matrix[column]) * keep).store();
        }
        matrix[pivot] = scaled.store();
    }
}

/// What flows into the cell at `position`, through `link`, from a change of the cell beyond.
#[inline(always)]
fn inflow<F: Wide>(cells: &[Linearised], position: usize, link: &Link, change: F) -> F {
    let other = &cells[link.other as usize];
    Response::inner(link, -1.0, &other.waves, &cells[position].waves).to(&other.change(change), &other.waves)
}

struct Factor<'a> {
    lines: &'a Lines,
    cells: &'a [Linearised],
    diagonals: [&'a [Row]; 2],
    kinds: &'a [Kind],
    chunk: Range<usize>,
    inverses: &'a mut [Matrix],
}

impl Kernel for Factor<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        for (index, position) in self.chunk.enumerate() {
            let (own, mut total, mut previous) = (&self.cells[position], Response::default(), None);
            for link in self.lines.links(position) {
                if link.role == Role::Boundary {
                    total.add(&Response::boundary(link, self.kinds[link.other as usize], &own.waves));
                    continue;
                }
                let other = &self.cells[link.other as usize];
                let outwards = Response::inner(link, 1.0, &own.waves, &other.waves);
                total.add(&outwards);
                if link.role == Role::Previous {
                    previous = Some((other, outwards, Response::inner(link, -1.0, &other.waves, &own.waves)));
                }
            }
            let mut matrix = [Row::ZERO; WIDTH];
            for slot in 0..WIDTH {
                let change = own.change(unit::<F>(slot));
                let mut column = unit::<F>(slot).scale_add(
                    self.diagonals[0][position][slot],
                    total.to(&change, &own.waves) + total.of_walls_to(&change),
                );
                column = unit::<F>(WIDTH - 1).scale_add(self.diagonals[1][position][slot], column);
                // What goes to the previous cell changes it, and part of that comes back.
                if let Some((other, outwards, inwards)) = &previous {
                    column -= inwards.to(
                        &other.change(times(&self.inverses[index - 1], outwards.to(&change, &own.waves))),
                        &other.waves,
                    );
                }
                matrix[slot] = column.store();
            }
            invert::<F>(&mut matrix);
            self.inverses[index] = matrix;
        }
    }
}

struct Sweep<'a> {
    lines: &'a Lines,
    cells: &'a [Linearised],
    inverses: &'a [Matrix],
    right_sides: &'a [Row],
    earlier: &'a [Message],
    chunk: Range<usize>,
    is_backward: bool,
    messages: &'a mut [Message],
    changes: &'a mut [Row],
    /// The sum of the squared differences between the new messages and the earlier.
    movement: f64,
}

impl Kernel for Sweep<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(mut self) -> f64 {
        let (mut waiting, lines) = (self.chunk.clone(), self.lines);
        while let Some(line) = lines.next_line(&waiting, self.is_backward) {
            self.solve_line::<F>(line.clone(), &waiting);
            waiting = if self.is_backward { waiting.start..line.start } else { line.end..waiting.end };
        }
        self.movement
    }
}

impl Sweep<'_> {
    /// The positions of the chunk that are not `waiting` have their new messages.
    #[inline(always)]
    fn solve_line<F: Wide>(&mut self, line: Range<usize>, waiting: &Range<usize>) {
        let (first, mut change) = (self.chunk.start, F::splat(0.0));
        for position in line.clone() {
            let (mut sum, own) = (F::load(&self.right_sides[position]), &self.cells[position].waves);
            for link in self.lines.links(position) {
                let other = link.other as usize;
                match link.role {
                    Role::Across => {
                        let is_new = self.chunk.contains(&other) && !waiting.contains(&other);
                        let message = if is_new { &self.messages[other - first] } else { &self.earlier[other] };
                        sum +=
                            Response::inner(link, -1.0, &message.waves, own).to(&message.change::<F>(), &message.waves);
                    }
                    Role::Previous => sum += inflow(self.cells, position, link, change),
                    Role::Next | Role::Boundary => {}
                }
            }
            change = times(&self.inverses[position], sum);
            self.changes[position - first] = change.store();
        }
        for position in line.rev() {
            if let Some(link) = self.lines.link(position, Role::Next) {
                change = F::load(&self.changes[position - first])
                    + times(&self.inverses[position], inflow(self.cells, position, link, change));
                self.changes[position - first] = change.store();
            }
            self.messages[position - first] =
                Message::new(&self.cells[position].change(change), self.cells[position].waves);
            self.movement += self.messages[position - first].squared_distance(&self.earlier[position]);
        }
    }
}
