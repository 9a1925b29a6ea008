//! The runs of the procedure, each from its start to its verdict.

use std::sync::OnceLock;

use dcp_core::{Error, Method, Problem, Solution, Status};

use crate::driver::{Descent, Driver, Finisher};
use crate::setup::{Setup, Watcher};
use crate::start::{ProcedureStarts, Projection};
use crate::{Ccp, Penalty};
use dcp_core::interface::Proposal;
use dcp_local::runs::{self, Outcome};
use dcp_local::{Context, Formulation, Random, SecondOrder, Start, refuse_jumps};

impl Method for Ccp {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.check()?;
        self.solve_watched(problem, None)
    }
}

impl Ccp {
    pub(crate) fn formulation<'a>(&self, problem: &'a Problem) -> Formulation<'a> {
        let formulation =
            Formulation::new(problem.compiled(), self.slack_convex && self.penalty != Penalty::None);
        match self.penalty {
            Penalty::None => formulation,
            Penalty::Tracking => formulation.with_opposites_merged().with_matrix_slacks(),
            Penalty::Geometric { .. } => formulation.with_matrix_slacks(),
        }
    }

    pub(crate) fn solve_watched(
        &self,
        problem: &Problem,
        watcher: Option<&Watcher>,
    ) -> Result<Solution, Error> {
        let context = Context::new(&self.shared, problem);
        let setup = Setup { watcher, ..Setup::new(self, &context)? };
        if problem.is_convex() {
            return self.shared.within(&context.deadline).solve_convex(problem);
        }
        refuse_jumps(problem, "`Ccp`")?;
        let formulation = self.formulation(problem);
        let mut starts = ProcedureStarts::new(self, problem, &formulation)?;
        let indices = starts.plan_runs(&formulation, &context.deadline)?;
        let procedure = Procedure::new(&setup, &formulation);
        procedure.projection()?;
        context.progress.expect(indices.len());
        let outcomes = runs::in_parallel(&context, indices.clone(), |index| {
            let random = &mut context.random(index);
            procedure.run(index, starts.draw(index, random)?, f64::INFINITY, random)
        });
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        let is_whole = outcomes.len() == indices.len();
        runs::solution(&context, outcomes, is_whole)
    }
}

/// What the runs of the procedure on one formulation share.
pub struct Procedure<'a> {
    setup: &'a Setup<'a>,
    formulation: &'a Formulation<'a>,
    finisher: Finisher<'a>,
    projection: OnceLock<Result<Projection, Error>>,
}

impl<'a> Procedure<'a> {
    /// Does no work before a run needs it.
    pub fn new(setup: &'a Setup, formulation: &'a Formulation) -> Self {
        Self { setup, formulation, finisher: Finisher::new(formulation), projection: OnceLock::new() }
    }

    /// The Newton steps that finish its runs, if they apply.
    pub fn second_order(&self) -> Option<&SecondOrder<'a>> {
        self.finisher.whole(self.setup.context.problem)
    }

    /// One run from `point`, with no rounding and no second attempt: where it ended, and its operations. There is none
    /// if the convex constraints have no point.
    pub fn descend(&self, point: Vec<f64>, work: f64) -> Result<(Option<Proposal>, f64), Error> {
        let (setup, formulation, context) = (self.setup, self.formulation, self.setup.context);
        let Ok(projection) = Projection::new(formulation, context)? else { return Ok((None, 0.0)) };
        let random = &mut context.random(0);
        let point = projection.enter(formulation, context, point.into(), random)?;
        let descent = Driver::new(0, setup, formulation, &point, random)
            .within(work)
            .answering(&self.finisher)
            .run()?;
        let proposal = descent.verdict.map(|verdict| Proposal {
            point: verdict.reading().point().to_vec(),
            multipliers: verdict.multipliers().cloned(),
            ending: if verdict.is_solved() { Status::LocallySolved } else { Status::Inaccurate },
            tolerance: setup.options.tolerance,
        });
        Ok((proposal, descent.work))
    }

    /// The error may be the proof that the convex constraints have no point.
    pub fn projection(&self) -> Result<&Projection, Error> {
        let new = || {
            Projection::new(self.formulation, self.setup.context)?
                .map_err(|proof| proof.into_error(self.setup.context.problem))
        };
        self.projection.get_or_init(new).as_ref().map_err(Clone::clone)
    }

    /// One run, of at most about so much `work`.
    pub fn run(
        &self,
        index: usize,
        mut start: Start,
        work: f64,
        random: &mut Random,
    ) -> Result<Outcome, Error> {
        let (context, formulation, multipliers) =
            (self.setup.context, self.formulation, start.multipliers.take());
        let point = self.projection()?.enter(formulation, context, start, random)?;
        let first =
            Driver::new(index, self.setup, formulation, &point, random).within(work).warm(multipliers);
        let last = if context.problem.compiled().has_integers() {
            self.rounded(first.run()?, work, random)?
        } else {
            self.restored(first.answering(&self.finisher).run()?, work, random)?
        };
        Ok(last.into_outcome(self.setup))
    }

    /// Rounds the whole variables to their nearest values or, if that leaves no point, to those that suit the rows.
    fn rounded(&self, relaxed: Descent, work: f64, random: &mut Random) -> Result<Descent, Error> {
        let nearest = self.fixed(&relaxed, relaxed.point.clone(), work, random)?;
        let other = (!nearest.is_feasible)
            .then(|| self.formulation.rounded_to_suit(self.setup.context.problem.compiled(), &relaxed.point))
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
        let context = self.setup.context;
        let fixed = self.formulation.with_integers_rounded(context.problem.compiled(), &mut point);
        if let Ok(projection) = Projection::new(&fixed, context)? {
            point = projection.enter(&fixed, context, point.into(), random)?;
        }
        let finisher = Finisher::new(&fixed);
        let mut rounded = Driver::new(relaxed.index, self.setup, &fixed, &point, random)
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
        let index = first.index;
        if first.is_feasible
            || first.ending != Status::Inaccurate
            || !self.setup.options.extras.perturbation
            || self.formulation.model.objective().is_constant()
        {
            return Ok(first);
        }
        let costless = self.formulation.without_objective();
        let finisher = Finisher::new(&costless);
        let found = Driver::new(index, self.setup, &costless, &first.point, random)
            .within(work)
            .after(&first)
            .finishing(&finisher)
            .run()?;
        if !found.is_feasible {
            return Ok(Descent { history: found.history, work: found.work, ..first });
        }
        Driver::new(index, self.setup, self.formulation, &found.point, random)
            .within(work)
            .after(&found)
            .answering(&self.finisher)
            .run()
    }
}
