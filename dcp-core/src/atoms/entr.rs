use std::f64::consts::E;

use crate::atom::{Algebra, Atom, AtomRef, Domain};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) const ENTR: AtomRef = AtomRef::Static(&Entr);

/// The entropy `-x log(x)` of each entry, which must be nonnegative; 0 at 0.
#[track_caller]
pub fn entr(x: impl ToExpr) -> Expr {
    super::unary(ENTR, x)
}

pub(super) struct Entr;

const PEAK: f64 = 1.0 / E;

fn entropy(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { -x * x.ln() }
}

impl Atom for Entr {
    fn name(&self) -> &str {
        "entr"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Concave
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        if ranges[0].hi() <= PEAK {
            Monotonicity::Increasing
        } else if ranges[0].lo() >= PEAK {
            Monotonicity::Decreasing
        } else {
            Monotonicity::Neither
        }
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let x = ranges[0].positive_part();
        Interval::new(entropy(x.lo()).min(entropy(x.hi())), entropy(x.nearest(PEAK)))
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        Domain::Nonnegative
    }

    fn value(&self, args: &[f64]) -> f64 {
        entropy(args[0])
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = -args[0].ln() - 1.0;
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = -direction[0] / args[0];
        args[0] > 0.0
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let size = cones.magnitude(&args[0]);
        let bound = cones.variable_near(entropy(size), size.max(args[0].largest_weight()));
        cones.exponential(bound.clone(), args[0].clone(), Affine::constant(1.0));
        Some(bound)
    }

    fn algebra(&self) -> Algebra {
        Algebra::Entr
    }
}
