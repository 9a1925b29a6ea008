//! Sums and differences of entries.

use super::outer;
use crate::atom::{Algebra, Atom, AtomRef};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// A running sum has at most this many summands before they are carried in a variable.
const CARRY_EVERY: usize = 32;

/// The sum of all entries; 0 if there are none.
#[track_caller]
pub fn sum(x: impl ToExpr) -> Expr {
    Along::all().sum(x)
}

/// The average of all entries.
#[track_caller]
pub fn mean(x: impl ToExpr) -> Expr {
    Along::all().mean(x)
}

/// The running sums along the first axis.
#[track_caller]
pub fn cumsum(x: impl ToExpr) -> Expr {
    Along::all().cumsum(x)
}

/// The differences of order `k` along the first axis: `x[1..] - x[..n - 1]` for `k = 1`.
#[track_caller]
pub fn diff(x: impl ToExpr, k: usize) -> Expr {
    Along::all().diff(x, k)
}

/// The full convolution of two vectors: entry `k` is the sum of `a[i] * b[k - i]`.
#[track_caller]
pub fn convolve(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    if let Some(other) = [&a, &b].into_iter().find(|x| x.dims().len() > 1 || x.size() == 0) {
        return other
            .misfit(format!("`convolve` takes two vectors with entries, not {}", other.with_shape()));
    }
    let (m, n) = (a.size(), b.size());
    outer(&a, &b)
        .mapped(&[m + n - 1], (0..m * n).map(|entry| (entry / n + entry % n, entry)))
        .called("convolve", [a, b])
}

impl Along {
    /// The average along this axis.
    #[track_caller]
    pub fn mean(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        self.shown_as(self.sum(&x) / self.count(&x), "mean", [x])
    }

    /// The running sums along this axis.
    #[track_caller]
    pub fn cumsum(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        let sums = self.on_leading_axis(&x, |rows, length| {
            let mut sums: Vec<Expr> = Vec::new();
            for row in 0..length {
                sums.push(match sums.last() {
                    Some(before) if row % CARRY_EVERY == 0 => carried(before) + rows.at(row),
                    Some(before) => before + rows.at(row),
                    None => rows.at(row),
                });
            }
            if sums.is_empty() { rows } else { Expr::list(sums) }
        });
        self.shown_as(sums, "cumsum", [x])
    }

    /// The differences of order `k` along this axis.
    #[track_caller]
    pub fn diff(self, x: impl ToExpr, k: usize) -> Expr {
        let x = x.to_expr();
        let differences = self.on_leading_axis(&x, |rows, length| {
            if k > length {
                return x.misfit(format!("{} is too short for differences of order {k}", x.with_shape()));
            }
            (1..=k).fold(rows, |rows, order| rows.at(1..) - rows.at(..length - order))
        });
        self.shown_as(differences, "diff", [x, k.to_expr()])
    }

    /// How many entries of `x` go into each entry of a reduction.
    pub(super) fn count(self, x: &Expr) -> usize {
        self.reduced_shape(x).map_or(1, |(lanes, _)| lanes.length(x.dims()))
    }
}

/// `x`, held in variables of its own, so that a long sum is not written out wherever it is used.
#[track_caller]
pub(super) fn carried(x: impl ToExpr) -> Expr {
    super::unary(CARRY, x)
}

struct Carry;

impl Atom for Carry {
    fn name(&self) -> &str {
        "sum"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Affine
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0]
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0]
    }

    fn subgradient(&self, _: &[f64], slopes: &mut [f64]) {
        slopes[0] = 1.0;
    }

    fn hessian_product(&self, _: &[f64], _: &[f64], product: &mut [f64]) -> bool {
        product[0] = 0.0;
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let carried = cones.variable_near(args[0].offset(), args[0].largest_weight());
        cones.zero(&carried - &args[0]);
        Some(carried)
    }

    fn algebra(&self) -> Algebra {
        Algebra::Monomial(vec![1.0])
    }
}

/// Its one argument.
pub const CARRY: AtomRef = AtomRef::Static(&Carry);
