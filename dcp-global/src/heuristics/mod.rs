//! The ways to a feasible point. Each gets a share of the search's operations, which grows with its successes.

mod completion;
mod diving;
mod neighbourhood;
mod polish;
mod walk;
mod walker;

use dcp_core::Error;
use dcp_core::interface::Options;
use dcp_local::{Random, generator};
use dcp_portfolio::local_runs;
pub use polish::polish_whole;
use rand::RngExt;
use rustc_hash::FxHashSet;

use crate::relaxation::Relaxed;
use crate::search::Ledger;
use crate::tree::Worker;

/// The operations of a first relaxation that counts as slow.
const SLOW_ROOT: f64 = 1e9;

#[derive(Clone, Copy, PartialEq)]
enum Heuristic {
    /// Rounds to fit the rows, and solves for the rest.
    Rounding,
    Diving,
    /// A small tree around the best point.
    Neighbourhood,
    /// Flip and swap steps.
    Walk,
    /// A run of the convex-concave procedure.
    Procedure,
    /// A local run with the whole columns held.
    Completion,
}

impl Heuristic {
    /// Its share of the operations before any success, and the operations that the search spends before its first call.
    fn terms(self) -> (f64, f64) {
        match self {
            Self::Rounding => (0.03, 0.0),
            Self::Diving => (0.05, 0.0),
            Self::Neighbourhood => (0.08, 5e6),
            Self::Walk => (0.05, 0.0),
            Self::Procedure => (0.03, 1e8),
            Self::Completion => (0.1, 0.0),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    work: f64,
    calls: usize,
    /// Those that found a better point; the earlier ones count for less.
    successes: f64,
}

/// What the heuristics of one worker remember.
#[derive(Clone)]
pub struct Heuristics {
    options: Options,
    random: Random,
    accounts: [Account; 6],
    /// The hashes of the whole values that have been completed.
    completed: FxHashSet<u64>,
    /// The node from which one of those may be completed again.
    next_repeat: usize,
    /// The share of the whole columns that a neighbourhood leaves free.
    freedom: f64,
}

impl Heuristics {
    pub fn new(options: &Options) -> Self {
        let Options { seed, feasibility_tolerance, .. } = *options;
        let options = Options { seed, feasibility_tolerance, ..Options::default() };
        let (accounts, completed) = Default::default();
        Self {
            random: generator(options.seed, 0),
            options,
            accounts,
            completed,
            next_repeat: 0,
            freedom: 0.3,
        }
    }

    /// For a second worker.
    pub fn reseeded(&self) -> Self {
        Self { random: generator(self.options.seed, 1), ..self.clone() }
    }

    fn account(&self, heuristic: Heuristic) -> Account {
        self.accounts[heuristic as usize]
    }

    /// For a local run, which ends with the search.
    fn options(&self, ledger: &Ledger) -> Options {
        self.options.within(&ledger.deadline)
    }
}

impl Worker<'_> {
    fn is_due(&self, heuristic: Heuristic, ledger: &Ledger) -> bool {
        let (Account { work, successes, .. }, (share, wait)) =
            (self.heuristics.account(heuristic), heuristic.terms());
        let eagerness = if ledger.best().is_some() { 1.0 + successes } else { 3.0 };
        self.work >= wait && work <= share * eagerness * self.work && !ledger.is_late()
    }

    /// Enters a call in the heuristic's account.
    fn attempt(
        &mut self,
        heuristic: Heuristic,
        ledger: &mut Ledger,
        call: impl FnOnce(&mut Self, &mut Ledger) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.charge(0.0, ledger);
        let (work, objective) = (ledger.work, ledger.objective());
        call(self, ledger)?;
        self.charge(0.0, ledger);
        let account = &mut self.heuristics.accounts[heuristic as usize];
        (account.work, account.calls) = (account.work + ledger.work - work, account.calls + 1);
        account.successes = (0.9 * account.successes + f64::from(ledger.objective() < objective)).min(3.0);
        Ok(())
    }

    /// Before any relaxation: the start, with a value for some slots, and a short walk.
    pub fn seek_first(&mut self, given: Vec<(usize, f64)>, ledger: &mut Ledger) -> Result<(), Error> {
        if !given.is_empty() {
            self.complete_start(&given, ledger)?;
        }
        self.attempt(Heuristic::Walk, ledger, |worker, ledger| worker.walk(None, ledger))
    }

    /// A first relaxation that takes long may take all that is left, so the procedure goes before it.
    pub fn seek_if_slow(&mut self, ledger: &mut Ledger) -> Result<(), Error> {
        self.linear.program.solve(ledger.cutoff(), SLOW_ROOT);
        let before = self.work;
        self.charge(0.0, ledger);
        if self.work - before < SLOW_ROOT || ledger.is_late() {
            return Ok(());
        }
        self.attempt(Heuristic::Procedure, ledger, |worker, ledger| {
            worker.run_procedure(4.0 * SLOW_ROOT, ledger)
        })
    }

    /// Between the rounds of cuts at the root.
    pub fn seek_among_cuts(
        &mut self,
        relaxed: &Relaxed,
        round: usize,
        ledger: &mut Ledger,
    ) -> Result<(), Error> {
        if round == 0 || self.is_due(Heuristic::Rounding, ledger) {
            self.attempt(Heuristic::Rounding, ledger, |worker, ledger| {
                worker.round_to_fit(&relaxed.point, ledger)
            })?;
        }
        if relaxed.bound < ledger.cutoff() && (round == 0 || self.is_due(Heuristic::Diving, ledger)) {
            self.attempt(Heuristic::Diving, ledger, |worker, ledger| worker.dive(&relaxed.point, ledger))?;
        }
        Ok(())
    }

    /// At a node whose relaxation is fractional.
    pub fn seek(&mut self, relaxed: &Relaxed, depth: usize, ledger: &mut Ledger) -> Result<(), Error> {
        let point = &relaxed.point;
        for heuristic in [
            Heuristic::Rounding,
            Heuristic::Diving,
            Heuristic::Walk,
            Heuristic::Neighbourhood,
            Heuristic::Procedure,
        ] {
            let is_simple = matches!(heuristic, Heuristic::Rounding | Heuristic::Diving);
            let is_due = is_simple && depth == 0 && !ledger.is_late() || self.is_due(heuristic, ledger);
            if is_due && relaxed.bound < ledger.cutoff() && (is_simple || !self.is_nested) {
                self.attempt(heuristic, ledger, |worker, ledger| match heuristic {
                    Heuristic::Rounding => worker.round_to_fit(point, ledger),
                    Heuristic::Diving => worker.dive(point, ledger),
                    Heuristic::Walk => worker.walk(Some(point), ledger),
                    Heuristic::Neighbourhood => worker.search_neighbourhood(point, ledger),
                    _ => worker.run_procedure(worker.work.min(ledger.work_left()), ledger),
                })?;
            }
        }
        Ok(())
    }

    fn run_procedure(&mut self, work: f64, ledger: &mut Ledger) -> Result<(), Error> {
        if ledger.problem.compiled().jumps().next().is_some()
            || self.lifted.is_linear() && ledger.best().is_some()
        {
            return Ok(());
        }
        let options = Options {
            runs: Some(0..1),
            seed: self.heuristics.random.random(),
            ..self.heuristics.options(ledger)
        };
        let (found, work) = local_runs(ledger.problem, &options, work);
        self.charge(work + 1e6, ledger);
        // What the procedure refuses or takes for a proof is for the tree to decide.
        found.map_or(Ok(()), |found| ledger.take_in(Ok(found)))
    }
}
