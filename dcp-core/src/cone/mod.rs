//! Cone programs, and the solver that takes them.

mod builder;
pub(crate) mod certificate;
mod program;
mod solver;

pub use builder::Cones;
pub(crate) use builder::ScaledRow;
pub use program::ConeProgram;
pub use solver::{ConeSolution, ConeStatus, SolverSettings};
