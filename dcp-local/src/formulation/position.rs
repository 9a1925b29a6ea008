use dcp_core::Affine;
use dcp_core::interface::Evaluation;
use dcp_solver::vectors::largest_magnitude;

use super::Formulation;

/// At a stationary point, a slope counts as this share of the largest summand.
const LEAST_SLOPE: f64 = 1e-2;
/// A slope below this has as good as underflowed, and gives no scale.
const NO_SLOPE: f64 = 1e-30;

/// A point, with the values and sizes of everything there.
#[derive(Clone)]
pub struct Position {
    /// Of every slot and row.
    pub evaluation: Evaluation,
    /// As a minimisation.
    pub objective: f64,
    /// The worst over all rows, each relative to its scale.
    pub violation: f64,
    /// For each slot, how far a typical step in one variable moves it.
    pub reaches: Vec<f64>,
    variables: usize,
}

impl Formulation<'_> {
    /// Evaluates the model at a point.
    pub fn position(&self, point: &[f64]) -> Position {
        let (evaluation, reaches) = self.model.evaluate_with_reaches(point, self.sizes);
        Position {
            objective: self.model.objective().value(&evaluation.slots),
            violation: evaluation.worst_violation(),
            reaches,
            variables: point.len(),
            evaluation,
        }
    }
}

impl Position {
    /// The values of the variables and then of the terms.
    pub fn slots(&self) -> &[f64] {
        &self.evaluation.slots
    }

    /// Those of the variables alone.
    pub fn point(&self) -> &[f64] {
        &self.slots()[..self.variables]
    }

    /// By how much a row is broken, as a share of its scale.
    pub fn violation_of(&self, row: usize) -> f64 {
        self.evaluation.violations[row]
    }

    /// The length of a typical step in each variable.
    pub fn step_lengths(&self) -> &[f64] {
        &self.reaches[..self.variables]
    }

    /// How far a typical step moves `form`: its slope, with a floor for a stationary point that
    /// scales with the form. Always positive.
    pub fn slope(&self, form: &Affine) -> f64 {
        let candidates =
            [form.reach(&self.reaches).max(LEAST_SLOPE * form.reach(self.slots())), form.largest_weight()];
        candidates.into_iter().find(|size| size.is_normal() && *size > NO_SLOPE).unwrap_or(1.0)
    }

    /// The farthest that a variable of `other` is from here, in typical steps.
    pub fn distance(&self, other: &[f64]) -> f64 {
        largest_magnitude(
            self.point().iter().zip(other).zip(self.step_lengths()).map(|((a, b), step)| (a - b) / step),
        )
    }
}
