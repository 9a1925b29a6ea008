//! Every method ends at a time limit and at a word from a callback.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use dcp::ndarray::Array2;
use dcp::prelude::*;
use dcp::{Conical, CuttingPlane, EfficientSet, Error, Simplicial};

use crate::support::Outcome;

fn wavy(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| ((i * i + 3 * j * j + 7 * i * j) as f64).sin())
}

/// The ending that a result owns up to.
fn ending(result: &Result<Solution, Error>) -> Option<Status> {
    match result {
        Ok(best) => Some(best.status()),
        Err(Error::NoFeasiblePoint { limit, .. }) => *limit,
        Err(other) => panic!("{other}"),
    }
}

/// Checks a method that takes far longer than these limits on the problem.
macro_rules! assert_stops {
    ($problem:expr, $method:expr) => {
        for allowed in [0, 1, 7, 40, 150, 400] {
            let asked = Arc::new(AtomicUsize::new(0));
            let counter = asked.clone();
            let result = $problem
                .solve_with($method.stop_when(move || counter.fetch_add(1, Ordering::Relaxed) == allowed));
            let has_said_stop = asked.load(Ordering::Relaxed) > allowed;
            assert!(has_said_stop || allowed > 7, "{} asks too seldom", stringify!($method));
            assert_eq!(
                ending(&result) == Some(Status::Stopped),
                has_said_stop,
                "{} {result:?}",
                stringify!($method)
            );
        }
        for limit in [0, 2].map(Duration::from_millis) {
            let started = Instant::now();
            let result = $problem.solve_with($method.time_limit(limit));
            assert_eq!(ending(&result), Some(Status::TimeLimit), "{} {result:?}", stringify!($method));
            assert!(started.elapsed() < Duration::from_secs(10));
        }
    };
}

#[test]
fn the_convex_and_the_local_methods_stop() -> Outcome {
    let (A, Q) = (wavy(150, 100), wavy(100, 100));
    let m = problem! { var x[100]; minimize log_sum_exp(A @ x) + norm1(x - 1); subject to { Q @ x <= 1; } }?;
    assert_stops!(m, Convex::new());
    assert_stops!(m, Global::new());
    let m = problem! { var x[100] in [-1, 1]; maximize quad_form(x, Q); subject to { A[..20] @ x <= 1; } }?;
    assert_stops!(m, Ccp::new());
    assert_stops!(m, Mdcf::new());
    Ok(())
}

#[test]
fn the_global_methods_stop() -> Outcome {
    let (A, Q) = (wavy(3, 12), wavy(12, 12));
    let m = problem! { var x[12] in [-1, 1]; maximize quad_form(x, Q); subject to { A @ x <= 1; } }?;
    assert_stops!(m, Global::new().max_nodes(300));
    assert_stops!(m, Simplicial::new().max_nodes(300));
    assert_stops!(m, Conical::new().max_nodes(300));
    assert_stops!(m, Conical::prismatic().max_nodes(300));
    assert_stops!(m, CuttingPlane::new().max_nodes(20));
    let m = problem! { var x[12] in [-1, 1]; minimize sum_squares(x); subject to { A @ x <= 1; } }?;
    assert_stops!(m, EfficientSet::maximizing(expr! { Q[4..8] @ m.x }).max_nodes(30));
    Ok(())
}

#[test]
fn a_stop_returns_the_best_point_so_far() -> Outcome {
    let m = problem! { var x in [0.1, 2]; minimize x^4 - x^2; }?;
    let iterations = Arc::new(AtomicUsize::new(0));
    let counter = iterations.clone();
    let method = Ccp::textbook().start_at(&m.x, 2).stop_when(move || iterations.load(Ordering::Relaxed) > 0);
    let best = m.solve_with(method.on_iteration(move |_, _, _| {
        counter.fetch_add(1, Ordering::Relaxed);
        std::ops::ControlFlow::Continue(())
    }))?;
    // One step from 2 solves 4 x^3 = 4.
    assert!(best.status() == Status::Stopped && (best.scalar(&m.x)? - 1.0).abs() < 1e-3, "{best}");
    Ok(())
}
