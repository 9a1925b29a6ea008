//! Restoration: where steps get nowhere, the method of Levenberg and Marquardt lowers the rows' violation.
//!
//! It minimises `|c(x) + s|² / 2` with a slight barrier, in the pattern of the Newton system. The slacks have a
//! closed form and each variable stops short of its own bound, so no one of them can block a step.

use super::run::{FIRST_BARRIER, Run};
use super::{Ending, dot, largest_magnitude};

/// The barrier's share of the squared violation.
const BARRIER_SHARE: f64 = 0.02;
/// A step keeps this share of each distance to a bound.
const KEPT: f64 = 0.1;
/// It aims to take the infeasibility down to the first share, and settles for the second (κ_resto) once it is slow.
const GOALS: [f64; 2] = [0.1, 0.9];
/// It is slow, and it is stuck, if so many iterations leave this share of the squared violation.
const SLOW: (usize, f64) = (3, 0.9);
const STUCK: (usize, f64) = (15, 0.98);
/// After such an iteration, the rows' own curvature counts too.
const BENT: (usize, f64) = (1, 0.8);
const DEEP_GOAL: f64 = 1e-3;
/// A typical step in every variable at first costs this share of the squared violation.
const FIRST_DAMPING: f64 = 1e-3;
const HALVINGS: i32 = 8;
/// No bound has a larger multiplier afterwards.
const LARGEST_MULTIPLIER: f64 = 1e3;

/// How far restoration goes.
#[derive(Clone, Copy)]
pub enum Depth {
    Usual,
    Deep,
}

fn has_kept(squares: &[f64], (iterations, share): (usize, f64)) -> bool {
    squares
        .iter()
        .rev()
        .nth(iterations)
        .zip(squares.last())
        .is_some_and(|(before, now)| *now > share * before)
}

/// For a row at `value`, whose slack may fall to `end`: the best slack's distance from there.
fn best_distance(value: f64, barrier: f64) -> f64 {
    let root = (value * value + 4.0 * barrier).sqrt();
    if value > 0.0 { 2.0 * barrier / (root + value) } else { (root - value) / 2.0 }
}

