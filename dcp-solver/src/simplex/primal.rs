//! The primal simplex method with Devex weights, for a feasible basis whose costs have changed.

use super::{Ending, Entry, FEASIBLE, OPTIMAL, Place, Simplex};

/// The least pivot, as a share of the largest entry of its column.
const PIVOT: f64 = 1e-10;
/// How far the point of an unbounded program lies along its ray.
const ALONG_THE_RAY: f64 = 1e7;
/// With more room than this to move in, a variable's cost counts down to a thousandth of the tolerance.
const ROOMY: f64 = 1e2;

impl Simplex {
    pub(super) fn primal(&mut self) -> Ending {
        let (mut weights, mut idle) = (Vec::new(), 0);
        while let Some(entering) = self.most_gainful(&weights, idle > 2 * self.height() + 50) {
            if !self.may_pivot() {
                return Ending::Unfinished;
            }
            weights.resize(self.lower.len(), 1.0);
            self.add_column(entering, 1.0);
            self.solve_column();
            let sign = -self.basis.reduced[entering].signum();
            let (place, end) = if sign > 0.0 { (Place::Upper, &self.upper) } else { (Place::Lower, &self.lower) };
            let (end, blocking) = (end[entering], self.blocking(sign));
            let room = (end - self.basis.values[entering]).abs();
            match blocking.filter(|own| own.1 < room) {
                Some((pivot, step)) => {
                    idle = if step > FEASIBLE { 0 } else { idle + 1 };
                    self.primal_step(entering, pivot, sign * step, sign, &mut weights);
                }
                None if room.is_finite() => {
                    self.advance(sign * room);
                    (self.basis.places[entering], self.basis.values[entering]) = (place, end);
                }
                None if self.basis.factor.updates() > 0 => self.refresh(false),
                // So slight a slope may be rounding, which is for the certificate to say.
                None if self.gain(entering) < OPTIMAL => self.basis.reduced[entering] = 0.0,
                None => {
                    let fastest = self.pivot.column.iter().fold(1.0_f64, |most, own| most.max(own.1.abs()));
                    self.advance(sign * ALONG_THE_RAY / fastest);
                    self.basis.values[entering] += sign * ALONG_THE_RAY / fastest;
                    return Ending::Unbounded;
                }
            }
        }
        Ending::Optimal
    }

    /// Bland's rule takes the first, which cannot cycle.
    fn most_gainful(&mut self, weights: &[f64], takes_first: bool) -> Option<usize> {
        self.work += 2 * self.lower.len();
        let (mut best, mut merit) = (None, 0.0);
        for variable in 0..self.lower.len() {
            let gain = self.gain(variable);
            if gain > OPTIMAL || gain > 1e-3 * OPTIMAL && self.upper[variable] - self.lower[variable] > ROOMY {
                let own = gain * gain / weights.get(variable).unwrap_or(&1.0);
                if takes_first {
                    return Some(variable);
                } else if own > merit {
                    (best, merit) = (Some(variable), own);
                }
            }
        }
        best
    }

    /// The ratio test of Harris: the pivot, and the length of the step.
    fn blocking(&self, sign: f64) -> Option<(Entry, f64)> {
        let least = PIVOT * self.pivot.column.iter().fold(1e-2_f64, |most, own| most.max(own.1.abs()));
        let room = |&(position, rate): &Entry| {
            let (member, values) = (self.basis.members[position], &self.basis.values);
            let room =
                if sign * rate > 0.0 { values[member] - self.lower[member] } else { self.upper[member] - values[member] };
            (rate.abs() > least && room.is_finite()).then_some(((position, rate), room.max(0.0)))
        };
        let ahead = || self.pivot.column.iter().filter_map(room);
        let latest = ahead().map(|(pivot, room)| (room + 0.1 * FEASIBLE) / pivot.1.abs()).fold(f64::INFINITY, f64::min);
        let reached = ahead().map(|(pivot, room)| (pivot, room / pivot.1.abs())).filter(|own| own.1 <= latest);
        reached.max_by(|a, b| a.0.1.abs().total_cmp(&b.0.1.abs()))
    }

    fn primal_step(&mut self, entering: usize, pivot: Entry, step: f64, sign: f64, weights: &mut [f64]) {
        self.tableau_row(pivot.0);
        let weight = (weights[entering] / (pivot.1 * pivot.1)).min(1e12);
        self.pivot.row.iter().for_each(|&(other, rate)| weights[other] = weights[other].max(rate * rate * weight));
        weights[self.basis.members[pivot.0]] = weight.max(1.0);
        self.advance(step);
        self.basis.values[entering] += step;
        self.basis.weights[entering] = 1.0;
        self.exchange(entering, pivot, if sign * pivot.1 > 0.0 { Place::Lower } else { Place::Upper });
        if self.basis.factor.is_stale() {
            self.refresh(false);
        }
    }
}
