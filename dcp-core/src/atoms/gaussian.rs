//! Integrals of the bell curve.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, TAU};

use super::smooth::Smooth;
use crate::atom::AtomRef;
use crate::graph::{Expr, ToExpr};
use crate::math::Interval;

/// The error function of each entry.
#[track_caller]
pub fn erf(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&ERF), x)
}

/// The standard normal distribution function of each entry.
#[track_caller]
pub fn normcdf(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&NORMCDF), x)
}

static ERF: Smooth = Smooth {
    name: "erf",
    derivatives: |x| {
        let slope = FRAC_2_SQRT_PI * (-x * x).exp();
        [libm::erf(x), slope, -2.0 * (x * slope)]
    },
    range: |x| ERF.rising_range(x),
    bends: |x| ERF.odd_bends(x, FRAC_1_SQRT_2),
    // sqrt(8 / (π e)), rounded up.
    sharpest_bend: 0.968,
};

/// Not by way of `erf`, which would round the lower tail to 0.
static NORMCDF: Smooth = Smooth {
    name: "normcdf",
    derivatives: |x| {
        let density = (-x * x / 2.0).exp() / TAU.sqrt();
        [libm::erfc(-x * FRAC_1_SQRT_2) / 2.0, density, -x * density]
    },
    range: |x| NORMCDF.rising_range(x).nonzero_with(Interval::ALL),
    bends: |x| NORMCDF.odd_bends(x, 1.0),
    // 1 / sqrt(2 π e), rounded up.
    sharpest_bend: 0.242,
};
