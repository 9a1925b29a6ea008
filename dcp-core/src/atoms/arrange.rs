//! The same entries in another arrangement. The order is always row-major.

use crate::graph::shape::{self, Shape, Tuple};
use crate::graph::{Along, Expr, Linear, ToExpr};

/// The entries of `x` in row-major order, with other lengths of axes.
#[track_caller]
pub fn reshape(x: impl ToExpr, shape: impl AsRef<[usize]>) -> Expr {
    x.to_expr().reshape(shape)
}

/// The entries of `x` as a vector, row after row. For column after column, pass `x.T`.
#[track_caller]
pub fn vec(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.flattened().called("vec", [x])
}

/// `x` without its axes of length 1.
#[track_caller]
pub fn squeeze(x: impl ToExpr) -> Expr {
    Along::all().squeeze(x)
}

/// `x` with its axes in reverse order.
#[track_caller]
pub fn transpose(x: impl ToExpr) -> Expr {
    x.to_expr().t()
}

/// The array whose axis `k` is axis `axes[k]` of `x`.
#[track_caller]
pub fn permute_dims(x: impl ToExpr, axes: impl AsRef<[usize]>) -> Expr {
    let (x, axes) = (x.to_expr(), axes.as_ref());
    let count = x.dims().len();
    if axes.len() != count || !(0..count).all(|axis| axes.contains(&axis)) {
        return x.misfit(format!("{axes:?} is not an order of the axes of {}", x.with_shape()));
    }
    x.linear(Linear::Permute(axes.into()), |x| Ok(axes.iter().map(|&axis| x.dims()[axis]).collect()))
}

/// `x` with two axes exchanged.
#[track_caller]
pub fn swapaxes(x: impl ToExpr, first: usize, second: usize) -> Expr {
    reordered(x.to_expr(), [first, second], |axes| axes.swap(first, second))
}

/// `x` with one axis moved to a new position.
#[track_caller]
pub fn moveaxis(x: impl ToExpr, source: usize, destination: usize) -> Expr {
    reordered(x.to_expr(), [source, destination], |axes| {
        let moved = axes.remove(source);
        axes.insert(destination, moved);
    })
}

#[track_caller]
fn reordered(x: Expr, named: [usize; 2], reorder: impl FnOnce(&mut Vec<usize>)) -> Expr {
    if let Some(axis) = named.into_iter().find(|&axis| axis >= x.dims().len()) {
        return x.misfit(format!("axis {axis} is out of range for {}", x.with_shape()));
    }
    let mut axes = (0..x.dims().len()).collect();
    reorder(&mut axes);
    if named[0] == named[1] { x } else { permute_dims(x, axes) }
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

impl Along {
    /// `x` without this axis, which must have length 1.
    #[track_caller]
    pub fn squeeze(self, x: impl ToExpr) -> Expr {
        x.to_expr().linear(Linear::Reshape, |x| match self.axis_among(x.dims().len(), x)? {
            None => Ok(x.dims().iter().copied().filter(|&length| length != 1).collect()),
            Some(axis) if x.dims()[axis] == 1 => {
                Ok(Shape::from_vec([&x.dims()[..axis], &x.dims()[axis + 1..]].concat()))
            }
            Some(axis) => Err(format!("axis {axis} of {} is longer than 1", x.with_shape())),
        })
    }

    /// Applies `change` to `x` with this axis, or else the first, moved to the front.
    #[track_caller]
    pub(super) fn on_leading_axis(self, x: &Expr, change: impl FnOnce(Expr, usize) -> Expr) -> Expr {
        match self.axis_among(x.dims().len(), x) {
            Err(reason) => x.misfit(reason),
            Ok(_) if x.dims().is_empty() => x.misfit(format!("{} has no axis to work along", x.with_shape())),
            Ok(axis) => {
                let axis = axis.unwrap_or(0);
                moveaxis(change(moveaxis(x.by_position(axis), axis, 0), x.dims()[axis]), 0, axis)
                    .keyed_like(x)
            }
        }
    }
}
