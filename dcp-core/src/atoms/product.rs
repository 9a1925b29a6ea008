//! Products, of data or of variables.

use crate::atom::{Atom, AtomRef, Estimate, Kind, Layout, LocalArgument, Side};
use crate::graph::{Along, Expr, ToExpr, along};
use crate::math::{Curvature, Interval};

/// The product of two arguments.
pub const PRODUCT: AtomRef = AtomRef::Static(&Product);

/// `a * b`, entry by entry.
#[track_caller]
pub fn multiply(a: impl ToExpr, b: impl ToExpr) -> Expr {
    a.to_expr() * b
}

/// `a @ b`; see [`Expr::matmul`].
#[track_caller]
pub fn matmul(a: impl ToExpr, b: impl ToExpr) -> Expr {
    a.to_expr().matmul(b)
}

/// As in NumPy: the inner product of two vectors, `a @ b` of matrices, and `a * b` if one is a scalar.
#[track_caller]
pub fn dot(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    if a.dims().is_empty() || b.dims().is_empty() { &a * &b } else { a.matmul(&b) }.called("dot", [a, b])
}

/// The matrix of the products `a[i] * b[j]`. Arguments that are not vectors are flattened.
#[track_caller]
pub fn outer(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    (a.reshape([a.size(), 1]) * b.reshape([1, b.size()])).called("outer", [a, b])
}

/// The inner product of two arrays with as many entries, in row-major order. A complex `a` is conjugated.
#[track_caller]
pub fn vdot(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    let left = if a.is_complex() { super::conj(&a) } else { a.clone() };
    if a.has_keys() && a.dims() == b.dims() {
        super::sum(left * &b)
    } else {
        left.flattened().matmul(b.flattened())
    }
    .called("vdot", [a, b])
}

/// The product of all entries; 1 if there are none.
#[track_caller]
pub fn prod(x: impl ToExpr) -> Expr {
    Along::all().prod(x)
}

/// The running products along the first axis.
#[track_caller]
pub fn cumprod(x: impl ToExpr) -> Expr {
    Along::all().cumprod(x)
}

impl Along {
    /// The running products along this axis.
    #[track_caller]
    pub fn cumprod(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        let products = self.on_leading_axis(&x, |rows, length| {
            let mut products: Vec<Expr> = Vec::new();
            for row in 0..length {
                products.push(products.last().map_or(rows.at(row), |before| before * rows.at(row)));
            }
            if products.is_empty() { rows } else { Expr::list(products) }
        });
        self.shown_as(products, "cumprod", [x])
    }

    /// The product along this axis.
    #[track_caller]
    pub fn prod(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        let shape = match self.reduced_shape(&x) {
            Ok((_, shape)) => shape,
            Err(reason) => return x.misfit(reason),
        };
        let lanes = if self.has_axis() { x.clone() } else { x.clone().with_keys(Vec::new()).flattened() };
        // In pairs, so that the depth grows only with the logarithm of the count.
        let product = self.on_leading_axis(&lanes, |mut rows, mut length| {
            while length > 1 {
                let half = length / 2;
                rows = super::concatenate([rows.at(..half) * rows.at(half..2 * half), rows.at(2 * half..)]);
                length -= half;
            }
            if length == 0 { along(0).keepdims(true).sum(rows) + 1 } else { rows }
        });
        self.shown_as(product.reshape(shape), "prod", [x])
    }
}

/// The product of two scalars that both hold variables.
struct Product;

impl Atom for Product {
    fn name(&self) -> &str {
        "*"
    }

    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: 2 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0] * ranges[1]
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0] * args[1]
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes.copy_from_slice(&[args[1], args[0]]);
    }

    fn hessian_product(&self, _: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        self.subgradient(direction, product);
        true
    }

    /// `Δa Δb` lies between `-(s Δa - Δb / s)² / 4` and `(s Δa + Δb / s)² / 4` for any `s > 0`.
    fn estimate(&self, side: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let [a, b] = args else { return None };
        let tangent = a.change() * b.value + &(b.change() * a.value) + a.value * b.value;
        let balance = (b.size / a.size).sqrt();
        let mixed = a.change() * balance + &(b.change() * (side.sign() / balance));
        Some(Estimate::new(tangent).plus_square(side.sign() / 4.0, mixed))
    }

    fn kind(&self) -> Kind {
        Kind::Product
    }
}
