use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use dcp_core::{Iteration, Point, Problem, Status};

use crate::Ccp;

/// What all runs of one solve share.
pub struct Context<'a> {
    pub options: &'a Ccp,
    pub problem: &'a Problem,
    /// The user's weight of each row.
    pub weights: Vec<f64>,
    pub deadline: Option<Instant>,
    pub stopped: AtomicBool,
}

impl Context<'_> {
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
