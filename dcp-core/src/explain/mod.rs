//! Says what the analysis found, and why, in terms of the expressions that the user wrote.

mod advice;
mod class;
mod facts;
mod offence;
mod rules;
mod tree;

pub use class::Class;
pub(crate) use offence::check_convex;
pub use tree::{RuleNode, tree};
