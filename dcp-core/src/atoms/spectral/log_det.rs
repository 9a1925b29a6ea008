use super::{of_symmetric, spread};
use crate::atom::{Atom, Layout};
use crate::atoms::log::LOG;
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::triangle::{self, Spectrum, Triangle};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The logarithm of the determinant of a matrix, which must be symmetric and positive definite.
#[track_caller]
pub fn log_det(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    of_symmetric("log_det", &x, |order, _| LogDet(order)).called("log_det", [x])
}

/// Of this order.
struct LogDet(usize);

impl Atom for LogDet {
    fn name(&self) -> &str {
        "log_det"
    }

    fn layout(&self) -> Layout {
        Layout::Symmetric { monotonicity: Monotonicity::Increasing, semidefinite: self.0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Concave
    }

    fn value(&self, args: &[f64]) -> f64 {
        Spectrum::values_of(args).iter().map(|value| value.ln()).sum()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let spectrum = Spectrum::of(args);
        spectrum.write_slopes(&spectrum.inside_domain().map(f64::recip).collect::<Vec<_>>(), slopes);
    }

    /// `[[X, L], [L', diag(L)]] >> 0` for a lower triangular `L` bounds the product of its diagonal.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (order, matrix) = (self.0, Triangle(args));
        let expected = |(i, j)| if i == j { matrix.at(i, i).offset() } else { 0.0 };
        let spread = spread(args);
        let factor: Vec<_> =
            triangle::indices(order).map(|index| cones.variable_near(expected(index), spread)).collect();
        let factor = Triangle(&factor);
        cones.semidefinite(2 * order, |i, j| match (i < order, j.checked_sub(order)) {
            (_, None) => matrix.at(i, j).clone(),
            (true, Some(column)) if column <= i => factor.at(column, i).clone(),
            (false, Some(column)) if i == j => factor.at(column, column).clone(),
            _ => Affine::default(),
        });
        let mut sum = Affine::default();
        for entry in factor.diagonal() {
            sum.add_scaled(&LOG.cone_form(std::slice::from_ref(entry), &[Interval::ALL], cones)?, 1.0);
        }
        Some(sum.merged())
    }
}
