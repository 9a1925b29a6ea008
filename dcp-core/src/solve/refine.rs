//! Solves a convex flat model and believes only what it can check in the model's own units.
//! An answer that fails a check is solved again, centred and scaled where it lies.

use super::Status;
use super::proofs::Verdict;
use crate::cone::{ConeSolution, ConeStatus, SolverSettings};
use crate::error::Error;
use crate::flat::{Centre, FlatModel, Lowered, Multipliers};
use crate::math::largest_magnitude;

/// A point is called optimal within this many times the solver's tolerance.
const GAP_ALLOWANCE: f64 = 1e2;
/// For each level of effort: the share of the tolerance that the solver gets, and the share of a
/// typical step that is its unit. The level rises only once the point has stopped moving.
const LEVELS: [(f64, f64); 4] = [(0.1, 1.0), (0.01, 1.0), (0.1, 1e-3), (0.1, 1e-6)];
const MAX_ATTEMPTS: usize = 10;

/// A point of a flat model.
#[derive(Clone, Debug)]
pub struct Iterate {
    /// A value for each variable, within its bounds.
    pub point: Vec<f64>,
    /// The dual solution.
    pub multipliers: Multipliers,
    /// The objective there.
    pub objective: f64,
    /// The worst relative violation of a row.
    pub violation: f64,
    /// How far the objective may be from the optimum.
    pub doubt: f64,
}

/// How the solve of a convex flat model ended.
#[derive(Clone, Debug)]
pub enum ConvexOutcome {
    /// Feasible, with a closed gap.
    Optimal(Iterate),
    /// Proved, by these rows.
    Infeasible(Vec<usize>),
    /// Proved: feasible, with a ray along these variables.
    Unbounded(Vec<usize>),
    /// A limit on time or iterations ended the work, at this best point.
    Limited(Status, Iterate),
    /// Nothing was proved. The best point seen, which may be infeasible.
    Unproved(Option<Iterate>),
}

impl FlatModel {
    /// Solves a model that follows the DCP rules, to within `tolerance` of feasibility.
    pub fn solve_convex(&self, tolerance: f64, settings: &SolverSettings) -> Result<ConvexOutcome, Error> {
        self.refine(tolerance, settings, None)
    }

    /// With a `start`, this is itself a second opinion, and asks for no other.
    pub(super) fn refine(
        &self,
        tolerance: f64,
        settings: &SolverSettings,
        start: Option<Vec<f64>>,
    ) -> Result<ConvexOutcome, Error> {
        let is_feasible = |iterate: &Iterate| iterate.violation <= tolerance;
        let doubts = start.is_none();
        let (mut best, mut centre): (Option<Iterate>, _) =
            (None, start.map(|start| self.centre_at(start, 1.0)));
        let (mut attempt, mut zoom, mut cost_floor) = (settings.clone(), None, (!doubts).then_some(1.0));
        let mut level = 0;
        for _ in 0..MAX_ATTEMPTS {
            if let Some(centre) = &mut centre {
                let Some(&(share, unit)) = LEVELS.get(level) else { break };
                centre.steps.iter_mut().for_each(|step| *step *= unit);
                (attempt.tolerance, zoom) = (share * settings.tolerance.min(tolerance), Some(unit));
            }
            let lowered = self.lower(centre.as_ref())?;
            let cost_floor = *cost_floor.get_or_insert(lowered.program.cost_scale);
            let solution = lowered.program.solve(&attempt)?;
            attempt.cautious |= solution.status != ConeStatus::Solved;
            if !solution.has_point() {
                let mut nearest = None;
                match solution.status {
                    ConeStatus::Infeasible if !best.as_ref().is_some_and(is_feasible) => {
                        match self.judge_certificate(&lowered, &solution, doubts, tolerance, settings)? {
                            Verdict::Infeasible(rows) => return Ok(ConvexOutcome::Infeasible(rows)),
                            Verdict::Doubtful(point) => nearest = point,
                        }
                    }
                    ConeStatus::Unbounded => {
                        if let Some(outcome) = self.follow_ray(&lowered, &solution, tolerance, settings)? {
                            return Ok(outcome);
                        }
                    }
                    _ => {}
                }
                level += usize::from(centre.is_some());
                centre = Some(match nearest {
                    Some(point) => self.centre_at(point, cost_floor),
                    None => self.widest_centre(best.as_ref(), cost_floor),
                });
                continue;
            }
            let mut iterate = self.iterate(&lowered, &solution);
            let cost_unit = if iterate.objective.is_finite() {
                iterate.objective.abs().max(cost_floor)
            } else {
                cost_floor
            };
            let slots = self.tape.values(&iterate.point);
            let mut steps = self.balanced_steps(&slots);
            let allowed = GAP_ALLOWANCE * settings.tolerance * cost_unit
                + 1e-12 * self.objective.largest_summand(&slots);
            iterate.doubt = self.optimality_doubt(&lowered, &solution, &iterate, zoom, &mut steps);
            if is_feasible(&iterate) && (iterate.doubt <= allowed || self.objective.is_constant()) {
                return Ok(ConvexOutcome::Optimal(iterate));
            }
            let has_settled = |centre: &Centre| {
                (0..steps.len())
                    .all(|slot| (iterate.point[slot] - centre.point[slot]).abs() <= 0.1 * steps[slot])
            };
            level += usize::from(centre.as_ref().is_some_and(has_settled));
            centre = Some(Centre { point: iterate.point.clone(), steps, cost_unit });
            let rank = |iterate: &Iterate| (iterate.violation.max(tolerance), iterate.objective);
            let better = best.take().filter(|best| rank(best) <= rank(&iterate)).unwrap_or(iterate);
            match solution.status {
                ConeStatus::OutOfTime => {
                    return Ok(ConvexOutcome::Limited(
                        Status::at(&settings.deadline).unwrap_or(Status::TimeLimit),
                        better,
                    ));
                }
                // With the usual limit, a spent solver is lost, and a fresh scaling is worth a try.
                ConeStatus::OutOfIterations
                    if settings.max_iterations < SolverSettings::default().max_iterations =>
                {
                    return Ok(ConvexOutcome::Limited(Status::IterationLimit, better));
                }
                _ => best = Some(better),
            }
        }
        Ok(ConvexOutcome::Unproved(best))
    }

