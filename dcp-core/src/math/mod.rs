//! The small mathematical values that every other layer speaks in.

mod affine;
mod conjugate_gradients;
mod curvature;
mod interval;
pub mod rounding;
pub(crate) mod symmetric;
pub mod triangle;

pub use affine::Affine;
pub(crate) use conjugate_gradients::conjugate_gradients;
pub use curvature::{Curvature, Monotonicity, Sign};
pub use interval::Interval;

/// A solution may break a constraint by this share of the constraint's unit, unless its
/// method is told otherwise.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-6;

pub use dcp_solver::vectors::{dot, euclidean_norm, largest_magnitude};
