//! Allowances for rounding, by which bounds and cuts are moved outward.

use super::{Affine, Interval};

/// The most that a sum of `count` products is off by, given the sum of their sizes. The few spare
/// operations cover the rounding of the factors, and of whatever is done with the sum.
pub fn rounding_error(count: usize, gross: f64) -> f64 {
    const SPARE_OPERATIONS: usize = 6;
    (count + SPARE_OPERATIONS) as f64 * f64::EPSILON / 2.0 * gross
}

/// The most that the value of `form` is off by at `point`.
pub fn error_of(form: &Affine, point: &[f64]) -> f64 {
    let gross: f64 = form.terms().iter().map(|&(column, weight)| (weight * point[column]).abs()).sum();
    rounding_error(form.terms().len(), gross + form.offset().abs())
}

/// Holds what a few operations or a call of an elementary function meant. An end keeps its sign.
pub fn widened(range: Interval) -> Interval {
    const SHARE: f64 = 1e-14;
    let lowered = |end: f64| match end {
        0.0 => end,
        _ => with_sign_of(end, end - SHARE * end.abs() - f64::MIN_POSITIVE),
    };
    Interval::new(lowered(range.lo()), -lowered(-range.hi()))
}

/// The values of `form` on a box, rounded outward. An end keeps its sign, so that a box which was
/// split at the root of the form stays on its side.
pub fn outward_range(form: &Affine, bounds: &[Interval]) -> Interval {
    match (form.terms(), form.offset()) {
        ([], value) => Interval::point(value),
        (&[(column, 1.0)], 0.0) => bounds[column],
        _ => Interval::new(lowest(form, 1.0, bounds), -lowest(form, -1.0, bounds)),
    }
}

/// At most `sign * form` on the box. The error of each step is found exactly, so an exact sum stays so.
fn lowest(form: &Affine, sign: f64, bounds: &[Interval]) -> f64 {
    let (mut sum, mut error) = (sign * form.offset(), 0.0);
    for &(column, weight) in form.terms() {
        let weight = sign * weight;
        let end = if weight < 0.0 { bounds[column].hi() } else { bounds[column].lo() };
        let product = weight * end;
        let next = sum + product;
        if !next.is_finite() {
            return f64::NEG_INFINITY;
        }
        let added = next - sum;
        error += weight.mul_add(end, -product).abs() + ((sum - (next - added)) + (product - added)).abs();
        sum = next;
    }
    if error == 0.0 { sum } else { with_sign_of(sum, (sum - 2.0 * error).next_down()) }
}

fn with_sign_of(end: f64, lowered: f64) -> f64 {
    if end >= 0.0 { lowered.max(0.0) } else { lowered }
}
