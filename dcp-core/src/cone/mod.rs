//! Cone programs, and the solver that takes them.

mod builder;
pub(crate) mod certificate;
mod kind;
mod program;
mod rows;
mod solver;

pub use builder::Cones;
pub(crate) use builder::ScaledRow;
pub use dcp_solver::{ConeSolution, ConeStatus, SolverSettings};
pub use kind::Cone;
pub use program::StandardForm;
