use std::ops::{Add, Mul, Neg, Sub};

use smallvec::SmallVec;

use super::{Interval, largest_magnitude};

/// A form of more terms is long.
const LONG: usize = 64;

/// A constant plus a sparse weighted sum of numbered unknowns.
///
/// Combine forms with `+`, `-` and `* f64`.
#[derive(Debug, Default, PartialEq)]
pub struct Affine {
    terms: SmallVec<[(usize, f64); 2]>,
    offset: f64,
}

/// One copy of memory, where the derived one would push term after term.
impl Clone for Affine {
    #[inline]
    fn clone(&self) -> Self {
        let terms = match self.terms[..] {
            [only] => SmallVec::from_buf_and_len([only; 2], 1),
            [first, second] => SmallVec::from_buf([first, second]),
            _ => SmallVec::from_slice(&self.terms),
        };
        Self { terms, offset: self.offset }
    }
}

impl Affine {
    /// The form with no unknowns.
    #[inline]
    pub fn constant(value: f64) -> Self {
        Self { terms: SmallVec::new(), offset: value }
    }

    /// The constant term: the value where every unknown is 0.
    #[inline]
    pub fn offset(&self) -> f64 {
        self.offset
    }
}

/// For the crates of this workspace, which know how the unknowns are numbered.
#[doc(hidden)]
impl Affine {
    #[inline]
    pub fn unknown(index: usize) -> Self {
        Self { terms: SmallVec::from_buf_and_len([(index, 1.0); 2], 1), offset: 0.0 }
    }

    /// A constant, with room for so many terms.
    #[inline]
    pub fn with_room(offset: f64, terms: usize) -> Self {
        Self { terms: SmallVec::with_capacity(terms), offset }
    }

    #[inline]
    pub fn is_merged(&self) -> bool {
        self.terms.is_sorted_by(|a, b| a.0 < b.0) && self.terms.iter().all(|term| term.1 != 0.0)
    }

    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>, offset: f64) -> Self {
        Self { terms: terms.into_iter().collect(), offset }
    }

    #[inline]
    pub fn terms(&self) -> &[(usize, f64)] {
        &self.terms
    }

    #[inline]
    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    /// The one unknown of the form, and the value of it at which the form is 0.
    #[inline]
    pub fn as_root(&self) -> Option<(usize, f64)> {
        let [(index, weight)] = self.terms[..] else { return None };
        Some((index, -self.offset / weight + 0.0))
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        self.offset.is_finite() && self.terms.iter().all(|(_, weight)| weight.is_finite())
    }

    #[inline]
    pub fn add_constant(&mut self, value: f64) {
        self.offset += value;
    }

    /// Appends in O(1); call [`Self::merged`] once the form is complete.
    #[inline]
    pub fn add_term(&mut self, index: usize, weight: f64) {
        self.terms.push((index, weight));
    }

    /// Appends in O(size of `other`); call [`Self::merged`] once the form is complete.
    pub fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.offset += factor * other.offset;
        self.terms.extend(other.terms.iter().map(|&(index, weight)| (index, factor * weight)));
    }

    /// The same form with sorted, distinct unknowns and no zero weight.
    pub fn merged(mut self) -> Self {
        if self.is_merged() {
            return self;
        }
        // Many terms of few unknowns are summed sooner than sorted.
        let last = (self.terms.len() > LONG).then(|| self.terms.iter().map(|term| term.0).max()).flatten();
        if let Some(last) = last.filter(|&last| last < self.terms.len()) {
            let mut sums = vec![0.0; last + 1];
            self.add_to(&mut sums, 1.0);
            self.terms = sums.into_iter().enumerate().filter(|term| term.1 != 0.0).collect();
            return self;
        }
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += next.1;
            }
            same
        });
        self.terms.retain(|term| term.1 != 0.0);
        self
    }

    /// The form with each unknown replaced by the form that `replacement` gives for it.
    pub fn substitute<'a>(&self, replacement: impl Fn(usize) -> &'a Self) -> Self {
        let mut result = Self::constant(self.offset);
        for &(index, weight) in &self.terms {
            result.add_scaled(replacement(index), weight);
        }
        result.merged()
    }

    #[inline]
    pub fn value(&self, unknowns: &[f64]) -> f64 {
        self.terms.iter().fold(self.offset, |sum, &(index, weight)| sum + weight * unknowns[index])
    }

    /// Adds `factor` times each weight to the entry of its unknown.
    #[inline]
    pub fn add_to(&self, sums: &mut [f64], factor: f64) {
        self.terms.iter().for_each(|&(index, weight)| sums[index] += factor * weight);
    }

    /// The largest of the summands of [`Self::value`], which bounds its rounding error.
    #[inline]
    pub fn largest_summand(&self, unknowns: &[f64]) -> f64 {
        self.reach(unknowns).max(self.offset.abs())
    }

    /// The most that the form moves when one unknown moves by its entry of `steps`.
    #[inline]
    pub fn reach(&self, steps: &[f64]) -> f64 {
        largest_magnitude(self.terms.iter().map(|&(index, weight)| weight * steps[index]))
    }

    #[inline]
    pub fn largest_weight(&self) -> f64 {
        largest_magnitude(self.terms.iter().map(|term| term.1))
    }

    pub fn range(&self, unknowns: &[Interval]) -> Interval {
        if self
            .terms
            .first()
            .is_some_and(|&(index, weight)| weight != 0.0 && unknowns[index] == Interval::ALL)
        {
            return Interval::ALL;
        }
        let start = Interval::point(self.offset);
        self.terms.iter().fold(start, |sum, &(index, weight)| sum + unknowns[index] * weight)
    }
}

impl Add<&Affine> for Affine {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.add_scaled(other, 1.0);
        self.merged()
    }
}

impl Sub<&Affine> for Affine {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self.add_scaled(other, -1.0);
        self.merged()
    }
}

impl Add<f64> for Affine {
    type Output = Self;

    fn add(mut self, value: f64) -> Self {
        self.offset += value;
        self
    }
}

impl Sub<f64> for Affine {
    type Output = Self;

    fn sub(self, value: f64) -> Self {
        self + -value
    }
}

impl Mul<f64> for Affine {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.offset *= factor;
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        if self.terms.iter().any(|term| term.1 == 0.0) {
            self.terms.retain(|term| term.1 != 0.0);
        }
        self
    }
}

impl Neg for Affine {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Neg for &Affine {
    type Output = Affine;

    fn neg(self) -> Affine {
        -self.clone()
    }
}

macro_rules! borrowed_operators {
    ($($name:ident $method:ident $other:ty),*) => {$(
        impl $name<$other> for &Affine {
            type Output = Affine;

            fn $method(self, other: $other) -> Affine {
                self.clone().$method(other)
            }
        }
    )*};
}

borrowed_operators!(Add add &Affine, Sub sub &Affine, Add add f64, Sub sub f64, Mul mul f64);
