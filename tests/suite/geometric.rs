//! Geometric programs, against optima in closed form.

use dcp::ndarray::{Array2, array};
use dcp::prelude::*;
use dcp::{Algorithm, Class, Error};

use crate::support::{Outcome, Seeded, assert_all_near, assert_error, assert_near};

#[track_caller]
fn assert_proves(problem: &Problem, optimum: f64) -> Solution {
    let best = problem.solve().unwrap();
    assert_eq!((problem.class(), best.status()), (Class::Gp, Status::Optimal));
    assert_near(best.objective() / optimum, 1.0, 2e-6);
    best
}

#[test]
fn the_largest_open_box_has_its_dual_in_any_units() -> Outcome {
    // The base is a square of side sqrt(area / 3), and the height half of that.
    for area in [12e-8, 12.0, 12e8] {
        let m = problem! {
            var w >= 0, d >= 0, h >= 0;
            maximize w * d * h;
            subject to { sheet: w * d + 2 * h * (w + d) <= area; }
        }?;
        let volume = (area / 3.0_f64).powf(1.5) / 2.0;
        let best = assert_proves(&m, volume);
        assert_near(best.shadow_price(&m.sheet)?.sum() * area / volume, 1.5, 1e-4);
        assert_eq!(best.runs()[0].method(), Algorithm::Convex);
    }
    Ok(())
}

#[test]
fn equalities_and_bounds_have_duals_too() -> Outcome {
    // With x = 3 and y = 12 / x, the cost x + 12 / x falls by 12 / 9 - 1 as x may grow.
    let m = problem! { var x >= 0, y >= 0; minimize x + y; subject to { area: x * y == 12; cap: x <= 3; } }?;
    let best = assert_proves(&m, 7.0);
    assert_near(best.shadow_price(&m.area)?.sum(), 1.0 / 3.0, 1e-5);
    assert_near(best.shadow_price(&m.cap)?.sum(), -1.0 / 3.0, 1e-5);
    Ok(())
}

#[test]
fn formulas_are_taken_as_they_stand_on_paper() {
    let cases: [(Result<Problem, Error>, f64); 9] = [
        // A convex quadratic, which flattening writes as squares of sums.
        (problem! { var x[3] >= 0; minimize x @ x + x[0] * x[1] + x[0] * x[2] + x[1] * x[2]; subject to { prod(x) >= 1; } }.map(Into::into), 6.0),
        (problem! { var x >= 0, y >= 0; minimize maximum(x / y, y) + 4 / sqrt(x); }.map(Into::into), 4.0),
        (problem! { var x in [0, 1], y in [0, 1]; maximize x * y * (1 - x) * (1 - y^2); }.map(Into::into), 0.5 / 27.0_f64.sqrt()),
        // The profit of Cobb and Douglas.
        (problem! { var k >= 0, l >= 0; maximize 8 * k^0.25 * l^0.25 - k - l; }.map(Into::into), 8.0),
        (problem! { var x[2] >= 0; minimize norm2(x) * exp(1 / geo_mean(x)); }.map(Into::into), 2.0_f64.sqrt() * 1.0_f64.exp()),
        // Rates at a high signal-to-noise ratio.
        (problem! { var p[2] in [0, 1]; maximize log(p[0] / (1 + p[1])) + log(p[1] / (1 + p[0])); }.map(Into::into), -2.0 * 2.0_f64.ln()),
        (problem! { var x >= 0, y >= 0; maximize y * diff_pos(6, x + y) * x; }.map(Into::into), 8.0),
        (problem! { var x >= 0; maximize x^2 * one_minus_pos(x); }.map(Into::into), 4.0 / 27.0),
        (problem! { var x[2] >= 0; minimize sum(gmatmul([[1, 1], [-2, 0], [0, -2]], x)); }.map(Into::into), 8.0_f64.sqrt()),
    ];
    cases.into_iter().for_each(|(problem, optimum)| drop(assert_proves(&problem.unwrap(), optimum)));
}

