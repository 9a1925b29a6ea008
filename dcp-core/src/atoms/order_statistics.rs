//! Functions of the sorted entries.

use super::{maximum, pos};
use crate::atom::{Atom, AtomRef, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Data, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity, largest_magnitude};

/// The sum of the `k` largest entries. A fraction of `k` takes that share of the next one.
#[track_caller]
pub fn sum_largest(x: impl ToExpr, k: impl ToExpr) -> Expr {
    Along::all().sum_largest(x, k)
}

/// The sum of the `k` smallest entries.
#[track_caller]
pub fn sum_smallest(x: impl ToExpr, k: impl ToExpr) -> Expr {
    Along::all().sum_smallest(x, k)
}

/// The conditional value at risk: the average of the largest share `1 - beta` of the entries of
/// a vector, for `0 <= beta < 1`.
#[track_caller]
pub fn cvar(x: impl ToExpr, beta: impl ToExpr) -> Expr {
    let (x, beta) = (x.to_expr(), beta.to_expr());
    if x.dims().len() != 1 || x.size() == 0 {
        return x.misfit(format!("`cvar` takes a vector with entries, not {}", x.with_shape()));
    }
    let average = |beta: f64| {
        let count = (1.0 - beta) * x.size() as f64;
        sum_largest(&x, count) / count
    };
    beta.fixed("`beta` of `cvar`", "at least 0 and below 1", |beta| (0.0..1.0).contains(&beta), average)
        .called("cvar", [x, beta])
}

/// The inner product of the sorted entries of `x` and of the data `w`, which is padded with
/// zeros to as many.
#[track_caller]
pub fn dotsort(x: impl ToExpr, w: impl ToExpr) -> Expr {
    let (x, w) = (x.to_expr(), w.to_expr());
    let (n, m) = (x.size(), w.size());
    if m > n || w.has_variables() {
        return x.error().map_or(&w, |_| &x).misfit(format!(
            "`dotsort` needs data with no more entries than {}, not {}",
            x.with_shape(),
            w.with_shape()
        ));
    }
    // By parts: the drop from each sorted weight to the next, times the sum of that many largest.
    let padded = w.mapped(&[n], (0..m).zip(0..));
    let drops = padded.derived("dotsort", &[n], |weights, n| {
        let mut sorted: Vec<_> = (0..n).map(|entry| weights.get(entry)).collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        Ok(Data::from_fn(n, |k| sorted[k] - sorted.get(k + 1).unwrap_or(&0.0)))
    });
    let counts = (1..=n).filter(|&k| k <= m || k >= n - m);
    counts.map(|k| drops.at(k - 1) * sum_largest(&x, k)).sum::<Expr>().called("dotsort", [x, w])
}

/// The largest entry minus the smallest.
#[track_caller]
pub fn ptp(x: impl ToExpr) -> Expr {
    Along::all().ptp(x)
}

/// The running maxima along the first axis.
#[track_caller]
pub fn cummax(x: impl ToExpr) -> Expr {
    Along::all().cummax(x)
}

impl Along {
    /// The sum of the `k` largest entries along this axis.
    #[track_caller]
    pub fn sum_largest(self, x: impl ToExpr, k: impl ToExpr) -> Expr {
        let (x, k) = (x.to_expr(), k.to_expr());
        let largest = |k: f64| {
            if k >= self.count(&x) as f64 {
                self.sum(&x)
            } else {
                self.apply_shared(AtomRef::new(SumLargest(k)), [x.clone()])
            }
        };
        let total = k.fixed("the count of a sum of extreme entries", "positive", |k| k > 0.0, largest);
        self.shown_as(total, "sum_largest", [x, k])
    }

    /// The sum of the `k` smallest entries along this axis.
    #[track_caller]
    pub fn sum_smallest(self, x: impl ToExpr, k: impl ToExpr) -> Expr {
        let (x, k) = (x.to_expr(), k.to_expr());
        self.shown_as(-self.sum_largest(-&x, &k), "sum_smallest", [x, k])
    }

    /// The largest entry minus the smallest, along this axis.
    #[track_caller]
    pub fn ptp(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        // `pos` changes no value, and shows the sign.
        self.shown_as(pos(self.max(&x) - self.min(&x)), "ptp", [x])
    }

    /// The running maxima along this axis.
    #[track_caller]
    pub fn cummax(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        let maxima = self.on_leading_axis(&x, |rows, length| {
            let next = |best: &mut Option<Expr>, row| {
                *best = Some(best.as_ref().map_or(rows.at(row), |best| maximum(best, rows.at(row))));
                best.clone()
            };
            if length == 0 { rows } else { Expr::list((0..length).scan(None, next).collect()) }
        });
        self.shown_as(maxima, "cummax", [x])
    }
}

/// For a count below the number of arguments.
struct SumLargest(f64);

/// The weight of each value in the sum of the `count` largest.
pub(super) fn largest_shares(values: &[f64], count: f64) -> Vec<f64> {
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let mut shares = vec![0.0; values.len()];
    order
        .into_iter()
        .enumerate()
        .for_each(|(rank, index)| shares[index] = (count - rank as f64).clamp(0.0, 1.0));
    shares
}

pub(super) fn largest_sum(values: &[f64], count: f64) -> f64 {
    largest_shares(values, count)
        .iter()
        .zip(values)
        .filter(|(share, _)| **share > 0.0)
        .map(|(share, value)| share * value)
        .sum()
}

/// Holds the exact [`largest_sum`], even if its summands cancel.
pub(super) fn largest_sum_range(values: &[f64], count: f64) -> Interval {
    let (mut gains, mut losses) = (0.0, 0.0);
    for (share, value) in largest_shares(values, count).iter().zip(values).filter(|pair| *pair.0 > 0.0) {
        *(if *value > 0.0 { &mut gains } else { &mut losses }) += share * value.abs();
    }
    let error = (count + 2.0) * f64::EPSILON * f64::min(gains, losses);
    Interval::new(gains - losses - error, gains - losses + error)
}

impl Atom for SumLargest {
    fn name(&self) -> &str {
        "sum_largest"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: false }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let lows: Vec<_> = ranges.iter().map(|range| range.lo()).collect();
        let highs: Vec<_> = ranges.iter().map(|range| range.hi()).collect();
        Interval::new(largest_sum_range(&lows, self.0).lo(), largest_sum_range(&highs, self.0).hi())
    }

    fn value(&self, args: &[f64]) -> f64 {
        largest_sum(args, self.0)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes.copy_from_slice(&largest_shares(args, self.0));
    }

    fn hessian_product(&self, _: &[f64], _: &[f64], product: &mut [f64]) -> bool {
        product.fill(0.0);
        true
    }

    /// The least `k t + sum(pos(x - t))` over thresholds `t`.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let spread = largest_magnitude(args.iter().map(Affine::largest_weight));
        let mut values: Vec<_> = args.iter().map(Affine::offset).collect();
        let threshold = *values.select_nth_unstable_by(self.0 as usize, |a, b| b.total_cmp(a)).1;
        let threshold = cones.variable_near(threshold, spread);
        let mut total = &threshold * self.0;
        for arg in args {
            let above = arg - &threshold;
            let excess = cones.variable_near(above.offset().max(0.0), spread);
            total.add_scaled(&excess, 1.0);
            cones.nonnegative(&excess - &above);
            cones.nonnegative(excess);
        }
        Some(total.merged())
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }
}
