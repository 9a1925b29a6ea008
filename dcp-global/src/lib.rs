//! The methods of `dcp-opt` that prove a global optimum, and the one behind `solve()`.
//!
//! Depend on `dcp-opt`, which re-exports this crate.

mod auto;
mod cuts;
mod efficient;
mod geometry;
mod heuristics;
mod horst_thoai;
mod lifted;
mod relaxation;
mod search;
mod tree;

pub use auto::Auto;
pub use efficient::{Bisection, EfficientSet, FirstPolyhedron, PenaltyForm};
pub use horst_thoai::{Conical, CuttingPlane, Simplicial, Subdivision, Verdict};
pub use tree::Global;
