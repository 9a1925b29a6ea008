//! One iteration: convexify, solve, step.

use dcp_core::interface::{ConvexOutcome, FlatModel, Kind, Multipliers, Term};
use dcp_core::{Error, Iteration, Problem};
use dcp_solver::{ConeStatus, SolverSettings};

use super::Driver;
use super::step::Merit;
use crate::Ties;
use crate::convexify::TieBreak;
use crate::subproblem::{Enforcement, Minimiser, Requirement, Subproblem};
use dcp_local::Role;

/// The radius, in typical steps, within which a subproblem is solved once one has been unbounded.
const WIDE_RADIUS: f64 = 10.0;
/// The radius for a last attempt at a subproblem on which the solver fails.
const NARROW_RADIUS: f64 = 0.1;
/// How much of its scale a row without a slack may be broken by a solver's answer.
const SOLVER_SLOP: f64 = 1e-5;

/// A solver that needs more is lost, and its last iterate is as good as any.
const SOLVER_ITERATIONS: u32 = 60;
/// The default driver settles for a step that is within this share of the best gain.
const GAP_SHARE: f64 = 0.05;
/// A subproblem of so many operations starts the next. Each is centred on its iterate, and one step is much like the last.
const LONG_SOLVE: f64 = 2e7;
/// In nonzeros.
const SMALL_MODEL: usize = 500;
/// A gain below this share of the objective is slow progress.
const CRAWL: f64 = 1e-3;
/// A cone solver cannot reach a finer tolerance.
const FINEST_SOLVE: f64 = 1e-10;
/// With a coarser one, its error would pass for a gain.
const COARSEST_SOLVE: f64 = 1e-8;
/// An accurate solve may be off by this share of the largest penalty.
const PENALTY_ERROR: f64 = 1e-7;

/// How an iteration went.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Advance {
    /// It gained merit or feasibility.
    Moved,
    /// It gained, but so little that many more such iterations would follow.
    Crawled,
    /// It gained no more than the tolerance.
    Stalled,
    /// The solver gave nothing of use.
    Failed,
}

/// An iteration that has been made, and not yet recorded.
pub(super) struct Unrecorded {
    from: Vec<f64>,
    penalty: f64,
    /// Its subproblem, if someone is watching.
    subproblem: Option<Problem>,
}

/// About how many operations an iteration on this model takes, before one has been made.
pub fn subproblem_work(model: &FlatModel) -> f64 {
    let dense_cones =
        model.tape().terms().filter(|term| matches!(term.atom.layout(), dcp_core::Layout::Symmetric { .. }));
    let of_cones: f64 =
        dense_cones.map(|term| 1e5 + (term.args.len() as f64).powi(2) * (1e3 + term.args.len() as f64)).sum();
    // These have small cone forms, and need no split.
    let is_dear = |term: &Term| {
        !matches!(term.atom.kind(), Kind::Square | Kind::Norm2 | Kind::Abs | Kind::Maximum | Kind::Minimum)
    };
    1e5 + 3e3 * model.nonzeros() as f64 + 5e4 * model.tape().terms().filter(is_dear).count() as f64 + of_cones
}

