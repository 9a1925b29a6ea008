//! The names that the expanded macros use: the builder API, and adapters that fix how Rust values
//! are borrowed.

use std::cell::OnceCell;
use std::ops::Index;

pub use dcp_core::internals::Form;
pub use dcp_macros::{constraint, expr, problem};

pub use crate::{
    Along, Constraint, Expr, Parameter, Problem, Selector, Selectors, Variable, along, atoms, constant,
};
use crate::{ToExpr, data};

#[track_caller]
pub fn borrow<T: ToExpr + ?Sized>(name: &str, value: &T) -> Expr {
    data(name, value)
}

pub fn existing(constraint: &Constraint) -> Constraint {
    constraint.clone()
}

pub fn parts<T: ToExpr>(list: &[T]) -> &[T] {
    list
}

pub fn selector(index: impl Into<Selector>) -> Selector {
    index.into()
}

/// The subject of `value.field[i]`. That is Rust's own indexing, unless the field is a handle,
/// which has none: the inherent method then wins over the trait's.
pub struct Subscript<'a, T: ?Sized>(pub &'a T);

pub trait NativeSubscript<'a, T: ?Sized> {
    fn subject(self) -> &'a T;
}

impl<'a, T: ?Sized> NativeSubscript<'a, T> for Subscript<'a, T> {
    fn subject(self) -> &'a T {
        self.0
    }
}

macro_rules! handles {
    ($($handle:ty),*) => {$(
        impl Subscript<'_, $handle> {
            pub fn subject(self) -> Indexable {
                Indexable(self.0.to_expr(), OnceCell::new())
            }
        }
    )*};
}

handles!(Expr, &Expr, Variable, &Variable, Parameter, &Parameter);

/// An expression that can be indexed once, with a place for the result to be borrowed from.
pub struct Indexable(Expr, OnceCell<Expr>);

impl<I: Into<Selectors>> Index<I> for Indexable {
    type Output = Expr;

    #[track_caller]
    fn index(&self, index: I) -> &Expr {
        let picked = self.0.at(index);
        self.1.get_or_init(|| picked)
    }
}
