//! Derivatives of a solution in a parameter, by the implicit function theorem on the optimality conditions.

mod conditions;
mod joint;

use std::fmt;
use std::panic::Location;

use conditions::{Conditions, Linearisation, beside};
use joint::Joint;
use ndarray::ArrayD;

use crate::answer::Solution;
use crate::flat::Multipliers;
use crate::graph::shape::{self, MAX_ENTRIES, Tuple, broadcast_source};
use crate::graph::{Expr, Parameter, ToExpr, data, substituted};
use crate::math::{Affine, largest_magnitude};
use crate::model::{Compiled, Error, Point, row_major};
use crate::smooth::Obstacle;
use crate::status::Status;

/// The two sides of a derivative agree if they differ by this share of its size, or of a typical one's.
const AGREEMENT: (f64, f64) = (1e-3, 1e-5);

/// How a solution moves with one parameter; see [`Solution::sensitivity`].
///
/// Each reader takes any expression over the problem's variables and parameters. It fails with
/// [`Error::NoDerivative`] if that expression has no derivative, although others may have one.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2]; param total = 3.0; minimize x[0]^2 + 2 * x[1]^2; subject to { sum(x) == total; } }?;
/// let mut slopes = m.solve()?.sensitivity(&m.total)?;
/// assert!((slopes.jacobian(&m.x)?[0] - 2.0 / 3.0).abs() < 1e-6);
/// assert!((slopes.forward(&m.x, 0.3)?[1] - 0.1).abs() < 1e-6);
/// assert!((slopes.reverse(&m.x, [1, 1])?.sum() - 1.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
pub struct Sensitivity {
    point: Point,
    parameter: Parameter,
    joint: Joint,
    conditions: Conditions,
    /// With the rows that are only just active, and without them. A derivative is what both agree on.
    sides: [Linearisation; 2],
}

impl Solution {
    /// The derivatives of this solution in a parameter, forward and reverse. Whole variables are held.
    ///
    /// # Errors
    /// [`Error::NoDerivative`] unless it is a local optimum at least, and [`Error::Unsupported`] if a term
    /// has neither second derivatives nor a cone form that can stand in for them.
    pub fn sensitivity(&self, parameter: &Parameter) -> Result<Sensitivity, Error> {
        let joint = Joint::new(self.point(), parameter)?;
        if !matches!(self.status(), Status::Optimal | Status::LocallySolved) {
            return Err(Error::no_derivative(format!(
                "this point ({}) is not known to be a local optimum",
                self.status()
            )));
        }
        let (first, compiled) = (self.point().problem().compiled(), joint.problem.compiled());
        let refusal = |obstacle| {
            Error::unsupported(match obstacle {
                Obstacle::Term(slot) => format!(
                    "a sensitivity needs second derivatives, and has none for `{}`",
                    compiled.label(slot)
                ),
                Obstacle::LargeCone(slot) => format!(
                    "a sensitivity takes only small matrix inequalities, unlike that of `{}`",
                    compiled.label(slot)
                ),
                Obstacle::TooDense => "the second derivatives of a sensitivity are too dense to hold".into(),
            })
        };
        compiled.jumps().next().map_or(Ok(()), |(slot, _)| Err(refusal(Obstacle::Term(slot))))?;
        let slots = self.point().slots().len();
        let (model, is_included) = joint.model(slots);
        let multipliers = self.multipliers().map(|own| {
            let mut of_rows = own.of_rows[..first.written_rows()].to_vec();
            of_rows.resize(model.rows.len(), 0.0);
            Multipliers { of_rows, ..Multipliers::default() }
        });
        let conditions = Conditions::new(
            self.point().problem(),
            (&model, &is_included),
            (&joint.point, multipliers.as_ref()),
            slots..joint.point.len(),
            refusal,
        )?;
        let side =
            |has_weak_rows| conditions.linearised(has_weak_rows).ok_or_else(|| refusal(Obstacle::TooDense));
        let sides = [side(true)?, side(false)?];
        Ok(Sensitivity {
            point: self.point().clone(),
            parameter: parameter.clone(),
            joint,
            conditions,
            sides,
        })
    }
}

/// For each entry of an expression, its gradient a little to either side of the solution.
type Gradients = Vec<[Affine; 2]>;

impl Sensitivity {
    /// The change in `expr`, to first order, for this `change` in the parameter, which may broadcast. One linear solve.
    #[track_caller]
    pub fn forward(&mut self, expr: impl ToExpr, change: impl ToExpr) -> Result<ArrayD<f64>, Error> {
        let (expr, change) = (expr.to_expr(), entries("the change", change, &self.parameter)?);
        let changes = self.pushed(&expr, &self.gradients(&expr)?, &change)?;
        Ok(row_major(&expr, |entry| changes[entry]))
    }

    /// The gradient of `sum(weights * expr)` in the parameter, whatever its size. One linear solve.
    #[track_caller]
    pub fn reverse(&mut self, expr: impl ToExpr, weights: impl ToExpr) -> Result<ArrayD<f64>, Error> {
        let expr = expr.to_expr();
        let (gradients, weights) = (self.gradients(&expr)?, entries("the weights", weights, &expr)?);
        let slopes = self.pulled(&expr, gradients.iter().zip(weights))?;
        Ok(row_major(&self.parameter, |entry| slopes[entry]))
    }

