use crate::atom::{Atom, AtomRef, Domain, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) const REL_ENTR: AtomRef = AtomRef::Static(&RelativeEntropy::<false>);

/// The relative entropy `x log(x / y)` of each pair of entries, which must be nonnegative.
#[track_caller]
pub fn rel_entr(x: impl ToExpr, y: impl ToExpr) -> Expr {
    Along::all().apply_shared(REL_ENTR, [x.to_expr(), y.to_expr()])
}

/// The Kullback-Leibler divergence `x log(x / y) - x + y` of each pair of entries, which must be
/// nonnegative.
#[track_caller]
pub fn kl_div(x: impl ToExpr, y: impl ToExpr) -> Expr {
    Along::all().apply_shared(AtomRef::Static(&RelativeEntropy::<true>), [x.to_expr(), y.to_expr()])
}

/// As a divergence it has the linear terms that make it nonnegative.
pub(super) struct RelativeEntropy<const DIVERGENCE: bool>;

impl<const DIVERGENCE: bool> RelativeEntropy<DIVERGENCE> {
    const LINEAR: f64 = if DIVERGENCE { 1.0 } else { 0.0 };
}

impl<const DIVERGENCE: bool> Atom for RelativeEntropy<DIVERGENCE> {
    fn name(&self) -> &str {
        if DIVERGENCE { "kl_div" } else { "rel_entr" }
    }

    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: 2 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, _: &[Interval]) -> Monotonicity {
        if index == 1 && !DIVERGENCE { Monotonicity::Decreasing } else { Monotonicity::Neither }
    }

    fn range(&self, _: &[Interval]) -> Interval {
        if DIVERGENCE { Interval::NONNEGATIVE } else { Interval::ALL }
    }

    fn domain(&self, index: usize, _: usize) -> Domain {
        [Domain::Nonnegative, Domain::Positive][index]
    }

    fn value(&self, args: &[f64]) -> f64 {
        let (x, y) = (args[0], args[1]);
        // Near 1, the ratio has rounded away most of what its logarithm is made of.
        let logarithm = if (x - y).abs() < y / 2.0 { ((x - y) / y).ln_1p() } else { (x / y).ln() };
        (if x == 0.0 { 0.0 } else { x * logarithm }) + Self::LINEAR * (y - x)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let ratio = args[0] / args[1];
        slopes.copy_from_slice(&[ratio.ln() + (1.0 - Self::LINEAR), Self::LINEAR - ratio]);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let bend = direction[0] / args[0] - direction[1] / args[1];
        product.copy_from_slice(&[bend, -bend * args[0] / args[1]]);
        bend.is_finite()
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (x, y) = (&args[0], &args[1]);
        let size = cones.magnitude(x);
        let bound =
            cones.variable_near(size * (size / cones.magnitude(y)).ln(), size.max(x.largest_weight()));
        cones.exponential(-&bound, x.clone(), y.clone());
        Some(bound + &((y - x) * Self::LINEAR))
    }
}
