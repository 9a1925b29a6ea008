//! Semidefinite cones. Orders of 4 and more reach the BLAS routines; smaller ones do not.

use dcp::Error;
use dcp::prelude::*;

use crate::support::{Outcome, assert_error};

#[test]
fn matrices_that_do_not_fit_are_refused() {
    let skew = [[1, 2], [0, 1]];
    assert_error!(problem! { var X[2, 3]; subject to { X >> 0; } }, Error::Shape { .. }, "square");
    assert_error!(
        problem! { var X[2, 2], t; subject to { X >> t; } },
        Error::Shape { .. },
        "`t`",
        "identity"
    );
    assert_error!(
        problem! { var X[2, 2]; subject to { X << skew; } },
        Error::InvalidData { .. },
        "`skew`",
        "symmetric"
    );
    assert_error!(
        problem! { var t; minimize lambda_max(skew + t); },
        Error::InvalidData { .. },
        "skew + t",
        "symmetric"
    );
    assert_error!(
        problem! { var x[2]; minimize matrix_frac(x, [[1, 2], [2, 1]]); },
        Error::InvalidData { .. },
        "definite"
    );
}

#[test]
fn a_spectral_atom_that_is_only_linearised_needs_no_cone() -> Outcome {
    let m = problem! { var X[2, 2]: symmetric in [-1, 1]; maximize lambda_max(X); }?;
    crate::support::assert_solves(&m, 2.0, Status::LocallySolved);
    Ok(())
}

#[cfg(not(feature = "sdp"))]
#[test]
fn without_the_feature_the_error_names_it() -> Outcome {
    let m = problem! { var X[2, 2]: psd; minimize trace(X); }?;
    assert_error!(m.solve(), Error::Unsupported { .. }, "`sdp`", "`sdp-system`");
    assert_error!(
        problem! { var X[2, 2]: psd; maximize X[0, 0] * X[1, 1]; }?.solve(),
        Error::Unsupported { .. },
        "`sdp`"
    );
    assert!(m.cone_program()?.cones().contains(&dcp::Cone::Semidefinite(2)));
    Ok(())
}

#[cfg(feature = "sdp")]
mod with_the_feature {
    use std::f64::consts::PI;

    use dcp::ndarray::Array2;

    use super::*;
    use crate::support::{assert_all_near, assert_near, assert_solves};

