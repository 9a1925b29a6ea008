//! What can be proved about the model on one box: by intervals, by a linear program, and by cones.

mod conic;
mod estimators;
mod linear;
mod polynomials;
mod program;
#[cfg(test)]
mod properties;
mod tightening;

pub use conic::solve_conic;
use dcp_core::Interval;
pub use dcp_core::interface::Empty;
pub use estimators::Estimators;
pub use linear::{Linear, Rounds, Warm, within_slack};
pub use program::Program;
pub use tightening::Tightening;

use crate::lifted::Lifted;

/// What a relaxation says of a box.
pub struct Relaxed {
    pub bound: f64,
    pub point: Vec<f64>,
    /// For each side of each link, how much the bound depends on its estimators.
    pub prices: Vec<f64>,
}

pub fn estimators<'a>(lifted: &'a Lifted, bounds: &[Interval]) -> Vec<Estimators<'a>> {
    lifted
        .links
        .iter()
        .flat_map(|link| link.needs.iter().map(move |&side| Estimators::new(link, side, bounds)))
        .collect()
}
