//! What a solver is asked for, and what it answers.

use std::sync::Arc;

use crate::cones::ConeData;
use crate::{Deadline, WarmStart, Workspaces};

/// Clarabel's own.
const DEFAULT_TOLERANCE: f64 = 1e-8;

/// What one cone solve is asked for.
#[derive(Clone, Debug)]
pub struct SolverSettings {
    /// The relative gap and residuals at which the solver stops.
    pub tolerance: f64,
    /// When to stop, finished or not.
    pub deadline: Deadline,
    /// Takes shorter steps and is slower to call a program infeasible: for a second attempt.
    pub cautious: bool,
    /// Whether an answer for the same model has been refused. The active-set method would only repeat it.
    pub is_retry: bool,
    /// The most iterations of the solver.
    pub max_iterations: u32,
    /// Whether the program is centred near its solution and well scaled, so that a leaner method may try first.
    pub is_local: bool,
    /// That method may stop once its gap is this share of what it has gained on the origin.
    pub gap_share: f64,
    /// For a program that is one of a series: where solvers keep what its pattern decides.
    pub workspaces: Option<Workspaces>,
    /// The solution of a similar program.
    pub start: Option<Arc<WarmStart>>,
    /// Whether the solver prints its log.
    pub verbose: bool,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self::until(&Deadline::default())
    }
}

impl SolverSettings {
    /// The usual settings, with a deadline.
    pub fn until(deadline: &Deadline) -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            deadline: deadline.clone(),
            cautious: false,
            is_retry: false,
            max_iterations: 200,
            is_local: false,
            gap_share: 0.0,
            workspaces: None,
            start: None,
            verbose: false,
        }
    }

    /// The start, if it has the size of the program.
    pub(crate) fn start_for(&self, data: ConeData) -> Option<&WarmStart> {
        let sizes = [data.cost.1.len(), data.rows.1.len(), data.rows.1.len()];
        self.start.as_deref().filter(|start| [start.x.len(), start.s.len(), start.z.len()] == sizes)
    }
}

/// What the solver claims. Nothing here has been checked yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConeStatus {
    /// `x` and `z` are optimal to the tolerance.
    Solved,
    /// They are optimal to about four digits.
    NearlySolved,
    /// `x` and `z` are a last iterate, which may be close or useless.
    Stalled,
    /// `z` is a certificate of infeasibility.
    Infeasible,
    /// `x` is a ray along which the objective falls for ever.
    Unbounded,
    /// The deadline came; `x` is the last iterate.
    OutOfTime,
    /// The iterations are spent; `x` is the last iterate.
    OutOfIterations,
    /// There is no iterate.
    Failed,
}

/// The solver's answer, in the scaled units of its program.
#[derive(Clone, Debug)]
pub struct ConeSolution {
    /// What the solver claims.
    pub status: ConeStatus,
    /// The primal point or ray.
    pub x: Vec<f64>,
    /// The dual point or certificate.
    pub z: Vec<f64>,
}

impl ConeSolution {
    /// Whether there is a point, of whatever quality.
    pub fn has_point(&self) -> bool {
        matches!(
            self.status,
            ConeStatus::Solved
                | ConeStatus::NearlySolved
                | ConeStatus::Stalled
                | ConeStatus::OutOfTime
                | ConeStatus::OutOfIterations
        )
    }
}
