//! Joining arrays, as NumPy does.

use crate::graph::shape::Shape;
use crate::graph::{Along, Expr, Linear, Op, ToExpr, along};

/// Joins vectors and scalars end to end, and matrices side by side.
#[track_caller]
pub fn hstack(parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    let parts = with_axes(Expr::each(parts), 1);
    let axis = usize::from(parts.first().is_some_and(|part| part.dims().len() > 1));
    along(axis).concatenate(parts)
}

/// Joins matrices one below the other; a vector or a scalar is one row.
#[track_caller]
pub fn vstack(parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    concatenate(with_axes(Expr::each(parts), 2))
}

/// Joins arrays along their first axis.
#[track_caller]
pub fn concatenate(parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    Along::all().concatenate(parts)
}

/// Joins arrays of one shape along a new first axis. No arrays give an empty vector.
#[track_caller]
pub fn stack(parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    Expr::list(Expr::each(parts))
}

/// The block matrix with these rows of blocks: `bmat([[a, b], [c, d]])`.
#[track_caller]
pub fn bmat(rows: impl ToExpr) -> Expr {
    let rows = rows.to_expr();
    let blocks = rows.items().and_then(|rows| rows.iter().map(Expr::items).collect::<Option<Vec<_>>>());
    match blocks {
        Some(blocks) => vstack(blocks.into_iter().map(hstack)),
        None => rows.misfit(format!("`bmat` takes a list of rows of blocks, not {}", rows.with_shape())),
    }
}

/// All entries of a nested list of arrays, of any shapes, as one vector in row-major order.
#[track_caller]
pub fn deep_flatten(nested: impl ToExpr) -> Expr {
    let (mut pending, mut vectors) = (vec![nested.to_expr()], Vec::new());
    while let Some(item) = pending.pop() {
        match item.op() {
            Op::Ragged(_) => pending.extend(item.args().iter().rev().cloned()),
            _ => vectors.push(item.flattened()),
        }
    }
    concatenate(vectors)
}

/// Gives each part at least `count` axes, by adding leading ones of length 1.
#[track_caller]
fn with_axes(mut parts: Vec<Expr>, count: usize) -> Vec<Expr> {
    for part in parts.iter_mut().filter(|part| part.dims().len() < count) {
        let mut shape = Shape::from_elem(1, count - part.dims().len());
        shape.extend_from_slice(part.dims());
        *part = part.reshape(shape);
    }
    parts
}

impl Along {
    /// Joins arrays along this axis.
    #[track_caller]
    pub fn concatenate(self, parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
        Expr::try_build(Expr::each(parts), |parts| {
            let first = parts.first().ok_or("there are no arrays to join")?;
            if first.dims().is_empty() {
                return Err(format!("{} has no axis to join along; use `hstack`", first.with_shape()));
            }
            let axis = self.axis_among(first.dims().len(), first)?.unwrap_or(0);
            let mut shape = Shape::from_slice(first.dims());
            let mut ends = Vec::new();
            for part in parts {
                let agree = |other| other == axis || part.dims()[other] == shape[other];
                if part.dims().len() != shape.len() || !(0..shape.len()).all(agree) {
                    let (a, b) = (first.with_shape(), part.with_shape());
                    return Err(format!(
                        "{a} and {b} cannot be joined along axis {axis}: their other axes differ"
                    ));
                }
                shape[axis] = part.dims()[axis].saturating_add(*ends.last().unwrap_or(&0));
                ends.push(shape[axis]);
            }
            Ok((Op::Linear(Linear::Concatenate { axis, ends: ends.into() }), shape))
        })
    }

    /// Joins arrays of one shape along a new axis, which will be this one.
    #[track_caller]
    pub fn stack(self, parts: impl IntoIterator<Item = impl ToExpr>) -> Expr {
        let mut parts = Expr::each(parts);
        for part in &mut parts {
            *part = part.linear(Linear::Reshape, |part| {
                let mut shape = Shape::from_slice(part.dims());
                shape.insert(self.axis_among(shape.len() + 1, part)?.unwrap_or(0), 1);
                Ok(shape)
            });
        }
        self.concatenate(parts)
    }
}
