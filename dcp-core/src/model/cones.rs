//! Constraints that say that something lies in a cone.

use smallvec::smallvec;

use super::Constraint;
use super::constraint::Relation;
use crate::atom::AtomRef;
use crate::atoms::hstack;
use crate::atoms::primitives::{LargestEigenvalues, Outside};
use crate::graph::{Along, Expr, ToExpr, constant};

/// The dual of each has a leading axis for the coordinates of the cone, and lies in the dual cone.
impl Constraint {
    /// `norm2(x) <= t` over all entries of `x`, for a scalar `t`. The coordinates are `t` and then
    /// the entries of `x`.
    #[track_caller]
    pub fn second_order_cone(t: impl ToExpr, x: impl ToExpr) -> Self {
        let (t, x) = (t.to_expr(), x.to_expr());
        let coordinates = if t.size() == 1 {
            hstack([
                t.as_real().flattened(),
                if x.is_complex() { x.stacked() } else { x.clone() }.flattened(),
            ])
        } else {
            t.misfit(format!("a second-order cone needs a scalar in the place of {}", t.with_shape()))
        };
        let count = coordinates.size();
        let outside = Along::all().apply_shared(AtomRef::new(Outside::SecondOrder), [coordinates]);
        Self::in_cone(Relation::InCone(count), outside.called("second_order_cone", [t, x]), [])
    }

    /// `y * exp(x / y) <= z` with `y >= 0`, entry by entry.
    #[track_caller]
    pub fn exponential_cone(x: impl ToExpr, y: impl ToExpr, z: impl ToExpr) -> Self {
        let outside = Along::all()
            .apply_shared(AtomRef::new(Outside::Exponential), [x.to_expr(), y.to_expr(), z.to_expr()]);
        Self::in_cone(Relation::InCone(3), outside, [])
    }

    /// `abs(z) <= x^alpha * y^(1 - alpha)` with `x >= 0` and `y >= 0`, entry by entry, for
    /// `0 < alpha < 1`.
    #[track_caller]
    pub fn power_cone(x: impl ToExpr, y: impl ToExpr, z: impl ToExpr, alpha: f64) -> Self {
        let outside = Along::all()
            .apply_shared(AtomRef::new(Outside::Power(alpha)), [x.to_expr(), y.to_expr(), z.to_expr()]);
        let checked = constant(alpha).fixed(
            "the exponent of a power cone",
            "between 0 and 1",
            |alpha| 0.0 < alpha && alpha < 1.0,
            |_| outside,
        );
        Self::in_cone(Relation::InCone(3), checked, [])
    }

    /// The constraint `outside <= 0`, which prints with the operands `shown`.
    #[track_caller]
    fn in_cone(relation: Relation, outside: Expr, shown: impl IntoIterator<Item = Expr>) -> Self {
        let mut operands = smallvec![outside, constant(0)];
        Extend::extend(&mut operands, shown);
        Self::new(relation, operands)
    }
}

/// The semidefinite order. As in CVXPY, only the symmetric or Hermitian part of the difference counts. A side
/// is a square matrix, or the number 0.
impl Expr {
    /// `self >> other`: `self - other` is positive semidefinite.
    #[track_caller]
    pub fn psd_at_least(&self, other: impl ToExpr) -> Constraint {
        let other = other.to_expr();
        Constraint::in_cone(
            Relation::SemidefiniteAtLeast,
            largest_excess(&other, self),
            [self.clone(), other],
        )
    }

    /// `self << other`: `other - self` is positive semidefinite.
    #[track_caller]
    pub fn psd_at_most(&self, other: impl ToExpr) -> Constraint {
        let other = other.to_expr();
        Constraint::in_cone(Relation::SemidefiniteAtMost, largest_excess(self, &other), [self.clone(), other])
    }
}

/// The largest eigenvalue of the symmetric part of `small - large`.
#[track_caller]
fn largest_excess(small: &Expr, large: &Expr) -> Expr {
    let is_zero = |side: &Expr| {
        side.dims().is_empty()
            && !side.has_parameters()
            && side.numbers().is_ok_and(|number| number.get(0) == 0.0)
    };
    let difference = small - large;
    if small.dims() != large.dims() && !is_zero(small) && !is_zero(large) {
        let (a, b) = (small.with_shape(), large.with_shape());
        return difference.misfit(format!("{a} and {b} do not fit in a semidefinite order: a number `t` would fill the matrix, so write `t * I` with an identity matrix"));
    }
    if difference.is_complex() && difference.dims().len() == 2 {
        let real = |side: &Expr| if side.dims().is_empty() { side.clone() } else { side.real_form() };
        let unlike = small.unless_keys_agree(large).or_else(|| difference.unless_keys_agree(&difference.t()));
        return unlike
            .unwrap_or_else(|| difference.when_square(">>", |_| largest_excess(&real(small), &real(large))));
    }
    // Data that is not symmetric is a mistake, which this brings to light.
    let checked = |side: &Expr| {
        if side.has_variables() || side.dims().is_empty() { side.clone() } else { side.required_symmetric() }
    };
    let difference = difference.when_square(">>", |_| checked(small) - checked(large));
    Along::all()
        .apply_shared(AtomRef::new(LargestEigenvalues(1.0)), [difference.with_matching_axes().triangle()])
}
