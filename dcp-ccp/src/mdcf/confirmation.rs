//! MDCF as a method: its ascents, and then a run of the procedure that confirms the best.

use dcp_core::{Error, Method, Problem, Solution, Status};

use crate::{Ccp, Mdcf};

/// Up to this many nonzeros, a run of the procedure costs little beside the ascents.
const CONFIRMED_SIZE: usize = 50_000;

impl Method for Mdcf {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.check()?;
        let deadline = self.shared.stopping.start();
        let procedure = Ccp::sharing(&self.shared.within(&deadline));
        if problem.is_convex() {
            return procedure.solve(problem);
        }
        let best = self.both_stages(problem, &deadline)?;
        if !self.has_extras
            || !matches!(best.status(), Status::LocallySolved | Status::Inaccurate)
            || problem.compiled().model.nonzeros() > CONFIRMED_SIZE
        {
            return Ok(best);
        }
        let is_better = |confirmed: &Solution| {
            confirmed.status() == Status::LocallySolved
                && (best.status() == Status::Inaccurate
                    || problem.sense() * (confirmed.objective() - best.objective()) < 0.0)
        };
        let confirmed = procedure.warm_start(&best).solve(problem);
        Ok(confirmed
            .ok()
            .filter(is_better)
            .map_or(best.clone(), |confirmed| confirmed.with_runs(best.runs().to_vec())))
    }
}
