//! Quadratic forms, which flatten to sums of squares.

use crate::graph::shape::Shape;
use crate::graph::{Along, Expr, Op, ToExpr};

/// The sum of the squares of all entries, or of their magnitudes if they are complex.
#[track_caller]
pub fn sum_squares(x: impl ToExpr) -> Expr {
    Along::all().sum_squares(x)
}

/// `x' Q x` for a vector `x` and a square matrix `Q`, which may be singular or indefinite.
///
/// Only the symmetric part of `Q` counts, as on paper. If either is complex, `x` is conjugated on the left,
/// and `Q` must be Hermitian.
#[track_caller]
pub fn quad_form(x: impl ToExpr, q: impl ToExpr) -> Expr {
    let (x, q) = (x.to_expr(), q.to_expr());
    let form = Expr::build(Op::QuadForm, [x.clone(), q.clone()], |_| match (x.dims(), q.dims()) {
        ([n] | [n, 1], [rows, columns]) if n == rows && n == columns => Ok(Shape::new()),
        _ => Err(format!(
            "`quad_form` takes a vector and a square matrix of its length, not {} and {}",
            x.with_shape(),
            q.with_shape()
        )),
    });
    if form.error().is_none() && q.has_variables() && !x.is_complex() && !q.is_complex() {
        let vector = x.reshape([x.size()]);
        return vector.matmul(q.matmul(&vector)).called("quad_form", [x, q]);
    }
    form
}

impl Along {
    /// The sum of squares along this axis.
    #[track_caller]
    pub fn sum_squares(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        self.shown_as(self.sum(x.squared_magnitude()), "sum_squares", [x])
    }
}
