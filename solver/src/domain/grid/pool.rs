//! Keeps one copy of each distinct value. The geometry of a Cartesian mesh repeats, and then takes little memory.

use bytemuck::Pod;
use std::collections::HashMap;

/// Of lists of values.
pub(crate) struct Pool<T> {
    values: Vec<T>,
    /// Where a list with each checksum starts.
    starts: HashMap<u32, usize>,
}

impl<T: Pod> Pool<T> {
    pub fn new() -> Self {
        Self { values: Vec::new(), starts: HashMap::new() }
    }

    /// Where a `list` with the same bits starts among the values.
    pub fn place(&mut self, list: &[T]) -> usize {
        let (bytes, end) = (bytemuck::cast_slice::<T, u8>(list), self.values.len());
        let start = *self.starts.entry(crc32fast::hash(bytes)).or_insert(end);
        if bytemuck::cast_slice::<T, u8>(&self.values[start..]).starts_with(bytes) {
            return start;
        }
        self.values.extend_from_slice(list);
        end
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> &T {
        &self.values[place]
    }

    pub fn into_values(self) -> Vec<T> {
        self.values.to_vec()
    }
}
