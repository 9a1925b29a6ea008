//! From tokens to the tree of `ast`. The first mistake ends the parse, so there is one error.

mod call;
mod clause;
mod constraint;
mod formula;
mod hint;
mod rust;
mod statement;

pub use constraint::{NEEDS_COMPARISON, lone_constraint};
pub use formula::lone_formula;
pub use statement::statements;
