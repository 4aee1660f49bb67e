//! The Schur-complement method of Manna et al. (2005), Eqs. 28 to 30, on any section.
//!
//! The section is cut into subdomains, which only an interface joins. With its nodes last, the sparse factors L D Lᵀ of a
//! mode's matrix hold those of each subdomain, and end with those of the Schur complement. A solution eliminates the
//! subdomains side by side, solves the interface, and substitutes back into each subdomain.

use super::extrusion::Extrusion;
use super::graph::BOUNDARY;
use crate::domain::mesh::longest_axis;
use evm_support::memory::check_memory;
use evm_support::simd::{Kernel, Wide, dispatch};
use evm_support::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use std::ops::Range;

/// Modes are solved for in groups of this many, which share the work of following the sparse pattern.
const GROUP: usize = 4;
/// A subdomain has at least so many nodes, and there are at most so many.
const SUBDOMAINS: [usize; 2] = [1500, 8];

pub(super) struct Schur {
    /// The place of each node in the factors.
    places: Vec<usize>,
    /// Those of each subdomain. The interface follows.
    subdomains: Vec<Range<usize>>,
    pattern: SymbolicSimplicialCholesky<u32>,
    groups: Vec<Group<GROUP>>,
    /// The modes that are left over.
    singles: Vec<Group<1>>,
}

/// The real and the imaginary parts of `N` modes.
type Modes<const N: usize> = [[f64; N]; 2];

struct Group<const N: usize> {
    /// The number of its first mode.
    first: usize,
    /// Each column has 1/D, and then L.
    factors: Vec<[f64; N]>,
    values: Vec<Modes<N>>,
}

