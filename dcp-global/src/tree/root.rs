//! What is done once, at the root, and the cuts that are cheap enough for any node.

use dcp_core::interface::Propagator;
use dcp_core::{Error, Interval};

use super::worker::{BRIEF, THOROUGH, Worker};
use crate::cuts;
use crate::relaxation::{Empty, Relaxed, within_slack};
use crate::search::Ledger;

const MOST_ROUNDS: usize = 100;
/// Cuts end after so many rounds in a row that gain less than this share of what all have gained, or could.
const STALL: (usize, f64) = (3, 0.005);
/// They may take this many times the operations of the first relaxation and so many besides, but at most this share
/// of a budget.
const CUT_WORK: (f64, f64, f64) = (20.0, 4e8, 0.25);
/// In a node there are so many rounds of cuts, while each closes this share of the gap.
const NODE_ROUNDS: usize = 4;
const NODE_GAIN: f64 = 0.02;

/// The reduced costs of the root, which fix more columns as the best point improves.
#[derive(Clone)]
pub struct RootCosts {
    bound: f64,
    columns: Vec<(usize, f64, Interval)>,
    /// The cutoff that they were last used for.
    cutoff: f64,
}

impl Worker<'_> {
    /// Looks for points, and adds the cuts that every node keeps. The outer error ends the search.
    pub fn strengthen_root(
        &mut self,
        mut relaxed: Relaxed,
        ledger: &mut Ledger,
    ) -> Result<Result<Relaxed, Empty>, Error> {
        if !self.is_mixed() {
            return Ok(Ok(relaxed));
        }
        let most_work = ledger.work + (CUT_WORK.0 * self.work + CUT_WORK.1).min(CUT_WORK.2 * ledger.budget.0);
        if !self.lifted.is_linear() && !self.lifted.is_spatial() && !ledger.is_late() {
            match self.solve_by_cones(ledger)? {
                Some(conic) if conic.bound >= ledger.cutoff() => return Ok(Err(Empty)),
                Some(conic) => self.linear.add_tangents(self.domain.bounds(), &conic.point),
                None => {}
            }
            let Ok(next) = self.solve_again(THOROUGH, ledger) else { return Ok(Err(Empty)) };
            relaxed = next;
        }
        let (first, mut idle) = (relaxed.bound, 0);
        for round in 0..MOST_ROUNDS {
            if self.fractional(&relaxed.point).is_empty()
                || idle >= STALL.0
                || ledger.work > most_work
                || ledger.is_late()
            {
                break;
            }
            self.seek_among_cuts(&relaxed, round, ledger)?;
            let before = relaxed.bound;
            match self.cut_once(&relaxed, most_work - ledger.work, ledger) {
                Ok(Some(next)) => relaxed = next,
                Ok(None) => break,
                Err(Empty) => return Ok(Err(Empty)),
            }
            let scale = (relaxed.bound - first).max((ledger.cutoff() - first).min(0.02 * first.abs()));
            idle = if relaxed.bound - before > STALL.1 * scale { 0 } else { idle + 1 };
        }
        self.linear.drop_idle_cuts(0);
        self.linear.make_cuts_last();
        let bound = relaxed.bound;
        Ok(self
            .relax(0, &self.lifted.branched, ledger)
            .map(|last| Relaxed { bound: last.bound.max(bound), ..last })
            .inspect(|_| self.keep_root_costs()))
    }

    /// None if there is no cut.
    fn cut_once(
        &mut self,
        relaxed: &Relaxed,
        work: f64,
        ledger: &mut Ledger,
    ) -> Result<Option<Relaxed>, Empty> {
        (relaxed.bound < ledger.cutoff()).then_some(()).ok_or(Empty)?;
        let (lifted, point) = (self.lifted, &relaxed.point);
        let most = 50 + lifted.integers.len().max(lifted.monomials.len()) / 2;
        let (mut candidates, work) =
            cuts::by_rounding(lifted, &mut self.linear, self.domain.bounds(), point, work / 4.0);
        candidates.extend(cuts::implied(lifted, point));
        candidates.extend(self.triangles.broken(self.domain.bounds(), point, most));
        self.charge(work + 40.0 * self.triangles.len() as f64, ledger);
        if !cuts::add_best(candidates, most, &mut self.linear, &mut self.domain, point) {
            return Ok(None);
        }
        let relaxed = self.solve(BRIEF, ledger)?;
        self.linear.tighten_by_costs(ledger.cutoff() - relaxed.bound, &mut self.domain)?;
        self.domain.propagate(ledger.cutoff(), &ledger.deadline)?;
        self.linear.drop_idle_cuts(2);
        self.solve_again(BRIEF, ledger).map(Some)
    }

    /// Adds triangles and implications for as long as they gain much.
    pub fn cut_in_node(
        &mut self,
        mut relaxed: Relaxed,
        depth: usize,
        ledger: &mut Ledger,
    ) -> Result<Relaxed, Empty> {
        let rounds = if depth == 0 && !self.is_mixed() { MOST_ROUNDS } else { NODE_ROUNDS };
        for _ in 0..rounds {
            let (point, before, most) = (&relaxed.point, relaxed.bound, 20 + self.lifted.monomials.len() / 4);
            let mut candidates = self.triangles.broken(self.domain.bounds(), point, most);
            candidates.extend(cuts::implied(self.lifted, point));
            self.charge(
                40.0 * self.triangles.len() as f64 + 5.0 * self.lifted.implications.len() as f64,
                ledger,
            );
            if candidates.is_empty()
                || ledger.is_late()
                || !cuts::add_best(candidates, most, &mut self.linear, &mut self.domain, point)
            {
                break;
            }
            relaxed = self.solve(BRIEF, ledger)?;
            if relaxed.bound - before < NODE_GAIN * (ledger.cutoff() - before).min(before.abs()) {
                break;
            }
        }
        Ok(relaxed)
    }

    fn keep_root_costs(&mut self) {
        let (program, bounds) = (&self.linear.program, self.domain.bounds());
        let columns =
            self.lifted.integers.iter().map(|&column| (column, program.reduced_cost(column), bounds[column]));
        let columns = columns.filter(|own| own.1 != 0.0).collect();
        self.root_costs = Some(RootCosts { bound: program.bound(), columns, cutoff: f64::INFINITY });
    }

    /// Uses the reduced costs of the root, if the cutoff has fallen.
    pub fn tighten_root(&mut self, cutoff: f64) -> Result<(), Empty> {
        let Some(costs) = self.root_costs.as_mut().filter(|costs| cutoff < costs.cutoff) else {
            return Ok(());
        };
        costs.cutoff = cutoff;
        self.domain.reset(&self.root, std::iter::empty())?;
        for &(column, cost, bounds) in &costs.columns {
            within_slack(cost, bounds, cutoff - costs.bound)
                .map_or(Ok(()), |range| self.domain.restrict(column, range))?;
        }
        if self.domain.mark() > 0 {
            self.root = self.domain.bounds().to_vec();
            self.linear.forget_root();
        }
        Ok(())
    }
}
