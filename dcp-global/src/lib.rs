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

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static K: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    K.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?)))
            .collect()
    })
    .iter()
    .find(|k| k.0 == name)
    .map_or(default, |k| k.1)
}
