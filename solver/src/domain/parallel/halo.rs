//! The copies that a rank keeps of the cells beside its own.

use super::{TRANSPORT, deal, gather, is_root};
use crate::domain::profile::Phase;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Default)]
pub(crate) struct Halo(Vec<Neighbour>);

#[derive(Clone)]
struct Neighbour {
    rank: usize,
    /// The cells that it has copies of, in its order.
    sends: Vec<u32>,
    /// The copies of its cells.
    receives: Range<usize>,
}

/// Whether work needs the halo.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Region {
    Inner,
    Border,
}

/// An array with values for the halo.
pub(crate) struct Shared<'a> {
    bytes: &'a mut [u8],
    /// Of one cell.
    size: usize,
}

impl<'a> Shared<'a> {
    /// With `each` values for a cell.
    pub fn new<T: bytemuck::Pod>(values: &'a mut [T], each: usize) -> Self {
        Self { bytes: bytemuck::cast_slice_mut(values), size: each * size_of::<T>() }
    }
}

impl Halo {
    /// Of copies of the cells with these `homes`: a rank and an index there, rising. The copies have the indices from
    /// `first` on. All ranks must call this together.
    pub fn new(homes: &[[u32; 2]], first: usize) -> Self {
        let of_rank = |homes: &[[u32; 2]], rank: usize| {
            let [start, end] = [rank, rank + 1].map(|rank| homes.partition_point(|home| (home[0] as usize) < rank));
            start..end
        };
        let all = gather(homes.to_vec());
        let wanted_of = |rank: usize| {
            let indices =
                all.iter().map(|homes| Vec::from_iter(homes[of_rank(homes, rank)].iter().map(|home| home[1])));
            BTreeMap::from_iter(indices.enumerate().filter(|(_, indices)| !indices.is_empty()))
        };
        let mut sends = deal(is_root().then_some(wanted_of));
        for home in homes {
            sends.entry(home[0] as usize).or_default();
        }
        let neighbour = |(rank, sends)| {
            let Range { start, end } = of_rank(homes, rank);
            Neighbour { rank, sends, receives: first + start..first + end }
        };
        Self(sends.into_iter().map(neighbour).collect())
    }

    pub fn cells(&self) -> usize {
        self.0.iter().map(|neighbour| neighbour.receives.len()).sum()
    }

    /// Brings the copies up to date.
    pub fn refresh(&self, mut arrays: Vec<Shared>) {
        let incoming = swap(self.pack(&arrays), &mut || ());
        self.unpack(&incoming, &mut arrays);
    }

    fn pack(&self, arrays: &[Shared]) -> Vec<Parcel> {
        let size: usize = arrays.iter().map(|array| array.size).sum();
        let parcel = |Neighbour { rank, sends, receives }: &Neighbour| {
            let (_phase, mut bytes) = (Phase::Communication.enter(), Vec::with_capacity(size * sends.len()));
            for array in arrays {
                sends.iter().for_each(|&cell| bytes.extend(&array.bytes[cell as usize * array.size..][..array.size]));
            }
            Parcel { rank: *rank, bytes, answer: size * receives.len() }
        };
        self.0.iter().map(parcel).collect()
    }

    fn unpack(&self, incoming: &[Vec<u8>], arrays: &mut [Shared]) {
        for (Neighbour { receives, .. }, bytes) in self.0.iter().zip(incoming) {
            let (_phase, mut rest) = (Phase::Communication.enter(), &bytes[..]);
            for Shared { bytes, size } in arrays.iter_mut() {
                let (own, others) = rest.split_at(*size * receives.len());
                bytes[*size * receives.start..*size * receives.end].copy_from_slice(own);
                rest = others;
            }
        }
    }
}

struct Parcel {
    rank: usize,
    bytes: Vec<u8>,
    /// The length of what comes back.
    answer: usize,
}

fn swap(parcels: Vec<Parcel>, meanwhile: &mut dyn FnMut()) -> Vec<Vec<u8>> {
    let mut incoming = Vec::from_iter(parcels.iter().map(|parcel| vec![0; parcel.answer]));
    let sends = Vec::from_iter(parcels.iter().map(|parcel| (parcel.rank, &parcel.bytes[..])));
    let receives = parcels.iter().zip(&mut incoming).map(|(parcel, bytes)| (parcel.rank, &mut bytes[..])).collect();
    match TRANSPORT.get() {
        Some(transport) => transport.swap(&sends, receives, meanwhile),
        None => meanwhile(),
    }
    incoming
}

/// Does the `work` of the inner region while the halo of the `arrays` is on its way, and then that of the border.
pub(crate) fn overlap<S>(
    state: &mut S,
    arrays: impl Fn(&mut S) -> (&Halo, Vec<Shared>),
    mut work: impl FnMut(&mut S, Region),
) {
    let (halo, shared) = arrays(state);
    let incoming = swap(halo.pack(&shared), &mut || work(state, Region::Inner));
    if !incoming.is_empty() {
        let (halo, mut shared) = arrays(state);
        halo.unpack(&incoming, &mut shared);
        work(state, Region::Border);
    }
}
