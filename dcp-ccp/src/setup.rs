//! What the runs of the procedure share, and what they tell the user.

use dcp_core::{Error, Iteration, Point, Problem};
use dcp_local::Context;

use crate::Ccp;

/// One iteration of the procedure.
#[derive(Clone, Debug)]
pub struct Step {
    from: Point,
    subproblem: Problem,
    to: Point,
    iteration: Iteration,
}

impl Step {
    /// The point at which the model was convexified.
    pub fn before(&self) -> &Point {
        &self.from
    }

    /// The convex problem that was solved; see [`Ccp::subproblem`].
    pub fn subproblem(&self) -> &Problem {
        &self.subproblem
    }

    /// The next iterate. With [`Ccp::textbook`] it solves the subproblem; the default driver may go on from there.
    pub fn after(&self) -> &Point {
        &self.to
    }

    /// The objective and the violation there, and the penalty.
    pub fn iteration(&self) -> Iteration {
        self.iteration
    }
}

/// Takes each step, and says whether the run is to go on.
pub type Watcher<'a> = dyn Fn(Step) -> bool + Sync + 'a;

/// The procedure's options, for one solve.
pub struct Setup<'a> {
    pub(crate) options: &'a Ccp,
    pub(crate) context: &'a Context<'a>,
    /// The user's weight of each row.
    pub(crate) weights: Vec<f64>,
    pub(crate) watcher: Option<&'a Watcher<'a>>,
}

impl<'a> Setup<'a> {
    /// Fails if the options weigh a constraint that the problem does not have.
    pub fn new(options: &'a Ccp, context: &'a Context) -> Result<Self, Error> {
        let mut weights = vec![1.0; context.problem.compiled().model.rows().len()];
        for (constraint, weight) in &options.weights {
            context.problem.rows_of(constraint)?.into_iter().for_each(|rows| weights[rows].fill(*weight));
        }
        Ok(Self { options, context, weights, watcher: None })
    }

    pub(crate) fn hand_over(&self, from: &[f64], subproblem: Problem, to: &[f64], iteration: Iteration) {
        let [from, to] = [from, to].map(|point| Point::from_slots(self.context.problem, point.to_vec()));
        if self.watcher.is_some_and(|watcher| !watcher(Step { from, subproblem, to, iteration })) {
            self.context.deadline.stop();
        }
    }

    pub(crate) fn report(&self, run: usize, iteration: &Iteration, point: &[f64]) {
        if let Some(observer) = &self.options.observer
            && observer(run, iteration, &Point::from_slots(self.context.problem, point.to_vec())).is_break()
        {
            self.context.deadline.stop();
        }
    }
}
