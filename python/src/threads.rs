//! Work that runs without the GIL, on threads that end with it.
//!
//! Those of a lasting pool would be missing in the child of a `fork`, as `multiprocessing` makes, and it would wait for ever.

use crate::errors::raise;
use evm_support::{Error, Result};
use pyo3::{PyResult, Python};
use std::sync::Mutex;

/// For `work` that uses rayon.
pub(crate) fn in_pool<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .build()
        .map_err(|error| Error::failure(format!("cannot start threads: {error}")));
    py.detach(|| pool?.install(work)).map_err(raise)
}

/// Does the `work` of each job, on so many `threads` at most. The caller's is one of them, and the only one if no other starts.
pub(crate) fn share_out<J: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) -> u8 + Sync) {
    let (helpers, queue) = (threads.min(jobs.len()).saturating_sub(1), Mutex::new(jobs.into_iter()));
    let next = || queue.lock().ok()?.next();
    let drain = || std::iter::from_fn(next).for_each(|job| _ = work(job));
    std::thread::scope(|scope| {
        (0..helpers).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, drain));
        drain();
    });
}
