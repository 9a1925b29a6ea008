use crate::atom::{Algebra, Atom, AtomRef, Domain, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// Near 0, the epigraph's variable is scaled to this share of what a unit step gives it.
const LEAST_SPREAD: f64 = 1e-3;

/// `sum_squares(x) / y` for a positive scalar `y`.
#[track_caller]
pub fn quad_over_lin(x: impl ToExpr, y: impl ToExpr) -> Expr {
    Along::all().quad_over_lin(x, y)
}

impl Along {
    /// The sum of squares along this axis, over a positive scalar `y`.
    #[track_caller]
    pub fn quad_over_lin(self, x: impl ToExpr, y: impl ToExpr) -> Expr {
        self.apply_shared(QUAD_OVER_LIN, [x.to_expr(), y.to_expr()])
    }
}

/// The squares of all arguments but the last, over that.
const QUAD_OVER_LIN: AtomRef = AtomRef::Static(&QuadOverLin);

struct QuadOverLin;

/// The entries of the numerator, and the denominator.
fn split<T>(args: &[T]) -> (&[T], &T) {
    (&args[..args.len() - 1], &args[args.len() - 1])
}

impl Atom for QuadOverLin {
    fn name(&self) -> &str {
        "quad_over_lin"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 1, allows_empty: true }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        split(ranges)
            .0
            .get(index)
            .map_or(Monotonicity::Decreasing, |&range| Monotonicity::of_magnitude(range))
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let (x, y) = split(ranges);
        let squares = x.iter().fold(Interval::point(0.0), |sum, entry| sum + entry.abs() * entry.abs());
        squares * y.positive_part().map_monotone(f64::recip)
    }

    fn domain(&self, index: usize, count: usize) -> Domain {
        if index + 1 == count { Domain::Positive } else { Domain::Reals }
    }

    fn value(&self, args: &[f64]) -> f64 {
        let (x, y) = split(args);
        // The cone holds the point where both are 0, so an optimum may lie there. A square alone may underflow.
        x.iter().filter(|entry| **entry != 0.0).fold(0.0, |sum, entry| sum + entry * (entry / y))
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let (x, y) = split(args);
        slopes.iter_mut().zip(x).for_each(|(slope, entry)| *slope = 2.0 * entry / y);
        slopes[x.len()] = -self.value(args) / y;
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let ((x, y), (dx, dy)) = (split(args), split(direction));
        product[x.len()] = 0.0;
        for index in 0..x.len() {
            product[index] = 2.0 * (dx[index] - x[index] / y * dy) / y;
            product[x.len()] -= product[index] * x[index] / y;
        }
        *y > 0.0
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (x, y) = split(args);
        let over_y = |measure: fn(&Affine) -> f64| {
            x.iter().map(|entry| measure(entry).powi(2)).sum::<f64>() / cones.magnitude(y)
        };
        let (value, spread) = (over_y(Affine::offset), over_y(Affine::largest_weight));
        let bound = cones.variable_near(value, value.max(LEAST_SPREAD * spread));
        cones.rotated(bound.clone(), y.clone(), x.iter().cloned());
        Some(bound)
    }

    fn algebra(&self) -> Algebra {
        Algebra::QuadOverLin
    }
}
