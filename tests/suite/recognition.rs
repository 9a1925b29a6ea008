//! Models that are convex although their form hides it, or that look larger than they are.

use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;
use dcp::sprs::TriMat;
use dcp::{Class, Error};

use crate::support::{Outcome, assert_error, assert_near, assert_solves};

/// The squared second differences of `n` entries, plus `shift` on the first. Lines are its null space.
fn bending(n: usize, shift: f64) -> TriMat<f64> {
    let (mut matrix, stencil) = (TriMat::new((n, n)), [1.0, -2.0, 1.0]);
    for (first, i, j) in (0..n - 2).flat_map(|first| (0..9).map(move |entry| (first, entry / 3, entry % 3))) {
        matrix.add_triplet(first + i, first + j, stencil[i] * stencil[j]);
    }
    matrix.add_triplet(0, 0, shift);
    matrix
}

#[test]
fn a_large_sparse_singular_form_is_convex() -> Outcome {
    let n = 1000;
    let (P, line) = (bending(n, 0.0), Array1::linspace(0.0, 1.0, n));
    let m = problem! { var x[n]; minimize quad_form(x, P); subject to { x[0] == 3; x[1] == 0; x[2] == 0; } }?;
    assert_eq!(m.class(), Class::Qp);
    assert_solves(&m, 9.0, Status::Optimal);
    let tilted = problem! { var x[n]; minimize quad_form(x, P) - line @ x; }?;
    assert!(!tilted.solve().is_ok_and(|best| best.status() == Status::Optimal));
    assert!(!problem! { var x[n]; minimize quad_form(x, bending(n, -1e-6)); }?.is_convex());
    Ok(())
}

#[test]
fn a_quadratic_can_be_convex_on_the_equalities_alone() -> Outcome {
    // On x = b - y the objective is 2 y^2 - (b - y)^2, whose least value is -2 b^2.
    let m = problem! { var x, y; minimize 2 * y^2 - x^2; subject to { line: x + y == 3; } }?;
    assert_near(assert_solves(&m, -18.0, Status::Optimal).shadow_price(&m.line)?.sum(), -12.0, 1e-5);
    assert!(m.is_convex() && m.explain()?.to_string().contains("where the equalities hold"));
    assert!(!problem! { var x, y; minimize y^2 - 2 * x^2; subject to { x + y == 3; } }?.is_convex());
    assert!(!problem! { var x, y; minimize 2 * y^2 - x^2; subject to { x + y <= 3; } }?.is_convex());
    Ok(())
}

#[test]
fn a_mean_is_not_written_out_for_each_of_its_readers() -> Outcome {
    // Two entries are held 2 apart, and the others go halfway.
    let n = 20_000;
    let m = problem! { var x[n]; minimize sum_squares(x - mean(x)); subject to { x[0] == 1; x[1] == 3; } }?;
    assert_solves(&m, 2.0, Status::Optimal);
    let m = problem! { var x[n]; let centre = mean(x); minimize sum(abs(x[i] - centre) for i in 0..n); subject to { x[0] == 1; x[1] == 3; } }?;
    assert_solves(&m, 2.0, Status::Optimal);
    let m = problem! { var x[n] >= 0; maximize x[0]; subject to { x <= 2 * mean(x); sum(x) == n; } }?;
    assert_eq!(m.class(), Class::Lp);
    assert_solves(&m, 2.0, Status::Optimal);
    let ones = Array2::<f64>::ones((n, 2));
    assert!(problem! { var X[n, 2] >= 1; minimize sum_squares(X - mean(X, axis = 0) - ones); subject to { X / sum(X) <= 1; } }.is_ok());
    Ok(())
}

#[test]
fn a_variable_that_an_active_row_holds_faintly_still_goes_far() -> Outcome {
    assert_solves(
        &*problem! { var x >= 0, m in [0, 16]; maximize m; subject to { m <= 1e-15 * x; } }?,
        16.0,
        Status::Optimal,
    );
    let chain = problem! { var x in [-4e8, 0], s in [0, 1.6e17], m in [0, 16]; maximize m; subject to { m <= 1e-16 * s; s <= -4e8 * x; } }?;
    assert_solves(&chain, 16.0, Status::Optimal);
    Ok(())
}

