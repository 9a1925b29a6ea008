//! Which whole column to split: by pseudo-costs, and by trial where they are not yet reliable (Achterberg, Koch and
//! Martin, 2005).

use super::node::Branch;
use super::worker::Worker;
use crate::lifted::Lifted;
use crate::relaxation::Relaxed;
use crate::search::Ledger;
use dcp_core::interface::Propagator;

/// A value this near a whole number is one.
const WHOLE: f64 = 1e-6;
/// A pseudo-cost is trusted after so many splits.
const RELIABLE: f64 = 4.0;
/// Trials end after so many that are no better than the best.
const LOOKAHEAD: usize = 8;
/// They may take this share of all operations, and so many besides.
const TRIAL_WORK: (f64, f64) = (0.3, 1e7);
/// A branch that moves its column less says little of the cost of a unit.
const LEAST_STEP: f64 = 1e-2;
/// In the product rule, a side that gains nothing must not hide the other (Achterberg, 2007).
const LEAST_GAIN: f64 = 1e-4;
/// A value that misses a whole number by less does so by rounding.
const EXACTLY_WHOLE: f64 = 1e-11;
/// Among columns of equal score, the one in more rows goes first.
const TIE: f64 = 1e-3;
/// Before any gain is known, a bound near 0 counts as this...
const LEAST_BOUND: f64 = 1e-3;
/// ...and a gain is measured in this share of the bound.
const USUAL_GAIN: f64 = 1e-3;

#[derive(Clone, Copy, Default)]
struct Record {
    /// The sum of the gains per unit of step, and their number.
    gains: f64,
    count: f64,
    /// The splits in all, and those whose part was pruned at once.
    splits: f64,
    pruned: f64,
}

#[derive(Clone)]
pub struct PseudoCosts {
    /// For each column, downward and upward.
    records: Vec<[Record; 2]>,
    all: Record,
    trial_work: f64,
}

impl PseudoCosts {
    pub fn new(lifted: &Lifted) -> Self {
        Self {
            records: vec![Default::default(); lifted.bounds.len()],
            all: Record::default(),
            trial_work: 0.0,
        }
    }

    /// A branch has raised the bound from `before` to `after`.
    pub fn learn(&mut self, branch: &Branch, before: f64, after: f64, cutoff: f64) {
        let Some(step) = branch.step else { return };
        let gain = (after.min(cutoff) - before).max(0.0) / step.abs().max(LEAST_STEP);
        for record in [&mut self.records[branch.column][usize::from(step > 0.0)], &mut self.all] {
            if after.is_finite() && gain.is_finite() {
                (record.gains, record.count) = (record.gains + gain, record.count + 1.0);
            }
            (record.splits, record.pruned) =
                (record.splits + 1.0, record.pruned + f64::from(after >= cutoff));
        }
    }

    fn mean(&self) -> f64 {
        (self.all.gains / self.all.count.max(1.0)).max(f64::MIN_POSITIVE.sqrt())
    }

    /// The gains of the two parts around a value, in units of the mean pseudo-cost.
    pub fn expected(&self, column: usize, value: f64) -> [f64; 2] {
        let (records, below) = (&self.records[column], value - value.floor());
        let gain = |record: &Record, step: f64| {
            let usual = if record.count > 0.0 { record.gains / record.count / self.mean() } else { 1.0 };
            usual * step + 0.1 * record.pruned / (record.splits + 1.0)
        };
        [gain(&records[0], below), gain(&records[1], 1.0 - below)]
    }

    fn is_reliable(&self, column: usize) -> bool {
        self.records[column].iter().all(|record| record.splits >= RELIABLE)
    }
}

fn score([down, up]: [f64; 2]) -> f64 {
    down.max(LEAST_GAIN) * up.max(LEAST_GAIN)
}

pub enum Choice {
    /// The last is the one to go on with.
    Parts([Branch; 2]),
    /// One part was empty, and the box is now the other.
    Tightened,
    Empty,
}

