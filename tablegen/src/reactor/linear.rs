//! Small dense linear systems, one in each SIMD lane.
//!
//! There is no pivoting, so that every lane does the same. The matrices of stiff integrators, I/(γh) − J, have a strong
//! diagonal; where one does not, the error estimate rejects the step and the next has a stronger one.

use evm_support::simd::Lanes;

/// Replaces the n × n `jacobian`, stored by columns, with the LU factors of `shift` I − J. The diagonal is inverted.
#[inline(always)]
pub fn factor_shifted<F: Lanes>(jacobian: &mut [F], n: usize, shift: F) {
    for j in 0..n {
        let (done, rest) = jacobian.split_at_mut(j * n);
        let column = &mut rest[..n];
        for entry in column.iter_mut() {
            *entry = -*entry;
        }
        column[j] += shift;
        for (k, lower) in done.chunks_exact(n).enumerate() {
            let factor = -column[k];
            for (entry, &lower) in column[k + 1..].iter_mut().zip(&lower[k + 1..]) {
                *entry = lower.mul_add(factor, *entry);
            }
        }
        let pivot = column[j].inverse();
        column[j] = pivot;
        for entry in &mut column[j + 1..] {
            *entry *= pivot;
        }
    }
}

/// Replaces `x` with the solution of LU x = `x`.
#[inline(always)]
pub fn solve<F: Lanes>(factors: &[F], x: &mut [F]) {
    let n = x.len();
    for (k, column) in factors.chunks_exact(n).enumerate() {
        let factor = -x[k];
        for (entry, &lower) in x[k + 1..].iter_mut().zip(&column[k + 1..]) {
            *entry = lower.mul_add(factor, *entry);
        }
    }
    for (k, column) in factors.chunks_exact(n).enumerate().rev() {
        x[k] *= column[k];
        let factor = -x[k];
        for (entry, &upper) in x[..k].iter_mut().zip(column) {
            *entry = upper.mul_add(factor, *entry);
        }
    }
}
