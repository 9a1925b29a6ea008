//! The one place that calls Clarabel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus};

use super::ConeProgram;

/// What one cone solve is asked for.
#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// The relative gap and residuals at which the solver stops.
    pub tolerance: f64,
    /// When to stop, finished or not.
    pub deadline: Option<Instant>,
    /// Takes shorter steps and is slower to call a program infeasible: for a second attempt.
    pub cautious: bool,
}

/// What the solver claims. Nothing here has been checked yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConeStatus {
    /// `x` and `z` are optimal to the tolerance.
    Solved,
    /// `x` and `z` are a last iterate, which may be close or useless.
    Stalled,
    /// `z` is a certificate of infeasibility.
    Infeasible,
    /// `x` is a ray along which the objective falls for ever.
    Unbounded,
    /// The deadline passed; `x` is the last iterate.
    OutOfTime,
    /// There is no iterate.
    Failed,
}

/// The solver's answer, in the scaled units of its program.
#[derive(Clone, Debug)]
pub struct ConeSolution {
    /// What the solver claims.
    pub status: ConeStatus,
    pub(crate) x: Vec<f64>,
    pub(crate) z: Vec<f64>,
}

impl ConeSolution {
    /// Whether there is a point, of whatever quality.
    pub fn has_point(&self) -> bool {
        matches!(self.status, ConeStatus::Solved | ConeStatus::Stalled | ConeStatus::OutOfTime)
    }
}

impl ConeProgram {
    /// Runs Clarabel once, on the calling thread.
    pub fn solve(&self, settings: &SolverSettings) -> ConeSolution {
        let without_iterate = |status| ConeSolution { status, x: Vec::new(), z: Vec::new() };
        // Clarabel panics on an empty program.
        if self.q.is_empty() && self.b.is_empty() {
            return without_iterate(ConeStatus::Solved);
        }
        let attempt = AssertUnwindSafe(|| self.run_clarabel(settings));
        let solution = self.is_well_formed().then(|| catch_unwind(attempt).ok()).flatten().flatten();
        solution.unwrap_or_else(|| without_iterate(ConeStatus::Failed))
    }

    fn run_clarabel(&self, settings: &SolverSettings) -> Option<ConeSolution> {
        let mut options = DefaultSettings {
            verbose: false,
            presolve_enable: false,
            max_threads: 1,
            // Another crate in the build may turn on a back end whose results differ.
            direct_solve_method: "qdldl".into(),
            tol_gap_abs: settings.tolerance,
            tol_gap_rel: settings.tolerance,
            tol_feas: settings.tolerance,
            ..Default::default()
        };
        if settings.cautious {
            options.max_step_fraction = 0.9;
            options.tol_infeas_rel = 1e-13;
        }
        let mut solver = DefaultSolver::new(&self.p, &self.q, &self.a, &self.b, &self.cones, options).ok()?;
        if let Some(deadline) = settings.deadline {
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| Instant::now() >= deadline);
        }
        solver.solve();
        let status = match solver.solution.status {
            SolverStatus::Solved => ConeStatus::Solved,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => ConeStatus::Infeasible,
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => ConeStatus::Unbounded,
            SolverStatus::CallbackTerminated => ConeStatus::OutOfTime,
            _ => ConeStatus::Stalled,
        };
        let (x, z) = (solver.solution.x, solver.solution.z);
        x.iter().chain(&z).all(|value| value.is_finite()).then_some(ConeSolution { status, x, z })
    }
}
