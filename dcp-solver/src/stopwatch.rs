//! What this thread has spent in solvers: time for the benchmarks, and operations for budgets that must repeat.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    static SPENT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

/// The total so far.
pub fn spent() -> Duration {
    SPENT.get()
}

/// Counts the time of `work`, once even if it is nested.
pub fn counting<T>(work: impl FnOnce() -> T) -> T {
    let (before, started) = (spent(), Instant::now());
    let outcome = work();
    SPENT.set(before + started.elapsed());
    outcome
}

/// Gives the outcome of `work`, and about how many operations its cone solves took.
pub fn operations_of<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let (before, outcome) = (OPERATIONS.get(), work());
    (outcome, OPERATIONS.get().wrapping_sub(before) as f64)
}

pub(crate) fn add_operations(operations: f64) {
    OPERATIONS.set(OPERATIONS.get().wrapping_add(operations as u64));
}
