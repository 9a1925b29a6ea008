//! How near a bound must be for a point to be optimal.

use super::{Judge, Reading};
use crate::cone::ConeSolution;
use crate::flat::{Lowered, Multipliers};
use crate::math::largest_magnitude;

/// The default absolute gap of a global method, in the lesser terms of the objective.
const ABSOLUTE_GAP: f64 = 1e-6;
/// Rounding widens the gap by at most this share of the variation.
const MOST_BLUR: f64 = 1e-4;
/// A search closes this share of the gap, which leaves room for the last polish of its point.
const THRESHOLD_SHARE: f64 = 0.98;
/// A cost that the dual solution leaves this share of unexplained has been overlooked by the solver.
const OVERLOOKED: f64 = 1e-2;
/// One that it leaves this share of may be a slight slope that goes a long way: up to so many times its size.
const SLIGHT: (f64, f64) = (2e-7, 1e9);

/// A multiplier counts from this share of the largest. A variable is faint if its weights in those rows are all below the second share.
const FAINT: (f64, f64) = (1e-5, 1e-6);

/// The gap that a global method is asked to close.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// As a share of the objective's variation.
    pub relative: f64,
    /// None for one that follows the objective's terms.
    pub absolute: Option<f64>,
}

/// What the dual solution of a cone program says about a point.
pub(crate) struct Duality {
    /// How far the objective may be from the optimum.
    pub doubt: f64,
    /// The variables whose costs the solver has overlooked, each with what is left of its cost.
    pub overlooked: Vec<(usize, f64)>,
    /// Each slight slope, with how far it could go.
    pub slight: Vec<(f64, f64)>,
    /// The variables without a cost that the active rows hold too faintly for the solver to see, each with its slope.
    pub faint: Vec<(usize, f64)>,
}

impl Judge<'_> {
    /// A bound at or above this proves the point optimal, with a little to spare.
    pub fn threshold(&self, reading: &Reading, gap: Gap) -> f64 {
        reading.objective - THRESHOLD_SHARE * self.widest_gap(reading, gap)
    }

    pub(super) fn closes(&self, reading: &Reading, bound: f64, gap: Gap) -> bool {
        reading.objective - bound <= self.widest_gap(reading, gap) + self.cancellation(reading, 1.0)
    }

    /// The gap that is allowed at this point.
    pub fn widest_gap(&self, reading: &Reading, gap: Gap) -> f64 {
        let floor = gap
            .absolute
            .unwrap_or_else(|| ABSOLUTE_GAP * self.lesser_terms().min(1.0) + self.cancellation(reading, 1e2));
        floor.max(gap.relative * self.variation_at(reading))
    }

    /// What a gap is forgiven for rounding. Beyond a point, an objective is too blurred for a proof.
    fn cancellation(&self, reading: &Reading, roundings: f64) -> f64 {
        (roundings * reading.rounding).min(MOST_BLUR * self.variation(reading))
    }

    /// The duality gap, what the dual residual could hide, and what the broken rows may have gained.
    /// `steps` are typical ones, if the program was built around a point.
    pub(crate) fn duality(
        &self,
        reading: &Reading,
        (lowered, solution): (&Lowered, &ConeSolution),
        multipliers: &Multipliers,
        steps: Option<&[f64]>,
    ) -> Duality {
        let (model, program, variables) = (self.model, &lowered.program, self.model.bounds.len());
        let (bound, residuals) = program.dual_bound(solution);
        // Far out, a whole slope can vanish in the rounding of `P x`.
        let residual = |column: usize| {
            program.cost_scale * (residuals[column].net.abs() + f64::EPSILON * residuals[column].gross)
        };
        let travelled: f64 =
            solution.x.iter().enumerate().map(|(column, x)| residual(column) * x.abs()).sum();
        let mut doubt =
            (reading.objective - bound).abs() + travelled + reading.priced_excess(&multipliers.of_rows);
        // A bound takes up a residual that is well below its own multiplier.
        let mut held = vec![0.0; variables];
        for (row, multiplier) in model.rows.iter().zip(&multipliers.of_rows) {
            if let Some((slot, _)) = row.as_bound(variables) {
                held[slot] += multiplier * row.form.terms()[0].1;
            }
        }
        let slope = |slot: usize| residual(slot) / lowered.step(slot);
        let free = (0..variables).filter(|&slot| held[slot].abs() < 2.0 * slope(slot));
        let mut overlooked = Vec::new();
        // In large units, a slope that looks like nothing goes a long way.
        let long_steps: Vec<_> =
            self.sizes().least_step_lengths().map(|step| if step > 1.0 { step } else { 0.0 }).collect();
        doubt += largest_magnitude(free.clone().map(|slot| slope(slot) * long_steps[slot]));
        if let Some(steps) = steps {
            // A variable that widens the gap by its whole size must not have a slope that matters over that size.
            let mut steps = steps.to_vec();
            self.credited(reading)
                .filter(|own| own.0 < variables)
                .for_each(|(slot, _, size)| steps[slot] = steps[slot].max(size));
            doubt += largest_magnitude(free.clone().map(|slot| slope(slot) * steps[slot]));
        }
        for slot in free.filter(|&slot| steps.is_none() && program.q[slot] != 0.0) {
            if residuals[slot].net.abs() > OVERLOOKED * residuals[slot].gross {
                doubt += slope(slot) * model.bounds[slot].width();
                overlooked.push((slot, slope(slot)));
            }
        }
        let slight_slope = |column: usize| {
            let is_held = column < variables && held[column].abs() >= 2.0 * slope(column);
            let (size, unit) = (
                solution.x[column].abs().max(1.0),
                if column < variables { lowered.step(column) } else { 1.0 },
            );
            let room = model
                .bounds
                .get(column)
                .map_or(f64::INFINITY, |bounds| bounds.width())
                .min(SLIGHT.1 * size * unit);
            let is_slight = !is_held
                && program.q[column] != 0.0
                && residuals[column].net.abs() > SLIGHT.0 * residuals[column].gross;
            is_slight.then(|| (residual(column) / unit, room))
        };
        let (least, mut pulls) =
            (FAINT.0 * largest_magnitude(solution.z.iter().copied()), vec![(0.0, 0.0_f64); variables]);
        for (row, column, weight) in
            program.entries().filter(|entry| entry.1 < variables && solution.z[entry.0].abs() > least)
        {
            pulls[column] = (pulls[column].0 + weight * solution.z[row], pulls[column].1.max(weight.abs()));
        }
        let faint = |(slot, (pull, weight)): (usize, (f64, f64))| {
            let is_faint = pull != 0.0
                && weight < FAINT.1
                && program.q[slot] == 0.0
                && residuals[slot].net.abs() > OVERLOOKED * pull.abs();
            is_faint.then(|| (slot, program.cost_scale * pull.abs() / lowered.step(slot)))
        };
        let (slight, faint) = (
            (0..residuals.len()).filter_map(slight_slope).collect(),
            pulls.into_iter().enumerate().filter_map(faint).collect(),
        );
        Duality { doubt, overlooked, slight, faint }
    }
}