#[test]
fn the_exponent_of_pnorm_may_be_named() -> Outcome {
    assert_solves(
        &*problem! { var X[2, 2]; minimize pnorm(X, "inf"); subject to { sum(X) == 6; } }?,
        1.5,
        Status::Optimal,
    );
    assert_error!(problem! { var X[2, 3, 2]: psd; }, Error::Shape { .. }, "not a square matrix");
    Ok(())
}

#[cfg(feature = "sdp")]
mod matrices {
    use std::f64::consts::PI;

    use super::*;

    fn ring(n: usize) -> Array2<f64> {
        Array2::from_shape_fn((n, n), |(i, j)| match i.abs_diff(j) {
            0 => 2.0,
            distance => -f64::from(distance == 1 || distance == n - 1),
        })
    }

    #[test]
    fn each_matrix_of_a_stack_is_semidefinite() -> Outcome {
        let m = problem! { var X[3, 2, 2]: psd; maximize sum(X[.., 0, 1]); subject to { X[.., 0, 0] == 1; X[.., 1, 1] == [1, 4, 9]; } }?;
        assert_near(assert_solves(&m, 6.0, Status::Optimal).value(&m.X)?[[2, 1, 0]], 3.0, 1e-5);
        let m = problem! { var X[3, 2, 2]: psd; subject to { X[1, 0, 0] == -1; } }?;
        assert_error!(m.solve(), Error::Infeasible { .. }, "`X[1]` is positive semidefinite");
        Ok(())
    }

    #[test]
    fn the_cut_of_a_ring_is_bounded_past_order_200_in_both_forms() -> Outcome {
        let (n, L) = (211, ring(211));
        let bound = n as f64 * (1.0 + (PI / n as f64).cos()) / 2.0;
        let dense =
            problem! { var X[n, n]: psd; maximize vdot(L, X) / 4; subject to { unit: diag(X) == 1; } }?;
        assert_near(
            assert_solves(&dense, bound, Status::Optimal).shadow_price(&dense.unit)?[7],
            bound / n as f64,
            1e-4,
        );
        assert_solves(
            &*problem! { var y[n]; minimize sum(y); subject to { diag(y) >> L / 4; } }?,
            bound,
            Status::Optimal,
        );
        Ok(())
    }

    #[test]
    fn certificates_come_at_size_too() -> Outcome {
        let (n, L) = (40, ring(40));
        let m = problem! { var X[n, n]: psd; subject to { diag(X) == 1; tall: vdot(L, X) >= 5 * n; } }?;
        let Err(Error::Infeasible { constraints, .. }) = m.solve() else { panic!("no proof") };
        assert!(constraints.iter().any(|entry| entry.to_string().starts_with("tall")));
        assert_error!(
            problem! { var X[n, n]: psd; maximize trace(X); subject to { X[0, 1] == 1; } }?.solve(),
            Error::Unbounded { .. }
        );
        Ok(())
    }
}

#[test]
fn small_units_reach_the_variables_that_no_row_speaks_of() -> Outcome {
    for (n, unit) in [(20, 1e-4), (300, 1e-9)] {
        let m = problem! { var x[n]; minimize sum_squares(x - mean(x)); subject to { x[0] >= 3 * unit; x[1] <= unit; } }?;
        assert_near(m.solve()?.objective() / (unit * unit), 2.0, 1e-5);
    }
    #[cfg(feature = "sdp")]
    {
        let m = problem! { var X[2, 2]: psd; maximize X[0, 1]; subject to { X[0, 0] <= 4e-9; X[1, 1] <= 1e-9; } }?;
        assert_near(m.solve()?.objective() / 1e-9, 2.0, 1e-5);
    }
    Ok(())
}

#[test]
fn a_slope_that_rounding_hides_far_out_proves_nothing() -> Outcome {
    let (u, a, f) = (1e-6, [[1.0, -2.0], [-2.0, 1.0], [0.0, -1.0], [-1.0, -2.0]], [[2.0, -1.0]]);
    let m = problem! { var x[2] >= -3 * u; minimize sum_squares(f @ x) - [2 * u, u] @ x; subject to { a @ x <= [0, 2 * u, -u, -u]; } }?;
    assert!(!m.solve().is_ok_and(|best| best.status() == Status::Optimal));
    Ok(())
}
