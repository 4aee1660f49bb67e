//! Thomas's algorithm for many modes at once, on a section that is one row of cells.

use super::extrusion::Extrusion;
use super::graph::BOUNDARY;
use rustfft::num_complex::Complex64;

pub(super) struct Tridiagonal {
    /// The nodes from one end to the other, each with the weight of its edge to the one before.
    chain: Vec<(usize, f64)>,
    /// For each of those, that of each mode.
    inverse_pivots: Vec<Vec<f64>>,
}

impl Tridiagonal {
    /// For `modes` with these eigenvalues, if the section is such a row.
    pub fn new(extrusion: &Extrusion, modes: &[[f64; 3]]) -> Option<Self> {
        let section = &extrusion.section;
        let inner = |node: usize| section[node].edges.iter().filter(|edge| edge.0 != BOUNDARY);
        (0..section.len()).all(|node| inner(node).count() <= 2).then_some(())?;
        let mut chain = vec![((0..section.len()).find(|&node| inner(node).count() < 2)?, 0.0)];
        while chain.len() < section.len() {
            let before = chain.len().checked_sub(2).map(|place| chain[place].0);
            chain.push(*inner(chain[chain.len() - 1].0).find(|edge| Some(edge.0) != before)?);
        }
        let mut inverse_pivots = Vec::<Vec<f64>>::new();
        for &(node, weight) in &chain {
            let before = |mode: usize| inverse_pivots.last().map_or(0.0, |last| last[mode]);
            let pivots = modes
                .iter()
                .enumerate()
                .map(|(mode, &own)| section[node].diagonal(own) - weight * weight * before(mode));
            inverse_pivots.push(pivots.map(f64::recip).collect());
        }
        // Where nothing fixes its level, the mean is zero at the end.
        inverse_pivots.last_mut().filter(|_| extrusion.is_floating()).into_iter().for_each(|last| last[0] = 0.0);
        Some(Self { chain, inverse_pivots })
    }

    /// For the modes of each node's layer from the number `first` on.
    pub fn solve(&self, first: usize, layers: &mut [&mut [Complex64]]) {
        let mut last = vec![Complex64::ZERO; layers[0].len()];
        for (&(node, weight), inverses) in self.chain.iter().zip(&self.inverse_pivots) {
            for ((mode, last), inverse) in layers[node].iter_mut().zip(&mut last).zip(&inverses[first..]) {
                *mode = (*mode + *last * weight) * inverse;
                *last = *mode;
            }
        }
        last.fill(Complex64::ZERO);
        for (&(node, weight), inverses) in self.chain.iter().zip(&self.inverse_pivots).rev() {
            for ((mode, last), inverse) in layers[node].iter_mut().zip(&mut last).zip(&inverses[first..]) {
                *mode += *last * inverse;
                *last = *mode * weight;
            }
        }
    }
}
