//! The C interface to EVM tables. `include/evm_les.h` is generated from this file, with its comments.
//!
//! No function lets a panic out. Look-ups and steps allocate nothing, and any number of threads may share a table.

// Taking C's pointers is this crate's one job.
#![allow(unsafe_code, non_camel_case_types)]
#![allow(clippy::missing_safety_doc, reason = "each comment says what its pointers must be, in words that suit C")]

mod pointers;
/// cbindgen:ignore
mod traps;

use evm_tablegen::batch::{self, Burning, Mixtures, Results, States};
use evm_tablegen::{State, Table};
use pointers::{input, output, write_message};
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use traps::without_traps;

/// Status: the call has succeeded. Some states may have flags.
pub const EVM_OK: c_int = 0;
/// Status: a state has the flag `EVM_INVALID`. The others have their results.
pub const EVM_BAD_STATE: c_int = 1;
/// Status: a pointer is null that must not be, or a number is out of its range. Nothing was written.
pub const EVM_BAD_ARGUMENT: c_int = 2;
/// Status: the call needs a table of two variables. Nothing was written.
pub const EVM_ONE_VARIABLE: c_int = 3;
/// Status: a fault of the library itself. The results mean nothing.
pub const EVM_INTERNAL_ERROR: c_int = 4;

/// Flag: the state is outside the table, or a fraction is a little out of bounds. It was taken at the edge.
pub const EVM_OUTSIDE: u8 = 1;
/// Flag: the gas was more burnt than its elements allow, and was taken as burnt as they do.
pub const EVM_OVERBURNT: u8 = 2;
/// Flag: gas of this composition cannot have so little energy, so its temperature and pressure are negative.
pub const EVM_TOO_COLD: u8 = 4;
/// Flag: a number is not finite, the density is not positive, or a fraction is over 0.001 out of bounds. The results are NaN.
pub const EVM_INVALID: u8 = 8;
/// Flag: the chemistry could not be followed to the end of the step.
pub const EVM_STALLED: u8 = 16;

const _: () = assert!(matches!(
    (batch::OUTSIDE, batch::OVERBURNT, batch::TOO_COLD, batch::INVALID, batch::STALLED),
    (EVM_OUTSIDE, EVM_OVERBURNT, EVM_TOO_COLD, EVM_INVALID, EVM_STALLED)
));

/// An open table.
pub struct evm_table {
    table: Table,
    names: Vec<CString>,
}

/// Where a look-up writes. A null pointer is not wanted; each other has room for `count` states, one after another, and
/// overlaps no other array of the call.
///
/// V is the number of variables: 1 for `evm_lookup` (C), and 2 for `evm_lookup2` (O and R).
#[repr(C)]
pub struct evm_results {
    /// K.
    pub temperature: *mut f64,
    /// Pa.
    pub pressure: *mut f64,
    /// The heat capacity at constant volume and composition, J/(kg K).
    pub cv: *mut f64,
    /// C, the mass fraction of the products that burning has made.
    pub progress: *mut f64,
    /// The C of equilibrium at the same energy, density and mixture fraction.
    pub equilibrium_progress: *mut f64,
    /// `[count][species]`.
    pub mass_fractions: *mut f64,
    /// `[count][V]`: the rate of change of each variable, in its unit per second.
    pub sources: *mut f64,
    /// `[count][V][3 + V]`: the derivatives of each source by energy, density, mixture fraction and each variable.
    pub derivatives: *mut f64,
    /// The sum of the flags that hold, such as `EVM_OUTSIDE`.
    pub flags: *mut u8,
}

/// Opens the table at `path`, a string that ends in a zero byte. Blanks before that are ignored, for Fortran's sake.
///
/// If that fails it returns null, and writes why into the `size` bytes at `message`, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_table_open(path: *const c_char, message: *mut c_char, size: usize) -> *mut evm_table {
    let open = || {
        // SAFETY: the caller gives a string, or null.
        let path = (!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }).ok_or("error: the path is null")?;
        let path = path.to_str().map_err(|_| "error: the path is not UTF-8")?;
        let table = Table::open(path.trim_end_matches(' ')).map_err(|error| error.to_string())?;
        let names = table.mechanism().species_names().into_iter().map(|name| CString::new(name).unwrap_or_default());
        Ok::<_, String>(Box::new(evm_table { names: names.collect(), table }))
    };
    let opened = without_traps(|| catch_unwind(open))
        .unwrap_or_else(|_| Err(format!("error: {}", describe(EVM_INTERNAL_ERROR).to_string_lossy())));
    // SAFETY: the caller gives so many bytes, or null.
    write_message(opened.as_ref().err().map_or("", String::as_str), unsafe { output(message.cast(), size) });
    opened.map_or(std::ptr::null_mut(), Box::into_raw)
}

