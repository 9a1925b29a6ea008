use crate::atom::{Atom, AtomRef, Estimate, Kind};
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The square of one argument.
pub const SQUARE: AtomRef = AtomRef::Static(&Square);

/// The square of each entry.
#[track_caller]
pub fn square(x: impl ToExpr) -> Expr {
    super::unary(SQUARE, x)
}

/// Has no cone form of its own: lowering gathers all squares of a sum into one cone, or into `P`.
struct Square;

impl Atom for Square {
    fn name(&self) -> &str {
        "square"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[0])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].abs().map_monotone(|end| end * end).nonzero_with(ranges[0])
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0] * args[0]
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = 2.0 * args[0];
    }

    fn hessian_product(&self, _: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = 2.0 * direction[0];
        true
    }

    fn kind(&self) -> Kind {
        Kind::Square
    }
}

impl Estimate {
    /// Adds `weight * argument^2`.
    pub fn plus_square(self, weight: f64, argument: Affine) -> Self {
        self.plus_shared(weight, SQUARE, argument)
    }
}
