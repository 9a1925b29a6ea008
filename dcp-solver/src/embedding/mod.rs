//! An interior-point method on the homogeneous embedding of Goulart and Chen (2024), whose iterates lead to a solution or
//! to a certificate. Unlike Clarabel, it takes a start, and leaves its linear algebra to a [`System`].

mod iteration;
mod scaling;
#[cfg(feature = "sdp")]
mod semidefinite;
mod skewed;
mod sparse;
mod start;

use std::ops::Range;

pub use iteration::run;
pub use scaling::Scaling;
pub use sparse::SparseSystem;

use crate::cones::{ConeData, ConeSolver};
use crate::{ConeSolution, ConeStatus, SolverSettings, WarmStart};

/// A run that stalls within so many times the tolerance has done as well as Clarabel, whose measures are looser.
const CLOSE: f64 = 10.0;
/// A run that another solver stands behind is given up after so many iterations.
const PATIENCE: u32 = 60;

/// A point or a direction.
#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    tau: f64,
    kappa: f64,
}

/// Solves `[P A'; A -W²] [x; z] = right`, and holds the scalings `W`.
pub trait System {
    /// Each cone with its rows, or each part of a linear one.
    fn cones(&mut self) -> impl Iterator<Item = (Range<usize>, &mut Scaling)>;

    /// Those whose step in `s` is to follow from that in `z`, and not from that in `x`.
    fn kept_cones(&self) -> impl Iterator<Item = (Range<usize>, &Scaling)>;

    /// At the present scalings.
    fn factor(&mut self, data: ConeData) -> Option<()>;

    /// Refines `x` and `z` until no residual is above `allowed`, or they stop gaining.
    fn solve(&mut self, data: ConeData, right: [&[f64]; 2], allowed: f64) -> [Vec<f64>; 2];
}

/// How a run has ended.
pub struct Ending {
    pub solution: ConeSolution,
    /// What the tolerance applies to.
    error: f64,
}

impl Ending {
    /// The solution, unless another attempt should follow.
    pub fn success(self, settings: &SolverSettings) -> Option<ConeSolution> {
        match self.solution.status {
            ConeStatus::OutOfTime => Some(self.solution),
            _ if self.error <= CLOSE * settings.tolerance => {
                Some(ConeSolution { status: ConeStatus::Solved, ..self.solution })
            }
            _ => None,
        }
    }
}

/// None without a start, or if that leads to no solution.
pub struct FromWarmStart;

impl ConeSolver for FromWarmStart {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        solve_sparse(data, Some(settings.start_for(data)?), settings)
    }
}

/// On the sparse system of all rows. None unless it finds a solution, or the deadline comes.
pub fn solve_sparse(
    data: ConeData,
    start: Option<&WarmStart>,
    settings: &SolverSettings,
) -> Option<ConeSolution> {
    #[cfg(feature = "sdp")]
    if crate::schur::needs_cliques(data) {
        return None;
    }
    let hasty = SolverSettings { max_iterations: settings.max_iterations.min(PATIENCE), ..settings.clone() };
    let solve = |kept: &mut Option<SparseSystem>| {
        *kept = kept.take().or_else(|| SparseSystem::new(data));
        let system = kept.as_mut()?;
        system.fill(data);
        run(data, system, start, &hasty).success(settings)
    };
    match &settings.workspaces {
        Some(workspaces) => workspaces.0.systems.lend(data, solve),
        None => solve(&mut None),
    }
}

#[cfg(test)]
mod tests;