/// A symmetric matrix's upper triangle by columns, each of which ends with its diagonal.
struct Upper {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Upper {
    /// With zeros on the diagonal, and these `nodes` of the section in their order.
    fn new(extrusion: &Extrusion, nodes: &[usize], places: &[usize]) -> Self {
        let mut upper = Self { starts: vec![0], rows: Vec::new(), values: Vec::new() };
        for (column, &node) in nodes.iter().enumerate() {
            let inner = extrusion.section[node].edges.iter().filter(|edge| edge.0 != BOUNDARY);
            let mut entries =
                Vec::from_iter(inner.map(|&(other, weight)| (places[other], -weight)).filter(|entry| entry.0 < column));
            entries.push((column, 0.0));
            entries.sort_by_key(|entry| entry.0);
            for same in entries.chunk_by(|a, b| a.0 == b.0) {
                upper.rows.push(same[0].0 as u32);
                upper.values.push(same.iter().map(|entry| entry.1).sum());
            }
            upper.starts.push(upper.rows.len() as u32);
        }
        upper
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, u32> {
        SymbolicSparseColMatRef::new_checked(
            self.starts.len() - 1,
            self.starts.len() - 1,
            &self.starts,
            None,
            &self.rows,
        )
    }
}

fn unfactored(error: impl std::fmt::Debug) -> Error {
    Error::failure(format!("the matrix of the pressure cannot be factored: {error:?}"))
        .help("try `incompressible.pressure_solver = \"multigrid\"`")
}

/// Gives each of the `nodes` one of the `numbers`, by halving them again and again.
fn bisect(extrusion: &Extrusion, nodes: &mut [usize], numbers: Range<usize>, owners: &mut [usize]) {
    if numbers.len() == 1 {
        return nodes.iter().for_each(|&node| owners[node] = numbers.start);
    }
    let (centre, middle) = (|node: &usize| extrusion.section[*node].centre, numbers.start + numbers.len() / 2);
    let axis = longest_axis(nodes.iter().map(centre));
    nodes.sort_by(|a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    let (first, second) = nodes.split_at_mut(nodes.len() * (middle - numbers.start) / numbers.len());
    bisect(extrusion, first, numbers.start..middle, owners);
    bisect(extrusion, second, middle..numbers.end, owners);
}

impl Schur {
    /// The usual number.
    pub fn subdomains(extrusion: &Extrusion) -> usize {
        (extrusion.section.len() / SUBDOMAINS[0]).clamp(1, SUBDOMAINS[1])
    }

    /// For `modes` with these eigenvalues, in so many subdomains.
    pub fn new(extrusion: &Extrusion, modes: &[[f64; 3]], count: usize) -> Result<Self> {
        let (section, size) = (&extrusion.section, extrusion.section.len());
        let (identity, mut owners) = (Vec::from_iter(0..size), vec![0; size]);
        bisect(extrusion, &mut identity.clone(), 0..count, &mut owners);
        let is_on_interface =
            |node: usize| section[node].edges.iter().any(|edge| owners.get(edge.0) > Some(&owners[node]));
        let owners = Vec::from_iter((0..size).map(|node| if is_on_interface(node) { count } else { owners[node] }));
        let (given, mut order) = (Upper::new(extrusion, &identity, &identity), vec![0_u32; size]);
        let mut memory = MemBuffer::new(
            amd::order_scratch::<u32>(size, given.rows.len())
                .or(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size)),
        );
        let stack = MemStack::new(&mut memory);
        amd::order(&mut order, &mut vec![0; size], given.pattern(), amd::Control::default(), stack)
            .map_err(unfactored)?;
        let (mut nodes, mut places) = (Vec::from_iter(order.into_iter().map(|node| node as usize)), identity);
        nodes.sort_by_key(|&node| owners[node]);
        nodes.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let (upper, mut tree, mut counts) = (Upper::new(extrusion, &nodes, &places), vec![0; size], vec![0; size]);
        let tree = simplicial::prefactorize_symbolic_cholesky(&mut tree, &mut counts, upper.pattern(), stack);
        let entries = counts.iter().map(|&count| f64::from(count)).sum::<f64>();
        check_memory("the direct solution of the pressure", entries * (8.0 * modes.len() as f64 + 20.0))
            .map_err(|error| error.help("`incompressible.pressure_solver = \"multigrid\"` takes less"))?;
        let pattern = simplicial::factorize_simplicial_symbolic_cholesky(upper.pattern(), tree, &counts, stack)
            .map_err(unfactored)?;
        let factor = |mode: usize| {
            let (mut values, mut factors) = (upper.values.clone(), vec![0.0; pattern.len_val()]);
            nodes
                .iter()
                .zip(&upper.starts[1..])
                .for_each(|(&node, &end)| values[end as usize - 1] = section[node].diagonal(modes[mode]));
            // Where nothing fixes its level, the mean is zero at the last node.
            values
                .last_mut()
                .filter(|_| mode == 0 && extrusion.is_floating())
                .into_iter()
                .for_each(|last| *last += if *last > 0.0 { *last } else { 1.0 });
            let mut memory = MemBuffer::new(simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(size));
            let matrix = SparseColMatRef::new(upper.pattern(), &values);
            simplicial::factorize_simplicial_numeric_ldlt(
                &mut factors,
                matrix,
                Default::default(),
                &pattern,
                MemStack::new(&mut memory),
            )
            .map_err(unfactored)?;
            pattern.col_ptr()[..size]
                .iter()
                .for_each(|&start| factors[start as usize] = factors[start as usize].recip());
            Ok(factors)
        };
        let grouped = modes.len() / GROUP * GROUP;
        let start = |owner: usize| nodes.partition_point(|&node| owners[node] < owner);
        Ok(Self {
            groups: (0..grouped)
                .into_par_iter()
                .step_by(GROUP)
                .map(|first| Group::new(first, size, &factor))
                .collect::<Result<_>>()?,
            singles: (grouped..modes.len()).map(|first| Group::new(first, size, &factor)).collect::<Result<_>>()?,
            subdomains: (0..count).map(|owner| start(owner)..start(owner + 1)).collect(),
            places,
            pattern,
        })
    }

    /// The `spectra` have all modes of each node in turn.
    pub fn solve(&mut self, spectra: &mut [Complex64]) {
        let Self { places, subdomains, pattern, groups, singles } = self;
        let (modes, given) = (spectra.len() / places.len(), &*spectra);
        rayon::join(
            || groups.par_iter_mut().for_each(|group| group.solve(given, places, subdomains, pattern)),
            || singles.par_iter_mut().for_each(|group| group.solve(given, places, subdomains, pattern)),
        );
        spectra.par_chunks_mut(modes).zip(&*places).with_min_len(256).for_each(|(modes, &place)| {
            groups.iter().for_each(|group| group.give(place, modes));
            singles.iter().for_each(|group| group.give(place, modes));
        });
    }
}

impl<const N: usize> Group<N> {
    fn new(first: usize, size: usize, factor: &dyn Fn(usize) -> Result<Vec<f64>>) -> Result<Self> {
        let all = (first..first + N).map(factor).collect::<Result<Vec<_>>>()?;
        let factors = (0..all[0].len()).map(|entry| std::array::from_fn(|mode| all[mode][entry])).collect();
        Ok(Self { first, factors, values: vec![[[0.0; N]; 2]; size] })
    }

