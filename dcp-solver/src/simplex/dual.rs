//! The dual simplex method, with steepest edges and a ratio test that flips bounds (Koberstein, 2005).

use super::pivot::{jitter, wrong_sign};
use super::{Ending, FEASIBLE, FIXED, OPTIMAL, Place, Simplex};

/// The least pivot, as a share of the largest multiplier of its row.
const PIVOT: f64 = 1e-9;
/// The row and the column must agree on the pivot to this share.
const AGREEMENT: f64 = 1e-6;
/// After so many pivots in a row that gain nothing, the costs are perturbed by about this share.
const STALL: usize = 25;
const PERTURBATION: f64 = 1e-7;
/// So many variables may stay outside their bounds, where no pivot helps and nothing can be proved.
const MOST_EXCUSED: usize = 20;
const LEAST_WEIGHT: f64 = 1e-4;
/// A variable is not outside its bounds by less than this share of its value.
const ROUNDING: f64 = 1e-13;
/// Where no pivot is safe and nothing is proved, one of this share of the safe size will do.
const LAST_RESORT: f64 = 1e-3;
/// A pivot that gains less is degenerate.
const LEAST_GAIN: f64 = 1e-12;
/// A row of tiny entries counts as this large, so that rounding is no pivot.
const LEAST_ROW: f64 = 1e-2;

/// A variable whose reduced cost reaches 0 after a dual step of `ratio`.
#[derive(Clone, Copy)]
struct Breakpoint {
    variable: usize,
    ratio: f64,
    rate: f64,
    /// How much of the leaving variable's excess a flip of it takes away.
    relief: f64,
}

impl Breakpoint {
    fn latest(&self) -> f64 {
        self.ratio + 0.5 * OPTIMAL / self.rate
    }
}

impl Simplex {
    /// The position to leave the basis, and by how much its variable is past a bound.
    pub(super) fn leaving(&mut self, excused: &[usize]) -> Option<(usize, f64)> {
        let (basis, mut best, mut merit) = (&self.basis, None, 0.0);
        for (position, &member) in basis.members.iter().enumerate() {
            let value = basis.values[member];
            let excess = (value - self.upper[member]).max(self.lower[member] - value);
            if excess > FEASIBLE
                && excess * excess > merit * basis.weights[member]
                && excess > ROUNDING * value.abs()
                && !excused.contains(&member)
            {
                merit = excess * excess / basis.weights[member];
                best = Some((position, if value > self.upper[member] { excess } else { -excess }));
            }
        }
        self.work += 2 * self.height();
        best
    }

    pub(super) fn dual(&mut self, mut cutoff: f64) -> Ending {
        if (0..self.lower.len()).any(|variable| self.gain(variable) > OPTIMAL) {
            self.place_nonbasic(true);
        }
        let (mut objective, mut idle) = (self.shifted_objective(), 0);
        let (mut excused, mut breakpoints) = (Vec::new(), Vec::new());
        while let Some((position, excess)) = self.leaving(&excused) {
            if objective > cutoff {
                self.certify();
                if self.bound() >= cutoff {
                    return Ending::CutOff;
                }
                cutoff = f64::INFINITY;
            }
            if !self.may_pivot() || excused.len() > MOST_EXCUSED {
                return Ending::Unfinished;
            }
            self.tableau_row(position);
            let mut entering = self.entering(excess, PIVOT, &mut breakpoints);
            if entering.is_none() {
                if self.proves_infeasibility(excess.signum()) {
                    return Ending::Infeasible;
                }
                entering = self
                    .entering(excess, LAST_RESORT * PIVOT, &mut breakpoints)
                    .filter(|_| excess.abs() > 1e2 * FEASIBLE);
            }
            let gain = entering.and_then(|entering| self.dual_step(position, excess, entering, &breakpoints));
            if gain.is_none() && self.basis.factor.updates() == 0 {
                excused.push(self.basis.members[position]);
            }
            objective += gain.unwrap_or(0.0);
            idle = if gain.is_some_and(|gain| gain > LEAST_GAIN) { 0 } else { idle + 1 };
            if idle == STALL {
                self.perturb();
            }
            if idle == STALL
                || self.basis.factor.is_stale()
                || gain.is_none() && self.basis.factor.updates() > 0
            {
                self.refresh(true);
                objective = self.shifted_objective();
            }
        }
        let is_near = |&variable: &usize| {
            let value = self.basis.values[variable];
            (value - self.upper[variable]).max(self.lower[variable] - value) < 1e3 * FEASIBLE
        };
        if excused.iter().all(is_near) { Ending::Optimal } else { Ending::Unfinished }
    }

    /// How fast the cost falls as a variable leaves its place, if it can.
    #[inline]
    pub(super) fn gain(&self, variable: usize) -> f64 {
        let gain = wrong_sign(self.basis.places[variable], self.basis.reduced[variable]);
        if self.upper[variable] - self.lower[variable] > FIXED { gain } else { 0.0 }
    }

    fn shifted_objective(&self) -> f64 {
        crate::vectors::dot(&self.basis.costs, &self.basis.values)
    }

