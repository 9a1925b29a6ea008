//! The work on one box: tighten, relax, look for points, split.

use dcp_core::interface::Propagator;
use std::sync::Arc;

use dcp_core::{Error, Interval};
use dcp_solver::work::operations_of;

use super::integer::{Choice, PseudoCosts};
use super::node::{Branch, Lineage, Node, Parent};
use super::root::RootCosts;
use super::spatial::Branching;
use crate::cuts::Triangles;
use crate::heuristics::Heuristics;
use crate::lifted::Lifted;
use crate::relaxation::{Empty, Linear, Relaxed, Rounds, Tightening, solve_conic};
use crate::search::{Brancher, Expansion, Ledger};

/// How often a box is tightened and relaxed again, at the root and below.
const PASSES: [usize; 2] = [20, 2];
/// After this many splits of a real interval with no end, the search gives up.
const MAX_OPEN_SPLITS: usize = 5000;
/// A branch is given up after so many splits of whole columns with no end, and so many more for each column.
const MAX_OPEN_DEPTH: (usize, usize) = (200, 20);
/// Tangents are added thoroughly where only they can close the node, and briefly where a branch will do more.
pub const THOROUGH: Rounds = Rounds(30, 0.02);
pub const BRIEF: Rounds = Rounds(3, 0.2);
/// A cut leaves after so many solves in which it had no say.
const IDLE_SOLVES: u8 = 4;
/// A plunge goes on while its bound is within this share of the gap from the lowest.
const PLUNGE_SHARE: f64 = 0.4;
/// Optimising the ends of columns gets so many operations in one pass. Below the root it takes so many columns, and
/// this share of all operations.
const OPTIMISING_WORK: f64 = 5e7;
const MOST_OPTIMISED: usize = 10;
const OPTIMISING_SHARE: f64 = 0.35;
/// A whole column that is farther outside its new bounds calls for another solve.
const OUTSIDE: f64 = 1e-6;

#[derive(Clone)]
pub struct Worker<'a> {
    pub lifted: &'a Lifted,
    pub triangles: &'a Triangles,
    /// The box that holds every point that is still worth finding, and that of the present node.
    pub root: Vec<Interval>,
    pub domain: Tightening<'a>,
    pub linear: Linear<'a>,
    pub spatial: Branching,
    pub costs: PseudoCosts,
    pub heuristics: Heuristics,
    pub root_costs: Option<RootCosts>,
    /// The node that was split last, while the box and the relaxation are still its own.
    pub current: Option<Arc<Parent>>,
    /// Whether it searches only around the best point, for another worker.
    pub is_nested: bool,
    /// The operations that it has charged.
    pub work: f64,
    open_splits: usize,
    optimising_work: f64,
}

/// What is left to try on a box whose relaxation has whole values, in this order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Resort {
    Tangents,
    OwnProgram,
    Cones,
    Halving,
}

impl<'a> Worker<'a> {
    pub fn new(
        lifted: &'a Lifted,
        triangles: &'a Triangles,
        heuristics: Heuristics,
        ledger: &Ledger,
    ) -> Self {
        Self {
            lifted,
            triangles,
            root: lifted.bounds.clone(),
            domain: Tightening::new(lifted, lifted.bounds.clone()),
            linear: Linear::new(lifted, &ledger.deadline),
            spatial: Branching::new(lifted),
            costs: PseudoCosts::new(lifted),
            heuristics,
            root_costs: None,
            current: None,
            is_nested: false,
            work: 0.0,
            open_splits: 0,
            optimising_work: 0.0,
        }
    }

    /// A second worker, which knows all that this one has learnt.
    pub fn colleague(&self) -> Self {
        Self { heuristics: self.heuristics.reseeded(), ..self.clone() }
    }

    pub fn is_mixed(&self) -> bool {
        !self.lifted.integers.is_empty()
    }

    /// Enters the operations so far in the ledger, with `other` ones.
    pub fn charge(&mut self, other: f64, ledger: &mut Ledger) {
        let work = other + self.domain.take_work() + self.linear.take_work();
        (self.work, ledger.work) = (self.work + work, ledger.work + work);
    }

