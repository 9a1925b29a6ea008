use super::{dilation, of_symmetric, spread, trace_above};
use crate::atom::{Atom, AtomRef, Layout};
use crate::atoms::order_statistics::{largest_shares, largest_sum, largest_sum_range};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::triangle::{Spectrum, Triangle};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The largest eigenvalue of a matrix, which must be symmetric.
#[track_caller]
pub fn lambda_max(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    largest("lambda_max", &x).called("lambda_max", [x])
}

/// The smallest eigenvalue of a matrix, which must be symmetric.
#[track_caller]
pub fn lambda_min(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    (-largest("lambda_min", &-&x)).called("lambda_min", [x])
}

#[track_caller]
fn largest(name: &'static str, x: &Expr) -> Expr {
    x.when_square(name, |_| of_symmetric(name, &x.with_real_spectrum().0, |_, _| LargestEigenvalues(1.0)))
}

/// The sum of the `k` largest eigenvalues of a matrix, which must be symmetric.
#[track_caller]
pub fn lambda_sum_largest(x: impl ToExpr, k: impl ToExpr) -> Expr {
    let (x, k) = (x.to_expr(), k.to_expr());
    let sum = |k: f64| {
        of_symmetric("lambda_sum_largest", &x, |order, copies| {
            LargestEigenvalues((k * copies as f64).min(order as f64))
        })
    };
    k.fixed("the count of a sum of eigenvalues", "positive", |k| k > 0.0, sum)
        .called("lambda_sum_largest", [x, k])
}

/// The sum of the `k` smallest eigenvalues of a matrix, which must be symmetric.
#[track_caller]
pub fn lambda_sum_smallest(x: impl ToExpr, k: impl ToExpr) -> Expr {
    let (x, k) = (x.to_expr(), k.to_expr());
    (-lambda_sum_largest(-&x, &k)).called("lambda_sum_smallest", [x, k])
}

/// The largest singular value of a matrix.
#[track_caller]
pub fn sigma_max(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    Along::all()
        .apply_shared(
            AtomRef::new(LargestEigenvalues(1.0)),
            [dilation("sigma_max", &x.with_real_spectrum().0)],
        )
        .called("sigma_max", [x])
}

/// The sum of so many largest eigenvalues.
pub struct LargestEigenvalues(pub f64);

impl Atom for LargestEigenvalues {
    fn name(&self) -> &str {
        if self.0 == 1.0 { "lambda_max" } else { "lambda_sum_largest" }
    }

    fn layout(&self) -> Layout {
        Layout::Symmetric { monotonicity: Monotonicity::Increasing, semidefinite: 0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    /// The eigenvalues majorise the diagonal.
    fn range(&self, ranges: &[Interval]) -> Interval {
        let diagonal: Vec<_> = Triangle(ranges).diagonal().map(|range| range.lo()).collect();
        Interval::new(largest_sum_range(&diagonal, self.0).lo(), f64::INFINITY)
    }

    fn value(&self, args: &[f64]) -> f64 {
        largest_sum(&Spectrum::values_of(args), self.0)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let spectrum = Spectrum::of(args);
        spectrum.write_slopes(&largest_shares(&spectrum.values, self.0), slopes);
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (matrix, threshold) = (Triangle(args), cones.variable_near(0.0, spread(args)));
        if self.0 > 1.0 {
            return Some(trace_above(args, &threshold, cones) + &(&threshold * self.0));
        }
        cones.semidefinite(matrix.order(), |i, j| {
            if i == j { &threshold - matrix.at(i, j) } else { -matrix.at(i, j) }
        });
        Some(threshold * self.0)
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }
}
