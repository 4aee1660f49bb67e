//! Fills a table, one slab of constant θ after another.

mod findings;
mod flame;
mod journal;
mod line;
mod refine;
mod second;

pub(crate) use journal::Journal;
pub(crate) use line::LEAST_CHI;

use crate::axes::Axes;
use crate::manifold::Manifold;
use crate::reactor::Reactors;
use crate::table::Nodes;
use crate::{Error, Result, Specification, Table};
use evm_support::cli::{Progress, note};
use evm_support::memory::{check_memory, with_huge_pages};
use findings::Findings;
use line::LineBuilder;
use rayon::prelude::*;

/// A table, and how its build went.
pub(crate) struct Built {
    pub table: Table,
    pub findings: Findings,
    /// The reactors taken from a journal or from a narrower table.
    pub reused: usize,
}

impl Specification {
    /// Integrates the reactors on all threads. Warnings go to standard error.
    pub fn build(&self) -> Result<Table> {
        Ok(self.build_with(None)?.table)
    }

    pub(crate) fn build_with(&self, journal: Option<&mut Journal>) -> Result<Built> {
        self.check_size(self.axes.nodes)?;
        if let Err(Some(why)) = self.variables {
            note(format_args!("the table has one variable, and will burn less than kinetics where gas mixes: {why}"));
        }
        let reactors = Reactors::new(&self.chemistry);
        let built = match self.axes.tolerance {
            Some(tolerance) => refine::build(self, &reactors, tolerance, journal)?,
            None => self.fill(&reactors, Axes::place(&reactors, &self.axes)?, None, journal)?,
        };
        built.findings.warn(&self.chemistry, built.table.reactors());
        Ok(built)
    }

    pub(crate) fn check_size(&self, shape: [usize; 4]) -> Result<()> {
        let ([a, b, c, d], species) = (shape, self.chemistry.mechanism.species().len());
        let bytes = 4.0 * shape.iter().map(|&nodes| nodes as f64).product::<f64>() * (species + 1) as f64;
        let nodes = self.variables.is_ok().then(|| Manifold::place(&self.chemistry, self.axes.density, c, None));
        let bytes = bytes + nodes.map_or(0.0, |nodes| Manifold::size(&nodes, species));
        let fits = check_memory(&format!("a table of {a} × {b} × {c} × {d} nodes and {species} species"), bytes);
        fits.map_err(|error| error.help("use fewer nodes in `[axes]`, or a smaller mechanism"))
    }

    /// Builds the table on these axes, taking from `old` every reactor that it has.
    fn fill(
        &self,
        reactors: &Reactors,
        axes: Axes,
        old: Option<&Table>,
        mut journal: Option<&mut Journal>,
    ) -> Result<Built> {
        self.check_size(axes.shape())?;
        let [thetas, densities, fractions, taus] = axes.shape();
        let slab = densities * fractions;
        let lengths = [slab * taus * self.chemistry.mechanism.species().len(), slab * taus, slab];
        let (mut nodes, mut findings, mut reused) = (Nodes::default(), Findings::default(), 0);
        nodes
            .arrays_mut()
            .into_iter()
            .zip(lengths)
            .for_each(|(array, length)| *array = with_huge_pages(thetas * length));
        if let Some(journal) = &mut journal {
            journal.begin(&self.digest(&axes.all().map(|axis| &axis.nodes[..]).concat()))?;
        }
        let (builder, progress) = (LineBuilder::new(reactors, &axes)?, Progress::new("table"));
        for (i, &theta) in axes.theta.nodes.iter().enumerate() {
            let found = match journal.as_mut().and_then(|journal| journal.recall(lengths)) {
                Some((values, found)) => {
                    nodes.extend_from(&values, 0..slab);
                    reused += slab;
                    found
                }
                None => {
                    let [a, b, c] = nodes.arrays_mut();
                    let slab = [(a, 0), (b, 1), (c, 2)].map(|(array, index)| {
                        array.resize((i + 1) * lengths[index], 0.0);
                        &mut array[i * lengths[index]..]
                    });
                    let (found, copied) = build_slab(&builder, theta, old, slab)?;
                    let values = std::array::from_fn(|array| &nodes.arrays()[array][i * lengths[array]..]);
                    journal.as_mut().map(|journal| journal.record(values, &found)).transpose()?;
                    reused += copied;
                    found
                }
            };
            findings.append(found);
            progress.set((i + 1) as f64 / thetas as f64, format!("{} of {} reactors", (i + 1) * slab, thetas * slab));
        }
        let is_finite = |values: &[f32]| values.iter().fold(true, |all, value| all & value.is_finite());
        if !nodes.arrays().iter().all(|array| array.par_chunks(1 << 14).all(is_finite)) {
            return Err(Error::failure(
                "the table holds values that are not finite; check the mechanism's rates and fits",
            ));
        }
        let rate_fractions = builder.rate_fractions;
        drop(progress);
        let most_burnt =
            axes.mixture_fraction.nodes.iter().map(|&z| self.chemistry.most_burnt(z)).collect::<Result<Vec<_>>>()?;
        let failed = findings.failed.len() + old.map_or(0, |old| old.failed);
        let mut table = Table::new(self.clone(), axes, nodes, most_burnt.concat(), failed);
        second::add_manifold(&mut table, &rate_fractions, old)?;
        Ok(Built { table, findings, reused })
    }
}