/// Frees a table that no thread is using any more. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_table_close(table: *mut evm_table) {
    if !table.is_null() {
        // SAFETY: it came from `evm_table_open`, and is closed once.
        drop(unsafe { Box::from_raw(table) });
    }
}

/// The table's variables of progress: 2 if it serves `evm_lookup2`, else 1; and 0 for null.
#[unsafe(no_mangle)]
pub extern "C" fn evm_table_variables(table: Option<&evm_table>) -> c_int {
    table.map_or(0, |own| 1 + c_int::from(own.table.manifold().is_some()))
}

/// The number of species; 0 for null.
#[unsafe(no_mangle)]
pub extern "C" fn evm_table_species(table: Option<&evm_table>) -> usize {
    table.map_or(0, |own| own.names.len())
}

/// The name of a species, counted from 0; null if there is none. It lasts as long as the table.
#[unsafe(no_mangle)]
pub extern "C" fn evm_species_name(table: Option<&evm_table>, species: usize) -> *const c_char {
    table.and_then(|own| own.names.get(species)).map_or(std::ptr::null(), |name| name.as_ptr())
}

/// What a status means, in words.
#[unsafe(no_mangle)]
pub extern "C" fn evm_status_message(status: c_int) -> *const c_char {
    describe(status).as_ptr()
}

fn describe(status: c_int) -> &'static CStr {
    match status {
        EVM_OK => c"success",
        EVM_BAD_STATE => c"a state is not finite, or has a density or a fraction that no gas can have",
        EVM_BAD_ARGUMENT => c"a pointer is null, or a number is out of its range",
        EVM_ONE_VARIABLE => c"this table has one variable",
        EVM_INTERNAL_ERROR => c"evm-les has a fault of its own here",
        _ => c"this is no status of evm-les",
    }
}

/// The `energy` (J/kg) and `density` (kg/m3) of unburnt gas at this `temperature` (K) and `pressure` (Pa).
#[unsafe(no_mangle)]
pub extern "C" fn evm_unburnt_state(
    table: Option<&evm_table>,
    mixture_fraction: f64,
    temperature: f64,
    pressure: f64,
    energy: Option<&mut f64>,
    density: Option<&mut f64>,
) -> c_int {
    guarded(|| {
        let state = table?.table.unburnt_state(mixture_fraction, temperature, pressure).ok()?;
        let places = (energy?, density?);
        State { energy: *places.0, density: *places.1, .. } = state;
        Some(EVM_OK)
    })
}

/// Looks up `count` states by one variable: the `progress` C, which is the mass fraction of the products that burning has
/// made. The `energy` is internal, formation included. Returns a status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_lookup(
    table: Option<&evm_table>,
    count: usize,
    energy: *const f64,
    density: *const f64,
    mixture_fraction: *const f64,
    progress: *const f64,
    results: Option<&evm_results>,
) -> c_int {
    // SAFETY: the caller gives `count` values at each pointer, and results as `evm_results` says.
    guarded(|| unsafe {
        let mixtures = mixtures(count, [energy, density, mixture_fraction])?;
        look_up(&table?.table, &States { mixtures, burning: Burning::Progress(input(progress, count)?) }, results?)
    })
}

/// The same by two variables: the `oxygen_used` O, which is the mass fraction of the oxygen that has left O2, and the
/// `radical_pool` R in kmol/kg.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_lookup2(
    table: Option<&evm_table>,
    count: usize,
    energy: *const f64,
    density: *const f64,
    mixture_fraction: *const f64,
    oxygen_used: *const f64,
    radical_pool: *const f64,
    results: Option<&evm_results>,
) -> c_int {
    // SAFETY: as in `evm_lookup`.
    guarded(|| unsafe {
        let burning = Burning::OxygenAndPool([input(oxygen_used, count)?, input(radical_pool, count)?]);
        look_up(
            &table?.table,
            &States { mixtures: mixtures(count, [energy, density, mixture_fraction])?, burning },
            results?,
        )
    })
}

