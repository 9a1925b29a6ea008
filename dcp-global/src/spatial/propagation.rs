//! Tightens the box by interval arithmetic through the rows and the links.

use dcp_core::internals::{Deadline, Kind, largest_magnitude};
use dcp_core::{Affine, Interval};

use super::lifted::{Lifted, Link};
use super::polynomials::cauchy_bounds;
use crate::geometry::{rounding_error, widened};

const MAX_SWEEPS: usize = 20;
/// A sweep is worth another if it takes this share off some width.
const PROGRESS: f64 = 0.05;
/// Bounds that cross by less than this share of their size only touch: the data has been rounded too.
const TOUCHING: f64 = 1e-9;
/// Beyond this size, which may only say where the origin is, the share falls to `TOUCHING_FAR_OUT`.
const ORDINARY: f64 = 1e2;
const TOUCHING_FAR_OUT: f64 = 1e-13;
/// Bounds near 0 touch within this share of the extent of their column, or of 1 if that is less.
const TOUCHING_AT_ZERO: f64 = 1e-12;
/// A Boolean column is rounded to a value that its bounds miss by this much. That only keeps points.
const NEARLY_WHOLE: f64 = 1e-6;
/// An end that runs off toward infinity is held here: farther out it says nothing that a relaxation could use.
const FARTHEST_END: f64 = 1e30;
/// With more columns and rows than this, a sweep takes long enough to ask for the deadline.
const LARGE: usize = 200;
/// An atom with more arguments is not asked what it implies for each.
const MAX_INVERTED: usize = 8;

/// The box holds no point.
pub struct Empty;

/// A box that is being tightened.
pub struct Tightening<'a> {
    pub bounds: &'a mut [Interval],
    /// How often a bound has moved by much.
    pub gains: usize,
    changes: usize,
}

impl<'a> Tightening<'a> {
    pub fn new(bounds: &'a mut [Interval]) -> Self {
        Self { bounds, gains: 0, changes: 0 }
    }

    /// Keeps all points with an objective up to `cutoff`. Marks the rows that had a say.
    pub fn propagate(
        &mut self,
        lifted: &Lifted,
        cutoff: f64,
        deadline: &Deadline,
        has_spoken: &mut [bool],
    ) -> Result<(), Empty> {
        let is_large = self.bounds.len() + lifted.rows.len() > LARGE;
        for _ in (0..MAX_SWEEPS).take_while(|_| !(is_large && deadline.is_due())) {
            let gains = self.gains;
            for link in &lifted.links {
                self.restrict(link.result, link.atom.range(&link.ranges(self.bounds)))?;
            }
            for (row, has_spoken) in lifted.rows.iter().zip(has_spoken.iter_mut()) {
                let changes = self.changes;
                let outcome = self.confine(
                    &row.form,
                    Interval::new(if row.equality { 0.0 } else { f64::NEG_INFINITY }, 0.0),
                );
                *has_spoken |= self.changes > changes;
                outcome?;
            }
            self.confine(&lifted.objective, Interval::new(f64::NEG_INFINITY, cutoff))?;
            for (column, range) in cauchy_bounds(lifted, self.bounds, cutoff) {
                self.restrict(column, range)?;
            }
            lifted.links.iter().rev().try_for_each(|link| self.invert(link))?;
            for &column in &lifted.booleans {
                let (lo, hi) = (
                    (self.bounds[column].lo() - NEARLY_WHOLE).ceil(),
                    (self.bounds[column].hi() + NEARLY_WHOLE).floor(),
                );
                self.gains += usize::from(hi - lo < self.bounds[column].width().round());
                self.bounds[column] = if lo <= hi { Interval::new(lo + 0.0, hi) } else { return Err(Empty) };
            }
            if self.gains == gains {
                break;
            }
        }
        Ok(())
    }

