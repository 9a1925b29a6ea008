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
    let mut open = BinaryHeap::from([Open { bound: f64::NEG_INFINITY, serial: 0, bytes: 0, node: root }]);
    let (mut serial, mut bytes) = (0, 0);
    let (mut stuck, mut stuck_bound) = (0, f64::INFINITY);
    while let Some(next) = open.pop().filter(|next| next.bound < ledger.threshold) {
        ledger.record(next.bound.min(stuck_bound));
        if let Some(limit) = ledger.limit(bytes) {
            return Ok(Ending::Limit(limit));
        }
        if stuck >= MAX_STUCK {
            return Ok(Ending::Stuck);
        }
        (bytes, ledger.nodes) = (bytes - next.bytes, ledger.nodes + 1);
        match brancher.expand(next.node, next.bound, ledger)? {
            Expansion::Pruned => {}
            Expansion::Split(bound, _) | Expansion::Stuck(bound) | Expansion::Hopeless(bound)
                if bound >= ledger.threshold => {}
            Expansion::Split(bound, parts) => {
                for node in parts {
                    let own = brancher.bytes(&node) + size_of::<Open<B::Node>>();
                    (serial, bytes) = (serial + 1, bytes + own);
                    open.push(Open { bound: bound.max(next.bound), serial, bytes: own, node });
                }
            }
            Expansion::Stuck(bound) => {
                (stuck, stuck_bound) = (stuck + 1, stuck_bound.min(bound.max(next.bound)))
            }
            Expansion::Hopeless(bound) => {
                (stuck, stuck_bound) = (MAX_STUCK, stuck_bound.min(bound.max(next.bound)))
            }
        }
    }
    ledger.record(stuck_bound);
    Ok(match ledger.limit(0) {
        _ if stuck_bound >= ledger.threshold => Ending::Exhausted,
        Some(limit) => Ending::Limit(limit),
        None => Ending::Stuck,
    })
}
