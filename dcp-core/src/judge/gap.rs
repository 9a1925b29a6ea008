//! How near a bound must be for a point to be optimal.

use super::{Judge, Reading};
use crate::cone::ConeSolution;
use crate::flat::{Lowered, Multipliers, SPECK, extents};
use crate::math::{Affine, largest_magnitude};

/// At an optimum of 0, this share of what the lesser terms of the objective amount to stands in for its size.
const FLOOR_SHARE: f64 = 0.1;
/// A term counts as at least this share of the largest one, or of 1.
const LEAST_TERM: f64 = 1e-6;
/// The default absolute gap of a global method, in those lesser terms.
const ABSOLUTE_GAP: f64 = 1e-6;
/// Rounding widens the gap by at most this share of the variation.
const MOST_BLUR: f64 = 1e-4;
/// A search closes this share of the gap, which leaves room for the last polish of its point.
const THRESHOLD_SHARE: f64 = 0.98;
/// A cost that the dual solution leaves this share of unexplained has been overlooked by the solver.
const OVERLOOKED: f64 = 1e-2;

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
}

impl Judge<'_> {
    /// The size of the objective that gaps and gains are measured against. Neither a constant, nor the
    /// place of the origin, nor the weight of a term that is idle adds to it.
    pub fn variation(&self, reading: &Reading) -> f64 {
        self.variation_at(reading).max(self.least_variation())
    }

    /// That at an optimum of 0.
    pub fn least_variation(&self) -> f64 {
        FLOOR_SHARE * self.lesser_terms()
    }

    /// 1, or the magnitude of the objective's terms if that is less.
    pub fn objective_unit(&self) -> f64 {
        Some(self.model.objective.reach(&self.sizes().largest)).filter(|size| size.is_normal()).map_or(1.0, |size| size.min(1.0))
    }

    /// The largest gap or gain that is negligible beside this `share` of the variation.
    pub fn negligible(&self, reading: &Reading, share: f64) -> f64 {
        share * self.variation(reading) + reading.rounding
    }

    /// A bound at or above this proves the point optimal, with a little to spare.
    pub fn threshold(&self, reading: &Reading, gap: Gap) -> f64 {
        reading.objective - THRESHOLD_SHARE * self.widest_gap(reading, gap)
    }

    pub(super) fn closes(&self, reading: &Reading, bound: f64, gap: Gap) -> bool {
        reading.objective - bound <= self.widest_gap(reading, gap) + self.blur(reading, 1.0)
    }

    fn widest_gap(&self, reading: &Reading, gap: Gap) -> f64 {
        let floor = gap.absolute.unwrap_or_else(|| ABSOLUTE_GAP * self.lesser_terms() + self.blur(reading, 1e2));
        floor.max(gap.relative * self.variation_at(reading))
    }

    /// What a gap is forgiven for rounding. Beyond a point, an objective is too blurred for a proof.
    fn blur(&self, reading: &Reading, roundings: f64) -> f64 {
        (roundings * reading.rounding).min(MOST_BLUR * self.variation(reading))
    }

    fn variation_at(&self, reading: &Reading) -> f64 {
        let (model, slots) = (self.model, &reading.slots);
        let is_far = model.objective.terms().iter().any(|&(slot, _)| slots[slot].abs() > 1.0);
        let extents = if is_far { extents(model.stated_forms(), slots, model.bounds.len()) } else { Vec::new() };
        let size = |slot: usize| match extents.get(slot) {
            Some(Some(extent)) => slots[slot].abs().min(extent.max(1.0)),
            _ => slots[slot].abs(),
        };
        let varying: f64 = model.objective.terms().iter().map(|&(slot, weight)| weight.abs() * size(slot)).sum();
        Some(varying.min(reading.objective.abs())).filter(|size| size.is_finite()).unwrap_or(0.0)
    }

    /// What the lesser terms of the objective amount to, for variables at the scale of the data and at most 1.
    fn lesser_terms(&self) -> f64 {
        *self.units.lesser_terms.get_or_init(|| {
            let sizes = self.modest_sizes();
            let terms = self.model.objective.terms().iter().map(|&(slot, weight)| weight.abs() * sizes[slot]);
            let mut terms: Vec<_> = terms.filter(|term| term.is_normal()).collect();
            terms.sort_by(f64::total_cmp);
            let (Some(least), Some(most)) = (terms.first(), terms.last()) else { return 1.0 };
            terms[terms.len() / 10].min(least.max(1.0)).max(LEAST_TERM * most.min(1.0))
        })
    }

    /// For a variable, the geometric mean of what the rows suggest; for a term, its size where its
    /// arguments are as large as their constants.
    fn modest_sizes(&self) -> Vec<f64> {
        let (model, known) = (self.model, self.sizes());
        let mut logarithms = vec![(0.0, 0.0); model.bounds.len()];
        let has_constant = |form: &Affine| form.offset().abs() > SPECK * known.explained(form);
        for form in model.rows.iter().map(|row| &row.form).filter(|form| has_constant(form)) {
            for &(slot, weight) in form.terms().iter().filter(|term| term.0 < model.bounds.len()) {
                let (sum, count) = &mut logarithms[slot];
                (*sum, *count) = (*sum + (form.offset() / weight).abs().min(1.0).ln(), *count + 1.0);
            }
        }
        let mean = |(slot, &(sum, count)): (usize, &(f64, f64))| {
            let is_whole = self.units.whole.binary_search(&slot).is_ok();
            if is_whole { 1.0 } else { (sum / f64::max(count, 1.0)).exp().min(known.largest[slot]) }
        };
        let mut sizes: Vec<_> = logarithms.iter().enumerate().map(mean).collect();
        for term in model.tape.terms() {
            let size = |arg: &Affine| if has_constant(arg) { arg.offset().abs() } else { arg.reach(&sizes) };
            sizes.push(term.size_for(term.args.iter().map(|arg| size(arg).min(1.0)).collect()));
        }
        sizes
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
        let residual = |column: usize| program.cost_scale * residuals[column].net.abs();
        let travelled: f64 = solution.x.iter().enumerate().map(|(column, x)| residual(column) * x.abs()).sum();
        let mut doubt = (reading.objective - bound).abs() + travelled + reading.priced_excess(&multipliers.of_rows);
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
        let long_steps: Vec<_> = self.sizes().least_steps().map(|step| if step > 1.0 { step } else { 0.0 }).collect();
        doubt += largest_magnitude(free.clone().map(|slot| slope(slot) * long_steps[slot]));
        if let Some(steps) = steps {
            doubt += largest_magnitude(free.clone().map(|slot| slope(slot) * steps[slot]));
        }
        for slot in free.filter(|&slot| steps.is_none() && program.q[slot] != 0.0) {
            if residuals[slot].net.abs() > OVERLOOKED * residuals[slot].gross {
                doubt += slope(slot) * model.bounds[slot].width();
                overlooked.push((slot, slope(slot)));
            }
        }
        Duality { doubt, overlooked }
    }
}
