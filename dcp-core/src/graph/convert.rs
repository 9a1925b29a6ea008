//! Turns Rust values into expressions.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::ops::Deref;
use std::panic::Location;
use std::rc::Rc;
use std::sync::Arc;

use ndarray::{ArrayBase, ArrayRef, Dimension};
use num_complex::Complex64;
use sprs::{CsMatBase, CsVecBase, SpIndex, TriMat, TriMatBase};

use super::keys::{Keys, key_text, natural_order};
use super::shape::{self, MAX_ENTRIES, Shape, Tuple};
use super::{Data, Expr, Linear, Op, Parameter, Variable};
use crate::refusal::Refusal;

/// A value that can stand in a formula.
///
/// That is a number of any primitive type, or a complex one; an [`Expr`], [`Variable`] or [`Parameter`]; an array,
/// slice, `Vec`, `ndarray` array or map of such values, nested to give rows; or a `sprs` matrix or
/// vector, which stays sparse. Features add the matrices of `nalgebra` and `faer`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand in a formula",
    label = "not a number, an array of numbers, a sparse matrix or an expression",
    note = "take a field (`value.field`) or convert it in braces (`{{ ... }}`)"
)]
pub trait ToExpr {
    /// The expression for this value. Data is copied.
    #[track_caller]
    fn to_expr(&self) -> Expr;

    /// The value, if it is one plain number: lets a container skip a node for each entry.
    #[doc(hidden)]
    fn as_number(&self) -> Option<f64> {
        None
    }

    #[doc(hidden)]
    fn as_complex(&self) -> Option<Complex64> {
        None
    }
}

/// Converts data once, so that many formulas can share it.
#[track_caller]
pub fn constant(value: impl ToExpr) -> Expr {
    value.to_expr()
}

/// Like [`constant`], and gives plain data the name under which it prints in models and errors.
#[track_caller]
pub fn data(name: impl Into<Arc<str>>, value: impl ToExpr) -> Expr {
    let expr = value.to_expr();
    let named = |data: &Expr, name: Arc<str>| match data.op() {
        Op::Constant(numbers, None) => {
            Expr::leaf(Op::Constant(numbers.clone(), Some(name)), data.dims().into())
        }
        _ => data.clone(),
    };
    match (expr.op(), expr.args()) {
        (Op::Constant(_, None), _) => {
            Expr::leaf(named(&expr, name.into()).op().clone(), expr.dims().into()).keyed_like(&expr)
        }
        (Op::Complex, [written, re, im]) if matches!(written.op(), Op::Constant(_, None)) => {
            let name = name.into();
            let [re, im] = [(re, "real"), (im, "imag")]
                .map(|(part, word)| named(part, format!("{word}({name})").into()));
            Expr::complex(named(written, name), re, im).keyed_like(&expr)
        }
        (Op::Ragged(_), items) => {
            ragged(&format!("`{}`", name.into()), items.to_vec()).with_keys(vec![expr.keys_of(0).cloned()])
        }
        (Op::Linear(Linear::List), _) if expr.keys_of(0).is_some() && !expr.has_variables() => {
            expr.named(name)
        }
        _ => expr,
    }
}

impl Expr {
    #[track_caller]
    pub(crate) fn from_data(data: Data, shape: &[usize]) -> Self {
        Self::leaf(Op::Constant(data, None), Shape::from_slice(shape))
    }

    /// The items as the rows of one array.
    #[track_caller]
    pub(crate) fn list(items: Vec<Self>) -> Self {
        if let Some(failed) = items.iter().find(|item| matches!(item.op(), Op::Invalid(_))) {
            return failed.clone();
        }
        let row_shape = items.first().map_or(&[][..], Self::dims);
        if items.iter().any(|item| item.dims() != row_shape || item.error().is_some()) {
            return ragged("a list", items);
        }
        let shape: Shape = std::iter::once(items.len()).chain(row_shape.iter().copied()).collect();
        if items.iter().map(Self::dense_entries).sum::<usize>() > MAX_ENTRIES {
            return too_large(&shape);
        }
        let mut numbers = Vec::new();
        for item in &items {
            match item.op() {
                _ if item.has_keys() => {
                    // Rows with other keys can still be read one at a time.
                    let list = Self::build(Op::Linear(Linear::List), items.clone(), |_| Ok(shape));
                    return list.error().map_or(list.clone(), |error| {
                        Self::node(Op::Ragged(Box::new(error.clone())), items.into(), Shape::new())
                    });
                }
                Op::Constant(Data::Scalar(value), None) => numbers.push(*value),
                Op::Constant(Data::Dense(values), None) => numbers.extend(values.iter()),
                _ => return Self::build(Op::Linear(Linear::List), items, |_| Ok(shape)),
            }
        }
        Self::from_data(Data::dense(numbers), &shape)
    }

