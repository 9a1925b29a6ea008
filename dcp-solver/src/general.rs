//! The one place that calls Clarabel.

use std::any::Any;
use std::mem::replace;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};

use clarabel::algebra::CscMatrix;
use clarabel::solver::traits::ProblemData;
use clarabel::solver::{
    DefaultInfo, DefaultProblemData, DefaultSettings, DefaultSolver, DefaultVariables, IPSolver, SolverStatus,
};

use crate::cones::{ConeData, ConeSolver};
use crate::{ConeSolution, ConeStatus, SolverSettings, embedding, work};

/// A second attempt takes a certificate only if it holds this well: the solution may lie far out.
const CAUTIOUS_CERTIFICATE: f64 = 1e-13;
/// The residuals should fall in step with μ. Once they are this many times as large, Clarabel's shift of the diagonal holds
/// them up, and it would creep on to its limit.
const ADRIFT: f64 = 1e12;

/// Takes every cone. It gives nothing if it fails or panics. A panic of the deadline's callback is the user's, and
/// is passed on.
pub struct Clarabel;

enum Attempt {
    Ended(Option<ConeSolution>),
    /// With a certificate that looks more like a solution far out.
    Doubtful(Option<ConeSolution>),
    /// Given up.
    Adrift,
}

/// Why the callback has ended a run, if not for the deadline.
enum Halt {
    Adrift,
    UsersPanic(Box<dyn Any + Send>),
}

impl ConeSolver for Clarabel {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        let second_opinion = || embedding::solve_sparse(data, None, settings);
        match attempt(data, settings, true) {
            Attempt::Ended(answer) => answer,
            Attempt::Doubtful(claim) => second_opinion().or(claim),
            Attempt::Adrift => second_opinion().or_else(|| match attempt(data, settings, false) {
                Attempt::Ended(answer) | Attempt::Doubtful(answer) => answer,
                Attempt::Adrift => None,
            }),
        }
    }
}

fn attempt(data: ConeData, settings: &SolverSettings, may_give_up: bool) -> Attempt {
    let (sender, halts) = channel();
    let solve = |kept: &mut Option<DefaultSolver<f64>>| {
        let options = options(settings);
        let mut solver =
            kept.take().and_then(|own| refilled(own, data, &options)).or_else(|| set_up(data, options))?;
        let solution = run(&mut solver, settings, may_give_up, sender);
        // On the way to a true certificate, the dual objective passes the primal one.
        let is_doubtful = solver.info.cost_primal > solver.info.cost_dual
            && solution
                .as_ref()
                .is_some_and(|own| matches!(own.status, ConeStatus::Infeasible | ConeStatus::Unbounded));
        *kept = Some(solver);
        Some(if is_doubtful { Attempt::Doubtful(solution) } else { Attempt::Ended(solution) })
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| match &settings.workspaces {
        Some(workspaces) => workspaces.0.clarabel.lend(data, solve),
        None => solve(&mut None),
    }));
    match halts.try_recv() {
        Ok(Halt::UsersPanic(payload)) => resume_unwind(payload),
        Ok(Halt::Adrift) => Attempt::Adrift,
        Err(_) => outcome.ok().flatten().unwrap_or(Attempt::Ended(None)),
    }
}

fn options(settings: &SolverSettings) -> DefaultSettings<f64> {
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
    options
}

fn set_up(data: ConeData, options: DefaultSettings<f64>) -> Option<DefaultSolver<f64>> {
    let ConeData { cost: (p, q), rows: (a, b), cones } = data;
    let solver = DefaultSolver::new(p, q, a, b, cones, options).ok()?;
    // Clarabel's own rule overlooks what faer spends on each of many small blocks.
    #[cfg(feature = "supernodal")]
    if let (own, info) = (&solver.data, &solver.info.linsolver)
        && info.name == "faer"
        && !crate::factor::surely_suits_supernodes(own.n + own.m, info.nnzL)
    {
        let whole = ConeData { cost: (&own.P, &own.q), rows: (&own.A, &own.b), cones: &own.cones };
        if embedding::SparseSystem::pattern(whole).is_some_and(|pattern| !pattern.suits_supernodes()) {
            let options =
                DefaultSettings { direct_solve_method: "qdldl".into(), ..solver.settings().clone() };
            return DefaultSolver::new(p, q, a, b, cones, options).ok();
        }
    }
    Some(solver)
}

/// A used solver with the numbers of another program of its pattern, as [`set_up`] would make it to the last bit. Clarabel's
/// own update keeps the old equilibration, which can cost the answer. None if a semidefinite cone has other cliques now.
fn refilled(
    mut solver: DefaultSolver<f64>,
    ConeData { cost: (p, q), rows: (a, b), cones }: ConeData,
    options: &DefaultSettings<f64>,
) -> Option<DefaultSolver<f64>> {
    let (mut data, old) = (DefaultProblemData::new(p, q, a, b, cones, options), &solver.data);
    if data.cones != old.cones || !data.P.is_equal_sparsity(&old.P) || !data.A.is_equal_sparsity(&old.A) {
        return None;
    }
    data.equilibrate(&solver.cones, options);
    // An empty update copies the matrices into the linear system. It is refused for data that know of their cliques.
    let nothing = CscMatrix::zeros((0, 0));
    solver.data = DefaultProblemData::new(&nothing, &[], &nothing, &[], &[], options);
    (solver.data.P, solver.data.A) = (data.P, data.A);
    solver.update_data(&[], &[], &[], &[]).ok()?;
    (data.P, data.A) = (replace(&mut solver.data.P, nothing.clone()), replace(&mut solver.data.A, nothing));
    (solver.variables, solver.timers) = (DefaultVariables::new(data.n, data.m), Some(Default::default()));
    solver.data = data;
    let direct_solve_method = solver.settings().direct_solve_method.clone();
    solver.update_settings(DefaultSettings { direct_solve_method, ..options.clone() }).ok()?;
    Some(solver)
}

fn run(
    solver: &mut DefaultSolver<f64>,
    settings: &SolverSettings,
    may_give_up: bool,
    halts: Sender<Halt>,
) -> Option<ConeSolution> {
    let (deadline, tolerance) = (settings.deadline.clone(), settings.tolerance);
    solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
        let residual = info.res_primal.max(info.res_dual);
        let halt = match catch_unwind(AssertUnwindSafe(|| deadline.is_due())) {
            Ok(false) if may_give_up && info.ktratio < 1.0 && residual > tolerance.max(ADRIFT * info.mu) => {
                Halt::Adrift
            }
            Ok(is_due) => return is_due,
            Err(payload) => Halt::UsersPanic(payload),
        };
        drop(halts.send(halt));
        true
    });
    solver.solve();
    solver.unset_termination_callback();
    // Each iteration factors once, and refines three solves.
    let (order, info) = ((solver.solution.x.len() + solver.solution.z.len()) as f64, &solver.info.linsolver);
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
    let (x, z) = (solver.solution.x.clone(), solver.solution.z.clone());
    x.iter().chain(&z).all(|value| value.is_finite()).then_some(ConeSolution { status, x, z })
}
