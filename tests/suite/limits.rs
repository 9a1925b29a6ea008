//! Limits on time, memory and size hold, and the host's process is left as it was.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use dcp::ndarray::{Array2, arr0};
use dcp::prelude::*;
use dcp::sprs::TriMat;
use dcp::{Conical, CuttingPlane, EfficientSet, Error, Method, Simplicial};

use crate::support::{Outcome, assert_error, assert_near};

fn wavy(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| ((i * i + 3 * j * j + 7 * i * j) as f64).sin())
}

/// Runs the test of this name in a process of its own, where nothing may panic, not even if it is caught.
fn in_own_process(name: &str, test: impl FnOnce() -> Outcome) -> Outcome {
    const MARK: &str = "DCP_TEST_IN_OWN_PROCESS";
    if std::env::var_os(MARK).is_some() {
        return test();
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--exact", &format!("limits::{name}"), "--nocapture"])
        .env(MARK, "1")
        .output()
        .unwrap();
    let (log, errors) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(log.contains("1 passed") && !errors.contains("panicked"), "{log}{errors}");
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn sparse_semidefinite_cones_are_solved_without_a_panic() -> Outcome {
    use rand::{RngExt, SeedableRng};

    in_own_process("sparse_semidefinite_cones_are_solved_without_a_panic", || {
        let mut graphs =
            vec![(18, vec![(2, 5), (5, 7), (2, 10), (5, 11), (11, 13), (5, 14), (2, 15), (7, 15), (14, 17)])];
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..40 {
            let order = random.random_range(5..45);
            let count = random.random_range(1..2 * order);
            graphs.push((
                order,
                (0..count).map(|_| (random.random_range(0..order), random.random_range(0..order))).collect(),
            ));
        }
        for (order, edges) in graphs {
            let (mut A, I) = (Array2::<f64>::zeros((order, order)), Array2::<f64>::eye(order));
            edges.into_iter().for_each(|(i, j)| (A[[i, j]], A[[j, i]]) = (1.0, 1.0));
            let best = problem! { var t; minimize t; subject to { t * I >> A; } }?.solve()?;
            let values = faer::Mat::from_fn(order, order, |i, j| A[[i, j]])
                .self_adjoint_eigenvalues(faer::Side::Lower);
            assert_eq!(best.status(), Status::Optimal);
            assert_near(best.objective(), values.unwrap()[order - 1], 1e-6);
        }
        Ok(())
    })
}

#[test]
fn nothing_reads_the_parallelism_of_the_process() -> Outcome {
    in_own_process("nothing_reads_the_parallelism_of_the_process", || {
        faer::disable_global_parallelism();
        // Large enough for the blocked algorithms.
        let (A, Q) = (wavy(3, 140), wavy(140, 140));
        let m = problem! { var x[140] in [-1, 1]; maximize quad_form(x, Q); subject to { A[0] @ x == 1; A[1..] @ x <= 1; } }?;
        m.solve_with(Mdcf::textbook().max_iterations(2))?;
        m.solve_with(Ccp::new().runs(1).max_iterations(2))?;
        let m = problem! { var x[3] in [-1, 1]; maximize log_sum_exp(x) + x[0] * x[1]; subject to { sum_squares(x) <= 2; } }?;
        m.solve()?;
        m.solve_with(Mdcf::new())?;
        m.solve_with(Global::new().max_nodes(5))?;
        m.solve_with(Conical::prismatic().max_nodes(5))?;
        let m = problem! { var x[2] >= 0; minimize sum_squares(x); subject to { sum(x) <= 2; } }?;
        assert_near(m.solve_with(EfficientSet::maximizing(&m.x))?.objective(), 2.0, 1e-4);
        if cfg!(feature = "sdp") {
            // The eigenvalues of a path of n nodes are 2 cos(k π / (n + 1)).
            let (path, I) = (
                Array2::from_shape_fn((30, 30), |(i, j)| f64::from(i.abs_diff(j) == 1)),
                Array2::<f64>::eye(30),
            );
            let m = problem! { var t; minimize t; subject to { t * I >> path; } }?;
            assert_near(m.solve()?.objective(), 2.0 * (std::f64::consts::PI / 31.0).cos(), 1e-6);
        }
        Ok(())
    })
}

/// The allowance is for a busy machine; without the checks, each of these takes many times as long.
#[track_caller]
fn assert_ends_in_time(problem: &Problem, method: impl Method) {
    let started = Instant::now();
    let ending = match problem.solve_with(method) {
        Ok(best) => Some(best.status()),
        Err(Error::NoFeasiblePoint { limit, .. }) => limit,
        Err(other) => panic!("{other}"),
    };
    assert!(started.elapsed() < LIMIT + Duration::from_secs(5), "{:?}", started.elapsed());
    assert_eq!(ending, Some(Status::TimeLimit));
}

const LIMIT: Duration = Duration::from_millis(300);

#[test]
fn global_keeps_a_time_limit_on_large_models() -> Outcome {
    let m = problem! { var x[30000] in [-3, 3]; maximize max(x) + sum(sin(x)); }?;
    assert_ends_in_time(&m, Global::new().time_limit(LIMIT));
    let (A, c) = (wavy(500, 250), wavy(1, 250));
    let m =
        problem! { var x[250] in [-3, 3]; minimize c[0] @ x + sum(sin(3 * x)); subject to { A @ x <= 1; } }?;
    assert_ends_in_time(&m, Global::new().time_limit(LIMIT));
    Ok(())
}

#[test]
fn mdcf_keeps_a_time_limit_on_large_models() -> Outcome {
    let m = problem! { var x[2000] in [-3, 3]; minimize sum(sin(3 * x)); }?;
    assert_ends_in_time(&m, Mdcf::new().time_limit(LIMIT));
    let m = problem! { var x[2000] in [-3, 3]; minimize sum(x[1..] * x[..1999]); subject to { sum(x) == 1; sum_squares(x) <= 50; } }?;
    assert_ends_in_time(&m, Mdcf::new().time_limit(LIMIT));
    Ok(())
}

#[test]
fn the_papers_methods_keep_their_limits_at_their_largest_sizes() -> Outcome {
    let (A, Q) = (wavy(300, 99), wavy(99, 99));
    let m = problem! { var x[99] in [-1, 1]; maximize quad_form(x, Q); subject to { A @ x <= 1; } }?;
    assert_ends_in_time(&m, Simplicial::new().time_limit(LIMIT));
    assert_ends_in_time(&m, Conical::new().time_limit(LIMIT));
    assert_ends_in_time(&m, CuttingPlane::new().time_limit(LIMIT));
    let m = problem! { var x[20] in [-1, 1]; maximize quad_form(x, Q[..20, ..20]); }?;
    assert_ends_in_time(&m, CuttingPlane::new().time_limit(LIMIT));
    assert_eq!(m.solve_with(CuttingPlane::new().memory_limit(200_000))?.status(), Status::MemoryLimit);
    for size in [30, 600] {
        let (A, C) = (wavy(size / 2, size), wavy(size / 2 + 10, size));
        let m = problem! { var x[size] in [-1, 1]; minimize sum_squares(x); subject to { A @ x <= 1; } }?;
        assert_ends_in_time(
            &m,
            EfficientSet::maximizing(expr! { C[size / 2..] }.matmul(&m.x)).time_limit(LIMIT),
        );
    }
    Ok(())
}

#[test]
fn mdcf_takes_smooth_functions_that_have_no_cone_form() -> Outcome {
    let cases: [(&Problem, f64); 5] = [
        (&*problem! { var x in [-3, 3]; minimize sin(3 * x); }?, -1.0),
        (&*problem! { var x[40] in [-1, 0.3]; minimize sum(sin(3 * x)); }?, -40.0),
        (&*problem! { var x in [0, 2]; minimize exp(cos(x^2)); }?, (-1_f64).exp()),
        (&*problem! { var x in [-2, 1], y in [-1, 1]; minimize sin(x) + abs(y - 0.5); }?, -1.0),
        (
            &*problem! { var x[2]; minimize tanh(sum(x)); subject to { sum_squares(x) <= 0.5; } }?,
            (-1_f64).tanh(),
        ),
    ];
    for (problem, minimum) in cases {
        for method in [Mdcf::new(), Mdcf::textbook()] {
            let best = problem.solve_with(method)?;
            assert_eq!(best.status(), Status::LocallySolved, "{problem}");
            assert_near(best.objective(), minimum, 1e-5);
        }
    }
    Ok(())
}

#[test]
fn data_too_large_to_store_is_refused_before_it_is_copied() {
    let x = Variable::new("x", [3]);
    let mut tall = TriMat::new((1_000_000_000, 3));
    tall.add_triplet(7, 1, 1.0);
    assert_error!(problem! { minimize sum(tall @ x); }, Error::Shape { .. }, "limit");
    let mut wide = TriMat::new((3, 100_000_000_000));
    wide.add_triplet(1, 7, 1.0);
    assert_error!(problem! { minimize sum(wide.T[..3] @ x); }, Error::Shape { .. }, "limit");
    let one = arr0(1.0);
    let view = one.broadcast((10_000_000_000, 3)).unwrap();
    assert_error!(problem! { minimize sum(view @ x); }, Error::Shape { .. }, "limit");
    let rows = vec![dcp::constant(vec![1.0; 200_000]); 200_000];
    assert_error!(dcp::constant(rows).shape(), Error::Shape { .. }, "limit");
}

/// A callback that panics at one call, and a way to tell whether it has.
fn panicking_at(call: usize) -> (impl Fn() -> bool + Send + Sync, impl Fn() -> bool) {
    let calls = Arc::new(AtomicUsize::new(0));
    let seen = calls.clone();
    let callback = move || {
        if calls.fetch_add(1, Ordering::Relaxed) == call {
            std::panic::resume_unwind(Box::new("the user's"));
        }
        false
    };
    (callback, move || seen.load(Ordering::Relaxed) > call)
}

macro_rules! assert_passes_panics_on {
    ($method:expr, $solve:expr) => {
        for call in [0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89] {
            let (callback, has_panicked) = panicking_at(call);
            let outcome = catch_unwind(AssertUnwindSafe(|| drop($solve($method.stop_when(callback)))));
            let payload = outcome.err().and_then(|payload| payload.downcast_ref::<&str>().copied());
            assert_eq!(payload, has_panicked().then_some("the user's"), "{} at {call}", stringify!($method));
        }
    };
}

#[test]
fn the_panic_of_a_callback_reaches_the_caller() -> Outcome {
    let m = problem! { var x[2] >= 0; minimize sum_squares(x - 0.3); subject to { sum(x) <= 2; } }?;
    assert_passes_panics_on!(Convex::new(), |method| m.solve_with(method));
    assert_passes_panics_on!(EfficientSet::maximizing(&m.x), |method| m.solve_with(method));
    let m = problem! { var x[2] in [-1, 2]; minimize sum(x^4 - x^2) + x[0] * x[1]; subject to { sum_squares(x) <= 3; } }?;
    assert_passes_panics_on!(Ccp::new().runs(2), |method| m.solve_with(method));
    assert_passes_panics_on!(Mdcf::textbook(), |method| m.solve_with(method));
    assert_passes_panics_on!(Global::new().max_nodes(3), |method| m.solve_with(method));
    assert_passes_panics_on!(Simplicial::new().max_nodes(30), |method| m.solve_with(method));
    assert_passes_panics_on!(Conical::new().max_nodes(30), |method| m.solve_with(method));
    assert_passes_panics_on!(CuttingPlane::new().max_nodes(30), |method| m.solve_with(method));
    assert_passes_panics_on!(Ccp::new(), |method: Ccp| method.steps(&m).map(Iterator::count));
    assert_passes_panics_on!(Ccp::new(), |method: Ccp| method.steps(&m).map(dcp::Steps::finish));
    let observed = Ccp::new().on_iteration(|_, _, _| std::panic::resume_unwind(Box::new(())));
    assert!(catch_unwind(AssertUnwindSafe(|| observed.steps(&m).map(Iterator::count))).is_err());
    Ok(())
}