    /// Its eigenvalues are `2 - 2 cos(k π / (n + 1))`.
    fn second_difference(n: usize) -> Array2<f64> {
        Array2::from_shape_fn((n, n), |(i, j)| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0))
    }

    fn eigenvalue(k: usize, n: usize) -> f64 {
        2.0 - 2.0 * (k as f64 * PI / (n + 1) as f64).cos()
    }

    #[test]
    fn psd_top_eigenvalue() -> Outcome {
        let m = problem! { var X[2, 2]: psd; maximize lambda_max(X); subject to { X[0,0] + 2*X[1,1] == 2; X[0,1] == 0.25; } }?;
        assert_solves(&m, 1.96770717, Status::LocallySolved);
        Ok(())
    }

    #[test]
    fn the_lovasz_number_of_the_pentagon_is_the_root_of_five() -> Outcome {
        let m = problem! { var X[5, 5]: psd; maximize sum(X); subject to { trace(X) == 1; X[i, (i + 1) % 5] == 0 for i in 0..5; } }?;
        assert_solves(&m, 5_f64.sqrt(), Status::Optimal);
        Ok(())
    }

    /// At order 30 the tridiagonal cone is also decomposed, and its dual completed.
    #[test]
    fn the_dual_of_an_eigenvalue_bound_is_the_projection_on_its_vector() -> Outcome {
        for n in [4, 30] {
            let (A, I) = (second_difference(n), Array2::<f64>::eye(n));
            let entry = |i: usize| ((i + 1) as f64 * PI / (n + 1) as f64).sin();
            let projection: Vec<_> =
                (0..n * n).map(|at| 2.0 / (n + 1) as f64 * entry(at / n) * entry(at % n)).collect();
            let above = problem! { var t; maximize t; subject to { order: A >> t * I; } }?;
            let below = problem! { var t; minimize -t; subject to { order: t * I << A; } }?;
            let (first, second) = (assert_solves(&above, eigenvalue(1, n), Status::Optimal), below.solve()?);
            assert_all_near(&first.dual(&above.order)?, &projection, 1e-4);
            assert_all_near(&second.dual(&below.order)?, &projection, 1e-4);
            // Raising the right-hand side lowers `t` in the first, and `-t` in the second.
            assert_all_near(&-first.shadow_price(&above.order)?, &projection, 1e-4);
            assert_all_near(&-second.shadow_price(&below.order)?, &projection, 1e-4);
        }
        Ok(())
    }

    #[test]
    fn infeasible_and_unbounded_are_proved() -> Outcome {
        let m = problem! { var X[4, 4]: psd; subject to { unit: diag(X) == 1; link: X[0, 3] >= 2; } }?;
        assert_error!(m.solve(), Error::Infeasible { .. }, "`X` is positive semidefinite", "link", "unit");
        assert_error!(
            problem! { var X[4, 4]: psd; maximize X[2, 2]; }?.solve(),
            Error::Unbounded { .. },
            "X[2, 2]"
        );
        Ok(())
    }

    #[test]
    fn a_spectral_atom_keeps_its_argument_symmetric_and_in_its_domain() -> Outcome {
        assert_solves(
            &*problem! { var X[2, 2]; minimize lambda_max(X) + sum_squares(diag(X)); subject to { X[0, 1] == 3; } }?,
            2.875,
            Status::Optimal,
        );
        let A = second_difference(4);
        assert_solves(
            &*problem! { var X[4, 4]; maximize log_det(X) - trace(A @ X); }?,
            -5_f64.ln() - 4.0,
            Status::Optimal,
        );
        assert_solves(
            &*problem! { var X[2, 2] in [-5, 5]; minimize X[0, 0] + 0 * log_det(X); }?,
            0.0,
            Status::Optimal,
        );
        let m = problem! { var X[3, 3]; maximize von_neumann_entr(X @ X.T); }?;
        assert_error!(m.solve(), Error::Unsupported { .. }, "von_neumann_entr");
        Ok(())
    }

    #[test]
    fn algorithm_4_2_finds_the_principal_subspace() -> Outcome {
        let (A, I) = (second_difference(6), Array2::<f64>::eye(2));
        let m = problem! { var X[6, 2]; maximize trace(X.T @ A @ X); subject to { inner: X.T @ X << I; outer: X.T @ X >> I; } }?;
        for method in
            [Ccp::new().runs(2), Ccp::textbook().penalty(Penalty::geometric(4.0, 1.01, 1e4)).runs(2)]
        {
            let best = m.solve_with(method)?;
            assert_near(best.objective(), eigenvalue(6, 6) + eigenvalue(5, 6), 1e-5);
            assert_all_near(&best.matrix(expr! { m.X.T @ m.X })?, &[1.0, 0.0, 0.0, 1.0], 1e-6);
            // Stationarity is `A X = X Z` for the net dual `Z`, whose trace is then the optimum.
            assert_near((best.dual(&m.inner)? - best.dual(&m.outer)?).diag().sum(), best.objective(), 1e-3);
        }
        Ok(())
    }

    /// The fastest decay that a gain of at most 1 gives `x' = (A + k B) x`: the eigenvalues are
    /// `-1 - k` and `1 - 3k`, so it is 2.
    #[test]
    fn algorithm_4_1_descends_on_a_bilinear_matrix_inequality() -> Outcome {
        let (A, B, I) = ([[-1, 0], [0, 1]], [[-1, 0], [0, -3]], Array2::<f64>::eye(2));
        let m = problem! {
            var P[2, 2]: symmetric, k in [0, 1], rate;
            let closed = A + k * B;
            maximize rate;
            subject to { closed.T @ P + P @ closed + 2 * rate * P << 0; P >> I; P << 3 * I; }
        }?;
        let start = Ccp::textbook()
            .penalty(Penalty::none())
            .start_at(&m.P, &I)
            .start_at(&m.k, 0)
            .start_at(&m.rate, -2);
        let best = m.solve_with(start)?;
        assert_near(best.objective(), 2.0, 1e-5);
        let history = best.runs()[0].history();
        assert!(
            history.iter().all(|step| step.violation <= 1e-6)
                && history.is_sorted_by(|a, b| a.objective <= b.objective + 1e-9)
        );
        assert_solves(&m, 2.0, Status::LocallySolved);
        Ok(())
    }
}

#[cfg(feature = "sdp")]
#[test]
fn the_bisection_of_a_ring_is_proved_though_its_cone_has_no_interior() -> Outcome {
    for n in [40_usize, 50, 60] {
        let weight = |(i, j): (usize, usize)| match i.abs_diff(j) {
            0 => 2.0,
            distance => -f64::from(distance == 1 || distance == n - 1),
        };
        let laplacian = dcp::ndarray::Array2::from_shape_fn((n, n), weight);
        let m = problem! { var X[n, n]: psd; minimize sum(laplacian * X); subject to { diag(X) == 1; sum(X) == 0; } }?;
        // The nodes lie evenly on a circle, which gives n times the second eigenvalue.
        let best = m.solve()?;
        assert_eq!(best.status(), Status::Optimal);
        crate::support::assert_near(
            best.objective(),
            n as f64 * (2.0 - 2.0 * (std::f64::consts::TAU / n as f64).cos()),
            1e-5,
        );
    }
    Ok(())
}
