use crate::atom::{Algebra, Atom, AtomRef, Domain, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity, largest_magnitude};

/// `sum(abs(x)^p)^(1/p)` over all entries: a norm for `p >= 1`, infinity included. For other
/// `p` but 0 it is concave, and the entries must be nonnegative.
#[track_caller]
pub fn pnorm(x: impl ToExpr, p: impl ToExpr) -> Expr {
    Along::all().pnorm(x, p)
}

/// The harmonic mean of all entries, which must be positive.
#[track_caller]
pub fn harmonic_mean(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    (x.size() as f64 * pnorm(&x, -1)).called("harmonic_mean", [x])
}

impl Along {
    /// [`pnorm`] along this axis.
    #[track_caller]
    pub fn pnorm(self, x: impl ToExpr, p: impl ToExpr) -> Expr {
        let (x, p) = (x.to_expr(), p.to_expr());
        let norm = |p| match p {
            1.0 => self.norm1(&x),
            2.0 => self.apply_shared(super::norm2::NORM2, [x.clone()]),
            f64::INFINITY => self.norm_inf(&x),
            p => self.apply_shared(AtomRef::new(PNorm(p)), [x.clone()]),
        };
        let norm = p.fixed(
            "the exponent of a norm",
            "above or below 0, and not minus infinity",
            |p| p != 0.0 && p != f64::NEG_INFINITY,
            norm,
        );
        self.shown_as(norm, "pnorm", [x, p])
    }
}

struct PNorm(f64);

impl PNorm {
    fn of(&self, magnitudes: impl Iterator<Item = f64> + Clone) -> f64 {
        // Dividing by the entry that dominates the sum keeps the powers in range.
        let dominant =
            magnitudes.clone().reduce(if self.0 > 0.0 { f64::max } else { f64::min }).unwrap_or(0.0);
        if dominant == 0.0 || dominant.is_infinite() {
            return dominant;
        }
        dominant
            * magnitudes
                .map(|magnitude| (magnitude / dominant).powf(self.0))
                .sum::<f64>()
                .powf(self.0.recip())
    }
}

impl Atom for PNorm {
    fn name(&self) -> &str {
        "pnorm"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: self.0 > 1.0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        if self.0 > 1.0 { Curvature::Convex } else { Curvature::Concave }
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        if self.0 > 1.0 { Monotonicity::of_magnitude(ranges[index]) } else { Monotonicity::Increasing }
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let magnitude = |range: &Interval| if self.0 > 1.0 { range.abs() } else { range.positive_part() };
        Interval::new(
            self.of(ranges.iter().map(|range| magnitude(range).lo())),
            self.of(ranges.iter().map(|range| magnitude(range).hi())),
        )
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        if self.0 > 1.0 { Domain::Reals } else { Domain::Nonnegative }
    }

    fn value(&self, args: &[f64]) -> f64 {
        self.of(args.iter().map(|arg| arg.abs()))
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let norm = self.value(args);
        let zeros = args.iter().filter(|arg| **arg == 0.0).count() as f64;
        for (slope, arg) in slopes.iter_mut().zip(args) {
            // Where the value is 0, the slopes along the diagonal of the entries that make it so.
            let share =
                if norm == 0.0 && *arg == 0.0 { zeros.powf(-self.0.recip()) } else { arg.abs() / norm };
            *slope = share.powf(self.0 - 1.0).copysign(*arg);
        }
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let norm = self.value(args);
        self.subgradient(args, product);
        let along: f64 = product.iter().zip(direction).map(|(slope, step)| slope * step).sum();
        for ((entry, arg), step) in product.iter_mut().zip(args).zip(direction) {
            *entry = (self.0 - 1.0) / norm * ((arg.abs() / norm).powf(self.0 - 2.0) * step - *entry * along);
        }
        product.iter().all(|entry| entry.is_finite())
    }

    /// `t` is split into shares `r`, each compared with `x^p t^(1 - p)`.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let p = self.0;
        let value = self.of(args.iter().map(|arg| cones.magnitude(arg)));
        let spread = largest_magnitude(args.iter().map(Affine::largest_weight)).max(value);
        let bound = cones.variable_near(value, spread);
        let mut unspent = bound.clone();
        for arg in args {
            let share = cones.variable_near(value / args.len() as f64, spread);
            unspent.add_scaled(&share, -1.0);
            if p > 1.0 {
                cones.power(p.recip(), share, bound.clone(), arg.clone());
            } else if p > 0.0 {
                cones.power(p, arg.clone(), bound.clone(), share);
            } else {
                cones.power((1.0 - p).recip(), share, arg.clone(), bound.clone());
            }
        }
        cones.zero(unspent.merged());
        Some(bound)
    }

    fn is_smooth(&self, ranges: &[Interval]) -> bool {
        ranges.iter().all(|range| !range.contains(0.0))
    }

    fn algebra(&self) -> Algebra {
        Algebra::Norm(self.0)
    }
}
