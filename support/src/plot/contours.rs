//! Lines on which a field has given values.

use super::drawing::Point;
use super::scale::{Quantity, Ruler, Scale, round_values};
use super::surface::{Surface, Window};
use crate::cli::significant;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Contours {
    pub quantity: Quantity,
    /// At the points of the map's surface.
    pub values: Arc<[f32]>,
    /// Without any, round ones are chosen.
    pub levels: Vec<f64>,
}

/// About ten round levels on a linear scale; or else each power of ten.
pub(super) fn round_levels(ruler: &Ruler) -> Vec<f64> {
    let [low, high] = ruler.range;
    let top = high.max(-low).log10().floor() as i32;
    let decades = (0..if ruler.scale == Scale::Log { 10 } else { 3 }).map(|below| 10_f64.powi(top - below));
    let is_inside = |level: &f64| *level > low + 1e-12 * (high - low) && *level < high;
    let mut levels = Vec::from_iter(decades.flat_map(|level| [-level, level]).filter(is_inside));
    if ruler.scale == Scale::Linear || levels.len() < 2 {
        levels = round_values(ruler.range, 14).0.into_iter().filter(is_inside).collect();
    }
    levels.sort_by(f64::total_cmp);
    levels
}

/// What the lines of a `quantity` at these `levels` stand for.
pub(super) fn caption(quantity: &Quantity, levels: &[f64]) -> String {
    let number = |value: &f64| significant(*value, 6).replace("e-", "e−").replace('-', "−");
    let is_even = levels.array_windows().all(|[a, b, c]| (a - 2.0 * b + c).abs() <= 1e-9 * (c - a).abs());
    let values = match levels {
        [] => return format!("{}: uniform", quantity.name),
        [first, second, _, .., last] if is_even => {
            format!("{} to {} in steps of {}", number(first), number(last), number(&(second - first)))
        }
        _ => Vec::from_iter(levels.iter().map(number)).join(", "),
    };
    format!("{} = {values} {}", quantity.name, quantity.unit).trim_end().to_owned()
}

/// The lines at one `level`, as fractions of the `window`.
pub(super) fn trace(surface: &Surface, values: &[f32], level: f64, window: Window) -> Vec<Vec<Point>> {
    // Each edge that the level crosses has the place of that, and the edges that it goes on to.
    let mut edges: BTreeMap<[usize; 2], (Point, Vec<[usize; 2]>)> = BTreeMap::new();
    for (triangle, corners) in surface.within(window) {
        let excess = triangle.map(|point| f64::from(values[point]) - level);
        let sides = [[0, 1], [1, 2], [2, 0]].into_iter().filter(|&[a, b]| (excess[a] < 0.0) != (excess[b] < 0.0));
        let mut crossings = sides.map(|[a, b]| {
            let weight = excess[a] / (excess[a] - excess[b]);
            let place = [0, 1].map(|axis| corners[a][axis] + weight * (corners[b][axis] - corners[a][axis]));
            ([triangle[a].min(triangle[b]), triangle[a].max(triangle[b])], place)
        });
        if let Some((first, second)) = crossings.next().zip(crossings.next()) {
            for ((edge, place), (other, _)) in [(first, second), (second, first)] {
                edges.entry(edge).or_insert((place, Vec::new())).1.push(other);
            }
        }
    }
    // Open lines are followed from an end; what is left is closed.
    let mut starts = Vec::from_iter(edges.iter().map(|(edge, (_, others))| (others.len() != 1, *edge)));
    starts.sort_unstable();
    let follow = |(_, start): (bool, [usize; 2])| {
        let (mut line, mut last, mut next) = (Vec::new(), start, Some(start));
        while let Some((edge, (place, others))) = next.and_then(|edge| Some((edge, edges.get_mut(&edge)?))) {
            others.retain(|other| *other != last);
            line.push(*place);
            (last, next) = (edge, others.pop());
        }
        (line.len() > 1).then_some(line)
    };
    starts.into_iter().filter_map(follow).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_contour_of_a_paraboloid_is_one_closed_circle() {
        let points = Vec::from_iter((0..41 * 41).map(|k| [k % 41, k / 41].map(|i| f64::from(i) / 40.0)));
        let squares = (0..40 * 40).map(|k| k + k / 40);
        let triangles = squares.flat_map(|k| [[k, k + 1, k + 42], [k, k + 42, k + 41]]).collect();
        let radius = |[x, y]: Point| (x - 0.5).hypot(y - 0.5);
        let values = Vec::from_iter(points.iter().map(|&point| radius(point).powi(2) as f32));
        let lines = trace(&Surface { points, triangles }, &values, 0.31 * 0.31, [[0.0, 1.0]; 2]);
        let [circle] = &lines[..] else { panic!("{} lines", lines.len()) };
        assert_eq!(circle.first(), circle.last());
        assert!(circle.len() > 100 && circle.iter().all(|&point| (radius(point) - 0.31).abs() < 1e-3));
    }

    #[test]
    fn chosen_levels_are_round_and_their_caption_has_the_unit() {
        let quantity = Quantity::new("T", "K");
        let chosen = |scale, range| caption(&quantity, &round_levels(&Ruler::new(&quantity, scale, range)));
        assert_eq!(chosen(Scale::Linear, [290.0, 2750.0]), "T = 400 to 2600 in steps of 200 K");
        assert_eq!(chosen(Scale::Log, [3.0, 2750.0]), "T = 10, 100, 1000 K");
    }
}
