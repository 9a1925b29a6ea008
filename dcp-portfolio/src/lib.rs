//! The local methods of `dcp-opt` that call on both Newton steps and the convex-concave procedure: `Newton`, the mix
//! of runs behind `solve()`, and the local solve of a search.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate.

mod completion;
mod newton;
mod portfolio;

pub use completion::Completion;
pub use newton::Newton;
pub use portfolio::local_runs;
