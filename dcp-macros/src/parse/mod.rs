//! From tokens to the tree of `ast`. The first mistake ends the parse, so there is one error.

mod block;
mod call;
mod clause;
mod code;
mod constraint;
mod formula;
mod hint;
mod rust;
mod statement;

pub use constraint::{NEEDS_COMPARISON, lone_constraint};
pub use formula::lone_formula;
pub use hint::nearest;
pub use statement::statements;

pub const CONJUGATE_TRANSPOSE: &str = "write the conjugate transpose as `conj(X).T`";
