//! Conjugates, and the dual of `min g - h` (Horst and Thoai, section 4.3).

use dcp_core::atoms::vdot;
use dcp_core::interface::ConvexOutcome;
use dcp_core::{Convex, Error, FEASIBILITY_TOLERANCE, Point, Problem, Status, ToExpr, Variable, data};
use dcp_solver::SolverSettings;

use super::splitter::Splitter;

/// The conjugate of a convex `function` of `x` at `y`: the supremum of `vdot(y, x) - function`
/// within the declared bounds. It may be infinite. Any other variable is maximised over too.
///
/// # Errors
/// [`Error::NotConvex`], or [`Error::NumericalFailure`] if the supremum lies at infinity and the
/// solver cannot tell what it is.
#[track_caller]
pub fn conjugate(function: impl ToExpr, x: &Variable, y: impl ToExpr) -> Result<f64, Error> {
    let problem = Problem::builder().maximize(vdot(data("y", y), x) - function).build()?;
    match problem.solve_with(Convex::new()) {
        Ok(best) if best.status() == Status::Optimal => Ok(best.objective()),
        Ok(_) => Err(unconfirmed()),
        Err(Error::Unbounded { .. }) => Ok(f64::INFINITY),
        Err(error) => Err(error),
    }
}

fn unconfirmed() -> Error {
    Error::numerical_failure("the supremum that defines the conjugate could not be confirmed")
}

/// The point `y` of the dual problem `min h*(y) - g*(y)` that belongs to a point `x` of `min g - h`.
///
/// `y` is a subgradient of `h` at `x`, and `g` is infinite outside the constraints. The two problems
/// have the same optimum, and `y` is optimal if `x` is (Theorem 4.1 and Proposition 4.7). For a
/// maximisation, `g - h` is the negated objective.
#[derive(Clone, Debug)]
pub struct DualPoint {
    y: Point,
    g_conjugate: f64,
    h_conjugate: f64,
}

impl DualPoint {
    /// The dual point of `x`, such as [`Solution::point`](dcp_core::Solution::point).
    ///
    /// # Errors
    /// If a constraint is not convex, `x` is not feasible, or the objective has no split.
    pub fn of(x: &Point) -> Result<Self, Error> {
        dcp_core::Solution::new(x.clone(), Status::Inaccurate, FEASIBILITY_TOLERANCE)?;
        let compiled = x.problem().compiled();
        x.problem().require_convex_constraints("the dual of a DC program")?;
        let mut splitter = Splitter::of(compiled);
        let objective = splitter.split(compiled.model.objective())?;
        let (tape, slots) = (splitter.tape().clone(), splitter.tape().values(x.slots()));
        let y = tape.gradient(&objective.h, &slots);
        let tilted = compiled.model.clone().with_tape(tape).with_objective(objective.g - &y);
        let g_conjugate = match tilted.solve_convex(FEASIBILITY_TOLERANCE, &SolverSettings::default())? {
            ConvexOutcome::Optimal(lowest) => -lowest.objective,
            ConvexOutcome::Unbounded(_) => f64::INFINITY,
            _ => return Err(unconfirmed()),
        };
        let mut entries = vec![0.0; x.slots().len()];
        y.terms().iter().for_each(|&(slot, slope)| entries[slot] = slope);
        // Equation (42).
        let h_conjugate = y.value(&slots) - objective.h.value(&slots);
        Ok(Self { y: Point::from_slots(x.problem(), entries), g_conjugate, h_conjugate })
    }

    /// The entries of `y`, read through the variables that they multiply.
    pub fn y(&self) -> &Point {
        &self.y
    }

    /// `g*(y)`.
    pub fn g_conjugate(&self) -> f64 {
        self.g_conjugate
    }

    /// `h*(y)`.
    pub fn h_conjugate(&self) -> f64 {
        self.h_conjugate
    }

    /// The dual objective, in the user's sense. It lies between the objective at `x` and the optimum.
    pub fn objective(&self) -> f64 {
        self.y.problem().sense() * (self.h_conjugate - self.g_conjugate)
    }
}
