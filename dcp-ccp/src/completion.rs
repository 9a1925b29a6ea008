//! The local solve behind a search: the best values of the continuous variables, with the whole ones held.

use dcp_core::internals::Proposal;
use dcp_core::{Error, Problem, Status};
use dcp_solver::nonlinear::Ending;

use crate::Ccp;
use crate::context::Context;
use crate::driver::{Driver, Finisher};
use crate::newton::{Effort, SecondOrder};
use crate::runs::RunOptions;
use crate::start::Entrance;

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
    pub fn run(&self, problem: &Problem, common: &RunOptions) -> Result<(Option<Proposal>, f64), Error> {
        let (options, compiled) = (Ccp::sharing(common).max_iterations(ITERATIONS.1), problem.compiled());
        let (context, mut point) = (Context::new(&options, problem, None)?, self.point.to_vec());
        let task = options
            .task(problem)
            .with_integers_rounded(compiled, &mut point)
            .with_jumps_held(compiled, self.levels);
        if let Ok(newton) = SecondOrder::new(problem, &task, vec![true; task.model.rows.len()]) {
            let effort = Effort { iterations: ITERATIONS.0, work: self.work, ..Effort::default() };
            let landing = newton.descend(&context, (&point, None), effort, &mut |_| {});
            let mut multipliers = task.original_multipliers(landing.multipliers);
            multipliers.of_rows.truncate(compiled.model.rows.len());
            let has_converged = matches!(landing.ending, Ending::Converged | Ending::Stalled);
            let proposal = Proposal {
                point: landing.point,
                multipliers: Some(multipliers),
                ending: if has_converged { Status::LocallySolved } else { Status::Inaccurate },
                tolerance: effort.tolerance,
            };
            return Ok((Some(proposal), landing.work));
        }
        let entrance = self.levels.is_empty().then(|| Entrance::new(&task, &context)).transpose()?;
        let Some(Ok(entrance)) = entrance else { return Ok((None, 0.0)) };
        let (random, finisher) = (&mut common.random(0), Finisher::new(&task));
        let point = entrance.enter(&task, &context, point.into(), random)?;
        let descent =
            Driver::new(0, &context, &task, &point, random).within(self.work).answering(&finisher).run()?;
        let proposal = descent.verdict.map(|verdict| Proposal {
            point: verdict.reading().point().to_vec(),
            multipliers: verdict.multipliers().cloned(),
            ending: if verdict.is_solved() { Status::LocallySolved } else { Status::Inaccurate },
            tolerance: options.tolerance,
        });
        Ok((proposal, descent.work))
    }
}
