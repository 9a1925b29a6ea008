//! The arrays and numbers that formulas often need.

use ndarray::{Dimension, IntoDimension};

use super::{broadcast_to, diag};
use crate::graph::{Expr, constant};

/// The identity matrix of this order. It is sparse.
#[doc(alias = "identity")]
#[track_caller]
pub fn eye(order: usize) -> Expr {
    diag(ones(order)).called("eye", [constant(order)])
}

/// An array of zeros: `zeros(n)` is a vector, and `zeros((m, n))` a matrix.
#[track_caller]
pub fn zeros(shape: impl IntoDimension) -> Expr {
    filled("zeros", 0.0, shape.into_dimension().as_array_view().to_vec())
}

/// An array of ones: `ones(n)` is a vector, and `ones((m, n))` a matrix.
#[track_caller]
pub fn ones(shape: impl IntoDimension) -> Expr {
    filled("ones", 1.0, shape.into_dimension().as_array_view().to_vec())
}

/// The number π. A formula may leave out the parentheses.
pub fn pi() -> f64 {
    std::f64::consts::PI
}

#[track_caller]
fn filled(name: &'static str, value: f64, shape: Vec<usize>) -> Expr {
    let shown = if let [length] = shape[..] { constant(length) } else { constant(&shape) };
    broadcast_to(value, shape).called(name, [shown])
}
