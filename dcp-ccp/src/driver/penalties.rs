//! The price of each slack, from one iteration to the next.

use dcp_core::Curvature;
use dcp_solver::vectors::largest_magnitude;

use crate::subproblem::Enforcement;
use crate::{Ccp, Penalty};
use dcp_local::{Formulation, Position, Role};

/// A penalty starts at this share of the ratio of the objective's slope to its row's.
const FIRST_SHARE: f64 = 0.5;
const GROWTH: f64 = 3.0;
/// A row that is broken by this share of its scale should be getting better.
const FAR_OFF: f64 = 0.1;
const DECAY: f64 = 0.7;
/// A penalty settles at this multiple of its multiplier.
const HEADROOM: f64 = 1.5;
/// A penalty this many times the ratio of slopes leaves the objective no say.
const CEILING: f64 = 1e7;
/// The penalty of an equality may fall to this share of that ratio, since any excess over the
/// multiplier slows the progress along it.
const EQUALITY_FLOOR: f64 = 1e-3;

pub struct Penalties {
    rule: Penalty,
    /// For each row; 0 for one without a slack.
    prices: Vec<f64>,
    /// The user's weights, for the geometric rule. For tracking, the least multiple of the ratio
    /// of slopes that a price may fall to: it rises each time that a price has fallen too far.
    weights: Vec<f64>,
    has_decayed: Vec<bool>,
    /// By how much each row was broken at the last update.
    excesses: Vec<f64>,
    /// τ of the geometric rule.
    level: f64,
}

impl Penalties {
    /// For a convex objective that has a minimum of its own: the number of rows that the point is far from
    /// meeting. Together they should not pull harder than the objective, or a poor start is frozen in.
    pub fn far_off(formulation: &Formulation, at: &Position) -> f64 {
        let bends_up = formulation.analysis.curvature(formulation.model.objective()) == Curvature::Convex;
        let rows = formulation.rows(|role| bends_up && role == Role::Soft);
        rows.filter(|&(index, _)| at.violation_of(index) > FAR_OFF).count() as f64
    }

    /// `leniency` lowers where tracking prices start.
    pub fn new(
        options: &Ccp,
        weights: &[f64],
        formulation: &Formulation,
        at: &Position,
        leniency: f64,
    ) -> Self {
        let rows = formulation.model.rows().len();
        let mut penalties = Self {
            rule: options.penalty,
            prices: vec![0.0; rows],
            weights: (0..rows).map(|row| weights[formulation.original_row(row)]).collect(),
            has_decayed: vec![false; rows],
            excesses: vec![f64::INFINITY; rows],
            level: 0.0,
        };
        let objective_slope = at.slope(formulation.model.objective());
        let mut sharers = vec![0; formulation.model.tape().slots()];
        for &(slot, _) in formulation.rows(|role| role == Role::Soft).flat_map(|(_, row)| row.form.terms()) {
            sharers[slot] += 1;
        }
        for (index, row) in formulation.rows(|role| role == Role::Soft) {
            // Rows that push on one slot divide the objective's pull, and at most as many as there
            // are variables are active.
            let crowd = row
                .form
                .terms()
                .iter()
                .map(|term| sharers[term.0])
                .max()
                .unwrap_or(1)
                .min(formulation.variables());
            let share = FIRST_SHARE / leniency.max(crowd as f64);
            penalties.prices[index] = weights[formulation.original_row(index)]
                * match options.penalty {
                    Penalty::Tracking => {
                        penalties.weights[index] =
                            if row.equality { share.min(EQUALITY_FLOOR) } else { share };
                        share * objective_slope / at.slope(&row.form)
                    }
                    Penalty::Geometric { initial, .. } => {
                        penalties.level = initial;
                        initial
                    }
                    Penalty::None => 0.0,
                };
        }
        penalties
    }

    pub fn enforcement(&self, row: usize) -> Enforcement {
        match self.prices[row] {
            0.0 => Enforcement::NoWorse,
            price => Enforcement::Penalised(price),
        }
    }

    pub fn price(&self, row: usize) -> f64 {
        self.prices[row]
    }

    pub fn largest(&self) -> f64 {
        largest_magnitude(self.prices.iter().copied())
    }

