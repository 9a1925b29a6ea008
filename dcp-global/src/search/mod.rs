//! What all global methods share: their limits, the record of the two bounds, and best-first search.

mod ledger;
mod limits;
mod tree;

pub use ledger::{Ending, Ledger};
pub use limits::Limits;
pub(crate) use limits::limit_options;
pub use tree::{Brancher, Expansion, Frontier, best_first, polished};
