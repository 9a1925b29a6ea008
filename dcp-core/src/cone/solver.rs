//! The one place that calls Clarabel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::{Cone, StandardForm};
use crate::error::Error;

/// What one cone solve is asked for.
#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// The relative gap and residuals at which the solver stops.
    pub tolerance: f64,
    /// When to stop, finished or not.
    pub deadline: Option<Instant>,
    /// Takes shorter steps and is slower to call a program infeasible: for a second attempt.
    pub cautious: bool,
    /// The most iterations of the solver.
    pub max_iterations: u32,
    /// Whether the solver prints its log.
    pub verbose: bool,
}

impl SolverSettings {
    /// The usual settings, with a deadline.
    pub fn until(deadline: Option<Instant>) -> Self {
        Self { tolerance: 1e-8, deadline, cautious: false, max_iterations: 200, verbose: false }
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
    /// The deadline passed; `x` is the last iterate.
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

impl StandardForm {
    /// Runs Clarabel once, on the calling thread.
    pub fn solve(&self, settings: &SolverSettings) -> Result<ConeSolution, Error> {
        let cones: Vec<_> = self.cones.iter().map(clarabel_cone).collect::<Result<_, _>>()?;
        let without_iterate = |status| ConeSolution { status, x: Vec::new(), z: Vec::new() };
        // Clarabel panics on an empty program.
        if self.q.is_empty() && self.b.is_empty() {
            return Ok(without_iterate(ConeStatus::Solved));
        }
        let attempt = AssertUnwindSafe(|| self.run_clarabel(&cones, settings));
        let solution = self.is_well_formed().then(|| catch_unwind(attempt).ok()).flatten().flatten();
        Ok(solution.unwrap_or_else(|| without_iterate(ConeStatus::Failed)))
    }

    fn run_clarabel(&self, cones: &[SupportedConeT<f64>], settings: &SolverSettings) -> Option<ConeSolution> {
        let mut options = DefaultSettings {
            verbose: settings.verbose,
            max_iter: settings.max_iterations,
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
        let mut solver = DefaultSolver::new(&self.p, &self.q, &self.a, &self.b, cones, options).ok()?;
        if let Some(deadline) = settings.deadline {
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| Instant::now() >= deadline);
        }
        solver.solve();
        let status = match solver.solution.status {
            SolverStatus::Solved => ConeStatus::Solved,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => ConeStatus::Infeasible,
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => ConeStatus::Unbounded,
            SolverStatus::CallbackTerminated => ConeStatus::OutOfTime,
            // An `AlmostSolved` can hide the limit.
            _ if solver.solution.iterations >= settings.max_iterations => ConeStatus::OutOfIterations,
            SolverStatus::AlmostSolved => ConeStatus::NearlySolved,
            _ => ConeStatus::Stalled,
        };
        let (x, z) = (solver.solution.x, solver.solution.z);
        x.iter().chain(&z).all(|value| value.is_finite()).then_some(ConeSolution { status, x, z })
    }
}

fn clarabel_cone(cone: &Cone) -> Result<SupportedConeT<f64>, Error> {
    Ok(match *cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) => SupportedConeT::SecondOrderConeT(rows),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(alpha) => SupportedConeT::PowerConeT(alpha),
        Cone::Semidefinite(order) => return semidefinite_cone(order),
    })
}

#[cfg(feature = "sdp")]
fn semidefinite_cone(order: usize) -> Result<SupportedConeT<f64>, Error> {
    // Links the routines that Clarabel's cone calls.
    use dcp_blas as _;

    /// A dense cone takes memory in the fourth power of its order: about 16 GB at this one.
    const MAX_ORDER: usize = 200;
    if order > MAX_ORDER {
        return Err(Error::unsupported(format!(
            "a semidefinite cone of order {order} is past the limit of {MAX_ORDER}"
        )));
    }
    Ok(SupportedConeT::PSDTriangleConeT(order))
}

#[cfg(not(feature = "sdp"))]
fn semidefinite_cone(_: usize) -> Result<SupportedConeT<f64>, Error> {
    Err(Error::unsupported(
        "this model needs a semidefinite cone; turn on the feature `sdp` of dcp-opt, or `sdp-system` to use the system's BLAS",
    ))
}
