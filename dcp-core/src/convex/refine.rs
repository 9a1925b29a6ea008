//! Solves a convex flat model until the judge believes the answer. One that fails is polished, or solved
//! again, centred and scaled where it lies.

use std::sync::Arc;

use dcp_solver::{WarmStart, Workspaces};

use crate::cone::{ConeSolution, ConeStatus, SolverSettings};
use crate::flat::{Centre, FlatModel, Lowered, Multipliers};
use crate::judge::{Duality, Infeasibility, Judge, Reading, Unboundedness, Verdict};
use crate::model::Error;
use crate::status::Status;

/// A point is called optimal within this many times the solver's tolerance.
const GAP_ALLOWANCE: f64 = 1e2;
/// For each level of effort: the share of the tolerance that the solver gets, and the share of a
/// typical step that is its unit. The level rises only once the point has stopped moving.
const LEVELS: [(f64, f64); 5] = [(0.1, 1.0), (1e-3, 1.0), (0.1, 1e-3), (0.1, 1e-6), (1e-5, 1.0)];
const MAX_ATTEMPTS: usize = 12;
/// So many more solves follow an optimum that may lie in a tail or on a slight slope. Along such a slope, a step
/// is worth so many allowed gaps.
const SECOND_LOOKS: usize = 4;
const VISIBLE_GAPS: f64 = 1e5;
/// A point is polished at once if it is within this many times the allowed gap.
const POLISHED_GAPS: f64 = 10.0;
/// A step costs at most this many times the objective's variation, so that an idle cost drowns no other.
const DEAREST_STEP: f64 = 1e4;
/// A solver heeds a cost of this share of the largest.
const VISIBLE_COST: f64 = 1e-3;
/// A row with less than this share of its size to spare counts as active.
const ACTIVE: f64 = 1e-3;
/// A step in a variable of an active row moves that row by this share of its size at least.
const LEAST_REACH: f64 = 1e-2;

/// A point of a flat model.
#[derive(Clone, Debug)]
pub struct Iterate {
    /// A value for each variable, within its bounds.
    pub point: Vec<f64>,
    /// The dual solution.
    pub multipliers: Multipliers,
    /// The objective there.
    pub objective: f64,
    /// The worst violation of a row, as a share of what the tolerance applies to.
    pub violation: f64,
    /// How far the objective may be from the optimum.
    pub doubt: f64,
    pub(super) verdict: Box<Verdict>,
}

/// How the solve of a convex flat model ended.
#[derive(Clone, Debug)]
pub enum ConvexOutcome {
    /// Feasible, with a closed gap.
    Optimal(Iterate),
    /// Proved.
    Infeasible(Infeasibility),
    /// Proved.
    Unbounded(Unboundedness),
    /// A limit on time or iterations ended the work, at this best point.
    Limited(Status, Iterate),
    /// Nothing was proved. The best point seen, which may be infeasible.
    Unproved(Option<Iterate>),
}

impl FlatModel {
    /// Solves a model that follows the DCP rules, to within `tolerance` of feasibility.
    pub fn solve_convex(&self, tolerance: f64, settings: &SolverSettings) -> Result<ConvexOutcome, Error> {
        Refinement::of_series(&Judge::of_model(self, tolerance), settings)
    }
}

pub(super) struct Refinement<'a> {
    pub judge: &'a Judge<'a>,
    pub settings: &'a SolverSettings,
    pub best: Option<Iterate>,
    /// Where the next program is built; none for the model as it stands.
    pub centre: Option<Centre>,
    /// Whether to ask other programs when a certificate fails. Those ask for no more.
    pub seeks_certificates: bool,
    /// For the programs of the model itself, if it is one of a series.
    workspaces: Option<Workspaces>,
    /// For the program of the model as it stands: where it starts, and then where it has ended.
    start: Option<Arc<WarmStart>>,
    level: usize,
    /// A point that is optimal by the judge, while a few more solves look for a better one; and those solves.
    provisional: Option<(Iterate, usize)>,
}

impl<'a> Refinement<'a> {
    pub fn new(judge: &'a Judge<'a>, settings: &'a SolverSettings) -> Self {
        Self {
            judge,
            settings,
            best: None,
            centre: None,
            seeks_certificates: true,
            workspaces: None,
            start: None,
            level: 0,
            provisional: None,
        }
    }

