//! One run of the procedure: iterates, and decides what to do when they stall.

mod context;
mod iteration;
mod penalties;
mod screening;
mod step;

pub use context::Context;
use dcp_core::{Error, Iteration, Status};
use iteration::Advance;
use penalties::Penalties;
use screening::Screen;
pub use step::jitter;

use crate::Random;
use crate::task::{Position, Role, Task};

/// Beyond this size, iterates have diverged.
const DIVERGED: f64 = 1e15;
/// The size of the perturbation of a converged run, in typical steps, and the iterations it gets.
const NUDGE: f64 = 1e-2;
const PROBATION: usize = 3;
/// The sizes of the perturbations of a run that is stuck at an infeasible point.
const KICKS: [f64; 3] = [0.1, 0.5, 1.0];
/// How often penalties are released before a standstill counts as convergence.
const RELEASES: usize = 3;

/// The best point of a run.
pub struct Outcome {
    pub point: Vec<f64>,
    /// As a minimisation.
    pub objective: f64,
    pub objective_size: f64,
    pub violation: f64,
    pub is_feasible: bool,
    pub multipliers: Option<Vec<f64>>,
    pub status: Status,
    pub history: Vec<Iteration>,
}

#[derive(Clone)]
struct Candidate {
    at: Position,
    multipliers: Option<Vec<f64>>,
}

pub struct Driver<'a> {
    index: usize,
    context: &'a Context<'a>,
    task: &'a Task<'a>,
    random: &'a mut Random,
    at: Position,
    /// The iterate before this one.
    earlier: Option<Vec<f64>>,
    multipliers: Option<Vec<f64>>,
    penalties: Penalties,
    screen: Screen,
    radius: Option<f64>,
    /// The best feasible iterate, or else the least infeasible.
    best: Candidate,
    /// The largest slope that the objective has had.
    steepest: f64,
    history: Vec<Iteration>,
}

impl<'a> Driver<'a> {
    pub fn new(
        index: usize,
        context: &'a Context,
        task: &'a Task,
        start: &[f64],
        random: &'a mut Random,
    ) -> Self {
        let at = task.position(start);
        Self {
            index,
            context,
            task,
            random,
            earlier: None,
            multipliers: None,
            penalties: Penalties::new(context.options, &context.weights, task, &at),
            screen: Screen::new(context.options, task),
            radius: None,
            best: Candidate { at: at.clone(), multipliers: None },
            steepest: at.slope(&task.model.objective),
            history: Vec::new(),
            at,
        }
    }

    pub fn run(mut self) -> Result<Outcome, Error> {
        let status = self.descend()?;
        let objective_size = self.objective_size();
        let Candidate { at, multipliers } = self.best;
        Ok(Outcome {
            point: at.point().to_vec(),
            objective: at.objective,
            objective_size,
            violation: at.violation,
            is_feasible: at.violation <= self.context.options.feasibility_tolerance,
            multipliers,
            status,
            history: self.history,
        })
    }

    fn descend(&mut self) -> Result<Status, Error> {
        let (mut releases, mut kicks) = (0, KICKS.iter());
        loop {
            if self.at.violation <= self.aim() && self.task.model.objective.is_constant() {
                self.best = Candidate {
                    at: self.at.clone(),
                    multipliers: Some(vec![0.0; self.task.model.rows.len()]),
                };
                return Ok(Status::Optimal);
            }
            if let Some(limit) = self.limit() {
                return Ok(limit);
            }
            if !self.at.evaluation.is_finite() || self.at.point().iter().any(|value| value.abs() > DIVERGED) {
                return Ok(Status::Inaccurate);
            }
            let advance = self.iterate()?;
            if advance == Advance::Moved || self.context.interruption().is_some() {
                continue;
            }
            if advance == Advance::Stalled
                && self.at.violation > self.aim()
                && self.penalties.press(self.task, &self.at, self.aim())
            {
                continue;
            }
            if advance == Advance::Failed || self.at.violation > self.context.options.feasibility_tolerance {
                match kicks.next().filter(|_| self.context.options.extras.perturbation) {
                    Some(&size) => self.restart_nearby(size),
                    None => return Ok(Status::Inaccurate),
                }
                continue;
            }
            if releases < RELEASES
                && self
                    .multipliers
                    .as_ref()
                    .is_some_and(|multipliers| self.penalties.release(self.task, &self.at, multipliers))
            {
                releases += 1;
                continue;
            }
            if self.has_converged()? {
                return Ok(Status::LocallySolved);
            }
        }
    }

