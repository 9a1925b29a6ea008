//! What `dcp-opt` sees in a model and does with it, for a person to read.
//!
//! Depend on `dcp-opt`, which re-exports this crate.

mod explanation;
#[cfg(feature = "plots")]
mod page;
#[cfg(feature = "plots")]
mod plot;

pub use explanation::{Explain, Explanation};
#[cfg(feature = "plots")]
pub use page::Report;
#[cfg(feature = "plots")]
pub use plot::Plot;
