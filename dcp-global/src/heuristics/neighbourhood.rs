//! A small tree with most whole columns fixed: where the relaxation agrees with the best point (Danna, Rothberg and
//! Le Pape, 2005), or everywhere but in a few rows that touch.

use dcp_core::interface::Propagator;
use dcp_core::{Error, Interval};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::Heuristic;
use crate::search::{Ending, Frontier, Ledger};
use crate::tree::{Node, Worker};

/// One takes this share of the operations so far, within these limits.
const WORK: (f64, f64, f64) = (0.1, 1e7, 2e8);
/// The factor by which the freedom rises after a tree that was exhausted, and falls after one that was not.
const ADAPTATION: f64 = 1.2;
/// A value that misses a whole number by less is that number.
const NEARLY_WHOLE: f64 = 1e-6;

impl Worker<'_> {
    pub(super) fn search_neighbourhood(&mut self, point: &[f64], ledger: &mut Ledger) -> Result<(), Error> {
        let (lifted, calls) = (self.lifted, self.heuristics.account(Heuristic::Neighbourhood).calls);
        let open: Vec<_> =
            lifted.integers.iter().copied().filter(|&column| self.root[column].width() > 0.0).collect();
        let around = |column: usize, a: f64, b: f64| {
            (column, Interval::new((a.min(b) + NEARLY_WHOLE).floor(), (a.max(b) - NEARLY_WHOLE).ceil()))
        };
        let best = ledger.best().map(|best| lifted.columns_at(best.point().slots()));
        let wanted = (self.heuristics.freedom * open.len() as f64).ceil() as usize;
        let mut is_free = vec![false; point.len()];
        if best.is_some() && calls % 3 != 0 {
            self.free_along_rows(&open, wanted, &mut is_free);
        }
        let limit = |&column: &usize| match &best {
            Some(best) if calls % 3 == 0 => around(column, best[column], point[column]),
            Some(best) => around(column, best[column], best[column]),
            None => around(column, point[column], point[column]),
        };
        let mut limits: Vec<_> = open.iter().filter(|&&column| !is_free[column]).map(limit).collect();
        limits.shuffle(&mut self.heuristics.random);
        let mut spare = limits
            .iter()
            .filter(|own| own.1.width() == 0.0)
            .count()
            .saturating_sub(open.len() - wanted.min(open.len()));
        limits.retain(|own| own.1.width() > 0.0 || spare.checked_sub(1).map(|left| spare = left).is_none());
        let work = (WORK.0 * self.work).clamp(WORK.1, WORK.2);
        let is_exhausted = self.search_within(limits, usize::MAX, work, ledger)?;
        self.heuristics.freedom =
            (self.heuristics.freedom * if is_exhausted { ADAPTATION } else { ADAPTATION.recip() }).min(0.8);
        Ok(())
    }

    /// Frees the columns that are met first on a random way through the rows.
    fn free_along_rows(&mut self, open: &[usize], wanted: usize, is_free: &mut [bool]) {
        let (lifted, random) = (self.lifted, &mut self.heuristics.random);
        let (mut reached, mut count) = (Vec::new(), 0);
        for step in 0..4 * is_free.len() {
            if count >= wanted {
                break;
            } else if reached.is_empty() || step % 8 == 7 {
                reached.push(open[random.random_range(0..open.len())]);
            }
            let rows = &lifted.rows_of[reached[random.random_range(0..reached.len())]];
            let row = (!rows.is_empty()).then(|| &lifted.rows[rows[random.random_range(0..rows.len())]]);
            for &(column, _) in row.iter().flat_map(|row| row.form.terms()) {
                if count < wanted && !std::mem::replace(&mut is_free[column], true) {
                    reached.push(column);
                    count += usize::from(open.binary_search(&column).is_ok());
                }
            }
        }
    }

    /// Searches the root's box within `limits`, for about `work` operations, and says whether that was enough.
    /// It passes over up to `skips` limits that propagation refuses.
    pub(super) fn search_within(
        &mut self,
        limits: Vec<(usize, Interval)>,
        mut skips: usize,
        work: f64,
        ledger: &mut Ledger,
    ) -> Result<bool, Error> {
        self.charge(200.0 * (self.lifted.bounds.len() + self.lifted.rows.len()) as f64, ledger);
        let mut nested = self.clone();
        (nested.is_nested, nested.root_costs, nested.current) = (true, None, None);
        let mut is_open = nested.domain.reset(&self.root, std::iter::empty()).is_ok();
        for (column, range) in limits {
            let mark = nested.domain.mark();
            if is_open && nested.domain.assume(column, range, f64::INFINITY, &ledger.deadline).is_err() {
                nested.domain.undo(mark);
                (is_open, skips) = (skips > 0, skips.saturating_sub(1));
            }
        }
        nested.root = nested.domain.bounds().to_vec();
        nested.linear.drop_local_cuts();
        nested.linear.forget_root();
        let (mut frontier, until) = (Frontier::new(is_open.then(Node::default)), ledger.work + work);
        let (nodes, records_bounds) = (ledger.nodes, std::mem::replace(&mut ledger.records_bounds, false));
        nested.charge(0.0, ledger);
        let outcome = frontier.explore(&mut nested, ledger, |ledger, _| ledger.work > until);
        let is_exhausted = matches!(frontier.ending(ledger), Some(Ending::Exhausted));
        (ledger.nodes, ledger.records_bounds) = (nodes, records_bounds);
        (self.work, self.heuristics.completed) = (nested.work, nested.heuristics.completed);
        outcome.map(|()| is_exhausted)
    }
}
