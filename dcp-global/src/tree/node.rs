//! An open node: what it shares with its sibling, and the one interval that sets it apart.

use std::sync::Arc;

use dcp_core::Interval;

use crate::relaxation::Warm;

/// The intervals that changed in each node on the way from the root.
pub struct Lineage {
    pub changes: Vec<(usize, Interval)>,
    pub earlier: Option<Arc<Lineage>>,
}

impl Lineage {
    pub fn all_changes(&self) -> impl Iterator<Item = (usize, Interval)> {
        std::iter::successors(Some(self), |own| own.earlier.as_deref())
            .flat_map(|own| own.changes.iter().copied())
    }
}

/// Without recursion, for which a plunge can be too deep.
impl Drop for Lineage {
    fn drop(&mut self) {
        let mut earlier = self.earlier.take();
        while let Some(mut own) = earlier.and_then(Arc::into_inner) {
            earlier = own.earlier.take();
        }
    }
}

/// A node that has been split.
pub struct Parent {
    pub lineage: Arc<Lineage>,
    pub warm: Warm,
    pub depth: usize,
    /// The bound of its own relaxation.
    pub bound: f64,
    /// How many splits on its way were of a whole column without an end.
    pub open_splits: usize,
}

/// One part of a split.
#[derive(Clone, Copy)]
pub struct Branch {
    pub column: usize,
    pub range: Interval,
    /// For a fractional column, the step from its value to the range.
    pub step: Option<f64>,
    pub bound: f64,
}

impl Branch {
    pub fn new((column, range): (usize, Interval)) -> Self {
        Self { column, range, step: None, bound: f64::NEG_INFINITY }
    }

    /// The part of the column's line at or below `value`, or above it.
    pub fn beside(column: usize, value: f64, is_up: bool) -> Self {
        let (end, far) =
            if is_up { (value.floor() + 1.0, f64::INFINITY) } else { (value.floor(), f64::NEG_INFINITY) };
        Self { step: Some(end - value), ..Self::new((column, Interval::new(end, far))) }
    }
}

/// The default is the root.
#[derive(Clone, Default)]
pub struct Node(pub Option<(Arc<Parent>, Branch)>);

impl Node {
    pub fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |(parent, _)| parent.depth + 1)
    }

    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |(parent, _)| {
            (size_of::<Parent>() + parent.warm.bytes()) / 2 + size_of_val(&parent.lineage.changes[..])
        })
    }
}
