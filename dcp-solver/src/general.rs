//! The one place that calls Clarabel.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus};

use crate::cones::{ConeData, ConeSolver};
use crate::{ConeSolution, ConeStatus, SolverSettings, work};

/// A second attempt takes a certificate only if it holds this well: the solution may lie far out.
const CAUTIOUS_CERTIFICATE: f64 = 1e-13;

/// Takes every cone. It gives nothing if it fails or panics. A panic of the deadline's callback is the user's, and
/// is passed on.
pub struct Clarabel;

impl ConeSolver for Clarabel {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        let (sender, users_panics) = channel();
        let outcome = catch_unwind(AssertUnwindSafe(|| run(data, settings, sender)));
        if let Ok(payload) = users_panics.try_recv() {
            resume_unwind(payload);
        }
        outcome.ok()?
    }
}

fn run(
    ConeData { cost: (p, q), rows: (a, b), cones }: ConeData,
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
        options.tol_infeas_rel = CAUTIOUS_CERTIFICATE;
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
    // Each iteration factors once, and refines three solves.
    let (order, info) = ((q.len() + b.len()) as f64, &solver.info.linsolver);
    let (matrix, factor) = (info.nnzA as f64, info.nnzL as f64);
    let each = 3.0 * factor * factor / order.max(1.0) + 30.0 * (matrix + factor) + 200.0 * order;
    work::add_operations(f64::from(solver.solution.iterations + 2) * each);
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
