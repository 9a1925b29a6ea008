//! A checked solution, and the record of how it was found.

mod display;
mod duals;
mod run;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod solution;

pub use run::{Algorithm, Iteration, Run};
pub use search::{Bracket, Search};
pub use solution::Solution;
