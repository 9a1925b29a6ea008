//! From whole values to a whole point: the best values of the other variables.

use dcp_core::interface::Propagator;
use std::hash::{Hash, Hasher};

use dcp_core::interface::{Options, Proposal};
use dcp_core::{Error, Interval};
use dcp_portfolio::Completion;
use rustc_hash::FxHasher;

use super::Heuristic;
use crate::search::Ledger;
use crate::tree::Worker;

/// Setting up a local run takes about so many operations, and so many more for each slot and each row.
const SETUP: (f64, f64) = (1e5, 3e3);
/// One takes at most so many, and so many more for each weight of the model.
const MOST_WORK: (f64, f64) = (1e8, 2e4);

/// Where a local run from `point` ends, and its operations. The terms that jump are held at `levels`.
pub fn run(
    point: &[f64],
    levels: &[f64],
    ledger: &Ledger,
    options: &Options,
) -> Result<(Option<Proposal>, f64), Error> {
    let model = &ledger.problem.compiled().model;
    let completion = Completion { point, levels, work: MOST_WORK.0 + MOST_WORK.1 * model.nonzeros() as f64 };
    let (proposal, work) = match completion.run(ledger.problem, options) {
        Err(Error::Unsupported { .. } | Error::InvalidData { .. } | Error::NumericalFailure { .. }) => {
            (None, 0.0)
        }
        outcome => outcome?,
    };
    Ok((proposal, work + SETUP.0 + SETUP.1 * (model.tape().slots() + model.rows().len()) as f64))
}

impl Worker<'_> {
    /// Offers a point of the relaxation whose integer columns are whole, and completes it where that may gain.
    pub fn offer_whole(&mut self, columns: &[f64], ledger: &mut Ledger) -> Result<(), Error> {
        if let Some(found) = self.offer_or_complete(columns, ledger)?.filter(|_| self.is_mixed()) {
            self.linear.add_tangents(self.domain.bounds(), &found);
        }
        Ok(())
    }

    /// The same without a change to the relaxation. Gives the columns at the end of the local run, if one was made.
    pub(super) fn offer_or_complete(
        &mut self,
        columns: &[f64],
        ledger: &mut Ledger,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (lifted, mut found) = (self.lifted, None);
        let point = lifted.variables_at(ledger.problem.compiled(), columns);
        // A point on the jump itself is the answer on paper, so one in the sliver past it must be clearly better.
        let is_in_sliver = ledger.is_in_sliver(&point);
        if is_in_sliver && lifted.objective.value(columns) < ledger.cutoff() {
            found = self.complete(&point, columns, ledger)?;
        }
        let is_better =
            (!is_in_sliver || lifted.objective.value(columns) < ledger.cutoff()) && ledger.offer(&point);
        let is_settled =
            lifted.is_linear() && (is_better || lifted.objective.value(columns) >= ledger.cutoff());
        if is_settled
            || lifted.integers.len() == point.len() && ledger.problem.compiled().jumps().next().is_none()
        {
            return Ok(found);
        }
        let mut hasher = FxHasher::default();
        lifted.integers.iter().for_each(|&column| (columns[column].round() as i64).hash(&mut hasher));
        let is_new = !self.heuristics.completed.contains(&hasher.finish());
        // Another start may lead to another local optimum, but seldom does.
        let is_worth_another =
            lifted.is_spatial() && (is_better || ledger.nodes >= self.heuristics.next_repeat);
        if is_worth_another && !is_new || is_new && (is_better || self.is_due(Heuristic::Completion, ledger))
        {
            self.heuristics.completed.insert(hasher.finish());
            self.heuristics.next_repeat =
                if is_new { self.heuristics.next_repeat } else { ledger.nodes + ledger.nodes / 2 + 4 };
            self.attempt(Heuristic::Completion, ledger, |worker, ledger| {
                found = worker.complete(&point, columns, ledger)?;
                Ok(())
            })?;
        }
        Ok(found)
    }

    fn complete(
        &mut self,
        point: &[f64],
        columns: &[f64],
        ledger: &mut Ledger,
    ) -> Result<Option<Vec<f64>>, Error> {
        let jumps = self.lifted.integers.iter().filter(|&&column| column >= point.len());
        let mut levels: Vec<_> = jumps.map(|&column| columns[column].round()).collect();
        let compiled = ledger.problem.compiled();
        // A term that the search has no use for has no column.
        if levels.len() != compiled.jumps().count() {
            let slots = compiled.model.tape().values(point);
            levels = compiled.jumps().map(|(slot, _)| slots[slot]).collect();
        }
        let (proposal, work) = run(point, &levels, ledger, &self.heuristics.options(ledger))?;
        self.charge(work, ledger);
        Ok(proposal.map(|Proposal { point, .. }| {
            let columns = self.lifted.columns_at(&point);
            ledger.offer(&self.lifted.variables_at(compiled, &columns));
            columns
        }))
    }

    /// Offers the start as it is, and with its whole values held and the rest searched for.
    pub(super) fn complete_start(
        &mut self,
        given: &[(usize, f64)],
        ledger: &mut Ledger,
    ) -> Result<(), Error> {
        let model = &ledger.problem.compiled().model;
        let mut point: Vec<_> = model.bounds().iter().map(|bounds| bounds.nearest(0.0)).collect();
        given.iter().for_each(|&(slot, value)| point[slot] = value);
        ledger.offer(&point);
        let is_integer = |own: &&(usize, f64)| self.lifted.integers.binary_search(&own.0).is_ok();
        let held: Vec<_> = given
            .iter()
            .filter(is_integer)
            .map(|&(slot, value)| (slot, Interval::point(value.round())))
            .collect();
        if !self.lifted.is_linear() {
            self.complete(&point, &self.lifted.columns_at(&point), ledger)?;
        }
        self.search_within(held, 0, MOST_WORK.0, ledger).map(drop)
    }
}
