//! One run of Algorithm A: the barrier parameter, the Newton step with its inertia, and the tests for an end.

use super::filter::{Filter, Merit};
use super::iterate::Iterate;
use super::kkt::Kkt;
use super::scaled::flatness;
use super::{Ending, Limits, Progress, SmoothProgram, dot, largest};

const FIRST_BARRIER: f64 = 0.1;
/// κ_ε, κ_μ and θ_μ of (7).
const BARRIER_ERROR: f64 = 10.0;
const BARRIER_SHARE: f64 = 0.2;
const BARRIER_POWER: f64 = 1.5;
/// A warm start's μ is this share of its error.
const WARM_BARRIER: f64 = 1e-2;
/// How far inside a cold start's slacks begin.
const SLACK_PUSH: f64 = 1e-2;
/// λ_max of section 3.6.
const LARGEST_FIRST_MULTIPLIER: f64 = 1e3;
/// The constants of Algorithm IC.
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
const MOST_SHIFT: f64 = 1e30;
const SHIFT_GROWTH: [f64; 2] = [100.0, 8.0];
const SHIFT_DECAY: f64 = 1.0 / 3.0;
const FILTER_RESETS: usize = 5;
/// A variable or an objective of this size has run away.
const DIVERGED: f64 = 1e20;
/// A run has converged once so many iterations in a row at feasible points gain next to nothing.
const IDLE_ITERATIONS: usize = 6;
/// The length of the step off a saddle, in typical steps.
const ESCAPE: f64 = 0.1;

pub struct Run<'a> {
    pub program: &'a mut dyn SmoothProgram,
    pub at: Iterate,
    pub kkt: &'a mut Kkt,
    /// The system of restoration; none within restoration itself.
    pub elastic: Option<&'a mut Option<Kkt>>,
    pub limits: &'a Limits,
    pub watch: &'a mut dyn FnMut(Progress),
    pub barrier: f64,
    pub filter: Filter,
    /// The steps in a row that only the filter has shortened, and how often that may still empty it.
    pub barred: usize,
    pub filter_resets: usize,
    pub iterations: usize,
    /// The operations outside `kkt`.
    pub work: f64,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
    /// The slopes of `f + y'(c + s)` in the variables and slacks.
    slopes: Vec<f64>,
    /// Σ.
    stiffness: Vec<f64>,
    /// δ of this iteration, and the last one that was not 0.
    shifts: (f64, f64),
    /// The best feasible iterate: its objective, its variables and its multipliers.
    best: Option<(f64, Vec<f64>, Vec<f64>)>,
}

/// A Newton step.
#[derive(Clone)]
pub struct Direction {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
}

impl<'a> Run<'a> {
    pub fn new(
        program: &'a mut dyn SmoothProgram,
        at: Iterate,
        kkt: &'a mut Kkt,
        limits: &'a Limits,
        watch: &'a mut dyn FnMut(Progress),
    ) -> Self {
        kkt.reset();
        let structure = program.structure();
        Self {
            gradient: vec![0.0; structure.variables],
            jacobian: vec![0.0; structure.columns.len()],
            hessian: vec![0.0; structure.hessian.len()],
            slopes: vec![0.0; at.w.len()],
            stiffness: vec![0.0; at.w.len()],
            elastic: None,
            barrier: FIRST_BARRIER,
            filter: Filter::new(0.0),
            barred: 0,
            filter_resets: FILTER_RESETS,
            iterations: 0,
            work: 0.0,
            shifts: (0.0, 0.0),
            best: None,
            program,
            at,
            kkt,
            limits,
            watch,
        }
    }

    /// The iterations and the operations so far.
    pub fn spent(&self) -> (usize, f64) {
        (self.iterations, self.work + self.kkt.work)
    }

    /// The variables, the multipliers, the objective if the point is feasible, and how flat it is there.
    pub fn result(self, ending: Ending) -> (Vec<f64>, Vec<f64>, f64, f64) {
        let own = if self.at.violation() <= 1.0 { self.at.objective } else { f64::INFINITY };
        let flatness = flatness(&self.gradient);
        match self.best.filter(|best| ending != Ending::Converged && best.0 < own) {
            Some((objective, x, y)) => (x, y, objective, flatness),
            None => (self.at.x().to_vec(), self.at.y, own, flatness),
        }
    }

