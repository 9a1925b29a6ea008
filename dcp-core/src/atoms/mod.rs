//! The functions that formulas call, under CVXPY's names.
//!
//! Inside `problem!` they need no import, and may leave out arguments that have defaults. Working
//! along an axis is a method of [`Along`].

mod angles;
mod arrange;
mod complex;
mod composed;
mod constants;
mod determinant;
mod einsum;
mod entr;
mod exp;
mod extremum;
mod fraction;
mod gaussian;
mod geo_mean;
mod geometric;
mod huber;
mod hyperbolic;
mod integer_power;
mod jumps;
mod log;
mod log_sum_exp;
mod magnitude;
mod matrix;
mod membership;
mod norm2;
mod norms;
mod order_statistics;
mod perron;
mod pnorm;
mod power;
mod product;
mod quad_over_lin;
mod quadratic;
mod quasiconvex;
mod rel_entr;
mod smooth;
mod spectral;
mod square;
mod stack;
mod sums;
mod xexp;

pub use angles::{acos, asin, atan, atan2, tan};
pub use arrange::{broadcast_to, moveaxis, permute_dims, reshape, squeeze, swapaxes, transpose, vec};
pub use complex::{conj, imag, real};
pub use composed::{log_normcdf, log1p, log2, log10, loggamma, logistic, scalene};
pub use constants::{eye, ones, pi, zeros};
pub use determinant::det;
pub use einsum::einsum;
pub use entr::entr;
pub use exp::exp;
pub use extremum::{max, maximum, min, minimum, neg, pos};
pub use gaussian::{erf, normcdf};
pub use geo_mean::{geo_mean, inv_prod, weighted_geo_mean};
pub use geometric::{diff_pos, eye_minus_inv, gmatmul, one_minus_pos, resolvent};
pub use huber::huber;
pub use hyperbolic::{asinh, atanh, cosh, sinh};
pub use jumps::{ceil, floor, sign};
pub use log::log;
pub use log_sum_exp::log_sum_exp;
pub use magnitude::{abs, norm_inf, norm1};
pub use matrix::{
    diag, kron, offset_diag, partial_trace, partial_transpose, psd_wrap, trace, upper_tri, vec_to_upper_tri,
};
pub use norms::{NormOrder, mixed_norm, norm, norm2, std, tv, var};
pub use order_statistics::{cummax, cvar, dotsort, ptp, sum_largest, sum_smallest};
pub use perron::pf_eigenvalue;
pub use pnorm::{harmonic_mean, pnorm};
pub use power::{inv_pos, power, sqrt};
pub use product::{cumprod, dot, matmul, multiply, outer, prod, vdot};
pub use quad_over_lin::quad_over_lin;
pub use quadratic::{quad_form, sum_squares};
pub use quasiconvex::{condition_number, dist_ratio, gen_lambda_max, length};
pub use rel_entr::{kl_div, rel_entr};
pub use smooth::{cos, sigmoid, sin, tanh};
pub use spectral::{
    lambda_max, lambda_min, lambda_sum_largest, lambda_sum_smallest, log_det, matrix_frac, norm_nuc,
    sigma_max, tr_inv, von_neumann_entr,
};
pub use square::square;
pub use stack::{bmat, concatenate, deep_flatten, hstack, stack, vstack};
pub use sums::{convolve, cumsum, diff, mean, sum};
pub use xexp::xexp;

/// The atoms that flattening and the methods put on a tape themselves.
pub(crate) mod primitives {
    pub(crate) use super::entr::ENTR;
    pub(crate) use super::exp::EXP;
    pub use super::extremum::{MAX, MIN};
    pub(crate) use super::fraction::FRACTION;
    pub(crate) use super::geo_mean::GeoMean;
    pub(crate) use super::integer_power::IntegerPower;
    pub use super::jumps::{JUMP_TOLERANCE, Jump};
    pub(crate) use super::log::LOG;
    pub(crate) use super::log_sum_exp::LOG_SUM_EXP;
    pub(crate) use super::magnitude::ABS;
    pub(crate) use super::membership::Outside;
    pub(crate) use super::norm2::NORM2;
    pub(crate) use super::perron::LogPerron;
    pub use super::power::Power;
    pub(crate) use super::power::SQRT;
    pub use super::product::PRODUCT;
    pub(crate) use super::rel_entr::REL_ENTR;
    pub use super::spectral::{LargestEigenvalues, PositiveEigenvalues};
    pub use super::square::SQUARE;
    pub use super::sums::CARRY;
}

use crate::atom::AtomRef;
use crate::graph::{Along, Expr, ToExpr};

/// Applies an atom of one argument, to each entry or to all of them.
#[track_caller]
fn unary(atom: AtomRef, x: impl ToExpr) -> Expr {
    Along::all().apply_shared(atom, [x.to_expr()])
}
