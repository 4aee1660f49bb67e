//! The ranks of a run. Without MPI there is one, and nothing here sends a message.
//!
//! Every rank must call the same functions in the same order, from the thread that drives the run. So whatever can fail
//! on some ranks only goes through [`agree`] or [`on_root`]. The root is rank 0; only it writes files and messages.

mod halo;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
mod spread;
mod sums;

#[cfg(feature = "mpi")]
pub(crate) use self::mpi::with_ranks;
pub(crate) use halo::{Halo, Region, Shared, overlap};
pub(crate) use spread::Distribution;
pub(crate) use sums::{sum, sums};

use bytemuck::{Pod, cast_slice, cast_slice_mut, zeroed_vec};
use evm_support::{Error, Result, hdf5};
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::OnceLock;

/// Shares out large pieces of work one at a time. In longer runs of them, a fast core would wait for a slow one.
pub(crate) fn singly<T: Send>(tasks: impl IntoIterator<Item = T>) -> impl IndexedParallelIterator<Item = T> {
    let transport = TRANSPORT.get();
    Vec::from_iter(tasks).into_par_iter().with_max_len(1).inspect(move |_| {
        transport.inspect(|transport| transport.progress());
    })
}

/// What passes messages between two or more ranks.
trait Transport: Send + Sync {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    fn broadcast(&self, from: usize, bytes: &mut [u8]);
    fn greatest(&self, values: &mut [f64]);
    fn add(&self, values: &mut [i64]);
    /// Sends to some ranks and receives from some, and does other work while the messages travel.
    fn swap(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut());
    /// Moves those messages on. Any thread may call this, between pieces of that work.
    fn progress(&self);
    /// The rank of each vertex.
    fn partition(&self, graph: &[Vertex]) -> Result<Vec<usize>>;
}

static TRANSPORT: OnceLock<&dyn Transport> = OnceLock::new();

/// A piece of work, in a graph that is to be shared out.
#[cfg_attr(not(feature = "mpi"), expect(dead_code))]
pub(crate) struct Vertex {
    /// Its cells, and those of them that cost more. Each rank gets an equal part of both.
    pub weights: [usize; 2],
    /// The other vertex and the weight of each edge.
    pub edges: Vec<(u32, u32)>,
}

pub(crate) trait Message: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Message for T {}

fn encode(value: &impl Message) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a message has a known length")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}

/// Without MPI, a launcher would start the same run many times in one folder.
#[cfg(not(feature = "mpi"))]
pub(crate) fn with_ranks(
    flags: &mut evm_support::cli::CommonFlags,
    command: impl FnOnce() -> Result<serde_json::Value>,
) -> std::process::ExitCode {
    flags.execute(|| launcher::check_alone().and_then(|()| command()))
}

pub(crate) fn ranks() -> usize {
    TRANSPORT.get().map_or(1, |transport| transport.ranks())
}

pub(crate) fn rank() -> usize {
    TRANSPORT.get().map_or(0, |transport| transport.rank())
}

pub(crate) fn is_root() -> bool {
    TRANSPORT.get().is_none_or(|transport| transport.rank() == 0)
}

/// The rank of each of `count` vertices. Only the root calls this.
pub(crate) fn partition(count: usize, graph: impl FnOnce() -> Vec<Vertex>) -> Result<Vec<usize>> {
    TRANSPORT.get().map_or(Ok(vec![0; count]), |transport| transport.partition(&graph()))
}

/// The greatest of each number over the ranks.
pub(crate) fn greatest<const N: usize>(mut values: [f64; N]) -> [f64; N] {
    TRANSPORT.get().inspect(|transport| transport.greatest(&mut values));
    values
}

/// The sum over the ranks.
pub(crate) fn count(own: usize) -> usize {
    let mut total = [own as i64];
    TRANSPORT.get().inspect(|transport| transport.add(&mut total));
    total[0] as usize
}

/// The list of the rank `from`, on the other ranks.
fn list_of<T: Pod>(transport: &dyn Transport, from: usize, own: &[T]) -> Vec<T> {
    let mut length = [own.len()];
    transport.broadcast(from, cast_slice_mut(&mut length));
    if transport.rank() == from {
        // In pieces, since a broadcast needs memory that it may write to.
        own.chunks(1 << 20).for_each(|piece| transport.broadcast(from, &mut cast_slice(piece).to_vec()));
        return Vec::new();
    }
    let mut list = zeroed_vec(length[0]);
    list.chunks_mut(1 << 20).for_each(|piece| transport.broadcast(from, cast_slice_mut(piece)));
    list
}

