//! Linear maps that know about rows and columns.

use super::{permute_dims, sum};
use crate::graph::shape::{self, Shape};
use crate::graph::{Expr, Linear, ToExpr, along};

/// The diagonal of a square matrix, or the diagonal matrix of a vector.
#[track_caller]
pub fn diag(x: impl ToExpr) -> Expr {
    x.to_expr().linear(Linear::Diagonal, |x| match *x.dims() {
        [length] => Ok(Shape::from_slice(&[length, length])),
        [rows, columns] if rows == columns => Ok(Shape::from_slice(&[rows])),
        _ => Err(format!("`diag` takes a vector or a square matrix, not {}", x.with_shape())),
    })
}

/// [`diag`] for the diagonal `k` places above the main one, or below it if `k` is negative:
/// `diag(x, k)` in a formula.
#[track_caller]
pub fn offset_diag(x: impl ToExpr, k: impl TryInto<isize>) -> Expr {
    let (x, k) = (x.to_expr(), k.try_into().unwrap_or(isize::MAX));
    let (distance, [row, column]) = (k.unsigned_abs(), [k.min(0).unsigned_abs(), k.max(0).unsigned_abs()]);
    match *x.dims() {
        _ if k == 0 => diag(x),
        [length] => {
            let order = length.saturating_add(distance);
            x.mapped(&[order, order], (0..length).map(|i| ((i + row) * order + i + column, i)))
                .called("diag", [x.clone(), k.to_expr()])
        }
        [rows, columns] if rows == columns && distance <= rows => {
            let length = rows - distance;
            diag(x.by_position(0).at((row..row + length, column..column + length)))
        }
        _ => x.misfit(format!("{} has no diagonal {k}", x.with_shape())),
    }
}

/// The sum of the diagonal of a square matrix.
#[doc(alias = "tr")]
#[track_caller]
pub fn trace(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.when_square("trace", |_| sum(diag(&x))).called("trace", [x])
}

/// The square matrix `x` itself. CVXPY takes this, `symmetric_wrap` and `skew_symmetric_wrap` as
/// promises; here the numbers are checked wherever the answer depends on them.
#[track_caller]
pub fn psd_wrap(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.when_square("psd_wrap", |_| x.clone())
}

/// The entries above the diagonal of a square matrix, row after row.
#[track_caller]
pub fn upper_tri(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    let picked =
        |order: usize| x.mapped(&[order * order.saturating_sub(1) / 2], above_diagonal(order, 1).enumerate());
    x.when_square("upper_tri", picked).called("upper_tri", [x])
}

/// The upper triangular matrix with the entries of `x`, row after row. If `strict`, they leave
/// out the diagonal.
#[track_caller]
pub fn vec_to_upper_tri(x: impl ToExpr, strict: bool) -> Expr {
    let x = x.to_expr();
    let side = (x.size().saturating_mul(8).saturating_add(1).isqrt() - 1) / 2;
    if x.dims().iter().filter(|&&length| length != 1).count() > 1 || side * (side + 1) / 2 != x.size() {
        return x.misfit(format!("{} is not a vector with the length of a triangle", x.with_shape()));
    }
    let order = side + usize::from(strict);
    x.mapped(&[order, order], above_diagonal(order, usize::from(strict)).zip(0..))
        .called("vec_to_upper_tri", [x])
}

fn above_diagonal(order: usize, gap: usize) -> impl Iterator<Item = usize> {
    (0..order).flat_map(move |row| (row + gap..order).map(move |column| row * order + column))
}

/// The Kronecker product of two matrices.
#[track_caller]
pub fn kron(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    let (&[m, n], &[p, q]) = (a.dims(), b.dims()) else {
        return b.error().map_or(&a, |_| &b).misfit(format!(
            "`kron` takes two matrices, not {} and {}",
            a.with_shape(),
            b.with_shape()
        ));
    };
    (a.reshape([m, 1, n, 1]) * b.reshape([1, p, 1, q]))
        .reshape([m.saturating_mul(p), n.saturating_mul(q)])
        .called("kron", [a, b])
}

/// For a matrix on a tensor product of spaces of sizes `dims`: its trace over space `axis`.
#[track_caller]
pub fn partial_trace(x: impl ToExpr, dims: impl AsRef<[usize]>, axis: usize) -> Expr {
    let x = x.to_expr();
    let traced = by_subsystem(&x, dims.as_ref(), axis, |blocks, [before, own, after]| {
        let kept = before * after;
        let paired = permute_dims(&blocks, [1, 4, 0, 2, 3, 5]).reshape([own * own, kept, kept]);
        along(0).sum(paired.at((0..own).map(|i| i * (own + 1)).collect::<Vec<_>>()))
    });
    traced.called("partial_trace", [x])
}

/// For a matrix on a tensor product of spaces of sizes `dims`: its transpose on space `axis`.
#[track_caller]
pub fn partial_transpose(x: impl ToExpr, dims: impl AsRef<[usize]>, axis: usize) -> Expr {
    let x = x.to_expr();
    by_subsystem(&x, dims.as_ref(), axis, |blocks, _| {
        permute_dims(blocks, [0, 4, 2, 3, 1, 5]).reshape(x.dims())
    })
    .called("partial_transpose", [x])
}

/// Splits both the rows and the columns into the spaces before `axis`, it, and those after.
#[track_caller]
fn by_subsystem(
    x: &Expr,
    dims: &[usize],
    axis: usize,
    change: impl FnOnce(Expr, [usize; 3]) -> Expr,
) -> Expr {
    if axis >= dims.len() || *x.dims() != [shape::size(dims); 2] {
        return x.misfit(format!(
            "{} is not a matrix on spaces of sizes {dims:?} with a space {axis}",
            x.with_shape()
        ));
    }
    let sizes = [shape::size(&dims[..axis]), dims[axis], shape::size(&dims[axis + 1..])];
    change(x.reshape([sizes, sizes].concat()), sizes)
}

impl Expr {
    /// What `build` makes of the order of a square matrix, or the error of `atom` for any other shape.
    #[track_caller]
    pub(crate) fn when_square(&self, atom: &str, build: impl FnOnce(usize) -> Self) -> Self {
        match *self.dims() {
            [rows, columns] if rows == columns => build(rows),
            _ => self.misfit(format!("`{atom}` takes a square matrix, not {}", self.with_shape())),
        }
    }
}
