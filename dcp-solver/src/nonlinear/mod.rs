//! A primal-dual interior-point method for smooth nonconvex programs, after Wächter and Biegler, *On the
//! implementation of an interior-point filter line-search algorithm for large-scale nonlinear programming*
//! (2006). Comments cite its equations.

mod direction;
mod filter;
mod first_iterate;
mod iterate;
mod kkt;
mod line_search;
mod pace;
mod restoration;
mod run;
mod scaled;
#[cfg(test)]
mod tests;

use std::ops::Range;

use kkt::Kkt;
use run::Run;
use scaled::Scaled;

use crate::Deadline;
use crate::vectors::{dot, largest_magnitude};

/// A run whose objective has become this much flatter than at its start goes on in new units.
const RESCALING: f64 = 30.0;
/// How often a run goes on from where it has converged: in new units, or off a saddle.
const MAX_RESUMPTIONS: usize = 6;
/// A run that finds no way to the rows goes on warily in new units, and then once more from its start.
const SETBACKS: usize = 2;

/// What never changes in a program: minimise `f(x)` within bounds, with each `c(x)` 0 or at most 0.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// The number of variables.
    pub variables: usize,
    /// For each row, whether it must be 0.
    pub equalities: Vec<bool>,
    /// Where each row of the Jacobian starts, and then where the last one ends.
    pub starts: Vec<usize>,
    /// The column of each entry of the Jacobian.
    pub columns: Vec<u32>,
    /// The entries of one triangle of the Hessian of the Lagrangian. Repeated ones add up.
    pub hessian: Vec<(u32, u32)>,
    /// Free variables that stand for long expressions, which keeps the matrices sparse. The program sets them.
    pub defined: Range<usize>,
    /// For each of those, the row `expression - variable == 0`, which so always holds.
    pub definitions: Range<usize>,
}

impl Structure {
    /// The positions of a row's entries in the Jacobian.
    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }
}

/// The numbers of a program. Derivatives are those at the point of the last call of `values`.
pub trait SmoothProgram {
    /// What never changes.
    fn structure(&self) -> &Structure;

    /// Sets the defined variables and the rows, and gives the objective; not finite where any has no value.
    fn values(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64;

    /// The gradient of the objective, and the entries of the Jacobian.
    fn slopes(&mut self, gradient: &mut [f64], jacobian: &mut [f64]);

    /// After `slopes`: the Hessian of `weight * f + multipliers'c`. Sets the multipliers of the definitions.
    fn hessian(&mut self, weight: f64, multipliers: &mut [f64], entries: &mut [f64]);

    /// The size against which a gain in the objective is measured.
    fn variation(&self) -> f64;

    /// About how many operations one call of each of the above takes together.
    fn work(&self) -> f64;
}

/// Where a run begins, and the magnitudes there.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// A value for each variable.
    pub x: Vec<f64>,
    /// Those of the rows, for a warm start.
    pub multipliers: Option<Vec<f64>>,
    /// The least and the greatest value of each variable. One that is fixed has no derivatives.
    pub bounds: Vec<(f64, f64)>,
    /// The length of a typical step in each variable.
    pub steps: Vec<f64>,
    /// For each row, by how much a solution may break it.
    pub allowances: Vec<f64>,
    /// For each row and then for the objective: 1, or its magnitude if that is less.
    pub units: Vec<f64>,
}

/// When a run ends.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The share of the objective's variation that may be left to gain.
    pub tolerance: f64,
    /// The most iterations, those of restoration included.
    pub iterations: usize,
    /// The most operations.
    pub work: f64,
    /// When to stop, finished or not.
    pub deadline: Deadline,
    /// Whether there is no objective, so that the first feasible iterate ends the run.
    pub takes_any_point: bool,
}

/// Why a run ended. None of this has been judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The optimality conditions hold, as well as rounding lets them.
    Converged,
    /// No step gains anything.
    Stalled,
    /// The violation of the rows has a local minimum that is not 0.
    LocallyInfeasible,
    /// The iterates grow without limit.
    Diverged,
    /// The start has no value, or no derivatives.
    Undefined,
    /// The iterations or the work are spent.
    Spent,
    /// The deadline came.
    Interrupted,
}

