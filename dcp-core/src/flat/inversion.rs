//! What the range of an atom's value implies for its arguments.

use super::propagation::{FARTHEST_END, TOUCHING};
use crate::atom::{AtomRef, Kind};
use crate::math::rounding::widened;
use crate::math::{Curvature, Interval, Monotonicity};

/// The radii that are searched.
const RADII: (f64, f64) = (1e-24, 1e24);
/// Shaving gives up on an end unless this share of the range can go.
const FIRST_SHAVING: f64 = 1e-3;

/// An interval that holds each value of argument `index` for which the atom can be within `result`.
pub fn argument_range(atom: &AtomRef, ranges: &mut [Interval], index: usize, result: Interval) -> Interval {
    widened(match atom.kind() {
        Kind::Square => outside(ranges[0], result.lo().max(0.0).sqrt(), result.hi().max(0.0).sqrt()),
        Kind::Product => quotient(result, ranges[1 - index], ranges[index]),
        _ => shaved(atom, ranges, index, result),
    })
}

/// The hull of the members of `range` whose size is from `least` to `most`.
fn outside(range: Interval, least: f64, most: f64) -> Interval {
    let gap = least * (1.0 - TOUCHING);
    match (range.lo() > -gap, range.hi() < gap) {
        (true, _) => Interval::new(least, most),
        (_, true) => Interval::new(-most, -least),
        _ => Interval::new(-most, most),
    }
}

/// An interval that holds each `a` of `own` with `a * b` in `product` for some `b` of `other`.
fn quotient(product: Interval, other: Interval, own: Interval) -> Interval {
    let by =
        |part: Interval, sign: f64| product * (part * sign).positive_part().map_monotone(f64::recip) * sign;
    match (other.lo() >= 0.0, other.hi() <= 0.0) {
        _ if product.contains(0.0) && other.contains(0.0) => Interval::ALL,
        (true, _) => by(other, 1.0),
        (_, true) => by(other, -1.0),
        _ => {
            let meets = |part: &Interval| {
                part.lo() <= own.hi() + TOUCHING * own.hi().abs()
                    && part.hi() >= own.lo() - TOUCHING * own.lo().abs()
            };
            [by(other, 1.0), by(other, -1.0)]
                .into_iter()
                .filter(meets)
                .reduce(Interval::hull)
                .unwrap_or(Interval::ALL)
        }
    }
}

/// Cuts off each end of an argument's range as far as the atom's range there misses `result`.
fn shaved(atom: &AtomRef, ranges: &mut [Interval], index: usize, result: Interval) -> Interval {
    let whole = ranges[index];
    let mut misses = |part: Interval| {
        ranges[index] = part;
        let values = widened(atom.range(ranges));
        values.lo() > result.hi() || values.hi() < result.lo()
    };
    let mut shave = |end: f64, other: f64| {
        // Bisection on a logarithmic scale, so that an infinite end takes no longer.
        let place = |end: f64| end.clamp(-FARTHEST_END, FARTHEST_END).asinh();
        let (mut gone, mut kept, mut new_end) = (place(end), place(other), end);
        for step in 0..if whole.width() < 1e3 { 14 } else { 22 } {
            let middle = gone + (kept - gone) * if step == 0 { FIRST_SHAVING } else { 0.5 };
            let trial = whole.nearest(middle.sinh());
            match misses(Interval::new(end, trial)) {
                true => (gone, new_end) = (middle, trial),
                false if step == 0 => break,
                false => kept = middle,
            }
        }
        new_end
    };
    let lo = shave(whole.lo(), whole.hi());
    ranges[index] = Interval::new(lo, shave(whole.hi(), lo));
    ranges[index]
}

/// For an even, convex atom of `count` arguments: about the largest size of one at which it is at most `top`.
pub fn radius(atom: &AtomRef, count: usize, top: f64) -> Option<f64> {
    let anywhere = vec![Interval::ALL; count];
    let is_even = |index| atom.monotonicity(index, &anywhere) == Monotonicity::Even;
    (atom.curvature(&anywhere) == Curvature::Convex && (0..count).all(is_even)).then_some(())?;
    let (mut args, (mut low, mut high)) = (vec![0.0; count], RADII);
    for _ in 0..13 {
        args[0] = (low * high).sqrt();
        *(if atom.value(&args) <= top { &mut low } else { &mut high }) = args[0];
    }
    Some(high)
}
