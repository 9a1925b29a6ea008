//! The numerical solvers of `dcp-opt`. They take matrices, and know nothing of models.
//!
//! Clarabel and faer are generic, and are compiled here once, beside the crates that use them.
//! Depend on `dcp-opt`.

mod active_set;
mod condensed;
mod cone_kind;
mod cones;
mod deadline;
pub mod dense;
mod embedding;
pub mod factor;
mod general;
pub mod nonlinear;
mod outcome;
#[cfg(feature = "sdp")]
mod schur;
mod second_order;
mod series;
pub mod simplex;
pub mod singular;
pub mod sparse;
pub mod triangle;
pub mod vectors;
pub mod work;

pub use cone_kind::Cone;
pub use cones::solve_cones;
// Links the routines that Clarabel's semidefinite cone calls.
#[cfg(feature = "sdp")]
use dcp_blas as _;
pub use deadline::{Deadline, Stopping};
pub use outcome::{ConeSolution, ConeStatus, SolverSettings};
pub use series::{WarmStart, Workspaces};
