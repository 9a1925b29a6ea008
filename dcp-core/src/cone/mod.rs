//! Cone programs, and the solver that takes them.

mod builder;
mod products;
mod program;
mod rows;
mod solver;
pub(crate) mod squares;

pub use builder::Cones;
pub(crate) use builder::ScaledRow;
pub use dcp_solver::{Cone, ConeSolution, ConeStatus, SolverSettings};
pub(crate) use products::Tally;
pub use program::StandardForm;
