//! From what a method proposes to what the user is told.

use dcp_solver::{Deadline, work};

use super::stationarity::Stationarity;
use super::{Gap, Judge, Reading};
use crate::answer::{Search, Solution};
use crate::flat::Multipliers;
use crate::model::{Error, Point, Problem};
use crate::status::Status;

/// No gain above this share of the objective's variation may be left at a local optimum...
const LOCAL_GAIN: f64 = 1e-7;
/// ...or above this many times the tolerance of the method, if the user has loosened that.
const GAIN_PER_TOLERANCE: f64 = 10.0;
/// The share of the objective's variation by which the last polish may move it, and leave a claim standing.
const LAST_DIGITS: f64 = 1e-5;

/// Where a run of a method ended.
#[derive(Clone, Debug)]
pub struct Proposal {
    /// A value for each variable.
    pub point: Vec<f64>,
    /// If the method has any.
    pub multipliers: Option<Multipliers>,
    /// The limit that ended the run, or `LocallySolved` if it has converged, or else `Inaccurate`.
    pub ending: Status,
    /// The method's own tolerance for convergence.
    pub tolerance: f64,
}

/// What may be said of a point.
#[derive(Clone, Debug)]
pub struct Verdict {
    reading: Reading,
    multipliers: Option<Multipliers>,
    status: Status,
    is_feasible: bool,
    better: Option<Vec<f64>>,
    work: f64,
}

impl Verdict {
    /// The point, which polishing may have moved.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// The multipliers that came with it.
    pub fn multipliers(&self) -> Option<&Multipliers> {
        self.multipliers.as_ref()
    }

    /// What is known of the point if it is feasible, and otherwise how its run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether it can be an answer.
    pub fn is_feasible(&self) -> bool {
        self.is_feasible
    }

    /// Whether it is a local optimum at least.
    pub fn is_solved(&self) -> bool {
        matches!(self.status, Status::Optimal | Status::LocallySolved)
    }

    /// For a point that was proposed as a local optimum and is none: a better one nearby, if one was seen.
    pub fn better(&self) -> Option<&[f64]> {
        self.better.as_deref()
    }

    /// About how many operations the judge's own cone solves took.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// The same point, of work that `limit` has cut short. A proof stands.
    #[must_use]
    pub fn cut_short(self, limit: Option<Status>) -> Self {
        let limit = limit.filter(|limit| limit.is_limit() && self.status != Status::Optimal);
        Self { status: limit.unwrap_or(self.status), ..self }
    }
}

impl Judge<'_> {
    /// Polishes the point, and grants it as much of what is proposed as holds.
    pub fn examine(&self, proposal: Proposal, deadline: &Deadline) -> Verdict {
        let (verdict, work) = work::operations_of(|| self.grant(proposal, deadline));
        Verdict { work, ..verdict }
    }

    fn grant(&self, proposal: Proposal, deadline: &Deadline) -> Verdict {
        let Proposal { mut point, multipliers, ending, tolerance } = proposal;
        self.snap(&mut point);
        let reading = self.polished(self.glance(&point), deadline);
        let (is_sharp, mut better) = (self.is_sharp(&reading), None);
        let status = match ending {
            _ if is_sharp && self.model.objective.is_constant() => Status::Optimal,
            limit if limit.is_limit() => limit,
            Status::LocallySolved if is_sharp => {
                let share = LOCAL_GAIN.max(GAIN_PER_TOLERANCE * tolerance);
                match self.stationarity(&reading, multipliers.as_ref(), share, deadline) {
                    Stationarity::Holds => Status::LocallySolved,
                    Stationarity::Doubtful => Status::at(deadline).unwrap_or(Status::Inaccurate),
                    Stationarity::Beaten(point) => {
                        better = Some(point);
                        Status::Inaccurate
                    }
                }
            }
            _ => Status::Inaccurate,
        };
        Verdict { is_feasible: self.is_feasible(&reading), reading, multipliers, status, better, work: 0.0 }
    }

    /// For a convex model: the point is optimal if the `doubt` of its dual bound is within this `share` of the
    /// objective's variation.
    pub(crate) fn with_dual_bound(&self, reading: Reading, doubt: f64, share: f64) -> Verdict {
        let is_closed = self.model.objective.is_constant()
            || doubt <= self.negligible(&reading, share).max(share * self.least_variation());
        let status = if is_closed && self.is_sharp(&reading) { Status::Optimal } else { Status::Inaccurate };
        Verdict {
            is_feasible: self.is_feasible(&reading),
            reading,
            multipliers: None,
            status,
            better: None,
            work: 0.0,
        }
    }

    /// The answer, once the user's own formulas agree.
    ///
    /// # Errors
    /// [`Error::NoFeasiblePoint`] if the point is not feasible, and [`Error::NumericalFailure`] if the model
    /// has no value there.
    pub fn solution(&self, problem: &Problem, verdict: Verdict) -> Result<Solution, Error> {
        let Verdict { mut reading, multipliers, mut status, .. } = verdict;
        if !reading.is_written {
            let (before, written) = (reading.objective, self.read(reading.point()));
            let is_in_doubt = self.is_sharp(&reading) && !self.is_sharp(&written);
            reading = if is_in_doubt { self.polished(written, &Deadline::default()) } else { written };
            let has_moved =
                is_in_doubt && (reading.objective - before).abs() > self.negligible(&reading, LAST_DIGITS);
            if !status.is_limit() && (has_moved || !self.is_sharp(&reading)) {
                status = Status::Inaccurate;
            }
        }
        Ok(self.answer(problem, &reading, status)?.with_multipliers(multipliers))
    }

    /// What a search has proved of its best solution, given that no point lies below `search`'s bound.
    pub fn with_bound(&self, best: Solution, search: Search, gap: Gap, limit: Option<Status>) -> Solution {
        let (reading, sense) = (self.read(best.point().slots()), best.point().problem().sense());
        let is_closed = self.is_sharp(&reading) && self.closes(&reading, sense * search.bound(), gap);
        let unproved =
            if best.status() == Status::LocallySolved { best.status() } else { Status::Inaccurate };
        best.with_search(if is_closed { Status::Optimal } else { limit.unwrap_or(unproved) }, search)
    }

    /// The checks that every solution passes, whoever answers for its status.
    pub(crate) fn answer(
        &self,
        problem: &Problem,
        reading: &Reading,
        status: Status,
    ) -> Result<Solution, Error> {
        let point = Point::from_slots(problem, reading.point().to_vec());
        if self.is_feasible(reading) {
            return Ok(Solution::judged(point, status, problem.sense() * reading.objective + 0.0));
        }
        if reading.excesses().any(|(_, share)| share > self.tolerance) {
            return Err(point.not_feasible(self.tolerance, status));
        }
        let undefined = reading.slots.iter().position(|value| !value.is_finite());
        let culprit =
            undefined.map_or("the objective".into(), |slot| format!("`{}`", problem.compiled().label(slot)));
        Err(Error::numerical_failure(format!("{culprit} has no finite value at the best point found")))
    }
}