    /// The slope of each entry of `expr` in each entry of the parameter, with the axes of `expr` first.
    #[track_caller]
    pub fn jacobian(&mut self, expr: impl ToExpr) -> Result<ArrayD<f64>, Error> {
        let expr = expr.to_expr();
        let (gradients, count) = (self.gradients(&expr)?, self.parameter.size());
        let shape = [expr.dims(), self.parameter.dims()].concat();
        if shape::size(&shape) > MAX_ENTRIES {
            let reason =
                format!("a Jacobian of shape {} is past the limit of {MAX_ENTRIES} entries", Tuple(&shape));
            return Err(Error::shape(reason, Location::caller()));
        }
        let mut slopes = vec![0.0; shape::size(&shape)];
        for column in (0..count).filter(|_| count <= gradients.len()) {
            let change: Vec<_> = (0..count).map(|entry| f64::from(entry == column)).collect();
            slopes
                .iter_mut()
                .skip(column)
                .step_by(count)
                .zip(self.pushed(&expr, &gradients, &change)?)
                .for_each(|(to, from)| *to = from);
        }
        for (row, gradient) in gradients.iter().enumerate().filter(|_| count > gradients.len()) {
            slopes[row * count..][..count]
                .copy_from_slice(&self.pulled(&expr, [(gradient, 1.0)].into_iter())?);
        }
        let mut array = ArrayD::zeros(shape);
        array.iter_mut().zip(slopes).for_each(|(to, from)| *to = from);
        Ok(array)
    }

    fn gradients(&self, expr: &Expr) -> Result<Gradients, Error> {
        self.point.value(expr)?;
        let variables: Vec<_> = self.joint.problem.variables().cloned().collect();
        let own = substituted([&expr.as_real()], &self.joint.replacements)?.swap_remove(0);
        let (compiled, forms) =
            Compiled::of_expression(&own, &variables, self.point.problem().parameter_values())?;
        let (tape, Conditions { point, steps, .. }) = (&compiled.model.tape, &self.conditions);
        let sides = [1.0, -1.0].map(|side| tape.values(&beside(&point[..tape.variables()], steps, side)));
        Ok(forms.iter().map(|form| sides.each_ref().map(|slots| tape.gradient(form, slots))).collect())
    }

    fn pushed(&mut self, expr: &Expr, gradients: &Gradients, change: &[f64]) -> Result<Vec<f64>, Error> {
        let (steps, moving) = (&self.conditions.steps, self.conditions.moving.clone());
        let moves = [0, 1].map(|side| {
            let Linearisation { system, coupling } = &mut self.sides[side];
            let mut right = vec![0.0; system.order()];
            coupling.iter().for_each(|&(row, entry, value)| right[row] -= value * change[entry]);
            let mut moves = system.solve(&right, side == 1)?;
            self.conditions.clear_held(&mut moves);
            moves[moving.clone()].copy_from_slice(change);
            Some(moves)
        });
        let [Some(one), Some(other)] = moves else { return Err(self.failure(expr)) };
        let pace = largest_magnitude(one.iter().zip(steps).take(moving.end).map(|(own, step)| own / step));
        let entry = |[a, b]: &[Affine; 2]| agreed(a.value(&one), b.value(&other), pace * a.reach(steps));
        gradients.iter().map(entry).collect::<Option<_>>().ok_or_else(|| self.failure(expr))
    }

    fn pulled<'g>(
        &mut self,
        expr: &Expr,
        weighted: impl Iterator<Item = (&'g [Affine; 2], f64)> + Clone,
    ) -> Result<Vec<f64>, Error> {
        let (steps, moving, mut reach) = (&self.conditions.steps, self.conditions.moving.clone(), 0.0);
        let slopes = [0, 1].map(|side| {
            let Linearisation { system, coupling } = &mut self.sides[side];
            let mut right = vec![0.0; system.order()];
            weighted.clone().for_each(|(gradient, weight)| gradient[side].add_to(&mut right, weight));
            reach = largest_magnitude(right.iter().zip(steps).map(|(slope, step)| slope * step));
            let mut slopes = right[moving.clone()].to_vec();
            self.conditions.clear_held(&mut right);
            let adjoint = system.solve(&right, side == 1)?;
            coupling.iter().for_each(|&(row, entry, value)| slopes[entry] -= value * adjoint[row]);
            Some(slopes)
        });
        let [Some(one), Some(other)] = slopes else { return Err(self.failure(expr)) };
        let reach =
            largest_magnitude(one.iter().zip(&steps[moving.clone()]).map(|(slope, step)| slope * step))
                .max(reach);
        let entry = |((a, b), step): ((f64, f64), &f64)| agreed(a, b, reach / step);
        one.into_iter()
            .zip(other)
            .zip(&steps[moving])
            .map(entry)
            .collect::<Option<_>>()
            .ok_or_else(|| self.failure(expr))
    }

    fn failure(&self, expr: &Expr) -> Error {
        Error::no_derivative(format!(
            "`{expr}` does not move smoothly with `{}` here. Either the solution is not unique, or a constraint or a kink \
             is on the point of becoming active",
            self.parameter
        ))
    }
}

fn agreed(a: f64, b: f64, typical: f64) -> Option<f64> {
    ((a - b).abs() <= AGREEMENT.0 * a.abs() + AGREEMENT.1 * typical).then(|| a.midpoint(b) + 0.0)
}

/// The numbers of `value`, broadcast to the shape of `like`.
#[track_caller]
fn entries(name: &str, value: impl ToExpr, like: &Expr) -> Result<Vec<f64>, Error> {
    let value = data(name, value);
    let numbers = value.numbers_for(like)?;
    Ok((0..like.size())
        .map(|entry| numbers.get(broadcast_source(entry, like.dims(), value.dims())))
        .collect())
}

impl fmt::Debug for Sensitivity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity").field("parameter", &self.parameter.name()).finish_non_exhaustive()
    }
}
