//! The small mathematical values that every other layer speaks in.

mod affine;
mod conjugate_gradients;
mod curvature;
mod interval;
pub(crate) mod symmetric;
pub mod triangle;

pub use affine::Affine;
pub(crate) use conjugate_gradients::conjugate_gradients;
pub use curvature::{Curvature, Monotonicity, Sign};
pub use interval::Interval;

/// A solution may break a constraint by this share of the constraint's unit, unless its
/// method is told otherwise.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-6;

pub use dcp_solver::vectors::{dot, largest_magnitude};

/// The Euclidean norm, without overflow or underflow in the squares.
pub fn euclidean_norm(values: impl IntoIterator<Item = f64> + Clone) -> f64 {
    let plain: f64 = values.clone().into_iter().map(|v| v * v).sum();
    if (1e-280..1e280).contains(&plain) {
        return plain.sqrt();
    }
    let scale = largest_magnitude(values.clone());
    let scale = if scale.is_normal() { scale } else { 1.0 };
    let squares: f64 = values.into_iter().map(|v| (v / scale).powi(2)).sum();
    scale * squares.sqrt()
}
