//! MDCF as a method: its ascents, and then a run of the procedure that confirms the best.

use dcp_core::{Convex, Error, Method, Problem, Solution, Status};

use crate::{Ccp, Mdcf};

/// Up to this many nonzeros, a run of the procedure costs little beside the ascents.
const CONFIRMED_SIZE: usize = 50_000;

impl Method for Mdcf {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.check()?;
        let (deadline, tolerance) = (self.patience.start(), self.feasibility_tolerance);
        if problem.is_convex() {
            return Convex::new().feasibility_tolerance(tolerance).within(&deadline).solve(problem);
        }
        let best = self.both_stages(problem, &deadline)?;
        if !self.has_extras
            || best.status() != Status::LocallySolved
            || problem.compiled().model.nonzeros() > CONFIRMED_SIZE
        {
            return Ok(best);
        }
        let is_better = |confirmed: &Solution| {
            confirmed.status() == Status::LocallySolved
                && problem.sense() * (confirmed.objective() - best.objective()) < 0.0
        };
        let confirmed =
            Ccp::new().warm_start(&best).feasibility_tolerance(tolerance).within(&deadline).solve(problem);
        Ok(confirmed
            .ok()
            .filter(is_better)
            .map_or(best.clone(), |confirmed| confirmed.with_runs(best.runs().to_vec())))
    }
}
