//! Checks that MDCF applies, runs it, and makes a solution of the best ascent.

use dcp_core::interface::{FlatModel, Proposal, check_tolerance};
use dcp_core::{Affine, Algorithm, Error, Point, Problem, Solution};
use dcp_solver::{Deadline, SolverSettings};
use rayon::prelude::*;

use super::ellipsoid::lone_norm;
use super::interior::Interior;
use super::parts::Parts;
use super::stages::Stages;
use super::{Mdcf, Region};
use dcp_local::Context;
use dcp_local::runs::{self, Outcome};

/// The ellipsoids are dense.
pub(super) const MAX_VARIABLES: usize = 3000;
/// How often an ascent goes on from a better point that the judge has found.
const REFUTATIONS: usize = 8;

impl Mdcf {
    /// The first stage alone: the feasible points that the method would climb from.
    ///
    /// # Errors
    /// If the method does not apply, with the reason.
    pub fn find_starts(&self, problem: &Problem) -> Result<Vec<Point>, Error> {
        self.check()?;
        let starts = self.start_slots(problem, &self.shared.stopping.start())?;
        Ok(starts.into_iter().map(|start| Point::from_slots(problem, start)).collect())
    }

    /// The second stage alone, which is the classical DC algorithm: one run from the feasible point
    /// nearest to each of `starts`.
    ///
    /// # Errors
    /// If there is no start, a start has other variables, or the method does not apply.
    pub fn climb_from(&self, problem: &Problem, starts: &[Point]) -> Result<Solution, Error> {
        self.check()?;
        let end = &self.shared.stopping.start();
        let (parts, interior) = self.prepare(problem, end)?;
        let stages = Stages::new(self, problem, &interior.set, Some(parts), end);
        let feasible = |start: &Point| {
            let mut point = interior.point.clone();
            start.slots_in(problem, "starts")?.into_iter().for_each(|(slot, value)| point[slot] = value);
            Ok(stages.subproblems.nearest(&point)?.unwrap_or_else(|| interior.point.clone()))
        };
        self.best_ascent(problem, &stages, starts.par_iter().map(feasible).collect::<Result<_, Error>>()?)
    }

    pub(crate) fn both_stages(&self, problem: &Problem, end: &Deadline) -> Result<Solution, Error> {
        let (parts, interior) = self.prepare(problem, end)?;
        let stages = Stages::new(self, problem, &interior.set, Some(parts), end);
        self.best_ascent(problem, &stages, stages.starts(&interior)?)
    }

    pub(crate) fn start_slots(&self, problem: &Problem, end: &Deadline) -> Result<Vec<Vec<f64>>, Error> {
        let (parts, interior) = self.prepare(problem, end)?;
        Stages::new(self, problem, &interior.set, Some(parts), end).starts(&interior)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_tolerance("tolerance", self.tolerance)?;
        self.shared.check()?;
        if self.max_iterations == 0 {
            return Err(Error::invalid_option("max_iterations", "must be at least 1"));
        }
        match &self.radii {
            Some(radii) if radii.is_empty() || !radii.iter().all(|radius| (1.0..1e12).contains(radius)) => {
                Err(Error::invalid_option(
                    "radii",
                    format!("must be one or more numbers from 1 to 1e12, not {radii:?}"),
                ))
            }
            _ => Ok(()),
        }
    }

    fn prepare(&self, problem: &Problem, end: &Deadline) -> Result<(Parts, Interior), Error> {
        let compiled = problem.compiled();
        let model = &compiled.model;
        problem.require_convex_constraints("MDCF")?;
        if model.bounds().len() > MAX_VARIABLES {
            return Err(Error::unsupported(format!(
                "MDCF works with dense matrices, and {} variables are past its limit of {MAX_VARIABLES}",
                model.bounds().len()
            )));
        }
        for (index, row) in
            model.rows().iter().enumerate().filter(|(_, row)| !model.tape().is_affine(&row.form))
        {
            if lone_norm(model, &row.form).is_none()
                && let Some(name) = kink(model, &row.form)
            {
                return Err(Error::unsupported(format!(
                    "MDCF needs smooth constraints, and `{name}` has kinks in {}",
                    problem.entry(index)
                )));
            }
            if self.region == Region::Ball && !compiled.analysis.curvature(&row.form).is_affine() {
                return Err(Error::unsupported(format!(
                    "the Chebyshev ball needs linear constraints, unlike {}",
                    problem.entry(index)
                )));
            }
        }
        let interior = Interior::new(problem, false, &SolverSettings::until(end))?;
        let parts =
            match self.uses_qmdcf.then(|| Parts::quadratic(model, self.quadratic_split, end)).flatten() {
                Some(parts) => parts,
                None => Parts::general(compiled, &interior.set)?,
            };
        if let Parts::General { f, .. } = &parts
            && let Some(name) = kink(f, f.objective())
        {
            return Err(Error::unsupported(format!(
                "MDCF expands the part of the objective that bends the wrong way to second order, and there `{name}` has kinks"
            )));
        }
        Ok((parts, interior))
    }

    fn best_ascent(
        &self,
        problem: &Problem,
        stages: &Stages,
        starts: Vec<Vec<f64>>,
    ) -> Result<Solution, Error> {
        let no_start = || Error::invalid_option("starts", "must hold a point");
        let parts = stages.parts.as_ref().ok_or_else(no_start)?;
        let options = self.shared.within(&stages.subproblems.settings.deadline);
        let context = Context::new(&options, problem);
        let climb = |(index, start)| self.ascent(index, &context, (stages, parts), start);
        let outcomes: Vec<_> = starts.into_par_iter().enumerate().map(climb).collect();
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Result<_, _>>()?;
        let summit = runs::best(&context, &outcomes).ok_or_else(no_start)?.verdict.reading().point();
        let multipliers = stages
            .subproblems
            .solve(&stages.subproblems.subproblem(parts, summit))?
            .map(|found| found.multipliers);
        Ok(runs::solution(&context, outcomes, true)?.with_multipliers(multipliers))
    }

    /// Climbs, and goes on for as long as the judge finds a better point beside the summit.
    fn ascent(
        &self,
        index: usize,
        context: &Context,
        (stages, parts): (&Stages, &Parts),
        mut start: Vec<f64>,
    ) -> Result<Outcome, Error> {
        let (algorithm, mut history) = (Algorithm::Mdcf, Vec::new());
        let mut retries = 0..if self.has_extras { REFUTATIONS } else { 0 };
        loop {
            let summit = stages.climb(parts, start, self.max_iterations - history.len())?;
            for iteration in summit.history {
                history.push(iteration);
                context.progress.iteration((index, algorithm), history.len(), &iteration, format_args!(""));
            }
            let proposal = Proposal {
                point: summit.point,
                multipliers: None,
                ending: summit.status,
                tolerance: self.tolerance,
            };
            let verdict = context.judge.examine(proposal, &context.deadline);
            match verdict.better().zip(retries.next()) {
                Some((better, _)) => start = better.to_vec(),
                None => {
                    let outcome =
                        Outcome { index, algorithm, verdict, history, work: 0.0, has_diverged: false };
                    context.progress.run_ended(&outcome);
                    return Ok(outcome);
                }
            }
        }
    }
}

/// The name of an atom in `form` that is not smooth.
fn kink<'a>(model: &'a FlatModel, form: &Affine) -> Option<&'a str> {
    let used = model.tape().used_by([form]);
    model
        .tape()
        .terms()
        .find(|term| used[term.slot] && !term.atom.is_smooth(term.ranges))
        .map(|term| term.atom.name())
}
