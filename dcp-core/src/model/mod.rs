//! Problems: an objective and constraints, as written and as compiled.

mod builder;
mod compile;
mod constraint;
mod entry;
mod inspect;
mod point;
mod problem;

pub use builder::ProblemBuilder;
pub use compile::{Compiled, Origin};
pub use constraint::Constraint;
pub use entry::{ConstraintEntry, Violation};
pub use point::Point;
pub use problem::Problem;
