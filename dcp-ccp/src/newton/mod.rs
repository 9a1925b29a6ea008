//! The second-order local method.

mod second_order;

use dcp_core::internals::check_tolerance;
use dcp_core::{Error, Method, Problem, Solution};
pub(crate) use second_order::{Effort, SecondOrder};

use crate::Ccp;
use crate::context::Context;
use crate::runs::{self, RunOptions};
use crate::start::{Entrance, Starts};

/// A primal-dual interior-point method: a local method for smooth models, convex or not, of any size.
///
/// It uses exact first and second derivatives, and converges in tens of iterations where [`Ccp`] may need
/// thousands. A kink on its convex side, such as `abs` or a norm in a cost, is lifted into smooth constraints.
/// It refuses whole variables and atoms without second derivatives, and says which. It makes one run unless it
/// is asked for more.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x, y; minimize (1 - x)^2 + 100 * (y - x^2)^2; }?;
/// let best = m.solve_with(Newton::new().start_at(&m.x, -1.2).start_at(&m.y, 1))?;
/// assert!(best.status() == Status::LocallySolved && (best.scalar(&m.x)? - 1.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Newton {
    common: RunOptions,
    effort: Effort,
}

crate::run_options!(Newton);

impl Newton {
    /// One run, from near the middle of the bounds and at the scale of the model's data.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn sharing(common: &RunOptions) -> Self {
        Self { common: common.clone(), ..Self::default() }
    }

    /// The most iterations in one run; 3,000 by default.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.effort.iterations = count;
        self
    }

    /// A run has converged when it has less than this share of the size of the objective left to gain;
    /// 1e-9 by default.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.effort.tolerance = tolerance;
        self
    }
}

impl Method for Newton {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.common.check()?;
        check_tolerance("tolerance", self.effort.tolerance)?;
        if self.effort.iterations == 0 {
            return Err(Error::invalid_option("max_iterations", "must be at least 1"));
        }
        let options = Ccp::sharing(&self.common);
        let (context, task) = (Context::new(&options, problem, None)?, options.task(problem));
        let starts = Starts::new(&options, problem, &task)?;
        let method = SecondOrder::for_problem(problem, &task)?;
        let indices = self.common.runs.clone().unwrap_or(0..1);
        context.progress.expect(indices.len());
        let outcomes = runs::in_parallel(&context, indices.clone(), |index| {
            let random = &mut self.common.random(index);
            method.run(index, &context, starts.draw_smooth(index, &task, &context, random)?, self.effort)
        });
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        if outcomes.iter().all(|run| run.objective().is_none()) && context.interruption().is_none() {
            // The convex constraints alone may prove that there is no point.
            if let Ok(Err(proof)) = Entrance::new(&task, &context) {
                return Err(proof.into_error(problem));
            }
        }
        let is_whole = outcomes.len() == indices.len();
        runs::solution(&context, outcomes, is_whole)
    }
}
