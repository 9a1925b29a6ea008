//! The second-order local method.

use dcp_ccp::interface::{Projection, enter_domains};
use dcp_core::interface::{Options, check_tolerance};
use dcp_core::{Error, Method, Problem, Solution};
use dcp_local::{Context, Effort, Formulation, Random, SecondOrder, Start, Starts, runs};

/// A primal-dual interior-point method: a local method for smooth models, convex or not, of any size.
///
/// It uses exact first and second derivatives, and converges in tens of iterations where [`Ccp`](dcp_ccp::Ccp) may need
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
    shared: Options,
    effort: Effort,
}

dcp_core::shared_options!(Newton, shared: runs, seed, start_at, warm_start, stopping, checks, progress);

impl Newton {
    /// One run, from near the middle of the bounds and at the scale of the model's data.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn sharing(shared: &Options) -> Self {
        Self { shared: shared.clone(), ..Self::default() }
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
        self.shared.check()?;
        check_tolerance("tolerance", self.effort.tolerance)?;
        if self.effort.iterations == 0 {
            return Err(Error::invalid_option("max_iterations", "must be at least 1"));
        }
        let (context, formulation) = (Context::new(&self.shared, problem), Formulation::usual(problem));
        let starts = Starts::new(&self.shared, problem, &formulation, self.shared.given(problem)?);
        let method = SecondOrder::for_problem(problem, &formulation)?;
        let indices = self.shared.runs.clone().unwrap_or(0..1);
        context.progress.expect(indices.len());
        let outcomes = runs::in_parallel(&context, indices.clone(), |index| {
            let random = &mut context.random(index);
            method.run(
                index,
                &context,
                smooth_start(&starts, index, &formulation, &context, random)?,
                self.effort,
            )
        });
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        if outcomes.iter().all(|run| run.objective().is_none()) && context.interruption().is_none() {
            // The convex constraints alone may prove that there is no point.
            if let Ok(Err(proof)) = Projection::new(&formulation, &context) {
                return Err(proof.into_error(problem));
            }
        }
        let is_whole = outcomes.len() == indices.len();
        runs::solution(&context, outcomes, is_whole)
    }
}

/// The start of a second-order run. If no draw has a value, the procedure moves one into the domains.
pub(crate) fn smooth_start(
    starts: &Starts,
    index: usize,
    formulation: &Formulation,
    context: &Context,
    random: &mut Random,
) -> Result<Start, Error> {
    let mut start = starts.draw_smooth(index, random);
    if !starts.has_value(&start.point) {
        match enter_domains(formulation, context, start.point.clone(), None, random) {
            Err(Error::Unsupported { .. }) => {}
            entered => start.point = entered?,
        }
    }
    Ok(start)
}