    fn iterate(&self, lowered: &Lowered, solution: &ConeSolution) -> Iterate {
        let mut point = lowered.point(&solution.x);
        self.clamp_to_bounds(&mut point);
        let evaluation = self.evaluate(&point);
        Iterate {
            multipliers: lowered.multipliers(&solution.z),
            objective: self.objective.value(&evaluation.slots),
            violation: evaluation.worst_violation(),
            doubt: f64::INFINITY,
            point,
        }
    }

    /// How far the objective may be from the optimum: the duality gap, and what the dual residual
    /// could hide. Lengthens the `steps` of variables whose cost was too small to be seen.
    fn optimality_doubt(
        &self,
        lowered: &Lowered,
        solution: &ConeSolution,
        iterate: &Iterate,
        zoom: Option<f64>,
        steps: &mut [f64],
    ) -> f64 {
        let bound = lowered.program.dual_bound(solution);
        let travelled: f64 =
            bound.residuals.iter().zip(&solution.x).map(|(residual, x)| residual * x.abs()).sum();
        let mut doubt = (iterate.objective - bound.value).abs() + travelled;
        if let Some(zoom) = zoom {
            return doubt + largest_magnitude(bound.residuals[..steps.len()].iter().copied()) / zoom;
        }
        for slot in bound.neglected.into_iter().filter(|&slot| slot < self.bounds.len()) {
            let width = self.bounds[slot].width();
            doubt += bound.residuals[slot] * width;
            steps[slot] =
                steps[slot].max(width.min(1e-3 * lowered.program.cost_scale / bound.residuals[slot]));
        }
        doubt
    }

    fn centre_at(&self, mut point: Vec<f64>, cost_unit: f64) -> Centre {
        self.clamp_to_bounds(&mut point);
        Centre { steps: self.balanced_steps(&self.tape.values(&point)), point, cost_unit }
    }

    /// Typical steps, lengthened until each variable has a say in the rows that are active. The
    /// solver would not see that `y` can make up for `exp(30)` in steps of 1.
    fn balanced_steps(&self, slots: &[f64]) -> Vec<f64> {
        let mut steps = self.step_sizes(slots);
        for row in &self.rows {
            let size = row.form.largest_summand(slots);
            let is_active = size.is_finite() && (row.equality || row.form.value(slots) >= -1e-3 * size);
            for &(slot, weight) in
                row.form.terms().iter().filter(|term| is_active && term.0 < self.bounds.len())
            {
                steps[slot] = steps[slot].max((1e-2 * size / weight.abs()).min(self.bounds[slot].width()));
            }
        }
        steps
    }

    /// Steps as long as the constants of the rows suggest: a claim of infeasibility or of a ray
    /// that fails its check usually means that the solution lies very far out.
    fn widest_centre(&self, best: Option<&Iterate>, cost_unit: f64) -> Centre {
        let point = best.map_or_else(|| vec![0.0; self.bounds.len()], |best| best.point.clone());
        let Centre { point, mut steps, .. } = self.centre_at(point, cost_unit);
        let slots = self.tape.values(&point);
        for row in &self.rows {
            let distance = row.form.value(&slots).abs();
            for &(slot, weight) in
                row.form.terms().iter().filter(|term| term.0 < self.bounds.len() && distance.is_finite())
            {
                steps[slot] = steps[slot].max(distance / weight.abs());
            }
        }
        Centre { point, steps, cost_unit }
    }
}
