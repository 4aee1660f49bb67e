//! A small symmetric, positive definite system that is solved many times in the same memory.

/// A = L D Lᵀ, the form of Cholesky's factors without square roots.
pub(crate) struct Cholesky {
    size: usize,
    /// By rows, the lower triangle of A; after [`Self::factor`], L with D⁻¹ on its diagonal.
    pub entries: Vec<f64>,
}

impl Cholesky {
    pub fn new(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size] }
    }

    /// Returns whether the matrix is positive definite.
    pub fn factor(&mut self) -> bool {
        let (n, a) = (self.size, &mut self.entries[..]);
        for k in 0..n {
            let inverse = 1.0 / a[k * n + k];
            if !(inverse > 0.0 && inverse.is_finite()) {
                return false;
            }
            a[k * n + k] = inverse;
            for i in (k + 1..n).rev() {
                let multiplier = a[i * n + k] * inverse;
                for j in k + 1..=i {
                    a[i * n + j] -= multiplier * a[j * n + k];
                }
                a[i * n + k] = multiplier;
            }
        }
        true
    }

    /// Replaces `x` with A⁻¹ `x`.
    pub fn solve(&self, x: &mut [f64]) {
        let (n, a) = (self.size, &self.entries[..]);
        for i in 0..n {
            x[i] = (0..i).fold(x[i], |rest, k| rest - a[i * n + k] * x[k]);
        }
        for i in (0..n).rev() {
            x[i] = (i + 1..n).fold(x[i] * a[i * n + i], |rest, k| rest - a[k * n + i] * x[k]);
        }
    }
}
