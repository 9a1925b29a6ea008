//! The local part of `solve()`: a mix of runs that follows what they cost and what they find.

mod budget;
mod isolated;
mod rounds;

use dcp_ccp::Ccp;
use dcp_ccp::interface::{Procedure, ProcedureStarts, Setup};
use dcp_core::{Error, Method, Problem, Solution};
use dcp_local::{Context, Formulation, refuse_jumps};
use rounds::Portfolio;

use crate::Newton;
use dcp_core::interface::Options;

/// The answer of one cone solve or of as many runs as are worth their cost, and the operations that those took.
/// They end soon after `most_work`.
pub fn local_runs(problem: &Problem, shared: &Options, most_work: f64) -> (Result<Solution, Error>, f64) {
    let mut work = 0.0;
    let mut solve = || {
        shared.check()?;
        if problem.is_convex() {
            return solve_convex(problem, shared);
        }
        refuse_jumps(problem, "a local run")?;
        let options = Ccp::sharing(shared);
        let (context, formulation) = (Context::new(shared, problem), Formulation::usual(problem));
        let (setup, starts) =
            (Setup::new(&options, &context)?, ProcedureStarts::new(&options, problem, &formulation)?);
        Portfolio::new(&context, &formulation, starts, Procedure::new(&setup, &formulation), most_work)
            .solve(&mut work)
    };
    (solve(), work)
}

fn solve_convex(problem: &Problem, shared: &Options) -> Result<Solution, Error> {
    let shared = shared.within(&shared.stopping.start());
    shared.solve_convex(problem).or_else(|error| match error {
        // Its Newton systems fail in other ways than a cone solver's.
        Error::NumericalFailure { .. } => Newton::sharing(&shared).runs(1).solve(problem).map_err(|_| error),
        _ => Err(error),
    })
}
