//! The second-order finish: Newton steps on an augmented Lagrangian.
//!
//! The procedure converges linearly, and along a curved equality very slowly. These steps need no
//! guess of the active set and no independent gradients, and each costs one factorisation where
//! a subproblem costs a dozen.

mod newton;
mod system;

use newton::{Newton, Step};

use crate::context::Context;
use crate::task::{Position, Task};

const MAX_STEPS: usize = 120;
const MAX_STEPS_PER_ROUND: usize = 30;
/// The first ρ, in units where the objective and each row have a slope of 1. A soft start takes
/// long steps; the stiff one is for an objective that plunges off the constraints.
const SOFT_START: f64 = 1e2;
const STIFF_START: f64 = 1e5;
const MAX_STIFFNESS: f64 = 1e8;

/// A point that the finish reached, with a multiplier for each row.
pub struct Finished {
    pub at: Position,
    pub multipliers: Vec<f64>,
    /// Whether the optimality conditions hold there.
    pub is_stationary: bool,
}

/// What the finish starts from.
pub struct Finish<'a> {
    pub task: &'a Task<'a>,
    pub context: &'a Context<'a>,
    pub start: &'a Position,
    pub multipliers: &'a [f64],
    /// For each row, whether it is near enough to matter. The result is checked against all.
    pub is_included: &'a [bool],
    pub objective_size: f64,
    /// The violation to get within.
    pub aim: f64,
}

/// Why an attempt gave no point.
#[derive(PartialEq, Eq)]
enum Failure {
    Plunged,
    GaveUp,
}

impl Finish<'_> {
    /// A feasible point near the start, if the model is smooth there and the steps lead to one.
    pub fn run(&self) -> Option<Finished> {
        if !self.task.model.probes.is_empty() {
            return None;
        }
        match self.attempt(SOFT_START) {
            Err(Failure::Plunged) => self.attempt(STIFF_START).ok(),
            other => other.ok(),
        }
    }

    fn attempt(&self, stiffness: f64) -> Result<Finished, Failure> {
        let mut newton = Newton::new(self, stiffness);
        let (mut spent, mut error_before) = (0, f64::INFINITY);
        let mut outcome = Err(Failure::GaveUp);
        while spent < MAX_STEPS {
            let mut last = Step::Moved;
            for _ in 0..MAX_STEPS_PER_ROUND {
                spent += 1;
                last = if self.context.interruption().is_some() {
                    Step::Impossible
                } else {
                    newton.step(1e-13 * self.objective_size)
                };
                if last != Step::Moved {
                    break;
                }
            }
            let error = newton.update_multipliers();
            if last == Step::Impossible || error > (2.0 * error_before).max(1e-2) {
                return outcome.or(Err(if spent > 1 { Failure::Plunged } else { Failure::GaveUp }));
            }
            let at = self.task.position(newton.point());
            if at.violation <= self.aim {
                let is_stationary =
                    last == Step::Converged && at.violation <= 1e-2 * self.aim && error <= 1e-8;
                outcome = Ok(Finished { multipliers: newton.all_multipliers(), at, is_stationary });
                if is_stationary {
                    break;
                }
            }
            if error > 0.1 * error_before || last == Step::Blocked {
                if newton.stiffness >= MAX_STIFFNESS {
                    break;
                }
                newton.stiffness *= 10.0;
            }
            error_before = error;
        }
        outcome
    }
}