    pub fn solve(&mut self) -> Ending {
        self.evaluate();
        if self.at.is_warm { self.start_warm() } else { self.start_cold() }
        self.iterate()
    }

    pub fn evaluate(&mut self) {
        let variables = self.at.variables();
        self.at.objective = self.program.values(&mut self.at.w[..variables], &mut self.at.rows);
    }

    pub fn merit(&self) -> Merit {
        let at = &self.at;
        Merit {
            infeasibility: Iterate::infeasibility(&at.w, &at.rows),
            objective: at.barrier_objective(&at.w, at.objective, self.barrier),
        }
    }

    /// Section 3.6.
    fn start_cold(&mut self) {
        self.set_slacks(|value, _| (-value).max(SLACK_PUSH));
        if self.at.y.len() > self.program.structure().definitions.len() && self.differentiate() {
            self.kkt.load(None, &self.jacobian);
            self.stiffness.fill(1.0);
            if self.factor(0.0) {
                let pulls = self.residuals();
                let estimate = self.solve_for(&pulls, &vec![0.0; self.at.y.len()]).y;
                if largest(estimate.iter().copied()) <= LARGEST_FIRST_MULTIPLIER {
                    self.at.y = estimate;
                }
            }
        }
    }

    /// The bounds take up what the rows leave of the gradient. Then μ follows the error that is left, and
    /// each distance and multiplier is raised until their product is about μ.
    fn start_warm(&mut self) {
        let variables = self.at.variables();
        for (y, _) in self.at.y.iter_mut().zip(&self.at.is_fixed[variables..]).filter(|pair| !pair.1) {
            *y = y.max(0.0);
        }
        self.set_slacks(|value, _| (-value).max(0.0));
        self.differentiate();
        let at = &mut self.at;
        for side in &mut at.sides {
            let pull = (side.sign * self.slopes[side.index]).max(0.0);
            side.multiplier = if side.distance(&at.w) < pull.min(1.0) || side.index >= variables { pull } else { 0.0 };
        }
        let error = self.at.error(&self.residuals(), 0.0);
        self.barrier = (WARM_BARRIER * error.min(1.0) * error.min(1e-2).sqrt() * 10.0).clamp(self.least_barrier().min(FIRST_BARRIER), FIRST_BARRIER);
        let (barrier, bounds, before) = (self.barrier, self.at.bounds(), self.at.w.clone());
        for side in &self.at.sides {
            let most = bounds.get(side.index).map_or(f64::INFINITY, |ends| (0.1 * (ends.1 - ends.0)).min(SLACK_PUSH * self.at.steps[side.index]));
            let distance = (barrier / side.multiplier.max(barrier.sqrt())).min(most);
            self.at.w[side.index] += side.sign * (distance - side.distance(&self.at.w)).max(0.0);
        }
        self.evaluate();
        if !self.at.objective.is_finite() {
            self.at.w[..variables].copy_from_slice(&before[..variables]);
            self.evaluate();
        }
        let at = &mut self.at;
        at.sides.iter_mut().for_each(|side| side.multiplier = side.multiplier.max(barrier / side.distance(&at.w)));
    }

    /// Sets the slack of each inequality from the row's value and the present slack.
    pub fn set_slacks(&mut self, slack: impl Fn(f64, f64) -> f64) {
        let (variables, at) = (self.at.variables(), &mut self.at);
        for index in (variables..at.w.len()).filter(|&index| !at.is_fixed[index]) {
            at.w[index] = slack(at.rows[index - variables], at.w[index]);
        }
    }