    /// A whole run. The programs that look for certificates get neither the start nor the workspaces of the `settings`.
    pub fn of_series(judge: &Judge, settings: &SolverSettings) -> Result<ConvexOutcome, Error> {
        let mut own = settings.clone();
        let (workspaces, start) = (own.workspaces.take(), own.start.take());
        Refinement { workspaces, start, ..Refinement::new(judge, &own) }.run()
    }

    pub fn run(mut self) -> Result<ConvexOutcome, Error> {
        let outcome = self.attempts()?;
        let Some((provisional, _)) = self.provisional.take() else { return Ok(outcome) };
        let reading = provisional.verdict.reading();
        let level =
            provisional.objective - provisional.doubt.max(self.judge.negligible(reading, self.share()));
        Ok(match &outcome {
            ConvexOutcome::Unbounded(_) | ConvexOutcome::Optimal(_) => outcome,
            ConvexOutcome::Limited(_, found) | ConvexOutcome::Unproved(Some(found))
                if found.objective < level && self.judge.is_sharp(found.verdict.reading()) =>
            {
                outcome
            }
            _ => ConvexOutcome::Optimal(provisional),
        })
    }

    fn share(&self) -> f64 {
        GAP_ALLOWANCE * self.settings.tolerance
    }

    fn attempts(&mut self) -> Result<ConvexOutcome, Error> {
        let mut attempt = SolverSettings {
            workspaces: self.workspaces.take(),
            start: self.start.take(),
            ..self.settings.clone()
        };
        for _ in 0..MAX_ATTEMPTS {
            let Some(&(share, unit)) = LEVELS.get(self.level) else { break };
            match &mut self.provisional {
                Some((_, 0)) => break,
                Some((_, left)) => *left -= 1,
                None => {}
            }
            let zoomed = self.centre.as_ref().map(|centre| self.zoomed(centre, unit));
            if zoomed.is_some() {
                attempt.tolerance = share * self.settings.tolerance.min(self.judge.tolerance());
            }
            let lowered = self.judge.model().lower(zoomed.as_ref())?;
            let solution = lowered.program.solve(&attempt)?;
            (attempt.start, attempt.is_retry) = (None, true);
            if zoomed.is_none() && solution.has_point() {
                self.start = Some(lowered.program.warm_start(&solution).into());
            }
            attempt.cautious |= solution.status != ConeStatus::Solved;
            let outcome = if solution.has_point() {
                self.take_point(&lowered, &solution)
            } else {
                self.level += usize::from(self.centre.is_some());
                self.take_certificate(&lowered, &solution)?
            };
            if let Some(outcome) = outcome {
                return Ok(outcome);
            }
        }
        Ok(ConvexOutcome::Unproved(self.best.take().map(|best| self.made_feasible(best))))
    }

    fn made_feasible(&self, best: Iterate) -> Iterate {
        let reading = self.judge.polished(best.verdict.reading().clone(), &self.settings.deadline);
        let doubt = best.doubt + (reading.objective - best.objective).abs();
        self.iterate(reading, best.multipliers, doubt, 0.0)
    }

    pub fn iterate(&self, reading: Reading, multipliers: Multipliers, doubt: f64, share: f64) -> Iterate {
        Iterate {
            point: reading.point().to_vec(),
            objective: reading.objective,
            violation: reading.lenient_violation,
            verdict: Box::new(self.judge.with_dual_bound(reading, doubt, share)),
            multipliers,
            doubt,
        }
    }