    /// How many numbers a list would copy from this item.
    fn dense_entries(&self) -> usize {
        if let Op::Constant(Data::Dense(values), None) = self.op() { values.len() } else { 0 }
    }
}

#[track_caller]
fn too_large(shape: &[usize]) -> Expr {
    let reason = format!("data of shape {} is past the limit of {MAX_ENTRIES} entries", Tuple(shape));
    Expr::invalid(Refusal::shape(reason, Location::caller()))
}

#[track_caller]
fn ragged(name: &str, items: Vec<Expr>) -> Expr {
    let mut lengths = items.iter().map(|item| Tuple(item.dims()).to_string()).enumerate();
    let first = lengths.next().unwrap_or_default().1;
    let reason = match lengths.find(|(_, shape)| *shape != first) {
        Some((row, shape)) => {
            format!("{name} is ragged: row 0 has shape {first} and row {row} has shape {shape}")
        }
        None => format!("{name} has ragged rows"),
    };
    Expr::node(Op::Ragged(Box::new(Refusal::shape(reason, Location::caller()))), items.into(), Shape::new())
}

/// An array of the given shape from its items in row-major order.
#[track_caller]
pub(crate) fn from_items<'a, T: ToExpr + 'a>(
    items: impl Iterator<Item = &'a T> + Clone,
    shape: &[usize],
) -> Expr {
    // A broadcast view, or a list of references, can show far more entries than it stores.
    if shape::size(shape) > MAX_ENTRIES {
        return too_large(shape);
    }
    if let Some(numbers) = items.clone().map(T::as_number).collect() {
        return Expr::from_data(Data::dense(numbers), shape);
    }
    if let Some(numbers) = items.clone().map(T::as_complex).collect::<Option<Vec<_>>>() {
        let (re, im) = numbers.iter().map(|number| (number.re, number.im)).unzip();
        return Expr::from_complex_data(
            Expr::from_data(Data::dense(re), shape),
            Expr::from_data(Data::dense(im), shape),
        );
    }
    let (mut rows, mut copied) = (Vec::new(), 0);
    for item in items {
        let row = item.to_expr();
        copied += row.dense_entries();
        if copied > MAX_ENTRIES {
            return too_large(&[shape, row.dims()].concat());
        }
        rows.push(row);
    }
    let is_complex_data = |row: &Expr| {
        row.is_complex() && matches!(row.written().op(), Op::Constant(_, None)) && !row.has_keys()
    };
    let list = if rows.iter().all(|row| is_complex_data(row) && row.dims() == rows[0].dims()) {
        let (re, im) = rows.iter().map(|row| row.both_parts().into()).unzip();
        Expr::from_complex_data(Expr::list(re), Expr::list(im))
    } else {
        Expr::list(rows)
    };
    match list.shape() {
        Ok([_, item_shape @ ..]) if shape.len() != 1 => list.reshape([shape, item_shape].concat()),
        _ => list,
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl ToExpr for $number {
            fn to_expr(&self) -> Expr {
                Expr::from_data(Data::Scalar(*self as f64), &[])
            }

            fn as_number(&self) -> Option<f64> {
                Some(*self as f64)
            }
        }
    )*};
}

numbers!(f64, f32, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: ToExpr + ?Sized> ToExpr for $pointer {
            fn to_expr(&self) -> Expr {
                T::to_expr(self)
            }

            fn as_number(&self) -> Option<f64> {
                T::as_number(self)
            }

            fn as_complex(&self) -> Option<Complex64> {
                T::as_complex(self)
            }
        }
    )*};
}

pointers!(&T, &mut T, Box<T>, Rc<T>, Arc<T>);

macro_rules! handles {
    ($($handle:ty),*) => {$(
        impl ToExpr for $handle {
            fn to_expr(&self) -> Expr {
                Expr::clone(self)
            }
        }
    )*};
}

handles!(Expr, Variable, Parameter);

impl<T: ToExpr> ToExpr for [T] {
    fn to_expr(&self) -> Expr {
        from_items(self.iter(), &[self.len()])
    }
}

