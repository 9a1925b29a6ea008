use crate::atom::{Algebra, Atom, AtomRef, Domain};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// `x exp(x)` for each entry, which must be nonnegative.
#[track_caller]
pub fn xexp(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&XExp), x)
}

struct XExp;

impl Atom for XExp {
    fn name(&self) -> &str {
        "xexp"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].positive_part().map_monotone(|end| self.value(&[end]))
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        Domain::Nonnegative
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0] * args[0].exp()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = (1.0 + args[0]) * args[0].exp();
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = (2.0 + args[0]) * args[0].exp() * direction[0];
        true
    }

    /// `x exp(s / x)` with `s >= x^2`.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (x, size) = (&args[0], cones.magnitude(&args[0]));
        let reach = size.max(0.3 * x.largest_weight());
        let square = cones.variable_near(size * size, reach * reach);
        let bound = cones.variable_near(self.value(&[size]), reach * size.exp());
        cones.rotated(square.clone(), Affine::constant(1.0), [x.clone()]);
        cones.exponential(square, x.clone(), bound.clone());
        Some(bound)
    }

    fn algebra(&self) -> Algebra {
        Algebra::XExp
    }
}
