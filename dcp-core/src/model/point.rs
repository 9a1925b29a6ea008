use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayD};

use super::{Compiled, ConstraintEntry, Error, Origin, Problem, Violation};
use crate::graph::{Data, Expr, Leaves, ParameterValues, ToExpr, Variable, data, evaluate};
use crate::judge::Judge;
use crate::math::{FEASIBILITY_TOLERANCE, largest_magnitude};
use crate::refusal::Refusal;

/// A value for every variable of a problem, feasible or not.
///
/// Its readers take any expression over the problem's variables, and fail if the expression has
/// another variable, the wrong number of axes, or no value at the point.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2]; minimize x @ x; subject to { floor: sum(x) >= 4; } }?;
/// let guess = dcp::Point::new(&m).with(&m.x, [1, 2])?;
/// assert_eq!((guess.objective(), guess.violations(1e-6)[0].amount()), (5.0, 1.0));
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Point {
    problem: Problem,
    values: Arc<Vec<f64>>,
}

impl Point {
    /// The point where every variable is 0.
    pub fn new(problem: &Problem) -> Self {
        Self::from_slots(problem, vec![0.0; problem.compiled().layout.slots()])
    }

    /// The same point with a new value of one variable: numbers that broadcast to it.
    ///
    /// # Errors
    /// If the problem has no such variable, or the value does not fit or is not finite.
    #[track_caller]
    pub fn with(mut self, variable: &Variable, value: impl ToExpr) -> Result<Self, Error> {
        let pairs = self.problem.assignment(variable, &data(format!("the value of {variable}"), value))?;
        let values = Arc::make_mut(&mut self.values);
        pairs.into_iter().for_each(|(slot, value)| values[slot] = value);
        Ok(self)
    }

    /// The problem whose variables these are.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The objective as it was written, in the user's sense; 0 if there is none, and NaN outside its domain.
    pub fn objective(&self) -> f64 {
        let Some(objective) = self.problem.objective() else { return 0.0 };
        match evaluate(objective, self) {
            Ok(value) => value.get(0) + 0.0,
            // At a pole, past the limit on arrays, or as near to the domain as a solution must be.
            Err(_) => {
                let reading = Judge::new(&self.problem, FEASIBILITY_TOLERANCE).read(&self.values);
                let is_outside = |(row, (_, share)): (usize, (f64, f64))| {
                    share > FEASIBILITY_TOLERANCE
                        && matches!(self.problem.compiled().origin(row), Origin::Domain(_))
                };
                if reading.excesses().enumerate().any(is_outside) {
                    f64::NAN
                } else {
                    self.problem.sense() * reading.objective + 0.0
                }
            }
        }
    }

    /// The value of an expression of any shape.
    #[track_caller]
    pub fn value(&self, expr: impl ToExpr) -> Result<ArrayD<f64>, Error> {
        let expr = &expr.to_expr().as_real();
        expr.check_size()?;
        let numbers = evaluate(expr, self)?;
        Ok(row_major(expr, |entry| numbers.get(entry)))
    }

    /// The value of an expression with one entry.
    #[track_caller]
    pub fn scalar(&self, expr: impl ToExpr) -> Result<f64, Error> {
        let expr = &expr.to_expr();
        let value = self.value(expr)?;
        value.first().copied().filter(|_| value.len() == 1).ok_or(not_a("scalar", expr))
    }

    /// The value of an expression with one axis.
    #[track_caller]
    pub fn vector(&self, expr: impl ToExpr) -> Result<Array1<f64>, Error> {
        let expr = &expr.to_expr();
        self.value(expr)?.into_dimensionality().or(Err(not_a("vector", expr)))
    }

    /// The value of an expression with two axes.
    #[track_caller]
    pub fn matrix(&self, expr: impl ToExpr) -> Result<Array2<f64>, Error> {
        let expr = &expr.to_expr();
        self.value(expr)?.into_dimensionality().or(Err(not_a("matrix", expr)))
    }

    /// The gradient of a scalar expression in `variable`, in its shape; at a kink, a subgradient.
    /// The two entries of a symmetric variable that are one unknown share its slope equally.
    #[track_caller]
    pub fn gradient(&self, expr: impl ToExpr, variable: &Variable) -> Result<ArrayD<f64>, Error> {
        let expr = &expr.to_expr().as_real();
        self.scalar(expr)?;
        if variable.is_complex() {
            return Err(Error::unsupported(format!(
                "`{variable}` is complex, and a gradient is in a real variable"
            )));
        }
        let block = self.problem.compiled().layout.block(variable)?;
        let variables: Vec<_> = self.problem.variables().cloned().collect();
        let (compiled, forms) = Compiled::of_expression(expr, &variables, self.problem.parameter_values())?;
        let tape = &compiled.model.tape;
        let mut slopes = vec![0.0; self.values.len()];
        tape.gradient(&forms[0], &tape.values(&self.values))
            .terms()
            .iter()
            .for_each(|&(slot, slope)| slopes[slot] = slope);
        let mut sharers = vec![0.0; slopes.len()];
        (0..variable.size()).for_each(|entry| sharers[block.slot(entry)] += 1.0);
        Ok(row_major(variable, |entry| slopes[block.slot(entry)] / sharers[block.slot(entry)]))
    }

