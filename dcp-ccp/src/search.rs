//! The runs of the procedure, each from its start to its verdict.

use std::sync::OnceLock;

use dcp_core::{Error, Method, Problem, Solution, Status};

use crate::context::{Context, Watcher};
use crate::driver::{Descent, Driver, Finisher};
use crate::runs::{self, Outcome};
use crate::start::{Entrance, Start, Starts};
use crate::task::{Task, refuse_jumps};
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

    pub(crate) fn search(&self, problem: &Problem, watcher: Option<&Watcher>) -> Result<Solution, Error> {
        let context = Context::new(self, problem, watcher)?;
        if problem.is_convex() {
            self.common.given(problem)?;
            return self.common.solve_convex(problem, &context.deadline);
        }
        refuse_jumps(problem, "`Ccp`")?;
        let task = self.task(problem);
        let mut starts = Starts::new(self, problem, &task)?;
        let indices = starts.plan_runs(&task, &context.deadline)?;
        let procedure = Procedure::new(&context, &task, Finisher::new(&task));
        procedure.entrance()?;
        context.progress.expect(indices.len());
        let outcomes = runs::in_parallel(&context, indices.clone(), |index| {
            let random = &mut self.common.random(index);
            procedure.run(index, starts.draw(index, random)?, f64::INFINITY, random)
        });
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        let is_whole = outcomes.len() == indices.len();
        runs::solution(&context, outcomes, is_whole)
    }
}

/// What the runs of the procedure on one task share.
pub struct Procedure<'a> {
    context: &'a Context<'a>,
    task: &'a Task<'a>,
    pub finisher: Finisher<'a>,
    entrance: OnceLock<Result<Entrance, Error>>,
}

impl<'a> Procedure<'a> {
    pub fn new(context: &'a Context, task: &'a Task, finisher: Finisher<'a>) -> Self {
        Self { context, task, finisher, entrance: OnceLock::new() }
    }

    /// The error may be the proof that the convex constraints have no point.
    pub fn entrance(&self) -> Result<&Entrance, Error> {
        let new = || {
            Entrance::new(self.task, self.context)?.map_err(|proof| proof.into_error(self.context.problem))
        };
        self.entrance.get_or_init(new).as_ref().map_err(Clone::clone)
    }

    /// One run, of at most about so much `work`.
    pub fn run(
        &self,
        index: usize,
        mut start: Start,
        work: f64,
        random: &mut Random,
    ) -> Result<Outcome, Error> {
        let (context, task, multipliers) = (self.context, self.task, start.multipliers.take());
        let point = self.entrance()?.enter(task, context, start, random)?;
        let first = Driver::new(index, context, task, &point, random).within(work).warm(multipliers);
        let last = if context.problem.compiled().has_integers() {
            self.rounded(first.run()?, work, random)?
        } else {
            self.restored(first.answering(&self.finisher).run()?, work, random)?
        };
        Ok(last.into_outcome(context))
    }

    /// Rounds the whole variables to their nearest values or, if that leaves no point, to those that suit the rows.
    fn rounded(&self, relaxed: Descent, work: f64, random: &mut Random) -> Result<Descent, Error> {
        let nearest = self.fixed(&relaxed, relaxed.point.clone(), work, random)?;
        let other = (!nearest.is_feasible)
            .then(|| self.task.rounded_to_suit(self.context.problem.compiled(), &relaxed.point))
            .flatten();
        let other = other.map(|point| self.fixed(&relaxed, point, work, random)).transpose()?;
        Ok(other.filter(|other| other.is_feasible).unwrap_or(nearest))
    }

    /// Fixes the whole variables at the rounded values of `point`, and solves for the rest.
    fn fixed(
        &self,
        relaxed: &Descent,
        mut point: Vec<f64>,
        work: f64,
        random: &mut Random,
    ) -> Result<Descent, Error> {
        let context = self.context;
        let fixed = self.task.with_integers_rounded(context.problem.compiled(), &mut point);
        if let Ok(entrance) = Entrance::new(&fixed, context)? {
            point = entrance.enter(&fixed, context, point.into(), random)?;
        }
        let finisher = Finisher::new(&fixed);
        let mut rounded = Driver::new(relaxed.index, context, &fixed, &point, random)
            .within(work)
            .answering(&finisher)
            .run()?;
        if relaxed.ending == Status::IterationLimit && rounded.ending == Status::LocallySolved {
            rounded.verdict = rounded.verdict.map(|verdict| verdict.cut_short(Some(relaxed.ending)));
        }
        rounded.history.splice(0..0, relaxed.history.iter().copied());
        Ok(Descent { work: relaxed.work + rounded.work, ..rounded })
    }

    /// An objective can drag a run off the constraints faster than penalties grow. So a run that ends
    /// infeasible looks for any feasible point, and descends once more from there.
    fn restored(&self, first: Descent, work: f64, random: &mut Random) -> Result<Descent, Error> {
        let (context, index) = (self.context, first.index);
        if first.is_feasible
            || first.ending != Status::Inaccurate
            || !context.options.extras.perturbation
            || self.task.model.objective.is_constant()
        {
            return Ok(first);
        }
        let costless = self.task.without_objective();
        let finisher = Finisher::new(&costless);
        let found = Driver::new(index, context, &costless, &first.point, random)
            .within(work)
            .after(&first)
            .finishing(&finisher)
            .run()?;
        if !found.is_feasible {
            return Ok(Descent { history: found.history, work: found.work, ..first });
        }
        Driver::new(index, context, self.task, &found.point, random)
            .within(work)
            .after(&found)
            .answering(&self.finisher)
            .run()
    }
}
