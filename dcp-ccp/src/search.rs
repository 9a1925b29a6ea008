//! Seeded runs in parallel, and the choice of the best.

use dcp_core::{Convex, Error, Method, Point, Problem, Run, Solution, Status};
use rand::SeedableRng;
use rayon::prelude::*;

use crate::context::{Context, Watcher};
use crate::driver::{Driver, Outcome};
use crate::progress::Progress;
use crate::start::{Entrance, Starts};
use crate::task::Task;
use crate::{Ccp, Penalty, Random};

impl Method for Ccp {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.check()?;
        self.search(problem, None)
    }
}

impl Ccp {
    pub(crate) fn task<'a>(&self, problem: &'a Problem) -> Task<'a> {
        let task = Task::new(problem.compiled(), self.slack_convex && self.penalty != Penalty::None);
        match self.penalty {
            Penalty::None => task,
            Penalty::Tracking => task.with_opposites_merged().with_matrix_slacks(),
            Penalty::Geometric { .. } => task.with_matrix_slacks(),
        }
    }

    pub(crate) fn random(&self, run: usize) -> Random {
        let mut random = Random::seed_from_u64(self.seed);
        random.set_stream(run as u64);
        random
    }

    pub(crate) fn search(&self, problem: &Problem, watcher: Option<&Watcher>) -> Result<Solution, Error> {
        let (context, task) = (Context::new(self, problem, watcher)?, self.task(problem));
        let starts = Starts::new(self, problem, &task, &context.deadline)?;

        if problem.is_convex() {
            let convex = Convex::new().feasibility_tolerance(self.feasibility_tolerance);
            return convex.within(&context.deadline).solve(problem);
        }

        let entrance = Entrance::new(&task, &context)?
            .map_err(|rows| problem.infeasible(rows.into_iter().map(|row| task.original_row(row))))?;
        let indices = starts.indices.clone();
        let progress = self.progress.then(|| Progress::new(indices.len(), problem.sense()));
        let first = indices.start;
        let run = |index: usize| {
            if index != first && context.interruption().is_some() {
                return None;
            }
            let outcome = run(index, &context, &task, &starts, &entrance);
            if let (Some(progress), Ok(outcome)) = (&progress, &outcome) {
                progress.run_finished(outcome.is_feasible.then_some(outcome.objective));
            }
            Some(outcome.map(|outcome| (index, outcome)))
        };
        // Collected whole, so that the error is that of the first run and not of the fastest.
        let outcomes: Vec<_> = indices.clone().into_par_iter().with_max_len(1).filter_map(run).collect();
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        let cut_short = context.interruption().filter(|&limit| {
            outcomes.len() < indices.len() || outcomes.iter().any(|run| run.1.status == limit)
        });
        best_solution(&context, outcomes, cut_short)
    }
}

fn run(
    index: usize,
    context: &Context,
    task: &Task,
    starts: &Starts,
    entrance: &Entrance,
) -> Result<Outcome, Error> {
    let mut random = context.options.random(index);
    let start = starts.draw(index, &mut random)?;
    let point = entrance.enter(task, context, start, &mut random)?;
    let relaxed = Driver::new(index, context, task, &point, &mut random).run()?;
    let compiled = context.problem.compiled();
    if !compiled.has_booleans() {
        return restored(index, context, task, relaxed, &mut random);
    }
    let mut point = relaxed.point.clone();
    let fixed = task.with_booleans_rounded(compiled, &mut point);
    if let Ok(entrance) = Entrance::new(&fixed, context)? {
        point = entrance.enter(&fixed, context, point.into(), &mut random)?;
    }
    let mut rounded = Driver::new(index, context, &fixed, &point, &mut random).run()?;
    rounded.history.splice(0..0, relaxed.history);
    if matches!(relaxed.status, Status::IterationLimit) && rounded.status == Status::LocallySolved {
        rounded.status = relaxed.status;
    }
    Ok(rounded)
}

/// An objective can drag a run off the constraints faster than penalties grow. So a run that ends
/// infeasible looks for any feasible point, and descends once more from there.
fn restored(
    index: usize,
    context: &Context,
    task: &Task,
    outcome: Outcome,
    random: &mut Random,
) -> Result<Outcome, Error> {
    if outcome.is_feasible
        || outcome.status != Status::Inaccurate
        || !context.options.extras.perturbation
        || task.model.objective.is_constant()
    {
        return Ok(outcome);
    }
    let found = Driver::new(index, context, &task.without_objective(), &outcome.point, random)
        .after(outcome.history.clone())
        .run()?;
    if found.is_feasible {
        Driver::new(index, context, task, &found.point, random).after(found.history).run()
    } else {
        Ok(Outcome { history: found.history, ..outcome })
    }
}

fn best_solution(
    context: &Context,
    outcomes: Vec<(usize, Outcome)>,
    cut_short: Option<Status>,
) -> Result<Solution, Error> {
    let problem = context.problem;
    let runs = || outcomes.iter().map(|run| &run.1);
    let rank = |run: &Outcome| if run.is_feasible { (0.0, run.objective) } else { (run.violation, 0.0) };
    let order =
        |a: &&Outcome, b: &&Outcome| rank(a).0.total_cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1));
    let mut best = runs().min_by(order).ok_or_else(|| Error::invalid_option("runs", "must ask for a run"))?;
    // A run that has converged says more than one that is ahead of it only within the tolerance.
    let confirms = |run: &&Outcome| {
        run.is_feasible
            && run.status == Status::LocallySolved
            && run.objective <= best.objective + 1e-6 * best.objective.abs().max(best.objective_size)
    };
    if best.status != Status::LocallySolved {
        best = runs().filter(confirms).min_by(order).unwrap_or(best);
    }
    let status = match cut_short {
        _ if best.is_feasible && problem.compiled().model.objective.is_constant() => Status::Optimal,
        Some(limit) => limit,
        None => best.status,
    };
    let solution = Solution::new(
        Point::from_slots(problem, best.point.clone()),
        status,
        context.options.feasibility_tolerance,
    )?;
    let multipliers = best.multipliers.clone();
    let record = |(index, run): (usize, Outcome)| {
        Run::new(index, run.is_feasible.then(|| (run.status, problem.sense() * run.objective)), run.history)
    };
    Ok(solution.with_multipliers(multipliers).with_runs(outcomes.into_iter().map(record).collect()))
}
