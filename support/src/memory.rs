//! Large arrays.

use crate::limits::{Room, bytes_in, in_units, memory_room};
use crate::{Error, Result};

/// Refuses `what`, which needs `bytes`, if the machine or a limit on this process leaves less. Only Linux tells that.
pub fn check_memory(what: &str, bytes: f64) -> Result<()> {
    let room = memory_room().unwrap_or(Room { bytes: 4e12, limit: "" });
    if bytes > room.bytes {
        let (needed, available, limit) = (in_units(bytes), in_units(room.bytes), room.limit);
        return Err(Error::input(format!("{what} needs {needed} of memory, and {available} are available{limit}")));
    }
    Ok(())
}

/// The most bytes that this program has had in memory, on Linux.
pub fn peak_memory() -> Option<f64> {
    bytes_in("/proc/self/status", "VmHWM:")
}

/// An empty vector for a large array that is read out of order. On Linux it asks for huge pages, which miss less.
pub fn with_huge_pages<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::with_capacity(capacity);
    ask_for_huge_pages(&mut vector);
    vector
}

/// Pages that are in use already are merged at once, where the kernel can (since Linux 6.1).
#[allow(unused_variables)]
pub fn ask_for_huge_pages<T>(vector: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    for (advice, count) in [(libc::MADV_HUGEPAGE, vector.capacity()), (MADV_COLLAPSE, vector.len())] {
        const HUGE_PAGE: usize = 2 << 20;
        let start = vector.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (count * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        #[allow(unsafe_code)]
        // SAFETY: the range lies inside the vector's allocation, and neither advice changes the contents.
        let _ = unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, advice) };
    }
}

#[cfg(target_os = "linux")]
const MADV_COLLAPSE: libc::c_int = 25;

/// `count` default values, on huge pages.
pub fn zeros<T: Clone + Default>(count: usize) -> Vec<T> {
    let mut vector = with_huge_pages(count);
    vector.resize(count, T::default());
    vector
}

/// Gives freed memory back to the system. The GNU allocator keeps it otherwise, in pieces that large arrays cannot use.
pub fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: this takes no pointer, and touches no memory that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Asks the CPU to bring `count` of the `values` into its cache, from number `first`. They need not exist.
#[inline(always)]
pub fn prefetch<T>(values: &[T], first: usize, count: usize) {
    fetch::<T, true>(values, first, count);
}

/// The same for values that are not needed soon, and should leave the innermost cache alone.
#[inline(always)]
pub fn prefetch_far<T>(values: &[T], first: usize, count: usize) {
    fetch::<T, false>(values, first, count);
}

#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn fetch<T, const IS_NEAR: bool>(values: &[T], first: usize, count: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..(count * size_of::<T>()).div_ceil(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        let address = values.as_ptr().wrapping_add(first).cast::<i8>().wrapping_add(64 * line);
        // SAFETY: every x86-64 CPU has this instruction, and it neither faults nor changes memory.
        unsafe { if IS_NEAR { _mm_prefetch::<_MM_HINT_T0>(address) } else { _mm_prefetch::<_MM_HINT_T1>(address) } };
    }
}
