//! Powers of a nonnegative base.

use crate::atom::{Algebra, Atom, AtomRef, Domain, Kind};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) const SQRT: AtomRef = AtomRef::Static(&ROOT);

static ROOT: Power = Power { name: "sqrt", exponent: 0.5, domain: Domain::Nonnegative };
static INVERSE: Power = Power { name: "inv_pos", exponent: -1.0, domain: Domain::Positive };

/// `x^p`, entry by entry; see [`Expr::pow`].
#[doc(alias = "pow")]
#[track_caller]
pub fn power(x: impl ToExpr, p: impl ToExpr) -> Expr {
    x.to_expr().pow(p)
}

/// The square root of each entry, which must be nonnegative.
#[track_caller]
pub fn sqrt(x: impl ToExpr) -> Expr {
    super::unary(SQRT, x)
}

/// `1 / x` for each entry, which must be positive.
#[track_caller]
pub fn inv_pos(x: impl ToExpr) -> Expr {
    super::unary(AtomRef::Static(&INVERSE), x)
}

/// `max(x, 0)^p`, for `p` other than 0 and 1.
pub struct Power {
    name: &'static str,
    exponent: f64,
    domain: Domain,
}

impl Power {
    /// On nonnegative bases, or positive ones if the exponent is negative.
    pub fn new(exponent: f64) -> Self {
        Self {
            name: "power",
            exponent,
            domain: if exponent < 0.0 { Domain::Positive } else { Domain::Nonnegative },
        }
    }

    /// `pos(x)^p` on all reals, for `p > 1`.
    pub fn of_positive_part(exponent: f64) -> Self {
        Self { name: "power", exponent, domain: Domain::Reals }
    }

    /// A variable that the power of `base` bounds from the side of its curvature. With `p > 1`,
    /// it is the power of the absolute value.
    pub(super) fn bound(p: f64, base: Affine, cones: &mut Cones) -> Affine {
        let size = cones.magnitude(&base);
        // A steep power of a small base says little about how far the result can move.
        let reach = if p > 0.0 { size.max(0.3 * base.largest_weight()) } else { size };
        let bound = cones.variable_near(size.powf(p), reach.powf(p));
        let one = Affine::constant(1.0);
        if p > 1.0 {
            cones.power(p.recip(), bound.clone(), one, base);
        } else if p > 0.0 {
            cones.power(p, base, one, bound.clone());
        } else {
            cones.power((1.0 - p).recip(), bound.clone(), base, one);
        }
        bound
    }
}

impl Atom for Power {
    fn name(&self) -> &str {
        self.name
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        if (0.0..1.0).contains(&self.exponent) { Curvature::Concave } else { Curvature::Convex }
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        if self.exponent > 0.0 { Monotonicity::Increasing } else { Monotonicity::Decreasing }
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].map_monotone(|end| self.value(&[end])).nonzero_with(ranges[0].positive_part())
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        self.domain
    }

    fn value(&self, args: &[f64]) -> f64 {
        positive_part(args[0]).powf(self.exponent)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let p = self.exponent;
        slopes[0] = p * positive_part(args[0]).powf(p - 1.0);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let p = self.exponent;
        product[0] = p * (p - 1.0) * positive_part(args[0]).powf(p - 2.0) * direction[0];
        product[0].is_finite()
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        Some(positive_part_power(self.exponent, &args[0], cones))
    }

    fn kind(&self) -> Kind {
        if self.domain == Domain::Reals {
            Kind::PositivePower(self.exponent)
        } else if self.name == INVERSE.name || self.name == ROOT.name {
            Kind::Other
        } else {
            Kind::Power(self.exponent)
        }
    }

    fn algebra(&self) -> Algebra {
        if self.domain == Domain::Reals { Algebra::Other } else { Algebra::Monomial(vec![self.exponent]) }
    }
}

fn positive_part(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

/// The cone form of `max(base, 0)^p`. For `p > 1` it leaves the base free, so that it adds no
/// second copy of a bound.
pub(super) fn positive_part_power(p: f64, base: &Affine, cones: &mut Cones) -> Affine {
    if p < 1.0 {
        return Power::bound(p, base.clone(), cones);
    }
    let lifted = cones.variable_near(positive_part(base.offset()), base.largest_weight());
    cones.nonnegative(&lifted - base);
    Power::bound(p, lifted, cones)
}
