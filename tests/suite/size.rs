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

#[test]
fn long_rows_of_slices_and_joins_hold_the_entries_that_ndarray_picks() -> Outcome {
    use dcp::ndarray::{Array2, Axis, concatenate};
    let a = Array2::from_shape_fn((12, 10), |(i, j)| ((10 * i + j) as f64).sin());
    let (x, shuffled) = (Variable::new("x", [12, 10]), vec![3_usize, 0, 9, 1, 8, 8, 2, 5, 4]);
    let regrouped =
        |array: Array2<f64>, shape| Array2::from_shape_vec(shape, array.iter().copied().collect()).unwrap();
    let part = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
        a.slice_axis(Axis(0), rows.into()).slice_axis(Axis(1), columns.into()).to_owned()
    };
    let cases = [
        (expr! { x[1.., ..9] - x[..11, 1..] }, part(1..12, 0..9) - part(0..11, 1..10)),
        (expr! { x.T - x[.., 2] }, &a.t() - &a.column(2)),
        (expr! { -x[.., shuffled] }, -a.select(Axis(1), &shuffled)),
        (expr! { hstack(x[.., ..3], 2 * x) }, concatenate![Axis(1), part(0..12, 0..3), 2.0 * &a]),
        (
            expr! { vstack(x[3..], x + 1).T },
            concatenate![Axis(0), part(3..12, 0..10), &a + 1.0].reversed_axes(),
        ),
        (x.t().reshape([8, 15]), regrouped(a.t().to_owned(), (8, 15))),
        (expr! { x[.., 1..] }.reshape([9, 12]).t(), regrouped(part(0..12, 1..10), (9, 12)).reversed_axes()),
    ];
    for (formula, expected) in cases {
        // As the rows of a constraint, as the arguments of an atom, and as the factors of a product.
        let m = problem! {
            minimize sum(norm2(formula - expected, axis = 0)) + sum((formula - expected) * (formula - expected));
            subject to { formula == expected; }
        }?;
        let model = &m.compiled().model;
        let slots = model.tape().values(a.as_slice().unwrap());
        assert!(model.forms().all(|form| form.value(&slots).abs() < 1e-12), "{formula}");
    }
    Ok(())
}

#[test]
fn the_trace_of_a_product_makes_only_its_diagonal() -> Outcome {
    let (n, target) = (300, dcp::ndarray::Array2::<f64>::ones((3, 300)));
    let m = problem! { var X[3, n]; minimize trace(X.T @ X) - 2 * sum(target * X); }?;
    assert_eq!(m.compiled().model.tape().terms().count(), 3 * n);
    assert_solves(&m, -900.0, Status::Optimal);
    let both = problem! { var X[2, 2] in [1, 2]; let G = X.T @ X; maximize trace(G) + G[0, 1]; }?;
    assert_near(both.solve()?.objective(), 24.0, 1e-6);
    Ok(())
}

#[test]
fn a_long_convex_fit_with_huge_multipliers_takes_few_iterations() -> Outcome {
    // The best convex fit to concave data is their line of least squares, which here is level.
    let n = 6000;
    let y = dcp::ndarray::Array1::linspace(-1.0, 1.0, n).mapv(|t: f64| 1.0 - t * t);
    let m = problem! { var x[n]; minimize sum_squares(x - y); subject to { x[2..] - 2 * x[1..n - 1] + x[..n - 2] >= 0; } }?;
    let best = m.solve_with(Convex::new().max_iterations(50))?;
    assert_eq!(best.status(), Status::Optimal);
    assert_near(best.objective(), n as f64 * y.var(0.0), 1e-6);
    Ok(())
}
