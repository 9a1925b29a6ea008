//! The hyperbolic sine and cosine, and the inverse hyperbolic functions.

use std::f64::consts::FRAC_1_SQRT_2;

use super::exp::EXP;
use super::log;
use super::smooth::Smooth;
use crate::atom::{Algebra, Atom, AtomRef, Estimate, LocalArgument, Side};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The hyperbolic sine of each entry.
#[track_caller]
pub fn sinh(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&Sinh), x)
}

/// The hyperbolic cosine of each entry, which is convex.
#[track_caller]
pub fn cosh(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&Cosh), x)
}

/// The inverse hyperbolic sine of each entry.
#[track_caller]
pub fn asinh(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&ASINH), x)
}

/// The inverse hyperbolic tangent of each entry, which must lie strictly between -1 and 1.
#[track_caller]
pub fn atanh(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.exactly_or(|x, size| x.mapped_by(size, f64::atanh), (log(1 + &x) - log(1 - &x)) / 2)
        .called("atanh", [x])
}

static ASINH: Smooth = Smooth {
    name: "asinh",
    derivatives: |x| {
        let slope = x.hypot(1.0).recip();
        [libm::asinh(x), slope, -(x * slope) * slope * slope]
    },
    range: |x| ASINH.rising_range(x),
    bends: |x| ASINH.odd_bends(x, FRAC_1_SQRT_2),
    // 2 / (3 sqrt(3)), rounded up.
    sharpest_bend: 0.385,
};

struct Sinh;

impl Atom for Sinh {
    fn name(&self) -> &str {
        "sinh"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].map_monotone(f64::sinh)
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].sinh()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = args[0].cosh();
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = args[0].sinh() * direction[0];
        true
    }

    fn estimate(&self, _: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let x = &args[0].form;
        Some(Estimate::new(Affine::default()).plus_shared(0.5, EXP, x.clone()).plus_shared(-0.5, EXP, -x))
    }

    fn bends(&self, range: Interval) -> Interval {
        self.range(&[range])
    }

    fn algebra(&self) -> Algebra {
        Algebra::Rising
    }
}

struct Cosh;

impl Atom for Cosh {
    fn name(&self) -> &str {
        "cosh"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[0])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].abs().map_monotone(f64::cosh)
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].cosh()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = args[0].sinh();
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = args[0].cosh() * direction[0];
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let rising = EXP.cone_form(args, &[Interval::ALL], cones)?;
        Some((rising + &EXP.cone_form(&[-&args[0]], &[Interval::ALL], cones)?) * 0.5)
    }
}
