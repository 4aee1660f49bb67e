//! The warning that a table has left a pure stream as it is, where kinetics would not.

use crate::io::output::integrals_and_maxima;
use crate::io::solution::{Solution, read};
use evm_support::cli::warn;
use evm_tablegen::Table;

/// Gas with less of one stream is the other.
const PURE: f64 = 1e-3;

/// Of the last field. `has_pool` tells whether the run uses the table's second variable. All ranks call this.
pub(super) fn warn_if_they_would_react(solution: &dyn Solution, table: &Table, has_pool: bool) {
    let [z, temperature] = ["mixture_fraction", "temperature"].map(|name| read(solution, name));
    let of_stream =
        |cell: usize| [0.0, 1.0].map(|stream| if (z(cell) - stream).abs() < PURE { temperature(cell) } else { 0.0 });
    let ([_], hottest) = integrals_and_maxima(solution, |cell| ([0.0], of_stream(cell)));
    let is_followed = table.manifold().filter(|_| has_pool).map_or([false; 2], |manifold| manifold.follows_streams());
    for (stream, onset) in table.chemistry().onset_temperatures().into_iter().enumerate() {
        if hottest[stream] > onset && !is_followed[stream] {
            warn(format_args!(
                "the pure {} is at up to {:.0} K and would react by itself, which this table leaves out; \
                 `gas.model = \"kinetics\"` has it",
                ["oxidizer", "fuel"][stream],
                hottest[stream]
            ));
        }
    }
}
