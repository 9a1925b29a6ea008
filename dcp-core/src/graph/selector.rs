//! What an index picks.

use std::fmt;
use std::iter::{Rev, StepBy};
use std::ops::{Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use std::sync::Arc;

use smallvec::SmallVec;

use super::key_text;

/// What to take along one axis: a position, a range with or without steps, a `Vec` or slice of positions, or a key.
#[derive(Clone, Debug)]
pub struct Selector(pub(super) Pick);

#[derive(Clone, Debug)]
pub(super) enum Pick {
    /// Drops the axis.
    At(usize),
    Range(usize, Option<usize>),
    /// Every so many of a range, from its end if negative. The end is closed before it enters a graph.
    Steps(usize, Option<usize>, isize),
    List(Vec<usize>),
    /// Becomes a position before it enters a graph.
    Key(Arc<str>),
}

impl Selector {
    /// The entry of this key, on an axis that has keys. Numbers, strings and tuples of them need no such call.
    pub fn key(key: impl fmt::Debug) -> Self {
        Self(Pick::Key(key_text(&key)))
    }

    /// Every `step`-th position of a range, from its end if `step` is negative: `x[1..n; 2]` in a formula.
    pub fn steps(range: impl RangeBounds<usize>, step: impl TryInto<isize>) -> Self {
        let (start, end) = ends(&range);
        Self(Pick::Steps(start, end, step.try_into().unwrap_or(isize::MAX)))
    }

    /// For a key that is a tuple, its items.
    pub(super) fn items(&self) -> Option<Vec<Self>> {
        let Pick::Key(text) = &self.0 else { return None };
        let (mut depth, mut quote, mut is_escaped) = (0_isize, None, false);
        let separates = |character: char| {
            match (quote, character) {
                _ if std::mem::take(&mut is_escaped) => {}
                (Some(_), '\\') => is_escaped = true,
                (Some(open), _) => quote = (character != open).then_some(open),
                (None, '"' | '\'') => quote = Some(character),
                (None, '(' | '[' | '{') => depth += 1,
                (None, ')' | ']' | '}') => depth -= 1,
                (None, _) => return character == ',' && depth == 0,
            }
            false
        };
        let item = |text: &str| Self(text.parse().map_or_else(|_| Pick::Key(text.into()), Pick::At));
        Some(text.strip_prefix('(')?.strip_suffix(')')?.split(separates).map(str::trim).map(item).collect())
    }

    /// The positions of an iterator that moves in equal steps.
    fn progression(mut positions: impl Iterator<Item = usize>) -> Self {
        let count = positions.size_hint().1;
        let (Some(first), second) = (positions.next(), positions.next()) else { return (0..0).into() };
        let Some(second) = second else { return (first..=first).into() };
        let step = isize::try_from(first.abs_diff(second)).unwrap_or(isize::MAX);
        let reach = count.map(|count| (count - 1).saturating_mul(step.unsigned_abs()));
        Self(match second > first {
            true => {
                Pick::Steps(first, reach.map(|reach| first.saturating_add(reach).saturating_add(1)), step)
            }
            false => Pick::Steps(
                first.saturating_sub(reach.unwrap_or(first)),
                Some(first.saturating_add(1)),
                -step,
            ),
        })
    }

    /// The position on an axis that `position` of the result comes from.
    pub(super) fn source(&self, position: usize) -> usize {
        match &self.0 {
            Pick::At(index) => *index,
            Pick::Range(start, _) => start + position,
            Pick::Steps(start, _, step @ 0..) => start + position * step.unsigned_abs(),
            Pick::Steps(_, end, step) => end.unwrap_or(0) - 1 - position * step.unsigned_abs(),
            Pick::List(indices) => indices[position],
            Pick::Key(_) => 0,
        }
    }

    pub(super) fn is_list(&self) -> bool {
        matches!(self.0, Pick::List(_))
    }

    /// How many positions it takes from an axis of `length` that it fits.
    pub(super) fn count_within(&self, length: usize) -> usize {
        match &self.0 {
            Pick::At(_) | Pick::Key(_) => 1,
            Pick::Steps(start, end, step) => (end.unwrap_or(length) - start).div_ceil(step.unsigned_abs()),
            Pick::Range(start, end) => end.unwrap_or(length) - start,
            Pick::List(indices) => indices.len(),
        }
    }

    pub(super) fn fits(&self, length: usize) -> bool {
        match &self.0 {
            Pick::At(index) => *index < length,
            Pick::Key(_) => false,
            Pick::Range(start, end) | Pick::Steps(start, end, _) => {
                (*start..=length).contains(&end.unwrap_or(length))
            }
            Pick::List(indices) => indices.iter().all(|&index| index < length),
        }
    }
}

impl From<usize> for Selector {
    fn from(index: usize) -> Self {
        Self(Pick::At(index))
    }
}

fn ends(range: &impl RangeBounds<usize>) -> (usize, Option<usize>) {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(end) => Some(end.saturating_add(1)),
        Bound::Excluded(&end) => Some(end),
        Bound::Unbounded => None,
    };
    (start, end)
}

macro_rules! ranges {
    ($($range:ty),*) => {$(
        impl From<$range> for Selector {
            fn from(range: $range) -> Self {
                let (start, end) = ends(&range);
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

macro_rules! conversions {
    ($make:ident: $($source:ty),*) => {$(
        impl From<$source> for Selector {
            fn from(source: $source) -> Self {
                Self::$make(source)
            }
        }
    )*};
}

conversions!(key: &str, String, char);
conversions!(progression: StepBy<Range<usize>>, StepBy<RangeInclusive<usize>>, StepBy<RangeFrom<usize>>);
conversions!(progression: Rev<Range<usize>>, Rev<RangeInclusive<usize>>, Rev<StepBy<Range<usize>>>);
conversions!(progression: StepBy<Rev<Range<usize>>>, StepBy<Rev<RangeInclusive<usize>>>);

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
            Pick::Steps(start, end, step) => write!(f, "{}; {step}", Self(Pick::Range(*start, *end))),
            Pick::Key(key) => f.write_str(key),
            Pick::List(indices) if indices.len() > 8 => write!(f, "[{} positions]", indices.len()),
            Pick::List(indices) => write!(f, "{indices:?}"),
        }
    }
}

/// One [`Selector`] for each leading axis: a single one, or a tuple of them.
#[derive(Clone, Debug)]
pub struct Selectors(pub(super) SmallVec<[Selector; 2]>);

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

        impl<$($item: Clone + Into<Selector>),*> From<&($($item,)*)> for Selectors {
            fn from(selectors: &($($item,)*)) -> Self {
                selectors.clone().into()
            }
        }
    )*};
}

tuples!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));
