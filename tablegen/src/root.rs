//! The root of a function of one variable.

/// The root of a falling function by the Illinois method, or the nearer bound if it has none between them.
pub(crate) fn falling_root(function: impl Fn(f64) -> f64, bounds: [f64; 2]) -> f64 {
    let [mut a, mut b] = bounds.map(|x| (x, function(x)));
    if !(a.1 > 0.0 && b.1 < 0.0) {
        return if a.1 > 0.0 { b.0 } else { a.0 };
    }
    for _ in 0..60 {
        let x = (a.0 * b.1 - b.0 * a.1) / (b.1 - a.1);
        let new = (x, function(x));
        (a, b) = (if new.1 * b.1 < 0.0 { b } else { (a.0, 0.5 * a.1) }, new);
        if b.1.abs() < 1e-5 {
            break;
        }
    }
    b.0
}
