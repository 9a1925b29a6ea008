use crate::atom::{Algebra, Atom, AtomRef, Domain, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};
use crate::refusal::Refusal;

/// The geometric mean of all entries, which must be nonnegative.
#[track_caller]
pub fn geo_mean(x: impl ToExpr) -> Expr {
    weighted_geo_mean(x, 1)
}

/// The product of `x[i]^(p[i] / sum(p))` for nonnegative numbers `p`: `geo_mean(x, p)` in a
/// formula.
#[track_caller]
pub fn weighted_geo_mean(x: impl ToExpr, p: impl ToExpr) -> Expr {
    Along::all().weighted_geo_mean(x, p)
}

/// One over the product of all entries, which must be positive.
#[track_caller]
pub fn inv_prod(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    geo_mean(&x).pow(-(x.size() as f64)).called("inv_prod", [x])
}

impl Along {
    /// [`weighted_geo_mean`] along this axis; a scalar `p` weighs all entries alike.
    #[track_caller]
    pub fn weighted_geo_mean(self, x: impl ToExpr, p: impl ToExpr) -> Expr {
        let (x, p) = (x.to_expr(), p.to_expr());
        let count = self.count(&x);
        if p.size() != count && !p.dims().is_empty() {
            return x.misfit(format!(
                "`geo_mean` needs {count} weights for {}, not {}",
                x.with_shape(),
                p.with_shape()
            ));
        }
        let weights = if p.dims() == x.dims() { p.aligned_to(&x, false) } else { Ok(p.by_position(0)) };
        let mean = match weights.and_then(|weights| weights.fixed_numbers("the weights of `geo_mean`")) {
            Ok(_) if count == 0 || x.error().is_some() => {
                self.apply_shared(AtomRef::new(GeoMean(Vec::new())), [x.clone()])
            }
            Ok(weights) => {
                let weights: Vec<_> = (0..count).map(|entry| weights.get(entry % p.size())).collect();
                let total: f64 = weights.iter().sum();
                if weights.iter().any(|&weight| weight < 0.0) || !total.is_normal() {
                    let reason = "must be finite, nonnegative and not all 0, as the weights of `geo_mean`";
                    return Expr::invalid(Refusal::invalid_data(&p, reason, p.location()));
                }
                self.apply_shared(
                    AtomRef::new(GeoMean(weights.iter().map(|weight| weight / total).collect())),
                    [x.clone()],
                )
            }
            Err(error) => Expr::invalid(error),
        };
        self.shown_as(mean, "geo_mean", std::iter::once(x).chain(Some(p).filter(|p| !p.dims().is_empty())))
    }
}

/// The weights, which sum to 1. An entry of weight 0 takes no part.
pub(crate) struct GeoMean(pub Vec<f64>);

impl GeoMean {
    fn of(&self, values: impl Iterator<Item = f64>) -> f64 {
        // Through logarithms, a large or a small mean would lose digits.
        let factors = self.0.iter().zip(values).filter(|(weight, _)| **weight > 0.0);
        factors.map(|(weight, value)| if value < 0.0 { f64::NAN } else { value.powf(*weight) }).product()
    }
}

impl Atom for GeoMean {
    fn name(&self) -> &str {
        "geo_mean"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: false }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Concave
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let at = |end: fn(Interval) -> f64| self.of(ranges.iter().map(|range| end(range.positive_part())));
        Interval::new(at(Interval::lo), at(Interval::hi))
    }

    fn domain(&self, index: usize, _: usize) -> Domain {
        if self.0[index] > 0.0 { Domain::Nonnegative } else { Domain::Reals }
    }

    fn value(&self, args: &[f64]) -> f64 {
        self.of(args.iter().copied())
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let mean = self.value(args);
        for ((slope, &weight), arg) in slopes.iter_mut().zip(&self.0).zip(args) {
            *slope = if weight > 0.0 { weight * mean / arg } else { 0.0 };
        }
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        self.subgradient(args, product);
        let relative =
            product.iter().zip(direction).map(|(slope, step)| slope * step).sum::<f64>() / self.value(args);
        for ((entry, arg), step) in
            product.iter_mut().zip(args).zip(direction).filter(|((slope, _), _)| **slope != 0.0)
        {
            *entry *= relative - step / arg;
        }
        product.iter().all(|entry| entry.is_finite())
    }

    /// A balanced tree of means of two.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let weighted = self.0.iter().copied().zip(args.iter().cloned());
        let mut queue: std::collections::VecDeque<_> = weighted.filter(|pair| pair.0 > 0.0).collect();
        loop {
            let (weight, x) = queue.pop_front()?;
            let Some((other_weight, y)) = queue.pop_front() else { return Some(x) };
            let alpha = weight / (weight + other_weight);
            let mean = |x: f64, y: f64| x.powf(alpha) * y.powf(1.0 - alpha);
            let value = mean(cones.magnitude(&x), cones.magnitude(&y));
            let bound =
                cones.variable_near(value, value.max(0.3 * mean(x.largest_weight(), y.largest_weight())));
            cones.power(alpha, x, y, bound.clone());
            queue.push_back((weight + other_weight, bound));
        }
    }

    fn algebra(&self) -> Algebra {
        Algebra::Monomial(self.0.clone())
    }
}
