//! The filter line search, with second-order corrections (sections 2.3 and 2.4).

use super::direction::Direction;
use super::filter::{Gain, Merit};
use super::iterate::Iterate;
use super::run::Run;

/// τ_min of (8).
const LEAST_FRACTION: f64 = 0.99;
/// p_max and κ_soc.
const CORRECTIONS: usize = 4;
const CORRECTION_GAIN: f64 = 0.99;
/// A step leaves this share of the way to a bound, so that the distance keeps some digits.
const LEAST_REST: f64 = 1e-8;

struct Trial {
    w: Vec<f64>,
    rows: Vec<f64>,
    objective: f64,
    merit: Merit,
}

impl Run<'_> {
    /// Moves along `direction`, whose `slope` is that of the barrier objective, and gives the length. A step
    /// that `is_tiny` is taken as it is, since rounding would decide on it.
    pub fn line_search(
        &mut self,
        direction: Direction,
        pulls: &[f64],
        slope: f64,
        is_tiny: bool,
    ) -> Option<f64> {
        let (here, longest) = (self.merit(), self.at.longest_step(&direction.w, self.fraction()));
        let (shortest, mut length) = (self.filter.shortest_step(here, slope).min(longest), longest);
        let mut was_barred = false;
        while length >= shortest && !self.limits.deadline.is_due() {
            let trial = self.trial(&direction.w, length);
            let gain = self.filter.gain(here, trial.merit, length, slope);
            let gain = gain.or((is_tiny && trial.objective.is_finite()).then_some(Gain::Objective));
            if let Some(gain) = gain.filter(|_| is_tiny || self.filter.admits(trial.merit)) {
                self.barred = if was_barred { self.barred + 1 } else { 0 };
                let trial = if length == 1.0 && self.shifts.0 > 0.0 && gain == Gain::Objective {
                    self.stretched(trial, &direction.w)
                } else {
                    trial
                };
                self.accept(trial, &direction, length, here, gain);
                return Some(length);
            }
            was_barred = gain.is_some();
            if length == longest
                && trial.merit.infeasibility >= here.infeasibility
                && trial.merit.infeasibility > 0.0
                && let Some(length) = self.correct(trial, pulls, (here, longest, slope))
            {
                return Some(length);
            }
            length /= 2.0;
        }
        None
    }

    /// A shifted step falls short where the objective bends down, so it is doubled while that gains.
    fn stretched(&mut self, mut best: Trial, step: &[f64]) -> Trial {
        const LONGEST: f64 = 64.0;
        let far: Vec<_> = step.iter().map(|entry| LONGEST * entry).collect();
        let (room, mut length) = (LONGEST * self.at.longest_step(&far, 0.9), 2.0);
        let (allowed, mut is_current) =
            (self.at.allowances.iter().sum::<f64>().max(best.merit.infeasibility), true);
        while length <= room && is_current {
            let trial = self.trial(step, length);
            is_current = trial.merit.objective < best.merit.objective
                && trial.merit.infeasibility <= allowed
                && self.filter.admits(trial.merit);
            (best, length) = if is_current { (trial, 2.0 * length) } else { (best, length / 2.0) };
        }
        // The derivatives are those of the last point that was evaluated.
        if is_current { best } else { self.trial(step, length) }
    }

    fn correct(
        &mut self,
        mut trial: Trial,
        pulls: &[f64],
        (here, first, slope): (Merit, f64, f64),
    ) -> Option<f64> {
        let variables = self.at.variables();
        let mut shortfalls: Vec<_> = self.at.shortfalls().collect();
        let mut length = first;
        for _ in 0..CORRECTIONS {
            let before = Some(trial.merit.infeasibility).filter(|_| trial.objective.is_finite())?;
            for (own, (value, slack)) in
                shortfalls.iter_mut().zip(trial.rows.iter().zip(&trial.w[variables..]))
            {
                *own = length * *own + value + slack;
            }
            let direction = self.solve_for(pulls, &shortfalls);
            length = self.at.longest_step(&direction.w, self.fraction());
            trial = self.trial(&direction.w, length);
            if let Some(gain) =
                self.filter.gain(here, trial.merit, first, slope).filter(|_| self.filter.admits(trial.merit))
            {
                self.accept(trial, &direction, length, here, gain);
                return Some(length);
            }
            if !trial.merit.infeasibility.le(&(CORRECTION_GAIN * before)) {
                break;
            }
        }
        None
    }

    fn fraction(&self) -> f64 {
        LEAST_FRACTION.max(1.0 - self.barrier).min(1.0 - LEAST_REST)
    }

    fn trial(&mut self, step: &[f64], length: f64) -> Trial {
        let (at, variables) = (&self.at, self.at.variables());
        let mut w: Vec<_> = at.w.iter().zip(step).map(|(w, step)| w + length * step).collect();
        let mut rows = vec![0.0; at.y.len()];
        let objective = self.program.values(&mut w[..variables], &mut rows);
        self.work += 0.2 * self.program.work() + 8.0 * w.len() as f64;
        // A row with more room than its slack says gives it the rest, which improves both measures. One that
        // still has most of that room counts as unbroken.
        for index in (variables..w.len()).filter(|&index| !at.is_fixed[index]) {
            let room = -rows[index - variables];
            w[index] = if w[index] > 0.0 && room >= 0.5 * w[index] { room } else { w[index].max(room) };
        }
        let merit = Merit {
            infeasibility: if objective.is_finite() {
                Iterate::infeasibility(&w, &rows)
            } else {
                f64::INFINITY
            },
            objective: at.barrier_objective(&w, objective, self.barrier),
        };
        Trial { w, rows, objective, merit }
    }

    fn accept(&mut self, trial: Trial, direction: &Direction, length: f64, here: Merit, gain: Gain) {
        /// After so many steps in a row that only the filter has shortened, it is emptied (section 3.2).
        const BARRED_STEPS: usize = 5;
        if gain == Gain::Either {
            self.filter.add(here);
        }
        if self.barred >= BARRED_STEPS && self.filter_resets > 0 {
            self.filter.clear();
            (self.barred, self.filter_resets) = (0, self.filter_resets - 1);
        }
        let fraction = self.fraction();
        self.at.step_multipliers(&direction.w, self.barrier, fraction);
        self.at.y.iter_mut().zip(&direction.y).for_each(|(y, step)| *y += length * step);
        (self.at.w, self.at.rows, self.at.objective) = (trial.w, trial.rows, trial.objective);
        self.at.safeguard(self.barrier);
    }
}
