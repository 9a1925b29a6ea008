//! Chooses the method and the start of each run, a round at a time. A round depends only on those before it.

use dcp_core::{Algorithm, Error, Solution, Status};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::budget::Summary;
use super::isolated::is_mostly_discrete;
use crate::newton::smooth_start;
use dcp_ccp::interface::{Procedure, ProcedureStarts, guesses, subproblem_work};
use dcp_local::runs::{self, Outcome};
use dcp_local::{Context, Effort, Formulation, Random, SecondOrder, Start, reflected};

/// A round has this share of the runs so far, within these limits.
const ROUND_SHARE: usize = 4;
const ROUND_SIZES: (usize, usize) = (2, 16);
/// The procedure's share of the work, and that once it alone has found the best point or no run has found any.
const PROCEDURE_SHARES: [f64; 2] = [0.3, 0.7];
/// The subproblems that a run of the procedure is expected to take, before one has shown it.
const USUAL_SUBPROBLEMS: f64 = 12.0;
/// A cross-check by the procedure takes so many runs, of at most this work each.
const CROSS_CHECK: (usize, f64) = (4, 4e7);
/// The first run of each method may take this many operations, whatever the budget.
const FIRST_RUN: f64 = 3e11;
const RESUMED_RUN: f64 = 2e10;
/// Under affine rows, a run from a guess of our own that needs more iterations has most likely lost its way.
const FIT_ITERATIONS: usize = 150;
/// A later second-order run gets this many times the work of the best one, and so many iterations.
const OVERRUN: f64 = 6.0;
const LATER_ITERATIONS: usize = 400;
/// The most starts of MDCF, and the share of the budget that finding them may take.
const GUIDED: usize = 6;
const GUIDED_SHARE: f64 = 0.3;
/// From this run on, one in so many starts beside the best point.
const PERTURBED: (usize, usize) = (6, 3);

#[derive(Clone)]
enum StartRule {
    /// The start that this number draws.
    Drawn(usize),
    Guided(Vec<f64>),
    /// Beside the point of the run in this position.
    Beside(usize),
}

pub struct Portfolio<'a> {
    context: &'a Context<'a>,
    formulation: &'a Formulation<'a>,
    starts: ProcedureStarts<'a>,
    procedure: Procedure<'a>,
    outcomes: Vec<Outcome>,
    /// The starts of MDCF that are left, the best last; none before they are sought.
    guided: Option<Vec<Vec<f64>>>,
    /// The work outside the runs.
    other_work: f64,
    /// The starts drawn for `Newton` and for the procedure.
    drawn: [usize; 2],
    has_procedure: bool,
    /// Whether variables take only isolated values, among which `Newton` cannot choose.
    is_discrete: bool,
    /// What a search that these runs serve can spare.
    most_work: f64,
}

impl<'a> Portfolio<'a> {
    pub fn new(
        context: &'a Context,
        formulation: &'a Formulation,
        starts: ProcedureStarts<'a>,
        procedure: Procedure<'a>,
        most_work: f64,
    ) -> Self {
        let compiled = context.problem.compiled();
        Self {
            starts,
            procedure,
            outcomes: Vec::new(),
            guided: None,
            other_work: 0.0,
            drawn: [0, 0],
            has_procedure: true,
            is_discrete: compiled.has_integers() || is_mostly_discrete(&compiled.model),
            most_work,
            context,
            formulation,
        }
    }

