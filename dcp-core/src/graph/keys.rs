//! Axes whose entries go by keys. A key is known by its `Debug` text, so `&str` and `String` agree, as do `T` and `&T`.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque, btree_map, hash_map};
use std::fmt::Debug;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Expr;
use super::shape::{self, MAX_ENTRIES};

/// The keys of one axis.
pub(crate) struct Keys {
    texts: Vec<Arc<str>>,
    positions: FxHashMap<Arc<str>, usize>,
    /// Whether the user chose the order, so that the axis may be paired with one that has no keys.
    pub is_ordered: bool,
}

/// For each axis of an array, its keys if it has any.
pub(crate) type AxisKeys = Vec<Option<Arc<Keys>>>;

pub(crate) fn key_text(key: &(impl Debug + ?Sized)) -> Arc<str> {
    format!("{key:?}").into()
}

/// Orders `a9` before `a10`.
pub(super) fn natural_order(text: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

impl Keys {
    pub fn new(texts: Vec<Arc<str>>, is_ordered: bool) -> Result<Arc<Self>, String> {
        let mut positions = FxHashMap::default();
        for (position, text) in texts.iter().enumerate() {
            if positions.insert(text.clone(), position).is_some() {
                return Err(format!("has the key {text} twice"));
            }
        }
        Ok(Arc::new(Self { texts, positions, is_ordered }))
    }

    pub fn texts(&self) -> &[Arc<str>] {
        &self.texts
    }

    pub fn position(&self, text: &str) -> Option<usize> {
        self.positions.get(text).copied()
    }

    /// The whole numbers that the keys span, if all are such.
    pub(super) fn span(&self) -> Option<Range<usize>> {
        let numbers: Vec<usize> = self.texts.iter().map(|text| text.parse().ok()).collect::<Option<_>>()?;
        Some(*numbers.iter().min()?..numbers.iter().max()?.saturating_add(1))
    }
}

/// The length of an axis, and its keys.
#[doc(hidden)]
pub struct Axis(pub(crate) Result<(usize, Option<Arc<Keys>>), String>);

impl Axis {
    fn of(keys: impl Iterator<Item: Debug>, is_ordered: bool) -> Self {
        if keys.size_hint().0 > MAX_ENTRIES {
            return Self(Err(format!("is past the limit of {MAX_ENTRIES} entries")));
        }
        let mut texts: Vec<_> = keys.map(|key| key_text(&key)).collect();
        if !is_ordered {
            texts.sort_by_cached_key(|text| natural_order(text));
        }
        Self(Keys::new(texts, is_ordered).map(|keys| (keys.texts.len(), Some(keys))))
    }
}

/// What gives a variable an axis: a `usize` is its length, and a collection gives one entry to each of its keys.
///
/// A list, a range and a sorted set or map keep their order. The keys of a hash set or map are sorted by their text.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is neither a size nor a collection of keys",
    label = "expected a `usize`, or a list, range, set or map of keys that are `Debug`",
    note = "write a size as `n as usize`, and collect an iterator into a `Vec`"
)]
pub trait ToAxis {
    #[doc(hidden)]
    fn to_axis(&self) -> Axis;
}

impl ToAxis for usize {
    fn to_axis(&self) -> Axis {
        Axis(Ok((*self, None)))
    }
}

#[diagnostic::do_not_recommend]
impl<T: ToAxis + ?Sized> ToAxis for &T {
    fn to_axis(&self) -> Axis {
        T::to_axis(self)
    }
}

macro_rules! collections {
    ($([$($generics:tt)*] $collection:ty, $keys:ident, $is_ordered:literal;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<K: Debug, $($generics)*> ToAxis for $collection {
            fn to_axis(&self) -> Axis {
                Axis::of(self.$keys(), $is_ordered)
            }
        }
    )*};
}

collections! {
    [] [K], iter, true;
    [const N: usize] [K; N], iter, true;
    [] Vec<K>, iter, true;
    [] VecDeque<K>, iter, true;
    [] BTreeSet<K>, iter, true;
    [V] BTreeMap<K, V>, keys, true;
    [V] btree_map::Keys<'_, K, V>, clone, true;
    [S] HashSet<K, S>, iter, false;
    [V, S] HashMap<K, V, S>, keys, false;
    [V] hash_map::Keys<'_, K, V>, clone, false;
}

macro_rules! ranges {
    ($($range:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<K: Clone> ToAxis for $range where Self: Iterator<Item: Debug> {
            fn to_axis(&self) -> Axis {
                Axis::of(self.clone(), true)
            }
        }
    )*};
}

ranges!(Range<K>, RangeInclusive<K>);

impl Expr {
    /// `[1, "a"]` for an entry of an array, by its keys where it has them, and nothing for a scalar.
    pub(crate) fn subscript(&self, entry: usize) -> String {
        self.subscript_from(0, entry)
    }

    /// The same without the axes before `first`.
    pub(crate) fn subscript_from(&self, first: usize, entry: usize) -> String {
        let shown = |(axis, &position): (usize, &usize)| match self.keys_of(axis) {
            Some(keys) => keys.texts[position].to_string(),
            None => position.to_string(),
        };
        let index: Vec<_> =
            shape::unravel(entry, self.dims()).iter().enumerate().skip(first).map(shown).collect();
        if index.is_empty() { String::new() } else { format!("[{}]", index.join(", ")) }
    }
}