#[test]
fn matrix_atoms_have_their_values_and_their_optima() -> Outcome {
    let (known, swap) = (array![[0.1, 0.2], [0.3, 0.4]], array![[0.0, 9.0], [4.0, 0.0]]);
    let m = problem! { var X[2, 2] >= 0; minimize pf_eigenvalue(X); subject to { diag(X) == 1; X[0, 1] * X[1, 0] == 4; } }?;
    let best = assert_proves(&m, 3.0);
    assert_near(best.scalar(expr! { pf_eigenvalue(swap) })?, 6.0, 1e-12);
    assert_near(best.scalar(expr! { pf_eigenvalue(known) })?, 0.25 + 0.0825_f64.sqrt(), 1e-12);
    assert_all_near(&best.matrix(expr! { eye_minus_inv(known) * 0.48 })?, &[0.6, 0.2, 0.3, 0.9], 1e-12);
    assert_all_near(&best.matrix(expr! { resolvent(known, 2) * 2.98 })?, &[1.6, 0.2, 0.3, 1.9], 1e-12);
    assert_error!(best.matrix(expr! { eye_minus_inv(swap) }), Error::InvalidData { .. });
    // All entries are 1 / 4, so the eigenvalues are 1 / 2 and 0.
    let m = problem! { var X[2, 2] >= 0; minimize trace(eye_minus_inv(X)); subject to { geo_mean(X) >= 0.25; X[0, 1] == 0.25; X[1, 0] == 0.25; } }?;
    assert_proves(&m, 3.0);
    Ok(())
}

#[test]
fn the_best_common_signal_ratio_is_that_of_perron_and_frobenius() -> Outcome {
    let (n, mut random) = (40, Seeded::new(3));
    let gain = Array2::from_shape_fn((n, n), |(i, j)| if i == j { 0.0 } else { random.uniform(0.0, 1e-3) });
    let m = problem! { var p[n] in [1e-3, 1]; maximize min(p / (gain @ p)); }?;
    let radius = (0..500).fold((gain.column(0).to_owned(), 0.0), |(v, _), _| {
        let image = gain.dot(&v);
        (&image / image.sum(), image.sum())
    });
    assert_proves(&m, 1.0 / radius.1);
    Ok(())
}

#[test]
fn points_with_a_variable_at_zero_are_not_overlooked() -> Outcome {
    // Among positive points y is at most 1.
    let m = problem! { var x in [0, 1], y in [0.5, 10]; minimize 1 / y + x * y; subject to { x * y <= x; } }?;
    assert_eq!(m.class(), Class::Dc);
    assert!(m.explain()?.to_string().contains("give `x` a positive lower bound"));
    let m = problem! { var x >= 0, y >= 2; maximize x * y^2; subject to { x * y <= x; } }?;
    assert!(!matches!(m.solve(), Err(Error::Infeasible { .. })));
    let m = problem! { var x >= 0, y >= 0; subject to { wide: x * y >= 5; short: x + y <= 4; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. }, "wide", "short");
    Ok(())
}

#[test]
fn an_explanation_shows_the_logarithms_or_why_there_are_none() -> Outcome {
    let m = problem! { var x >= 0, y >= 0; maximize x * y; subject to { x + y <= 1; } }?;
    let text = m.explain()?.to_string();
    assert!(
        text.starts_with("A geometric program") && text.contains("log_sum_exp([log(x), log(y)]) <= 0"),
        "{text}"
    );
    let unsigned = problem! { var x, y >= 0; minimize x * y + 1 / (x * y^2) + y; }?;
    assert!(unsigned.explain()?.to_string().contains("`x` may be negative"));
    let summed = problem! { var x[3] >= 1; minimize x[0] * x[1] + x[2]; subject to { total: sum(x) == 5; } }?;
    assert!(summed.explain()?.to_string().contains("is an equality with a sum"));
    Ok(())
}