    fn solve(
        &mut self,
        spectra: &[Complex64],
        places: &[usize],
        subdomains: &[Range<usize>],
        pattern: &SymbolicSimplicialCholesky<u32>,
    ) {
        for (modes, &place) in spectra.chunks(spectra.len() / places.len()).zip(places) {
            let modes = &modes[self.first..][..N];
            self.values[place] =
                [std::array::from_fn(|mode| modes[mode].re), std::array::from_fn(|mode| modes[mode].im)];
        }
        let (factors, start) = (&self.factors[..], subdomains[subdomains.len() - 1].end);
        let (mut rest, interface) = self.values.split_at_mut(start);
        let mut parts = Vec::from_iter(subdomains.iter().map(|columns| {
            let values = rest.split_off_mut(..columns.len()).unwrap_or_default();
            Columns { pattern, factors, first: columns.start, values, start }
        }));
        let eliminate = |columns: &mut Columns<N>| {
            let mut share = vec![[[0.0; N]; 2]; interface.len()];
            dispatch(Eliminate(columns, &mut share));
            share
        };
        for share in Vec::from_par_iter(parts.par_iter_mut().map(eliminate)) {
            interface
                .as_flattened_mut()
                .as_flattened_mut()
                .iter_mut()
                .zip(share.as_flattened().as_flattened())
                .for_each(|(sum, term)| *sum += term);
        }
        let mut complement = Columns { pattern, factors, first: start, values: interface, start };
        dispatch(Eliminate(&mut complement, &mut []));
        dispatch(Substitute(&mut complement, &[]));
        parts.par_iter_mut().for_each(|columns| dispatch(Substitute(columns, complement.values)));
    }

    fn give(&self, place: usize, modes: &mut [Complex64]) {
        let [real, imaginary] = self.values[place];
        modes[self.first..][..N]
            .iter_mut()
            .enumerate()
            .for_each(|(index, mode)| *mode = Complex64::new(real[index], imaginary[index]));
    }
}

/// Those of a subdomain or of the interface, from the number `first` on.
struct Columns<'a, const N: usize> {
    pattern: &'a SymbolicSimplicialCholesky<u32>,
    factors: &'a [[f64; N]],
    first: usize,
    values: &'a mut [Modes<N>],
    /// Of the interface.
    start: usize,
}

impl<'a, const N: usize> Columns<'a, N> {
    /// The 1/D of one, and the row and the value of each entry of L.
    #[inline(always)]
    fn column(&self, own: usize) -> (&'a [f64; N], impl Iterator<Item = (&'a u32, &'a [f64; N])> + use<'a, N>) {
        let starts = &self.pattern.col_ptr()[self.first + own..];
        let (first, end) = (starts[0] as usize, starts[1] as usize);
        (&self.factors[first], self.pattern.row_idx()[first + 1..end].iter().zip(&self.factors[first + 1..end]))
    }
}

#[inline(always)]
fn subtract<const N: usize>(sum: &mut Modes<N>, factors: &[f64; N], values: &Modes<N>) {
    let mut new = *sum;
    for part in 0..2 {
        for mode in 0..N {
            new[part][mode] -= factors[mode] * values[part][mode];
        }
    }
    *sum = new;
}

/// Solves L y = b, and adds what that does to the right side of the interface.
struct Eliminate<'a, 'b, const N: usize>(&'a mut Columns<'b, N>, &'a mut [Modes<N>]);

impl<const N: usize> Kernel for Eliminate<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (first, start, Self(columns, interface)) = (self.0.first, self.0.start, self);
        for own in 0..columns.values.len() {
            let (value, (_, entries)) = (columns.values[own], columns.column(own));
            for (&row, factors) in entries {
                match columns.values.get_mut(row as usize - first) {
                    Some(sum) => subtract(sum, factors, &value),
                    None => subtract(&mut interface[row as usize - start], factors, &value),
                }
            }
        }
    }
}

