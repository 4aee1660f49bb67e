//! Small dense linear systems, one in each SIMD lane.
//!
//! There is no pivoting, so that every lane does the same. The matrices of stiff integrators, I/(γh) − J, have a strong
//! diagonal; where one does not, the error estimate rejects the step and the next has a stronger one.

use evm_support::simd::Lanes;

/// A large matrix is eliminated this many columns from this many at a time, which keeps the work in registers.
const TILE: usize = 4;
/// Smaller ones than this gain nothing by it.
const LEAST_TILED: usize = 16;

/// Evaluates `$small` with the size `$n` as the constant `N`, if it is that of hydrogen and oxygen with up to three
/// diluents and a temperature, and else `$other`. A column of that size stays in registers.
macro_rules! by_size {
    ($n:expr, $small:expr, $other:expr) => {
        by_size!($n, $small, $other, 9 10 11 12)
    };
    ($n:expr, $small:expr, $other:expr, $($size:literal)*) => {
        match $n {
            $($size => {
                const N: usize = $size;
                $small
            })*
            _ => $other,
        }
    };
}

/// Runs `$body` for each `$k` below 12, written out.
macro_rules! unrolled {
    ($k:ident, $body:block) => {
        unrolled!($k, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($k:ident, $body:block, $($value:literal)*) => {$({
        let $k: usize = $value;
        $body
    })*};
}

/// Replaces the n × n `jacobian`, stored by columns, with the LU factors of `shift` I − J. The diagonal is inverted.
#[inline(always)]
pub fn factor_shifted<F: Lanes>(jacobian: &mut [F], n: usize, shift: F) {
    F::outlined(
        #[inline(always)]
        || by_size!(n, factor_small::<F, N>(jacobian, shift), factor_any(jacobian, n, shift)),
    )
}

#[inline(always)]
fn factor_small<F: Lanes, const N: usize>(jacobian: &mut [F], shift: F) {
    let columns = &mut jacobian.as_chunks_mut::<N>().0[..N];
    for j in 0..N {
        columns[j][j] -= shift;
        let mut column = [shift; N];
        for i in 0..N {
            column[i] = -columns[j][i];
        }
        eliminate_small(columns, j, &mut column);
        columns[j] = column;
        let pivot = columns[j][j].inverse();
        columns[j][j] = pivot;
        for entry in &mut columns[j][j + 1..] {
            *entry *= pivot;
        }
    }
}

/// Forward substitution with the first `count` columns of L.
#[inline(always)]
fn eliminate_small<F: Lanes, const N: usize>(columns: &[[F; N]], count: usize, x: &mut [F; N]) {
    unrolled!(k, {
        if k < count.min(N) {
            let factor = -x[k];
            for i in k + 1..N {
                x[i] = columns[k][i].mul_add(factor, x[i]);
            }
        }
    });
}

#[inline(always)]
fn solve_small<F: Lanes, const N: usize>(factors: &[F], vector: &mut [F]) {
    let (columns, mut x) = (&factors.as_chunks::<N>().0[..N], [vector[0]; N]);
    x.copy_from_slice(vector);
    eliminate_small(columns, N, &mut x);
    unrolled!(from_last, {
        if let Some(k) = (N - 1).checked_sub(from_last) {
            vector[k] = x[k] * columns[k][k];
            let factor = -vector[k];
            for i in 0..k {
                x[i] = columns[k][i].mul_add(factor, x[i]);
            }
        }
    });
}

/// [`factor_shifted`] with the same code for every size.
#[inline(always)]
pub fn factor_any<F: Lanes>(jacobian: &mut [F], n: usize, shift: F) {
    for first in (0..n).step_by(TILE) {
        let (done, rest) = jacobian.split_at_mut(first * n);
        let panel = &mut rest[..TILE.min(n - first) * n];
        for (j, column) in (first..).zip(panel.chunks_exact_mut(n)) {
            for entry in column.iter_mut() {
                *entry = -*entry;
            }
            column[j] += shift;
        }
        let tiled = if n >= LEAST_TILED && first + TILE <= n { first } else { 0 };
        for k in (0..tiled).step_by(TILE) {
            eliminate_tile(&done[k * n..][..TILE * n], k, panel);
        }
        for j in first..n.min(first + TILE) {
            let (done, rest) = jacobian.split_at_mut(j * n);
            let column = &mut rest[..n];
            for (k, lower) in done.chunks_exact(n).enumerate().skip(tiled) {
                subtract(&mut column[k..], &lower[k..]);
            }
            let pivot = column[j].inverse();
            column[j] = pivot;
            for entry in &mut column[j + 1..] {
                *entry *= pivot;
            }
        }
    }
}

/// Takes the `column`'s first entry times `lower` from its others.
#[inline(always)]
fn subtract<F: Lanes>(column: &mut [F], lower: &[F]) {
    let factor = -column[0];
    for (entry, &lower) in column[1..].iter_mut().zip(&lower[1..]) {
        *entry = lower.mul_add(factor, *entry);
    }
}

/// Eliminates from each column of the `panel` those of `lower`, which start at number `k`. Each entry has the same
/// operations, in the same order, as it would have column by column.
#[inline(always)]
fn eliminate_tile<F: Lanes>(lower: &[F], k: usize, panel: &mut [F]) {
    let (n, mut factors) = (panel.len() / TILE, [[F::splat(0.0); TILE]; TILE]);
    for j in 0..TILE {
        for i in 0..TILE {
            subtract(&mut panel[j * n..][k + i..k + TILE], &lower[i * n..][k + i..k + TILE]);
            factors[j][i] = -panel[j * n + k + i];
        }
    }
    for row in k + TILE..n {
        let lower = [lower[row], lower[n + row], lower[2 * n + row], lower[3 * n + row]];
        for j in 0..TILE {
            let entry = &mut panel[j * n + row];
            for i in 0..TILE {
                *entry = lower[i].mul_add(factors[j][i], *entry);
            }
        }
    }
}

/// Replaces `x` with the solution of LU x = `x`.
#[inline(always)]
pub fn solve<F: Lanes>(factors: &[F], x: &mut [F]) {
    F::outlined(
        #[inline(always)]
        || by_size!(x.len(), solve_small::<F, N>(factors, x), solve_any(factors, x)),
    )
}

/// [`solve`] with the same code for every size.
#[inline(always)]
pub fn solve_any<F: Lanes>(factors: &[F], x: &mut [F]) {
    let n = x.len();
    for (k, column) in factors.chunks_exact(n).enumerate() {
        subtract(&mut x[k..], &column[k..]);
    }
    for (k, column) in factors.chunks_exact(n).enumerate().rev() {
        x[k] *= column[k];
        let factor = -x[k];
        for (entry, &upper) in x[..k].iter_mut().zip(column) {
            *entry = upper.mul_add(factor, *entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_of_every_size_are_solved() {
        for n in [1, 3, 4, 9, 10, 11, 12, 15, 16, 17, 23, 40] {
            let jacobian = Vec::from_iter((0..n * n).map(|entry| (1.7 * entry as f64).sin()));
            let (shift, exact) = (n as f64 + 1.0, Vec::from_iter((0..n).map(|i| (i as f64).cos())));
            let product = |i: usize| shift * exact[i] - (0..n).map(|j| jacobian[j * n + i] * exact[j]).sum::<f64>();
            let (mut x, mut factors) = (Vec::from_iter((0..n).map(product)), jacobian.clone());
            factor_shifted(&mut factors, n, shift);
            solve(&factors, &mut x);
            assert!(x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-13), "{n}");
        }
    }
}
