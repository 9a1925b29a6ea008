//! Branch and bound, lowest bound first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use dcp_core::{Error, Status};

use super::{Ending, Ledger};

/// After this many nodes that lead nowhere, the rest is not worth the wait.
const MAX_STUCK: usize = 200;

/// What became of a node.
pub enum Expansion<N> {
    Pruned,
    /// Its bound, and the parts that cover it.
    Split(f64, Vec<N>),
    /// It has this bound, and its parts would have no better.
    Stuck(f64),
    /// The same, and the search should end.
    Hopeless(f64),
}

pub trait Brancher {
    type Node;

    /// Bounds a node that inherits `bound`, offers the points that turn up, and splits it.
    fn expand(
        &mut self,
        node: Self::Node,
        bound: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Self::Node>, Error>;

    fn bytes(&self, node: &Self::Node) -> usize;

    /// What is known of a part before it is expanded.
    fn bound(&self, _node: &Self::Node) -> f64 {
        f64::NEG_INFINITY
    }

    /// Whether to go on with the last part of a split, which has this bound, while another node has the `lowest`.
    fn plunges(&self, _bound: f64, _lowest: f64, _ledger: &Ledger) -> bool {
        false
    }
}

struct Open<N> {
    bound: f64,
    /// Among equal bounds the newest goes first, which dives toward feasible points.
    serial: usize,
    bytes: usize,
    node: N,
}

impl<N> Ord for Open<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.serial.cmp(&other.serial))
    }
}

impl<N> PartialOrd for Open<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Open<N> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl<N> Eq for Open<N> {}

/// Polishes the best point. If that is interrupted, a search that has proved nothing says so.
pub fn polished(ending: Ending, ledger: &mut Ledger) -> Result<Ending, Error> {
    ledger.polish()?;
    Ok(match ending {
        Ending::Exhausted => ending,
        _ => Status::at(&ledger.deadline).map_or(ending, Ending::Limit),
    })
}

pub fn best_first<B: Brancher>(
    brancher: &mut B,
    root: B::Node,
    ledger: &mut Ledger,
) -> Result<Ending, Error> {
    let mut frontier = Frontier::new([root]);
    frontier.explore(brancher, ledger, |_, _| false)?;
    Ok(frontier.ending(ledger).unwrap_or(Ending::Stuck))
}

/// The nodes that are open, and what is known of those that led nowhere.
pub struct Frontier<N> {
    open: BinaryHeap<Open<N>>,
    /// The node that a plunge goes on with.
    next: Option<Open<N>>,
    serial: usize,
    bytes: usize,
    stuck: usize,
    stuck_bound: f64,
}

impl<N> Frontier<N> {
    pub fn new(roots: impl IntoIterator<Item = N>) -> Self {
        let open = roots.into_iter().map(|node| Open { bound: f64::NEG_INFINITY, serial: 0, bytes: 0, node });
        Self { open: open.collect(), next: None, serial: 0, bytes: 0, stuck: 0, stuck_bound: f64::INFINITY }
    }

    pub fn len(&self) -> usize {
        self.open.len() + usize::from(self.next.is_some())
    }

    fn lowest_open(&self) -> f64 {
        self.open
            .peek()
            .into_iter()
            .chain(&self.next)
            .fold(f64::INFINITY, |lowest, own| lowest.min(own.bound))
    }

    /// No point in its nodes is lower.
    pub fn bound(&self) -> f64 {
        self.lowest_open().min(self.stuck_bound)
    }

    /// Expands nodes until the search must end, or `pauses` says so from the ledger and the number of open nodes.
    pub fn explore<B: Brancher<Node = N>>(
        &mut self,
        brancher: &mut B,
        ledger: &mut Ledger,
        pauses: impl Fn(&Ledger, usize) -> bool,
    ) -> Result<(), Error> {
        loop {
            ledger.record(self.bound());
            if self.ending(ledger).is_some() || pauses(ledger, self.len()) {
                return Ok(());
            }
            let Some(next) = self.next.take().or_else(|| self.open.pop()) else { return Ok(()) };
            self.bytes -= next.bytes;
            if next.bound < ledger.cutoff() {
                ledger.nodes += 1;
                let expansion = brancher.expand(next.node, next.bound, ledger)?;
                self.take_in(expansion, next.bound, brancher, ledger);
            }
        }
    }

    fn take_in<B: Brancher<Node = N>>(
        &mut self,
        expansion: Expansion<N>,
        inherited: f64,
        brancher: &B,
        ledger: &Ledger,
    ) {
        match expansion {
            Expansion::Pruned => {}
            Expansion::Split(bound, _) | Expansion::Stuck(bound) | Expansion::Hopeless(bound)
                if bound >= ledger.cutoff() => {}
            Expansion::Split(bound, parts) => {
                for node in parts {
                    let (bound, bytes) = (
                        bound.max(inherited).max(brancher.bound(&node)),
                        brancher.bytes(&node) + size_of::<Open<N>>(),
                    );
                    (self.serial, self.bytes) = (self.serial + 1, self.bytes + bytes);
                    self.open.extend(self.next.replace(Open { bound, serial: self.serial, bytes, node }));
                }
                let lowest = self.lowest_open();
                self.open.extend(self.next.take_if(|last| !brancher.plunges(last.bound, lowest, ledger)));
            }
            Expansion::Stuck(bound) | Expansion::Hopeless(bound) => {
                self.stuck += if matches!(expansion, Expansion::Stuck(_)) { 1 } else { MAX_STUCK };
                self.stuck_bound = self.stuck_bound.min(bound.max(inherited));
            }
        }
    }

    /// Why the search of these nodes must end, if it must.
    pub fn ending(&self, ledger: &Ledger) -> Option<Ending> {
        Self::ending_of(&[self], ledger)
    }

    /// The same for the nodes of several.
    pub fn ending_of(all: &[&Self], ledger: &Ledger) -> Option<Ending> {
        if all.iter().all(|own| own.bound() >= ledger.cutoff()) {
            return Some(Ending::Exhausted);
        }
        let has_open = all.iter().any(|own| own.lowest_open() < ledger.cutoff());
        let bytes = if has_open { all.iter().map(|own| own.bytes).sum() } else { 0 };
        let is_stuck = !has_open || all.iter().map(|own| own.stuck).sum::<usize>() >= MAX_STUCK;
        let is_spent = has_open && ledger.is_spent();
        ledger
            .limit(bytes)
            .map(Ending::Limit)
            .or(is_spent.then_some(Ending::Spent))
            .or(is_stuck.then_some(Ending::Stuck))
    }

    /// Deals the best nodes of both out between them.
    pub fn share_with(&mut self, other: &mut Self) {
        const DEALT: usize = 64;
        let (mut best, mut both) = (Vec::new(), [self, other]);
        for own in &mut both {
            let taken: Vec<_> = std::iter::from_fn(|| own.open.pop()).take(DEALT).collect();
            own.bytes -= taken.iter().map(|node| node.bytes).sum::<usize>();
            best.extend(taken);
        }
        best.sort_by(|a, b| b.cmp(a));
        for (node, turn) in best.into_iter().zip([1, 0].into_iter().cycle()) {
            both[turn].bytes += node.bytes;
            both[turn].open.push(node);
        }
    }
}
