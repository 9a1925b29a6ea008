//! The slacks, the multipliers and the barrier parameter that a run begins with.

use super::largest_magnitude;
use super::run::{FIRST_BARRIER, Run};

/// A warm start's μ is this share of its error, and less once that is small.
const WARM_BARRIER: f64 = 1e-2;
const SMALL_ERROR: f64 = 1e-2;
/// How far inside a cold start's slacks begin.
const SLACK_PUSH: f64 = 1e-2;
/// λ_max of section 3.6.
const LARGEST_FIRST_MULTIPLIER: f64 = 1e3;

impl Run<'_> {
    /// Section 3.6.
    pub fn start_cold(&mut self) {
        // From a feasible start, the barrier must not cost more than there is to gain.
        let suited = self.program.variation() / self.at.sides.len().max(1) as f64;
        if self.at.violation() <= 1.0 && suited < FIRST_BARRIER && !self.at.y.is_empty() {
            self.barrier = suited;
        }
        let share = self.barrier / FIRST_BARRIER;
        self.set_slacks(|value, _| (-value).max(SLACK_PUSH * share.sqrt()));
        self.at.sides.iter_mut().for_each(|side| side.multiplier = share.sqrt());
        self.estimate_multipliers();
    }

    /// Those of the rows that best explain the slopes, or 0 if they are large.
    pub fn estimate_multipliers(&mut self) {
        self.at.y.fill(0.0);
        if self.at.y.len() > self.program.structure().definitions.len() && self.differentiate() {
            self.kkt.load(None, &self.jacobian);
            self.stiffness.fill(1.0);
            if self.factor(0.0) {
                let pulls = self.residuals();
                let estimate = self.solve_for(&pulls, &vec![0.0; self.at.y.len()]).y;
                if largest_magnitude(estimate.iter().copied()) <= LARGEST_FIRST_MULTIPLIER {
                    self.at.y = estimate;
                }
            }
        }
    }

    /// The bounds take up what the rows leave of the gradient. Then μ follows the error that is left, and
    /// each distance and multiplier is raised until their product is about μ.
    pub fn start_warm(&mut self) {
        let variables = self.at.variables();
        for (y, _) in self.at.y.iter_mut().zip(&self.at.is_fixed[variables..]).filter(|pair| !pair.1) {
            *y = y.max(0.0);
        }
        self.set_slacks(|value, _| (-value).max(0.0));
        self.differentiate();
        let at = &mut self.at;
        for side in &mut at.sides {
            let pull = (side.sign * self.slopes[side.index]).max(0.0);
            side.multiplier =
                if side.distance(&at.w) < pull.min(1.0) || side.index >= variables { pull } else { 0.0 };
        }
        let error = self.at.error(&self.residuals(), 0.0);
        self.barrier = (WARM_BARRIER * error.min(1.0) * (error / SMALL_ERROR).min(1.0).sqrt())
            .clamp(self.least_barrier().min(FIRST_BARRIER), FIRST_BARRIER);
        let (barrier, bounds, before) = (self.barrier, self.at.bounds(), self.at.w.clone());
        for side in &self.at.sides {
            let most = bounds.get(side.index).map_or(f64::INFINITY, |ends| {
                (0.1 * (ends.1 - ends.0)).min(SLACK_PUSH * self.at.steps[side.index])
            });
            let distance = (barrier / side.multiplier.max(barrier.sqrt())).min(most);
            self.at.w[side.index] += side.sign * (distance - side.distance(&self.at.w)).max(0.0);
        }
        self.evaluate();
        if !self.at.objective.is_finite() {
            self.at.w[..variables].copy_from_slice(&before[..variables]);
            self.evaluate();
        }
        let at = &mut self.at;
        at.sides
            .iter_mut()
            .for_each(|side| side.multiplier = side.multiplier.max(barrier / side.distance(&at.w)));
    }

    /// Sets the slack of each inequality from the row's value and the present slack.
    fn set_slacks(&mut self, slack: impl Fn(f64, f64) -> f64) {
        let (variables, at) = (self.at.variables(), &mut self.at);
        for index in (variables..at.w.len()).filter(|&index| !at.is_fixed[index]) {
            at.w[index] = slack(at.rows[index - variables], at.w[index]);
        }
    }
}
