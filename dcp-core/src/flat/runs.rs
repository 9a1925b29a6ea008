//! A short cut through the nodes that only move entries about.
//!
//! Along one axis of an array, the entries that a slice or a sum of two arrays reads are evenly spaced. So it is enough
//! to follow the two ends of a row down, and not each of its entries.

use smallvec::SmallVec;

use crate::graph::{Op, Order};

/// A shorter row is not worth it.
const LEAST_LENGTH: usize = 8;

/// `weight` times an entry of a node.
pub(crate) type Summand = (usize, usize, f64);

/// One summand of each entry of a row.
#[derive(Clone, Copy)]
struct Run {
    node: usize,
    first: usize,
    step: isize,
    weight: f64,
}

/// The summands of the entries of one row, in the order in which they would be met.
#[derive(Default)]
pub(crate) struct Runs(SmallVec<[Run; 2]>);

/// The length of the rows of an array, or 1 if they are too short.
pub(crate) fn row_length(shape: &[usize]) -> usize {
    shape.last().copied().filter(|&length| length >= LEAST_LENGTH).unwrap_or(1)
}

impl Runs {
    /// Starts a row of this `length`, given each summand of its first and of its last entry. Goes down through the nodes
    /// that `is_deferred`.
    pub fn start(
        &mut self,
        ends: impl IntoIterator<Item = [Summand; 2]>,
        length: usize,
        order: &Order,
        is_deferred: impl Fn(usize) -> bool,
    ) {
        let run = |[(node, first, weight), (_, last, _)]: [Summand; 2]| Run {
            node,
            first,
            step: (last as isize - first as isize) / (length as isize - 1).max(1),
            weight,
        };
        self.0.clear();
        self.0.extend(ends.into_iter().map(run));
        if length == 1 {
            return;
        }
        let mut pending = std::mem::take(&mut self.0);
        while let Some(own) = pending.pop() {
            let (expr, operands, last) =
                (order.expr(own.node), order.operands(own.node), own.entry(length - 1));
            let mut below: [SmallVec<[Summand; 2]>; 2] = Default::default();
            if let Op::Linear(linear) = expr.op()
                && is_deferred(own.node)
                && linear.is_even(expr, [own.first, last], length)
            {
                for (list, entry) in below.iter_mut().zip([own.first, last]) {
                    linear.for_each_summand(expr, entry, |arg, source, factor| {
                        list.push((operands[arg], source, own.weight * factor))
                    });
                }
            }
            if below[0].is_empty() {
                self.0.push(own);
            }
            pending.extend(below[0].iter().zip(&below[1]).map(|(&first, &last)| run([first, last])));
        }
        self.0.reverse();
    }

    /// Those of the entry at this position in the row.
    pub fn summands(&self, position: usize) -> impl Iterator<Item = Summand> {
        self.0.iter().map(move |run| (run.node, run.entry(position), run.weight))
    }
}

impl Run {
    fn entry(self, position: usize) -> usize {
        self.first.wrapping_add_signed(self.step * position as isize)
    }
}
