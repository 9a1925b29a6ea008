//! A box around the feasible set, inferred from the rows. It guides and proves nothing.

use super::FlatModel;
use crate::math::{Affine, Curvature, Interval, Monotonicity};

const SWEEPS: usize = 5;

impl FlatModel {
    /// The bounds, tightened by propagating the rows through sums and through even, convex atoms.
    /// A constant that `is_speck` counts as 0.
    pub(super) fn implied_bounds(&self, is_speck: impl Fn(&Affine) -> bool) -> Vec<Interval> {
        let mut ranges = self.bounds.clone();
        let mut before = Vec::new();
        for _ in 0..SWEEPS {
            ranges.truncate(self.bounds.len());
            if std::mem::replace(&mut before, ranges.clone()) == ranges {
                break;
            }
            for term in self.tape.terms() {
                let args: Vec<_> = term.args.iter().map(|arg| arg.range(&ranges)).collect();
                ranges.push(term.atom.range(&args));
            }
            for row in &self.rows {
                let speck = if is_speck(&row.form) { row.form.offset() } else { 0.0 };
                limit_sum(&row.form, speck, &mut ranges);
                if row.equality {
                    limit_sum(&-&row.form, -speck, &mut ranges);
                }
            }
            for term in self.tape.terms().rev() {
                let top = ranges[term.slot].hi();
                if !top.is_finite() {
                    continue;
                }
                let anywhere = vec![Interval::ALL; term.args.len()];
                let is_even = |index| term.atom.monotonicity(index, &anywhere) == Monotonicity::Even;
                if term.atom.curvature(&anywhere) != Curvature::Convex || !(0..term.args.len()).all(is_even) {
                    continue;
                }
                let mut probe = vec![0.0; term.args.len()];
                let radius = largest_below(top, |length| {
                    probe[0] = length;
                    term.atom.value(&probe)
                });
                for arg in term.args {
                    limit_sum(arg, radius, &mut ranges);
                    limit_sum(&-arg, radius, &mut ranges);
                }
            }
        }
        ranges.truncate(self.bounds.len());
        ranges
    }
}

/// Roughly the largest length at which a rising function is at most `top`.
fn largest_below(top: f64, mut rising: impl FnMut(f64) -> f64) -> f64 {
    let (mut low, mut high) = (1e-24_f64, 1e24_f64);
    for _ in 0..13 {
        let middle = (low * high).sqrt();
        *(if rising(middle) <= top { &mut low } else { &mut high }) = middle;
    }
    high
}

/// Tightens the ranges of the summands of `form`, given that it is at most `top`.
fn limit_sum(form: &Affine, top: f64, ranges: &mut [Interval]) {
    let least = |ranges: &[Interval], &(slot, weight): &(usize, f64)| (ranges[slot] * weight).lo();
    let lows = form.terms().iter().map(|term| least(ranges, term));
    let unbounded = lows.clone().filter(|low| !low.is_finite()).count();
    let room = top - form.offset() - lows.filter(|low| low.is_finite()).sum::<f64>();
    for term @ &(slot, weight) in form.terms() {
        let own = least(ranges, term);
        let limit = match unbounded {
            0 => (room + own) / weight,
            1 if !own.is_finite() => room / weight,
            _ => continue,
        };
        let range = ranges[slot];
        if limit.is_finite() && range.contains(limit) {
            ranges[slot] = Interval::new(if weight > 0.0 { range.lo() } else { range.hi() }, limit);
        }
    }
}
