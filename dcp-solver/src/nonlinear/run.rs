//! One run of Algorithm A: its state, the barrier parameter, and the tests for an end.

use super::filter::{Filter, Merit};
use super::iterate::Iterate;
use super::kkt::Kkt;
use super::pace::Pace;
use super::restoration::Depth;
use super::scaled::flatness;
use super::{Ending, Limits, Progress, SmoothProgram, dot, largest_magnitude};

pub const FIRST_BARRIER: f64 = 0.1;
/// κ_ε, κ_μ and θ_μ of (7).
const BARRIER_ERROR: f64 = 10.0;
const BARRIER_SHARE: f64 = 0.2;
const BARRIER_POWER: f64 = 1.5;
/// θ_max as a multiple of the first θ, for a usual run and for a wary one.
const MOST_INFEASIBLE: [f64; 2] = [1e4, 10.0];
/// The relaxation of the slacks shrinks once it buys the objective this many times what is negligible.
const DEAR_RELAXATION: f64 = 1e3;
const FILTER_RESETS: usize = 5;
/// A variable or an objective of this size has run away.
const DIVERGED: f64 = 1e20;
/// Once the shift pulls this many times harder than the objective, the multipliers only answer the shift, and
/// the two would drive each other up.
const SWAMPED: f64 = 1e3;
/// In the test for a step that changes no digit, a variable near 0 counts as this large.
const LEAST_SIZE: f64 = 1e-3;
/// An iterate whose step promises less than this share of the barrier is on the central path.
const CENTRED: f64 = 1e-2;
/// A step that promises this share of a negligible gain needs no confirmation...
const SURELY_DONE: f64 = 1e-3;
/// ...nor does one that the line search cuts this short.
const BLOCKED: f64 = 1e-3;