impl<T: ToExpr, const N: usize> ToExpr for [T; N] {
    fn to_expr(&self) -> Expr {
        self[..].to_expr()
    }
}

impl<T: ToExpr> ToExpr for Vec<T> {
    fn to_expr(&self) -> Expr {
        self[..].to_expr()
    }
}

impl<T: ToExpr, D: Dimension> ToExpr for ArrayRef<T, D> {
    fn to_expr(&self) -> Expr {
        from_items(self.iter(), self.shape())
    }
}

impl<S: ndarray::Data<Elem: ToExpr>, D: Dimension> ToExpr for ArrayBase<S, D> {
    fn to_expr(&self) -> Expr {
        from_items(self.iter(), self.shape())
    }
}

/// An array whose first axis has the keys of a map. It pairs with another only by those.
#[track_caller]
fn from_map<'a, K: Debug + 'a, T: ToExpr + 'a>(entries: impl Iterator<Item = (&'a K, &'a T)>) -> Expr {
    let mut entries: Vec<_> = entries.map(|(key, value)| (key_text(key), value)).collect();
    entries.sort_by_cached_key(|entry| natural_order(&entry.0));
    let values = from_items(entries.iter().map(|entry| entry.1), &[entries.len()]);
    match Keys::new(entries.into_iter().map(|entry| entry.0).collect(), false) {
        Ok(keys) => {
            let inner: Vec<_> = (1..values.dims().len()).map(|axis| values.keys_of(axis).cloned()).collect();
            values.with_keys([vec![Some(keys)], inner].concat())
        }
        Err(reason) => values.misfit(format!("a map {reason}, since two of its keys print alike")),
    }
}

impl<K: Debug, T: ToExpr, S> ToExpr for HashMap<K, T, S> {
    fn to_expr(&self) -> Expr {
        from_map(self.iter())
    }
}

impl<K: Debug, T: ToExpr> ToExpr for BTreeMap<K, T> {
    fn to_expr(&self) -> Expr {
        from_map(self.iter())
    }
}

/// Sums repeated entries, as `sprs` does.
#[track_caller]
fn from_nonzeros<'a, T: ToExpr + 'a>(
    nonzeros: impl Iterator<Item = (&'a T, usize, usize)>,
    shape: &[usize],
) -> Expr {
    if !super::sparse::fits(shape) {
        let reason = format!(
            "a sparse matrix of shape {} is past the limit of {MAX_ENTRIES} rows, or has too many entries to number",
            Tuple(shape)
        );
        return Expr::invalid(Refusal::shape(reason, Location::caller()));
    }
    let [mut re, mut im] = [(); 2].map(|()| TriMat::new(super::sparse::matrix_shape(shape)));
    for (value, row, column) in nonzeros {
        match (value.as_number(), value.as_complex()) {
            (Some(value), _) => re.add_triplet(row, column, value),
            (_, Some(value)) => {
                re.add_triplet(row, column, value.re);
                im.add_triplet(row, column, value.im);
            }
            _ => return Expr::invalid(Refusal::unsupported("a sparse matrix can hold only numbers")),
        }
    }
    let re = Expr::from_data(Data::sparse(re.to_csr()), shape);
    if im.nnz() == 0 {
        re
    } else {
        Expr::from_complex_data(re, Expr::from_data(Data::sparse(im.to_csr()), shape))
    }
}

impl<T, I, P, Starts, Indices, Values> ToExpr for CsMatBase<T, I, Starts, Indices, Values, P>
where
    T: ToExpr,
    I: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    fn to_expr(&self) -> Expr {
        let nonzeros = self.iter().map(|(value, (row, column))| (value, row.index(), column.index()));
        from_nonzeros(nonzeros, &[self.rows(), self.cols()])
    }
}

impl<T: ToExpr, I: SpIndex> ToExpr for TriMatBase<Vec<I>, Vec<T>> {
    fn to_expr(&self) -> Expr {
        let nonzeros = self.triplet_iter().map(|(value, (row, column))| (value, row.index(), column.index()));
        from_nonzeros(nonzeros, &[self.rows(), self.cols()])
    }
}

impl<T, I, Indices, Values> ToExpr for CsVecBase<Indices, Values, T, I>
where
    T: ToExpr,
    I: SpIndex,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    fn to_expr(&self) -> Expr {
        from_nonzeros(self.iter().map(|(column, value)| (value, 0, column)), &[self.dim()])
    }
}
