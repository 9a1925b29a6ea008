//! Counts the operations of this thread's cone solves, for budgets that must repeat.

use std::cell::Cell;

thread_local! {
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

/// Gives the outcome of `work`, and about how many operations its cone solves took.
pub fn operations_of<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let (before, outcome) = (OPERATIONS.get(), work());
    (outcome, OPERATIONS.get().wrapping_sub(before) as f64)
}

pub(crate) fn add_operations(operations: f64) {
    OPERATIONS.set(OPERATIONS.get().wrapping_add(operations as u64));
}
