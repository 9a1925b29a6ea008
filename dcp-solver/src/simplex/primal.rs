//! The primal simplex method with Devex weights, for a feasible basis whose costs have changed.

use super::pivot::{jitter, wrong_sign};
use super::{Ending, Entry, FEASIBLE, FIXED, OPTIMAL, Place, Simplex};

/// The least pivot, as a share of the largest entry of its column.
const PIVOT: f64 = 1e-10;
/// How far the point of an unbounded program lies along its ray.
const ALONG_THE_RAY: f64 = 1e7;
/// With more room than this to move in, a variable's cost counts down to a thousandth of the tolerance.
const ROOMY: f64 = 1e2;
/// After so many pivots in a row that go nowhere, bounds are widened by about this much.
const STALL: usize = 5;
const WIDENING: f64 = 1e-6;
/// A variable that can move far is worth moving at this share of the usual slope.
const ROOMY_SHARE: f64 = 1e-3;
/// A column of tiny entries counts as this large, so that rounding is no pivot.
const LEAST_COLUMN: f64 = 1e-2;

impl Simplex {
    /// If it has made a pivot, the basis may need the dual method again.
    pub(super) fn primal(&mut self) -> Ending {
        let mut bounds = None;
        let ending = self.descend(&mut bounds);
        if let Some(bounds) = bounds {
            (self.lower, self.upper) = bounds;
        }
        ending
    }

    /// Breaks the ties among the basic variables that are at a bound.
    fn widen_bounds(&mut self) {
        for &member in &self.basis.members {
            let margin = WIDENING * jitter(member + self.pivots_left);
            if self.upper[member] - self.lower[member] > FIXED {
                (self.lower[member], self.upper[member]) =
                    (self.lower[member] - margin, self.upper[member] + margin);
            }
        }
        self.work += 10 * self.height();
    }

    /// Leaves the true `bounds` there, if it widens any.
    fn descend(&mut self, bounds: &mut Option<(Vec<f64>, Vec<f64>)>) -> Ending {
        let (mut weights, mut idle, mut ahead, mut open) = (Vec::new(), 0, Vec::new(), self.open_variables());
        while let Some(own) = self.most_gainful(&open, &weights, idle > 2 * self.height() + 50) {
            let entering = open[own].0;
            if !self.may_pivot() {
                return Ending::Unfinished;
            }
            if idle == STALL {
                bounds.get_or_insert_with(|| (self.lower.clone(), self.upper.clone()));
                self.widen_bounds();
            }
            weights.resize(self.lower.len(), 1.0);
            self.add_column(entering, 1.0);
            self.solve_column();
            let sign = -self.basis.reduced[entering].signum();
            let (place, end) =
                if sign > 0.0 { (Place::Upper, &self.upper) } else { (Place::Lower, &self.lower) };
            let (end, blocking) = (end[entering], self.blocking(sign, &mut ahead));
            let room = (end - self.basis.values[entering]).abs();
            match blocking.filter(|own| own.1 < room) {
                Some((pivot, step)) => {
                    idle = if step > FEASIBLE { 0 } else { idle + 1 };
                    open.swap_remove(own);
                    open.extend(self.as_open(self.basis.members[pivot.0]));
                    self.primal_step(entering, pivot, sign * step, sign, &mut weights);
                }
                None if room.is_finite() => {
                    self.advance(sign * room);
                    (self.basis.places[entering], self.basis.values[entering]) = (place, end);
                }
                None if self.basis.factor.updates() > 0 => {
                    self.refresh(false);
                    open = self.open_variables();
                }
                // So slight a slope may be rounding, which is for the certificate to say.
                None if self.gain(entering) < OPTIMAL => self.basis.reduced[entering] = 0.0,
                None => {
                    let fastest = self.pivot.column.iter().fold(1.0_f64, |most, own| most.max(own.1.abs()));
                    self.advance(sign * ALONG_THE_RAY / fastest);
                    self.basis.values[entering] += sign * ALONG_THE_RAY / fastest;
                    return Ending::Unbounded;
                }
            }
            if self.basis.factor.is_stale() {
                self.refresh(false);
                open = self.open_variables();
            }
        }
        Ending::Optimal
    }

    /// A variable that has room to move, with the least gain that is worth it.
    fn as_open(&self, variable: usize) -> Option<Entry> {
        let room = self.upper[variable] - self.lower[variable];
        (room > FIXED).then_some((variable, if room > ROOMY { ROOMY_SHARE * OPTIMAL } else { OPTIMAL }))
    }

    fn open_variables(&mut self) -> Vec<Entry> {
        self.work += 2 * self.lower.len();
        let outside = (0..self.lower.len()).filter(|&variable| self.basis.places[variable] != Place::Basic);
        outside.filter_map(|variable| self.as_open(variable)).collect()
    }

    /// A position in `open`. Against cycling, it `takes_first` of the variables, as in Bland's rule.
    fn most_gainful(&mut self, open: &[Entry], weights: &[f64], takes_first: bool) -> Option<usize> {
        self.work += 4 * open.len();
        let (mut best, mut merit) = (None, 0.0);
        for (position, &(variable, least)) in open.iter().enumerate() {
            let gain = wrong_sign(self.basis.places[variable], self.basis.reduced[variable]);
            let own = if takes_first {
                1.0 / (1 + variable) as f64
            } else {
                gain * gain / weights.get(variable).unwrap_or(&1.0)
            };
            if (gain > least) & (own > merit) {
                (best, merit) = (Some(position), own);
            }
        }
        best
    }

    /// The ratio test of Harris: the pivot, and the length of the step.
    fn blocking(&mut self, sign: f64, ahead: &mut Vec<(Entry, f64)>) -> Option<(Entry, f64)> {
        let least = PIVOT * self.pivot.column.iter().fold(LEAST_COLUMN, |most, own| most.max(own.1.abs()));
        let mut latest = f64::INFINITY;
        ahead.clear();
        for &(position, rate) in &self.pivot.column {
            let member = self.basis.members[position];
            let (value, speed) = (self.basis.values[member], rate.abs());
            let room =
                [self.upper[member] - value, value - self.lower[member]][usize::from(sign * rate > 0.0)];
            if (speed > least) & (room < latest * speed) {
                latest = latest.min((room.max(0.0) + 0.1 * FEASIBLE) / speed);
                ahead.push(((position, rate), room.max(0.0) / speed));
            }
        }
        self.work += 4 * self.pivot.column.len();
        ahead.iter().copied().filter(|own| own.1 <= latest).max_by(|a, b| a.0.1.abs().total_cmp(&b.0.1.abs()))
    }

    fn primal_step(&mut self, entering: usize, pivot: Entry, step: f64, sign: f64, weights: &mut [f64]) {
        self.tableau_row(pivot.0);
        let weight = (weights[entering] / (pivot.1 * pivot.1)).min(1e12);
        self.pivot
            .row
            .iter()
            .for_each(|&(other, rate)| weights[other] = weights[other].max(rate * rate * weight));
        weights[self.basis.members[pivot.0]] = weight.max(1.0);
        self.advance(step);
        self.basis.values[entering] += step;
        self.basis.weights[entering] = 1.0;
        self.exchange(entering, pivot, if sign * pivot.1 > 0.0 { Place::Lower } else { Place::Upper });
    }
}
