//! The local solve behind a search: the best values of the continuous variables, with the whole ones held.

use dcp_core::interface::{Options, Proposal};
use dcp_core::{Error, Problem, Status};
use dcp_solver::nonlinear::Ending;

use dcp_ccp::Ccp;
use dcp_ccp::interface::{Procedure, Setup};
use dcp_local::{Context, Effort, Formulation, SecondOrder};

/// A run that needs more iterations, of `Newton` or of the procedure, would hold up the search.
const ITERATIONS: (usize, usize) = (150, 60);

/// Where to begin.
pub struct Completion<'a> {
    /// A value for each variable. The whole ones are rounded.
    pub point: &'a [f64],
    /// The value of each term that jumps.
    pub levels: &'a [f64],
    /// The most operations.
    pub work: f64,
}

impl Completion<'_> {
    /// Where the run ended, if one could be made, and the operations that it took.
    pub fn run(&self, problem: &Problem, shared: &Options) -> Result<(Option<Proposal>, f64), Error> {
        let (context, compiled, mut point) =
            (Context::new(shared, problem), problem.compiled(), self.point.to_vec());
        let formulation = Formulation::usual(problem)
            .with_integers_rounded(compiled, &mut point)
            .with_jumps_held(compiled, self.levels);
        if let Ok(newton) =
            SecondOrder::new(problem, &formulation, vec![true; formulation.model.rows().len()])
        {
            let effort = Effort { iterations: ITERATIONS.0, work: self.work, ..Effort::default() };
            let endpoint = newton.descend(&context, (&point, None), effort, &mut |_| {});
            let mut multipliers = formulation.original_multipliers(endpoint.multipliers);
            multipliers.of_rows.truncate(compiled.model.rows().len());
            let has_converged = matches!(endpoint.ending, Ending::Converged | Ending::Stalled);
            let proposal = Proposal {
                point: endpoint.point,
                multipliers: Some(multipliers),
                ending: if has_converged { Status::LocallySolved } else { Status::Inaccurate },
                tolerance: effort.tolerance,
            };
            return Ok((Some(proposal), endpoint.work));
        }
        if !self.levels.is_empty() {
            return Ok((None, 0.0));
        }
        let options = Ccp::sharing(shared).max_iterations(ITERATIONS.1);
        Procedure::new(&Setup::new(&options, &context)?, &formulation).descend(point, self.work)
    }
}