    /// Makes the node's box the present one.
    pub fn enter(&mut self, node: &Node, ledger: &Ledger) -> Result<(), Empty> {
        let (cutoff, current) = (ledger.cutoff(), self.current.take());
        let Some((parent, branch)) = &node.0 else {
            self.domain.reset(&self.root, std::iter::empty())?;
            self.domain.propagate_all(cutoff, &ledger.deadline)?;
            self.root = self.domain.bounds().to_vec();
            self.linear.load(&self.root, &self.root, None);
            return Ok(());
        };
        let is_current = current.is_some_and(|current| Arc::ptr_eq(&current, parent));
        if is_current {
            self.domain.forget();
        } else {
            self.tighten_root(cutoff)?;
            self.domain.reset(&self.root, parent.lineage.all_changes())?;
        }
        self.domain.assume(branch.column, branch.range, cutoff, &ledger.deadline)?;
        if !self.is_mixed() {
            self.domain.propagate_all(cutoff, &ledger.deadline)?;
        }
        self.linear.load(&self.root, self.domain.bounds(), (!is_current).then_some(&parent.warm));
        Ok(())
    }

    /// Solves the program that is loaded.
    pub fn solve(&mut self, rounds: Rounds, ledger: &mut Ledger) -> Result<Relaxed, Empty> {
        let relaxed = self.linear.solve(&mut self.domain, ledger.cutoff(), rounds, ledger.work_left());
        self.charge(10.0 * relaxed.point.len() as f64 + 1000.0, ledger);
        if relaxed.bound < ledger.cutoff() { Ok(relaxed) } else { Err(Empty) }
    }

    /// The same after the box has shrunk.
    pub fn solve_again(&mut self, rounds: Rounds, ledger: &mut Ledger) -> Result<Relaxed, Empty> {
        self.linear.load(&self.root, self.domain.bounds(), None);
        self.solve(rounds, ledger)
    }

    /// Solves the relaxation and tightens the box from it, for as long as that gains much. At the root, the ends of
    /// `columns` are optimised, and below it those of a few that are most to blame.
    pub fn relax(&mut self, depth: usize, columns: &[usize], ledger: &mut Ledger) -> Result<Relaxed, Empty> {
        let rounds = if self.is_mixed() && depth > 0 { BRIEF } else { THOROUGH };
        let (mut relaxed, mut passes) = (self.solve(rounds, ledger)?, PASSES[depth.min(1)]);
        let mut bound = relaxed.bound;
        loop {
            relaxed = self.cut_in_node(relaxed, depth, ledger)?;
            let (cutoff, mark) = (ledger.cutoff(), self.domain.mark());
            (bound, passes) = (bound.max(relaxed.bound), passes - 1);
            self.linear.tighten_by_costs(cutoff - relaxed.bound, &mut self.domain)?;
            let has_gained = passes > 0 && self.optimise_ends(depth, columns, &relaxed, ledger)?;
            if self.domain.mark() > mark {
                self.domain.propagate(cutoff, &ledger.deadline)?;
            }
            let is_outside = |&column: &usize| {
                let value = relaxed.point[column];
                (self.domain.bounds()[column].nearest(value) - value).abs() > OUTSIDE
            };
            if passes == 0 || ledger.is_late() || !has_gained && !self.lifted.integers.iter().any(is_outside)
            {
                return Ok(Relaxed { bound, ..relaxed });
            }
            self.linear.drop_idle_cuts(self.idle_solves());
            relaxed = self.solve_again(rounds, ledger)?;
        }
    }

    /// Says whether many of them have moved by much.
    fn optimise_ends(
        &mut self,
        depth: usize,
        columns: &[usize],
        relaxed: &Relaxed,
        ledger: &mut Ledger,
    ) -> Result<bool, Empty> {
        self.charge(0.0, ledger);
        let (work, gains, cutoff, mut chosen) =
            (self.work, self.domain.gains, ledger.cutoff(), columns.to_vec());
        if depth > 0 {
            if columns.is_empty()
                || self.optimising_work > OPTIMISING_SHARE * work
                || !self.fractional(&relaxed.point).is_empty()
            {
                return Ok(false);
            }
            let (scores, _) =
                self.spatial.scores(self.lifted, self.domain.bounds(), relaxed, cutoff - relaxed.bound);
            chosen.retain(|&column| scores[column] > 0.0);
            chosen.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
            chosen.truncate(MOST_OPTIMISED);
        }
        if chosen.is_empty() {
            return Ok(false);
        }
        let outcome = self.linear.tighten_by_optimising(&chosen, cutoff, &mut self.domain, OPTIMISING_WORK);
        self.charge(0.0, ledger);
        self.optimising_work += self.work - work;
        outcome.map(|()| self.domain.gains > gains + chosen.len() / 5)
    }

