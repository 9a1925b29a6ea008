//! Polyhedra, by their sides and by their vertices.

mod linear_program;
mod polytope;

pub use dcp_core::interface::rounding::{error_of, outward_range, rounding_error, widened};
pub use dcp_solver::vectors::dot;
pub use linear_program::{LinearProgram, MAX_DENSE_COLUMNS};
pub use polytope::{ON_PLANE, Polytope, Vertex};

/// The sum of the points, each times its weight.
pub fn combination<'a>(weighted: impl IntoIterator<Item = (f64, &'a [f64])>) -> Vec<f64> {
    let mut sum = Vec::new();
    for (weight, point) in weighted {
        sum.resize(point.len(), 0.0);
        sum.iter_mut().zip(point).for_each(|(sum, entry)| *sum += weight * entry);
    }
    sum
}

pub fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

/// The form with these weights on the first unknowns.
pub fn linear(weights: impl IntoIterator<Item = f64>, offset: f64) -> dcp_core::Affine {
    dcp_core::Affine::new(weights.into_iter().enumerate().filter(|term| term.1 != 0.0), offset)
}
