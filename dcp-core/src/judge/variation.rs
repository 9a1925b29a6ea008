//! The size of the objective, against which gaps and gains are measured.

use super::stationarity::scattered;
use super::{Judge, Reading};
use crate::flat::{SPECK, extents};
use crate::math::{Affine, largest_magnitude};

/// At an optimum of 0, this share of what the lesser terms of the objective amount to stands in for its size.
const FLOOR_SHARE: f64 = 0.1;
/// A term counts as at least this share of the largest one, or of 1.
const LEAST_TERM: f64 = 1e-6;
/// The share of a typical step at which the terms around a point are read.
const AROUND: f64 = 0.5;

impl Judge<'_> {
    /// Neither a constant, nor the place of the origin, nor the weight of a term that is idle adds to it.
    pub fn variation(&self, reading: &Reading) -> f64 {
        let own = self.variation_at(reading);
        if own < self.least_variation() { own.max(self.least_variation_near(&reading.slots)) } else { own }
    }

    /// That at an optimum of 0, by the data alone.
    pub fn least_variation(&self) -> f64 {
        FLOOR_SHARE * self.lesser_terms()
    }

    /// The same, or less in the tail of a term such as `exp(-x)`: that is small because its units are, while
    /// a term at its minimum rises on both sides.
    pub fn least_variation_near(&self, slots: &[f64]) -> f64 {
        let (model, steps) = (self.model, self.sizes().step_lengths(self.model, slots));
        let [one, other] = [AROUND, -AROUND].map(|share| {
            let moved = |(slot, step): (usize, &f64)| {
                slots[slot] + share * step * (0.75 + 0.25 * scattered(0, slot)) * scattered(1, slot).signum()
            };
            model.tape.values(&steps.iter().enumerate().map(moved).collect::<Vec<_>>())
        });
        let change = |&(slot, weight): &(usize, f64)| {
            let [a, b] = [one[slot], other[slot]].map(|value| (value - slots[slot]).abs());
            weight.abs() * if one[slot] == 0.0 || other[slot] == 0.0 { a.max(b) } else { a.min(b) }
        };
        let total: f64 = model.objective.terms().iter().map(change).sum();
        Some(total).filter(|total| total.is_normal()).unwrap_or(f64::INFINITY).min(self.least_variation())
    }

    /// The least variation, or the objective's own size if that is less and not 0: it may be small only by its units.
    pub(crate) fn finest_variation(&self, reading: &Reading) -> f64 {
        let own = (reading.objective - self.model.objective.offset()).abs();
        self.least_variation().min(if own.is_normal() { own } else { f64::INFINITY })
    }

    /// 1, or the magnitude of the objective's terms if that is less.
    pub fn objective_unit(&self) -> f64 {
        Some(self.model.objective.reach(&self.sizes().largest))
            .filter(|size| size.is_normal())
            .map_or(1.0, |size| size.min(1.0))
    }

    /// The largest gap or gain that is negligible beside this `share` of the variation.
    pub fn negligible(&self, reading: &Reading, share: f64) -> f64 {
        share * self.variation(reading) + reading.rounding
    }

    /// Each slot of the objective, with its weight and the size that it counts with.
    pub(super) fn credited(&self, reading: &Reading) -> impl Iterator<Item = (usize, f64, f64)> {
        let (model, slots) = (self.model, &reading.slots);
        let is_far = model.objective.terms().iter().any(|&(slot, _)| slots[slot].abs() > 1.0);
        let extents =
            if is_far { extents(model.stated_forms(), slots, model.bounds.len()) } else { Vec::new() };
        model.objective.terms().iter().map(move |&(slot, weight)| match extents.get(slot) {
            Some(Some(extent)) => (slot, weight, slots[slot].abs().min(extent.max(1.0))),
            _ => (slot, weight, slots[slot].abs()),
        })
    }

    pub(super) fn variation_at(&self, reading: &Reading) -> f64 {
        let varying: f64 = self.credited(reading).map(|(_, weight, size)| weight.abs() * size).sum();
        Some(varying.min(reading.objective.abs())).filter(|size| size.is_finite()).unwrap_or(0.0)
    }

    /// What the lesser terms of the objective amount to, for variables at the scale of the data and at most 1.
    pub(super) fn lesser_terms(&self) -> f64 {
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
        for form in model.rows.iter().map(|row| &row.form).filter(|form| !known.is_speck(form)) {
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
        // One that no row speaks of takes its size from those that it is added to.
        let is_known =
            |slot: usize| logarithms.get(slot).is_some_and(|own| own.1 > 0.0) || known.largest[slot] != 1.0;
        let mut lent = vec![0.0_f64; sizes.len()];
        for arg in model.tape.terms().flat_map(|term| term.args).filter(|arg| !has_constant(arg)) {
            let own = || arg.terms().iter().filter(|term| term.0 < sizes.len());
            let size = largest_magnitude(own().filter(|term| is_known(term.0)).map(|term| sizes[term.0]));
            own().filter(|term| !is_known(term.0)).for_each(|term| lent[term.0] = lent[term.0].max(size));
        }
        sizes.iter_mut().zip(lent).filter(|own| own.1 > 0.0).for_each(|(size, lent)| *size = size.min(lent));
        for term in model.tape.terms() {
            let size = |arg: &Affine| if has_constant(arg) { arg.offset().abs() } else { arg.reach(&sizes) };
            sizes.push(term.size_for(term.args.iter().map(|arg| size(arg).min(1.0)).collect()));
        }
        sizes
    }
}