    /// In a spatial search, a smaller box has better cuts of its own.
    fn idle_solves(&self) -> u8 {
        if self.lifted.is_spatial() { 0 } else { IDLE_SOLVES }
    }

    /// Teaches both branching rules what the split before this node has gained.
    fn learn(&mut self, node: &Node, bound: f64, inherited: f64, cutoff: f64) {
        match &node.0 {
            Some((parent, branch @ Branch { step: Some(_), .. })) => {
                self.costs.learn(branch, parent.bound, bound, cutoff)
            }
            Some((_, branch)) if (cutoff - inherited).is_finite() => {
                self.spatial.learn(branch.column, (bound.min(cutoff) - inherited) / (cutoff - inherited));
            }
            _ => {}
        }
    }

    /// Decides on the parts of a box that has been relaxed. The outer error ends the search.
    fn settle(
        &mut self,
        node: &Node,
        mut relaxed: Relaxed,
        inherited: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Node>, Error> {
        let (lifted, mut bound, mut has_sought) = (self.lifted, inherited, false);
        let mut resort = if self.is_mixed() { Resort::Tangents } else { Resort::Cones };
        loop {
            bound = bound.max(relaxed.bound);
            // A relaxation that is infeasible has no point.
            if bound >= ledger.cutoff() {
                return Ok(Expansion::Pruned);
            }
            let fractional = self.fractional(&relaxed.point);
            if fractional.is_empty() {
                self.offer_whole(&relaxed.point, ledger)?;
            } else if !std::mem::replace(&mut has_sought, true) {
                self.seek(&relaxed, node.depth(), ledger)?;
            }
            if bound >= ledger.cutoff() {
                return Ok(Expansion::Pruned);
            } else if ledger.is_late() {
                return Ok(Expansion::Split(bound, vec![node.clone()]));
            }
            let next = if fractional.is_empty() {
                let (bounds, lack) = (self.domain.bounds(), ledger.cutoff() - bound);
                let spatial =
                    lifted.is_spatial().then(|| self.spatial.at_violation(lifted, bounds, &relaxed, lack));
                let parts = self
                    .nearly_whole(&relaxed.point)
                    .or(spatial.flatten().map(|parts| parts.map(Branch::new)));
                if parts.is_some() || resort == Resort::Halving {
                    return Ok(self.split(node, parts, bound, relaxed.bound));
                }
                self.try_resort(&mut resort, ledger)?.map(|found| found.unwrap_or(relaxed))
            } else {
                match self.choose(&fractional, &relaxed, resort < Resort::Halving, ledger) {
                    Choice::Parts(parts) => return Ok(self.split(node, Some(parts), bound, relaxed.bound)),
                    Choice::Tightened => self.solve_again(BRIEF, ledger),
                    Choice::Empty => Err(Empty),
                }
            };
            let Ok(next) = next else { return Ok(Expansion::Pruned) };
            relaxed = next;
        }
    }

    /// Tries for a better relaxation, and moves on to the next resort.
    fn try_resort(
        &mut self,
        resort: &mut Resort,
        ledger: &mut Ledger,
    ) -> Result<Result<Option<Relaxed>, Empty>, Error> {
        Ok(match *resort {
            Resort::Tangents => {
                *resort = Resort::OwnProgram;
                self.solve_again(THOROUGH, ledger).map(Some)
            }
            // There a big-M has become a constant, and the tolerances are those of the box.
            Resort::OwnProgram => {
                *resort = Resort::Cones;
                self.linear.rebuild(self.domain.bounds(), None);
                self.solve(THOROUGH, ledger).map(Some)
            }
            _ => {
                *resort = Resort::Halving;
                Ok(self.solve_by_cones(ledger)?)
            }
        })
    }

    pub fn solve_by_cones(&mut self, ledger: &mut Ledger) -> Result<Option<Relaxed>, Error> {
        let bounds = self.domain.bounds().to_vec();
        let (relaxed, work) = operations_of(|| {
            solve_conic(self.lifted, &bounds, &ledger.settings(), &mut self.domain.is_in_proof)
        });
        self.charge(work + 1e4 * bounds.len() as f64, ledger);
        relaxed
    }

    /// Without `parts`, it halves what is left to halve.
    fn split(
        &mut self,
        node: &Node,
        parts: Option<[Branch; 2]>,
        bound: f64,
        own_bound: f64,
    ) -> Expansion<Node> {
        let (lifted, bounds) = (self.lifted, self.domain.bounds());
        let widest = || self.spatial.at_widest(lifted, bounds).map(|parts| parts.map(Branch::new));
        let parts = parts.or_else(|| self.unfixed()).or_else(widest);
        let is_open = parts.is_some_and(|parts| bounds[parts[0].column].width().is_infinite());
        let is_whole = parts.is_some_and(|parts| lifted.is_whole[parts[0].column]);
        self.open_splits += usize::from(is_open && !is_whole);
        if self.open_splits > MAX_OPEN_SPLITS
            || lifted.branched.iter().any(|&column| self.spatial.is_past_horizon(column, bounds))
        {
            return Expansion::Hopeless(bound);
        }
        let parent = node.0.as_ref().map(|own| &own.0);
        let open_splits = parent.map_or(0, |parent| parent.open_splits) + usize::from(is_open && is_whole);
        let is_too_deep = open_splits > MAX_OPEN_DEPTH.0 + MAX_OPEN_DEPTH.1 * lifted.integers.len();
        let Some(mut parts) = parts.filter(|_| !is_too_deep) else { return Expansion::Stuck(bound) };
        // A plunge that keeps to the side without an end may never come back.
        let is_endless = |part: &Branch| {
            bounds[part.column].map_monotone(|end| part.range.nearest(end)).width().is_infinite()
        };
        if is_whole && open_splits > 2 * lifted.integers.len() && is_endless(&parts[1]) {
            parts.reverse();
        }
        let changes = if parent.is_some() { self.domain.changes_since(0) } else { Vec::new() };
        if parent.is_none() {
            self.root = bounds.to_vec();
            self.linear.forget_root();
        }
        self.linear.drop_idle_cuts(self.idle_solves());
        let lineage = Arc::new(Lineage { changes, earlier: parent.map(|parent| parent.lineage.clone()) });
        let parent = Arc::new(Parent {
            lineage,
            warm: self.linear.warm(),
            depth: node.depth(),
            bound: own_bound,
            open_splits,
        });
        self.current = Some(parent.clone());
        Expansion::Split(bound, parts.map(|branch| Node(Some((parent.clone(), branch)))).into())
    }
}

impl Brancher for Worker<'_> {
    type Node = Node;

