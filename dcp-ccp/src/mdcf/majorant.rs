//! A convex quadratic that lies above `-f` near a point, for a smooth `f` that is not convex.

use dcp_core::interface::FlatModel;
use dcp_solver::vectors::euclidean_norm;

use super::parts::entries;

/// The bend is measured over this share of a typical step.
const DIFFERENCE: f64 = 1e-3;
/// Where `-f` is flat or concave, the first trial goes at most this many typical steps.
const LONGEST_TRIAL: f64 = 100.0;
/// A trial that fails is made this many times shorter, and at most so often.
const STEEPENING: f64 = 4.0;
const MAX_STEEPENINGS: usize = 40;
/// The share of the largest term of `f` that its value may be off by.
const ROUNDING: f64 = 1e-13;

/// `value + slopes'd + sum(weights * d^2) / 2`, for `d = x - point`.
pub struct Majorant<'a> {
    f: &'a FlatModel,
    pub point: &'a [f64],
    value: f64,
    pub slopes: Vec<f64>,
    pub weights: Vec<f64>,
    steepenings: usize,
}

impl<'a> Majorant<'a> {
    /// A first guess, from the bend along the steepest descent.
    pub fn new(f: &'a FlatModel, point: &'a [f64]) -> Self {
        let slots = f.tape().values(point);
        let (slopes, steps) =
            (entries(&-f.tape().gradient(f.objective(), &slots), point.len()), f.step_lengths(&slots));
        let steepness = euclidean_norm(slopes.iter().zip(&steps).map(|(slope, step)| slope * step));
        let nearby: Vec<_> = (0..point.len())
            .map(|j| point[j] - DIFFERENCE * steps[j] * (slopes[j] * steps[j] / steepness))
            .collect();
        let value = -f.objective().value(&slots);
        let rise = -f.objective().value(&f.tape().values(&nearby)) - value + DIFFERENCE * steepness;
        let bend = Some((2.0 * rise / (DIFFERENCE * DIFFERENCE)).max(steepness / LONGEST_TRIAL))
            .filter(|bend| bend.is_normal());
        let weight =
            |step: &f64| Some(bend.unwrap_or(1.0) / (step * step)).filter(|weight| weight.is_normal());
        let weights = steps.iter().map(|step| weight(step).unwrap_or(1.0)).collect();
        Self { f, point, value, slopes, weights, steepenings: 0 }
    }

    pub fn holds_at(&self, other: &[f64]) -> bool {
        let rise = |j: usize| {
            let change = other[j] - self.point[j];
            change * (self.slopes[j] + self.weights[j] * change / 2.0)
        };
        let (own, slots) =
            (self.value + (0..other.len()).map(rise).sum::<f64>(), self.f.tape().values(other));
        -self.f.objective().value(&slots) <= own + ROUNDING * self.f.objective().largest_summand(&slots)
    }

    /// False once more would be of no use.
    pub fn steepen(&mut self) -> bool {
        self.weights.iter_mut().for_each(|weight| *weight *= STEEPENING);
        self.steepenings += 1;
        self.steepenings <= MAX_STEEPENINGS
    }
}
