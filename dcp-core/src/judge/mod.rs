//! The one place that decides what may be claimed.
//!
//! Methods propose points, multipliers, rays and bounds. The judge reads the model as the user wrote
//! it, and shares no scaling with any solver. Its verdicts and proofs have private fields, and are the
//! only way for a method of this workspace to a status, a bound, `Infeasible` or `Unbounded`.

mod certificate;
mod feasibility;
mod first_order;
mod gap;
mod polish;
mod ray;
mod stationarity;
mod variation;
mod verdict;
mod written;

use std::borrow::Cow;

pub use certificate::Infeasibility;
pub use feasibility::Reading;
pub(crate) use feasibility::Units;
pub(crate) use gap::Duality;
pub use gap::Gap;
pub use ray::Unboundedness;
pub(crate) use stationarity::scattered;
pub use verdict::{Proposal, Verdict};
pub(crate) use written::Written;

use crate::flat::{FlatModel, Sizes};
use crate::model::Problem;

/// Judges the points and proofs of one model.
pub struct Judge<'a> {
    model: &'a FlatModel,
    /// None for a model that a method has made for itself.
    problem: Option<&'a Problem>,
    units: Cow<'a, Units>,
    tolerance: f64,
}

impl<'a> Judge<'a> {
    /// For a user's problem, whose rows may be broken by `tolerance` times their units.
    pub fn new(problem: &'a Problem, tolerance: f64) -> Self {
        let compiled = problem.compiled();
        let units = Cow::Borrowed(compiled.units());
        Self { model: &compiled.model, problem: Some(problem), units, tolerance }
    }

    pub(crate) fn of_model(model: &'a FlatModel, tolerance: f64) -> Self {
        let units = Cow::Owned(Units::of(model, Vec::new(), Vec::new()));
        Self { model, problem: None, units, tolerance }
    }

    /// The model, as a minimisation.
    pub fn model(&self) -> &'a FlatModel {
        self.model
    }

    /// What its data say about magnitudes.
    pub fn sizes(&self) -> &Sizes {
        &self.units.sizes
    }

    /// The share of its unit by which a row may be broken.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}
