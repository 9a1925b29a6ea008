//! The shapes of sums, products, quotients and powers.

use super::shape::{self, Shape};
use super::{Expr, Op, ToExpr};

/// The operands of `a @ b` read as matrices: `rows` by `inner`, and `inner` by `columns`.
#[derive(Clone, Copy)]
pub(crate) struct MatMulShape {
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

impl MatMulShape {
    pub fn of(node: &Expr) -> Self {
        let (a, b) = (node.args()[0].dims(), node.args()[1].dims());
        Self { rows: shape::size(&a[..a.len() - 1]), inner: b[0], columns: shape::size(&b[1..]) }
    }
}

impl Expr {
    /// The matrix product, `@` in a formula. A vector is a row on the left and a column on the
    /// right, so that two vectors give their inner product.
    #[track_caller]
    #[must_use]
    pub fn matmul(&self, other: impl ToExpr) -> Self {
        Self::build(Op::MatMul, [self.clone(), other.to_expr()], |args| {
            let hint = match (args[0].dims(), args[1].dims()) {
                ([], _) | (_, []) => "use `*` to multiply by a scalar",
                ([_, _, _, ..], _) | (_, [_, _, _, ..]) => "it takes only vectors and matrices",
                ([rows @ .., left], [right, columns @ ..]) if left == right => {
                    return Ok(rows.iter().chain(columns).copied().collect());
                }
                _ => "the last axis on the left must be as long as the first on the right",
            };
            Err(mismatch("@", &args[0], &args[1], hint))
        })
    }

    /// Each entry to a power, `^` in a formula.
    ///
    /// A whole exponent works on all reals. Any other restricts the base to be nonnegative, or
    /// positive if the exponent is negative or holds a variable.
    #[track_caller]
    #[must_use]
    pub fn pow(&self, exponent: impl ToExpr) -> Self {
        Self::elementwise(Op::Power, "^", self.clone(), exponent.to_expr())
    }

    #[track_caller]
    pub(super) fn elementwise(op: Op, symbol: &str, a: Self, b: Self) -> Self {
        Self::build(op, [a, b], |args| Self::broadcast_shape(symbol, args))
    }

    pub(crate) fn broadcast_shape(operation: &str, args: &[Self]) -> Result<Shape, String> {
        let mut common = Shape::new();
        for (position, arg) in args.iter().enumerate() {
            common = shape::broadcast(&common, arg.dims()).map_err(|hint| {
                let clashes = |earlier: &&Self| shape::broadcast(earlier.dims(), arg.dims()).is_err();
                mismatch(operation, args[..position].iter().find(clashes).unwrap_or(&args[0]), arg, hint)
            })?;
        }
        Ok(common)
    }
}

fn mismatch(operation: &str, a: &Expr, b: &Expr, hint: &str) -> String {
    format!("{} and {} do not fit in `{operation}`: {hint}", a.with_shape(), b.with_shape())
}
