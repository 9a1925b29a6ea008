//! The Jacobian and the Hessian of a flat model: their patterns are found once, and their values often.
//!
//! Each argument of each term has a sparse gradient, filled from those of earlier terms. The Hessian is the sum,
//! over the terms, of the atom's own second derivatives between those gradients. So cost follows the tape.

mod block;
mod dense;
mod engine;
mod pattern;

pub use dense::DenseDerivatives;
pub use engine::Derivatives;
pub use pattern::{DerivativePattern, Wanted};
