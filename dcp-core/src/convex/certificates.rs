//! What to do with the solver's claim that a model is infeasible or unbounded: have it judged, and if it
//! fails, ask other programs for a better certificate or for the way to a solution far out.

use super::ConvexOutcome;
use super::refine::Refinement;
use crate::cone::{ConeSolution, ConeStatus, SolverSettings};
use crate::flat::{Centre, FlatModel, Lowered, Row};
use crate::judge::{Infeasibility, Judge};
use crate::math::{Affine, Interval, largest_magnitude};
use crate::model::Error;

/// Rows whose multipliers are below this share of the largest are left out of a second attempt at a proof.
const IDLE: f64 = 1e-6;
/// A certificate that is to be cleaned should be good to this many digits.
const SHARP_TOLERANCE: f64 = 1e-10;
/// Enough for a point that only shows where to look.
const ROUGH_TOLERANCE: f64 = 1e-7;
/// The slack counts for this share of a row's constant at least, so that a far row does not make it huge.
const FAR_ROW_SHARE: f64 = 1e-3;

impl Refinement<'_> {
    /// Gives the outcome if there is a proof, and otherwise a new centre.
    pub(super) fn take_certificate(
        &mut self,
        lowered: &Lowered,
        claim: &ConeSolution,
    ) -> Result<Option<ConvexOutcome>, Error> {
        let (judge, mut nearest) = (self.judge, None);
        let has_point = self.best.as_ref().is_some_and(|best| best.violation <= judge.tolerance());
        match claim.status {
            ConeStatus::Infeasible if !has_point => {
                if let Some(proof) = self.proof_of_infeasibility(lowered, claim)? {
                    return Ok(Some(ConvexOutcome::Infeasible(proof)));
                }
                if self.seeks_certificates && self.centre.is_some() {
                    nearest = self.least_violation()?;
                }
            }
            ConeStatus::Unbounded if self.seeks_certificates && !judge.model().objective.is_constant() => {
                if let Some(outcome) = self.follow_ray(lowered, claim)? {
                    return Ok(Some(outcome));
                }
            }
            _ => {}
        }
        self.centre = Some(match nearest {
            Some(point) => self.centre_at(&judge.glance(&point)),
            None => self.widest_centre(),
        });
        Ok(None)
    }

    /// If the certificate fails, the rows that it leans on get a program of their own, with fewer leftovers.
    fn proof_of_infeasibility(
        &self,
        lowered: &Lowered,
        claim: &ConeSolution,
    ) -> Result<Option<Infeasibility>, Error> {
        let centre = self.centre.as_ref().map(|centre| self.judge.glance(&centre.point));
        if let Some(proof) =
            self.judge.infeasibility(lowered, &claim.z, centre.as_ref(), &self.settings.deadline)
        {
            return Ok(Some(proof));
        }
        let (model, least) = (self.judge.model(), IDLE * largest_magnitude(claim.z.iter().copied()));
        // The cone forms rest on the bounds, and a row that has none of its own is implied by one.
        let is_needed = |&row: &usize| {
            lowered.rows[row].is_none_or(|own| claim.z[own.index].abs() > least)
                || model.rows[row].as_bound(model.bounds.len()).is_some()
        };
        let rows: Vec<_> = (0..model.rows.len()).filter(is_needed).collect();
        let part = model.part(&Affine::default(), &rows, 0);
        let (judge, lowered) =
            (Judge::of_model(&part, self.judge.tolerance()), part.lower(self.centre.as_ref())?);
        let settings = SolverSettings { cautious: true, tolerance: SHARP_TOLERANCE, ..self.settings.clone() };
        let (again, centre) =
            (lowered.program.solve(&settings)?, centre.map(|own| judge.glance(own.point())));
        let proof = (!again.z.is_empty())
            .then(|| judge.infeasibility(&lowered, &again.z, centre.as_ref(), &settings.deadline));
        Ok(proof.flatten().map(|proof| proof.renumbered(|row| Some(rows[row]))))
    }

    /// The point that breaks the rows least. `exp(x) <= y` with `x >= 30` has no point of moderate size,
    /// and this leads out to those that it has.
    fn least_violation(&self) -> Result<Option<Vec<f64>>, Error> {
        let (variables, relaxed) = (self.judge.model().bounds.len(), self.judge.model().with_slack());
        let mut start = vec![0.0; variables + 1];
        relaxed.clamp_to_bounds(&mut start);
        let slots = relaxed.tape.values(&start);
        let needed = |row: &Row| {
            row.form.terms().iter().find(|term| term.0 == variables).map(|term| row.excess(&slots) / term.1)
        };
        start[variables] =
            largest_magnitude(relaxed.rows.iter().filter_map(needed).filter(|slack| slack.is_finite()));
        // Only its place matters, so its first digits are enough.
        let rough = SolverSettings {
            tolerance: self.settings.tolerance.max(ROUGH_TOLERANCE),
            ..self.settings.clone()
        };
        let judge = Judge::of_model(&relaxed, self.judge.tolerance());
        let mut refinement = Refinement::new(&judge, &rough);
        (refinement.centre, refinement.seeks_certificates) =
            (Some(refinement.centre_at(&judge.glance(&start))), false);
        Ok(match refinement.run()? {
            ConvexOutcome::Optimal(least)
            | ConvexOutcome::Limited(_, least)
            | ConvexOutcome::Unproved(Some(least)) => Some(least.point[..variables].to_vec()),
            _ => None,
        })
    }

    /// A ray proves nothing without a feasible point.
    fn follow_ray(
        &mut self,
        lowered: &Lowered,
        claim: &ConeSolution,
    ) -> Result<Option<ConvexOutcome>, Error> {
        let feasibility = FlatModel { objective: Affine::default(), ..self.judge.model().clone() };
        let start = match feasibility.solve_convex(self.judge.tolerance(), self.settings)? {
            ConvexOutcome::Optimal(start) => self.judge.glance(&start.point),
            infeasible @ ConvexOutcome::Infeasible(_) => return Ok(Some(infeasible)),
            ConvexOutcome::Unproved(Some(nearest)) if self.best.is_none() => {
                self.best = Some(self.iterate(
                    self.judge.read(&nearest.point),
                    Default::default(),
                    f64::INFINITY,
                    0.0,
                ));
                return Ok(None);
            }
            _ => return Ok(None),
        };
        let ray: Vec<_> = (0..start.point().len()).map(|slot| lowered.step(slot) * claim.x[slot]).collect();
        Ok(self.judge.unboundedness(&start, &ray, &self.settings.deadline).map(ConvexOutcome::Unbounded))
    }

    /// Steps as long as the data suggest: a certificate that fails usually means that the solution lies far out.
    fn widest_centre(&self) -> Centre {
        let (model, sizes) = (self.judge.model(), self.judge.sizes());
        let mut point =
            self.best.as_ref().map_or_else(|| vec![0.0; model.bounds.len()], |best| best.point.clone());
        model.clamp_to_bounds(&mut point);
        let reading = self.judge.glance(&point);
        let Centre { mut steps, cost_unit, .. } = self.centre_at(&reading);
        for row in &model.rows {
            let distance = row.form.value(&reading.slots).abs();
            for &(slot, weight) in
                row.form.terms().iter().filter(|term| term.0 < point.len() && distance.is_finite())
            {
                steps[slot] = steps[slot].max(distance / weight.abs());
            }
        }
        for (slot, step) in steps.iter_mut().enumerate() {
            *step = step
                .max(sizes.largest[slot])
                .min(Some(model.bounds[slot].width()).filter(|width| *width > 0.0).unwrap_or(f64::MAX));
        }
        let cost = model.objective.reach(&model.tape.reaches(&reading.slots, &steps));
        Centre { point, steps, cost_unit: cost_unit.max(cost) }
    }
}

impl FlatModel {
    /// Minimises one slack that all rows share, but for the bounds that the ranges rest on.
    fn with_slack(&self) -> Self {
        let (slack, all): (_, Vec<_>) = (self.tape.variables(), (0..self.rows.len()).collect());
        let mut relaxed = self.part(&Affine::default(), &all, 1);
        let mut lower_sides = Vec::new();
        for row in relaxed.rows.iter_mut().filter(|row| row.as_bound(slack).is_none()) {
            let allowance = Affine::unknown(slack)
                * row.form.largest_weight().max(FAR_ROW_SHARE * row.form.offset().abs());
            lower_sides.extend(row.equality.then(|| Row::nonpositive(-&row.form - &allowance)));
            *row = Row::nonpositive(&row.form - &allowance);
        }
        relaxed.rows.extend(lower_sides);
        relaxed.rows.push(Row::nonpositive(-Affine::unknown(slack)));
        relaxed.bounds[slack] = Interval::NONNEGATIVE;
        Self { objective: Affine::unknown(slack), cone_domains: Vec::new(), ..relaxed }
    }
}
