//! Bound propagation: what the range of a sum or of a term implies for the slots in it.

use super::inversion::{argument_range, radius};
use crate::atom::{AtomRef, Kind};
use crate::math::rounding::rounding_error;
use crate::math::{Affine, Interval, largest_magnitude};

/// Bounds that cross by less than this share of their size only touch: the data has been rounded too.
pub(super) const TOUCHING: f64 = 1e-9;
/// Beyond this size, which may only say where the origin is, the share falls to `TOUCHING_FAR_OUT`.
const ORDINARY: f64 = 1e2;
const TOUCHING_FAR_OUT: f64 = 1e-13;
/// Bounds near 0 touch within this share of the extent of their column, or of 1 if that is less.
const TOUCHING_AT_ZERO: f64 = 1e-12;
/// An end that runs off toward infinity is held here: farther out it says nothing that a relaxation could use.
pub(super) const FARTHEST_END: f64 = 1e30;

/// The box holds no point.
#[derive(Clone, Copy)]
pub struct Empty;

/// A box that is being tightened. The rules are here; whoever holds the box chooses when to apply them.
pub trait Propagator {
    /// Whether bounds are moved outward by their rounding error, as a proof needs.
    const ROUNDS_OUTWARD: bool;

    /// An interval for each slot.
    fn bounds(&self) -> &[Interval];

    /// Takes in that a slot lies within `range`.
    fn restrict(&mut self, slot: usize, range: Interval) -> Result<(), Empty>;

    /// Counts the operations of a rule.
    fn spend(&mut self, _operations: usize) {}

    /// What is left of a slot's interval within `other`. Two that only touch leave a point.
    #[inline]
    fn intersection(&self, slot: usize, other: Interval) -> Result<Interval, Empty> {
        let (own, lo, hi) = (self.bounds()[slot], other.lo(), other.hi());
        let (top, bottom) = (lo.max(own.lo()), hi.min(own.hi()));
        if top - bottom > touching(top.abs().min(bottom.abs())) + TOUCHING_AT_ZERO * own.abs().hi().min(1.0) {
            return Err(Empty);
        }
        Ok(Interval::new(own.nearest(lo.min(FARTHEST_END)), own.nearest(hi.max(-FARTHEST_END))))
    }

    /// Tightens the slots of `form`, given that its value lies in `range`.
    fn confine(&mut self, form: &Affine, range: Interval) -> Result<(), Empty> {
        for (sign, top) in
            [(1.0, range.hi()), (-1.0, -range.lo())].into_iter().filter(|side| side.1 < f64::MAX)
        {
            let (mut room, mut gross) = (top - sign * form.offset(), top.abs() + form.offset().abs());
            let (mut open, mut widest) = (0, 0.0_f64);
            for &(slot, weight) in form.terms() {
                let low = least(self.bounds()[slot], sign * weight);
                if low.is_finite() {
                    (room, gross) = (room - low, gross + low.abs())
                } else {
                    open += 1
                }
                widest = widest.max(weight.abs() * self.bounds()[slot].width());
            }
            self.spend(4 * form.terms().len() + 15);
            let error = if Self::ROUNDS_OUTWARD { rounding_error(form.terms().len(), gross) } else { 0.0 };
            if open == 0
                && room + error < 0.0
                && room + error < -touching(gross) - TOUCHING_AT_ZERO * reach(form, self.bounds())
            {
                return Err(Empty);
            }
            let room = if open == 0 { room.max(0.0) } else { room } + error;
            for &(slot, weight) in
                form.terms().iter().filter(|_| open < 2 && room < widest && room.is_finite())
            {
                let own = least(self.bounds()[slot], sign * weight);
                if !own.is_finite() || open == 0 && room < weight.abs() * self.bounds()[slot].width() {
                    let limit = if open == 0 { room + own } else { room };
                    self.restrict(slot, Interval::new(f64::NEG_INFINITY, limit) * (sign / weight))?;
                }
            }
        }
        Ok(())
    }

    /// Tightens the arguments of an atom, which have these `ranges`, given that its value lies in `result`.
    fn invert(
        &mut self,
        atom: &AtomRef,
        args: &[Affine],
        ranges: &mut [Interval],
        result: Interval,
    ) -> Result<(), Empty> {
        let mut varying = args.iter().enumerate().filter(|(_, arg)| !arg.is_constant());
        varying.try_for_each(|(index, arg)| {
            self.confine(arg, argument_range(atom, ranges, index, result))?;
            self.spend(if matches!(atom.kind(), Kind::Square | Kind::Product) { 100 } else { 1000 });
            Ok(())
        })
    }

    /// The same at less cost and only roughly, for an even, convex atom whose value is at most `top`. It leaves any
    /// other atom alone.
    fn invert_even(&mut self, atom: &AtomRef, args: &[Affine], top: f64) -> Result<(), Empty> {
        let Some(radius) = radius(atom, args.len(), top) else { return Ok(()) };
        args.iter().try_for_each(|arg| self.confine(arg, Interval::new(-radius, radius)))
    }
}

/// The least value of a summand, which does not underflow to 0 from below.
#[inline]
fn least(range: Interval, weight: f64) -> f64 {
    let end = if weight > 0.0 { range.lo() } else { range.hi() };
    let product = weight * end;
    if product == 0.0 && end != 0.0 { -f64::MIN_POSITIVE } else { product }
}

/// The most that a slot adds to `form`, counting none as larger than 1.
fn reach(form: &Affine, bounds: &[Interval]) -> f64 {
    largest_magnitude(form.terms().iter().map(|&(slot, weight)| weight * bounds[slot].abs().hi().min(1.0)))
}

/// By how much numbers of this size may cross.
#[inline]
fn touching(size: f64) -> f64 {
    TOUCHING * size.min(ORDINARY) + TOUCHING_FAR_OUT * size
}
