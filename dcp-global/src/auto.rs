//! The method behind `solve()`.

use dcp_core::interface::{Disguise, Options};
use dcp_core::{Algorithm, Error, Iteration, Method, Problem, Run, Solution};
use dcp_portfolio::local_runs;
use dcp_solver::SolverSettings;

use crate::search::{Ledger, Limits};
use crate::tree::BranchAndCut;

/// The operations of a search among whole numbers that has a point, and the most for any. A core does about 1e9 in
/// a second.
const BUDGET: (f64, f64) = (2.5e9, 6e9);

/// What `solve()` does, with options.
///
/// A convex problem goes to [`Convex`](dcp_core::Convex), and a geometric or a quasiconvex one gets convex solves in
/// logarithms or at levels. One with whole variables gets the search of [`Global`](crate::Global) for a few seconds,
/// which ends with a proof or with the best point and its bound.
///
/// Any other gets runs of [`Newton`](dcp_portfolio::Newton) and of [`Ccp`](dcp_ccp::Ccp): from the middle of its bounds,
/// from the starts of [`Mdcf`](dcp_ccp::Mdcf), from random points at the scale of its data, and from perturbations of
/// the best point. It favours the method that has been cheap and good, and stops when the runs keep agreeing, when
/// nothing can be better, or when a budget is spent. A start that is given makes the only run, if that run ends at a
/// local optimum.
///
/// Budgets are counted in operations, so the answer repeats on any number of threads.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; param tilt = 1.0; minimize x^4 - 4 * x^2 + tilt * x; }?;
/// let first = m.solve_with(Auto::new().seed(3))?;
/// let next = m.with(&m.tilt, 1.1)?.solve_with(Auto::new().warm_start(&first))?;
/// assert!(next.runs().len() == 1 && next.scalar(&m.x)? < -1.4);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Auto {
    shared: Options,
}

dcp_core::shared_options!(Auto, shared: runs, seed, start_at, warm_start, stopping, checks, progress);

impl Auto {
    /// Exactly what `solve()` does.
    pub fn new() -> Self {
        Self::default()
    }

    /// The runs that were asked for come first, and give the search its first point.
    fn search(&self, problem: &Problem) -> Result<Solution, Error> {
        let limits = Limits { shared: self.shared.clone(), ..Limits::default() };
        let mut ledger = Ledger::new(problem, &limits)?;
        let options = self.shared.within(&ledger.deadline);
        ledger.budget = BUDGET;
        options.given(problem)?;
        let mut runs = Vec::new();
        if options.runs.is_some() && problem.compiled().jumps().next().is_none() {
            let found = local_runs(problem, &options, f64::INFINITY).0;
            runs.extend(found.iter().flat_map(Solution::runs).cloned());
            ledger.take_in(found)?;
        }
        let best = BranchAndCut { ledger, options: &options, local: None }.run()?;
        if runs.iter().all(|run| run.objective() != Some(best.objective())) {
            runs.push(record(runs.len(), &best));
        }
        Ok(best.with_runs(runs))
    }
}

/// The search as a run, with an iteration for each better point.
fn record(index: usize, best: &Solution) -> Run {
    let brackets = best.search().into_iter().flat_map(|search| search.history());
    let mut objectives: Vec<_> = brackets.filter_map(|bracket| bracket.objective).collect();
    objectives.dedup();
    let history = objectives.into_iter().map(|objective| Iteration::new(objective, 0.0, 0.0)).collect();
    Run::new(index, Some((best.status(), best.objective())), history).made_by(Algorithm::Global)
}

impl Method for Auto {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        if problem.is_convex() {
            return local_runs(problem, &self.shared, f64::INFINITY).0;
        }
        let deadline = self.shared.stopping.start();
        let own = Self { shared: self.shared.within(&deadline) };
        self.shared.check()?;
        self.shared.given(problem)?;
        let settings = SolverSettings { verbose: self.shared.verbose, ..SolverSettings::until(&deadline) };
        let settings = self.shared.for_series(problem, settings)?;
        match Disguise::solve(problem, &self.shared, &settings) {
            Some(answer) => answer,
            None if problem.compiled().is_mixed_integer() => own.search(problem),
            None => local_runs(problem, &own.shared, f64::INFINITY).0,
        }
    }
}
