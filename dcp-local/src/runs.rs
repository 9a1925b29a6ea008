//! Seeded runs, and the choice of the best.

use dcp_core::interface::Verdict;
use dcp_core::{Algorithm, Error, Iteration, Run, Solution, Status};
use rayon::prelude::*;

use crate::Context;

/// A run that has converged says more than one that is ahead of it by only this share of the objective's variation.
const SAME_OBJECTIVE: f64 = 1e-6;

/// A run that has ended, and been judged.
pub struct Outcome {
    /// With the seed, it fixes the start.
    pub index: usize,
    /// The method that made it.
    pub algorithm: Algorithm,
    /// On its last or best point.
    pub verdict: Verdict,
    /// One entry for each iteration.
    pub history: Vec<Iteration>,
    /// About how many operations it took.
    pub work: f64,
    /// Whether its iterates grew without limit.
    pub has_diverged: bool,
}

impl Outcome {
    /// As a minimisation; none if the run found no feasible point.
    pub fn objective(&self) -> Option<f64> {
        self.verdict.is_feasible().then_some(self.verdict.reading().objective)
    }
}

/// Makes the runs in parallel. Once the time is up, only the first is begun.
pub fn in_parallel(
    context: &Context,
    indices: std::ops::Range<usize>,
    run: impl Fn(usize) -> Result<Outcome, Error> + Sync,
) -> Vec<Result<Outcome, Error>> {
    let (first, sole) = (indices.start, indices.len() == 1);
    let run = |index: usize| {
        (index == first || context.interruption().is_none())
            .then(|| run(index).inspect(|own| context.progress.run_ended(own)))
    };
    // Collected whole, so that the error is that of the first run and not of the fastest.
    if sole {
        indices.filter_map(run).collect()
    } else {
        indices.into_par_iter().with_max_len(1).filter_map(run).collect()
    }
}

/// The best feasible run, or else the least infeasible.
pub fn best<'a>(context: &Context, outcomes: &'a [Outcome]) -> Option<&'a Outcome> {
    // The procedure keeps the convex constraints, so what it breaks is more telling.
    let violation = |run: &Outcome| {
        run.verdict.reading().violation * if run.algorithm == Algorithm::Ccp { 1.0 } else { 10.0 }
    };
    let rank =
        |run: &Outcome| run.objective().map_or((1.0_f64, violation(run)), |objective| (0.0, objective));
    let order =
        |a: &&Outcome, b: &&Outcome| rank(a).0.total_cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1));
    let best = outcomes.iter().min_by(order)?;
    let level =
        best.verdict.reading().objective + context.judge.negligible(best.verdict.reading(), SAME_OBJECTIVE);
    let confirms = |run: &&Outcome| run.verdict.is_solved() && run.verdict.reading().objective <= level;
    Some(outcomes.iter().filter(confirms).min_by(order).unwrap_or(best))
}

/// The answer of the best run. `is_whole` says whether all runs that were meant were begun.
pub fn solution(context: &Context, outcomes: Vec<Outcome>, is_whole: bool) -> Result<Solution, Error> {
    let best = best(context, &outcomes).ok_or_else(|| Error::invalid_option("runs", "must ask for a run"))?;
    let has_cut = |limit: &Status| !is_whole || outcomes.iter().any(|run| run.verdict.status() == *limit);
    let verdict = best.verdict.clone().cut_short(context.interruption().filter(has_cut));
    let record = |run: Outcome| {
        let outcome = run
            .objective()
            .map(|objective| (run.verdict.status(), context.problem.sense() * objective + 0.0));
        Run::new(run.index, outcome, run.history).made_by(run.algorithm)
    };
    Ok(context
        .judge
        .solution(context.problem, verdict)?
        .with_runs(outcomes.into_iter().map(record).collect()))
}
