//! The method for convex problems, and their cone programs.

mod certificates;
mod export;
mod refine;

use dcp_solver::Deadline;
pub use export::ConeProgram;
use refine::Refinement;
pub use refine::{ConvexOutcome, Iterate};

use crate::answer::Solution;
use crate::cone::SolverSettings;
use crate::explain::check_convex;
use crate::judge::Judge;
use crate::math::FEASIBILITY_TOLERANCE;
use crate::method::{Method, Options, check_tolerance};
use crate::model::{Compiled, ConstraintEntry, Error, Point, Problem};
use crate::status::Status;

/// The method for convex problems: one cone program.
///
/// It refuses a problem that the DCP rules do not prove convex, and says why.
///
/// A warm start helps when parameters have changed a little. A linear or a quadratic program starts from the constraints
/// that were active, and if few of them change, one or two factorisations find the optimum. Any other, and one where many
/// change, takes about half as many interior-point iterations.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-1, 2]; maximize x^2; }?;
/// assert!(matches!(m.solve_with(Convex::new()), Err(dcp::Error::NotConvex { .. })));
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Convex {
    options: Options,
    settings: SolverSettings,
}

impl Convex {
    /// With no time limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative duality gap and residuals at which the solver stops; 1e-8 by default. A point
    /// is called optimal only if the gap, measured on the model itself, is within 100 times this.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// The most iterations of the solver; 200 by default.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.settings.max_iterations = count.try_into().unwrap_or(u32::MAX);
        self
    }
}

crate::shared_options!(Convex, options: stopping, checks, warm_start);

impl Options {
    /// Hands a convex problem to the method that proves its optimum.
    pub fn solve_convex(&self, problem: &Problem) -> Result<Solution, Error> {
        self.given(problem)?;
        Convex { options: self.clone(), ..Convex::new() }.solve(problem)
    }
}

impl Options {
    /// The `settings` with the warm start, and for a problem that is likely to be solved again with its workspaces.
    pub fn for_series(&self, problem: &Problem, settings: SolverSettings) -> Result<SolverSettings, Error> {
        let mut start = None;
        if let Some(earlier) = &self.warm_start {
            if !std::ptr::eq(earlier.point().problem().definition(), problem.definition()) {
                earlier.point().slots_in(problem, "warm_start")?;
            }
            start = earlier.multipliers().and_then(|own| own.of_cone_program.clone());
        }
        let is_repeated = start.is_some() || problem.parameters().next().is_some();
        Ok(SolverSettings {
            workspaces: is_repeated.then(|| problem.workspaces().clone()),
            start,
            ..settings
        })
    }
}

impl Method for Convex {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let (tolerance, settings) = (
            self.options.feasibility_tolerance,
            SolverSettings {
                deadline: self.options.stopping.start(),
                verbose: self.options.verbose,
                ..self.settings.clone()
            },
        );
        check_tolerance("tolerance", settings.tolerance)?;
        if settings.max_iterations == 0 {
            return Err(Error::invalid_option("max_iterations", "must be at least 1"));
        }
        self.options.check()?;
        check_convex(problem)?;
        let judge = Judge::new(problem, tolerance);
        let solution = |found: Iterate, limit: Option<Status>| {
            let solution = judge.solution(problem, found.verdict.cut_short(limit))?;
            Ok(solution.with_multipliers(limit.is_none().then_some(found.multipliers)))
        };
        let failure = || {
            Error::numerical_failure(
                "the solver found neither a feasible point nor a proof that there is none; \
                 the problem may be on the edge of feasibility, or its numbers may differ too much in size",
            )
        };
        let settings = self.options.for_series(problem, settings)?;
        match Refinement::of_series(&judge, &settings)? {
            ConvexOutcome::Optimal(found) => solution(found, None),
            ConvexOutcome::Infeasible(proof) => Err(proof.into_error(problem)),
            ConvexOutcome::Unbounded(proof) => {
                Err(proof.into_error(problem, tolerance).unwrap_or_else(failure))
            }
            ConvexOutcome::Limited(limit, found) => solution(found, Some(limit)),
            ConvexOutcome::Unproved(Some(found)) if found.violation <= tolerance => solution(found, None),
            ConvexOutcome::Unproved(_) if settings.deadline.is_due() => {
                Err(problem.interrupted(&settings.deadline))
            }
            ConvexOutcome::Unproved(Some(found))
                if found.objective.is_finite() && found.doubt == f64::INFINITY =>
            {
                solution(found, None)
            }
            ConvexOutcome::Unproved(_) => Err(failure()),
        }
    }
}

/// Errors that the methods of this workspace share.
#[doc(hidden)]
impl Problem {
    /// Refuses, in the name of `method`, a constraint that the DCP rules do not prove convex.
    pub fn require_convex_constraints(&self, method: &str) -> Result<(), Error> {
        let Compiled { model, analysis, .. } = self.compiled();
        match model.rows.iter().position(|row| !analysis.is_convex(row)) {
            Some(row) => Err(Error::unsupported(format!(
                "{method} needs convex constraints, unlike {}",
                self.entry(row)
            ))),
            None => Ok(()),
        }
    }

    /// The error for a deadline that came before any point.
    pub fn interrupted(&self, deadline: &Deadline) -> Error {
        let mut origin = vec![0.0; self.compiled().model.bounds.len()];
        self.compiled().model.clamp_to_bounds(&mut origin);
        Point::from_slots(self, origin)
            .not_feasible(FEASIBILITY_TOLERANCE, Status::at(deadline).unwrap_or(Status::TimeLimit))
    }

    pub fn entry(&self, row: usize) -> ConstraintEntry {
        ConstraintEntry::new(self, row)
    }
}