    pub fn iterate(&mut self) -> Ending {
        self.filter = Filter::new(self.merit().infeasibility);
        let (mut idle, mut is_centred) = (0, false);
        loop {
            if !self.differentiate() {
                return if self.iterations == 0 { Ending::Undefined } else { Ending::Stalled };
            }
            let (residuals, violation) = (self.residuals(), self.at.violation());
            self.remember(violation);
            let (negligible, is_feasible) = (self.limits.tolerance * self.program.variation(), violation <= 1.0);
            let slope: f64 = residuals.iter().zip(&self.at.steps).map(|(slope, step)| slope.abs() * step).sum();
            let slip: f64 = self.at.rows.iter().zip(&self.at.y).map(|(value, y)| (value * y).abs()).sum();
            let is_complementary = is_feasible && self.at.gap() <= negligible;
            let is_solved = is_complementary && slope <= 10.0 * negligible && slip <= 2.0 * negligible;
            if is_feasible && self.limits.takes_any_point {
                self.at.y.fill(0.0);
                return Ending::Converged;
            }
            if is_solved || idle >= IDLE_ITERATIONS || self.iterations > 0 && self.is_enough() {
                return Ending::Converged;
            }
            if let Some(ending) = self.limit() {
                return ending;
            }
            let barrier = self.barrier;
            self.lower_barrier(&residuals, is_centred);
            let Some((direction, pulls)) = self.newton_step() else {
                match self.restore() {
                    Ok(()) => continue,
                    Err(ending) => return ending,
                }
            };
            let bend = self.bend(&direction.w);
            let is_tiny = direction.w.iter().zip(&self.at.w).all(|(step, w)| step.abs() <= 10.0 * f64::EPSILON * w.abs().max(1e-3));
            let (before, slope) = (self.at.objective, dot(&self.barrier_gradient(), &direction.w));
            let Some(length) = self.search(direction, &pulls, slope, is_tiny) else {
                if is_feasible && self.barrier > self.least_barrier() {
                    (is_centred, self.iterations) = (true, self.iterations + 1);
                    self.evaluate();
                    continue;
                }
                match self.restore() {
                    Ok(()) => continue,
                    Err(Ending::Stalled) if is_complementary => return Ending::Converged,
                    Err(ending) => return ending,
                }
            };
            // Rounding can keep the slopes from ever looking small. What a Newton step promises does not suffer so.
            let is_still = (self.at.objective - before).abs() <= negligible && self.at.violation() <= 1.0;
            is_centred = is_tiny || is_feasible && is_still && bend.abs() <= 1e-2 * self.barrier;
            let is_done = is_complementary && is_still && self.barrier >= 0.5 * barrier;
            idle = match is_done {
                true if is_tiny || bend.abs() <= 1e-3 * negligible && self.shifts.0 == 0.0 => idle + IDLE_ITERATIONS / 2,
                true => idle + 1,
                false if is_tiny && self.barrier == barrier && self.barrier <= self.least_barrier() => return Ending::Stalled,
                false => 0,
            };
            self.iterations += 1;
            let Iterate { objective, .. } = self.at;
            let progress = Progress { x: self.at.x(), objective, violation: self.at.violation(), barrier: self.barrier, shift: self.shifts.0, length, is_restoring: false };
            (self.watch)(progress);
        }
    }

    fn is_enough(&self) -> bool {
        self.program.is_enough(self.at.x(), &self.at.w[self.at.variables()..])
    }

    fn remember(&mut self, violation: f64) {
        if violation <= 1.0 && self.best.as_ref().is_none_or(|best| self.at.objective < best.0) {
            let best = self.best.get_or_insert_default();
            best.0 = self.at.objective;
            self.at.x().clone_into(&mut best.1);
            best.2.clone_from(&self.at.y);
        }
    }

    fn limit(&self) -> Option<Ending> {
        let (iterations, work) = self.spent();
        if self.limits.deadline.is_due() {
            Some(Ending::Interrupted)
        } else if largest(self.at.x().iter().copied()) > DIVERGED || self.at.objective < -DIVERGED * DIVERGED {
            Some(Ending::Diverged)
        } else {
            (iterations >= self.limits.iterations || work >= self.limits.work).then_some(Ending::Spent)
        }
    }

    /// At this μ the gap is well within the tolerance.
    fn least_barrier(&self) -> f64 {
        0.1 * self.limits.tolerance * self.program.variation() / self.at.sides.len().max(1) as f64
    }

    /// (7), for as long as the barrier problem counts as solved.
    fn lower_barrier(&mut self, residuals: &[f64], mut is_centred: bool) {
        let least = self.least_barrier();
        while self.barrier > least
            && (std::mem::take(&mut is_centred) || self.at.error(residuals, self.barrier) <= BARRIER_ERROR * self.barrier)
        {
            self.barrier = (BARRIER_SHARE * self.barrier).min(self.barrier.powf(BARRIER_POWER)).max(0.9 * least);
            self.filter.clear();
        }
    }

