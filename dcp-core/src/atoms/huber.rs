use crate::atom::{Atom, AtomRef, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Data, Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// The Huber loss of each entry: `x^2` where `abs(x) <= m`, and `2 m abs(x) - m^2` beyond.
/// `m` is nonnegative data, 1 if a formula leaves it out.
#[track_caller]
pub fn huber(x: impl ToExpr, m: impl ToExpr) -> Expr {
    let m = m.to_expr();
    let threshold = m.derived("huber", m.dims(), |m, _| match m.position(|m| m < 0.0) {
        Some(_) => Err("must be nonnegative, as the threshold of `huber`"),
        None => Ok(Data::clone(m)),
    });
    let x = x.to_expr();
    Along::all()
        .apply_shared(
            AtomRef::Static(&Huber),
            [if x.is_complex() { super::abs(&x) } else { x.clone() }, threshold],
        )
        .called("huber", [x, m])
}

/// Its second argument is always a constant.
struct Huber;

impl Atom for Huber {
    fn name(&self) -> &str {
        "huber"
    }

    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: 2 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[0])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let at = |end: f64| if end.is_finite() { self.value(&[end, ranges[1].lo()]) } else { end };
        ranges[0].abs().map_monotone(at).nonzero_with(ranges[0] * ranges[1])
    }

    fn value(&self, args: &[f64]) -> f64 {
        let inner = args[0].abs().min(args[1]);
        inner * (2.0 * args[0].abs() - inner)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes.copy_from_slice(&[2.0 * args[0].abs().min(args[1]).copysign(args[0]), 0.0]);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product.copy_from_slice(&[if args[0].abs() < args[1] { 2.0 * direction[0] } else { 0.0 }, 0.0]);
        true
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (inner, rest) = self.cone_form_with_square(args, cones)?;
        let square = cones
            .variable_near(inner.offset().powi(2), inner.largest_weight().max(inner.offset().abs()).powi(2));
        cones.rotated(square.clone(), Affine::constant(1.0), [inner]);
        Some(square + &rest)
    }

    /// The function is the least `u^2 + 2 m abs(x - u)`.
    fn cone_form_with_square(&self, args: &[Affine], cones: &mut Cones) -> Option<(Affine, Affine)> {
        let (x, m, spread) = (&args[0], args[1].offset(), args[0].largest_weight());
        let inner = cones.variable_near(x.offset().abs().min(m).copysign(x.offset()), spread.min(m));
        let rest = x - &inner;
        let outer = cones.variable_near(rest.offset().abs(), spread);
        cones.nonnegative(&outer - &rest);
        cones.nonnegative(&outer + &rest);
        Some((inner, outer * (2.0 * m)))
    }
}
