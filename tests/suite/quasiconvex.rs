//! Quasiconvex programs, against optima in closed form.

use dcp::ndarray::{Array1, Array2, array};
use dcp::prelude::*;
use dcp::{Class, Error};

use crate::support::{Outcome, Seeded, assert_error, assert_near};

#[track_caller]
fn assert_proves(problem: &Problem, optimum: f64) -> Solution {
    let best = problem.solve().unwrap();
    assert_eq!((problem.class(), best.status()), (Class::Quasiconvex, Status::Optimal), "{problem}");
    assert_near(best.objective() / optimum, 1.0, 2e-6);
    best
}

#[test]
fn the_sharpe_ratio_of_independent_assets_is_the_norm_of_theirs() -> Outcome {
    let (n, mut random) = (200, Seeded::new(5));
    for unit in [1e-3, 1.0] {
        let risk = Array1::from_shape_simple_fn(n, || unit * random.uniform(0.1, 0.4));
        let gain = Array1::from_shape_simple_fn(n, || unit * random.uniform(-0.1, 0.08));
        let covariance = Array2::from_diag(&(&risk * &risk));
        let m = problem! { var w[n] >= 0; maximize gain @ w / sqrt(quad_form(w, covariance)); subject to { sum(w) == 1; } }?;
        let best = assert_proves(&m, (&gain / &risk).mapv(|own| own.max(0.0).powi(2)).sum().sqrt());
        assert!(best.runs()[0].history().len() < 15);
    }
    Ok(())
}

#[test]
fn a_linear_fraction_finds_the_sign_of_its_denominator_and_has_duals() -> Outcome {
    // At y = 0 and x = b, the value (b + 3) / (b - 1) has the slope -4 / (b - 1)^2.
    let m = problem! {
        var x, y;
        minimize (x + 2 * y + 3) / (x - y - 1);
        subject to { cap: x + y <= 5; x - 2 * y >= 2; y >= 0; }
    }?;
    let best = assert_proves(&m, 2.0);
    assert_near(best.shadow_price(&m.cap)?.sum(), -0.25, 1e-4);
    Ok(())
}

#[test]
fn quasiconvex_constraints_take_one_solve_and_have_duals() -> Outcome {
    // The optimum is 2 sqrt(b) - 2 for the right-hand side b.
    let m = problem! { var x >= -1, y >= -1; minimize x + y; subject to { area: (x + 1) * (y + 1) >= 9; } }?;
    assert_near(assert_proves(&m, 4.0).shadow_price(&m.area)?.sum(), 1.0 / 3.0, 1e-4);
    let m = problem! { var x, y in [1, 2]; maximize x - y; subject to { share: x / y == -3; } }?;
    assert_near(assert_proves(&m, -4.0).shadow_price(&m.share)?.sum(), 1.0, 1e-4);
    let m = problem! { var x in [-1, 1], y in [1, 2]; subject to { steep: x / y >= 1.5; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. }, "steep");
    Ok(())
}

#[test]
fn compositions_follow_the_rules() {
    let (a, b, e) = ([0.0, 0.0], [4.0, 0.0], 1.0_f64.exp());
    let cases: [(Result<Problem, Error>, f64); 7] = [
        (
            problem! { var x, y; minimize -sqrt(x) / y; subject to { exp(x) <= y; } }.map(Into::into),
            -(2.0 * e).sqrt().recip(),
        ),
        (
            problem! { var x[2]; minimize log(1 + sum_squares(x - 1)); subject to { sum(x) == 0; } }
                .map(Into::into),
            3.0_f64.ln(),
        ),
        (problem! { var x; maximize tanh((x + 1) / (x^2 + 3)); }.map(Into::into), 0.5_f64.tanh()),
        (problem! { var x in [-3, 5]; minimize (x - 1)^3; }.map(Into::into), -64.0),
        (
            problem! { var x[2]; minimize dist_ratio(x, a, b); subject to { x[0] == 0; x[1] >= 3; } }
                .map(Into::into),
            0.6,
        ),
        (problem! { var x[3] >= 0; maximize prod(x); subject to { sum(x) == 6; } }.map(Into::into), 8.0),
        (problem! { var x, y in [1, 3]; minimize ceil(x / y); subject to { x >= 10; } }.map(Into::into), 4.0),
    ];
    cases.into_iter().for_each(|(problem, optimum)| drop(assert_proves(&problem.unwrap(), optimum)));
}

