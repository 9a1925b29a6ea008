//! Large and deep models: these would overflow the stack, or never end, at the wrong complexity.

use dcp::Error;
use dcp::atoms::abs;
use dcp::prelude::*;
use dcp::sprs::CsMat;

use crate::support::{Outcome, assert_error, assert_near, assert_solves};

fn on_a_small_stack(work: fn() -> Outcome) -> Outcome {
    std::thread::Builder::new().stack_size(256 * 1024).spawn(work).unwrap().join().unwrap()
}

#[test]
fn a_chain_a_million_deep_builds_prints_solves_and_drops() -> Outcome {
    on_a_small_stack(|| {
        let x = Variable::new("x", [4]).with_lower(1);
        let mut total = dcp::constant(0);
        for i in 0..1_000_000 {
            total += x.at(i % 4);
        }
        assert!(total.to_string().len() < 1000 && total.to_latex().len() < 1000);
        assert!(total.explain()?.to_string().len() < 5000);
        let best = assert_solves(&Problem::builder().minimize(&total).build()?, 1e6, Status::Optimal);
        assert_near(best.scalar(&total)?, 1e6, 1e-6);
        Ok(())
    })
}

#[test]
fn a_deep_nonlinear_chain_is_convexified_without_recursion() -> Outcome {
    on_a_small_stack(|| {
        let x = Variable::scalar("x").with_bounds(0, 1);
        let chain = (0..3000).fold(abs(&x - 0.25), |chain, _| abs(chain));
        let problem = Problem::builder().maximize(chain).build()?;
        assert_near(problem.solve_with(Ccp::new().start_at(&x, 0.5))?.objective(), 0.75, 1e-6);
        Ok(())
    })
}

#[test]
fn a_node_shared_two_to_the_hundred_times_is_visited_once() -> Outcome {
    let x = Variable::scalar("x").with_bounds(-1, 2);
    let shared = (0..100).fold(x.pow(2), |e, _| (&e + &e) / 2);
    assert!(shared.to_string().len() < 2000 && shared.to_latex().len() < 9000);
    assert!(shared.explain()?.to_string().lines().count() < 200);
    assert_solves(&Problem::builder().maximize(shared).build()?, 4.0, Status::LocallySolved);
    Ok(())
}

#[test]
fn sparse_data_stays_sparse() -> Outcome {
    let n = 30_000;
    let (eye, ones) = (CsMat::<f64>::eye(n), vec![1.0; n]);
    let m = problem! {
        var x[n];
        param k = 2;
        let D = eye[1.., ..] - eye[..n - 1, ..];
        minimize quad_form(x, D.T @ D) + sum_squares(diag(ones) @ x - 3);
        subject to { (k * eye.T) @ x <= 2; eye[i, ..] @ x >= 0 for i in 0..n; }
    }?;
    assert_solves(&m, 4.0 * n as f64, Status::Optimal);
    Ok(())
}

#[test]
fn an_entry_costs_the_same_in_any_array() -> Outcome {
    let n = 300;
    let A: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| (i + j) as f64).collect()).collect();
    let m = problem! {
        var X[n, n];
        minimize sum(X);
        subject to { X.T[i, j] >= A.T[i, j] for i in 0..n, j in 0..n; }
    }?;
    assert_solves(&m, (n * n * (n - 1)) as f64, Status::Optimal);
    Ok(())
}

#[test]
fn a_nonlinear_chain_a_million_deep_builds_prints_solves_and_drops() -> Outcome {
    on_a_small_stack(|| {
        let x = Variable::scalar("x").with_bounds(1, 2);
        let chain = (0..1_000_000).fold(abs(&x), |chain, _| abs(chain));
        let problem = Problem::builder().maximize(chain).build()?;
        assert!(problem.to_string().len() < 1000);
        assert_near(problem.solve_with(Ccp::textbook().start_at(&x, 1.5))?.objective(), 2.0, 1e-6);
        Ok(())
    })
}

/// `.ci/run` runs this under `ulimit -v` too: each would take gigabytes.
#[test]
fn past_a_limit_is_refused_before_it_is_stored() {
    let (n, huge) = (20_000, 200_000_000);
    assert_error!(problem! { var x[huge]; }, Error::Shape { .. }, "`x`", "100000000 entries");
    assert_error!(
        problem! { var x[n, 1], y[1, n]; minimize sum(x + y); },
        Error::Shape { .. },
        "x + y",
        "entries"
    );
    // Each entry of a product of matrices is written out.
    let (tall, wide) = (vec![[1.0]; n], [vec![1.0; n]]);
    assert_error!(
        problem! { var x[n]; subject to { tall @ (wide @ x) - x <= 1; } },
        Error::Shape { .. },
        "(wide @ x) - x",
        "nonzeros"
    );
    assert_error!(
        problem! { var x[n]; subject to { x <= tall @ (wide @ x); } },
        Error::Shape { .. },
        "wide @ x",
        "nonzeros"
    );
    assert_error!(
        problem! { var x[n]; minimize norm2(x - tall @ (wide @ x)); },
        Error::Shape { .. },
        "nonzeros"
    );
    assert_error!(
        problem! { var x[n]; minimize sum(x * (tall @ (wide @ x))); },
        Error::Shape { .. },
        "nonzeros"
    );
    assert_error!(
        problem! { var X[500, 500]; minimize sum(X @ X); },
        Error::Shape { .. },
        "X @ X",
        "nonzeros"
    );
    assert_error!(problem! { var X[9000, 9000]: psd; }, Error::Shape { .. }, "`X`", "order 2000");
    assert_error!(problem! { var X[9000, 9000]; subject to { X >> 0; } }, Error::Shape { .. }, "order 2000");
    assert_error!(problem! { var X[9000, 9000]; minimize lambda_max(X); }, Error::Shape { .. }, "order 2000");
    assert_error!(problem! { var X[9000, 9000]; minimize sigma_max(X); }, Error::Shape { .. }, "limit");
    assert_error!(problem! { var X[200, 200]; minimize sum(kron(X, X)); }, Error::Shape { .. }, "limit");
}
