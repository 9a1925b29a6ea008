use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use dcp_core::{Error, Iteration, Point, Problem, Status};

use crate::{Ccp, Step};

/// Takes each step, and says whether the run is to go on.
pub type Watcher<'a> = dyn Fn(Step) -> bool + Sync + 'a;

/// What all runs of one solve share.
pub struct Context<'a> {
    pub options: &'a Ccp,
    pub problem: &'a Problem,
    /// The user's weight of each row.
    pub weights: Vec<f64>,
    pub deadline: Option<Instant>,
    pub watcher: Option<&'a Watcher<'a>>,
    stopped: AtomicBool,
}

impl<'a> Context<'a> {
    pub fn new(
        options: &'a Ccp,
        problem: &'a Problem,
        deadline: Option<Instant>,
        watcher: Option<&'a Watcher<'a>>,
    ) -> Result<Self, Error> {
        let mut weights = vec![1.0; problem.compiled().model.rows.len()];
        for (constraint, weight) in &options.weights {
            problem.rows_of(constraint)?.into_iter().for_each(|rows| weights[rows].fill(*weight));
        }
        Ok(Self { options, problem, weights, deadline, watcher, stopped: AtomicBool::new(false) })
    }

    pub fn hand_over(&self, from: &[f64], subproblem: Problem, to: &[f64], iteration: Iteration) {
        let [from, to] = [from, to].map(|point| Point::from_slots(self.problem, point.to_vec()));
        if self.watcher.is_some_and(|watcher| !watcher(Step { from, subproblem, to, iteration })) {
            self.stopped.store(true, Ordering::Relaxed);
        }
    }

    /// Why all work must end now, if it must.
    pub fn interruption(&self) -> Option<Status> {
        if self.stopped.load(Ordering::Relaxed) {
            Some(Status::Stopped)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimeLimit)
        }
    }

    pub fn report(&self, run: usize, iteration: &Iteration, point: &[f64]) {
        if let Some(observer) = &self.options.observer
            && observer(run, iteration, &Point::from_slots(self.problem, point.to_vec())).is_break()
        {
            self.stopped.store(true, Ordering::Relaxed);
        }
    }
}
