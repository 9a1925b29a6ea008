//! Solves a convex flat model and believes only what it can check in the model's own units.
//! An answer that fails a check is solved again, centred and scaled where it lies.

use std::time::Instant;

use crate::cone::certificate::SIGNIFICANT;
use crate::cone::{ConeSolution, ConeStatus, SolverSettings};
use crate::error::Error;
use crate::flat::{Centre, FlatModel, Lowered};
use crate::math::{Affine, largest_magnitude};

/// The relative duality gap up to which a point is called optimal.
const OPTIMALITY: f64 = 1e-6;
/// For each attempt: the solver's tolerance, and the share of a typical step that is its unit.
const ATTEMPTS: [(f64, f64); 5] = [(1e-8, 1.0), (1e-9, 1.0), (1e-10, 1.0), (1e-9, 1e-3), (1e-9, 1e-6)];

/// A point of a flat model.
#[derive(Clone, Debug)]
pub struct Iterate {
    /// A value for each variable, within its bounds.
    pub point: Vec<f64>,
    /// For each row.
    pub multipliers: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// The worst relative violation of a row.
    pub violation: f64,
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
    /// Nothing was proved. The best point seen, which may be infeasible.
    Unproved(Option<Iterate>),
}

impl FlatModel {
    /// Solves a model that follows the DCP rules, to within `tolerance` of feasibility.
    pub fn solve_convex(&self, tolerance: f64, deadline: Option<Instant>) -> Result<ConvexOutcome, Error> {
        let mut best: Option<Iterate> = None;
        let mut centre: Option<Centre> = None;
        let mut cost_floor = None;
        let mut cautious = false;
        let mut zoom_before = 1.0;
        for (solver_tolerance, zoom) in ATTEMPTS {
            if let Some(centre) = &mut centre {
                centre.steps.iter_mut().for_each(|step| *step *= zoom);
                zoom_before = zoom;
            }
            let lowered = self.lower(centre.as_ref())?;
            let cost_floor = *cost_floor.get_or_insert(lowered.program.cost_scale);
            let solution =
                lowered.program.solve(&SolverSettings { tolerance: solver_tolerance, deadline, cautious });
            let is_feasible = |iterate: &Iterate| iterate.violation <= tolerance;
            match solution.status {
                ConeStatus::Infeasible
                    if !best.as_ref().is_some_and(is_feasible)
                        && lowered.program.proves_infeasible(&solution) =>
                {
                    return Ok(ConvexOutcome::Infeasible(certificate_rows(&lowered, &solution)));
                }
                ConeStatus::Unbounded if lowered.program.proves_descent_ray(&solution) => {
                    return self.unbounded_if_feasible(&solution, tolerance, deadline);
                }
                _ if solution.has_point() => {}
                _ => {
                    cautious = true;
                    centre = Some(self.widest_centre(best.as_ref(), cost_floor));
                    continue;
                }
            }
            let iterate = self.iterate(&lowered, &solution);
            let cost_unit = if iterate.objective.is_finite() {
                iterate.objective.abs().max(cost_floor)
            } else {
                cost_floor
            };
            let slots = self.tape.values(&iterate.point);
            let mut steps = self.step_sizes(&slots);
            let allowed = OPTIMALITY * cost_unit + 1e-12 * self.objective.largest_summand(&slots);
            let doubt = self.optimality_doubt(
                &lowered,
                &solution,
                &iterate,
                centre.as_ref().map(|_| zoom_before),
                &mut steps,
            );
            if is_feasible(&iterate) && (doubt <= allowed || self.objective.is_constant()) {
                return Ok(ConvexOutcome::Optimal(iterate));
            }
            cautious |= solution.status == ConeStatus::Stalled;
            centre = Some(Centre { point: iterate.point.clone(), steps, cost_unit });
            let rank = |iterate: &Iterate| (iterate.violation.max(tolerance), iterate.objective);
            if best.as_ref().is_none_or(|best| rank(&iterate) < rank(best)) {
                best = Some(iterate);
            }
            if solution.status == ConeStatus::OutOfTime {
                break;
            }
        }
        Ok(ConvexOutcome::Unproved(best))
    }

    fn iterate(&self, lowered: &Lowered, solution: &ConeSolution) -> Iterate {
        let mut point = lowered.point(solution);
        self.clamp_to_bounds(&mut point);
        let evaluation = self.evaluate(&point);
        Iterate {
            multipliers: lowered.multipliers(solution),
            objective: self.objective.value(&evaluation.slots),
            violation: evaluation.worst_violation(),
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

    /// Steps as long as the constants of the rows suggest: a claim of infeasibility or of a ray
    /// that fails its check usually means that the solution lies very far out.
    fn widest_centre(&self, best: Option<&Iterate>, cost_unit: f64) -> Centre {
        let mut point = best.map_or_else(|| vec![0.0; self.bounds.len()], |best| best.point.clone());
        self.clamp_to_bounds(&mut point);
        let slots = self.tape.values(&point);
        let mut steps = self.step_sizes(&slots);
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

    fn unbounded_if_feasible(
        &self,
        ray: &ConeSolution,
        tolerance: f64,
        deadline: Option<Instant>,
    ) -> Result<ConvexOutcome, Error> {
        let feasibility = Self { objective: Affine::default(), ..self.clone() };
        Ok(match feasibility.solve_convex(tolerance, deadline)? {
            ConvexOutcome::Optimal(_) => {
                ConvexOutcome::Unbounded(significant(ray.x[..self.bounds.len()].iter().copied()))
            }
            other => other,
        })
    }
}

fn certificate_rows(lowered: &Lowered, solution: &ConeSolution) -> Vec<usize> {
    significant(lowered.rows.iter().map(|row| row.map_or(0.0, |row| solution.z[row.index])))
}

/// The positions of the entries that are more than leftovers.
fn significant(entries: impl Iterator<Item = f64> + Clone) -> Vec<usize> {
    let threshold = SIGNIFICANT * largest_magnitude(entries.clone());
    entries.enumerate().filter(|(_, entry)| entry.abs() > threshold).map(|(position, _)| position).collect()
}