    /// Keeps the solver's point if it is the best, and centres the next program on it.
    fn take_point(&mut self, lowered: &Lowered, solution: &ConeSolution) -> Option<ConvexOutcome> {
        let (judge, mut point) = (self.judge, lowered.point(&solution.x));
        judge.snap(&mut point);
        let multipliers =
            Multipliers { of_cone_program: self.start.clone(), ..lowered.multipliers(&solution.z) };
        let raw = judge.read(&point);
        let (mut next, share) = (self.centre_at(&raw), self.share());
        let steps = self.centre.as_ref().map(|_| next.steps.clone());
        let is_last = matches!(solution.status, ConeStatus::OutOfIterations | ConeStatus::OutOfTime);
        let duality = |at: &Reading| judge.duality(at, (lowered, solution), &multipliers, steps.as_deref());
        // A point that is far from optimal is better solved again than polished.
        let is_close = duality(&raw).doubt
            <= POLISHED_GAPS * judge.negligible(&raw, share).max(share * judge.least_variation());
        let is_worthwhile = is_close || judge.model().objective.is_constant() || is_last;
        let reading = if is_worthwhile { judge.polished(raw, &self.settings.deadline) } else { raw };
        let Duality { doubt, overlooked, slight, mut faint } = duality(&reading);
        let negligible = judge.negligible(&reading, share);
        faint.retain(|&(slot, slope)| slope * judge.sizes().ranges[slot].width() > negligible);
        for &(slot, slope) in overlooked.iter().chain(&faint) {
            let visible = VISIBLE_COST * lowered.program.cost_scale / slope;
            next.steps[slot] = next.steps[slot].max(judge.model().bounds[slot].width().min(visible));
        }
        let iterate = self.iterate(reading, multipliers, doubt, share);
        if iterate.verdict.status() == Status::Optimal {
            let least_slope = slight
                .iter()
                .filter(|(slope, room)| slope * room > negligible)
                .map(|own| own.0)
                .reduce(f64::min);
            let (is_first, is_rough) = (self.provisional.is_none(), doubt > negligible);
            let left = self.provisional.as_ref().map_or(SECOND_LOOKS, |own| own.1);
            match least_slope.filter(|_| is_first && self.seeks_certificates) {
                Some(slope) => {
                    let far = VISIBLE_GAPS * negligible / slope;
                    next.steps
                        .iter_mut()
                        .zip(&judge.model().bounds)
                        .for_each(|(step, bounds)| *step = step.max(far.min(bounds.width())));
                    self.centre = None;
                }
                None if (is_rough || !faint.is_empty())
                    && self.seeks_certificates
                    && !judge.model().objective.is_constant() => {}
                None => return Some(ConvexOutcome::Optimal(iterate)),
            }
            self.provisional = Some((iterate.clone(), left));
        }
        let has_settled = |centre: &Centre| {
            (0..point.len()).all(|slot| (point[slot] - centre.point[slot]).abs() <= 0.1 * next.steps[slot])
        };
        self.level += usize::from(self.centre.as_ref().is_some_and(has_settled));
        self.centre = Some(next);
        let rank = |iterate: &Iterate| (iterate.violation.max(judge.tolerance()), iterate.objective);
        let best = self.best.take().filter(|best| rank(best) <= rank(&iterate)).unwrap_or(iterate);
        // With the usual limit on iterations, a spent solver is lost, and a fresh scaling is worth a try.
        let is_rationed = self.settings.max_iterations < SolverSettings::default().max_iterations;
        match Status::at(&self.settings.deadline)
            .or((is_last && is_rationed).then_some(Status::IterationLimit))
        {
            Some(limit) => return Some(ConvexOutcome::Limited(limit, best)),
            None => self.best = Some(best),
        }
        None
    }

    /// Steps are typical ones, lengthened until each variable has a say in the rows that are active. The
    /// solver would not see that `y` can make up for `exp(30)` in steps of 1.
    pub fn centre_at(&self, reading: &Reading) -> Centre {
        let (model, slots) = (self.judge.model(), &reading.slots);
        let mut steps = self.judge.sizes().step_lengths(model, slots);
        let reaches = model.tape.reaches(slots, &steps);
        for row in &model.rows {
            let size = row.form.reach(&reaches).min(row.form.largest_summand(slots)).max(row.excess(slots));
            let is_active = size.is_finite() && (row.equality || row.form.value(slots) >= -ACTIVE * size);
            for &(slot, weight) in
                row.form.terms().iter().filter(|term| is_active && term.0 < model.bounds.len())
            {
                steps[slot] =
                    steps[slot].max((LEAST_REACH * size / weight.abs()).min(model.bounds[slot].width()));
            }
        }
        Centre { point: reading.point().to_vec(), steps, cost_unit: self.judge.variation(reading) }
    }

    fn zoomed(&self, centre: &Centre, unit: f64) -> Centre {
        let (model, mut zoomed) = (self.judge.model(), centre.clone());
        zoomed.steps.iter_mut().for_each(|step| *step *= unit);
        for &(slot, weight) in model.objective.terms().iter().filter(|term| term.0 < model.bounds.len()) {
            let longest = DEAREST_STEP * centre.cost_unit / weight.abs();
            let end = if weight > 0.0 { model.bounds[slot].lo() } else { model.bounds[slot].hi() };
            if (centre.point[slot] - end).abs() <= longest && self.best.is_some() {
                zoomed.steps[slot] = zoomed.steps[slot].min(longest);
            }
        }
        zoomed
    }
}
