//! The second-order finish. The procedure converges linearly at best, and along a curved equality very slowly,
//! while each Newton step costs one factorisation where a subproblem costs a dozen.

use std::sync::OnceLock;

use dcp_solver::nonlinear::Ending;

use super::Driver;
use super::iteration::Advance;
use super::stages::AHEAD;
use dcp_local::{Effort, Formulation, Role, SecondOrder};

/// The finish is tried after so many iterations, however much each still gains: where the objective has many
/// terms for each variable, as a fit has; along curved equalities; and otherwise.
const DESCENTS: [usize; 3] = [2, 10, 60];
/// So many terms for each variable, and so many in all, make subproblems dear beside Newton steps.
const MANY_TERMS: (usize, usize) = (3, 200);
const ITERATIONS: usize = 300;
/// How often rows that were left out and are broken are taken in.
const SCREENINGS: usize = 4;

/// The second-order method on all rows of a formulation, which is set up when a run first needs it.
pub struct Finisher<'a> {
    formulation: &'a Formulation<'a>,
    whole: OnceLock<Option<SecondOrder<'a>>>,
}

impl<'a> Finisher<'a> {
    pub fn new(formulation: &'a Formulation) -> Self {
        Self { formulation, whole: OnceLock::new() }
    }

    /// None if the method does not apply.
    pub fn whole(&self, problem: &dcp_core::Problem) -> Option<&SecondOrder<'a>> {
        self.whole
            .get_or_init(|| {
                SecondOrder::new(problem, self.formulation, vec![true; self.formulation.model.rows().len()])
                    .ok()
            })
            .as_ref()
    }
}

/// A `Finisher` for a shorter time than it lives, which its cell would forbid.
pub trait Finishing {
    fn lend(&self, problem: &dcp_core::Problem) -> Option<&SecondOrder<'_>>;
}

impl Finishing for Finisher<'_> {
    fn lend(&self, problem: &dcp_core::Problem) -> Option<&SecondOrder<'_>> {
        self.whole(problem)
    }
}

/// When the finish is next due.
pub(super) struct Schedule<'a> {
    finisher: &'a dyn Finishing,
    /// The iteration of the last finish, or of the start.
    last: usize,
    /// So many iterations earn one that still move, that crawl, and that stand still. Each finish doubles them.
    waits: [usize; 3],
}

impl<'a> Schedule<'a> {
    pub fn new(
        finisher: &'a dyn Finishing,
        formulation: &Formulation,
        iterations: usize,
        is_warm: bool,
    ) -> Self {
        let terms = formulation.model.tape().used_by([formulation.model.objective()])
            [formulation.variables()..]
            .iter()
            .filter(|&&used| used)
            .count();
        let descent = match () {
            _ if is_warm => 1,
            _ if terms >= (MANY_TERMS.0 * formulation.variables()).max(MANY_TERMS.1) => DESCENTS[0],
            _ if formulation.rows(|role| role == Role::Soft).any(|(_, row)| row.equality) => DESCENTS[1],
            _ => DESCENTS[2],
        };
        Self { finisher, last: iterations, waits: [descent, 1, 1] }
    }

    /// Makes it due after the next iteration that gains little.
    pub fn hasten(&mut self) {
        self.waits[1..].fill(1);
    }
}

impl Driver<'_> {
    pub(super) fn is_time_to_finish(&self, advance: Advance) -> bool {
        self.finish.as_ref().is_some_and(|schedule| {
            let [moving, crawling, still] = schedule.waits;
            self.record.history.len() + 1 - schedule.last
                >= match advance {
                    Advance::Moved => moving,
                    Advance::Crawled => crawling.min(moving),
                    Advance::Stalled | Advance::Failed => still.min(4).max(still / 16),
                }
        })
    }

    /// Moves to where Newton steps lead, if that is feasible and no worse, and says whether they have converged.
    pub(super) fn finish(&mut self) -> Option<bool> {
        let (context, formulation, schedule) = (self.context, self.formulation, self.finish.as_mut()?);
        (schedule.last, schedule.waits) =
            (self.record.history.len() + 1, schedule.waits.map(|wait| wait.saturating_mul(2)));
        let (finisher, mut is_included) = (schedule.finisher, self.screen.is_included.clone());
        let effort = Effort {
            tolerance: Effort::default().tolerance.min(self.setup.options.tolerance),
            iterations: ITERATIONS,
            work: self.most_work - self.record.work,
        };
        let mut found = None;
        for _ in 0..SCREENINGS {
            let screened = is_included
                .contains(&false)
                .then(|| SecondOrder::new(context.problem, formulation, is_included.clone()).ok());
            let method = screened.as_ref().map_or_else(|| finisher.lend(context.problem), Option::as_ref)?;
            let endpoint =
                method.descend(context, (self.at.point(), self.multipliers.as_ref()), effort, &mut |_| {});
            self.record.work += endpoint.work;
            let at = formulation.position(&endpoint.point);
            let is_missed = |row: usize| !is_included[row] && at.violation_of(row) > self.aim();
            if !(0..is_included.len()).any(is_missed) {
                found = Some((at, endpoint));
                break;
            }
            (0..is_included.len()).for_each(|row| is_included[row] |= at.violation_of(row) > 0.0);
        }
        let (at, endpoint) =
            found.filter(|found| self.is_feasible(&found.0) && found.1.ending != Ending::Diverged)?;
        let (size, best) = (self.objective_size(), &self.record.best.at);
        let (was_feasible, gain) = (self.at.violation <= self.aim(), self.at.objective - at.objective);
        // A point that breaks its rows within their tolerance may be ahead by as much.
        let is_worse = was_feasible && gain < -context.judge.tolerance() * size;
        if is_worse || self.is_feasible(best) && at.objective > best.objective + AHEAD * size {
            return None;
        }
        self.penalties.cover(&endpoint.multipliers.of_rows);
        self.jump(at);
        self.multipliers = Some(endpoint.multipliers);
        self.remember();
        let has_converged = endpoint.ending == Ending::Converged;
        (has_converged || !was_feasible || gain > self.setup.options.tolerance * size)
            .then_some(has_converged)
    }
}
