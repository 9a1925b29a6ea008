//! What the runs of one solve share, and what they tell the user.

use dcp_core::internals::{Deadline, Judge};
use dcp_core::{Error, Iteration, Point, Problem, Status};

use crate::Ccp;
use crate::runs::Progress;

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

/// What all runs of one solve share.
pub struct Context<'a> {
    pub options: &'a Ccp,
    pub problem: &'a Problem,
    /// The user's weight of each row.
    pub weights: Vec<f64>,
    pub deadline: Deadline,
    pub judge: Judge<'a>,
    pub progress: Progress,
    pub watcher: Option<&'a Watcher<'a>>,
}

impl<'a> Context<'a> {
    pub fn new(
        options: &'a Ccp,
        problem: &'a Problem,
        watcher: Option<&'a Watcher<'a>>,
    ) -> Result<Self, Error> {
        let mut weights = vec![1.0; problem.compiled().model.rows.len()];
        for (constraint, weight) in &options.weights {
            problem.rows_of(constraint)?.into_iter().for_each(|rows| weights[rows].fill(*weight));
        }
        let (deadline, progress) =
            (options.common.patience.start(), Progress::new(&options.common, problem.sense()));
        let judge = Judge::new(problem, options.common.feasibility_tolerance);
        Ok(Self { options, problem, weights, deadline, judge, progress, watcher })
    }

    pub fn hand_over(&self, from: &[f64], subproblem: Problem, to: &[f64], iteration: Iteration) {
        let [from, to] = [from, to].map(|point| Point::from_slots(self.problem, point.to_vec()));
        if self.watcher.is_some_and(|watcher| !watcher(Step { from, subproblem, to, iteration })) {
            self.deadline.stop();
        }
    }

    /// Why all work must end now, if it must.
    pub fn interruption(&self) -> Option<Status> {
        Status::at(&self.deadline)
    }

    pub fn report(&self, run: usize, iteration: &Iteration, point: &[f64]) {
        if let Some(observer) = &self.options.observer
            && observer(run, iteration, &Point::from_slots(self.problem, point.to_vec())).is_break()
        {
            self.deadline.stop();
        }
    }
}
