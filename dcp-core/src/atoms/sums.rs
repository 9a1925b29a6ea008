//! Sums of entries.

use super::diag;
use crate::graph::{Along, Expr, Linear, ToExpr};

/// The sum of all entries; 0 if there are none.
#[track_caller]
pub fn sum(x: impl ToExpr) -> Expr {
    Along::all().sum(x)
}

/// The average of all entries.
#[track_caller]
pub fn mean(x: impl ToExpr) -> Expr {
    Along::all().mean(x)
}

/// The sum of the diagonal of a square matrix.
#[track_caller]
pub fn trace(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    let matrix = x.linear(Linear::Reshape, |x| match x.dims() {
        [rows, columns] if rows == columns => Ok(x.dims().into()),
        _ => Err(format!("`trace` takes a square matrix, not {}", x.with_shape())),
    });
    sum(diag(matrix)).called("trace", [x])
}

impl Along {
    /// The average along this axis.
    #[track_caller]
    pub fn mean(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        let count = self.reduced_shape(&x).map_or(1, |(lanes, _)| lanes.length(x.dims()));
        self.shown_as(self.sum(&x) / count, "mean", x)
    }

    /// `definition`, printed as `name(x)` unless that would hide an axis.
    #[track_caller]
    pub(super) fn shown_as(self, definition: Expr, name: &'static str, x: Expr) -> Expr {
        if self.has_axis() { definition } else { definition.called(name, [x]) }
    }
}
