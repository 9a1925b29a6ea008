//! Multipliers in the user's shapes and signs.

use ndarray::{ArrayD, Axis, Slice, Zip};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::Solution;
use crate::flat::Multipliers;
use crate::graph::shape::{self, Shape};
use crate::math::triangle;
use crate::model::{Constraint, Error, Member, Problem, Relation};

/// Both arrays have a leading axis for the members of a family, then one for the lower and the
/// upper side of `lo <= e <= hi`, then the constraint's own.
impl Solution {
    /// The multipliers of a constraint, in CVXPY's convention: nonnegative for an inequality,
    /// positive semidefinite for `>>` and `<<`, and for `a == b` the factor of `a - b` in the
    /// Lagrangian of the problem as a minimisation.
    ///
    /// # Errors
    /// If the problem has no such constraint, its members differ in shape, it is complex, or the method ended
    /// without multipliers.
    pub fn dual(&self, constraint: &Constraint) -> Result<ArrayD<f64>, Error> {
        self.multipliers_of(real(constraint)?, |_| 1.0)
    }

    /// [`Solution::dual`] for a complex equality or matrix inequality. The multiplier `y` of `a == b` enters the
    /// Lagrangian as `real(vdot(y, a - b))`.
    ///
    /// # Errors
    /// As for [`Solution::dual`].
    pub fn complex_dual(&self, constraint: &Constraint) -> Result<ArrayD<Complex64>, Error> {
        let (duals, members) = (self.multipliers_of(constraint, |_| 1.0)?, constraint.members());
        let Some(first) = members.iter().find(|member| member.is_complex()) else {
            return Ok(duals.mapv(Complex64::from));
        };
        if members
            .iter()
            .any(|member| !member.is_complex() || member.relation.is_cone() != first.relation.is_cone())
        {
            return Err(Error::shape(
                format!("the members of `{constraint}` differ in kind, so their duals make no array"),
                first.location,
            ));
        }
        let (axis, order) = (usize::from(constraint.is_family()), first.matrix_order() / 2);
        let block = |row: usize, column: usize| {
            let half = |part: usize| Slice::from(part * order..(part + 1) * order);
            duals
                .view()
                .slice_axis_move(Axis(axis), half(row))
                .slice_axis_move(Axis(axis + 1), half(column))
                .to_owned()
        };
        let [re, im] = match first.relation {
            Relation::EqualParts => [0, 1].map(|part| duals.index_axis(Axis(axis), part).to_owned()),
            // The adjoint of taking the real form.
            _ => [block(0, 0) + block(1, 1), block(1, 0) - block(0, 1)],
        };
        Ok(Zip::from(&re).and(&im).map_collect(|&re, &im| Complex64::new(re, im)))
    }

    /// How fast the optimum changes as the right-hand side rises; for `lo <= e <= hi`, as `lo`
    /// and as `hi` do; for a cone, as its coordinates fall.
    ///
    /// # Errors
    /// As for [`Solution::dual`].
    pub fn shadow_price(&self, constraint: &Constraint) -> Result<ArrayD<f64>, Error> {
        self.multipliers_of(real(constraint)?, |bound_sign| bound_sign * self.point().problem().sense())
    }

    /// For each constraint in turn, how fast the optimum changes as all of its bounds rise together.
    #[doc(hidden)]
    pub fn total_shadow_prices(&self) -> Option<Vec<f64>> {
        let (problem, multipliers) = (self.point().problem(), self.multipliers.as_ref()?);
        let price = |(position, constraint): (usize, &Constraint)| {
            let (mut rows, mut total) = (problem.compiled().rows_of(position), 0.0);
            for member in constraint.members() {
                let size = shape::size(&member.shape().ok()?);
                for &(_, _, sign) in member.relation.sides() {
                    total += sign * rows.by_ref().take(size).map(|row| multipliers.of_rows[row]).sum::<f64>();
                }
            }
            Some(problem.sense() * total + 0.0)
        };
        problem.constraints().enumerate().map(price).collect()
    }

    /// The multipliers for the rows of another problem: those of the constraints that it shares with this one.
    #[doc(hidden)]
    pub fn multipliers_in(&self, other: &Problem) -> Option<Multipliers> {
        let (own, known) = (self.point().problem(), self.multipliers.as_ref()?);
        let rows = other.compiled().model.rows.len();
        if std::ptr::eq(own.definition(), other.definition()) && own.compiled().model.rows.len() == rows {
            return Some(known.clone());
        }
        let positions: FxHashMap<_, _> = own.constraints().map(Constraint::id).zip(0..).collect();
        let mut of_rows = vec![0.0; rows];
        for (position, constraint) in other.constraints().enumerate() {
            if let Some(&earlier) = positions.get(&constraint.id()) {
                of_rows[other.compiled().rows_of(position)]
                    .copy_from_slice(&known.of_rows[own.compiled().rows_of(earlier)]);
            }
        }
        Some(Multipliers { of_rows, ..Multipliers::default() })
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
        // A constraint that was given twice has its multiplier split between the copies.
        for mut rows in copies {
            let mut entries = duals.iter_mut();
            for member in constraint.members() {
                let size = shape::size(&member.shape()?);
                for &(_, _, sign) in member.relation.sides() {
                    let values = side_duals(member, rows.by_ref().take(size).collect(), multipliers);
                    values
                        .into_iter()
                        .zip(entries.by_ref())
                        .for_each(|(value, dual)| *dual += factor(sign) * value);
                }
            }
        }
        Ok(duals)
    }
}

fn real(constraint: &Constraint) -> Result<&Constraint, Error> {
    match constraint.members().iter().any(Member::is_complex) {
        true => Err(Error::unsupported(format!(
            "`{constraint}` is complex; read its multipliers with `complex_dual`"
        ))),
        false => Ok(constraint),
    }
}

fn side_duals(member: &Member, rows: Vec<usize>, multipliers: &Multipliers) -> Vec<f64> {
    let slope = |row: usize, coordinate: usize| {
        multipliers.of_coordinates.get(&row).map_or(0.0, |slopes| slopes[coordinate])
    };
    match member.relation {
        Relation::InCone(coordinates) => (0..coordinates)
            .flat_map(|coordinate| rows.iter().map(move |&row| -slope(row, coordinate)))
            .collect(),
        Relation::SemidefiniteAtLeast | Relation::SemidefiniteAtMost => {
            let order = member.matrix_order();
            let entry = |i: usize, j: usize| {
                slope(rows[0], triangle::position(i, j)) / if i == j { 1.0 } else { 2.0 }
            };
            (0..order * order).map(|position| entry(position / order, position % order)).collect()
        }
        _ => rows.into_iter().map(|row| multipliers.of_rows[row]).collect(),
    }
}

fn dual_shape(constraint: &Constraint) -> Result<Shape, Error> {
    let mut common: Option<Shape> = None;
    for member in constraint.members() {
        let mut shape = member.shape()?;
        match member.relation {
            Relation::Between => shape.insert(0, 2),
            Relation::InCone(coordinates) => shape.insert(0, coordinates),
            Relation::SemidefiniteAtLeast | Relation::SemidefiniteAtMost => {
                shape = Shape::from_elem(member.matrix_order(), 2)
            }
            _ => {}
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
