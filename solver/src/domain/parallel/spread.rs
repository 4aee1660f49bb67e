//! An array whose rows lie on many ranks. It passes through the root in slabs, so that no rank holds it whole.

use super::{follow_root, gather, on_root, ranks};
use bytemuck::{Pod, zeroed_vec};
use evm_support::Result;
use rayon::prelude::*;
use std::ops::Range;

/// The bytes in a slab for each rank, and the most ranks that count.
const SLAB: [usize; 2] = [4 << 20, 64];

pub(crate) struct Distribution {
    /// The rows of the whole.
    pub rows: usize,
    /// The row of the whole and the row here, rising. Of several here for one of the whole, the first is the real one.
    pairs: Vec<[u32; 2]>,
}

impl Distribution {
    pub fn new(rows: usize, mut pairs: Vec<[u32; 2]>) -> Self {
        pairs.par_sort_unstable();
        Self { rows, pairs }
    }

    fn slabs(&self, row_bytes: usize) -> impl Iterator<Item = (Range<usize>, &[[u32; 2]])> {
        let length = (SLAB[0] * ranks().min(SLAB[1])).div_ceil(row_bytes);
        let place = |row: usize| self.pairs.partition_point(|pair| (pair[0] as usize) < row);
        let slabs = (0..self.rows).step_by(length).map(move |first| first..self.rows.min(first + length));
        slabs.map(move |rows| (rows.clone(), &self.pairs[place(rows.start)..place(rows.end)]))
    }

    /// `fill` sets the `width` values of a row here. On the root, `take` gets each slab with its first row.
    /// A row that no rank has is zero.
    pub fn gather<T: Pod + Send>(
        &self,
        width: usize,
        fill: &(dyn Fn(usize, &mut [T]) + Sync),
        take: &mut dyn FnMut(usize, &[T]) -> Result<()>,
    ) -> Result<()> {
        for (rows, pairs) in self.slabs(width * size_of::<T>()) {
            let (places, own): (Vec<u32>, Vec<u32>) =
                pairs.chunk_by(|a, b| a[0] == b[0]).map(|same| (same[0][0], same[0][1])).unzip();
            let mut values = zeroed_vec(width * own.len());
            let filled = values.par_chunks_mut(width).zip(own).with_min_len(256);
            filled.for_each(|(values, row)| fill(row as usize, values));
            let (places, values) = (gather(places), gather(values));
            on_root(|| {
                let mut slab = zeroed_vec(width * rows.len());
                for (&place, row) in places.iter().flatten().zip(values.iter().flat_map(|list| list.chunks(width))) {
                    slab[width * (place as usize - rows.start)..][..width].copy_from_slice(row);
                }
                take(rows.start, &slab)
            })?;
        }
        Ok(())
    }

    /// `put` gets each row here with its `width` values. On the root, `give` makes the values of a slab.
    pub fn scatter<T: Pod>(
        &self,
        width: usize,
        give: &mut dyn FnMut(Range<usize>) -> Result<Vec<T>>,
        put: &mut dyn FnMut(usize, &[T]),
    ) -> Result<()> {
        for (rows, pairs) in self.slabs(width * size_of::<T>()) {
            let mut slab = on_root(|| give(rows.clone()))?.unwrap_or_default();
            follow_root(&mut slab);
            for &[place, row] in pairs {
                put(row as usize, &slab[width * (place as usize - rows.start)..][..width]);
            }
        }
        Ok(())
    }

    /// The rows here of an array, each of whose rows the root finds by `row`.
    pub fn share<T: Pod + Send>(&self, row: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
        let mut values = zeroed_vec(self.pairs.len());
        self.scatter(1, &mut |rows| Ok(rows.into_par_iter().map(&row).collect()), &mut |row, given| {
            values[row] = given[0]
        })?;
        Ok(values)
    }
}
