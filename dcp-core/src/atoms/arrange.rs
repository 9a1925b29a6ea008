//! The same entries in another arrangement.

use crate::graph::shape::{self, Shape, Tuple};
use crate::graph::{Expr, Linear, ToExpr};

/// The entries of `x` in row-major order, with other lengths of axes.
#[track_caller]
pub fn reshape(x: impl ToExpr, shape: impl AsRef<[usize]>) -> Expr {
    x.to_expr().reshape(shape)
}

/// `x` with its axes in reverse order.
#[track_caller]
pub fn transpose(x: impl ToExpr) -> Expr {
    x.to_expr().t()
}

/// `x` repeated to fill `shape`.
#[track_caller]
pub fn broadcast_to(x: impl ToExpr, shape: impl AsRef<[usize]>) -> Expr {
    let target = shape.as_ref();
    x.to_expr().linear(Linear::Broadcast, |x| match shape::broadcast(x.dims(), target) {
        Ok(shape) if *shape == *target => Ok(shape),
        _ => Err(format!("{} cannot be broadcast to {}", x.with_shape(), Tuple(target))),
    })
}

/// The diagonal of a square matrix, or the diagonal matrix of a vector.
#[track_caller]
pub fn diag(x: impl ToExpr) -> Expr {
    x.to_expr().linear(Linear::Diagonal, |x| match *x.dims() {
        [length] => Ok(Shape::from_slice(&[length, length])),
        [rows, columns] if rows == columns => Ok(Shape::from_slice(&[rows])),
        _ => Err(format!("`diag` takes a vector or a square matrix, not {}", x.with_shape())),
    })
}
