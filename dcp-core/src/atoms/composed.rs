//! Functions of each entry that are compositions of others.

use std::f64::consts::{LN_2, LN_10};

use super::{entr, log, maximum, neg, pos, square};
use crate::graph::{Expr, ToExpr, along};

/// `alpha * pos(x) + beta * neg(x)` for each entry.
#[track_caller]
pub fn scalene(x: impl ToExpr, alpha: impl ToExpr, beta: impl ToExpr) -> Expr {
    let (x, alpha, beta) = (x.to_expr(), alpha.to_expr(), beta.to_expr());
    (&alpha * pos(&x) + &beta * neg(&x)).called("scalene", [x, alpha, beta])
}

/// `log(1 + x)` for each entry, which must be above -1.
#[track_caller]
pub fn log1p(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    log(1 + &x).called("log1p", [x])
}

/// The logarithm to the base 2 of each entry, which must be positive.
#[track_caller]
pub fn log2(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.exactly_or(|x, size| x.mapped_by(size, f64::log2), log(&x) / LN_2).called("log2", [x])
}

/// The logarithm to the base 10 of each entry, which must be positive.
#[track_caller]
pub fn log10(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.exactly_or(|x, size| x.mapped_by(size, f64::log10), log(&x) / LN_10).called("log10", [x])
}

/// `log(1 + exp(x))` for each entry. For the S-shaped curve, see [`sigmoid`](super::sigmoid).
#[track_caller]
pub fn logistic(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    along(0).log_sum_exp([super::broadcast_to(0, x.dims()), x.clone()]).called("logistic", [x])
}

/// CVXPY's convex **approximation** of the logarithm of the gamma function, for each entry, which
/// must be positive: the largest of eight lines and of the expansions at 0 and at infinity.
#[track_caller]
pub fn loggamma(x: impl ToExpr) -> Expr {
    const EULER: f64 = 0.577216;
    /// Value at 0 and slope.
    const LINES: [(f64, f64); 8] = [
        (2.18382, -3.62887),
        (1.79241, -2.4902),
        (1.21628, -1.37035),
        (0.261474, -0.28904),
        (EULER, -EULER),
        (-0.175517, 0.03649),
        (-1.27572, 0.621514),
        (-0.845568, 0.422784),
    ];
    let x = x.to_expr();
    let (near_zero, stirling) = (-log(&x) - EULER * &x, 0.918939 - entr(&x) - &x - log(&x) / 2);
    let lines = LINES.into_iter().map(|(value, slope)| value + slope * &x);
    lines.fold(maximum(near_zero, stirling), maximum).called("loggamma", [x])
}

/// CVXPY's concave **approximation** of the logarithm of the standard normal distribution
/// function, for each entry: piecewise quadratic, and fitted between -4 and 4.
#[track_caller]
pub fn log_normcdf(x: impl ToExpr) -> Expr {
    /// Where each piece begins, and the curvature that it adds.
    const KNOTS: [(f64, f64); 7] = [
        (3.0, 0.02301291),
        (2.0, 0.08070214),
        (1.0, 0.16411522),
        (0.0, 0.09003495),
        (-1.0, 0.08200854),
        (-2.5, 0.01371543),
        (-3.5, 0.04641081),
    ];
    let x = x.to_expr();
    KNOTS
        .into_iter()
        .map(|(knot, bend)| -bend * square(pos(knot - &x)))
        .sum::<Expr>()
        .called("log_normcdf", [x])
}