    /// Intersects a column's interval with another.
    pub fn restrict(&mut self, column: usize, other: Interval) -> Result<(), Empty> {
        let own = self.bounds[column];
        let other = widened(other);
        let (lo, hi) = (other.lo(), other.hi());
        if lo <= own.lo() && hi >= own.hi() {
            return Ok(());
        }
        self.changes += 1;
        let (top, bottom) = (lo.max(own.lo()), hi.min(own.hi()));
        if top - bottom > touching(top.abs().min(bottom.abs())) + TOUCHING_AT_ZERO * own.abs().hi().min(1.0) {
            return Err(Empty);
        }
        let new = Interval::new(own.nearest(lo.min(FARTHEST_END)), own.nearest(hi.max(-FARTHEST_END)));
        let is_gain = |before: f64, after: f64| {
            (before - after).abs()
                > PROGRESS * if own.width().is_finite() { own.width() } else { after.abs() + 1e-3 }
        };
        self.gains += usize::from(is_gain(own.lo(), new.lo()) || is_gain(own.hi(), new.hi()));
        self.bounds[column] = new;
        Ok(())
    }

    /// Tightens the columns of `form`, given that its value lies in `range`.
    fn confine(&mut self, form: &Affine, range: Interval) -> Result<(), Empty> {
        for (sign, top) in
            [(1.0, range.hi()), (-1.0, -range.lo())].into_iter().filter(|side| side.1 < f64::MAX)
        {
            let least = |bounds: &[Interval], &(column, weight): &(usize, f64)| {
                (bounds[column] * (sign * weight)).lo()
            };
            let (mut room, mut gross, mut open) =
                (top - sign * form.offset(), top.abs() + form.offset().abs(), 0);
            for low in form.terms().iter().map(|term| least(self.bounds, term)) {
                if low.is_finite() { (room, gross) = (room - low, gross + low.abs()) } else { open += 1 }
            }
            let error = rounding_error(form.terms().len(), gross);
            if open == 0 && room + error < -touching(gross) - TOUCHING_AT_ZERO * self.reach(form) {
                self.changes += 1;
                return Err(Empty);
            }
            let room = if open == 0 { room.max(0.0) } else { room } + error;
            for term @ &(column, weight) in form.terms().iter().filter(|_| open < 2 && room.is_finite()) {
                let own = least(self.bounds, term);
                if open == 0 || !own.is_finite() {
                    let limit = if open == 0 { room + own } else { room };
                    self.restrict(column, Interval::new(f64::NEG_INFINITY, limit) * (sign / weight))?;
                }
            }
        }
        Ok(())
    }

    /// The most that a column adds to `form`, counting none as larger than 1.
    fn reach(&self, form: &Affine) -> f64 {
        let summand = |&(column, weight): &(usize, f64)| weight * self.bounds[column].abs().hi().min(1.0);
        largest_magnitude(form.terms().iter().map(summand))
    }

    /// Tightens the arguments of a link from its result.
    fn invert(&mut self, link: &Link) -> Result<(), Empty> {
        let (result, mut ranges) = (self.bounds[link.result], link.ranges(self.bounds));
        if link.atom.range(&ranges).hull(result) == result || ranges.len() > MAX_INVERTED {
            return Ok(());
        }
        for (index, arg) in link.args.iter().enumerate().filter(|(_, arg)| !arg.is_constant()) {
            let range = match link.atom.kind() {
                Kind::Square => outside(ranges[0], result.lo().max(0.0).sqrt(), result.hi().max(0.0).sqrt()),
                Kind::Product => quotient(result, ranges[1 - index], ranges[index]),
                _ => shaved(link, &mut ranges, index, result),
            };
            self.confine(arg, widened(range))?;
        }
        Ok(())
    }
}

/// By how much numbers of this size may cross.
fn touching(size: f64) -> f64 {
    TOUCHING * size.min(ORDINARY) + TOUCHING_FAR_OUT * size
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
fn shaved(link: &Link, ranges: &mut [Interval], index: usize, result: Interval) -> Interval {
    let whole = ranges[index];
    let mut misses = |part: Interval| {
        ranges[index] = part;
        let values = widened(link.atom.range(ranges));
        values.lo() > result.hi() || values.hi() < result.lo()
    };
    let mut shave = |end: f64, other: f64| {
        // Bisection on a logarithmic scale, so that an infinite end takes no longer.
        let place = |end: f64| end.clamp(-FARTHEST_END, FARTHEST_END).asinh();
        let (mut gone, mut kept, mut new_end) = (place(end), place(other), end);
        for step in 0..if whole.width() < 1e3 { 14 } else { 22 } {
            let middle = gone + (kept - gone) * if step == 0 { 1e-3 } else { 0.5 };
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
