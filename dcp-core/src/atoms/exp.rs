use crate::atom::{Algebra, Atom, AtomRef};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) const EXP: AtomRef = AtomRef::Static(&Exp);
/// In the tail, the epigraph's variable keeps this scale, since a step can raise it by orders of magnitude.
const LEAST_SPREAD: f64 = 1e-3;

/// The exponential of each entry.
#[track_caller]
pub fn exp(x: impl ToExpr) -> Expr {
    super::unary(EXP, x)
}

struct Exp;

impl Atom for Exp {
    fn name(&self) -> &str {
        "exp"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].map_monotone(f64::exp).nonzero_with(Interval::ALL)
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].exp()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = args[0].exp();
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = args[0].exp() * direction[0];
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let value = args[0].offset().exp();
        let bound = cones.variable_near(value, value.max(LEAST_SPREAD));
        cones.exponential(args[0].clone(), Affine::constant(1.0), bound.clone());
        Some(bound)
    }

    fn algebra(&self) -> Algebra {
        Algebra::Exp
    }
}