    /// Takes the slack from each row that holds.
    pub fn harden_satisfied(&mut self, formulation: &Formulation, at: &Position, tolerance: f64) {
        for (index, _) in formulation
            .rows(|role| role == Role::Soft)
            .filter(|&(index, _)| at.violation_of(index) <= tolerance)
        {
            self.prices[index] = 0.0;
        }
    }

    /// The update after an iteration that ended at `at`.
    pub fn update(&mut self, formulation: &Formulation, at: &Position, multipliers: &[f64], tolerance: f64) {
        if let Penalty::Geometric { growth, limit, .. } = self.rule {
            self.level = limit.min(growth * self.level);
            let priced = self.prices.iter_mut().zip(&self.weights).filter(|(price, _)| **price > 0.0);
            return priced.for_each(|(price, weight)| *price = weight * self.level);
        }
        let objective_slope = at.slope(formulation.model.objective());
        for (index, row) in formulation.model.rows().iter().enumerate() {
            let (price, multiplier) = (self.prices[index], multipliers[index].abs());
            if price == 0.0 {
                continue;
            }
            let ratio = objective_slope / at.slope(&row.form);
            let floor = self.weights[index] * ratio;
            let excess = row.excess(at.slots());
            // The two sides of an equality can share a price that is too low for either.
            let drifts = excess > std::mem::replace(&mut self.excesses[index], excess)
                && at.violation_of(index) > FAR_OFF;
            self.prices[index] = if drifts || multiplier >= 0.95 * price && at.violation_of(index) > tolerance
            {
                if std::mem::take(&mut self.has_decayed[index]) {
                    self.weights[index] *= 2.0;
                }
                // The slopes can change faster than a price grows, as on the way to a pole.
                self.weights[index] =
                    (self.weights[index] * if price < floor { GROWTH } else { 1.0 }).min(CEILING);
                (GROWTH * price).max(floor).min(price.max(CEILING * ratio))
            } else {
                let settled = (DECAY * price).max(HEADROOM * multiplier).max(floor);
                self.has_decayed[index] |= settled < price;
                settled
            };
        }
    }

    /// For a run that stands still at an infeasible point: whether any price can still rise.
    pub fn press(&mut self, formulation: &Formulation, at: &Position, tolerance: f64) -> bool {
        if let Penalty::Geometric { growth, limit, .. } = self.rule {
            return growth > 1.0 && self.level < limit;
        }
        let objective_slope = at.slope(formulation.model.objective());
        let mut has_risen = false;
        for (index, (price, row)) in self.prices.iter_mut().zip(formulation.model.rows()).enumerate() {
            if *price > 0.0
                && at.violation_of(index) > tolerance
                && *price < CEILING * objective_slope / at.slope(&row.form)
            {
                *price *= 10.0;
                has_risen = true;
            }
        }
        has_risen
    }

    /// Makes each tracking price high enough to hold a point that has these multipliers.
    pub fn cover(&mut self, multipliers: &[f64]) {
        for (price, multiplier) in self
            .prices
            .iter_mut()
            .zip(multipliers)
            .filter(|(price, _)| **price > 0.0 && self.rule == Penalty::Tracking)
        {
            *price = price.max(2.0 * multiplier.abs());
        }
    }

    /// Makes every price ten times as high, for good.
    pub fn raise_floors(&mut self) {
        self.prices.iter_mut().chain(&mut self.weights).for_each(|factor| *factor *= 10.0);
    }

    /// For a subproblem that was unbounded: slacks were too cheap.
    pub fn raise_all(&mut self) {
        if self.rule == Penalty::Tracking {
            self.prices.iter_mut().for_each(|price| *price *= GROWTH);
        }
    }

    /// For a run that stands still at a feasible point: drops each price that is far above what
    /// its multiplier needs, and says whether there was one. Such a price can be all that stopped
    /// the run.
    pub fn release(&mut self, formulation: &Formulation, at: &Position, multipliers: &[f64]) -> bool {
        let objective_slope = at.slope(formulation.model.objective());
        let mut has_fallen = false;
        for (index, row) in
            formulation.model.rows().iter().enumerate().filter(|_| self.rule == Penalty::Tracking)
        {
            let needed = (HEADROOM * multipliers[index].abs())
                .max(self.weights[index] * objective_slope / at.slope(&row.form));
            if self.prices[index] > needed * if row.equality { 10.0 } else { 1e3 } {
                self.prices[index] = 2.0 * needed;
                self.has_decayed[index] = true;
                has_fallen = true;
            }
        }
        has_fallen
    }
}