    /// For a run that stands still at a feasible point: makes that its result, unless there is a
    /// way on.
    fn has_converged(&mut self) -> Result<bool, Error> {
        let resting = Candidate { at: self.at.clone(), multipliers: self.multipliers.clone() };
        let size = self.objective_size();
        if self.is_feasible(&self.best.at)
            && self.best.at.objective < resting.at.objective - 1e-4 * size
            && self.context.options.extras.perturbation
        {
            // Cheap slacks led away from a better point: go back, and hold on to feasibility.
            self.at = self.best.at.clone();
            self.earlier = None;
            self.penalties.raise_floors();
            return Ok(false);
        }
        self.best = resting.clone();
        if self.context.options.extras.perturbation && self.perturb(NUDGE) {
            let start = resting.at.distance(self.at.point());
            for _ in 0..PROBATION {
                if self.limit().is_some()
                    || self.iterate()? == Advance::Failed
                    || resting.at.distance(self.at.point()) < 0.05 * start
                {
                    break;
                }
                if self.merit() < resting.at.objective - 1e-6 * size {
                    return Ok(false);
                }
            }
        }
        self.at = resting.at.clone();
        self.best = resting;
        Ok(true)
    }

    fn merit(&self) -> f64 {
        step::Merit {
            task: self.task,
            penalties: &self.penalties,
            is_included: None,
            near: &self.at,
            allowance: 0.0,
        }
        .of_slots(self.at.slots())
    }

    /// Moves to a random point nearby that lies in every domain, if one turns up.
    fn perturb(&mut self, size: f64) -> bool {
        for shrink in [1.0, 1.0, 0.3, 0.1] {
            let trial = self.task.position(&jitter(self.task, &self.at, shrink * size, self.random));
            let mut domains = self.task.rows(|role| role == Role::Domain);
            if trial.violation.is_finite()
                && domains.all(|(index, _)| trial.violation_of(index) <= self.aim())
                && trial.point() != self.at.point()
            {
                (self.at, self.earlier) = (trial, None);
                return true;
            }
        }
        false
    }

    fn restart_nearby(&mut self, size: f64) {
        self.perturb(size);
        self.penalties = Penalties::new(self.context.options, &self.context.weights, self.task, &self.at);
    }

    /// Keeps the iterate if it is the best so far.
    fn remember(&mut self) {
        self.steepest = self.steepest.max(self.at.slope(&self.task.model.objective));
        let rank = |at: &Position| {
            if self.is_feasible(at) { (0.0, at.objective) } else { (at.violation, at.objective) }
        };
        if rank(&self.at) <= rank(&self.best.at) || self.best.at.objective.is_nan() {
            self.best = Candidate { at: self.at.clone(), multipliers: self.multipliers.clone() };
        }
    }

    fn limit(&self) -> Option<Status> {
        let is_spent = self.history.len() >= self.context.options.max_iterations;
        self.context.interruption().or(is_spent.then_some(Status::IterationLimit))
    }

    fn is_feasible(&self, at: &Position) -> bool {
        at.violation <= self.context.options.feasibility_tolerance
    }

    /// The violation that a run works toward: well within what is allowed.
    fn aim(&self) -> f64 {
        0.1 * self.context.options.feasibility_tolerance
    }

    /// What gains are measured against: the objective's largest summand, with a floor for an
    /// optimum of 0. It scales with the objective and ignores its constant.
    fn objective_size(&self) -> f64 {
        let objective = &self.task.model.objective;
        let floor = 1e-2 * objective.largest_weight().min(self.steepest);
        Some(objective.reach(self.at.slots()).max(floor)).filter(|size| size.is_normal()).unwrap_or(1.0)
    }
}
