use crate::atom::{Algebra, Atom, AtomRef, Domain};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) const LOG: AtomRef = AtomRef::Static(&Log);

/// The natural logarithm of each entry, which must be positive.
#[doc(alias = "ln")]
#[track_caller]
pub fn log(x: impl ToExpr) -> Expr {
    super::unary(LOG, x)
}

struct Log;

impl Atom for Log {
    fn name(&self) -> &str {
        "log"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Concave
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].positive_part().map_monotone(f64::ln)
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        Domain::Positive
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].ln()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = args[0].recip();
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = -direction[0] / args[0].powi(2);
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let bound = cones.variable_near(cones.magnitude(&args[0]).ln(), 1.0);
        cones.exponential(bound.clone(), Affine::constant(1.0), args[0].clone());
        Some(bound)
    }

    fn algebra(&self) -> Algebra {
        Algebra::Log
    }
}
