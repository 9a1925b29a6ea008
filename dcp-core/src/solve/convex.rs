use dcp_solver::{ActiveSet, Deadline, Patience};

use super::refine::Refinement;
use super::{ConvexOutcome, FEASIBILITY_TOLERANCE, Iterate, Method, Solution, Status, check_tolerance};
use crate::cone::SolverSettings;
use crate::error::Error;
use crate::explain::check_convex;
use crate::judge::Judge;
use crate::model::{Compiled, ConstraintEntry, Point, Problem};

/// The method for convex problems: one cone program.
///
/// It refuses a problem that the DCP rules do not prove convex, and says why.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-1, 2]; maximize x^2; }?;
/// assert!(matches!(m.solve_with(Convex::new()), Err(dcp::Error::NotConvex { .. })));
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Convex {
    patience: Patience,
    feasibility_tolerance: f64,
    settings: SolverSettings,
    warm_start: Option<Solution>,
}

impl Default for Convex {
    fn default() -> Self {
        Self {
            patience: Patience::default(),
            feasibility_tolerance: FEASIBILITY_TOLERANCE,
            settings: SolverSettings::default(),
            warm_start: None,
        }
    }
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

    /// Starts a linear or a quadratic program from the constraints that are active in `solution`, which is that of the
    /// same problem with other parameters. If few of them change, one or two factorisations find the optimum.
    pub fn warm_start(self, solution: &Solution) -> Self {
        Self { warm_start: Some(solution.clone()), ..self }
    }

    /// Whether the solver prints its log on standard output.
    pub fn verbose(mut self, verbose: bool) -> Self {
        self.settings.verbose = verbose;
        self
    }

    /// The share of its unit by which a constraint may be broken; 1e-6 by default.
    pub fn feasibility_tolerance(self, tolerance: f64) -> Self {
        Self { feasibility_tolerance: tolerance, ..self }
    }
}

crate::patience_options!(Convex, patience);

impl Convex {
    /// A problem with parameters is likely to be solved again, which pays for an analysis that lasts.
    fn active_set(&self, problem: &Problem) -> Result<Option<ActiveSet>, Error> {
        let mut rows = Vec::new();
        if let Some(earlier) = &self.warm_start {
            if !std::ptr::eq(earlier.point().problem().definition(), problem.definition()) {
                earlier.point().slots_in(problem, "warm_start")?;
            }
            rows.extend(earlier.multipliers().iter().flat_map(|own| &own.active));
        }
        let is_repeated = !rows.is_empty() || problem.parameters().next().is_some();
        Ok(is_repeated.then(|| ActiveSet { workspaces: problem.workspaces().clone(), rows }))
    }
}

impl Method for Convex {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let (tolerance, settings) = (
            self.feasibility_tolerance,
            SolverSettings { deadline: self.patience.start(), ..self.settings.clone() },
        );
        check_tolerance("tolerance", settings.tolerance)?;
        if settings.max_iterations == 0 {
            return Err(Error::invalid_option("max_iterations", "must be at least 1"));
        }
        check_tolerance("feasibility_tolerance", tolerance)?;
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
        let mut refinement = Refinement::new(&judge, &settings);
        refinement.active_set = self.active_set(problem)?;
        match refinement.run()? {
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
