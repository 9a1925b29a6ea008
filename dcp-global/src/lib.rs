//! The methods of `dcp-opt` that prove a global optimum.
//!
//! Depend on `dcp-opt`, which re-exports this crate.

mod efficient;
mod geometry;
mod horst_thoai;
mod search;
mod spatial;

pub use efficient::{Bisection, EfficientSet, FirstPolyhedron, PenaltyForm};
pub use horst_thoai::{Conical, CuttingPlane, Simplicial, Subdivision, Verdict};
pub use spatial::Global;
