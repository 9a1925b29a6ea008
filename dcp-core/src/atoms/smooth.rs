//! Functions that are neither convex nor concave, but whose second derivative is bounded.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::atom::{Algebra, Atom, AtomRef, Estimate, LocalArgument, Side};
use crate::graph::{Expr, ToExpr};
use crate::math::{Curvature, Interval};

/// The sine of each entry.
#[track_caller]
pub fn sin(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&SIN), x)
}

/// The cosine of each entry.
#[track_caller]
pub fn cos(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&COS), x)
}

/// The hyperbolic tangent of each entry.
#[track_caller]
pub fn tanh(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&TANH), x)
}

/// `1 / (1 + exp(-x))` for each entry.
#[track_caller]
pub fn sigmoid(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&SIGMOID), x)
}

static SIN: Smooth = Smooth {
    name: "sin",
    derivatives: |x| [x.sin(), x.cos(), -x.sin()],
    range: |x| wave_range(x, f64::sin, FRAC_PI_2),
    bends: |x| -wave_range(x, f64::sin, FRAC_PI_2),
    sharpest_bend: 1.0,
};

static COS: Smooth = Smooth {
    name: "cos",
    derivatives: |x| [x.cos(), -x.sin(), -x.cos()],
    range: |x| wave_range(x, f64::cos, 0.0),
    bends: |x| -wave_range(x, f64::cos, 0.0),
    sharpest_bend: 1.0,
};

static TANH: Smooth = Smooth {
    name: "tanh",
    derivatives: |x| {
        let slope = x.cosh().powi(-2);
        [x.tanh(), slope, -2.0 * x.tanh() * slope]
    },
    range: |x| x.map_monotone(f64::tanh),
    bends: |x| {
        let loose = x.map_monotone(f64::tanh)
            * x.abs().map_monotone(|end| end.cosh().powi(-2)).nonzero_with(Interval::ALL)
            * -2.0;
        Interval::new(loose.lo().max(-TANH.sharpest_bend), loose.hi().min(TANH.sharpest_bend))
    },
    // 4 / (3 sqrt(3)), rounded up.
    sharpest_bend: 0.77,
};

/// Not by way of `tanh`, which would round the lower tail to 0.
static SIGMOID: Smooth = Smooth {
    name: "sigmoid",
    derivatives: |x| {
        let tail = (-x.abs()).exp();
        let slope = tail / (1.0 + tail).powi(2);
        [if x < 0.0 { tail } else { 1.0 } / (1.0 + tail), slope, -(x / 2.0).tanh() * slope]
    },
    range: |x| x.map_monotone(|end| SIGMOID.value(&[end])).nonzero_with(Interval::ALL),
    bends: |x| (TANH.bends)(x * 0.5) * 0.125,
    // An eighth of that of `tanh`.
    sharpest_bend: 0.09625,
};

pub(super) struct Smooth {
    pub name: &'static str,
    /// The value and its first two derivatives.
    pub derivatives: fn(f64) -> [f64; 3],
    pub range: fn(Interval) -> Interval,
    pub bends: fn(Interval) -> Interval,
    /// At least the absolute value of the second derivative, everywhere.
    pub sharpest_bend: f64,
}

impl Smooth {
    /// The range of a function that rises.
    pub fn rising_range(&self, x: Interval) -> Interval {
        x.map_monotone(|end| self.value(&[end]))
    }

    /// For a second derivative that is odd, is least at `trough`, and is monotone on either side of that.
    pub fn odd_bends(&self, x: Interval, trough: f64) -> Interval {
        let at = |x: f64| match x.is_finite().then(|| (self.derivatives)(x)[2]) {
            // A bend that underflows keeps its sign.
            Some(0.0) if x != 0.0 => Interval::new(0.0, f64::MIN_POSITIVE.copysign(-x)),
            bend => Interval::point(bend.unwrap_or(0.0)),
        };
        [x.hi(), x.nearest(trough), x.nearest(-trough)].into_iter().map(at).fold(at(x.lo()), Interval::hull)
    }
}

/// The range of a unit wave of period 2π that has a crest at `crest`.
fn wave_range(x: Interval, wave: fn(f64) -> f64, crest: f64) -> Interval {
    // Only the library's own reduction by 2π is exact far from the origin.
    let start = x.lo().sin().atan2(x.lo().cos());
    let meets = |phase: f64| x.width() >= TAU || (phase - start).rem_euclid(TAU) <= x.width();
    let ends = x.map_monotone(wave);
    Interval::new(
        if meets(crest + PI) { -1.0 } else { ends.lo() },
        if meets(crest) { 1.0 } else { ends.hi() },
    )
}

impl Atom for Smooth {
    fn name(&self) -> &str {
        self.name
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        (self.range)(ranges[0])
    }

    fn value(&self, args: &[f64]) -> f64 {
        (self.derivatives)(args[0])[0]
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = (self.derivatives)(args[0])[1];
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = (self.derivatives)(args[0])[2] * direction[0];
        true
    }

    fn estimate(&self, side: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let [value, slope, _] = (self.derivatives)(args[0].value);
        let tangent = Estimate::new(args[0].change() * slope + value);
        Some(tangent.plus_square(side.sign() * self.sharpest_bend / 2.0, args[0].change()))
    }

    fn bends(&self, range: Interval) -> Interval {
        (self.bends)(range)
    }

    fn algebra(&self) -> Algebra {
        if [SIN.name, COS.name].contains(&self.name) { Algebra::Other } else { Algebra::Rising }
    }
}
