//! The one place that calls Clarabel.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::{ConeSolution, ConeStatus, SolverSettings, condensed, stopwatch};

/// Minimises `x'Px / 2 + q'x` subject to `b - Ax` in the cones, on the calling thread. The caller
/// vouches for finite numbers in canonical matrices. None if Clarabel fails or panics. A panic of
/// the deadline's callback is the user's, and is passed on.
pub fn solve_cones(
    cost: (&CscMatrix<f64>, &[f64]),
    rows: (&CscMatrix<f64>, &[f64]),
    cones: &[SupportedConeT<f64>],
    settings: &SolverSettings,
) -> Option<ConeSolution> {
    stopwatch::counting(|| {
        let lean =
            (settings.is_local && !settings.cautious).then(|| condensed::solve(cost, rows, cones, settings));
        lean.flatten().or_else(|| {
            let (sender, users_panics) = channel();
            let outcome = catch_unwind(AssertUnwindSafe(|| run(cost, rows, cones, settings, sender)));
            if let Ok(payload) = users_panics.try_recv() {
                resume_unwind(payload);
            }
            outcome.ok()?
        })
    })
}

fn run(
    (p, q): (&CscMatrix<f64>, &[f64]),
    (a, b): (&CscMatrix<f64>, &[f64]),
    cones: &[SupportedConeT<f64>],
    settings: &SolverSettings,
    users_panics: Sender<Box<dyn Any + Send>>,
) -> Option<ConeSolution> {
    let mut options = DefaultSettings {
        verbose: settings.verbose,
        max_iter: settings.max_iterations,
        presolve_enable: false,
        max_threads: 1,
        // Another crate in the build may turn on a back end whose results differ, so ours is named.
        direct_solve_method: if cfg!(feature = "supernodal") { "auto" } else { "qdldl" }.into(),
        tol_gap_abs: settings.tolerance,
        tol_gap_rel: settings.tolerance,
        tol_feas: settings.tolerance,
        // The default, which merges along the clique graph, panics on about one sparse pattern in 100.
        #[cfg(feature = "sdp")]
        chordal_decomposition_merge_method: "parent_child".into(),
        ..Default::default()
    };
    if settings.cautious {
        options.max_step_fraction = 0.9;
        options.tol_infeas_rel = 1e-13;
    }
    let mut solver = DefaultSolver::new(p, q, a, b, cones, options).ok()?;
    let deadline = settings.deadline.clone();
    solver.set_termination_callback(move |_: &DefaultInfo<f64>| {
        catch_unwind(AssertUnwindSafe(|| deadline.is_due())).unwrap_or_else(|payload| {
            drop(users_panics.send(payload));
            true
        })
    });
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
