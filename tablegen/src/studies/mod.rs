//! Measurements of how good a table, or the model behind it, is.

pub(crate) mod chi;
pub(crate) mod flames;
pub(crate) mod paths;
pub(crate) mod verify;

/// Point `index` of the Halton sequence, which fills the unit cube evenly and is the same on every machine.
pub(crate) fn halton<const N: usize>(index: usize) -> [f64; N] {
    std::array::from_fn(|axis| {
        let base = [2, 3, 5, 7, 11, 13][axis];
        let digits = std::iter::successors(Some(index + 1), |rest| Some(rest / base)).take_while(|&rest| rest > 0);
        digits.zip(1..).map(|(rest, place)| (rest % base) as f64 / (base as f64).powi(place)).sum()
    })
}

/// The value at `fraction` of a range.
pub(crate) fn within([low, high]: [f64; 2], fraction: f64) -> f64 {
    low + fraction * (high - low)
}
