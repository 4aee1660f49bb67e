//! Keeps a caller's floating-point traps from firing in the library.
//!
//! SIMD kernels divide by zero and overflow in lanes whose results they then discard. Flow solvers are often built to trap
//! on that, as with `gfortran -ffpe-trap`.

use std::ffi::c_int;

/// Room for C's `fenv_t`, which has 32 bytes at most on the usual systems.
#[repr(C, align(16))]
struct Environment([u8; 128]);

#[cfg_attr(unix, link(name = "m"))]
unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
}

/// Does `work`, which must not unwind, without traps. The caller's traps and flags are then as they were.
pub(crate) fn without_traps<T>(work: impl FnOnce() -> T) -> T {
    /// So that no arithmetic is moved out from between the two calls.
    #[inline(never)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    let mut saved = Environment([0; 128]);
    // SAFETY: it has room for the environment.
    unsafe { feholdexcept(&mut saved) };
    let result = apart(work);
    // SAFETY: it holds the environment that was saved above.
    unsafe { fesetenv(&saved) };
    result
}
