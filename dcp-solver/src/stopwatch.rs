//! The time that this thread has spent in solvers, for the benchmark of the time outside them.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    static SPENT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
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
