use crate::atom::{Atom, AtomRef, Layout};
use crate::cone::Cones;
use crate::error::Error;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity, euclidean_norm, largest_magnitude};

pub(crate) const NORM2: AtomRef = AtomRef::Static(&Norm2);

/// The Euclidean norm of a vector, a row or a column.
///
/// For any other matrix the name means the largest singular value, which is refused.
#[track_caller]
pub fn norm2(x: impl ToExpr) -> Expr {
    Along::all().norm2(x)
}

impl Along {
    /// The Euclidean norm along this axis.
    #[track_caller]
    pub fn norm2(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        if !self.has_axis() && x.dims().iter().filter(|&&length| length > 1).count() > 1 {
            return Expr::invalid(Error::unsupported(format!(
                "`norm2` of {} is its largest singular value, which needs semidefinite cones; \
                 give an `axis`, or write `sqrt(sum_squares(..))` for the Frobenius norm",
                x.with_shape()
            )));
        }
        self.apply_shared(NORM2, [x])
    }
}

struct Norm2;

impl Atom for Norm2 {
    fn name(&self) -> &str {
        "norm2"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: true }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[index])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let at = |end: fn(Interval) -> f64| euclidean_norm(ranges.iter().map(move |range| end(range.abs())));
        Interval::new(at(Interval::lo), at(Interval::hi))
    }

    fn value(&self, args: &[f64]) -> f64 {
        euclidean_norm(args.iter().copied())
    }

    /// At 0 the slope is a unit vector and not 0, which would leave a linearisation nowhere to go.
    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        match self.value(args) {
            0.0 => slopes.fill((args.len() as f64).sqrt().recip()),
            norm => slopes.iter_mut().zip(args).for_each(|(slope, arg)| *slope = arg / norm),
        }
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let norm = self.value(args);
        let radial: f64 = args.iter().zip(direction).map(|(arg, step)| arg / norm * step).sum();
        for ((product, arg), step) in product.iter_mut().zip(args).zip(direction) {
            *product = (step - radial * arg / norm) / norm;
        }
        norm > 0.0
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let spread = largest_magnitude(args.iter().map(Affine::largest_weight));
        let bound = cones.variable_near(euclidean_norm(args.iter().map(Affine::offset)), spread);
        cones.second_order(bound.clone(), args.iter().cloned());
        Some(bound)
    }
}
