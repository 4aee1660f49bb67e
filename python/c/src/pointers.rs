//! C's arrays and strings as slices.

/// More states fit in no memory. Such a count is mostly a negative one, or an integer of the wrong kind.
const MOST_STATES: usize = isize::MAX as usize >> 20;

/// `values` has `count` of them, or is null. Only an empty array may be.
pub(crate) unsafe fn input<'a>(values: *const f64, count: usize) -> Option<&'a [f64]> {
    match count {
        0 => Some(&[]),
        // SAFETY: the caller gives so many values.
        _ => (!values.is_null() && count <= MOST_STATES).then(|| unsafe { std::slice::from_raw_parts(values, count) }),
    }
}

/// `values` has room for `count` that nothing else uses, or is null, which gives an empty slice.
pub(crate) unsafe fn output<'a, T>(values: *mut T, count: usize) -> &'a mut [T] {
    // SAFETY: the caller gives so much room.
    if values.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(values, count) } }
}

/// Writes as many whole characters as fit, and a zero byte.
pub(crate) fn write_message(text: &str, place: &mut [u8]) {
    if let Some(room) = place.len().checked_sub(1) {
        let length = text.floor_char_boundary(room);
        place[..length].copy_from_slice(&text.as_bytes()[..length]);
        place[length] = 0;
    }
}
