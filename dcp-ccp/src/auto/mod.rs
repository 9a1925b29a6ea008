//! The local part of `solve()`: a mix of runs that follows what they cost and what they find.

mod budget;
mod isolated;
mod portfolio;

use dcp_core::{Error, Method, Problem, Solution};
use portfolio::Portfolio;

use crate::context::Context;
use crate::runs::RunOptions;
use crate::task::refuse_jumps;
use crate::{Ccp, Newton};

/// The answer of one cone solve or of as many runs as are worth their cost, and the operations that those took.
/// They end soon after `most_work`.
pub fn local_runs(problem: &Problem, common: &RunOptions, most_work: f64) -> (Result<Solution, Error>, f64) {
    let mut work = 0.0;
    let mut solve = || {
        common.check()?;
        if problem.is_convex() {
            return solve_convex(problem, common);
        }
        refuse_jumps(problem, "a local run")?;
        let options = Ccp::sharing(common);
        let (context, task) = (Context::new(&options, problem, None)?, options.task(problem));
        Portfolio::new(&context, &task, most_work)?.solve(&mut work)
    };
    (solve(), work)
}

fn solve_convex(problem: &Problem, common: &RunOptions) -> Result<Solution, Error> {
    common.start.iter().try_for_each(|(variable, value)| problem.assignment(variable, value).map(drop))?;
    let deadline = common.patience.start();
    common.solve_convex(problem, &deadline).or_else(|error| match error {
        // Its Newton systems fail in other ways than a cone solver's.
        Error::NumericalFailure { .. } => {
            Newton::sharing(common).runs(1).within(&deadline).solve(problem).map_err(|_| error)
        }
        _ => Err(error),
    })
}
