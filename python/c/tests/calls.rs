//! The promises of the C interface: statuses for bad calls, no allocation, and the same results from many threads.

#![allow(unsafe_code, clippy::undocumented_unsafe_blocks, reason = "these are the calls that C makes")]

use evm_les::*;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const COUNT: usize = 21;

/// A stored table of this format version, which has as many variables.
fn open(version: u8) -> &'static evm_table {
    let path = format!("{}/../../tests/fixtures/table-version-{version}.h5", env!("CARGO_MANIFEST_DIR"));
    unsafe { evm_table_open(CString::new(path).unwrap().as_ptr(), null_mut(), 0).as_ref() }.unwrap()
}

/// The status of each call, and all that they write.
fn call_all(table: &evm_table, last_density: f64) -> ([i32; 4], [[f64; 20 * COUNT]; 8], [u8; COUNT]) {
    let (table, mut density, z) = (Some(table), [0.1; COUNT], [0.03; COUNT]);
    let (energy, mut found, mut flags) = ([1.2e6; COUNT], [[0.0; 20 * COUNT]; 8], [0; COUNT]);
    let ([mut progress, mut oxygen], mut pool) =
        ([std::array::from_fn::<_, COUNT, _>(|i| 0.004 * i as f64); 2], [1e-4; COUNT]);
    density[COUNT - 1] = last_density;
    let [temperature, pressure, cv, own, equilibrium_progress, mass_fractions, sources, derivatives] =
        found.each_mut().map(|own| own.as_mut_ptr());
    let results = evm_results {
        temperature,
        pressure,
        cv,
        progress: own,
        equilibrium_progress,
        mass_fractions,
        sources,
        derivatives,
        flags: flags.as_mut_ptr(),
    };
    let [e, rho, z] = [&energy, &density, &z].map(|own| own.as_ptr());
    let statuses = unsafe {
        [
            evm_advance(table, COUNT, e, rho, z, progress.as_mut_ptr(), 1e-6, null_mut()),
            evm_advance2(table, COUNT, e, rho, z, oxygen.as_mut_ptr(), pool.as_mut_ptr(), 1e-6, null_mut()),
            evm_lookup(table, COUNT, e, rho, z, progress.as_ptr(), Some(&results)),
            evm_lookup2(table, COUNT, e, rho, z, oxygen.as_ptr(), pool.as_ptr(), Some(&results)),
        ]
    };
    (statuses, found, flags)
}

#[test]
fn threads_get_the_same_results_and_allocate_nothing() {
    let table = open(2);
    assert!(ALLOCATIONS.get() > 0 && evm_table_variables(Some(table)) == 2);
    let counted = || {
        let (mut energy, mut density, before) = (0.0, 0.0, ALLOCATIONS.get());
        let found = call_all(table, 0.1);
        assert_eq!(evm_unburnt_state(Some(table), 0.03, 1400.0, 4e4, Some(&mut energy), Some(&mut density)), EVM_OK);
        assert_eq!(ALLOCATIONS.get(), before);
        found
    };
    let all = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(counted)).map(|thread| thread.join().unwrap()));
    assert!(all[0].0 == [EVM_OK; 4] && all[0].1[0][..COUNT].iter().all(|kelvin| (1000.0..3000.0).contains(kelvin)));
    assert!(all.iter().all(|own| *own == all[0]));
}

#[test]
fn a_bad_state_spoils_only_itself() {
    let ((_, sound, _), (statuses, found, flags)) = (call_all(open(2), 0.1), call_all(open(2), -1.0));
    assert_eq!((statuses, flags[COUNT - 1]), ([EVM_BAD_STATE; 4], EVM_INVALID));
    assert!(found[0][..COUNT - 1] == sound[0][..COUNT - 1] && found[0][COUNT - 1].is_nan());
}

#[test]
fn bad_calls_get_a_status() {
    let (table, one, mut progress) = (open(1), [0.1].as_ptr(), 0.0);
    assert_eq!(call_all(table, 0.1).0, [EVM_OK, EVM_ONE_VARIABLE, EVM_OK, EVM_ONE_VARIABLE]);
    let statuses = unsafe {
        [
            evm_lookup(Some(table), 1, one, one, one, one, None),
            evm_advance(None, 1, one, one, one, &mut progress, 1.0, null_mut()),
            evm_advance(Some(table), 1, one, null(), one, &mut progress, 1.0, null_mut()),
            evm_advance(Some(table), 1, one, one, one, null_mut(), 1.0, null_mut()),
            evm_advance(Some(table), 1, one, one, one, &mut progress, f64::NAN, null_mut()),
            evm_advance(Some(table), usize::MAX, one, one, one, &mut progress, 1.0, null_mut()),
            evm_unburnt_state(Some(table), 2.0, 300.0, 1e5, Some(&mut 0.0), Some(&mut 0.0)),
        ]
    };
    assert_eq!(statuses, [EVM_BAD_ARGUMENT; 7]);
    assert_eq!(unsafe { evm_advance(Some(table), 0, null(), null(), null(), null_mut(), 1.0, null_mut()) }, EVM_OK);
    let last = evm_table_species(Some(table)) - 1;
    assert!(!evm_species_name(Some(table), last).is_null() && evm_species_name(Some(table), last + 1).is_null());
}

#[test]
fn a_table_that_cannot_be_opened_gives_as_much_of_the_message_as_fits() {
    let whole = evm_tablegen::Table::open("missing.h5").err().unwrap().to_string();
    for size in [1, 12, 500] {
        let mut message = [u8::MAX; 501];
        assert!(unsafe { evm_table_open(c"missing.h5".as_ptr(), message.as_mut_ptr().cast(), size) }.is_null());
        assert_eq!(
            CStr::from_bytes_until_nul(&message).unwrap().to_str().unwrap(),
            &whole[..whole.len().min(size - 1)]
        );
        assert_eq!(message[size], u8::MAX);
    }
}