/// A copy of the root's list on the other ranks, and nothing on the root.
pub(crate) fn copy_of_root<T: Pod>(own: &[T]) -> Vec<T> {
    TRANSPORT.get().map_or(Vec::new(), |&transport| list_of(transport, 0, own))
}

/// Replaces the list by the root's.
pub(crate) fn follow_root<T: Pod>(list: &mut Vec<T>) {
    let copy = copy_of_root(list);
    if !is_root() {
        *list = copy;
    }
}

/// The root's value.
pub(crate) fn broadcast<T: Message>(own: T) -> T {
    if ranks() == 1 {
        return own;
    }
    let bytes = copy_of_root(&encode(&own));
    if is_root() { own } else { decode(&bytes) }
}

/// On the root, the list of each rank; elsewhere, nothing.
pub(crate) fn gather<T: Pod>(own: Vec<T>) -> Vec<Vec<T>> {
    let Some(transport) = TRANSPORT.get() else { return vec![own] };
    if !is_root() {
        transport.swap(&[(0, cast_slice(&[own.len()])), (0, cast_slice(&own))], Vec::new(), &mut || ());
        return Vec::new();
    }
    [own].into_iter().chain((1..ranks()).map(|rank| receive(*transport, rank))).collect()
}

fn receive<T: Pod>(transport: &dyn Transport, from: usize) -> Vec<T> {
    let mut length = [0_usize];
    transport.swap(&[], vec![(from, cast_slice_mut(&mut length))], &mut || ());
    let mut list = zeroed_vec(length[0]);
    transport.swap(&[], vec![(from, cast_slice_mut(&mut list))], &mut || ());
    list
}

/// The root has `make`, and makes the value of each rank in turn.
pub(crate) fn deal<T: Message>(make: Option<impl Fn(usize) -> T>) -> T {
    let transport = || *TRANSPORT.get().expect("there are other ranks");
    let Some(make) = make else { return decode(&receive(transport(), 0)) };
    for rank in 1..ranks() {
        let bytes = encode(&make(rank));
        transport().swap(&[(rank, cast_slice(&[bytes.len()])), (rank, &bytes)], Vec::new(), &mut || ());
    }
    make(0)
}

/// The values of all ranks, merged. This is slow, and for what seldom happens.
pub(crate) fn all_reduce<T: Message>(own: T, merge: impl Fn(T, T) -> T) -> T {
    if ranks() == 1 {
        return own;
    }
    let lists = gather(encode(&own));
    broadcast(lists.iter().skip(1).map(|bytes| decode(bytes)).fold(own, merge))
}

/// Fails on all ranks with the fault that has the least number, if any rank has one.
pub(crate) fn first_fault(own: Option<(u32, Error)>) -> Result<()> {
    if count(usize::from(own.is_some())) == 0 {
        return Ok(());
    }
    let least = |a: Option<(u32, String)>, b| a.into_iter().chain(b).min_by_key(|fault| fault.0);
    all_reduce(own.map(|(number, error)| (number, error.encode())), least)
        .map_or(Ok(()), |first| Err(Error::decode(&first.1)))
}

/// Fails on all ranks alike, if it fails on any.
pub(crate) fn agree<T>(result: Result<T>) -> Result<T> {
    first_fault(result.as_ref().err().map(|error| (0, error.clone()))).and(result)
}

/// Only the root does the work, and only it gets a value. All ranks get its error.
pub(crate) fn on_root<T>(work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    agree(is_root().then(work).transpose())
}

/// Writes one HDF5 file. All ranks call `fill`, and must fail in it together; only the root has the group.
pub(crate) fn write_hdf5(path: &std::path::Path, fill: impl FnOnce(Option<&hdf5::Group>) -> Result<()>) -> Result<()> {
    if is_root() {
        // If the file cannot be made, the outer agreement meets the first of the other ranks.
        return agree(hdf5::write(path, |root| agree(Ok(())).and_then(|()| fill(Some(root)))));
    }
    agree(Ok(()))?;
    agree(fill(None))
}