/// Fills the arrays of a `slab`. Also returns how many reactors came from `old`.
fn build_slab(
    builder: &LineBuilder,
    theta: f64,
    old: Option<&Table>,
    slab: [&mut [f32]; 3],
) -> Result<(Findings, usize)> {
    let fractions = builder.axes.mixture_fraction.len();
    let line = |&log_density: &f64| {
        let copy = old.and_then(|old| {
            let i = old.axes.theta.nodes.iter().position(|&node| node == theta)?;
            let j = old.axes.log_density.nodes.iter().position(|&node| node == log_density)?;
            let (first, mut nodes) = ((i * old.axes.log_density.len() + j) * fractions, Nodes::default());
            nodes.extend_from(&old.nodes, first..first + fractions);
            Some((nodes, Findings::default(), fractions))
        });
        copy.map_or_else(|| builder.build(theta, log_density).map(|(nodes, findings)| (nodes, findings, 0)), Ok)
    };
    let densities = &builder.axes.log_density.nodes;
    let [a, b, c] = slab.map(|array| array.par_chunks_mut(array.len() / densities.len()));
    let fill = |(log_density, a, b, c): (&f64, &mut [f32], &mut [f32], &mut [f32])| {
        let (nodes, findings, copied): (Nodes, Findings, usize) = line(log_density)?;
        [a, b, c].into_iter().zip(nodes.arrays()).for_each(|(part, values)| part.copy_from_slice(values));
        Ok((findings, copied))
    };
    let lines: Vec<_> = (densities, a, b, c).into_par_iter().with_max_len(1).map(fill).collect::<Result<_>>()?;
    let mut all = (Findings::default(), 0);
    for (findings, copied) in lines {
        all.0.append(findings);
        all.1 += copied;
    }
    Ok(all)
}

impl Table {
    /// This table with nodes added to cover these `energies` (J/kg) and `densities` (kg/m³). Only the new reactors
    /// are integrated.
    pub fn extended(&self, energies: [f64; 2], densities: [f64; 2]) -> Result<Self> {
        if !energies.iter().all(|energy| energy.abs() <= 1e8)
            || !densities.iter().all(|density| (1e-8..=1e3).contains(density))
        {
            return Err(Error::input("a table cannot reach beyond ±1e8 J/kg, or outside 1e-8 to 1e3 kg/m³"));
        }
        let (chemistry, reactors) = (self.chemistry(), Reactors::new(self.chemistry()));
        let built =
            self.specification.fill(&reactors, self.axes.widened(chemistry, energies, densities), Some(self), None)?;
        let added = built.table.reactors() - built.reused;
        note(format_args!("extended the table by {added} reactors"));
        built.findings.warn(chemistry, added);
        Ok(built.table)
    }
}
