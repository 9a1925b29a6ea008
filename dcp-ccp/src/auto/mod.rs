//! The method behind `solve()`: a mix of runs that follows what they cost and what they find.

mod budget;
mod portfolio;

use dcp_core::{Error, Method, Problem, Solution};
use portfolio::Portfolio;

use crate::context::Context;
use crate::runs::{RunOptions, run_options};
use crate::start::Starts;
use crate::{Ccp, Newton};

/// What `solve()` does, with options.
///
/// A convex problem goes to [`Convex`](dcp_core::Convex). Any other gets runs of [`Newton`] and
/// of [`Ccp`]: from the middle of its bounds, from the starts of [`Mdcf`](crate::Mdcf), from random points at
/// the scale of its data, and from perturbations of the best point. It favours the method that has been cheap
/// and good, and stops when the runs keep agreeing, when nothing can be better, or when a budget is spent.
/// That budget is counted in operations, so the answer repeats on any number of threads.
///
/// A start that is given makes the only run, if that run ends at a local optimum.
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
    common: RunOptions,
}

run_options!(Auto);

impl Auto {
    /// Exactly what `solve()` does.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Method for Auto {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.common.check()?;
        if problem.is_convex() {
            Starts::given(&self.common, problem)?;
            let deadline = self.common.patience.start();
            return self.common.solve_convex(problem, &deadline).or_else(|error| match error {
                // Its Newton systems fail in other ways than a cone solver's.
                Error::NumericalFailure { .. } => {
                    Newton::sharing(&self.common).runs(1).within(&deadline).solve(problem).map_err(|_| error)
                }
                _ => Err(error),
            });
        }
        let options = Ccp::sharing(&self.common);
        let (context, task) = (Context::new(&options, problem, None)?, options.task(problem));
        Portfolio::new(&context, &task)?.solve()
    }
}
