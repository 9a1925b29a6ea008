//! The arguments at which a function of one argument takes the values of an interval.

use crate::atom::{Algebra, Kind};
use crate::atoms::primitives::{JUMP_TOLERANCE, Jump};
use crate::flat::Term;
use crate::math::{Interval, Monotonicity, Sign};

/// An argument keeps this far from a jump that belongs to the next level.
const JUMP_MARGIN: f64 = 10.0 * JUMP_TOLERANCE;

/// The two ends of an interval, which is empty if they cross.
pub type Ends = (f64, f64);
pub const EMPTY: Ends = (f64::INFINITY, f64::NEG_INFINITY);
/// An edge that is nearer to 0 comes from underflow.
const UNDERFLOW: f64 = 1e-100;

/// None unless the function is monotone, or falls up to 0 and rises from there while its values have no lower end.
pub fn preimage(term: &Term, values: Ends) -> Option<Ends> {
    if let Kind::Jump(jump) = term.atom.kind() {
        return Some(of_jump(jump, values));
    }
    // The bounds are left out where they can be, so that they keep their own multipliers.
    let (own, positive) = (term.ranges[0], Interval::NONNEGATIVE);
    let is_half_line = term.atom.domain(0, 1).is_half_line();
    let wide = match own.sign() {
        Sign::Unknown if !is_half_line => Interval::ALL,
        Sign::Nonpositive if !is_half_line => -positive,
        _ => positive,
    };
    let own = if is_half_line { own.positive_part() } else { own };
    on_slope(term, wide, values).or_else(|| on_slope(term, own, values)).or_else(|| {
        let trend = |half: Interval| term.atom.monotonicity(0, &[half]);
        let is_valley =
            trend(-positive) == Monotonicity::Decreasing && trend(positive) == Monotonicity::Increasing;
        (is_valley && values.0 == f64::NEG_INFINITY).then_some(())?;
        let (left, right) = (on_slope(term, -positive, values)?, on_slope(term, positive, values)?);
        Some(if left == EMPTY || right == EMPTY { EMPTY } else { (left.0, right.1) })
    })
}

fn of_jump(jump: Jump, (lo, hi): Ends) -> Ends {
    let (lo, hi) = (lo.ceil(), hi.floor());
    let most = if jump == Jump::Sign { 1.0 } else { f64::INFINITY };
    if lo.max(-most) > hi.min(most) {
        return EMPTY;
    }
    (
        if lo <= -most { f64::NEG_INFINITY } else { jump.arguments(lo, JUMP_MARGIN).lo() },
        if hi >= most { f64::INFINITY } else { jump.arguments(hi, JUMP_MARGIN).hi() },
    )
}

/// An end that only `range` sets is left open.
fn on_slope(term: &Term, range: Interval, (lo, hi): Ends) -> Option<Ends> {
    let (sign, (lo, hi)) = match term.atom.monotonicity(0, &[range]) {
        Monotonicity::Increasing => (1.0, (lo, hi)),
        _ if term.atom.algebra() == Algebra::Rising => (1.0, (lo, hi)),
        Monotonicity::Decreasing => (-1.0, (-hi, -lo)),
        _ => return None,
    };
    // A zero at an end takes the sign of its side, which matters to a pole.
    let first = if range.lo() == 0.0 { 0.0 } else { range.lo().max(f64::MIN) };
    let last = if range.hi() == 0.0 { -0.0 } else { range.hi().min(f64::MAX) };
    let rising = |x: f64| sign * term.atom.value(&[x]);
    let (least, most) = (rising(first), rising(last));
    if least.is_nan() || most.is_nan() {
        return None;
    } else if least > hi || most < lo {
        return Some(EMPTY);
    }
    let from = if least >= lo { f64::NEG_INFINITY } else { edge(last, first, |x| rising(x) >= lo) };
    let to = if most <= hi { f64::INFINITY } else { edge(first, last, |x| rising(x) <= hi) };
    Some(if lo == hi && from.is_finite() && to.is_finite() {
        (from.midpoint(to), from.midpoint(to))
    } else {
        (from, to)
    })
}

/// The last number from `inside` toward `outside` that passes the test, by bisection over all floating-point numbers.
fn edge(inside: f64, outside: f64, passes: impl Fn(f64) -> bool) -> f64 {
    let ordered = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let number = |rank: i64| f64::from_bits(ordered(rank) as u64);
    let [mut inside, mut outside] = [inside, outside].map(|end| ordered(end.to_bits() as i64));
    while inside.abs_diff(outside) > 1 {
        let middle = inside.midpoint(outside);
        *(if passes(number(middle)) { &mut inside } else { &mut outside }) = middle;
    }
    // A function that underflows around 0 puts its edge at a speck beside it.
    Some(number(inside)).filter(|edge| edge.abs() > UNDERFLOW).unwrap_or(0.0)
}