#[test]
fn a_rational_fit_has_the_error_that_chebyshev_gives() -> Outcome {
    // The error of the best fit alternates at one more point than it has parameters.
    let t = Array1::linspace(-1.0, 1.0, 201);
    let y = t.mapv(f64::exp);
    let m = problem! {
        var p[2], q;
        let error = (p[0] + p[1] * t) / (1 + q * t) - y;
        minimize norm_inf(error);
        subject to { 1 + q * t >= 0.01; }
    }?;
    let best = m.solve()?;
    let mut peaks: Vec<_> = best
        .vector(&m.error)?
        .iter()
        .filter(|own| own.abs() > 0.9999 * best.objective())
        .map(|own| *own > 0.0)
        .collect();
    peaks.dedup();
    assert_eq!((best.status(), peaks.len()), (Status::Optimal, 4));
    Ok(())
}

#[test]
fn the_shortest_vector_within_a_tolerance_has_exact_zeros() -> Outcome {
    let target = array![5.0, -4.0, 3.0, 2.0, 0.5, 0.5, -0.5];
    let m = problem! { var x[7]; minimize length(x); subject to { sum_squares(x - target) <= 1; } }?;
    assert_eq!(assert_proves(&m, 4.0).vector(&m.x)?.to_vec()[4..], [0.0; 3]);
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn condition_numbers_and_generalised_eigenvalues() -> Outcome {
    let m = problem! { var X[2, 2]: symmetric; minimize condition_number(X); subject to { X[0, 0] == 1; X[1, 1] == 5; } }?;
    assert_proves(&m, 5.0);
    // The best rate that a quadratic Lyapunov function shows is twice the slowest eigenvalue.
    let (A, identity) = (array![[-1.0, 4.0], [0.0, -3.0]], Array2::<f64>::eye(2));
    let m = problem! {
        var P[2, 2]: symmetric;
        minimize gen_lambda_max(A.T @ P + P @ A, P);
        subject to { P >> identity; P << 100 * identity; }
    }?;
    assert_proves(&m, -2.0);
    Ok(())
}

#[test]
fn what_is_not_quasiconvex_is_not_called_optimal() -> Outcome {
    // With only losses, the ratio has a local optimum at each asset.
    let m = problem! { var w[2] >= 0; maximize -(w[0] + 2 * w[1]) / norm2(w); subject to { sum(w) == 1; } }?;
    let best = m.solve()?;
    assert_eq!(best.status(), Status::LocallySolved);
    assert_near(best.objective(), -1.0, 1e-6);
    let pole = problem! { var x in [-1, 1], y in [-1, 2]; minimize (x + 2) / y; }?;
    assert!(pole.explain()?.to_string().contains("the denominator `y` may change its sign"));
    let summed = problem! { var x in [-1, 1], y in [1, 2]; minimize x / y + y; }?;
    assert!(summed.explain()?.to_string().contains("is added to other terms"));
    assert_eq!([pole.class(), summed.class()], [Class::Dc; 2]);
    Ok(())
}

#[test]
fn units_do_not_change_the_digits() -> Outcome {
    for unit in [1e-6, 1e-3, 1e3, 1e6] {
        let m = problem! { var x[3] >= 0; maximize prod(x); subject to { sum(x * [1, 2, 4]) == 6 * unit; } }?;
        assert_proves(&m, unit * unit * unit);
        let m = problem! { var x in [-unit, 4 * unit], y; minimize (y^2 + unit^2) / (x + 2 * unit) * 1e-9; subject to { y >= x; } }?;
        assert_proves(&m, (20.0_f64.sqrt() - 4.0) * unit * 1e-9);
    }
    Ok(())
}
