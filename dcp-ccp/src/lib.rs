//! Automatic convexification and the convex-concave procedure of `dcp-opt`.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate.

pub mod calculus;
mod confirmation;
mod context;
mod convexify;
mod derivatives;
mod driver;
mod finish;
mod mdcf;
mod options;
mod progress;
#[cfg(test)]
mod properties;
mod search;
mod separable;
mod start;
mod steps;
mod subproblem;
mod task;

/// What the global methods are built on.
pub mod internals {
    pub use crate::calculus::split_within;
    pub use crate::calculus::splitter::{Pair, Splitter};
    pub use crate::mdcf::interior::{Interior, last_share};
}

pub use context::Step;
pub use mdcf::{Mdcf, QuadraticSplit, Region};
pub use options::{Ccp, Penalty, Screening, Ties};
pub use steps::Steps;

/// The seeded generator of a run, whose stream is the same on every platform.
type Random = rand_chacha::ChaCha8Rng;