    fn expand(&mut self, node: Node, inherited: f64, ledger: &mut Ledger) -> Result<Expansion<Node>, Error> {
        let (lifted, is_root) = (self.lifted, node.0.is_none() && !self.is_nested);
        let entered = self.enter(&node, ledger);
        if is_root && entered.is_ok() && self.is_mixed() {
            self.seek_if_slow(ledger)?;
        }
        let depth = if is_root { 0 } else { node.depth().max(1) };
        let mut relaxed = entered.and_then(|()| self.relax(depth, &lifted.branched, ledger));
        self.learn(
            &node,
            relaxed.as_ref().map_or(f64::INFINITY, |own| own.bound),
            inherited,
            ledger.cutoff(),
        );
        if is_root && let Ok(first) = relaxed {
            self.spatial.root = self.domain.bounds().to_vec();
            relaxed = self.strengthen_root(first, ledger)?;
        }
        let expansion =
            relaxed.map_or(Ok(Expansion::Pruned), |relaxed| self.settle(&node, relaxed, inherited, ledger));
        self.charge(2000.0, ledger);
        expansion
    }

    fn bytes(&self, node: &Node) -> usize {
        node.bytes()
    }

    fn bound(&self, node: &Node) -> f64 {
        node.0.as_ref().map_or(f64::NEG_INFINITY, |own| own.1.bound)
    }

    fn plunges(&self, bound: f64, lowest: f64, ledger: &Ledger) -> bool {
        // Splits of real intervals have no last one.
        let has_an_end = |parent: &Arc<Parent>| {
            !self.lifted.is_spatial() || parent.depth < 10 + 2 * self.lifted.integers.len()
        };
        self.is_mixed()
            && self.current.as_ref().is_some_and(has_an_end)
            && bound - lowest <= PLUNGE_SHARE * (ledger.cutoff() - lowest)
    }
}
