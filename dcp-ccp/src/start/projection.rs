//! Moves a start into the convex constraints, which then hold at every iterate.

use dcp_core::interface::{Centre, ConvexOutcome, FlatModel, Infeasibility};
use dcp_core::{Affine, Error};
use dcp_solver::SolverSettings;
use dcp_solver::vectors::largest_magnitude;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::enter_domains;
use crate::subproblem::add_squared_distance;
use dcp_local::{Context, Formulation, Random, Role, Start};

/// A random start is moved this share of the way inward: a projection lands on edges and corners,
/// where slopes are infinite or zero.
const INWARD: f64 = 0.05;

/// How many typical steps from the centre the search for a corner begins.
const OVERSHOOT: f64 = 10.0;
/// The weight of a variable in the distance, by how many of these hold: the user chose it, and a linearisation depends on it.
const FIRMNESS: [f64; 3] = [1e-3, 1.0, 1e3];

/// The convex constraints of a formulation, ready to project onto.
pub struct Projection {
    /// The hard rows, with no objective.
    convex_part: FlatModel,
    /// A point well inside them, unless they are only bounds or the solver found none.
    inner_point: Option<Vec<f64>>,
}

impl Projection {
    /// The inner error proves the convex constraints infeasible.
    pub fn new(formulation: &Formulation, context: &Context) -> Result<Result<Self, Infeasibility>, Error> {
        let indices: Vec<_> = formulation.rows(|role| role == Role::Hard).map(|(index, _)| index).collect();
        let convex_part = formulation.model.part(&Affine::default(), &indices, 0);
        if convex_part.rows().iter().all(|row| convex_part.is_within_bounds(row)) {
            return Ok(Ok(Self { convex_part, inner_point: None }));
        }
        // With no objective, an interior-point method ends near the centre.
        let inner_point = match convex_part
            .solve_convex(context.judge.tolerance(), &SolverSettings::until(&context.deadline))?
        {
            ConvexOutcome::Infeasible(proof) => {
                return Ok(Err(proof.renumbered(|row| Some(formulation.original_row(indices[row])))));
            }
            ConvexOutcome::Optimal(inner) => Some(inner.point),
            _ => None,
        };
        Ok(Ok(Self { convex_part, inner_point }))
    }

    /// A point near `start` that meets the hard rows and lies in every domain, if one is found.
    pub fn enter(
        &self,
        formulation: &Formulation,
        context: &Context,
        mut start: Start,
        random: &mut Random,
    ) -> Result<Vec<f64>, Error> {
        match &self.inner_point {
            // From far outside, the nearest point is a corner, where concave costs have their optima.
            Some(inner) if start.seeks_corner => {
                let steps =
                    formulation.sizes.step_lengths(&self.convex_part, &self.convex_part.tape().values(inner));
                let far = |(centre, step): (&f64, f64)| {
                    centre + OVERSHOOT * step * random.sample::<f64, _>(StandardNormal)
                };
                start.point = inner.iter().zip(steps).map(far).collect();
            }
            _ => self.convex_part.clamp_to_bounds(&mut start.point),
        }
        let mut point = if self.violation(formulation, &start.point) <= context.judge.tolerance() {
            start.point
        } else {
            self.project(formulation, context, &start)?
        };
        self.convex_part.clamp_to_bounds(&mut point);
        enter_domains(formulation, context, point, self.inner_point.as_deref(), random)
    }

    fn violation(&self, formulation: &Formulation, point: &[f64]) -> f64 {
        largest_magnitude(self.convex_part.evaluate_with_reaches(point, formulation.sizes).0.violations)
    }

    fn project(
        &self,
        formulation: &Formulation,
        context: &Context,
        start: &Start,
    ) -> Result<Vec<f64>, Error> {
        let mut projection = self.convex_part.clone();
        let steps = formulation.sizes.step_lengths(&projection, &projection.tape().values(&start.point));
        // Variables that nobody chose, or that no linearisation depends on, give way first.
        let firmness = |slot: usize| {
            FIRMNESS[usize::from(formulation.shapes_subproblem[slot]) + usize::from(start.is_given[slot])]
        };
        add_squared_distance(&mut projection, &start.point, |slot| firmness(slot) / steps[slot].powi(2));
        let settings = SolverSettings { is_local: true, ..SolverSettings::until(&context.deadline) };
        let centre = Centre { point: start.point.clone(), steps, cost_unit: 1.0 };
        let lowered = projection.lower(Some(&centre))?;
        let solution = lowered.program.solve(&settings)?;
        let mut point = if solution.has_point() { lowered.point(&solution.x) } else { centre.point };
        projection.clamp_to_bounds(&mut point);
        let Some(inner) = &self.inner_point else { return Ok(point) };
        let least_share = if start.is_given.contains(&true) { 0.0 } else { INWARD };
        let blend = |share: f64| {
            point.iter().zip(inner).map(|(outer, inner)| outer + share * (inner - outer)).collect::<Vec<_>>()
        };
        let mut blends = [least_share, 0.3, 0.9].into_iter().map(blend);
        Ok(blends
            .find(|point| self.violation(formulation, point) <= 1e2 * context.judge.tolerance())
            .unwrap_or_else(|| inner.clone()))
    }
}
