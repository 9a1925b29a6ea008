//! One Newton step on the augmented Lagrangian, within the bounds.

use dcp_core::Affine;
use dcp_core::internals::{FlatModel, largest_magnitude};

use super::Finish;
use super::system::NewtonSystem;
use crate::derivatives::Derivatives;

/// Beyond this many entries, a Hessian costs more than the subproblems that it would save.
const MAX_ENTRIES: usize = 2_000_000;

/// No step moves a variable by more than this many typical steps.
const LONGEST_STEP: f64 = 1.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Moved,
    /// There is too little left to gain with these multipliers.
    Converged,
    /// No point along the direction is better, as at a kink.
    Blocked,
    /// There is no direction.
    Impossible,
}

pub struct Newton<'a> {
    model: &'a FlatModel,
    /// The rows that are not plain bounds, with their slopes and multipliers.
    rows: Vec<usize>,
    scales: Vec<f64>,
    multipliers: Vec<f64>,
    cost_scale: f64,
    steps: Vec<f64>,
    pub stiffness: f64,
    /// The terms that the objective and the rows need.
    terms: Vec<usize>,
    /// The last δ.
    shift: f64,
    /// The last order of elimination.
    ordering: Option<Vec<usize>>,
    slots: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub fn new(finish: &Finish<'a>, stiffness: f64) -> Self {
        let (model, start) = (&*finish.task.model, finish.start);
        let is_general =
            |&row: &usize| finish.is_included[row] && model.rows[row].as_bound(model.bounds.len()).is_none();
        let rows: Vec<_> = (0..model.rows.len()).filter(is_general).collect();
        let used =
            model.tape.used_by(rows.iter().map(|&row| &model.rows[row].form).chain([&model.objective]));
        Self {
            model,
            scales: rows.iter().map(|&row| start.slope(&model.rows[row].form)).collect(),
            multipliers: rows.iter().map(|&row| finish.multipliers[row]).collect(),
            rows,
            cost_scale: start.slope(&model.objective),
            steps: start.steps().to_vec(),
            stiffness,
            terms: (model.bounds.len()..used.len()).filter(|&slot| used[slot]).collect(),
            shift: 0.0,
            ordering: None,
            slots: start.slots().to_vec(),
        }
    }

    pub fn point(&self) -> &[f64] {
        &self.slots[..self.steps.len()]
    }

    fn form(&self, k: usize) -> &Affine {
        &self.model.rows[self.rows[k]].form
    }

    /// The ρ of row `k` in its own units.
    fn spring(&self, k: usize) -> f64 {
        self.stiffness * self.cost_scale / self.scales[k].powi(2)
    }

    /// The value of row `k`, but for an inequality no lower than where its force ends.
    fn stretch(&self, k: usize, slots: &[f64]) -> f64 {
        let value = self.form(k).value(slots);
        if self.model.rows[self.rows[k]].equality {
            value
        } else {
            value.max(-self.multipliers[k] / self.spring(k))
        }
    }

    fn force(&self, k: usize) -> f64 {
        let force = self.multipliers[k] + self.spring(k) * self.form(k).value(&self.slots);
        if self.model.rows[self.rows[k]].equality { force } else { force.max(0.0) }
    }

    fn lagrangian(&self, slots: &[f64]) -> f64 {
        if !self.terms.iter().all(|&slot| slots[slot].is_finite()) {
            return f64::INFINITY;
        }
        let energy = |k: usize| {
            let stretch = self.stretch(k, slots);
            stretch * (self.multipliers[k] + self.spring(k) * stretch / 2.0)
        };
        self.model.objective.value(slots) + (0..self.rows.len()).map(energy).sum::<f64>()
    }

    /// Returns how far the point is from feasibility and complementarity, in typical steps.
    pub fn update_multipliers(&mut self) -> f64 {
        let error =
            largest_magnitude((0..self.rows.len()).map(|k| self.stretch(k, &self.slots) / self.scales[k]));
        self.multipliers = (0..self.rows.len()).map(|k| self.force(k)).collect();
        error
    }

    /// With 0 for the bounds.
    pub fn all_multipliers(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.model.rows.len()];
        self.rows.iter().zip(&self.multipliers).for_each(|(&row, &multiplier)| all[row] = multiplier);
        all
    }

    pub fn step(&mut self, negligible: f64) -> Step {
        self.try_step(negligible).unwrap_or(Step::Impossible)
    }

    fn try_step(&mut self, negligible: f64) -> Option<Step> {
        let model = self.model;
        let forces = (0..self.rows.len()).map(|k| (k, self.force(k)));
        let active: Vec<_> =
            forces.filter(|&(k, force)| force > 0.0 || model.rows[self.rows[k]].equality).collect();
        let weighted: Vec<_> = active
            .iter()
            .map(|&(k, force)| (force, &model.rows[self.rows[k]].form))
            .chain([(1.0, &model.objective)])
            .collect();
        let derivatives =
            Derivatives::new(&model.tape, &self.slots, weighted.iter().map(|pair| pair.1), MAX_ENTRIES)?;
        let mut hessian = derivatives.hessian(weighted.iter().copied())?;
        hessian
            .iter_mut()
            .for_each(|(i, j, entry)| *entry *= self.steps[*i] * self.steps[*j] / self.cost_scale);
        let mut gradient = vec![0.0; self.steps.len()];
        let mut jacobian = Vec::new();
        for (position, &(force, form)) in weighted.iter().enumerate() {
            let slopes = derivatives.gradient(form);
            let scaled = slopes.terms().iter().map(|&(slot, slope)| (slot, slope * self.steps[slot]));
            scaled.clone().for_each(|(slot, slope)| gradient[slot] += force * slope / self.cost_scale);
            jacobian.extend(
                active.get(position).map(|&(k, _)| Affine::new(scaled, 0.0) * self.scales[k].recip()),
            );
        }
        let is_blocked = |slot: usize, heading: f64| {
            let (value, bounds, margin) = (self.slots[slot], model.bounds[slot], 1e-10 * self.steps[slot]);
            heading <= 0.0 && value <= bounds.lo() + margin || heading >= 0.0 && value >= bounds.hi() - margin
        };
        let mut is_fixed: Vec<_> =
            gradient.iter().enumerate().map(|(slot, slope)| is_blocked(slot, -slope)).collect();
        let mut shift = (self.shift / 10.0).max(1e-11 * self.stiffness);
        let mut passes = 0;
        let (mut factored, direction) = loop {
            gradient.iter_mut().zip(&is_fixed).filter(|pair| *pair.1).for_each(|(slope, _)| *slope = 0.0);
            let mut factored = NewtonSystem {
                hessian: &hessian,
                jacobian: &jacobian,
                stiffness: self.stiffness,
                is_fixed: &is_fixed,
            }
            .factor(&mut shift, &mut self.ordering)?;
            let direction = factored.step(&gradient, []);
            let newly_blocked: Vec<_> = (0..direction.len())
                .filter(|&slot| !is_fixed[slot] && is_blocked(slot, direction[slot]))
                .collect();
            passes += 1;
            if newly_blocked.is_empty() || passes > 3 {
                break (factored, direction);
            }
            newly_blocked.into_iter().for_each(|slot| is_fixed[slot] = true);
        };
        self.shift = shift;
        let gain =
            -self.cost_scale * gradient.iter().zip(&direction).map(|(slope, step)| slope * step).sum::<f64>();
        // While the multipliers are far from right, there is no use in being exact for them.
        let unsettled: f64 =
            (0..self.rows.len()).map(|k| self.spring(k) * self.stretch(k, &self.slots).powi(2)).sum();
        if !gain.is_finite() || gain <= 1e-9 * negligible {
            return gain.is_finite().then_some(Step::Converged);
        }
        let length = largest_magnitude(direction.iter().copied());
        let direction: Vec<_> =
            direction.iter().map(|step| step * (LONGEST_STEP / length).min(1.0)).collect();
        // The second-order correction: bends the step back onto rows that curve away from it.
        let straight = self.moved(&direction, &[], 1.0, false);
        let curving = active.iter().zip(&jacobian).map(|(&(k, _), row)| {
            (self.form(k).value(&straight) - self.form(k).value(&self.slots)) / self.scales[k]
                - row.value(&direction)
        });
        let bend = factored.step(&vec![0.0; direction.len()], curving);
        let is_usable = bend.iter().all(|entry| entry.abs() <= 10.0 * LONGEST_STEP);
        let found = self.search(&direction, if is_usable { &bend } else { &[] });
        let is_small = gain <= negligible.max(1e-3 * unsettled);
        let Some((share, slots)) = found else {
            return Some(if gain <= 1e4 * negligible || is_small { Step::Converged } else { Step::Blocked });
        };
        if share * LONGEST_STEP.min(length) < 0.1 * length {
            self.shift = (30.0 * self.shift).max(1e-8);
        }
        self.slots = slots;
        Some(if is_small { Step::Converged } else { Step::Moved })
    }

    /// The slots at `share` of the way along the arc.
    fn moved(&self, direction: &[f64], bend: &[f64], share: f64, clamps: bool) -> Vec<f64> {
        let step = |slot: usize| {
            share * (direction[slot] + share * bend.get(slot).unwrap_or(&0.0)) * self.steps[slot]
        };
        let mut slots = self.slots.clone();
        (0..direction.len()).for_each(|slot| slots[slot] += step(slot));
        if clamps {
            self.model.clamp_to_bounds(&mut slots);
        }
        self.model.tape.update_values(&mut slots, self.terms.iter().copied());
        slots
    }

    /// Shortens the step until it gains, and then looks between that and the last that did not:
    /// the best point is usually just past where a bound or an inequality begins to act.
    fn search(&self, direction: &[f64], bend: &[f64]) -> Option<(f64, Vec<f64>)> {
        let trial = |share: f64| {
            let slots = self.moved(direction, bend, share, true);
            (self.lagrangian(&slots), share, slots)
        };
        let here = self.lagrangian(&self.slots);
        let mut best = (0..16).map(|cuts| trial(0.25_f64.powi(cuts))).find(|trial| trial.0 < here)?;
        let mut too_far = 4.0 * best.1;
        for _ in 0..if best.1 < 1.0 { 6 } else { 0 } {
            match trial((best.1 + too_far) / 2.0) {
                between if between.0 < best.0 => best = between,
                between => too_far = between.1,
            }
        }
        Some((best.1, best.2))
    }
}