    /// The variable to enter. Leaves in `breakpoints` those that flip to their other bounds.
    fn entering(&self, excess: f64, least_share: f64, breakpoints: &mut Vec<Breakpoint>) -> Option<usize> {
        let least =
            least_share * self.pivot.multipliers.iter().fold(LEAST_ROW, |size, own| size.max(own.1.abs()));
        let (mut left, mut farthest) = (excess.abs(), f64::INFINITY);
        breakpoints.clear();
        for &(variable, rate) in &self.pivot.row {
            let (place, width) = (self.basis.places[variable], self.upper[variable] - self.lower[variable]);
            let rate = wrong_sign(place, -rate * excess.signum());
            let room = (-wrong_sign(place, self.basis.reduced[variable])).max(0.0);
            if rate > least && width > FIXED && room <= farthest * rate {
                let relief = if place == Place::Zero { f64::INFINITY } else { rate * width };
                let own = Breakpoint { variable, ratio: room / rate, rate, relief };
                farthest = if relief >= left { farthest.min(own.latest()) } else { farthest };
                breakpoints.push(own);
            }
        }
        breakpoints.retain(|own| own.ratio <= farthest);
        breakpoints.sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio).then(a.variable.cmp(&b.variable)));
        let flips = breakpoints.iter().position(|own| {
            left -= own.relief;
            left <= 0.5 * FEASIBLE
        })?;
        // Harris: the largest pivot among those that are reached within the tolerance.
        let latest = breakpoints[flips..].iter().map(Breakpoint::latest).fold(f64::INFINITY, f64::min);
        let reached = (flips..breakpoints.len()).filter(|&index| breakpoints[index].ratio <= latest);
        let chosen = reached.max_by(|&a, &b| breakpoints[a].rate.total_cmp(&breakpoints[b].rate))?;
        let steadier =
            (0..flips).rev().find(|&index| breakpoints[index].rate > 1e2 * breakpoints[chosen].rate);
        let entering = breakpoints[steadier.unwrap_or(chosen)];
        breakpoints.truncate(steadier.unwrap_or(flips));
        breakpoints.retain(|own| own.latest() < entering.ratio);
        Some(entering.variable)
    }

    /// Makes the pivot and gives the rise of the objective, unless the factors are too inexact for it.
    fn dual_step(
        &mut self,
        position: usize,
        excess: f64,
        entering: usize,
        flips: &[Breakpoint],
    ) -> Option<f64> {
        let in_row = self.pivot.row.iter().find(|entry| entry.0 == entering)?.1;
        self.add_column(entering, 1.0);
        self.solve_column();
        let pivot = *self.pivot.column.iter().find(|entry| entry.0 == position)?;
        let agreement = if self.basis.factor.updates() == 0 { 1e3 * AGREEMENT } else { AGREEMENT };
        if (pivot.1 - in_row).abs() > agreement * in_row.abs() {
            return None;
        }
        self.update_weights(entering, pivot);
        let gain = self.flip(flips);
        let (leaving, basis) = (self.basis.members[position], &mut self.basis);
        if wrong_sign(basis.places[entering], basis.reduced[entering]) > 0.0 {
            basis.costs[entering] -= std::mem::take(&mut basis.reduced[entering]);
            basis.is_priced = false;
        }
        let (place, end) =
            if excess > 0.0 { (Place::Upper, &self.upper) } else { (Place::Lower, &self.lower) };
        let step = (basis.values[leaving] - end[leaving]) / pivot.1;
        basis.values[entering] += step;
        let gain = gain + step * basis.reduced[entering];
        self.advance(step);
        self.exchange(entering, pivot, place);
        Some(gain)
    }

    /// Forrest and Goldfarb (1992).
    fn update_weights(&mut self, entering: usize, pivot: (usize, f64)) {
        let (basis, products, mut weight) = (&mut self.basis, &mut self.pivot.tall, 0.0);
        for &(row, multiplier) in &self.pivot.multipliers {
            (products[row], weight) = (multiplier, weight + multiplier * multiplier);
        }
        self.work += basis.factor.solve(products);
        for &(position, rate) in &self.pivot.column {
            let (own, share) = (&mut basis.weights[basis.members[position]], rate / pivot.1);
            *own = (*own + share * (share * weight - 2.0 * products[position])).max(LEAST_WEIGHT);
        }
        basis.weights[entering] = (weight / (pivot.1 * pivot.1)).max(LEAST_WEIGHT);
        products.fill(0.0);
    }

    /// Gives the change of the objective.
    fn flip(&mut self, flips: &[Breakpoint]) -> f64 {
        let mut gain = 0.0;
        for &Breakpoint { variable, .. } in flips {
            let step = self.move_across(variable);
            gain += step * self.basis.reduced[variable];
            self.add_column(variable, step);
        }
        if !flips.is_empty() {
            let (basis, changes) = (&mut self.basis, &mut self.pivot.tall);
            self.work += basis.factor.solve(changes) + changes.len();
            basis
                .members
                .iter()
                .zip(changes)
                .for_each(|(&member, own)| basis.values[member] -= std::mem::take(own));
        }
        gain
    }

    /// Puts a variable at its other bound, and gives its step.
    fn move_across(&mut self, variable: usize) -> f64 {
        let is_low = self.basis.places[variable] == Place::Lower;
        let (place, end) = if is_low { (Place::Upper, &self.upper) } else { (Place::Lower, &self.lower) };
        self.basis.places[variable] = place;
        end[variable] - std::mem::replace(&mut self.basis.values[variable], end[variable])
    }

    /// Breaks the ties among the reduced costs, in a way that keeps them feasible.
    fn perturb(&mut self) {
        let basis = &mut self.basis;
        for (variable, (cost, &place)) in basis.costs.iter_mut().zip(&basis.places).enumerate() {
            let size = PERTURBATION * (0.1 + cost.abs()) * jitter(variable + self.pivots_left);
            *cost += if place == Place::Zero { 0.0 } else { -wrong_sign(place, size) };
        }
        basis.is_priced = false;
    }
}
