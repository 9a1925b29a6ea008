//! Functions of positive arguments that keep a geometric program one.

use super::{diag, exp, inv_pos, log, outer};
use crate::atom::{Algebra, Atom, AtomRef, Domain};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The elimination of `eye_minus_inv` has a term for each of the cube of the order.
const MAX_ORDER: usize = 100;

/// `x - y` for each entry, which must not be negative.
#[track_caller]
pub fn diff_pos(x: impl ToExpr, y: impl ToExpr) -> Expr {
    let (x, y) = (x.to_expr(), y.to_expr());
    nonnegative(&x - &y).called("diff_pos", [x, y])
}

/// `1 - x` for each entry, which must not be negative.
#[track_caller]
pub fn one_minus_pos(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    nonnegative(1 - &x).called("one_minus_pos", [x])
}

/// `a @ x` with products for its sums and powers for its products: `exp(a @ log(x))`, for a positive `x`.
#[track_caller]
pub fn gmatmul(a: impl ToExpr, x: impl ToExpr) -> Expr {
    let (a, x) = (a.to_expr(), x.to_expr());
    exp(a.matmul(log(&x))).called("gmatmul", [a, x])
}

/// The inverse of `I - X`, for a nonnegative matrix whose spectral radius is below 1.
#[track_caller]
pub fn eye_minus_inv(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    power_series("eye_minus_inv", &x).called("eye_minus_inv", [x])
}

/// The inverse of `s I - X`, for a nonnegative matrix whose spectral radius is below the scalar `s`.
#[track_caller]
pub fn resolvent(x: impl ToExpr, s: impl ToExpr) -> Expr {
    let (x, s) = (x.to_expr(), s.to_expr());
    if s.size() != 1 {
        return s.misfit(format!("`resolvent` needs a scalar in the place of {}", s.with_shape()));
    }
    let reciprocal = inv_pos(&s);
    (power_series("resolvent", &(&x * &reciprocal)) * reciprocal).called("resolvent", [x, s])
}

/// `I + X + X² + ...` by Kleene's elimination, whose only differences are its pivots. They are all positive exactly
/// if the series converges.
#[track_caller]
fn power_series(name: &str, x: &Expr) -> Expr {
    x.when_square(name, |order| {
        if order > MAX_ORDER {
            return x
                .misfit(format!("{} is past the limit of order {MAX_ORDER} for `{name}`", x.with_shape()));
        }
        let through = |paths: Expr, k: usize| {
            &paths + outer(paths.at((.., k)) * inv_pos(1 - paths.at((k, k))), paths.at((k, ..)))
        };
        (0..order).fold(nonnegative(x.with_matching_axes().by_position(0)), through) + diag(vec![1.0; order])
    })
}

#[track_caller]
fn nonnegative(x: Expr) -> Expr {
    super::unary(AtomRef::Static(&Nonnegative), x)
}

/// Its argument, on the domain of nonnegative numbers.
struct Nonnegative;

impl Atom for Nonnegative {
    fn name(&self) -> &str {
        "pos"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Affine
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].positive_part()
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        Domain::Nonnegative
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0]
    }

    fn subgradient(&self, _: &[f64], slopes: &mut [f64]) {
        slopes[0] = 1.0;
    }

    fn hessian_product(&self, _: &[f64], _: &[f64], product: &mut [f64]) -> bool {
        product[0] = 0.0;
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], _: &mut Cones) -> Option<Affine> {
        Some(args[0].clone())
    }

    fn algebra(&self) -> Algebra {
        Algebra::Monomial(vec![1.0])
    }
}
