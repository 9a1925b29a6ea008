//! Problems: an objective and constraints, as written and as compiled.

mod assignment;
mod builder;
mod compile;
mod compiled;
mod cones;
mod constraint;
mod declarations;
mod entry;
mod error;
mod extension;
mod inspect;
mod literal;
mod perspective;
mod point;
mod printing;
mod problem;
mod reading;
mod restatement;

pub use builder::ProblemBuilder;
pub use compiled::{Compiled, Origin};
pub use constraint::Constraint;
pub(crate) use constraint::{Member, Relation};
pub use entry::{ConstraintEntry, Violation};
pub use error::Error;
pub use literal::{Literal, LiteralRow};
pub use perspective::perspective;
pub use point::Point;
pub(crate) use point::row_major;
pub use problem::Problem;
pub use reading::FromValue;
#[cfg(any(feature = "nalgebra", feature = "faer-data"))]
pub(crate) use reading::Number;
pub use restatement::Restatement;
