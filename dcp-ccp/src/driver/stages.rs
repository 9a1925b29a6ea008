//! The stages of a run, and the reason for each change from one to the next.

use dcp_core::interface::{Multipliers, Verdict};
use dcp_core::{Error, Interval, Status};

use super::iteration::Advance;
use super::penalties::Penalties;
use super::step::{Merit, jitter};
use super::{Candidate, Driver};
use dcp_local::Role;

/// A variable this large with no bound ahead has run away, as has one this near to a pole.
const FAR: f64 = 1e15;
const NEAR: f64 = 1e-30;
/// The size of the perturbation of a converged run, in typical steps, and the iterations it gets.
const SADDLE_PERTURBATION: f64 = 1e-2;
const SADDLE_ITERATIONS: usize = 3;
/// The sizes of the perturbations of a run that is stuck at an infeasible point.
const RESTART_SIZES: [f64; 3] = [0.1, 0.5, 1.0];
/// How often penalties are released before a standstill counts as convergence.
const RELEASES: usize = 3;
/// How often a run goes on after the judge has found its standstill to be on a slope.
const REFUTATIONS: usize = 12;
/// An earlier iterate that is ahead by this share of the objective is worth going back to.
pub(super) const AHEAD: f64 = 1e-4;
/// A perturbed run that gains this share of the objective has left a saddle.
const ESCAPE_GAIN: f64 = 1e-6;

enum Stage {
    /// Solves one subproblem.
    Descent,
    /// Newton steps, after an iteration that went this way.
    Finish(Advance),
    /// Goes back to the best iterate, with dearer slacks.
    Retreat,
    /// Starts afresh nearby.
    Restart,
    /// Asks the judge whether this is a local optimum. True if the finish has seen it bend up all round.
    Confirmation(bool),
    /// Tries a point beside a confirmed one, to leave a saddle or a kink.
    SaddleTest(Option<Box<Verdict>>),
    End(Status, Option<Box<Verdict>>),
}

