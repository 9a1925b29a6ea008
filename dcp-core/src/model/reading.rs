//! Values as complex numbers, by key, and in the user's own types.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::panic::Location;

use ndarray::{Array, ArrayD, Dimension, Zip};
use num_complex::Complex64;

use super::{Error, Point};
use crate::graph::{Expr, ToExpr, key_text};

/// A type that a value can be read as: an `f64` or a `Complex64`, or a `Vec` or an `ndarray` array of either. Features
/// add the vectors and matrices of `nalgebra` and `faer`.
pub trait FromValue: Sized {
    #[doc(hidden)]
    type Entry: Number;

    /// None if the shape does not fit.
    #[doc(hidden)]
    fn from_value(value: ArrayD<Self::Entry>) -> Option<Self>;
}

pub trait Number: Copy + 'static {
    #[track_caller]
    fn read(point: &Point, expr: &Expr) -> Result<ArrayD<Self>, Error>;
}

macro_rules! numbers {
    ($($number:ty, $reader:ident;)*) => {$(
        impl Number for $number {
            fn read(point: &Point, expr: &Expr) -> Result<ArrayD<Self>, Error> {
                point.$reader(expr)
            }
        }

        impl FromValue for $number {
            type Entry = Self;

            fn from_value(value: ArrayD<Self>) -> Option<Self> {
                value.first().copied().filter(|_| value.len() == 1)
            }
        }
    )*};
}

numbers!(f64, value; Complex64, complex_value;);

impl<T: Number> FromValue for Vec<T> {
    type Entry = T;

    fn from_value(value: ArrayD<T>) -> Option<Self> {
        (value.ndim() == 1).then(|| value.into_iter().collect())
    }
}

impl<T: Number, D: Dimension> FromValue for Array<T, D> {
    type Entry = T;

    fn from_value(value: ArrayD<T>) -> Option<Self> {
        value.into_dimensionality().ok()
    }
}

impl Point {
    /// The value of an expression of any shape, complex or real.
    #[track_caller]
    pub fn complex_value(&self, expr: impl ToExpr) -> Result<ArrayD<Complex64>, Error> {
        let [re, im] = expr.to_expr().both_parts();
        Ok(Zip::from(&self.value(re)?).and(&self.value(im)?).map_collect(|&re, &im| Complex64::new(re, im)))
    }

    /// The value of an expression as a `T`, such as `Vec<f64>` or `Array1<Complex64>`.
    #[track_caller]
    pub fn read<T: FromValue>(&self, expr: impl ToExpr) -> Result<T, Error> {
        let (expr, location) = (expr.to_expr(), Location::caller());
        T::from_value(T::Entry::read(self, &expr)?).ok_or_else(|| {
            Error::shape(
                format!("{} does not fit a `{}`", expr.with_shape(), std::any::type_name::<T>()),
                location,
            )
        })
    }

    /// The entries of an expression at these keys. With several axes, a key is a tuple.
    #[track_caller]
    pub fn by_key<K: Debug + Eq + Hash>(
        &self,
        expr: impl ToExpr,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<HashMap<K, f64>, Error> {
        let (expr, location) = (expr.to_expr(), Location::caller());
        let text = |entry: usize| {
            let subscript = expr.subscript(entry);
            let inner = subscript.get(1..subscript.len().max(1) - 1).unwrap_or("");
            if expr.dims().len() == 1 { inner.into() } else { format!("({inner})") }
        };
        let known: HashMap<_, _> = (0..).map(text).take(expr.size()).zip(self.value(&expr)?).collect();
        let entry = |key: K| match known.get(&*key_text(&key)) {
            Some(&value) => Ok((key, value)),
            None => Err(Error::shape(format!("`{expr}` has no key {key:?}"), location)),
        };
        keys.into_iter().map(entry).collect()
    }
}
