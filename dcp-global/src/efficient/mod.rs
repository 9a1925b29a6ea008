//! Optimisation over the efficient set of a multi-objective linear program, after Muu.

mod criteria;
mod front;
mod gap_form;
mod weights_form;

use criteria::Criteria;
use dcp_core::{Error, Expr, Method, Point, Problem, Solution, Status, ToExpr};

use crate::search::{Ending, Ledger, Limits, limit_options};

const NAME: &str = "optimisation over the efficient set";
/// The share of a convex optimum that it may be off by.
const SOLVER_ERROR: f64 = 1e-7;

/// Optimises the objective over only those feasible points that are efficient for some linear
/// criteria: no feasible point is as good in all of them and better in one.
///
/// The constraints must be linear and bound the variables. The objective must be concave if it is
/// maximised, and convex if it is minimised. The point that is returned is checked to be efficient,
/// and the status and the bound speak of the efficient set. The work grows fast with the number of
/// independent criteria, and slowly with that of variables.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2] >= 0; minimize sum_squares(x); subject to { sum(x) <= 2; } }?;
/// // The efficient points have sum(x) == 2.
/// let best = m.solve_with(dcp::EfficientSet::maximizing(&m.x))?;
/// assert!((best.objective() - 2.0).abs() < 1e-4);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct EfficientSet {
    criteria: Expr,
    /// 1 if they are maximised.
    sense: f64,
    limits: Limits,
    form: PenaltyForm,
    first_polyhedron: FirstPolyhedron,
    bisection: Bisection,
}

/// How [`EfficientSet`] charges for inefficiency. The penalty `N` rises until it is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PenaltyForm {
    /// `f(x) - N r(x)`, equation (2.1), searched in as many dimensions as the criteria have rank. On
    /// each cell `r` is replaced by its convex envelope. This is the default.
    Gap,
    /// The same with the paper's bound `R(S)`, which replaces `r` by its least value on the cell.
    DecoupledGap,
    /// `f(x) - N h(λ, x)`, equation (2.2), searched in the space of the weights λ.
    Weights,
}

/// How [`EfficientSet`] finds a polyhedron that holds all feasible values of the criteria, and on
/// which the gap function is finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FirstPolyhedron {
    /// The IV algorithm, which adds vertices of the feasible set.
    Inner,
    /// The OV algorithm, which cuts down a box. This is the default.
    Outer,
}

/// How [`EfficientSet`] divides a cell: halfway between the relaxation's point `u` and a vertex `w`
/// of least gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bisection {
    /// Rule 1: at right angles to `u - w`.
    Euclidean,
    /// Rule 2: along a level of the gap function's tangent at `w`. This is the default: it needs far fewer cells.
    Subgradient,
}

impl EfficientSet {
    /// For criteria that are all to be large: an affine expression with one entry for each.
    #[track_caller]
    pub fn maximizing(criteria: impl ToExpr) -> Self {
        Self {
            criteria: criteria.to_expr(),
            sense: 1.0,
            limits: Limits::default(),
            form: PenaltyForm::Gap,
            first_polyhedron: FirstPolyhedron::Outer,
            bisection: Bisection::Subgradient,
        }
    }

    /// For criteria that are all to be small.
    #[track_caller]
    pub fn minimizing(criteria: impl ToExpr) -> Self {
        Self { sense: -1.0, ..Self::maximizing(criteria) }
    }

    /// How inefficiency is charged for.
    pub fn form(self, form: PenaltyForm) -> Self {
        Self { form, ..self }
    }

    /// How the first polyhedron is found.
    pub fn first_polyhedron(self, first_polyhedron: FirstPolyhedron) -> Self {
        Self { first_polyhedron, ..self }
    }

    /// How a cell is divided, in the forms with the gap function.
    pub fn bisection(self, bisection: Bisection) -> Self {
        Self { bisection, ..self }
    }

    /// The gap function `r`: the most that the sum of the criteria can gain from `point` while none
    /// loses. It is 0 at an efficient point, and minus infinity if no feasible point is as good.
    ///
    /// # Errors
    /// If the method does not apply to the point's problem.
    pub fn inefficiency(&self, point: &Point) -> Result<f64, Error> {
        let criteria = Criteria::new(self, &mut Ledger::new(point.problem(), &Limits::default())?, false)?;
        Ok(criteria.gap(&criteria.levels(point.slots()))?.map_or(f64::NEG_INFINITY, |gap| gap.value))
    }

    /// Whether `point` is feasible, and the criteria together can gain no more than the feasibility
    /// tolerance, each as a share of its range.
    ///
    /// # Errors
    /// If the method does not apply to the point's problem.
    pub fn is_efficient(&self, point: &Point) -> Result<bool, Error> {
        let limits = Limits { shared: self.limits.shared.within(&Default::default()), ..self.limits.clone() };
        let criteria = Criteria::new(self, &mut Ledger::new(point.problem(), &limits)?, true)?;
        Ok(point.violations(limits.shared.feasibility_tolerance).is_empty()
            && criteria.is_efficient(point.slots(), limits.shared.feasibility_tolerance)?)
    }
}

limit_options!(EfficientSet);

impl Method for EfficientSet {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let mut ledger = Ledger::new(problem, &self.limits)?;
        let ending = match (self.search(problem, &mut ledger), Status::at(&ledger.deadline)) {
            // A linear program that is cut short has no solution to give.
            (Err(Error::NumericalFailure { .. }), Some(limit)) => Ending::Limit(limit),
            (ending, _) => ending?,
        };
        match ending {
            Ending::Limit(limit) if ledger.objective().is_infinite() => Err(ledger.without_point(limit)),
            _ => ledger.conclude(ending, [], &[]),
        }
    }
}

impl EfficientSet {
    fn search(&self, problem: &Problem, ledger: &mut Ledger) -> Result<Ending, Error> {
        let mut criteria = Criteria::new(self, ledger, true)?;
        // Without the test of efficiency, a convex solve names what is wrong with the objective.
        let free = problem.solve_with(dcp_core::Convex::new().within(&ledger.deadline))?;
        criteria.settle(&vec![1.0; criteria.count()], ledger)?;
        criteria.settle_above(free.point().slots(), ledger)?;
        // The convex solve may have been cut short, and then bounds nothing.
        if let Some(limit) = Status::at(&ledger.deadline) {
            return Ok(Ending::Limit(limit));
        }
        if ledger.objective().is_infinite() {
            return Err(Error::numerical_failure("found no point that passes the test of efficiency"));
        }
        let lowest = problem.sense() * free.objective();
        ledger.record(lowest - SOLVER_ERROR * lowest.abs());
        // With criteria that range over 1, this is the scale of an exact penalty.
        let penalty = 10.0 * (ledger.objective() - lowest);
        match self.form {
            _ if lowest - SOLVER_ERROR * lowest.abs() >= ledger.threshold => Ok(Ending::Exhausted),
            PenaltyForm::Weights => weights_form::search(self, &mut criteria, penalty, ledger),
            _ => gap_form::search(self, &mut criteria, penalty, ledger),
        }
    }
}