/// Solves D Lᵀ x = y, with the solution of the interface.
struct Substitute<'a, 'b, const N: usize>(&'a mut Columns<'b, N>, &'a [Modes<N>]);

impl<const N: usize> Kernel for Substitute<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (first, start, Self(columns, interface)) = (self.0.first, self.0.start, self);
        for own in (0..columns.values.len()).rev() {
            let (mut sum, (inverses, entries)) = (columns.values[own], columns.column(own));
            for mode in 0..N {
                (sum[0][mode], sum[1][mode]) = (sum[0][mode] * inverses[mode], sum[1][mode] * inverses[mode]);
            }
            for (&row, factors) in entries {
                match columns.values.get(row as usize - first) {
                    Some(value) => subtract(&mut sum, factors, value),
                    None => subtract(&mut sum, factors, &interface[row as usize - start]),
                }
            }
            columns.values[own] = sum;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::extrusion::Node;
    use super::*;
    use evm_support::vector::Vec3;

    /// A step, with uneven weights, and an outflow on its last column.
    fn step() -> Extrusion {
        let places =
            Vec::from_iter((0..24_i32).flat_map(|i| (0..9_i32).map(move |j| [i, j])).filter(|&[i, j]| i > 5 || j > 3));
        let node = |&[i, j]: &[i32; 2]| {
            let beside = places.iter().enumerate().filter(|(_, [k, l])| (k - i).abs() + (l - j).abs() == 1);
            let edges = beside.map(|(other, [k, l])| (other, 1.5 + f64::from((i + k) * (j + l)).sin()));
            let edges = edges.chain((i == 23).then_some((BOUNDARY, 2.0))).collect();
            Node { centre: Vec3([i.into(), j.into(), 0.0]), edges, along: [0.7, 0.0, 0.0] }
        };
        Extrusion {
            counts: [8, 1, 1],
            periods: Vec::new(),
            cells: Vec::new(),
            section: places.iter().map(node).collect(),
        }
    }

    #[test]
    fn any_partition_solves_the_undivided_equations() {
        let (extrusion, modes) = (step(), [0.0, 0.6, 2.0, 3.4, 4.0].map(|eigenvalue| [eigenvalue, 0.0, 0.0]));
        let sources =
            Vec::from_iter((0..5 * extrusion.section.len()).map(|index| Complex64::cis((index * index) as f64)));
        for count in [1, 2, 3, 8, 31] {
            let mut values = sources.clone();
            Schur::new(&extrusion, &modes, count).unwrap().solve(&mut values);
            for (index, source) in sources.iter().enumerate() {
                let (node, mode) = (&extrusion.section[index / 5], index % 5);
                let inner = node.edges.iter().filter(|edge| edge.0 != BOUNDARY);
                let beside: Complex64 = inner.map(|&(other, weight)| values[5 * other + mode] * weight).sum();
                assert!((values[index] * node.diagonal(modes[mode]) - beside - source).norm() < 1e-12, "{count}");
            }
        }
    }
}