    /// Takes the derivatives at the point, and says whether they are all finite.
    fn differentiate(&mut self) -> bool {
        self.work += self.program.work() + 30.0 * self.at.w.len() as f64;
        self.program.slopes(&mut self.gradient, &mut self.jacobian);
        self.program.hessian(1.0, &mut self.at.y, &mut self.hessian);
        let (structure, variables) = (self.program.structure(), self.gradient.len());
        self.slopes[..variables].copy_from_slice(&self.gradient);
        self.slopes[variables..].copy_from_slice(&self.at.y);
        for (row, y) in self.at.y.iter().enumerate() {
            let mut gross = 0.0;
            for (&column, slope) in structure.columns[structure.row(row)].iter().zip(&self.jacobian[structure.row(row)]) {
                self.slopes[column as usize] += y * slope;
                gross += (slope * self.at.w[column as usize]).abs();
            }
            self.at.rounding[row] = 2.0 * f64::EPSILON * gross;
        }
        self.slopes.iter_mut().zip(&self.at.is_fixed).filter(|pair| *pair.1).for_each(|(slope, _)| *slope = 0.0);
        (self.slopes.iter().sum::<f64>() + self.hessian.iter().sum::<f64>() + self.at.objective).is_finite()
    }

    /// The slopes of the Lagrangian, with the bounds.
    fn residuals(&self) -> Vec<f64> {
        let mut residuals = self.slopes.clone();
        self.at.sides.iter().for_each(|side| residuals[side.index] -= side.sign * side.multiplier);
        residuals
    }

    fn barrier_gradient(&self) -> Vec<f64> {
        let mut gradient = self.gradient.clone();
        gradient.resize(self.at.w.len(), 0.0);
        self.at.add_barrier_slopes(self.barrier, &mut gradient);
        gradient
    }

    /// `d'(W + Σ + δI)d`, which is twice what a Newton step `d` promises.
    fn bend(&self, step: &[f64]) -> f64 {
        let diagonal: f64 = step.iter().zip(&self.stiffness).map(|(step, own)| (own + self.shifts.0) * step * step).sum();
        self.kkt.curvature(step) + diagonal
    }

    /// The step, and the slopes of the barrier problem's Lagrangian that it answers.
    fn newton_step(&mut self) -> Option<(Direction, Vec<f64>)> {
        self.correct_inertia().then_some(())?;
        let mut pulls = self.slopes.clone();
        self.at.add_barrier_slopes(self.barrier, &mut pulls);
        let slacks = &self.at.w[self.at.variables()..];
        let shortfalls: Vec<_> = self.at.rows.iter().zip(slacks).map(|(value, slack)| value + slack).collect();
        let direction = self.solve_for(&pulls, &shortfalls);
        direction.w.iter().chain(&direction.y).sum::<f64>().is_finite().then_some((direction, pulls))
    }

    /// Algorithm IC.
    fn correct_inertia(&mut self) -> bool {
        self.kkt.load(Some(&self.hessian), &self.jacobian);
        self.stiffness.fill(0.0);
        self.at.sides.iter().for_each(|side| self.stiffness[side.index] += side.multiplier / side.distance(&self.at.w));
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

    fn factor(&mut self, shift: f64) -> bool {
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
        let give = |index: usize| if self.at.is_fixed[index] { 0.0 } else { (self.stiffness[index] + shift).recip() };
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
                _ => -shortfalls[row] - structure.row(row).map(|entry| self.jacobian[entry] * w[structure.columns[entry] as usize]).sum::<f64>(),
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
        while shift > 1e-9 && self.factor(shift / 4.0) {
            shift /= 4.0;
        }
        self.factor(shift).then_some(())?;
        let (variables, zeros) = (self.at.variables(), vec![0.0; self.at.y.len()]);
        let is_free = |index: usize, run: &Self| index < variables && !run.at.is_fixed[index];
        let mut direction: Vec<_> = (0..self.at.w.len()).map(|index| (1e3 * (index as f64 + 1.0).sin()).fract()).collect();
        for _ in 0..INVERSE_ITERATIONS {
            let pulls: Vec<_> = (0..direction.len()).map(|index| if is_free(index, self) { -direction[index] } else { 0.0 }).collect();
            direction = self.solve_for(&pulls, &zeros).w;
            let size = largest(direction.iter().zip(&self.at.steps).map(|(entry, step)| entry / step));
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
