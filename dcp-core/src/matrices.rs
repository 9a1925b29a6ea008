//! The vectors and matrices of `nalgebra` and `faer`, as data and as values.

use ndarray::ArrayD;

use crate::graph::{Expr, ToExpr, from_items};
use crate::model::{FromValue, Number};

/// A value as a matrix, a vector being its one column.
fn as_matrix<T>(value: ArrayD<T>) -> Option<ndarray::Array2<T>> {
    if value.ndim() == 1 { value.insert_axis(ndarray::Axis(1)) } else { value }.into_dimensionality().ok()
}

#[track_caller]
fn by_rows<'a, T: ToExpr + 'a>(shape: &[usize], entry: impl Fn(usize, usize) -> &'a T + Clone) -> Expr {
    let columns = shape.get(1).copied().unwrap_or(1);
    from_items((0..shape[0].saturating_mul(columns)).map(move |at| entry(at / columns, at % columns)), shape)
}

#[cfg(feature = "nalgebra")]
mod of_nalgebra {
    use nalgebra::allocator::Allocator;
    use nalgebra::{DefaultAllocator, Dim, Matrix, OMatrix, RawStorage, Scalar};

    use super::{ArrayD, Expr, FromValue, Number, ToExpr, as_matrix, by_rows};

    /// A type of one column is a vector.
    impl<T: ToExpr, R: Dim, C: Dim, S: RawStorage<T, R, C>> ToExpr for Matrix<T, R, C, S> {
        fn to_expr(&self) -> Expr {
            let shape: [usize; 2] = self.shape().into();
            by_rows(&shape[..if C::try_to_usize() == Some(1) { 1 } else { 2 }], |i, j| &self[(i, j)])
        }
    }

    impl<T: Number + Scalar, R: Dim, C: Dim> FromValue for OMatrix<T, R, C>
    where
        DefaultAllocator: Allocator<R, C>,
    {
        type Entry = T;

        fn from_value(value: ArrayD<T>) -> Option<Self> {
            let is_row = value.ndim() == 1 && R::try_to_usize() == Some(1);
            let matrix =
                as_matrix(value).map(|matrix| if is_row { matrix.reversed_axes() } else { matrix })?;
            let (rows, columns) = matrix.dim();
            let fits = |fixed: Option<usize>, length: usize| fixed.is_none_or(|fixed| fixed == length);
            (fits(R::try_to_usize(), rows) && fits(C::try_to_usize(), columns)).then(|| {
                Self::from_fn_generic(R::from_usize(rows), C::from_usize(columns), |i, j| matrix[(i, j)])
            })
        }
    }
}

#[cfg(feature = "faer-data")]
mod of_faer {
    use faer::{Col, ColRef, Mat, MatRef};

    use super::{ArrayD, Expr, FromValue, Number, ToExpr, as_matrix, by_rows};

    impl<T: ToExpr> ToExpr for MatRef<'_, T> {
        fn to_expr(&self) -> Expr {
            by_rows(&[self.nrows(), self.ncols()], |i, j| &self[(i, j)])
        }
    }

    impl<T: ToExpr> ToExpr for ColRef<'_, T> {
        fn to_expr(&self) -> Expr {
            by_rows(&[self.nrows()], |i, _| &self[i])
        }
    }

    impl<T: ToExpr> ToExpr for Mat<T> {
        fn to_expr(&self) -> Expr {
            self.as_ref().to_expr()
        }
    }

    impl<T: ToExpr> ToExpr for Col<T> {
        fn to_expr(&self) -> Expr {
            self.as_ref().to_expr()
        }
    }

    impl<T: Number> FromValue for Mat<T> {
        type Entry = T;

        fn from_value(value: ArrayD<T>) -> Option<Self> {
            as_matrix(value)
                .map(|matrix| Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]))
        }
    }

    impl<T: Number> FromValue for Col<T> {
        type Entry = T;

        fn from_value(value: ArrayD<T>) -> Option<Self> {
            (value.ndim() == 1).then(|| Self::from_fn(value.len(), |i| value[i]))
        }
    }
}