/// The next stage, and why, unless it is simply the next iteration.
type Change = (Stage, Option<&'static str>);

fn because(stage: Stage, reason: &'static str) -> Change {
    (stage, Some(reason))
}

/// How much of each remedy a run has used.
#[derive(Default)]
pub(super) struct Retries {
    restarts: usize,
    releases: usize,
    refutations: usize,
    /// The objective at the last refutation.
    refuted: Option<f64>,
}

impl Driver<'_> {
    /// Gives how the run ended, and the verdict if that is why.
    pub(super) fn through_stages(&mut self) -> Result<(Status, Option<Verdict>), Error> {
        let mut stage = Stage::Descent;
        loop {
            let (next, reason) = match stage {
                Stage::Descent => self.descent()?,
                Stage::Finish(advance) => self.finish_stage(advance),
                Stage::Retreat => self.retreat(),
                Stage::Restart => self.restart(),
                Stage::Confirmation(is_minimum) => self.confirmation(is_minimum),
                Stage::SaddleTest(verdict) => self.saddle_test(verdict)?,
                Stage::End(status, verdict) => return Ok((status, verdict.map(|verdict| *verdict))),
            };
            reason
                .into_iter()
                .for_each(|reason| self.context.progress.remark(self.name(), format_args!("{reason}")));
            stage = next;
        }
    }

    fn descent(&mut self) -> Result<Change, Error> {
        if self.at.violation <= self.aim()
            && self.formulation.model.objective().is_constant()
            && self.retries.refuted.take().is_none()
        {
            let of_rows = vec![0.0; self.formulation.model.rows().len()];
            self.multipliers = Some(Multipliers { of_rows, ..Multipliers::default() });
            return Ok(because(Stage::Confirmation(true), "any feasible point will do"));
        }
        if let Some(limit) = self.limit() {
            return Ok(because(Stage::End(limit, None), "a limit is reached"));
        }
        if !self.at.evaluation.is_finite() || self.has_diverged() {
            // Cheap slacks may be all that let it go.
            let is_lost = self.is_feasible(&self.at)
                || !self.record.best.at.evaluation.is_finite()
                || self.retries.restarts >= RESTART_SIZES.len();
            self.retries.restarts += 1;
            return Ok(because(
                if is_lost { Stage::End(Status::Inaccurate, None) } else { Stage::Retreat },
                "the iterates run away",
            ));
        }
        let advance = self.iterate()?;
        if self.is_time_to_finish(advance) {
            return Ok(because(Stage::Finish(advance), "Newton steps promise more than further subproblems"));
        }
        self.record_iteration();
        Ok(self.after_iteration(advance))
    }

    fn finish_stage(&mut self, advance: Advance) -> Change {
        let finished = self.finish();
        self.record_iteration();
        match finished {
            Some(true) => because(Stage::Confirmation(true), "the Newton steps have converged"),
            Some(false) => because(Stage::Descent, "the Newton steps have gained, and not converged"),
            None => self.after_iteration(advance),
        }
    }

    fn after_iteration(&mut self, advance: Advance) -> Change {
        if matches!(advance, Advance::Moved | Advance::Crawled) || self.context.interruption().is_some() {
            return (Stage::Descent, None);
        }
        if advance == Advance::Stalled
            && self.at.violation > self.aim()
            && self.penalties.press(self.formulation, &self.at, self.aim())
        {
            return because(Stage::Descent, "stands still off the constraints, so their prices rise");
        }
        if !self.is_feasible(&self.at) {
            return because(Stage::Restart, "stands still off the constraints at any price");
        }
        if advance == Advance::Failed {
            // A subproblem is at its most degenerate at a solution.
            let stage = if self.is_answering { Stage::Confirmation(false) } else { Stage::Restart };
            return because(stage, "the solver gives nothing of use");
        }
        let multipliers = self.multipliers.as_ref().filter(|_| self.retries.releases < RELEASES);
        if multipliers.is_some_and(|own| self.penalties.release(self.formulation, &self.at, &own.of_rows)) {
            self.retries.releases += 1;
            return because(Stage::Descent, "high prices may be all that stops it, so they fall");
        }
        because(Stage::Confirmation(false), "stands still at a feasible point")
    }

    fn retreat(&mut self) -> Change {
        self.jump(self.record.best.at.clone());
        self.penalties.raise_floors();
        (Stage::Descent, None)
    }

    fn restart(&mut self) -> Change {
        let Some(&size) =
            RESTART_SIZES.get(self.retries.restarts).filter(|_| self.setup.options.extras.perturbation)
        else {
            return (Stage::End(Status::Inaccurate, None), None);
        };
        self.retries.restarts += 1;
        self.perturb(size);
        self.penalties =
            Penalties::new(self.setup.options, &self.setup.weights, self.formulation, &self.at, 1.0);
        (Stage::Descent, None)
    }

    fn confirmation(&mut self, is_minimum: bool) -> Change {
        let (best, perturbs) = (&self.record.best.at, self.setup.options.extras.perturbation);
        let is_behind =
            self.is_feasible(best) && best.objective < self.at.objective - AHEAD * self.objective_size();
        if perturbs && is_behind && self.retries.refutations == 0 && self.limit().is_none() {
            return because(Stage::Retreat, "cheap slacks have led away from a better point");
        }
        let needs_saddle_test = perturbs
            && !self.formulation.model.objective().is_constant()
            && !(is_minimum && self.formulation.is_smooth_where_linearised());
        let verdict = self.is_answering.then(|| Box::new(self.examined(&self.here(), Status::LocallySolved)));
        if verdict.as_ref().is_none_or(|verdict| verdict.is_solved()) {
            self.record.best = self.here();
            return (
                if needs_saddle_test {
                    Stage::SaddleTest(verdict)
                } else {
                    Stage::End(Status::LocallySolved, verdict)
                },
                None,
            );
        }
        // Without the extras, the iterates are the paper's for as long as they gain at all.
        let has_gained =
            self.retries.refuted.replace(self.at.objective).is_none_or(|before| self.at.objective < before);
        self.retries.refutations += 1;
        let better = verdict
            .as_ref()
            .and_then(|verdict| verdict.better())
            .map(|point| self.formulation.position(point));
        self.finish.iter_mut().for_each(|schedule| schedule.hasten());
        match better {
            Some(_) if !perturbs && has_gained => (Stage::Descent, None),
            Some(better) if perturbs && self.retries.refutations <= REFUTATIONS => {
                self.jump(better);
                self.remember();
                because(Stage::Descent, "there is a better point nearby")
            }
            None if self.retries.refutations == 1 && self.finish.is_some() => {
                because(Stage::Descent, "the judge cannot confirm the point")
            }
            None => because(Stage::Restart, "the judge cannot confirm the point"),
            Some(_) => because(Stage::End(Status::Inaccurate, None), "stands still on a slope"),
        }
    }

    fn saddle_test(&mut self, verdict: Option<Box<Verdict>>) -> Result<Change, Error> {
        let (resting, size): (Candidate, _) = (self.here(), self.objective_size());
        if self.perturb(SADDLE_PERTURBATION) {
            let start = resting.at.distance(self.at.point());
            for _ in 0..SADDLE_ITERATIONS {
                if self.limit().is_some() {
                    break;
                }
                let advance = self.iterate()?;
                self.record_iteration();
                if advance == Advance::Failed || resting.at.distance(self.at.point()) < 0.05 * start {
                    break;
                }
                if self.merit() < resting.at.objective - ESCAPE_GAIN * size {
                    return Ok(because(Stage::Descent, "a point nearby leads lower"));
                }
            }
        }
        self.record.best = resting;
        Ok((Stage::End(Status::LocallySolved, verdict), None))
    }

    fn has_diverged(&self) -> bool {
        let runs_away =
            |(value, bounds): (&f64, &Interval)| value.abs() > FAR && bounds.contains(value * f64::INFINITY);
        self.at.point().iter().zip(self.formulation.model.bounds()).any(runs_away)
            || self.at.step_lengths().iter().any(|&step| step < NEAR)
    }

    fn merit(&self) -> f64 {
        let merit = Merit {
            formulation: self.formulation,
            penalties: &self.penalties,
            is_included: None,
            near: &self.at,
            allowance: 0.0,
        };
        merit.of_slots(self.at.slots())
    }

    /// Moves to a random point nearby that lies in every domain, if one turns up.
    fn perturb(&mut self, size: f64) -> bool {
        for shrink in [1.0, 1.0, 0.3, 0.1] {
            let trial =
                self.formulation.position(&jitter(self.formulation, &self.at, shrink * size, self.random));
            let mut domains = self.formulation.rows(|role| role == Role::Domain);
            if trial.violation.is_finite()
                && domains.all(|(index, _)| trial.violation_of(index) <= self.aim())
                && trial.point() != self.at.point()
            {
                self.jump(trial);
                return true;
            }
        }
        false
    }
}
