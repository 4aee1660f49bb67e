//! Look-ups in tables, written once for a single state and for a state in each lane.
//!
//! An index is a whole number held in [`Lanes`]. One beyond a table is a fault of the caller, and panics.

use super::{Dual, Lanes, Row, Single, SingleRow, WIDTH, Wide};

/// Eight numbers in single precision that belong to one lane, such as the channels of a node.
pub trait Channels: Copy {
    fn read(values: &[f32; WIDTH]) -> Self;
    fn minus(self, other: Self) -> Self;
    /// `self * factor + offset`.
    fn times_plus(self, factor: f32, offset: Self) -> Self;

    /// `self + weight * (other - self)`, and that difference.
    #[inline(always)]
    fn blend(self, other: Self, weight: f32) -> [Self; 2] {
        [other.minus(self).times_plus(weight, self), other.minus(self)]
    }
}

/// Lanes that can each read their own part of a table. Closures must be `#[inline(always)]`.
pub trait Gather: Lanes {
    const COUNT: usize;
    type Channels: Channels;

    /// The `N` values from each lane's `index` on; at most eight.
    fn consecutive<const N: usize>(values: &[f64], index: Self) -> [Self; N];

    /// Applies a `function` to one lane at a time.
    fn map_lanes(self, function: impl Fn(f64) -> f64) -> Self;

    /// Gives the `index` and the `weights` of each active lane to `work`. Result `[n][k]` holds channel `k` of its row `n`,
    /// and is zero in the other lanes.
    fn channels<const K: usize, const N: usize>(
        is_active: Self::Mask,
        index: Self,
        weights: [Self; K],
        work: impl Fn(usize, [f32; K]) -> [Self::Channels; N],
    ) -> [[Self; WIDTH]; N];
}

/// Adding this puts a whole number into the low bits.
const SHIFTER: f64 = (1_u64 << 52) as f64;

impl<N: Single> Channels for N {
    #[inline(always)]
    fn read(values: &[f32; WIDTH]) -> Self {
        N::load(&SingleRow(*values))
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }
    #[inline(always)]
    fn times_plus(self, factor: f32, offset: Self) -> Self {
        self.mul_add(N::broadcast(factor), offset)
    }
}

impl<F: Wide> Gather for F {
    const COUNT: usize = WIDTH;
    type Channels = F::Single;

    #[inline(always)]
    fn consecutive<const N: usize>(values: &[f64], index: Self) -> [Self; N] {
        let (indices, mut rows, mut found) = ((index + SHIFTER).store(), [index; WIDTH], [index; N]);
        for lane in 0..WIDTH {
            let (first, mut row) = (indices[lane].to_bits() as u32 as usize, Row::ZERO);
            row[..N].copy_from_slice(&values[first..first + N]);
            rows[lane] = F::load(&row);
        }
        found.copy_from_slice(&F::transpose(rows)[..N]);
        found
    }

    #[inline(always)]
    fn map_lanes(self, function: impl Fn(f64) -> f64) -> Self {
        let mut row = self.store();
        for lane in 0..WIDTH {
            row[lane] = function(row[lane]);
        }
        F::load(&row)
    }

    #[inline(always)]
    fn channels<const K: usize, const N: usize>(
        is_active: Self::Mask,
        index: Self,
        weights: [Self; K],
        work: impl Fn(usize, [f32; K]) -> [Self::Channels; N],
    ) -> [[Self; WIDTH]; N] {
        let (indices, mut by_weight, mut left) =
            ((index + SHIFTER).store(), [SingleRow::default(); K], F::bits(is_active));
        for k in 0..K {
            by_weight[k] = weights[k].narrow().store();
        }
        let (mut rows, mut found) = ([[F::Single::splat(0.0); WIDTH]; N], [[index; WIDTH]; N]);
        while left != 0 {
            let (lane, mut own) = (left.trailing_zeros() as usize, [0.0; K]);
            for k in 0..K {
                own[k] = by_weight[k].0[lane];
            }
            let of_lane = work(indices[lane].to_bits() as u32 as usize, own);
            for n in 0..N {
                rows[n][lane] = of_lane[n];
            }
            left &= left - 1;
        }
        for n in 0..N {
            let columns = Single::transpose(rows[n]);
            for k in 0..WIDTH {
                found[n][k] = F::widen(columns[k]);
            }
        }
        found
    }
}

impl Channels for [f32; WIDTH] {
    #[inline(always)]
    fn read(values: &[f32; WIDTH]) -> Self {
        *values
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        std::array::from_fn(|k| self[k] - other[k])
    }
    #[inline(always)]
    fn times_plus(self, factor: f32, offset: Self) -> Self {
        std::array::from_fn(|k| self[k] * factor + offset[k])
    }
}

impl Gather for f64 {
    const COUNT: usize = 1;
    type Channels = [f32; WIDTH];

    #[inline(always)]
    fn consecutive<const N: usize>(values: &[f64], index: Self) -> [Self; N] {
        let values = &values[index as u32 as usize..][..N];
        std::array::from_fn(|k| values[k])
    }

    #[inline(always)]
    fn map_lanes(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }

    #[inline(always)]
    fn channels<const K: usize, const N: usize>(
        is_active: bool,
        index: Self,
        weights: [Self; K],
        work: impl Fn(usize, [f32; K]) -> [Self::Channels; N],
    ) -> [[Self; WIDTH]; N] {
        let (mut narrowed, mut found) = ([0.0; K], [[0.0; WIDTH]; N]);
        if is_active {
            (0..K).for_each(|k| narrowed[k] = weights[k] as f32);
            let rows = work(index as u32 as usize, narrowed);
            for n in 0..N {
                (0..WIDTH).for_each(|k| found[n][k] = rows[n][k].into());
            }
        }
        found
    }
}

/// For exact derivatives of a look-up. The `work` of [`Gather::channels`] must be linear in each weight, and the function
/// of [`Gather::map_lanes`] constant in pieces, as the search for a node is.
impl Gather for Dual<f64> {
    const COUNT: usize = 1;
    type Channels = [f32; WIDTH];

    fn consecutive<const N: usize>(values: &[f64], index: Self) -> [Self; N] {
        f64::consecutive(values, index.value).map(Self::constant)
    }

    fn map_lanes(self, function: impl Fn(f64) -> f64) -> Self {
        Self::constant(function(self.value))
    }

    fn channels<const K: usize, const N: usize>(
        is_active: bool,
        index: Self,
        weights: [Self; K],
        work: impl Fn(usize, [f32; K]) -> [Self::Channels; N],
    ) -> [[Self; WIDTH]; N] {
        let at = |weights: [f64; K]| f64::channels(is_active, index.value, weights, &work);
        let values = weights.map(|weight| weight.value);
        let mut found = at(values).map(|row| row.map(Self::constant));
        for (k, weight) in weights.iter().enumerate().filter(|(_, weight)| weight.slopes != [0.0; 2]) {
            let mut moved = values;
            moved[k] += 1.0;
            for (channel, after) in found.as_flattened_mut().iter_mut().zip(at(moved).as_flattened()) {
                *channel += weight.chain(0.0, after - channel.value);
            }
        }
        found
    }
}
