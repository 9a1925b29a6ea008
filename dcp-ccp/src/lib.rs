//! Automatic convexification and the convex-concave procedure of `dcp-opt`.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate.

mod convexify;
mod driver;
mod finish;
mod opposites;
mod options;
mod progress;
#[cfg(test)]
mod properties;
mod search;
mod start;
mod subproblem;
mod task;

pub use options::{Ccp, Penalty, Screening, Ties};

/// The seeded generator of a run, whose stream is the same on every platform.
type Random = rand_chacha::ChaCha8Rng;