/// The last iterate of a run or, if that is no solution, its best feasible one.
#[derive(Clone, Debug)]
pub struct Finish {
    /// Why it ended.
    pub ending: Ending,
    /// A value for each variable.
    pub x: Vec<f64>,
    /// The multiplier of each row in `f + y'c`.
    pub multipliers: Vec<f64>,
    /// About how many operations it took.
    pub work: f64,
}

/// One iteration, for whoever watches.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// Where it ended.
    pub x: &'a [f64],
    /// The objective there.
    pub objective: f64,
    /// The worst violation of a row, as a multiple of its allowance.
    pub violation: f64,
    /// The barrier parameter μ.
    pub barrier: f64,
    /// The multiple δ of the identity that was added to the Hessian.
    pub shift: f64,
    /// The share of the Newton step that was taken.
    pub length: f64,
    /// Whether it only lowered the violation.
    pub is_restoring: bool,
}

/// The method, with the analysis and the storage that last from one run on a structure to the next.
/// No run depends on those before it.
pub struct InteriorPoint {
    kkt: Kkt,
}

impl InteriorPoint {
    /// None if the factor of the Newton system would be too large to hold.
    pub fn new(structure: &Structure) -> Option<Self> {
        Some(Self { kkt: Kkt::new(structure)? })
    }

    /// One run on a program of that structure.
    pub fn solve(
        &mut self,
        program: &mut dyn SmoothProgram,
        mut start: Start,
        limits: &Limits,
        watch: &mut dyn FnMut(Progress),
    ) -> Finish {
        let (mut limits, mut work) = (limits.clone(), 0.0);
        let mut settled: Option<(f64, Finish)> = None;
        let (first, mut is_wary, mut setbacks) = (start.x.clone(), false, 0);
        for _ in 0..=MAX_RESUMPTIONS {
            let Some((mut scaled, at)) = Scaled::new(program, &start) else {
                let multipliers = vec![0.0; start.allowances.len()];
                let undefined = Finish { ending: Ending::Undefined, x: start.x, multipliers, work };
                return settled.map_or(undefined, |settled| Finish { work, ..settled.1 });
            };
            let units = scaled.units.clone();
            let mut unscaled = |progress: Progress| {
                let objective = progress.objective / units.objective;
                watch(Progress { x: &units.point(progress.x), objective, ..progress });
            };
            let mut run = Run::new(&mut scaled, at, &mut self.kkt, &limits, &mut unscaled);
            let ending = run.solve(std::mem::take(&mut is_wary));
            let (escape, spent) = (
                (ending == Ending::Converged && !limits.takes_any_point)
                    .then(|| run.way_off_a_saddle())
                    .flatten(),
                run.spent(),
            );
            let (x, y, objective, flatness) = run.result(ending);
            work += spent.1;
            (limits.iterations, limits.work) =
                (limits.iterations.saturating_sub(spent.0), limits.work - spent.1);
            let (objective, x, multipliers) =
                (objective / units.objective, units.point(&x), units.multipliers(&y));
            let finish = Finish { ending, x, multipliers, work };
            let gain = limits.tolerance * program.variation();
            if let Some((before, settled)) = settled.take().filter(|_| ending != Ending::Diverged)
                && !(ending == Ending::Converged && objective <= before + gain)
                && !objective.lt(&(before - 1e3 * gain))
            {
                return Finish { work, ..settled };
            }
            let is_lost = objective.is_infinite()
                && matches!(ending, Ending::LocallyInfeasible | Ending::Stalled | Ending::Diverged)
                || ending == Ending::LocallyInfeasible;
            if is_lost && setbacks < SETBACKS {
                setbacks += 1;
                is_wary = true;
                (start.x, start.multipliers) = (
                    if setbacks == 1 && ending != Ending::Diverged {
                        finish.x.clone()
                    } else {
                        first.clone()
                    },
                    None,
                );
                settled = objective.is_finite().then_some((objective, finish));
                continue;
            }
            let is_flatter = !limits.takes_any_point
                && matches!(ending, Ending::Converged | Ending::Stalled)
                && units.objective * RESCALING < units.flattest.min(units.objective * flatness);
            (start.x, start.multipliers) = match escape {
                Some(x) => (units.point(&x), None),
                None if is_flatter => (finish.x.clone(), Some(finish.multipliers.clone())),
                None => return finish,
            };
            settled = Some((objective, finish));
        }
        settled.map_or_else(
            || Finish { ending: Ending::Stalled, x: start.x, multipliers: Vec::new(), work },
            |settled| settled.1,
        )
    }
}