impl Worker<'_> {
    pub fn fractional(&self, point: &[f64]) -> Vec<usize> {
        self.off_by(point, WHOLE).collect()
    }

    fn off_by(&self, point: &[f64], least: f64) -> impl Iterator<Item = usize> {
        self.lifted.integers.iter().copied().filter(move |&column| {
            let value = self.domain.bounds()[column].nearest(point[column]);
            (value - value.round()).abs() > least
        })
    }

    /// Splits a column that is whole only within the tolerance, which a big-M can live off.
    pub fn nearly_whole(&self, point: &[f64]) -> Option<[Branch; 2]> {
        let distance = |column: usize| (point[column] - point[column].round()).abs();
        let column =
            self.off_by(point, EXACTLY_WHOLE).max_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        let is_up = point[column].round() > point[column];
        Some(
            [!is_up, is_up]
                .map(|is_up| Branch { step: None, ..Branch::beside(column, point[column], is_up) }),
        )
    }

    /// Halves a whole column that still has a choice.
    pub fn unfixed(&self) -> Option<[Branch; 2]> {
        let bounds = self.domain.bounds();
        let is_split = |&column: &usize| bounds[column].width() > 0.0 && bounds[column].abs().lo() < 1e15;
        let column = self
            .lifted
            .integers
            .iter()
            .copied()
            .filter(is_split)
            .min_by(|&a, &b| bounds[a].width().total_cmp(&bounds[b].width()))?;
        let (range, anchor) = (bounds[column], bounds[column].nearest(0.0));
        let reach = anchor.abs().max(16.0);
        let middle =
            range.nearest(anchor - reach).midpoint(range.nearest(anchor + reach)).min(range.hi() - 0.5);
        Some([true, false].map(|is_up| Branch { step: None, ..Branch::beside(column, middle, is_up) }))
    }

    /// Trials need `has_basis`: that the point is the linear program's.
    pub fn choose(
        &mut self,
        fractional: &[usize],
        relaxed: &Relaxed,
        has_basis: bool,
        ledger: &mut Ledger,
    ) -> Choice {
        let point = &relaxed.point;
        let rank = |&column: &usize| {
            let rows = self.lifted.rows_of[column].len() + self.lifted.links_of[column].len();
            (score(self.costs.expected(column, point[column])) * (1.0 + TIE * rows as f64), column)
        };
        let mut ranked: Vec<_> = fractional.iter().map(rank).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let parts_of =
            |column: usize| [false, true].map(|is_up| Branch::beside(column, point[column], is_up));
        let (mut best, mut idle, mut basis) = ((f64::NEG_INFINITY, parts_of(ranked[0].1)), 0, None);
        let mean = self.costs.mean();
        for (mut merit, column) in ranked {
            let mut parts = parts_of(column);
            let has_work =
                self.costs.trial_work < TRIAL_WORK.0 * self.work + TRIAL_WORK.1 && !ledger.is_late();
            if has_basis
                && has_work
                && relaxed.bound.is_finite()
                && idle < LOOKAHEAD
                && !self.costs.is_reliable(column)
            {
                let (basis, before) = (basis.get_or_insert_with(|| self.linear.program.basis()), self.work);
                for part in &mut parts {
                    part.bound = self.trial(part, ledger);
                    self.linear.program.restore(basis);
                    self.costs.learn(part, relaxed.bound, part.bound, ledger.cutoff());
                }
                self.costs.trial_work += self.work - before;
                if let Some(pruned) = parts.iter().position(|part| part.bound >= ledger.cutoff()) {
                    let Branch { range, bound, .. } = parts[1 - pruned];
                    let is_left = bound < ledger.cutoff()
                        && self.domain.assume(column, range, ledger.cutoff(), &ledger.deadline).is_ok();
                    return if is_left { Choice::Tightened } else { Choice::Empty };
                }
                let unit = if mean > f64::MIN_POSITIVE.sqrt() {
                    mean
                } else {
                    relaxed.bound.abs().max(LEAST_BOUND) * USUAL_GAIN
                };
                (merit, idle) = (score(parts.map(|part| (part.bound - relaxed.bound) / unit)), idle + 1);
            }
            if merit > best.0 {
                (best, idle) = ((merit, parts), 0);
            }
        }
        let [down, up] = best.1;
        let (value, gains) = (point[down.column], self.costs.expected(down.column, point[down.column]));
        // Upward more follows from a split; but not against a clear lead of the other part.
        let goes_down = value - value.floor() < 0.3 && gains[0] < gains[1];
        Choice::Parts(if goes_down { [up, down] } else { [down, up] })
    }

    /// The bound of a part after a short solve.
    fn trial(&mut self, part: &Branch, ledger: &mut Ledger) -> f64 {
        let (mark, cutoff) = (self.domain.mark(), ledger.cutoff());
        let mut bound = f64::INFINITY;
        if self.domain.assume(part.column, part.range, cutoff, &ledger.deadline).is_ok() {
            self.linear.program.set_bounds(self.domain.bounds());
            self.linear
                .program
                .solve(cutoff, 3e5 + 300.0 * (self.lifted.bounds.len() + self.lifted.rows.len()) as f64);
            bound = self.linear.program.bound();
            if bound >= cutoff {
                self.linear.read_proof(&mut self.domain.is_in_proof);
            }
        }
        self.domain.undo(mark);
        self.charge(1000.0, ledger);
        bound
    }
}
