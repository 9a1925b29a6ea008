//! A box around the feasible set, inferred from the rows. It guides and proves nothing.

use super::FlatModel;
use crate::math::{Affine, Curvature, Interval, Monotonicity};

const SWEEPS: usize = 5;

impl FlatModel {
    /// The bounds, tightened by propagating the rows through sums and through even, convex atoms.
    /// A constant that `is_speck` counts as 0.
    pub(super) fn implied_bounds(&self, is_speck: impl Fn(&Affine) -> bool) -> Vec<Interval> {
        let mut ranges = self.bounds.clone();
        let (mut before, mut args, mut tops) = (Vec::new(), Vec::new(), Vec::new());
        let rows = self.rows.iter().filter(|row| !self.is_within_bounds(row));
        let rows: Vec<_> =
            rows.map(|row| (row, if is_speck(&row.form) { row.form.offset() } else { 0.0 })).collect();
        // No row says anything of a later term.
        let held = rows.iter().flat_map(|own| own.0.form.terms()).map(|term| term.0 + 1).max().unwrap_or(0);
        for _ in 0..SWEEPS {
            ranges.truncate(self.bounds.len());
            if before == ranges {
                break;
            }
            before.clone_from(&ranges);
            for term in self.tape.terms().take_while(|term| term.slot < held) {
                args.clear();
                args.extend(term.args.iter().map(|arg| arg.range(&ranges)));
                ranges.push(term.atom.range(&args));
            }
            tops.clone_from(&ranges);
            for &(row, speck) in &rows {
                limit_sum(&row.form, 1.0, speck, &mut ranges);
                if row.equality {
                    limit_sum(&row.form, -1.0, -speck, &mut ranges);
                }
            }
            for term in (self.bounds.len()..held).rev().filter_map(|slot| self.tape.term(slot)) {
                let top = ranges[term.slot].hi();
                if top >= tops[term.slot].hi() {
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
                    [1.0, -1.0].into_iter().for_each(|sign| limit_sum(arg, sign, radius, &mut ranges));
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

/// Tightens the ranges of the summands of `form`, given that `sign` times it is at most `top`.
fn limit_sum(form: &Affine, sign: f64, top: f64, ranges: &mut [Interval]) {
    let least = |range: Interval, weight: f64| weight * if weight > 0.0 { range.lo() } else { range.hi() };
    let (mut unbounded, mut lows) = (0, 0.0);
    for &(slot, weight) in form.terms() {
        match least(ranges[slot], sign * weight) {
            low if low.is_finite() => lows += low,
            _ if unbounded == 1 => return,
            _ => unbounded = 1,
        }
    }
    let room = top - sign * form.offset() - lows;
    for (slot, weight) in form.terms().iter().map(|term| (term.0, sign * term.1)) {
        let (range, own) = (ranges[slot], least(ranges[slot], weight));
        let limit = match unbounded {
            0 => (room + own) / weight,
            _ if !own.is_finite() => room / weight,
            _ => continue,
        };
        if limit.is_finite() && range.contains(limit) {
            ranges[slot] = Interval::new(if weight > 0.0 { range.lo() } else { range.hi() }, limit);
        }
    }
}
