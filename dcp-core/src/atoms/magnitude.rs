//! The absolute value, and the norms that are made of it.

use crate::atom::{Algebra, Atom, AtomRef, Kind, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity, Sign, largest_magnitude};

pub const ABS: AtomRef = AtomRef::Static(&LargestMagnitude::<true>);

/// The absolute value of each entry.
#[doc(alias = "fabs")]
#[track_caller]
pub fn abs(x: impl ToExpr) -> Expr {
    super::unary(ABS, x)
}

/// The sum of the absolute values of all entries.
#[track_caller]
pub fn norm1(x: impl ToExpr) -> Expr {
    Along::all().norm1(x)
}

/// The largest absolute value of an entry.
#[track_caller]
pub fn norm_inf(x: impl ToExpr) -> Expr {
    Along::all().norm_inf(x)
}

impl Along {
    /// The sum of absolute values along this axis.
    #[track_caller]
    pub fn norm1(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        self.shown_as(self.sum(abs(&x)), "norm1", [x])
    }

    /// The largest absolute value along this axis.
    #[track_caller]
    pub fn norm_inf(self, x: impl ToExpr) -> Expr {
        self.apply_shared(AtomRef::Static(&LargestMagnitude::<false>), [x.to_expr()])
    }
}

/// `abs` is the largest magnitude of one entry.
struct LargestMagnitude<const ELEMENTWISE: bool>;

impl<const ELEMENTWISE: bool> Atom for LargestMagnitude<ELEMENTWISE> {
    fn name(&self) -> &str {
        if ELEMENTWISE { "abs" } else { "norm_inf" }
    }

    fn layout(&self) -> Layout {
        if ELEMENTWISE {
            Layout::Elementwise { arity: 1 }
        } else {
            Layout::Reduction { scalars: 0, allows_empty: true }
        }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[index])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let at = |end: fn(Interval) -> f64| largest_magnitude(ranges.iter().map(|range| end(range.abs())));
        Interval::new(at(Interval::lo), at(Interval::hi))
    }

    fn value(&self, args: &[f64]) -> f64 {
        largest_magnitude(args.iter().copied())
    }

    /// At 0 the slope is 1 and not 0, which would leave a linearisation nowhere to go.
    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let value = self.value(args);
        slopes.fill(0.0);
        if let Some(first) = args.iter().position(|arg| arg.abs() == value) {
            slopes[first] = if args[first] < 0.0 { -1.0 } else { 1.0 };
        }
    }

    fn hessian_product(&self, args: &[f64], _: &[f64], product: &mut [f64]) -> bool {
        let value = self.value(args);
        product.fill(0.0);
        value > 0.0 && args.iter().filter(|arg| arg.abs() == value).count() == 1
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let largest = |measure: fn(&Affine) -> f64| largest_magnitude(args.iter().map(measure));
        let bound = cones.variable_near(largest(Affine::offset), largest(Affine::largest_weight));
        for arg in args {
            cones.nonnegative(&bound - arg);
            cones.nonnegative(&bound + arg);
        }
        Some(bound)
    }

    fn is_smooth(&self, ranges: &[Interval]) -> bool {
        ranges.len() == 1 && ranges[0].sign() != Sign::Unknown
    }

    fn slopes(&self, _: usize, _: &[Interval]) -> Interval {
        Interval::new(-1.0, 1.0)
    }

    fn kind(&self) -> Kind {
        if ELEMENTWISE { Kind::Abs } else { Kind::Other }
    }

    fn algebra(&self) -> Algebra {
        Algebra::Norm(f64::INFINITY)
    }
}
