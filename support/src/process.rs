//! Sets a program's process up, so that a limit which it meets gives a message and not an abort.

use crate::limits::{address_room, in_units};
use crate::{Error, Result};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

/// The address space of a thread's stack, with its guard pages and its stack for signals.
const THREAD_BYTES: f64 = 2.3e6;

static PRINTS_JSON: AtomicBool = AtomicBool::new(false);

/// Starts so many `threads`, or one for each core. From now on, a write beyond `ulimit -f` fails like any other.
pub(crate) fn start(threads: Option<u16>, prints_json: bool) -> Result<()> {
    PRINTS_JSON.store(prints_json, Ordering::Relaxed);
    // Its buffer cannot be made once the memory has run out.
    let _ = std::io::stdout().flush();
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::new(AtomicBool::new(false)));
    let cannot_start = |cause: String| {
        Error::failure(format!("cannot start threads: {cause}"))
            .help("ask for fewer with --threads, or raise `ulimit -v` and `ulimit -u`")
    };
    if let Some(room) = address_room() {
        let usual = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&count| count > 0);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let count = threads.map(usize::from).or_else(usual).unwrap_or_else(cores);
        if count as f64 * THREAD_BYTES > room {
            return Err(cannot_start(format!("`ulimit -v` leaves {} for {count}", in_units(room))));
        }
        limit_arenas(room);
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    pool.use_current_thread().build_global().map_err(|error| cannot_start(error.to_string()))
}

/// The GNU allocator reserves 64 MiB of address space for each thread. This keeps that to 5% of the `room`, in bytes.
#[allow(unused_variables)]
fn limit_arenas(room: f64) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: this takes no pointer, and only sets a number that the allocator reads when a thread first uses it.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1 + (0.05 * room / f64::from(64 << 20)).min(1e4) as libc::c_int);
    }
}

/// The system's allocator. Where that has no memory to give, the program says so and ends with status 1.
///
/// Only the binaries use it: stable Rust has no other hook for a failed allocation.
pub struct Allocator;

#[allow(unsafe_code)]
// SAFETY: each method passes its arguments to `System` and returns what that returns. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and the block is from `System`.
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and the block is from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() { out_of_memory(bytes) } else { block }
}

/// This allocates nothing. The lock on standard error is never given back, so only one thread speaks.
#[cold]
fn out_of_memory(bytes: usize) -> ! {
    let (mut messages, cause) =
        (std::io::stderr().lock(), format_args!("out of memory: {bytes} more bytes were refused"));
    let help = "raise the limit on memory, such as `ulimit -v`, or use fewer cells, table nodes or threads";
    let _ = writeln!(messages, "error: {cause}\n  = {help}");
    if PRINTS_JSON.load(Ordering::Relaxed) {
        let _ = writeln!(std::io::stdout(), "{{\"failure\":\"{cause}\"}}");
    }
    std::process::exit(1)
}
