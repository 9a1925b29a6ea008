//! The convex-concave procedure of `dcp-opt`, the starts of MDCF, and the DC calculus.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate.

pub mod calculus;
mod convexify;
mod driver;
mod mdcf;
mod options;
mod procedure;
#[cfg(test)]
mod properties;
mod setup;
mod start;
mod steps;
mod subproblem;

/// What the other methods of this workspace use of the procedure and of the calculus.
pub mod interface {
    pub use crate::calculus::split_within;
    pub use crate::calculus::splitter::{Pair, Splitter};
    pub use crate::driver::subproblem_work;
    pub use crate::mdcf::guesses;
    pub use crate::mdcf::interior::{Interior, last_share};
    pub use crate::procedure::Procedure;
    pub use crate::setup::Setup;
    pub use crate::start::{ProcedureStarts, Projection, enter_domains};
}

pub use mdcf::{Mdcf, QuadraticSplit, Region};
pub use options::{Ccp, Penalty, Screening, Ties};
pub use setup::Step;
pub use steps::Steps;