impl Driver<'_> {
    pub(super) fn iterate(&mut self) -> Result<Advance, Error> {
        let options = self.setup.options;
        if options.harden_satisfied {
            self.penalties.harden_satisfied(self.formulation, &self.at, self.aim());
        }
        self.screen.update(self.formulation, &self.at);
        let (penalty, from) = (self.penalties.largest(), self.at.point().to_vec());
        self.record.unrecorded = Some(Unrecorded { from, penalty, subproblem: None });
        let mut advance = Advance::Failed;
        for radius in [self.radius, Some(WIDE_RADIUS), Some(NARROW_RADIUS)] {
            if let Some(minimiser) = self.solve_subproblem(radius, radius != self.radius)? {
                advance = self.step(minimiser);
            }
            if advance != Advance::Failed || self.context.interruption().is_some() {
                break;
            }
        }
        Ok(advance)
    }

    /// Tells the history and all who watch where the last iteration has ended.
    pub(super) fn record_iteration(&mut self) {
        let Some(Unrecorded { from, penalty, subproblem }) = self.record.unrecorded.take() else { return };
        let (context, problem) = (self.context, self.context.problem);
        let objective = problem.sense() * problem.compiled().model.objective().value(self.at.slots());
        let iteration = Iteration::new(objective, self.at.violation, penalty).along(&from, self.at.point());
        if let Some(subproblem) = subproblem {
            self.setup.hand_over(&from, subproblem, self.at.point(), iteration);
        }
        self.setup.report(self.index, &iteration, self.at.point());
        self.record.history.push(iteration);
        context.progress.iteration(
            self.name(),
            self.record.history.len(),
            &iteration,
            format_args!("penalty {penalty:7.1e}"),
        );
    }

    pub fn first_subproblem(mut self) -> Result<Problem, Error> {
        self.screen.update(self.formulation, &self.at);
        let has_slacks = self.setup.options.penalty != crate::Penalty::None;
        self.subproblem(has_slacks)?.restated(self.context.problem, self.formulation)
    }

    fn solve_subproblem(&mut self, radius: Option<f64>, cautious: bool) -> Result<Option<Minimiser>, Error> {
        let mut subproblem = self.subproblem(true)?;
        if let Some(radius) = radius {
            subproblem.confine(radius);
        }
        if let Some(unrecorded) = self.record.unrecorded.as_mut().filter(|_| self.setup.watcher.is_some()) {
            unrecorded.subproblem = Some(subproblem.restated(self.context.problem, self.formulation)?);
        }
        let settings = SolverSettings {
            tolerance: (0.1 * self.setup.options.tolerance)
                .clamp(FINEST_SOLVE, COARSEST_SOLVE)
                .min(self.aim()),
            cautious,
            max_iterations: SOLVER_ITERATIONS,
            is_local: self.setup.options.extras.lean_solver,
            gap_share: GAP_SHARE,
            start: self.last_solve.take().filter(|_| !cautious),
            ..SolverSettings::until(&self.context.deadline)
        };
        // With nothing to minimise, only the ratios of the penalties mean anything.
        let is_costless = self.formulation.model.objective().is_constant();
        let size = self.objective_size().max(if is_costless { self.penalty_size() } else { 0.0 });
        let (solved, work) = dcp_solver::work::operations_of(|| subproblem.solve(size, &settings));
        let mut solved = solved?;
        if work > LONG_SOLVE {
            self.last_solve = solved.as_mut().ok().and_then(|own| own.start.take()).map(Into::into);
        }
        self.record.work += work + 500.0 * self.formulation.model.nonzeros() as f64;
        let runs_away = match &solved {
            Ok(minimiser) => {
                self.at.distance(&minimiser.point)
                    >= 0.99 * radius.filter(|&radius| radius == WIDE_RADIUS).unwrap_or(1e6)
            }
            Err(status) => *status == ConeStatus::Unbounded,
        };
        if runs_away {
            self.check_bounded()?;
            self.penalties.raise_all();
            if self.radius.replace(WIDE_RADIUS).is_none() && radius.is_none() {
                return Ok(None);
            }
        }
        Ok(solved.ok())
    }

    /// With `relaxed`, the subproblem of this iteration; without, the one with every row and no slack.
    fn subproblem(&mut self, relaxed: bool) -> Result<Subproblem, Error> {
        let options = self.setup.options;
        let rows = self
            .formulation
            .model
            .rows()
            .iter()
            .enumerate()
            .filter(|&(index, _)| !relaxed || self.screen.is_included[index]);
        let enforcement =
            |index: usize| match (self.formulation.roles[index], self.penalties.enforcement(index)) {
                (Role::Hard, _) => Enforcement::Strict,
                _ if !relaxed => Enforcement::Strict,
                (Role::Soft, Enforcement::NoWorse) if self.at.violation_of(index) > SOLVER_SLOP => {
                    Enforcement::Strict
                }
                (_, enforcement) => enforcement,
            };
        let requirements: Vec<_> = rows
            .map(|(index, row)| Requirement { index: Some(index), row, enforcement: enforcement(index) })
            .collect();
        let ties = match options.ties {
            Ties::First => TieBreak::First,
            Ties::Alternate => TieBreak::Turn(self.record.history.len()),
            Ties::Random => TieBreak::Random(self.random),
        };
        Subproblem::new(self.formulation, &self.at, self.formulation.model.objective(), &requirements, ties)
    }

    /// Without slacks, a subproblem has only feasible points and overestimates the objective. So if
    /// it is unbounded, the model is.
    fn check_bounded(&mut self) -> Result<(), Error> {
        // Off the constraints it seldom has a point, and a large one takes long to show that.
        if !self.is_feasible(&self.at) && self.formulation.model.nonzeros() > SMALL_MODEL {
            return Ok(());
        }
        let restriction = self.subproblem(false)?.model;
        match restriction.solve_convex(0.01 * self.aim(), &SolverSettings::until(&self.context.deadline))? {
            ConvexOutcome::Unbounded(proof) => {
                proof.into_error(self.context.problem, self.context.judge.tolerance()).map_or(Ok(()), Err)
            }
            _ => Ok(()),
        }
    }

    fn step(&mut self, minimiser: Minimiser) -> Advance {
        let options = self.setup.options;
        let firm_violation = self.formulation.firm_violation(self.at.slots(), &self.at);
        let mut merit = Merit {
            formulation: self.formulation,
            penalties: &self.penalties,
            is_included: Some(&self.screen.is_included),
            near: &self.at,
            allowance: SOLVER_SLOP,
        };
        let unpriced_hold = self.formulation.rows(|role| role == Role::Soft).all(|(index, _)| {
            self.penalties.price(index) > 0.0 || self.at.violation_of(index) <= SOLVER_SLOP
        });
        // A point that breaks a row without a slack is no yardstick for one that does not.
        let before = if firm_violation <= self.aim() && unpriced_hold {
            merit.of_slots(self.at.slots())
        } else {
            f64::INFINITY
        };
        let noise = options.tolerance * self.objective_size();
        let leeway =
            if minimiser.is_accurate { 1e2 * noise + PENALTY_ERROR * self.penalty_size() } else { 0.0 };
        let Some((point, after)) = merit.backtrack(&minimiser.point, before + leeway) else {
            return if minimiser.is_accurate && before.is_finite() {
                self.stand_still(minimiser.multipliers)
            } else {
                Advance::Failed
            };
        };
        let (mut point, after) = merit.snap(point, after);
        if after > before && self.at.violation <= self.aim() {
            return self.stand_still(minimiser.multipliers);
        }
        let has_moved = before - after > noise;
        if let Some(alpha) = options.line_search {
            point = merit.line_search(alpha, point, 0.01 * self.aim());
        }
        if options.extras.extrapolation && has_moved && before.is_finite() {
            (merit.is_included, merit.allowance) = (None, 0.1 * self.aim());
            let value = merit.of(&point);
            let origins = [self.at.point()].into_iter().chain(self.earlier.as_deref());
            point = origins.fold((point, value), |reached, origin| merit.extrapolate(origin, reached)).0;
        }
        self.earlier = Some(self.at.point().to_vec());
        let was_violated = self.at.violation;
        self.at = self.formulation.position(&point);
        self.try_rounding();
        self.settle(minimiser.multipliers);
        let nears_feasibility = was_violated > self.aim() && self.at.violation < 0.5 * was_violated;
        let mut screened =
            self.screen.is_included.iter().enumerate().filter(|(_, is_included)| !**is_included);
        let breaks_screened = screened.any(|(index, _)| self.at.violation_of(index) > self.aim());
        match has_moved || nears_feasibility || breaks_screened {
            false => Advance::Stalled,
            true if before - after < CRAWL * self.objective_size() && self.at.violation < CRAWL.sqrt() => {
                Advance::Crawled
            }
            true => Advance::Moved,
        }
    }

    /// Where any feasible point will do, rounding the whole variables often finds one early.
    fn try_rounding(&mut self) {
        let compiled = self.context.problem.compiled();
        if self.setup.options.extras.early_rounding
            && self.formulation.model.objective().is_constant()
            && compiled.has_integers()
        {
            let mut point = self.at.point().to_vec();
            compiled.integers().for_each(|slot| point[slot] = point[slot].round());
            let slots = self.formulation.model.tape().values(&point);
            if self.formulation.model.rows().iter().all(|row| row.excess(&slots) == 0.0) {
                self.at = self.formulation.position(&point);
            }
        }
    }

    fn stand_still(&mut self, multipliers: Multipliers) -> Advance {
        self.settle(multipliers);
        Advance::Stalled
    }

    fn settle(&mut self, multipliers: Multipliers) {
        self.penalties.update(self.formulation, &self.at, &multipliers.of_rows, self.aim());
        self.multipliers = Some(multipliers);
        self.remember();
    }

    /// The largest cost of a typical step off a slacked row, which the solver's error scales with.
    fn penalty_size(&self) -> f64 {
        let costs = self
            .formulation
            .rows(|role| role == Role::Soft)
            .map(|(index, row)| self.penalties.price(index) * self.at.slope(&row.form));
        costs.fold(0.0, f64::max)
    }
}
