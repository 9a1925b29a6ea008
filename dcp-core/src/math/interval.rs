use std::fmt;
use std::ops::{Add, Mul, Neg};

use super::Sign;

/// A closed interval of real numbers; either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

impl Interval {
    /// All real numbers.
    pub const ALL: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    /// The numbers from 0 up.
    pub const NONNEGATIVE: Self = Self { lo: 0.0, hi: f64::INFINITY };

    /// The interval between two ends, in either order. An end that is NaN is no limit.
    pub fn new(a: f64, b: f64) -> Self {
        let lo = if a.is_nan() { f64::NEG_INFINITY } else { a };
        let hi = if b.is_nan() { f64::INFINITY } else { b };
        // An end that overflowed to the far infinity would make a later sum NaN.
        Self { lo: lo.min(hi).min(f64::MAX), hi: hi.max(lo).max(f64::MIN) }
    }

    /// The interval that holds one number.
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The lower end.
    pub fn lo(self) -> f64 {
        self.lo
    }

    /// The upper end.
    pub fn hi(self) -> f64 {
        self.hi
    }

    /// The distance between the ends.
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// Whether `value` lies between the ends.
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// The member nearest to `value`.
    pub fn nearest(self, value: f64) -> f64 {
        value.clamp(self.lo, self.hi)
    }

    /// The sign that all members share.
    pub fn sign(self) -> Sign {
        match (self.lo >= 0.0, self.hi <= 0.0) {
            (true, true) => Sign::Zero,
            (true, false) => Sign::Nonnegative,
            (false, true) => Sign::Nonpositive,
            (false, false) => Sign::Unknown,
        }
    }

    /// The absolute values of the members.
    pub fn abs(self) -> Self {
        Self::new(self.nearest(0.0).abs(), self.lo.abs().max(self.hi.abs()))
    }

    /// The values of `max(member, 0)`.
    pub fn positive_part(self) -> Self {
        // Adding 0 turns -0 into +0, which matters to a negative power.
        self.map_monotone(|end| end.max(0.0) + 0.0)
    }

    /// The smallest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// The image under a function that only rises, or only falls, on this interval.
    pub fn map_monotone(self, function: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (function(self.lo), function(self.hi));
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self::new(a, b) }
    }

    /// For the range of a function that is 0 only where `base` is: an upper end that has underflowed
    /// must not say that all values are 0.
    pub(crate) fn nonzero_with(self, base: Self) -> Self {
        if base.sign() == Sign::Zero { self } else { Self { hi: self.hi.max(f64::MIN_POSITIVE), ..self } }
    }
}

/// An infinite end stands for large finite members, so 0 times it is 0.
fn end_product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.lo + other.lo, self.hi + other.hi)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let product = Self::new(end_product(self.lo, factor), end_product(self.hi, factor));
        if factor == 0.0 || product.lo != 0.0 && product.hi != 0.0 {
            return product;
        }
        // An end that has underflowed must not give the product a sign that it lacks.
        let signs = if factor > 0.0 { self } else { -self };
        Self {
            lo: if signs.lo < 0.0 { product.lo.min(-f64::MIN_POSITIVE) } else { product.lo },
            hi: if signs.hi > 0.0 { product.hi.max(f64::MIN_POSITIVE) } else { product.hi },
        }
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        (self * other.lo).hull(self * other.hi)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}, {}]", self.lo, self.hi)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_times_an_unbounded_interval_is_zero() {
        assert_eq!(Interval::ALL * Interval::point(0.0), Interval::point(0.0));
        assert_eq!(Interval::NONNEGATIVE * Interval::new(0.0, 2.0), Interval::NONNEGATIVE);
    }

    #[test]
    fn overflow_keeps_the_ends_ordered() {
        let huge = Interval::new(800.0, 900.0).map_monotone(f64::exp);
        assert_eq!(huge + Interval::ALL, Interval::ALL);
    }
}
