//! The largest and the smallest of several values.

use crate::atom::{Atom, AtomRef, Kind, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity, largest_magnitude};

/// The largest of any number of arguments.
pub const MAX: AtomRef = AtomRef::Static(&Extremum::<true, false>);
/// The smallest of any number of arguments.
pub const MIN: AtomRef = AtomRef::Static(&Extremum::<false, false>);
const MAXIMUM: AtomRef = AtomRef::Static(&Extremum::<true, true>);
const MINIMUM: AtomRef = AtomRef::Static(&Extremum::<false, true>);

/// The largest entry.
#[track_caller]
pub fn max(x: impl ToExpr) -> Expr {
    Along::all().max(x)
}

/// The smallest entry.
#[track_caller]
pub fn min(x: impl ToExpr) -> Expr {
    Along::all().min(x)
}

/// The larger of `a` and `b`, entry by entry. A formula may give more than two.
#[track_caller]
pub fn maximum(a: impl ToExpr, b: impl ToExpr) -> Expr {
    Along::all().apply_shared(MAXIMUM, [a.to_expr(), b.to_expr()])
}

/// The smaller of `a` and `b`, entry by entry. A formula may give more than two.
#[track_caller]
pub fn minimum(a: impl ToExpr, b: impl ToExpr) -> Expr {
    Along::all().apply_shared(MINIMUM, [a.to_expr(), b.to_expr()])
}

/// `maximum(x, 0)`.
#[doc(alias = "relu")]
#[track_caller]
pub fn pos(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    maximum(&x, 0).called("pos", [x])
}

/// `maximum(-x, 0)`: the size of the negative part, which is never negative.
#[track_caller]
pub fn neg(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    maximum(-&x, 0).called("neg", [x])
}

impl Along {
    /// The largest entry along this axis.
    #[track_caller]
    pub fn max(self, x: impl ToExpr) -> Expr {
        self.apply_shared(MAX, [x.to_expr()])
    }

    /// The smallest entry along this axis.
    #[track_caller]
    pub fn min(self, x: impl ToExpr) -> Expr {
        self.apply_shared(MIN, [x.to_expr()])
    }
}

struct Extremum<const LARGEST: bool, const PAIRWISE: bool>;

impl<const LARGEST: bool, const PAIRWISE: bool> Extremum<LARGEST, PAIRWISE> {
    const SIGN: f64 = if LARGEST { 1.0 } else { -1.0 };

    fn of(values: impl Iterator<Item = f64>) -> f64 {
        Self::SIGN * values.fold(f64::NEG_INFINITY, |best, value| best.max(Self::SIGN * value))
    }
}

impl<const LARGEST: bool, const PAIRWISE: bool> Atom for Extremum<LARGEST, PAIRWISE> {
    fn name(&self) -> &str {
        [["min", "minimum"], ["max", "maximum"]][usize::from(LARGEST)][usize::from(PAIRWISE)]
    }

    fn layout(&self) -> Layout {
        if PAIRWISE {
            Layout::Elementwise { arity: 2 }
        } else {
            Layout::Reduction { scalars: 0, allows_empty: false }
        }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex.scaled(Self::SIGN)
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        Interval::new(
            Self::of(ranges.iter().map(|range| range.lo())),
            Self::of(ranges.iter().map(|range| range.hi())),
        )
    }

    fn value(&self, args: &[f64]) -> f64 {
        Self::of(args.iter().copied())
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let value = self.value(args);
        slopes.fill(0.0);
        if let Some(first) = args.iter().position(|&arg| arg == value) {
            slopes[first] = 1.0;
        }
    }

    fn hessian_product(&self, args: &[f64], _: &[f64], product: &mut [f64]) -> bool {
        let value = self.value(args);
        product.fill(0.0);
        args.iter().filter(|&&arg| arg == value).count() == 1
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let spread = largest_magnitude(args.iter().map(Affine::largest_weight));
        let bound = cones.variable_near(Self::of(args.iter().map(Affine::offset)), spread);
        for arg in args {
            cones.nonnegative((&bound - arg) * Self::SIGN);
        }
        Some(bound)
    }

    fn is_smooth(&self, ranges: &[Interval]) -> bool {
        ranges.len() == 1
    }

    fn slopes(&self, _: usize, _: &[Interval]) -> Interval {
        Interval::new(0.0, 1.0)
    }

    fn kind(&self) -> Kind {
        if LARGEST { Kind::Maximum } else { Kind::Minimum }
    }
}
