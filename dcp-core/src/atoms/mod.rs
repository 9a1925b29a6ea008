//! The functions that formulas call, under CVXPY's names.
//!
//! Inside `problem!` they need no import. A reduction along an axis is a method of
//! [`Along`](crate::Along).

mod arrange;
mod entr;
mod exp;
mod extremum;
mod integer_power;
mod log;
mod log_sum_exp;
mod magnitude;
mod norm2;
mod power;
mod product;
mod quad_over_lin;
mod quadratic;
mod smooth;
mod square;
mod stack;
mod sums;

pub use arrange::{broadcast_to, diag, reshape, transpose};
pub use entr::entr;
pub use exp::exp;
pub use extremum::{max, maximum, min, minimum, neg, pos};
pub use log::log;
pub use log_sum_exp::log_sum_exp;
pub use magnitude::{abs, norm_inf, norm1};
pub use norm2::norm2;
pub use power::{inv_pos, power, sqrt};
pub use product::{matmul, multiply, outer, vdot};
pub use quad_over_lin::quad_over_lin;
pub use quadratic::{quad_form, sum_squares};
pub use smooth::{cos, sin, tanh};
pub use square::square;
pub use stack::{concatenate, hstack, stack, vstack};
pub use sums::{mean, sum, trace};

pub(crate) use exp::EXP;
pub(crate) use integer_power::IntegerPower;
pub(crate) use log::LOG;
pub(crate) use norm2::NORM2;
pub(crate) use power::{Power, SQRT};
pub(crate) use product::{PRODUCT, Product};
pub(crate) use square::Square;
#[doc(hidden)]
pub use {extremum::MAX, extremum::MIN, square::SQUARE};

use crate::atom::AtomRef;
use crate::graph::{Along, Expr, ToExpr};

/// Applies an atom of one argument, to each entry or to all of them.
#[track_caller]
fn unary(atom: AtomRef, x: impl ToExpr) -> Expr {
    Along::all().apply_shared(atom, [x.to_expr()])
}