pub struct Run<'a> {
    pub program: &'a mut dyn SmoothProgram,
    pub at: Iterate,
    pub kkt: &'a mut Kkt,
    pub limits: &'a Limits,
    pub watch: &'a mut dyn FnMut(Progress),
    pub barrier: f64,
    pub filter: Filter,
    /// The steps in a row that only the filter has shortened, and how often that may still empty it.
    pub barred: usize,
    pub filter_resets: usize,
    pub iterations: usize,
    pub restorations: usize,
    /// The operations outside `kkt`.
    pub work: f64,
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
    /// The slopes of `f + y'(c + s)` in the variables and slacks.
    pub slopes: Vec<f64>,
    /// Σ.
    pub stiffness: Vec<f64>,
    /// δ of this iteration, and the last one that was not 0.
    pub shifts: (f64, f64),
    /// The best feasible iterate: its objective, its variables and its multipliers.
    best: Option<(f64, Vec<f64>, Vec<f64>)>,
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
            restorations: 0,
            barrier: FIRST_BARRIER,
            filter: Filter::new(0.0, 1.0),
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

    /// A wary run first seeks the rows, and then keeps near them.
    pub fn solve(&mut self, is_wary: bool) -> Ending {
        self.evaluate();
        if self.at.is_warm {
            self.start_warm()
        } else {
            self.start_cold()
        }
        if is_wary {
            self.filter = Filter::new(self.merit().infeasibility, 1.0);
            let _ = self.restore(Depth::Deep);
        }
        self.filter = Filter::new(self.merit().infeasibility, MOST_INFEASIBLE[usize::from(is_wary)]);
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

    fn iterate(&mut self) -> Ending {
        let mut pace = Pace::new(self.at.objective, self.barrier);
        loop {
            if let Err(ending) = self.iteration(&mut pace) {
                return ending;
            }
        }
    }

    fn iteration(&mut self, pace: &mut Pace) -> Result<(), Ending> {
        if !self.differentiate() {
            return Err(if self.iterations == 0 { Ending::Undefined } else { Ending::Stalled });
        }
        let (residuals, violation) = (self.residuals(), self.at.violation());
        self.remember(violation);
        let (negligible, is_feasible) = (self.limits.tolerance * self.program.variation(), violation <= 1.0);
        let slope: f64 = residuals.iter().zip(&self.at.steps).map(|(slope, step)| slope.abs() * step).sum();
        let slip: f64 = self.at.rows.iter().zip(&self.at.y).map(|(value, y)| (value * y).abs()).sum();
        let is_complementary = is_feasible && self.at.gap() <= negligible;
        if is_feasible && self.limits.takes_any_point {
            self.at.y.fill(0.0);
            return Err(Ending::Converged);
        }
        if is_complementary && slip > DEAR_RELAXATION * negligible && pace.takes_tightening() {
            self.at.tighten();
            self.filter.clear();
        } else if is_complementary && slope <= 10.0 * negligible && slip <= 2.0 * negligible || pace.is_idle()
        {
            return Err(Ending::Converged);
        }
        self.limit().map_or(Ok(()), Err)?;
        if pace.takes_jam() {
            return self.restore(Depth::Usual);
        }
        let barrier = self.barrier;
        self.update_barrier(&residuals, pace);
        let Some((direction, pulls)) = self.newton_step() else { return self.restore(Depth::Usual) };
        let (bend, shift) = (self.bend(&direction.w).abs(), self.shifts.0);
        let is_swamped = shift * largest_magnitude(direction.w.iter().copied())
            > SWAMPED * largest_magnitude(self.gradient.iter().copied()).max(1.0);
        let is_tiny = direction
            .w
            .iter()
            .zip(&self.at.w)
            .all(|(step, w)| step.abs() <= 10.0 * f64::EPSILON * w.abs().max(LEAST_SIZE));
        let (before, slope) = (self.at.objective, dot(&self.barrier_gradient(), &direction.w));
        let Some(length) = self.line_search(direction, &pulls, slope, is_tiny) else {
            if is_feasible && self.barrier > self.least_barrier() {
                (pace.is_centred, self.iterations) = (true, self.iterations + 1);
                self.evaluate();
                return Ok(());
            }
            let settled = |ending| {
                if ending == Ending::Stalled && is_complementary { Ending::Converged } else { ending }
            };
            return self.restore(Depth::Usual).map_err(settled);
        };
        self.iterations += 1;
        self.report(self.barrier, shift, length, false);
        // Rounding can keep the slopes from ever looking small. What a Newton step promises does not suffer so.
        let is_still = (self.at.objective - before).abs() <= negligible && self.at.violation() <= 1.0;
        let is_done = is_complementary && is_still && self.barrier >= 0.5 * barrier;
        if !is_done && is_tiny && self.barrier == barrier && barrier <= self.least_barrier() {
            return Err(Ending::Stalled);
        }
        pace.is_centred = is_tiny || is_feasible && is_still && bend <= CENTRED * self.barrier;
        pace.promise = if shift > 0.0 { bend } else { 0.0 };
        pace.note_step(
            length,
            violation,
            is_done
                .then_some(is_tiny || shift == 0.0 && (bend <= SURELY_DONE * negligible || length < BLOCKED)),
        );
        if is_swamped && !is_feasible {
            self.estimate_multipliers();
            self.shifts = (shift, 0.0);
        }
        Ok(())
    }

    pub fn report(&mut self, barrier: f64, shift: f64, length: f64, is_restoring: bool) {
        let (x, objective, violation) = (self.at.x(), self.at.objective, self.at.violation());
        (self.watch)(Progress { x, objective, violation, barrier, shift, length, is_restoring });
    }

    /// Loads the Jacobian, with the Hessian of `y'c` if it `bends`, and gives `J'y`; none if that is not finite.
    pub fn row_slopes(&mut self, bends: bool) -> Option<Vec<f64>> {
        self.differentiate_with(0.0).then_some(())?;
        self.kkt.load(bends.then_some(&self.hessian), &self.jacobian);
        let (structure, mut slopes) = (self.program.structure(), vec![0.0; self.at.variables()]);
        for row in 0..structure.definitions.start {
            structure.row(row).for_each(|entry| {
                slopes[structure.columns[entry] as usize] += self.at.y[row] * self.jacobian[entry]
            });
        }
        Some(slopes)
    }

    fn remember(&mut self, violation: f64) {
        if violation <= 1.0 && self.best.as_ref().is_none_or(|best| self.at.objective < best.0) {
            let best = self.best.get_or_insert_default();
            best.0 = self.at.objective;
            self.at.x().clone_into(&mut best.1);
            best.2.clone_from(&self.at.y);
        }
    }

    pub fn limit(&self) -> Option<Ending> {
        let (iterations, work) = self.spent();
        if self.limits.deadline.is_due() {
            Some(Ending::Interrupted)
        } else if largest_magnitude(self.at.x().iter().copied()) > DIVERGED
            || self.at.objective < -DIVERGED * DIVERGED
        {
            Some(Ending::Diverged)
        } else {
            (iterations >= self.limits.iterations || work >= self.limits.work).then_some(Ending::Spent)
        }
    }

    /// At this μ the gap is well within the tolerance.
    pub fn least_barrier(&self) -> f64 {
        0.1 * self.limits.tolerance * self.program.variation() / self.at.sides.len().max(1) as f64
    }

    /// (7), for as long as the barrier problem counts as solved. It is not while a shifted step promises more
    /// than the barrier costs.
    fn update_barrier(&mut self, residuals: &[f64], pace: &mut Pace) {
        let (least, sides, before) = (self.least_barrier(), self.at.sides.len().max(1) as f64, self.barrier);
        if let Some(gain) = pace.lap(self.at.objective, self.barrier).filter(|_| !self.at.sides.is_empty())
            && (gain / sides).min(FIRST_BARRIER) > BARRIER_ERROR * self.barrier
        {
            self.barrier = (gain / sides).min(FIRST_BARRIER);
            pace.hold();
        }
        let is_solved = |run: &Self, pace: &Pace| {
            !pace.is_held()
                && pace.promise <= run.barrier * sides
                && run.at.error(residuals, run.barrier) <= BARRIER_ERROR * run.barrier
        };
        while self.barrier > least && (std::mem::take(&mut pace.is_centred) || is_solved(self, pace)) {
            self.barrier =
                (BARRIER_SHARE * self.barrier).min(self.barrier.powf(BARRIER_POWER)).max(0.9 * least);
        }
        if self.barrier != before {
            self.filter.clear();
        }
    }

    /// Takes the derivatives at the point, and says whether they are all finite.
    pub fn differentiate(&mut self) -> bool {
        self.differentiate_with(1.0)
    }

    fn differentiate_with(&mut self, weight: f64) -> bool {
        self.work += self.program.work() + 30.0 * self.at.w.len() as f64;
        self.program.slopes(&mut self.gradient, &mut self.jacobian);
        self.program.hessian(weight, &mut self.at.y, &mut self.hessian);
        let (structure, variables) = (self.program.structure(), self.gradient.len());
        self.slopes[..variables].copy_from_slice(&self.gradient);
        self.slopes[variables..].copy_from_slice(&self.at.y);
        for (row, y) in self.at.y.iter().enumerate() {
            let mut gross = 0.0;
            for (&column, slope) in
                structure.columns[structure.row(row)].iter().zip(&self.jacobian[structure.row(row)])
            {
                self.slopes[column as usize] += y * slope;
                gross += (slope * self.at.w[column as usize]).abs();
            }
            self.at.rounding[row] = 2.0 * f64::EPSILON * gross;
        }
        self.slopes
            .iter_mut()
            .zip(&self.at.is_fixed)
            .filter(|pair| *pair.1)
            .for_each(|(slope, _)| *slope = 0.0);
        (self.slopes.iter().sum::<f64>() + self.hessian.iter().sum::<f64>() + self.at.objective).is_finite()
    }

    /// The slopes of the Lagrangian, with the bounds.
    pub fn residuals(&self) -> Vec<f64> {
        let mut residuals = self.slopes.clone();
        self.at.sides.iter().for_each(|side| residuals[side.index] -= side.sign * side.multiplier);
        residuals
    }
}
