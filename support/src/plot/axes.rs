//! The frame of a panel, with its ticks, labels and title.

use super::drawing::{Drawing, Rectangle, Shape};
use super::scale::Ruler;

/// Lengths are in ems. Of a tick, and from the axis to its label.
const TICK: f64 = 0.35;
const GAP: f64 = 0.6;
/// What the name of a vertical axis takes, beyond the labels of its ticks.
const NAME: f64 = 2.0;
pub(super) const BELOW: f64 = 3.6;

/// What a vertical axis takes beside its frame.
pub(super) fn beside(ruler: &Ruler) -> f64 {
    GAP + ruler.widest_label() + NAME
}

pub(super) fn above(has_title: bool) -> f64 {
    if has_title { 2.0 } else { 1.0 }
}

/// `slot` is the room for the frame, in pixels; text may reach somewhat beyond that.
pub(super) fn draw(drawing: &mut Drawing, frame: Rectangle, slot: [f64; 2], [x, y]: &[Ruler; 2], title: &str) {
    let (em, [middle, bottom]) = (drawing.em, frame.at([0.5, 0.0]));
    let mut lines = vec![frame.outline()];
    for tick in x.ticks(frame.width / em, true) {
        let ([across, _], length) = (frame.at([tick.fraction, 0.0]), if tick.label.is_empty() { 0.5 } else { 1.0 });
        lines.push(vec![[across, bottom], [across, bottom + length * TICK * em]]);
        let room = 2.0 * (f64::from(drawing.size[0]) - across);
        drawing.write(&tick.label, [across, bottom + (GAP + 0.45) * em], 0.5, room);
    }
    drawing.rule(lines);
    drawing.write(&x.label(), [middle, bottom + 2.5 * em], 0.5, slot[0] + 3.0 * em);
    drawing.write(title, [middle, frame.top - 0.9 * em], 0.5, slot[0] + 3.0 * em);
    vertical(drawing, frame, y, -1.0, slot[1]);
}

/// On the left of the `frame` if `side` is −1, and on its right if that is 1.
pub(super) fn vertical(drawing: &mut Drawing, frame: Rectangle, ruler: &Ruler, side: f64, room: f64) {
    let (em, [edge, middle], mut lines) = (drawing.em, frame.at([0.5 + 0.5 * side, 0.5]), Vec::new());
    for tick in ruler.ticks(frame.height / em, false) {
        let ([_, up], length) = (frame.at([0.0, tick.fraction]), if tick.label.is_empty() { 0.5 } else { 1.0 });
        lines.push(vec![[edge, up], [edge + side * length * TICK * em, up]]);
        drawing.write(&tick.label, [edge + side * GAP * em, up], 0.5 - 0.5 * side, f64::MAX);
    }
    drawing.rule(lines);
    drawing.write_turned(&ruler.label(), [edge + side * (beside(ruler) - 0.55 * NAME) * em, middle], room + 1.8 * em);
}

/// Faint lines at the labelled ticks.
pub(super) fn grid(drawing: &mut Drawing, frame: Rectangle, [x, y]: &[Ruler; 2]) {
    let labelled = |ruler: &Ruler, length: f64, is_horizontal: bool| {
        let ticks = ruler.ticks(length / drawing.em, is_horizontal).into_iter();
        ticks.filter(|tick| !tick.label.is_empty()).map(|tick| tick.fraction)
    };
    let upright = labelled(x, frame.width, true).map(|across| vec![frame.at([across, 0.0]), frame.at([across, 1.0])]);
    let level = labelled(y, frame.height, false).map(|up| vec![frame.at([0.0, up]), frame.at([1.0, up])]);
    let lines = upright.chain(level).collect();
    drawing.shapes.push(Shape::Lines(lines, drawing.pen([225; 3], 0.06)));
}
