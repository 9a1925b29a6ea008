//! The tangent, and the functions that give an angle.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use super::power::Power;
use super::smooth::Smooth;
use super::{cos, sin, sqrt};
use crate::atom::{Atom, AtomRef, Estimate, Layout, LocalArgument, Side};
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval};

/// The tangent of each entry. It has poles, as `1 / x` does.
#[track_caller]
pub fn tan(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    (sin(&x) / cos(&x)).called("tan", [x])
}

/// The arctangent of each entry.
#[doc(alias = "arctan")]
#[track_caller]
pub fn atan(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&ATAN), x)
}

/// The arcsine of each entry, which must lie between -1 and 1.
#[doc(alias = "arcsin")]
#[track_caller]
pub fn asin(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    // The roots carry the domain and the infinite slopes at its ends. Their difference is the chord of the angle.
    let angle = super::unary(AtomRef::Static(&ARC), sqrt(1 + &x) - sqrt(1 - &x));
    x.exactly_or(|x, size| x.mapped_by(size, f64::asin), angle).called("asin", [x])
}

/// The arccosine of each entry, which must lie between -1 and 1.
#[doc(alias = "arccos")]
#[track_caller]
pub fn acos(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.exactly_or(|x, size| x.mapped_by(size, f64::acos), FRAC_PI_2 - asin(&x)).called("acos", [x])
}

/// The angle of the point `(x, y)`, from -π to π, entry by entry. It jumps where `x <= 0` and `y = 0`.
#[doc(alias = "arctan2")]
#[track_caller]
pub fn atan2(y: impl ToExpr, x: impl ToExpr) -> Expr {
    Along::all().apply_shared(AtomRef::Static(&Bearing), [y.to_expr(), x.to_expr()])
}

static ATAN: Smooth = Smooth {
    name: "atan",
    derivatives: |x| {
        let slope = (1.0 + x * x).recip();
        [x.atan(), slope, -2.0 * (x * slope) * slope]
    },
    range: |x| ATAN.rising_range(x),
    bends: |x| ATAN.odd_bends(x, 3_f64.sqrt().recip()),
    // 3 sqrt(3) / 8, rounded up.
    sharpest_bend: 0.65,
};

/// The arc over a chord of the unit circle up to a right angle, and a parabola beyond.
static ARC: Smooth = Smooth {
    name: "asin",
    derivatives: |chord| {
        let within = chord.clamp(-SQRT_2, SQRT_2);
        let (slope, rest) = ((1.0 - within * within / 4.0).sqrt().recip(), chord - within);
        let bend = within / 4.0 * slope.powi(3);
        [2.0 * (within / 2.0).asin() + rest * (slope + bend * rest / 2.0), slope + bend * rest, bend]
    },
    range: |chord| ARC.rising_range(chord),
    bends: |chord| chord.map_monotone(|end| (ARC.derivatives)(end)[2]),
    sharpest_bend: 1.0,
};

/// `atan2`, whose Hessian has the eigenvalues `±1 / r^2` at the distance `r` from the origin.
struct Bearing;

/// One step may take a point no closer to the jump than this share of its distance.
const JUMP_MARGIN: f64 = 0.01;

fn meets_jump(y: Interval, x: Interval) -> bool {
    y.contains(0.0) && (x.contains(0.0) || x.lo() < 0.0 && y.lo() < 0.0)
}

impl Atom for Bearing {
    fn name(&self) -> &str {
        "atan2"
    }

    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: 2 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    /// Each half of the box, above and below the axis, is seen between two of its corners.
    fn range(&self, ranges: &[Interval]) -> Interval {
        let (y, x) = (ranges[0], ranges[1]);
        let upper = |y: Interval| {
            let corner = |y: f64, x: f64| Interval::point(self.value(&[y, x]));
            let near = corner(y.lo(), x.lo()).hull(corner(y.lo(), x.hi()));
            near.hull(corner(y.hi(), x.lo())).hull(corner(y.hi(), x.hi()))
        };
        let (above, below) = (upper(y.positive_part()), -upper((-y).positive_part()));
        match (y.lo() < 0.0, y.hi() >= 0.0) {
            (true, true) => above.hull(below),
            (true, false) => below,
            (false, _) => above,
        }
    }

    /// Adding 0 takes the sign off a zero.
    fn value(&self, args: &[f64]) -> f64 {
        (args[0] + 0.0).atan2(args[1] + 0.0)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let radius = args[0].hypot(args[1]).max(f64::MIN_POSITIVE);
        slopes.copy_from_slice(&[args[1] / radius / radius, -args[0] / radius / radius]);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let mut slopes = [0.0; 2];
        self.subgradient(args, &mut slopes);
        let (pure, mixed) = (2.0 * slopes[0] * slopes[1], slopes[1].powi(2) - slopes[0].powi(2));
        product[0] = pure * direction[0] + mixed * direction[1];
        product[1] = mixed * direction[0] - pure * direction[1];
        args != [0.0, 0.0] && product.iter().all(|entry| entry.is_finite())
    }

    /// Holds on the half-plane that begins halfway to the point, on the point's side of the jump.
    fn estimate(&self, side: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let [y, x] = args else { return None };
        let (at, radius, mut slopes) = ([y.value, x.value], y.value.hypot(x.value), [0.0; 2]);
        let weight = side.sign() * 2.0 / radius.powi(2);
        if !weight.is_finite() {
            return Some(Estimate::new(Affine::constant(side.sign() * PI)));
        }
        self.subgradient(&at, &mut slopes);
        let tangent = y.change() * slopes[0] + &(x.change() * slopes[1]) + self.value(&at);
        let outward = (&y.form * y.value + &(&x.form * x.value)) * radius.recip() - radius / 2.0;
        let clear = (&y.form - JUMP_MARGIN * y.value) * (y.value + 0.0).signum();
        let bounded = Estimate::new(tangent).plus_square(weight, y.change()).plus_square(weight, x.change());
        let limits = [outward].into_iter().chain((x.value < 0.0).then_some(clear));
        Some(limits.fold(bounded, |estimate, limit| estimate.plus(0.0, Power::new(2.0), limit)))
    }

    fn sharpest_bend(&self, ranges: &[Interval]) -> f64 {
        let (y, x) = (ranges[0], ranges[1]);
        let distance = if meets_jump(y, x) { 0.0 } else { y.abs().lo().hypot(x.abs().lo()) };
        distance.powi(-2).max(f64::MIN_POSITIVE)
    }
}
