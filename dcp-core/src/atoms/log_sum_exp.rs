use crate::atom::{Atom, AtomRef, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// `log(sum(exp(x)))` over all entries, without overflow.
#[track_caller]
pub fn log_sum_exp(x: impl ToExpr) -> Expr {
    Along::all().log_sum_exp(x)
}

impl Along {
    /// `log(sum(exp(x)))` along this axis.
    #[track_caller]
    pub fn log_sum_exp(self, x: impl ToExpr) -> Expr {
        self.apply_shared(LOG_SUM_EXP, [x.to_expr()])
    }
}

pub(crate) const LOG_SUM_EXP: AtomRef = AtomRef::Static(&LogSumExp);

struct LogSumExp;

/// The largest value, and the sum of the exponentials of the others over its own. The sum is kept
/// apart from the 1 of the largest, beside which it may round to nothing.
fn top_and_rest(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let top = values.clone().fold(f64::NEG_INFINITY, f64::max);
    let first = values.clone().position(|value| value == top);
    let others = values.enumerate().filter(|(index, _)| Some(*index) != first);
    (top, if top.is_infinite() { 0.0 } else { others.map(|(_, value)| (value - top).exp()).sum() })
}

fn soft_maximum(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let (top, rest) = top_and_rest(values);
    top + rest.ln_1p()
}

impl Atom for LogSumExp {
    fn name(&self) -> &str {
        "log_sum_exp"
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
        let [(low, low_rest), (high, high_rest)] =
            [Interval::lo, Interval::hi].map(|end| top_and_rest(ranges.iter().copied().map(end)));
        // The excess may cancel against a negative top, or underflow.
        let share = (ranges.len() + 8) as f64 * f64::EPSILON;
        let underflow = if ranges.len() > 1 { f64::MIN_POSITIVE } else { 0.0 };
        Interval::new(
            low + low_rest.ln_1p() * (1.0 - share),
            high + high_rest.ln_1p() * (1.0 + share) + underflow,
        )
    }

    fn value(&self, args: &[f64]) -> f64 {
        soft_maximum(args.iter().copied())
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let (top, rest) = top_and_rest(args.iter().copied());
        slopes.iter_mut().zip(args).for_each(|(slope, arg)| *slope = (arg - top).exp() / (1.0 + rest));
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        self.subgradient(args, product);
        let mean: f64 = product.iter().zip(direction).map(|(share, step)| share * step).sum();
        product.iter_mut().zip(direction).for_each(|(share, step)| *share *= step - mean);
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let bound = cones.variable_near(soft_maximum(args.iter().map(Affine::offset)), 1.0);
        let mut unspent = Affine::constant(1.0);
        for arg in args {
            let exponent = arg - &bound;
            let share = cones.variable_near(exponent.offset().exp(), 1.0);
            unspent.add_scaled(&share, -1.0);
            cones.exponential(exponent, Affine::constant(1.0), share);
        }
        cones.nonnegative(unspent.merged());
        Some(bound)
    }

    fn slopes(&self, _: usize, _: &[Interval]) -> Interval {
        Interval::new(0.0, 1.0)
    }
}
