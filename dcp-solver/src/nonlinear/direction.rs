//! The Newton step, with the shift that gives its system the right inertia.

use super::largest_magnitude;
use super::run::Run;

/// The constants of Algorithm IC.
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
const MOST_SHIFT: f64 = 1e30;
const SHIFT_GROWTH: [f64; 2] = [100.0, 8.0];
const SHIFT_DECAY: f64 = 1.0 / 3.0;
/// The length of the step off a saddle, in typical steps.
const ESCAPE: f64 = 0.1;
/// Negative curvature below this is not worth following.
const LEAST_USEFUL_SHIFT: f64 = 1e-9;

/// A Newton step.
#[derive(Clone)]
pub struct Direction {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
}

impl Run<'_> {
    pub fn barrier_gradient(&self) -> Vec<f64> {
        let mut gradient = self.gradient.clone();
        gradient.resize(self.at.w.len(), 0.0);
        self.at.add_barrier_slopes(self.barrier, &mut gradient);
        gradient
    }

    /// `d'(W + Σ + δI)d`, which is twice what a Newton step `d` promises.
    pub fn bend(&self, step: &[f64]) -> f64 {
        let diagonal: f64 =
            step.iter().zip(&self.stiffness).map(|(step, own)| (own + self.shifts.0) * step * step).sum();
        self.kkt.curvature(step) + diagonal
    }

    /// The step, and the slopes of the barrier problem's Lagrangian that it answers.
    pub fn newton_step(&mut self) -> Option<(Direction, Vec<f64>)> {
        self.correct_inertia().then_some(())?;
        let mut pulls = self.slopes.clone();
        self.at.add_barrier_slopes(self.barrier, &mut pulls);
        let shortfalls: Vec<_> = self.at.shortfalls().collect();
        let direction = self.solve_for(&pulls, &shortfalls);
        direction.w.iter().chain(&direction.y).sum::<f64>().is_finite().then_some((direction, pulls))
    }

    /// Algorithm IC.
    fn correct_inertia(&mut self) -> bool {
        self.kkt.load(Some(&self.hessian), &self.jacobian);
        self.stiffness.fill(0.0);
        self.at
            .sides
            .iter()
            .for_each(|side| self.stiffness[side.index] += side.multiplier / side.distance(&self.at.w));
        if self.factor(0.0) {
            return true;
        }
        let last = self.shifts.1;
        let mut shift = if last == 0.0 { FIRST_SHIFT } else { (SHIFT_DECAY * last).max(LEAST_SHIFT) };
        while shift < MOST_SHIFT && !self.limits.deadline.is_due() {
            if self.factor(shift) {
                self.shifts.1 = shift;
                return true;
            }
            shift *= SHIFT_GROWTH[usize::from(last > 0.0 && shift < 1e5 * last)];
        }
        false
    }

    pub fn factor(&mut self, shift: f64) -> bool {
        let (variables, defined) = (self.at.variables(), self.program.structure().defined.clone());
        let entry = |(index, (own, &is_fixed)): (usize, (&f64, &bool))| match (index < variables, is_fixed) {
            (true, true) => 1.0,
            (true, false) if defined.contains(&index) => 0.0,
            (true, false) => own + shift,
            (false, true) => 0.0,
            (false, false) => -(own + shift).recip(),
        };
        let diagonal: Vec<_> = self.stiffness.iter().zip(&self.at.is_fixed).enumerate().map(entry).collect();
        self.shifts.0 = shift;
        self.kkt.factor(&diagonal)
    }

    /// The step that takes away these slopes of the Lagrangian and these values of `c + s`.
    pub fn solve_for(&mut self, pulls: &[f64], shortfalls: &[f64]) -> Direction {
        let (variables, shift) = (self.at.variables(), self.shifts.0);
        let give = |index: usize| {
            if self.at.is_fixed[index] { 0.0 } else { (self.stiffness[index] + shift).recip() }
        };
        let right = |index: usize| match index.checked_sub(variables) {
            None => -pulls[index],
            Some(row) => pulls[index] * give(index) - shortfalls[row],
        };
        let mut w: Vec<_> = (0..pulls.len()).map(right).collect();
        self.kkt.solve(&mut w);
        let (y, structure) = (w[variables..].to_vec(), self.program.structure());
        for (row, index) in (variables..w.len()).enumerate() {
            // Of the two equations for a slack's step, this takes the one that magnifies no error.
            w[index] = match give(index) {
                give if give <= 1.0 => -(pulls[index] + y[row]) * give,
                _ => {
                    -shortfalls[row]
                        - structure
                            .row(row)
                            .map(|entry| self.jacobian[entry] * w[structure.columns[entry] as usize])
                            .sum::<f64>()
                }
            };
        }
        Direction { w, y }
    }

    /// For a point that meets the first-order conditions: a point along a direction in which the Lagrangian
    /// bends down, if there is one. Inverse iteration on the shifted system finds it.
    pub fn way_off_a_saddle(&mut self) -> Option<Vec<f64>> {
        const INVERSE_ITERATIONS: usize = 12;
        if !self.correct_inertia() || self.shifts.0 == 0.0 {
            return None;
        }
        // The nearer the shift is to the lowest eigenvalue, the sooner its vector stands out.
        let mut shift = self.shifts.0;
        while shift > LEAST_USEFUL_SHIFT && self.factor(shift / 4.0) {
            shift /= 4.0;
        }
        self.factor(shift).then_some(())?;
        let (variables, zeros) = (self.at.variables(), vec![0.0; self.at.y.len()]);
        let is_free = |index: usize, run: &Self| index < variables && !run.at.is_fixed[index];
        let mut direction: Vec<_> =
            (0..self.at.w.len()).map(|index| (1e3 * (index as f64 + 1.0).sin()).fract()).collect();
        for _ in 0..INVERSE_ITERATIONS {
            let pulls: Vec<_> = (0..direction.len())
                .map(|index| if is_free(index, self) { -direction[index] } else { 0.0 })
                .collect();
            direction = self.solve_for(&pulls, &zeros).w;
            let size =
                largest_magnitude(direction.iter().zip(&self.at.steps).map(|(entry, step)| entry / step));
            direction.iter_mut().for_each(|entry| *entry *= ESCAPE / size);
        }
        self.shifts.0 = 0.0;
        let opposite: Vec<_> = direction.iter().map(|entry| -entry).collect();
        let [forward, backward] = [&direction, &opposite].map(|step| self.at.longest_step(step, 0.9));
        let length = if forward >= backward { forward } else { -backward };
        let gain = -0.5 * length * length * self.bend(&direction);
        let moved = self.at.x().iter().zip(&direction).map(|(x, step)| x + length * step);
        (gain > 10.0 * self.limits.tolerance * self.program.variation()).then(|| moved.collect())
    }
}