impl Run<'_> {
    /// Moves to a point that the filter admits and that breaks the rows less, or says why there is none.
    pub fn restore(&mut self, depth: Depth) -> Result<(), Ending> {
        self.evaluate();
        if self.at.violation() <= 1.0 {
            return Err(Ending::Stalled);
        }
        let here = self.merit();
        self.filter.add(here);
        let mut squares = vec![self.at.squared_violation()];
        let (mut damping, mut barrier) =
            (FIRST_DAMPING * squares[0] / self.at.variables() as f64, f64::INFINITY);
        loop {
            self.limit().map_or(Ok(()), Err)?;
            let square = squares[squares.len() - 1];
            barrier = barrier.min(BARRIER_SHARE * square / self.at.sides.len().max(1) as f64);
            let length =
                self.restoring_step(barrier, damping, has_kept(&squares, BENT) && squares.len() > SLOW.0);
            damping *= length.map_or(1e3, |length| if length == 1.0 { 0.2 } else { 1.0 / length });
            squares.push(self.at.squared_violation());
            self.iterations += 1;
            self.report(barrier, damping, length.unwrap_or(0.0), true);
            let (merit, is_feasible) = (self.merit(), self.at.violation() <= 1.0);
            let goal = match depth {
                Depth::Deep => DEEP_GOAL,
                Depth::Usual => GOALS[usize::from(has_kept(&squares, SLOW))],
            };
            if merit.infeasibility <= goal * here.infeasibility && self.filter.admits(merit) {
                break;
            }
            if is_feasible
                || has_kept(&squares, STUCK) && merit.infeasibility <= GOALS[0] * here.infeasibility
            {
                self.filter.clear();
                break;
            }
            if has_kept(&squares, STUCK) {
                return Err(Ending::LocallyInfeasible);
            }
        }
        self.resume();
        Ok(())
    }

    /// Sets the slacks, and gives what restoration minimises.
    fn restoring_objective(&mut self, barrier: f64) -> f64 {
        let (variables, at) = (self.at.variables(), &mut self.at);
        for side in at.sides.iter().filter(|side| side.index >= variables) {
            let distance = best_distance(at.rows[side.index - variables] + side.end, barrier);
            at.w[side.index] = side.end + distance.max(4.0 * f64::EPSILON * side.end.abs());
        }
        let square: f64 = at.shortfalls().map(|shortfall| shortfall * shortfall).sum();
        at.barrier_objective(&at.w, if at.objective.is_finite() { square / 2.0 } else { f64::NAN }, barrier)
    }

    /// The share of the step that was taken; none if no share gains.
    fn restoring_step(&mut self, barrier: f64, damping: f64, bends: bool) -> Option<f64> {
        let (before, variables) = (self.restoring_objective(barrier), self.at.variables());
        self.at.y = self.at.shortfalls().collect();
        let slopes = self.row_slopes(bends)?;
        let (at, structure) = (&self.at, self.program.structure());
        let (mut right, mut diagonal) = (vec![0.0; at.w.len()], vec![-1.0; at.w.len()]);
        at.add_barrier_slopes(barrier, &mut right);
        right.iter_mut().for_each(|entry| *entry = -*entry);
        for (index, entry) in diagonal[..variables].iter_mut().enumerate() {
            *entry = if at.is_fixed[index] { 1.0 } else { damping / at.steps[index].powi(2) };
        }
        for side in &at.sides {
            let distance = side.distance(&at.w);
            match side.index.checked_sub(variables) {
                None => {
                    diagonal[side.index] +=
                        (barrier / distance).max(side.sign * slopes[side.index]) / distance
                }
                Some(_) => diagonal[side.index] -= distance * distance / barrier,
            }
        }
        structure
            .defined
            .clone()
            .chain(structure.definitions.clone().map(|row| variables + row))
            .for_each(|index| diagonal[index] = 0.0);
        (variables..right.len()).for_each(|index| right[index] = diagonal[index] * at.y[index - variables]);
        (self.kkt.factor(&diagonal)
            || bends && self.row_slopes(false).is_some() && self.kkt.factor(&diagonal))
        .then_some(())?;
        self.kkt.solve(&mut right);
        let (from, steps) = (self.at.w.clone(), &right[..variables]);
        for length in (0..HALVINGS).map(|times| 0.5_f64.powi(times)) {
            self.at
                .w
                .iter_mut()
                .zip(from.iter().zip(steps))
                .for_each(|(w, (from, step))| *w = from + length * step);
            let at = &mut self.at;
            for side in at.sides.iter().filter(|side| side.index < variables) {
                let least = (KEPT * side.distance(&from)).max(4.0 * f64::EPSILON * side.end.abs());
                at.w[side.index] += side.sign * (least - side.distance(&at.w)).max(0.0);
            }
            self.evaluate();
            self.work += 0.2 * self.program.work() + 8.0 * from.len() as f64;
            if self.restoring_objective(barrier) < before + 0.1 * length * dot(&slopes, steps).min(0.0) {
                return Some(length);
            }
        }
        self.at.w = from;
        self.evaluate();
        None
    }

    /// Starts the multipliers afresh, with a barrier that suits what is left of the violation.
    fn resume(&mut self) {
        /// After so many restorations the barrier stays as it is, so that the filter prevents a cycle.
        const RAISES: usize = 8;
        let barrier = largest_magnitude(self.at.shortfalls()).min(FIRST_BARRIER);
        self.restorations += 1;
        if barrier > self.barrier && self.restorations <= RAISES {
            self.barrier = barrier;
            self.filter.clear();
        }
        let (barrier, at) = (self.barrier, &mut self.at);
        at.sides
            .iter_mut()
            .for_each(|side| side.multiplier = (barrier / side.distance(&at.w)).min(LARGEST_MULTIPLIER));
        self.estimate_multipliers();
    }
}