    /// Keeps `work` at the operations so far.
    pub fn solve(mut self, work: &mut f64) -> Result<Solution, Error> {
        let (context, asked) = (self.context, self.context.options.runs.as_ref().map(|runs| runs.len()));
        // Without the second-order method, the runs are those of the procedure's own default.
        let planned = match self.newton() {
            Some(_) => None,
            None => Some(self.starts.plan_runs(self.formulation, &context.deadline)?.len()),
        };
        asked.into_iter().for_each(|runs| context.progress.expect(runs));
        loop {
            let summary = Summary::of(context, &self.outcomes, self.other_work);
            *work = summary.work;
            let reason = match asked {
                Some(runs) => (summary.runs >= runs).then_some("all runs are made"),
                None => self.reason_to_stop(&summary, planned),
            };
            if reason.is_some() && asked.is_none() {
                self.resume_the_best(&summary)?;
            }
            if let (Some(reason), Some(last)) = (reason, self.outcomes.last()) {
                context.progress.remark((last.index, last.algorithm), format_args!("is the last: {reason}"));
                return runs::solution(context, self.outcomes, true);
            }
            if summary.runs > 0 && context.interruption().is_some() {
                return runs::solution(context, self.outcomes, false);
            }
            self.round(&summary, asked.or(planned).map_or(usize::MAX, |runs| runs - summary.runs))?;
        }
    }

