//! Preconditioned conjugate gradients.

use super::graph::Graph;
use super::matrix::Operation;
use super::multigrid::Multigrid;
use crate::incompressible::lanes::{Field, Pass};
use evm_support::cli::significant;
use evm_support::simd::{Row, Wide};
use evm_support::{Error, Result};

const MOST_ITERATIONS: usize = 500;

pub(crate) struct ConjugateGradients {
    multigrid: Multigrid,
    preconditioned: Field,
    direction: Field,
    /// The matrix times that.
    product: Field,
}

impl ConjugateGradients {
    pub fn new(graph: Graph) -> Self {
        let [preconditioned, direction, product] = [(); 3].map(|()| Field::new(graph.with_halo()));
        Self { multigrid: Multigrid::new(graph), preconditioned, direction, product }
    }

    /// From a `solution` of zero, whose `residual` is the right side.
    pub fn solve(&mut self, residual: &mut Field, limit: f64, solution: &mut Field) -> Result<usize> {
        let Self { multigrid, preconditioned, direction, product } = self;
        solution.fill(0.0);
        let mut square = multigrid.levels[0].matrix.slots.sweep(&Square(residual), [], None).sum();
        let (mut last_product, mut iterations) = (f64::INFINITY, 0);
        while square > limit * limit && iterations < MOST_ITERATIONS {
            let inner_product = multigrid.cycle(residual, preconditioned);
            let matrix = &multigrid.levels[0].matrix;
            matrix.slots.sweep(&Turn { preconditioned, kept: inner_product / last_product }, [direction], None);
            let length = inner_product / matrix.apply(Operation::Product, direction, product).sum();
            square = matrix.slots.sweep(&Advance { direction, product, length }, [solution, residual], None).sum();
            (last_product, iterations) = (inner_product, iterations + 1);
        }
        if square <= limit * limit {
            return Ok(iterations);
        }
        let ratio = significant(square.sqrt() / limit, 2);
        Err(Error::failure(format!(
            "after {iterations} iterations, the pressure's residual is {ratio} times its tolerance"
        )))
    }
}

struct Square<'a>(&'a Field);

impl Pass<0> for Square<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, _: &mut [F; 0], _: &mut [Row]) -> F {
        self.0.load::<F>(batch) * self.0.load::<F>(batch)
    }
}

struct Turn<'a> {
    preconditioned: &'a Field,
    kept: f64,
}

impl Pass<1> for Turn<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [direction]: &mut [F; 1], _: &mut [Row]) -> F {
        *direction = direction.scale_add(self.kept, self.preconditioned.load(batch));
        F::splat(0.0)
    }
}

/// Its terms are the squares of the new residual.
struct Advance<'a> {
    direction: &'a Field,
    product: &'a Field,
    length: f64,
}

impl Pass<2> for Advance<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [solution, residual]: &mut [F; 2], _: &mut [Row]) -> F {
        *solution = self.direction.load::<F>(batch).scale_add(self.length, *solution);
        *residual = self.product.load::<F>(batch).scale_add(-self.length, *residual);
        *residual * *residual
    }
}
