//! Picking entries and slices.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use std::panic::Location;

use smallvec::SmallVec;

use super::shape::Shape;
use super::{Expr, Linear, Op};
use crate::error::Error;

/// What to take along one axis: a position, a range, or a `Vec` or slice of positions.
#[derive(Clone, Debug)]
pub struct Selector(pub(super) Pick);

#[derive(Clone, Debug)]
pub(super) enum Pick {
    /// Drops the axis.
    At(usize),
    Range(usize, Option<usize>),
    List(Vec<usize>),
}

impl Selector {
    /// The position on an axis that `position` of the result comes from.
    pub(super) fn source(&self, position: usize) -> usize {
        match &self.0 {
            Pick::At(index) => *index,
            Pick::Range(start, _) => start + position,
            Pick::List(indices) => indices[position],
        }
    }

    /// How many positions it takes from an axis of `length` that it fits.
    pub(super) fn count_within(&self, length: usize) -> usize {
        match &self.0 {
            Pick::At(_) => 1,
            Pick::Range(start, end) => end.unwrap_or(length) - start,
            Pick::List(indices) => indices.len(),
        }
    }

    fn fits(&self, length: usize) -> bool {
        match &self.0 {
            Pick::At(index) => *index < length,
            Pick::Range(start, end) => (*start..=length).contains(&end.unwrap_or(length)),
            Pick::List(indices) => indices.iter().all(|&index| index < length),
        }
    }
}

impl From<usize> for Selector {
    fn from(index: usize) -> Self {
        Self(Pick::At(index))
    }
}

macro_rules! ranges {
    ($($range:ty),*) => {$(
        impl From<$range> for Selector {
            fn from(range: $range) -> Self {
                let start = match RangeBounds::<usize>::start_bound(&range) {
                    Bound::Included(&start) => start,
                    _ => 0,
                };
                let end = match RangeBounds::<usize>::end_bound(&range) {
                    Bound::Included(end) => Some(end.saturating_add(1)),
                    Bound::Excluded(&end) => Some(end),
                    Bound::Unbounded => None,
                };
                Self(Pick::Range(start, end))
            }
        }
    )*};
}

ranges!(
    Range<usize>,
    RangeFrom<usize>,
    RangeTo<usize>,
    RangeInclusive<usize>,
    RangeToInclusive<usize>,
    RangeFull
);

impl From<Vec<usize>> for Selector {
    fn from(indices: Vec<usize>) -> Self {
        Self(Pick::List(indices))
    }
}

impl From<&[usize]> for Selector {
    fn from(indices: &[usize]) -> Self {
        indices.to_vec().into()
    }
}

impl<T: Clone + Into<Selector>> From<&T> for Selector {
    fn from(selector: &T) -> Self {
        selector.clone().into()
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Pick::At(index) => write!(f, "{index}"),
            Pick::Range(0, None) => write!(f, ".."),
            Pick::Range(start, None) => write!(f, "{start}.."),
            Pick::Range(start, Some(end)) => write!(f, "{start}..{end}"),
            Pick::List(indices) if indices.len() > 8 => write!(f, "[{} positions]", indices.len()),
            Pick::List(indices) => write!(f, "{indices:?}"),
        }
    }
}

/// One [`Selector`] for each leading axis: a single one, or a tuple of them.
#[derive(Clone, Debug)]
pub struct Selectors(SmallVec<[Selector; 2]>);

impl<T: Into<Selector>> From<T> for Selectors {
    fn from(selector: T) -> Self {
        Self::from_iter([selector.into()])
    }
}

/// One position for each axis, as in `ndarray`.
impl<const N: usize> From<[usize; N]> for Selectors {
    fn from(index: [usize; N]) -> Self {
        index.into_iter().map(Selector::from).collect()
    }
}

impl FromIterator<Selector> for Selectors {
    fn from_iter<I: IntoIterator<Item = Selector>>(selectors: I) -> Self {
        Self(selectors.into_iter().collect())
    }
}

macro_rules! tuples {
    ($(($($item:ident $position:tt),*)),*) => {$(
        impl<$($item: Into<Selector>),*> From<($($item,)*)> for Selectors {
            fn from(selectors: ($($item,)*)) -> Self {
                Self::from_iter([$(selectors.$position.into()),*])
            }
        }
    )*};
}

tuples!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));

impl Expr {
    /// The entry or slice `self[selectors]`, counting from 0: `x.at(3)`, `x.at(1..n)`,
    /// `a.at((i, ..))`. Axes that are left out are taken whole. Costs O(1) on any array.
    #[track_caller]
    #[must_use]
    pub fn at(&self, selectors: impl Into<Selectors>) -> Self {
        self.select(&selectors.into().0)
    }

    #[track_caller]
    fn select(&self, selectors: &[Selector]) -> Self {
        match (self.op(), selectors) {
            (_, []) => return self.clone(),
            // An item of a list stands for itself, and draws in none of the others.
            (Op::Linear(Linear::List) | Op::Ragged(_), [Selector(Pick::At(item)), rest @ ..])
                if *item < self.args().len() =>
            {
                return self.args()[*item].select(rest);
            }
            (Op::Typed(_), [Selector(Pick::At(_)), ..]) => return self.args()[0].select(selectors),
            (Op::Invalid(error) | Op::Ragged(error), _) => return Self::invalid(Error::clone(error)),
            _ => {}
        }
        let shape = match self.selected_shape(selectors) {
            Ok(shape) => shape,
            Err(reason) => return Self::invalid(Error::shape(reason, Location::caller())),
        };
        // Spares `A.T[i, j]` in a loop a transpose of the data for each `i` and `j`.
        if let (Op::Linear(Linear::Transpose), [_, _], [row, rest @ ..], 0 | 1) =
            (self.op(), self.dims(), selectors, shape.len())
        {
            return self.args()[0].select(&[rest.first().cloned().unwrap_or((..).into()), row.clone()]);
        }
        let linear = if shape.is_empty() {
            let on_axes = selectors.iter().zip(self.dims());
            Linear::Entry(on_axes.fold(0, |entry, (selector, length)| entry * length + selector.source(0)))
        } else {
            Linear::Slice(selectors.into())
        };
        Self::build(Op::Linear(linear), [self.clone()], |_| Ok(shape))
    }

    fn selected_shape(&self, selectors: &[Selector]) -> Result<Shape, String> {
        let Some(untouched) = self.dims().get(selectors.len()..) else {
            return Err(format!("{} has too few axes for {} indices", self.with_shape(), selectors.len()));
        };
        if selectors.iter().filter(|selector| matches!(selector.0, Pick::List(_))).count() > 1 {
            return Err(format!("`{self}` is indexed by two lists; index by one list at a time"));
        }
        let mut shape = Shape::new();
        for (axis, (selector, &length)) in selectors.iter().zip(self.dims()).enumerate() {
            if !selector.fits(length) {
                return Err(format!(
                    "index {selector} is out of range for axis {axis} of {}",
                    self.with_shape()
                ));
            }
            if !matches!(selector.0, Pick::At(_)) {
                shape.push(selector.count_within(length));
            }
        }
        shape.extend_from_slice(untouched);
        Ok(shape)
    }
}
