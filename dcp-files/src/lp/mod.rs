//! The LP format of CPLEX.

mod keywords;
mod read;
mod terms;
mod tokens;
mod write;

pub use read::read;
pub use write::write;
