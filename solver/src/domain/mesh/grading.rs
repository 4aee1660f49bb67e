//! The nodes along one axis of a graded box.

use evm_support::{Error, Result};

/// Cells have `size` in the `fine` ranges, and grow away from them by the one ratio that fits their number.
#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Grading {
    fine: Ranges,
    size: f64,
    /// Cells stop growing at this size.
    largest: Option<f64>,
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "a range [from, to], or a list of ranges")]
enum Ranges {
    One([f64; 2]),
    Many(Vec<[f64; 2]>),
}

impl Grading {
    /// The `cells` + 1 nodes from `low` to `high`. The ends of each fine range are among them.
    pub fn nodes(&self, [low, high]: [f64; 2], cells: usize) -> Result<Vec<f64>> {
        let fine = match &self.fine {
            Ranges::One(range) => std::slice::from_ref(range),
            Ranges::Many(ranges) => ranges,
        };
        let mut ends = [&[low], fine.as_flattened(), &[high]].concat();
        if fine.is_empty()
            || !ends.is_sorted()
            || self.size <= 0.0
            || self.largest.is_some_and(|largest| largest < self.size)
        {
            return Err(Error::input(
                "`fine` must rise and lie in the box, and `size` must be above 0 and not above `largest`",
            ));
        }
        let count = |growth: f64, x: f64| self.cells_below(x, low, fine, growth);
        let (fewest, most) = (count(FASTEST_GROWTH, high), count(1e-9, high));
        if !(fewest..=most + 0.5).contains(&(cells as f64)) {
            return Err(Error::input(format!(
                "this grading needs from {:.0} to {most:.0} cells, not {cells}",
                fewest.ceil()
            )));
        }
        let growth = bisect([1e-9, FASTEST_GROWTH], |growth| count(growth, high) > cells as f64);
        ends.dedup();
        let mut nodes = vec![low];
        for pair in ends.windows(2) {
            let [first, last] = [pair[0], pair[1]].map(|x| count(growth, x));
            let steps = (if pair[1] == high { cells } else { (last.round() as usize).min(cells - 1) } + 1)
                .saturating_sub(nodes.len());
            let node = |step: usize| {
                bisect([pair[0], pair[1]], |x| count(growth, x) < first + (last - first) * step as f64 / steps as f64)
            };
            nodes.extend((1..steps).map(node).chain((steps > 0).then_some(pair[1])));
        }
        Ok(nodes)
    }

    /// The integral of dx over the cell size, from `low` to `x`, if each cell is exp(`growth`) times the one before.
    fn cells_below(&self, x: f64, low: f64, fine: &[[f64; 2]], growth: f64) -> f64 {
        let start = self.size * growth / growth.exp_m1();
        let largest = self.largest.unwrap_or(f64::INFINITY);
        let within = |distance: f64| {
            let growing = distance.min((largest - start) / growth);
            (growth * growing / start).ln_1p() / growth + (distance - growing) / largest
        };
        let territory = |(i, &[from, to]): (usize, &[f64; 2])| {
            let first = if i == 0 { low } else { 0.5 * (fine[i - 1][1] + from) };
            let x = x.clamp(first, fine.get(i + 1).map_or(f64::INFINITY, |next| 0.5 * (to + next[0])));
            within(from - first) - within((from - x).max(0.0))
                + (x.clamp(from, to) - from) / self.size
                + within((x - to).max(0.0))
        };
        fine.iter().enumerate().map(territory).sum()
    }
}

/// The logarithm of the greatest ratio between neighbouring cells.
const FASTEST_GROWTH: f64 = std::f64::consts::LN_2;

/// Where `is_below` turns false.
pub(super) fn bisect(range: [f64; 2], is_below: impl Fn(f64) -> bool) -> f64 {
    let halve = |[low, high]: [f64; 2], _| {
        if is_below(0.5 * (low + high)) { [0.5 * (low + high), high] } else { [low, 0.5 * (low + high)] }
    };
    (0..64).fold(range, halve)[1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_have_their_size_at_the_walls_and_grow_by_one_ratio() {
        let grading = Grading { fine: Ranges::Many(vec![[0.0, 0.0], [2.0, 2.0]]), size: 1e-3, largest: None };
        let nodes = grading.nodes([0.0, 2.0], 60).unwrap();
        let sizes: Vec<f64> = nodes.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert_eq!(sizes.len(), 60);
        assert!((sizes[0] - 1e-3).abs() < 1e-9 && (sizes[59] - 1e-3).abs() < 1e-9);
        assert!((1..29).all(|i| (sizes[i + 1] / sizes[i] - sizes[1] / sizes[0]).abs() < 1e-6));
    }

    #[test]
    fn the_ends_of_a_fine_range_are_nodes() {
        let grading = Grading { fine: Ranges::One([-0.1, 0.3]), size: 0.01, largest: Some(0.1) };
        let nodes = grading.nodes([-1.0, 5.0], 120).unwrap();
        assert!(nodes.len() == 121 && nodes.contains(&-0.1) && nodes.contains(&0.3) && nodes.is_sorted());
        assert!(grading.nodes([-1.0, 5.0], 50).is_err());
    }
}