    /// The summary's own rules, but for what this portfolio has yet to try or has tried already.
    fn reason_to_stop(&self, summary: &Summary, planned: Option<usize>) -> Option<&'static str> {
        let is_worth_more = !summary.is_unbeatable();
        let has_ascended = self.guided.as_ref().is_some_and(Vec::is_empty) && self.other_work > 0.0;
        match planned {
            _ if summary.runs == 1 && summary.is_solved && self.starts.drawn.is_given() => {
                Some("the start has led to a local optimum")
            }
            _ if summary.runs > 0 && summary.work >= self.most_work => Some("the search can spare no more"),
            Some(runs) if summary.runs >= runs => Some("all runs are made"),
            Some(_) if is_worth_more && self.is_discrete => None,
            _ if self.owes_a_procedure_run(summary) => None,
            _ if summary.is_solved && has_ascended && self.is_surveyed() => {
                Some("the best of many ascents have been tried")
            }
            _ if is_worth_more && self.wants_a_cross_check() && summary.left() > 0.0 => None,
            _ => summary.reason_to_stop(),
        }
    }

    /// Lets the best run go on, if it was cut off to make room for others.
    fn resume_the_best(&mut self, summary: &Summary) -> Result<(), Error> {
        let is_cut_off = |run: &&Outcome| {
            run.verdict.status() == Status::IterationLimit && run.history.len() < Effort::default().iterations
        };
        if let (Some(best), Some(newton)) =
            (summary.best.map(|best| &self.outcomes[best]).filter(is_cut_off), self.newton())
        {
            let mut start = Start::from(best.verdict.reading().point().to_vec());
            start.multipliers =
                best.verdict.multipliers().map(|own| self.formulation.own_multipliers(own.clone()));
            let outcome = newton.run(
                self.outcomes.len(),
                self.context,
                start,
                Effort { work: RESUMED_RUN, ..Effort::default() },
            )?;
            self.context.progress.run_ended(&outcome);
            self.outcomes.push(outcome);
        }
        Ok(())
    }

    fn newton(&self) -> Option<&SecondOrder<'a>> {
        (!self.is_discrete).then(|| self.procedure.second_order()).flatten()
    }

    /// Whether ascents from a hundred points cost less than a few runs.
    fn is_surveyed(&self) -> bool {
        guesses::is_quadratic_on_a_box(&self.formulation.model)
    }

    /// A picture of such a model shows the steps of the procedure.
    fn is_drawable(&self) -> bool {
        self.formulation.variables() <= 2 && self.formulation.model.nonzeros() < 100
    }

    /// The procedure gets its turn where no run has found a point, whatever that costs.
    fn owes_a_procedure_run(&self, summary: &Summary) -> bool {
        self.has_procedure && self.drawn[1] == 0 && (summary.best.is_none() || self.is_drawable())
    }

    /// Runs of one method can agree on a poor optimum, so the procedure gets a few while they are cheap.
    fn wants_a_cross_check(&self) -> bool {
        let is_cheap = USUAL_SUBPROBLEMS * subproblem_work(&self.formulation.model) <= CROSS_CHECK.1;
        self.has_procedure && is_cheap && self.drawn[1] < CROSS_CHECK.0 && !self.is_surveyed()
    }

    fn round(&mut self, summary: &Summary, most: usize) -> Result<(), Error> {
        let (context, first) = (self.context, summary.runs);
        if first > 0 && summary.best.is_none() && self.has_procedure {
            // The convex constraints alone may prove that there is no point.
            self.procedure.projection().map(drop).or_else(|error| self.without_procedure(error))?;
        }
        let size = match first {
            0 if self.newton().is_some() => 1,
            _ => (first / ROUND_SHARE).clamp(ROUND_SIZES.0, ROUND_SIZES.1) / 2 * 2,
        };
        let mut procedure_work = summary.procedure_work;
        let plans: Vec<_> = (first..first + size.min(most))
            .map(|index| self.plan(index, summary, &mut procedure_work))
            .collect();
        let best_work = summary.best.filter(|_| summary.is_solved).map(|best| self.outcomes[best].work);
        let results = runs::in_parallel(context, first..first + plans.len(), |index| {
            let (algorithm, rule) = &plans[index - first];
            let is_first = self.outcomes.iter().all(|run| run.algorithm != *algorithm);
            let work = if is_first && summary.best.is_none() || most < usize::MAX {
                FIRST_RUN
            } else {
                summary.left() / 2.0
            };
            self.run(index, *algorithm, rule, work.min(self.most_work / 2.0), best_work)
        });
        for result in results {
            match result {
                Ok(outcome) => self.outcomes.push(outcome),
                Err(error) => self.without_procedure(error)?,
            }
        }
        // A run that was refused leaves no gap in the numbers.
        self.outcomes.iter_mut().enumerate().for_each(|(index, run)| run.index = index);
        Ok(())
    }

    /// Goes on with `Newton` alone if the procedure cannot take the model, and passes on any other error.
    fn without_procedure(&mut self, error: Error) -> Result<(), Error> {
        let is_refusal = matches!(error, Error::Unsupported { .. }) && self.newton().is_some();
        self.has_procedure &= !is_refusal;
        if is_refusal { Ok(()) } else { Err(error) }
    }

    fn plan(&mut self, index: usize, summary: &Summary, procedure_work: &mut f64) -> (Algorithm, StartRule) {
        if self.newton().is_none() {
            self.drawn[1] += 1;
            return (Algorithm::Ccp, StartRule::Drawn(index));
        }
        let expected = match self.outcomes.iter().filter(|run| run.algorithm == Algorithm::Ccp).count() {
            0 => USUAL_SUBPROBLEMS * subproblem_work(&self.formulation.model),
            runs => summary.procedure_work / runs as f64,
        };
        let share = PROCEDURE_SHARES[usize::from(summary.is_procedure_ahead || summary.best.is_none())];
        // Only the procedure can prove a model unbounded.
        let is_needed = self.drawn[1] == 0
            && (self.outcomes.iter().any(|run| run.has_diverged)
                || summary.best.is_none() && (index >= 4 || summary.left() <= 0.0)
                || self.is_drawable());
        let is_affordable =
            *procedure_work + expected <= share * (summary.work + expected) && expected < summary.left();
        let takes_procedure = self.has_procedure
            && index > 0
            && (is_needed || is_affordable || index >= PERTURBED.0 && self.wants_a_cross_check());
        *procedure_work += if takes_procedure { expected } else { 0.0 };
        let is_beside = index >= PERTURBED.0 && index.is_multiple_of(PERTURBED.1);
        let rule = match summary.best.filter(|_| is_beside && summary.is_solved) {
            Some(best) => StartRule::Beside(best),
            None => self.next_guided(index, summary).map_or_else(
                || {
                    self.drawn[usize::from(takes_procedure)] += 1;
                    StartRule::Drawn(self.drawn[usize::from(takes_procedure)] - 1)
                },
                StartRule::Guided,
            ),
        };
        self.drawn[1] = self.drawn[1].max(usize::from(takes_procedure));
        (if takes_procedure { Algorithm::Ccp } else { Algorithm::Newton }, rule)
    }

    /// The starts of MDCF are sought once the first runs have ended in different places.
    fn next_guided(&mut self, index: usize, summary: &Summary) -> Option<Vec<f64>> {
        if self.guided.is_none() && (summary.is_divided() || index > 0 && self.is_surveyed()) {
            let (context, work) = (self.context, guesses::work(self.context.problem));
            let is_affordable = work <= GUIDED_SHARE * summary.left();
            let starts = is_affordable.then(|| {
                guesses::starts(
                    context.problem,
                    if self.is_surveyed() { 2 } else { GUIDED },
                    context.options.seed,
                    &context.deadline,
                )
            });
            let starts = starts.flatten().unwrap_or_default();
            self.other_work += if starts.is_empty() { 0.0 } else { work };
            self.guided = Some(starts.into_iter().rev().collect());
        }
        self.guided.as_mut().filter(|_| index > 0)?.pop()
    }

    fn run(
        &self,
        index: usize,
        algorithm: Algorithm,
        rule: &StartRule,
        work: f64,
        best_work: Option<f64>,
    ) -> Result<Outcome, Error> {
        let (context, random) = (self.context, &mut self.context.random(index));
        let newton = self.newton().filter(|_| algorithm == Algorithm::Newton);
        let start = match (rule, newton) {
            (StartRule::Drawn(number), Some(_)) => {
                smooth_start(&self.starts.drawn, *number, self.formulation, context, random)?
            }
            (StartRule::Drawn(number), None) => self.starts.draw(*number, random)?,
            (StartRule::Guided(point), _) => Start::from(point.clone()),
            (StartRule::Beside(best), _) => self.beside(&self.outcomes[*best], random).into(),
        };
        let Some(newton) = newton else { return self.procedure.run(index, start, work, random) };
        let iterations = match (index, best_work) {
            (0, _) if self.starts.drawn.is_given() || !self.starts.drawn.is_ranked => {
                Effort::default().iterations
            }
            _ if self.starts.drawn.is_ranked => FIT_ITERATIONS,
            (_, Some(_)) => LATER_ITERATIONS,
            (_, None) => 2 * LATER_ITERATIONS,
        };
        let work = best_work.map_or(work, |usual| work.min(OVERRUN * usual + 1e7));
        newton.run(index, context, start, Effort { iterations, work, ..Effort::default() })
    }

    /// Moves all variables a little, or a few of them far.
    fn beside(&self, best: &Outcome, random: &mut Random) -> Vec<f64> {
        const MOVES: [(f64, f64); 4] = [(1.0, 0.1), (0.2, 1.0), (1.0, 0.4), (0.05, 2.0)];
        let (reading, sizes) = (best.verdict.reading(), self.formulation.sizes);
        let (steps, (share, size)) = (
            sizes.step_lengths(&self.formulation.model, &reading.slots),
            MOVES[random.random_range(0..MOVES.len())],
        );
        let share = (2.0 / steps.len() as f64).clamp(share, 1.0);
        let mut moved = |size: f64| -> Vec<f64> {
            let entry = |(slot, &value): (usize, &f64)| {
                let (side, step) = (sizes.ranges[slot], steps[slot]);
                let step = if side.width() < 1e2 * step { step.max(0.5 * side.width()) } else { step };
                let step = if random.random_bool(share) {
                    size * step * random.sample::<f64, _>(StandardNormal)
                } else {
                    0.0
                };
                reflected(side, value, step)
            };
            reading.point().iter().enumerate().map(entry).collect()
        };
        let mut trials = [1.0, 1.0, 0.3, 0.1, 0.01].into_iter().map(|shrink| moved(shrink * size));
        trials.find(|point| self.starts.drawn.has_value(point)).unwrap_or_else(|| reading.point().to_vec())
    }
}
