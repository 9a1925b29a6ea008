//! Multipliers in the user's shapes and signs.

use ndarray::ArrayD;

use super::Solution;
use crate::error::Error;
use crate::graph::shape::{self, Shape};
use crate::model::Constraint;

/// Both arrays have a leading axis for the members of a family, then one for the lower and the
/// upper side of `lo <= e <= hi`, then the constraint's own.
impl Solution {
    /// The multipliers of a constraint, in CVXPY's convention: nonnegative for an inequality, and
    /// for `a == b` the factor of `a - b` in the Lagrangian of the problem as a minimisation.
    ///
    /// # Errors
    /// If the problem has no such constraint, its members differ in shape, or the method ended
    /// without multipliers.
    pub fn dual(&self, constraint: &Constraint) -> Result<ArrayD<f64>, Error> {
        self.multipliers_of(constraint, |_| 1.0)
    }

    /// How fast the optimum changes as the right-hand side rises; for `lo <= e <= hi`, as `lo`
    /// and as `hi` do.
    ///
    /// # Errors
    /// As for [`Solution::dual`].
    pub fn shadow_price(&self, constraint: &Constraint) -> Result<ArrayD<f64>, Error> {
        self.multipliers_of(constraint, |bound_sign| bound_sign * self.point().problem().sense())
    }

    fn multipliers_of(
        &self,
        constraint: &Constraint,
        factor: impl Fn(f64) -> f64,
    ) -> Result<ArrayD<f64>, Error> {
        let copies = self.point().problem().rows_of(constraint)?;
        let missing = || {
            Error::unsupported(format!(
                "this solution ({}) has no multipliers for `{constraint}`",
                self.status()
            ))
        };
        let multipliers = self.multipliers.as_ref().ok_or_else(missing)?;
        let mut duals = ArrayD::zeros(&dual_shape(constraint)?[..]);
        let signs = constraint.members().iter().flat_map(|member| {
            let size = member.shape().map_or(0, |shape| shape::size(&shape));
            member.relation.sides().iter().flat_map(move |side| std::iter::repeat_n(side.2, size))
        });
        for (offset, (dual, sign)) in duals.iter_mut().zip(signs).enumerate() {
            // A constraint that was given twice has its multiplier split between the copies.
            *dual = factor(sign) * copies.iter().map(|rows| multipliers[rows.start + offset]).sum::<f64>();
        }
        Ok(duals)
    }
}

fn dual_shape(constraint: &Constraint) -> Result<Shape, Error> {
    let mut common: Option<Shape> = None;
    for member in constraint.members() {
        let mut shape = member.shape()?;
        if member.relation.sides().len() > 1 {
            shape.insert(0, member.relation.sides().len());
        }
        if *common.get_or_insert_with(|| shape.clone()) != shape {
            let reason =
                format!("the members of `{constraint}` differ in shape, so their duals make no array");
            return Err(Error::shape(reason, member.location));
        }
    }
    let mut shape = common.unwrap_or_default();
    if constraint.is_family() {
        shape.insert(0, constraint.members().len());
    }
    Ok(shape)
}
