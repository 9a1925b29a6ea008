//! A box around the feasible set, inferred from the rows. It guides and proves nothing.

use super::{Empty, FlatModel, Propagator};
use crate::math::{Affine, Interval};

const SWEEPS: usize = 5;

/// It passes over a row that seems to have no point.
struct Guide<'a>(&'a mut [Interval]);

impl Propagator for Guide<'_> {
    const ROUNDS_OUTWARD: bool = false;

    fn bounds(&self) -> &[Interval] {
        self.0
    }

    fn restrict(&mut self, slot: usize, range: Interval) -> Result<(), Empty> {
        self.0[slot] = self.intersection(slot, range)?;
        Ok(())
    }
}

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
                let lowest = if row.equality { speck } else { f64::NEG_INFINITY };
                _ = Guide(&mut ranges).confine(&row.form, Interval::new(lowest, speck));
            }
            for term in (self.bounds.len()..held).rev().filter_map(|slot| self.tape.term(slot)) {
                let top = ranges[term.slot].hi();
                if top < tops[term.slot].hi() {
                    _ = Guide(&mut ranges).invert_even(term.atom, term.args, top);
                }
            }
        }
        ranges.truncate(self.bounds.len());
        ranges
    }
}
