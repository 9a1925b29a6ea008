//! One run of the procedure: iterates, and decides what to do when they stall.

mod iteration;
mod penalties;
mod screening;
mod step;

use dcp_core::internals::Multipliers;
use dcp_core::{Error, Interval, Iteration, Problem, Status};
use iteration::Advance;
use penalties::Penalties;
use screening::Screen;
pub use step::jitter;

use crate::Random;
use crate::context::Context;
use crate::finish::Finish;
use crate::task::{Position, Role, Task};

/// A variable this large with no bound ahead has run away, as has one this near to a pole.
const FAR: f64 = 1e15;
const NEAR: f64 = 1e-30;
/// The size of the perturbation of a converged run, in typical steps, and the iterations it gets.
const NUDGE: f64 = 1e-2;
const PROBATION: usize = 3;
/// By run. Cheap slacks let a run cross constraints early, and dear ones keep it near its start.
/// The first goes by how far off its start is.
const LENIENCIES: [Option<f64>; 4] = [None, Some(1.0), Some(1.0), Some(1e3)];
/// The sizes of the perturbations of a run that is stuck at an infeasible point.
const KICKS: [f64; 3] = [0.1, 0.5, 1.0];
/// After this many iterations along curved equalities the finish is tried, however much each still gains.
const LONG_DESCENT: usize = 20;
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
    pub multipliers: Option<Multipliers>,
    pub status: Status,
    pub history: Vec<Iteration>,
}

#[derive(Clone)]
struct Candidate {
    at: Position,
    multipliers: Option<Multipliers>,
}

pub struct Driver<'a> {
    index: usize,
    context: &'a Context<'a>,
    task: &'a Task<'a>,
    random: &'a mut Random,
    at: Position,
    /// The iterate before this one.
    earlier: Option<Vec<f64>>,
    multipliers: Option<Multipliers>,
    penalties: Penalties,
    screen: Screen,
    radius: Option<f64>,
    /// The best feasible iterate, or else the least infeasible.
    best: Candidate,
    /// The largest slope that the objective has had.
    steepest: f64,
    /// The iteration of the last finish, and how many must pass before a crawl earns another.
    finished_at: Option<usize>,
    patience: usize,
    /// Whether the finish has shown the current point to be stationary.
    is_stationary: bool,

    history: Vec<Iteration>,
    /// The last subproblem, if someone is watching.
    watched: Option<Problem>,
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
            penalties: Penalties::new(
                context.options,
                &context.weights,
                task,
                &at,
                LENIENCIES[index % LENIENCIES.len()]
                    .unwrap_or_else(|| Penalties::far_off(task, &at).max(1.0)),
            ),
            screen: Screen::new(context.options, task),
            radius: None,
            best: Candidate { at: at.clone(), multipliers: None },
            steepest: at.slope(&task.model.objective),
            finished_at: None,
            patience: 1,
            is_stationary: false,
            history: Vec::new(),
            watched: None,
            at,
        }
    }

    /// Goes on from earlier iterations, which count against the limit.
    pub fn after(self, history: Vec<Iteration>) -> Self {
        Self { finished_at: Some(history.len()), history, ..self }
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
            multipliers: multipliers.map(|multipliers| self.task.original_multipliers(multipliers)),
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
                    multipliers: Some(Multipliers {
                        of_rows: vec![0.0; self.task.model.rows.len()],
                        ..Multipliers::default()
                    }),
                };
                return Ok(Status::Optimal);
            }
            if let Some(limit) = self.limit() {
                return Ok(limit);
            }
            if !self.at.evaluation.is_finite() || self.has_diverged() {
                // Cheap slacks may be all that let it go.
                if self.is_feasible(&self.at)
                    || !self.best.at.evaluation.is_finite()
                    || kicks.next().is_none()
                {
                    return Ok(Status::Inaccurate);
                }
                self.return_to_best();
            }
            let was_stationary = std::mem::take(&mut self.is_stationary);
            let mut advance = self.iterate()?;
            let has_finished = self.is_time_to_finish(advance) && self.finish();
            if has_finished
                || matches!(advance, Advance::Moved | Advance::Crawled)
                || self.context.interruption().is_some()
            {
                continue;
            }
            // A subproblem is at its most degenerate at a solution, and the finish has vouched for this one.
            if advance == Advance::Failed && (was_stationary || self.is_stationary) {
                advance = Advance::Stalled;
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
                && self.multipliers.as_ref().is_some_and(|multipliers| {
                    self.penalties.release(self.task, &self.at, &multipliers.of_rows)
                })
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
            self.return_to_best();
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

    fn return_to_best(&mut self) {
        (self.at, self.earlier) = (self.best.at.clone(), None);
        self.penalties.raise_floors();
    }

    fn has_diverged(&self) -> bool {
        let runs_away =
            |(value, bounds): (&f64, &Interval)| value.abs() > FAR && bounds.contains(value * f64::INFINITY);
        self.at.point().iter().zip(&self.task.model.bounds).any(runs_away)
            || self.at.steps().iter().any(|&step| step < NEAR)
    }

    fn is_time_to_finish(&self, advance: Advance) -> bool {
        let waited = self.history.len() - self.finished_at.unwrap_or(0);
        self.context.options.extras.finish
            && match advance {
                Advance::Moved => {
                    waited >= LONG_DESCENT.max(self.patience)
                        && self.task.rows(|role| role == Role::Soft).any(|(_, row)| row.equality)
                }
                Advance::Crawled => waited >= self.patience,
                Advance::Stalled | Advance::Failed => {
                    self.finished_at.is_none() || waited > self.patience.min(3)
                }
            }
    }

    /// Tries the second-order finish, and says whether it led to a point that is clearly better.
    /// The next subproblem then confirms that point, and supplies its multipliers.
    fn finish(&mut self) -> bool {
        self.finished_at = Some(self.history.len());
        self.patience *= 2;
        let size = self.objective_size();
        let known = self
            .multipliers
            .as_ref()
            .map_or_else(|| vec![0.0; self.task.model.rows.len()], |known| known.of_rows.clone());
        let finish = Finish {
            task: self.task,
            context: self.context,
            start: &self.at,
            multipliers: &known,
            is_included: &self.screen.is_included,
            objective_size: size,
            aim: self.aim(),
        };
        let Some(found) = dcp_solver::stopwatch::counting(|| finish.run()) else { return false };
        let (was_feasible, gain) = (self.at.violation <= self.aim(), self.at.objective - found.at.objective);
        let noise = self.context.options.tolerance * size;
        let is_behind_best =
            self.is_feasible(&self.best.at) && found.at.objective > self.best.at.objective + 1e-4 * size;
        if was_feasible && gain < -noise || !was_feasible && is_behind_best {
            return false;
        }
        self.penalties.cover(&found.multipliers);
        (self.at, self.earlier) = (found.at, None);
        self.is_stationary = found.is_stationary;
        self.remember();
        !was_feasible || gain > noise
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
        self.penalties =
            Penalties::new(self.context.options, &self.context.weights, self.task, &self.at, 1.0);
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
