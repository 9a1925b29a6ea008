//! From the solution of a subproblem to the next iterate, by evaluating the model itself.

use dcp_core::interface::Row;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::penalties::Penalties;
use dcp_local::{Formulation, Position, Random, Role, reflected};

/// How often a step is halved, doubled or stretched.
const TRIALS: usize = 12;
/// A variable this many typical steps from a bound may be on it but for the solver's tolerance.
const SNAP: f64 = 1e-7;

/// The penalised objective of Algorithm 3.1, around one iterate.
pub struct Merit<'a> {
    pub formulation: &'a Formulation<'a>,
    pub penalties: &'a Penalties,
    /// Rows that the subproblem did not have do not count against its solution.
    pub is_included: Option<&'a [bool]>,
    pub near: &'a Position,
    /// By how much the rows without a slack may be broken.
    pub allowance: f64,
}

impl Merit<'_> {
    pub fn of_slots(&self, slots: &[f64]) -> f64 {
        let mut merit = self.formulation.model.objective().value(slots);
        for (index, row) in self.formulation.rows(|role| role == Role::Soft) {
            if self.is_included.is_none_or(|is_included| is_included[index]) {
                merit += self.penalties.price(index) * row.excess(slots);
            }
        }
        merit
    }

    /// Infinite where the point has no value or breaks a row that has no slack.
    pub fn of(&self, point: &[f64]) -> f64 {
        let slots = self.formulation.model.tape().values(point);
        let breaks_unpriced = |(index, row): (usize, &Row)| {
            let scale = || self.near.evaluation.scale(&row.form);
            let counts = self.penalties.price(index) == 0.0
                && self.is_included.is_none_or(|is_included| is_included[index]);
            counts && row.excess(&slots) > row.excess(self.near.slots()) + self.allowance * scale()
        };
        if self.formulation.firm_violation(&slots, self.near) > self.allowance
            || self.formulation.rows(|role| role == Role::Soft).any(breaks_unpriced)
        {
            return f64::INFINITY;
        }
        Some(self.of_slots(&slots)).filter(|merit| merit.is_finite()).unwrap_or(f64::INFINITY)
    }

    /// `point`, or the nearest point to it on the way from the iterate whose merit is below `limit`.
    pub fn backtrack(&self, point: &[f64], limit: f64) -> Option<(Vec<f64>, f64)> {
        let shares =
            [1.0, 0.999, 0.9].into_iter().chain((1..TRIALS as i32).map(|halvings| 0.5_f64.powi(halvings)));
        let trials = shares.map(|share| self.beyond(self.near.point(), point, share - 1.0));
        trials
            .map(|trial| (self.of(&trial), trial))
            .find(|trial| trial.0 < limit)
            .map(|(merit, trial)| (trial, merit))
    }

    /// Puts variables that are next to a bound on it, if that is no worse. Beside the edge of a
    /// domain the last digits matter: `sqrt(1e-10)` is `1e-5`.
    pub fn snap(&self, point: Vec<f64>, merit: f64) -> (Vec<f64>, f64) {
        let onto_bound = |((&value, bounds), step): ((&f64, &dcp_core::Interval), &f64)| {
            [bounds.lo(), bounds.hi()]
                .into_iter()
                .find(|end| (value - end).abs() <= SNAP * step)
                .unwrap_or(value)
        };
        let snapped: Vec<_> = point
            .iter()
            .zip(self.formulation.model.bounds())
            .zip(self.near.step_lengths())
            .map(onto_bound)
            .collect();
        let snapped_merit = if snapped == point { f64::INFINITY } else { self.of(&snapped) };
        if snapped_merit <= merit { (snapped, snapped_merit) } else { (point, merit) }
    }

    /// Goes on from `point`, away from `origin`, with doubling steps while the merit falls.
    pub fn extrapolate(&self, origin: &[f64], (point, merit): (Vec<f64>, f64)) -> (Vec<f64>, f64) {
        let mut best = (merit, None);
        for doublings in 0..TRIALS as i32 {
            let trial = self.beyond(origin, &point, 0.5 * 2.0_f64.powi(doublings));
            match self.of(&trial) {
                merit if merit < best.0 => best = (merit, Some(trial)),
                _ => break,
            }
        }
        (best.1.unwrap_or(point), best.0)
    }

    /// Algorithm 1.2, with a strict decrease and a cap, without which a zero step never ends.
    pub fn line_search(&self, alpha: f64, point: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let mut best =
            (self.formulation.model.objective().value(&self.formulation.model.tape().values(&point)), None);
        for stretches in 1..=4 * TRIALS as i32 {
            let trial: Vec<_> = stretched(self.near.point(), &point, alpha.powi(stretches) - 1.0).collect();
            let at = self.formulation.position(&trial);
            if !(at.objective < best.0 && at.violation <= tolerance) {
                break;
            }
            best = (at.objective, Some(trial));
        }
        let mut point = best.1.unwrap_or(point);
        self.formulation.model.clamp_to_bounds(&mut point);
        point
    }

    fn beyond(&self, origin: &[f64], point: &[f64], excess: f64) -> Vec<f64> {
        let mut trial: Vec<_> = stretched(origin, point, excess).collect();
        self.formulation.model.clamp_to_bounds(&mut trial);
        trial
    }
}

fn stretched<'a>(origin: &'a [f64], point: &'a [f64], excess: f64) -> impl Iterator<Item = f64> + 'a {
    origin.iter().zip(point).map(move |(from, to)| to + excess * (to - from))
}

/// A random point about `size` typical steps away in the variables that shape the subproblem,
/// reflected at the bounds.
pub fn jitter(formulation: &Formulation, at: &Position, size: f64, random: &mut Random) -> Vec<f64> {
    let mut point = at.point().to_vec();
    for (slot, value) in point.iter_mut().enumerate().filter(|(slot, _)| formulation.shapes_subproblem[*slot])
    {
        let (bounds, step) = (
            formulation.model.bounds()[slot],
            size * at.step_lengths()[slot] * random.sample::<f64, _>(StandardNormal),
        );
        *value = reflected(bounds, *value, step);
    }
    point
}