    /// The conditions that are broken by more than `tolerance` times their unit and by more than rounding,
    /// worst first. With 0, all that are broken at all.
    pub fn violations(&self, tolerance: f64) -> Vec<Violation> {
        let reading = Judge::new(&self.problem, tolerance).read(&self.values);
        let mut violations = Vec::new();
        for (row, (amount, relative)) in reading.excesses().enumerate() {
            if relative > tolerance || amount > 0.0 && tolerance <= 0.0 {
                violations.push(Violation {
                    entry: ConstraintEntry::new(&self.problem, row),
                    amount,
                    relative,
                });
            }
        }
        violations.sort_by(|a, b| b.relative.total_cmp(&a.relative));
        violations
    }

    /// Its values for the slots of another problem, to which it was given as `option`.
    #[doc(hidden)]
    pub fn slots_in(&self, problem: &Problem, option: &'static str) -> Result<Vec<(usize, f64)>, Error> {
        let mut slots = Vec::new();
        for block in problem.compiled().layout.blocks() {
            match self.variable(&block.variable) {
                Ok(value) => {
                    if let Some(entry) = value.position(|number| !number.is_finite()) {
                        return Err(block
                            .variable
                            .bad_entry(entry, "has no finite value to start from")
                            .into());
                    }
                    slots.extend(
                        (0..block.variable.size()).map(|entry| (block.slot(entry), value.get(entry))),
                    );
                }
                Err(Refusal::NotInProblem { .. }) => {}
                Err(misfit) => return Err(misfit.into()),
            }
        }
        if slots.is_empty() && !self.values.is_empty() {
            return Err(Error::invalid_option(
                option,
                "gives a point that shares no variable with this problem",
            ));
        }
        Ok(slots)
    }

    /// The values that a loaded solution has for the name of a stored variable.
    fn of_namesake(&self, stored: &Expr) -> Result<Data, Refusal> {
        let name = stored.to_string();
        let own = self.problem.variable(&name).map_err(|_| Refusal::not_in_problem("variable", &name))?;
        let other = Variable::from_expr(stored).map(|other| other.as_declared());
        if other.is_none_or(|other| own.field() != other.field() || own.dims() != other.dims()) {
            let reason =
                format!("was saved as {}, which differs from it in shape or in kind", own.with_shape());
            return Err(Refusal::invalid_data(name, reason, stored.location()));
        }
        evaluate(&own.stored().aligned_to(stored, false)?, self)
    }

    #[doc(hidden)]
    pub fn from_slots(problem: &Problem, values: Vec<f64>) -> Self {
        Self { problem: problem.clone(), values: Arc::new(values) }
    }

    #[doc(hidden)]
    pub fn slots(&self) -> &[f64] {
        &self.values
    }
}

pub(crate) fn row_major(like: &Expr, entry: impl FnMut(usize) -> f64) -> ArrayD<f64> {
    let mut array = ArrayD::zeros(like.dims());
    array.iter_mut().zip((0..).map(entry)).for_each(|(place, value)| *place = value);
    array
}

#[track_caller]
fn not_a(kind: &str, expr: &Expr) -> Error {
    Error::shape(
        format!("{} is not a {kind}; `value` reads any shape", expr.with_shape()),
        Location::caller(),
    )
}

impl Leaves for Point {
    fn parameters(&self) -> &ParameterValues {
        self.problem.parameter_values()
    }

    fn variable(&self, variable: &Expr) -> Result<Data, Refusal> {
        let block = match self.problem.compiled().layout.block(variable) {
            Err(_) if self.problem.definition().is_loaded => return self.of_namesake(variable),
            block => block?,
        };
        Ok(Data::from_fn(variable.size(), |entry| self.values[block.slot(entry)]))
    }

    fn domain_tolerance(&self) -> f64 {
        FEASIBILITY_TOLERANCE * largest_magnitude(self.values.iter().copied()).max(1.0)
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for variable in self.problem.variables() {
            match variable.is_complex() {
                true => {
                    self.complex_value(variable).map(|value| map.entry(variable, &format_args!("{value}")))
                }
                false => self.value(variable).map(|value| map.entry(variable, &format_args!("{value}"))),
            }
            .ok();
        }
        map.finish()
    }
}
