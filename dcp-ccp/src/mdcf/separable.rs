//! Separable quadratics over a box with at most one more linear constraint, which need no solver.

use dcp_core::Interval;
use dcp_core::interface::{FlatModel, Row};

pub struct Knapsack {
    bounds: Vec<Interval>,
    link: Option<Row>,
}

impl Knapsack {
    /// The feasible set of `model`, if it is of this kind.
    pub fn of(model: &FlatModel) -> Option<Self> {
        let mut others = model.rows().iter().filter(|row| !model.is_within_bounds(row));
        let link = others.next();
        let fits = others.next().is_none() && link.is_none_or(|row| model.tape().is_affine(&row.form));
        fits.then(|| Self { bounds: model.bounds().to_vec(), link: link.cloned() })
    }

    /// Minimises `slopes'd + sum(weights * d^2) / 2` over the steps `d` from `centre`, for positive weights.
    pub fn minimiser(&self, centre: &[f64], slopes: &[f64], weights: &[f64]) -> Option<Vec<f64>> {
        let entry = |slot: usize, pull: f64| {
            self.bounds[slot].nearest(centre[slot] - (slopes[slot] + pull) / weights[slot])
        };
        let mut point: Vec<_> = (0..centre.len()).map(|slot| entry(slot, 0.0)).collect();
        let Some(link) = self.link.as_ref().filter(|link| link.excess(&point) > 0.0) else {
            return Some(point);
        };
        // The link's value falls as its multiplier rises, and linearly between the kinks.
        let (form, side) = (&link.form, link.form.value(&point).signum());
        let excess = |multiplier: f64| {
            let summands =
                form.terms().iter().map(|&(slot, weight)| weight * entry(slot, side * multiplier * weight));
            side * (form.offset() + summands.sum::<f64>())
        };
        let give: f64 = form.terms().iter().map(|&(slot, weight)| weight * weight / weights[slot]).sum();
        let (mut low, first) = (0.0, excess(0.0) / give);
        let mut high =
            (0..100).map(|doublings| first * 4_f64.powi(doublings)).find(|&high| excess(high) <= 0.0)?;
        for _ in 0..50 {
            let middle = (low + high) / 2.0;
            *(if excess(middle) > 0.0 { &mut low } else { &mut high }) = middle;
        }
        let share = excess(low) / (excess(low) - excess(high));
        for &(slot, weight) in form.terms() {
            let [from, to] = [low, high].map(|multiplier| entry(slot, side * multiplier * weight));
            point[slot] = self.bounds[slot].nearest(from + share * (to - from));
        }
        Some(point)
    }
}
