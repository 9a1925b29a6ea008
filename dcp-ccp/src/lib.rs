//! The local methods of `dcp-opt`.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate.

mod auto;
pub mod calculus;
mod completion;
mod confirmation;
mod context;
mod convexify;
mod driver;
mod mdcf;
mod newton;
mod options;
#[cfg(test)]
mod properties;
mod runs;
mod search;
mod separable;
mod start;
mod steps;
mod subproblem;
mod task;

/// What the global methods are built on.
pub mod internals {
    pub use crate::auto::local_runs;
    pub use crate::calculus::split_within;
    pub use crate::calculus::splitter::{Pair, Splitter};
    pub use crate::completion::Completion;
    pub use crate::mdcf::interior::{Interior, last_share};
    pub use crate::runs::RunOptions;
}

pub use context::Step;
pub use mdcf::{Mdcf, QuadraticSplit, Region};
pub use newton::Newton;
pub use options::{Ccp, Penalty, Screening, Ties};
pub use steps::Steps;

/// The seeded generator of a run, whose stream is the same on every platform.
type Random = rand_chacha::ChaCha8Rng;
