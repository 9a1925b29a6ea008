//! Sizes and indices, which may be positions or keys.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::ops::Index;

use dcp_core::presentation::Axis;

use crate::{Expr, Parameter, Selector, Selectors, ToAxis, ToExpr, Variable};

/// A size in a declaration. One whose type is still open becomes a `usize`.
pub struct Size<'a, T: ?Sized>(pub &'a T);

impl Size<'_, usize> {
    pub fn axis(self) -> Axis {
        self.0.to_axis()
    }
}

pub trait OfKeys<T: ?Sized> {
    fn axis(self) -> Axis
    where
        T: ToAxis;
}

impl<T: ?Sized> OfKeys<T> for Size<'_, T> {
    fn axis(self) -> Axis
    where
        T: ToAxis,
    {
        self.0.to_axis()
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an index",
    label = "expected a `usize`, a range, a list of positions, or a key that is `Eq` and `Debug`"
)]
pub trait Key: Debug {}

#[diagnostic::do_not_recommend]
impl<T: Eq + Debug + ?Sized> Key for T {}

/// An index in a formula.
pub struct Pick<'a, T: ?Sized>(pub &'a T);

impl<T: Clone + Into<Selectors>> Pick<'_, T> {
    pub fn selectors(self) -> Selectors {
        self.0.clone().into()
    }
}

impl<T: Clone + Into<Selector>> Pick<'_, T> {
    pub fn selector(self) -> Selector {
        self.0.clone().into()
    }
}

pub trait ByKey<T: ?Sized>: Sized {
    fn selector(self) -> Selector
    where
        T: Key;

    fn selectors(self) -> Selector
    where
        T: Key,
    {
        self.selector()
    }
}

impl<T: ?Sized> ByKey<T> for Pick<'_, T> {
    fn selector(self) -> Selector
    where
        T: Key,
    {
        Selector::key(self.0)
    }
}

/// The subject of `value[index]` in plain Rust, a sample of the index, and a place for an entry of a handle.
pub struct Subscript<'a, 'b, T: ?Sized, I: ?Sized>(pub &'a T, pub &'b I, pub &'b OnceCell<Expr>);

pub trait Handle: ToExpr {}

impl Handle for Expr {}
impl Handle for Variable {}
impl Handle for Parameter {}
impl<T: Handle> Handle for &T {}

impl<'b, T: Handle, I: Into<Selectors>> Subscript<'_, 'b, T, I> {
    pub fn subject(self) -> Indexable<'b, false> {
        Indexable(self.0.to_expr(), self.2, OnceCell::new())
    }
}

pub trait KeyedSubscript<'b> {
    fn subject(self) -> Indexable<'b, true>;
}

impl<'b, T: Handle, I> KeyedSubscript<'b> for Subscript<'_, 'b, T, I> {
    fn subject(self) -> Indexable<'b, true> {
        Indexable(self.0.to_expr(), self.2, OnceCell::new())
    }
}

/// Comes last, since it borrows its receiver.
pub trait NativeSubscript<'a, T: ?Sized> {
    fn subject(&self) -> &'a T;
}

impl<'a, T: ?Sized, I: ?Sized> NativeSubscript<'a, T> for Subscript<'a, '_, T, I> {
    fn subject(&self) -> &'a T {
        self.0
    }
}

/// An expression that can be indexed once. The entry is a reference, which can be passed on.
pub struct Indexable<'a, const BY_KEY: bool>(Expr, &'a OnceCell<Expr>, OnceCell<&'a Expr>);

impl<'a, const BY_KEY: bool> Indexable<'a, BY_KEY> {
    fn keep(&self, entry: Expr) -> &&'a Expr {
        self.2.get_or_init(|| self.1.get_or_init(|| entry))
    }
}

impl<'a, I: Into<Selectors>> Index<I> for Indexable<'a, false> {
    type Output = &'a Expr;

    #[track_caller]
    fn index(&self, index: I) -> &&'a Expr {
        self.keep(self.0.at(index))
    }
}

impl<'a, I: Key> Index<I> for Indexable<'a, true> {
    type Output = &'a Expr;

    #[track_caller]
    fn index(&self, key: I) -> &&'a Expr {
        self.keep(self.0.at(Selector::key(key)))
    }
}

/// The sample of an index that is a key `K` itself, where Rust would want a reference to one.
pub trait KeyItself<K> {}

impl<K> KeyItself<K> for K {}
impl<A, B> KeyItself<(A, B)> for (&A, &B) {}
impl<A, B, C> KeyItself<(A, B, C)> for (&A, &B, &C) {}

/// A map that takes its keys by value.
pub struct ByValue<'a, M>(&'a M);

impl<K, V, M: for<'k> Index<&'k K, Output = V>> Index<K> for ByValue<'_, M> {
    type Output = V;

    #[track_caller]
    fn index(&self, key: K) -> &V {
        &self.0[&key]
    }
}

macro_rules! maps {
    ($([$($generics:tt)*] $subject:ty, $map:ty;)*) => {$(
        impl<'a, K, V, I: KeyItself<K>, $($generics)*> Subscript<'a, '_, $subject, I> {
            pub fn subject(self) -> ByValue<'a, $map> {
                ByValue(self.0)
            }
        }
    )*};
}

maps! {
    [S] HashMap<K, V, S>, HashMap<K, V, S>;
    [S] &'a HashMap<K, V, S>, HashMap<K, V, S>;
    [] BTreeMap<K, V>, BTreeMap<K, V>;
    [] &'a BTreeMap<K, V>, BTreeMap<K, V>;
}