/// Lets `count` states react for `duration` (s) at constant energy and density, and updates their `progress`. The step
/// may be of any length. `flags` has room for `count`, or is null. Returns a status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_advance(
    table: Option<&evm_table>,
    count: usize,
    energy: *const f64,
    density: *const f64,
    mixture_fraction: *const f64,
    progress: *mut f64,
    duration: f64,
    flags: *mut u8,
) -> c_int {
    // SAFETY: the caller gives `count` values at each pointer, and those that are written overlap no other.
    guarded(|| unsafe {
        advance(&table?.table, count, [energy, density, mixture_fraction], [progress], duration, flags)
    })
}

/// The same with two variables, both of which it updates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn evm_advance2(
    table: Option<&evm_table>,
    count: usize,
    energy: *const f64,
    density: *const f64,
    mixture_fraction: *const f64,
    oxygen_used: *mut f64,
    radical_pool: *mut f64,
    duration: f64,
    flags: *mut u8,
) -> c_int {
    let variables = [oxygen_used, radical_pool];
    // SAFETY: as in `evm_advance`.
    guarded(|| unsafe {
        advance(&table?.table, count, [energy, density, mixture_fraction], variables, duration, flags)
    })
}

/// The status of some `work`, which gives none for a bad argument.
fn guarded(work: impl FnOnce() -> Option<c_int>) -> c_int {
    without_traps(|| catch_unwind(AssertUnwindSafe(work)))
        .map_or(EVM_INTERNAL_ERROR, |status| status.unwrap_or(EVM_BAD_ARGUMENT))
}

fn status(flags: u8) -> c_int {
    if flags & EVM_INVALID == 0 { EVM_OK } else { EVM_BAD_STATE }
}

/// Each of the `arrays` has `count` values, or is null.
unsafe fn mixtures<'a>(count: usize, arrays: [*const f64; 3]) -> Option<Mixtures<'a>> {
    // SAFETY: the caller keeps the same contract.
    let [energy, density, mixture_fraction] = arrays.map(|array| unsafe { input(array, count) });
    Some(Mixtures { energy: energy?, density: density?, mixture_fraction: mixture_fraction? })
}

/// The `places` are as [`evm_results`] says.
unsafe fn look_up(table: &Table, states: &States, places: &evm_results) -> Option<c_int> {
    let (count, variables) = (states.mixtures.energy.len(), states.burning.variables());
    if variables > 1 && table.manifold().is_none() {
        return Some(EVM_ONE_VARIABLE);
    }
    // SAFETY: the caller keeps the same contract.
    let mut results = unsafe {
        Results {
            temperature: output(places.temperature, count),
            pressure: output(places.pressure, count),
            cv: output(places.cv, count),
            progress: output(places.progress, count),
            equilibrium_progress: output(places.equilibrium_progress, count),
            mass_fractions: output(places.mass_fractions, count * table.mechanism().species().len()),
            variables: &mut [],
            sources: output(places.sources, count * variables),
            derivatives: output(places.derivatives, count * variables * (3 + variables)),
            flags: output(places.flags, count),
        }
    };
    Some(status(table.lookup_all(states, &mut results)))
}

/// Each pointer has `count` values or is null, and those that are written overlap no other.
unsafe fn advance<const N: usize>(
    table: &Table,
    count: usize,
    arrays: [*const f64; 3],
    variables: [*mut f64; N],
    duration: f64,
    flags: *mut u8,
) -> Option<c_int> {
    if N > 1 && table.manifold().is_none() {
        return Some(EVM_ONE_VARIABLE);
    }
    // SAFETY: the caller keeps the same contract.
    let (mixtures, mut variables, flags) =
        unsafe { (mixtures(count, arrays)?, variables.map(|values| output(values, count)), output(flags, count)) };
    let is_sound = batch::DURATIONS.contains(&duration) && variables.iter().all(|values| values.len() == count);
    is_sound.then(|| status(table.advance_all(mixtures, &mut variables, duration, flags)))
}
