//! Small models that trip other tools. The answers are global optima, found with SCIP.

use dcp::Error;
use dcp::Status::{LocallySolved, Optimal};
use dcp::prelude::*;

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

/// One run from the given start leaves it, and ends at one of the local optima.
#[track_caller]
fn assert_escapes(problem: &Problem, start: Ccp, optima: &[f64]) {
    for seed in 0..10 {
        let solution = problem.solve_with(start.clone().seed(seed)).unwrap();
        assert_eq!((solution.runs().len(), solution.status()), (1, LocallySolved));
        let found = solution.objective();
        assert!(
            optima.iter().any(|optimum| (found - optimum).abs() <= 1e-5 * optimum.abs()),
            "{found} with seed {seed}"
        );
    }
}

#[test]
fn tilted_double_well() -> Outcome {
    let m = problem! { var x; minimize x^4 - 5*x^2 + 1.5*x; subject to { x >= -3; x <= 3; } }?;
    assert_solves(&m, -8.67551562, LocallySolved);
    Ok(())
}

#[test]
fn fit_minus_spread() -> Outcome {
    let (A, b) = ([[2, 0, 1], [0, 3, 1], [1, 1, 4]], [1.0, 2.0, 1.5]);
    let m =
        problem! { var x[3]; minimize norm2(A @ x - b) - 0.6*norm2(x); subject to { x >= 0; sum(x) == 1; } }?;
    assert_solves(&m, -0.0663241769, LocallySolved);
    Ok(())
}

#[test]
fn indefinite_box_qp() -> Outcome {
    let (Q, c) = ([[2.0, -1.0, 0.5], [-1.0, -1.0, 1.0], [0.5, 1.0, 3.0]], [1.0, -0.5, -2.0]);
    let m = problem! { var x[3]; minimize quad_form(x, Q) + c @ x; subject to { x >= -1; x <= 2; } }?;
    assert_solves(&m, -6.7826087, LocallySolved);
    Ok(())
}

#[test]
fn convex_in_disguise() -> Outcome {
    let m = problem! { var x; minimize 4*(x - 1)^2 - 1.5*x^2; }?;
    assert_solves(&m, -2.4, Optimal);
    Ok(())
}

#[test]
fn difference_on_one_side() -> Outcome {
    let m = problem! { var x, y; minimize (x - 1)^2 + (y - 0.4)^2; subject to { exp(x) - y^2 <= 0; } }?;
    assert_solves(&m, 1.02879392, LocallySolved);
    Ok(())
}

#[test]
fn product_cap() -> Outcome {
    let m =
        problem! { var x, y; maximize 2*x + 3*y; subject to { x*y <= 3; x >= 0; x <= 5; y >= 0; y <= 4; } }?;
    assert_solves(&m, 13.5, LocallySolved);
    Ok(())
}

#[test]
fn either_or() -> Outcome {
    let m =
        problem! { var x, y; minimize (x - 2)^2 + (y - 1.5)^2; subject to { x*y == 0; x >= 0; y >= 0; } }?;
    assert_solves(&m, 2.25, LocallySolved);
    Ok(())
}

#[test]
fn return_per_risk() -> Outcome {
    let (m, V) = ([0.08, 0.12, 0.05], [[0.04, 0.01, 0.0], [0.01, 0.09, 0.005], [0.0, 0.005, 0.02]]);
    let model =
        problem! { var w[3]; maximize (m @ w)/sqrt(quad_form(w, V)); subject to { sum(w) == 1; w >= 0; } }?;
    assert_solves(&model, 0.611365779, Optimal);
    Ok(())
}

#[test]
fn two_queues() -> Outcome {
    let m = problem! { var u, v; minimize 1/(u - 1) + 4/(v - 2); subject to { u >= 1.1; v >= 2.1; u + v <= 6; } }?;
    assert_solves(&m, 3.0, Optimal);
    Ok(())
}

#[test]
fn hypot_as_sqrt() -> Outcome {
    let m = problem! { var x; minimize sqrt(x^2 + 9) - 0.6*x; }?;
    assert_solves(&m, 2.4, Optimal);
    Ok(())
}

#[test]
fn nearest_on_sphere() -> Outcome {
    let a = [0.2, -0.4, 0.4];
    let m = problem! { var x[3]; minimize sum_squares(x - a); subject to { norm2(x) == 3; } }?;
    assert_solves(&m, 5.76, LocallySolved);
    Ok(())
}

#[test]
fn lifted_quartic() -> Outcome {
    let m = problem! { var x, t; minimize x^4 - 3*t; subject to { t == x^2 + 0.5*x; } }?;
    assert_solves(&m, -4.17285068, LocallySolved);
    Ok(())
}

#[test]
fn log_outside_gap() -> Outcome {
    let m = problem! { var x; minimize log(x); subject to { x^2 >= 7; } }?;
    assert_solves(&m, 0.972955075, Optimal);
    Ok(())
}

#[test]
fn sqrt_cost_sourcing() -> Outcome {
    let c = [1, 2, 3];
    let m = problem! { var x[3]; minimize c @ sqrt(x); subject to { sum(x) == 5; x >= 0; x <= 4; } }?;
    assert_solves(&m, 4.0, LocallySolved);
    Ok(())
}

#[test]
fn cube_on_negatives() -> Outcome {
    let m = problem! { var x; minimize x^3 + (x + 1)^2; subject to { x >= -1.5; x <= 2; } }?;
    assert_solves(&m, -3.125, LocallySolved);
    Ok(())
}

#[test]
fn outside_the_square() -> Outcome {
    let a = [0.7, -0.2];
    let m = problem! { var x[2]; minimize sum_squares(x - a); subject to { norm_inf(x) >= 1.5; } }?;
    assert_solves(&m, 0.64, LocallySolved);
    Ok(())
}

#[test]
fn start_on_norm_kink() -> Outcome {
    let a = [0.5, 0.0];
    let m = problem! { var x[2]; maximize norm2(x - a); subject to { x >= -1; x <= 3; } }?;
    assert_escapes(&m, Ccp::new().start_at(&m.x, [0.5, 0.0]), &[3.90512484, 3.354102, 2.6925824, 1.8027756]);
    Ok(())
}

#[test]
fn start_at_stationary_point() -> Outcome {
    let Q = [[3, 1], [1, 2]];
    let m = problem! { var x[2]; maximize quad_form(x, Q); subject to { x >= -1; x <= 1; } }?;
    assert_escapes(&m, Ccp::new().start_at(&m.x, [0.0, 0.0]), &[7.0, 3.0]);
    Ok(())
}

#[test]
fn rank_one_from_zero() -> Outcome {
    let M = [[4, 1], [1, 2]];
    let m = problem! { var u[2], v[2]; minimize sum_squares(outer(u, v) - M); }?;
    assert_escapes(&m, Ccp::new().start_at(&m.u, [0.0, 0.0]).start_at(&m.v, [0.0, 0.0]), &[2.51471863]);
    Ok(())
}

#[test]
fn tiny_constraint() -> Outcome {
    let a = [0.3, 0.4];
    let m = problem! { var x[2]; minimize sum_squares(x - a); subject to { 1e-7*sum_squares(x) >= 4e-7; } }?;
    assert_solves(&m, 2.25, LocallySolved);
    Ok(())
}

#[test]
fn singular_quad_form() -> Outcome {
    let L = [[0.3, -0.3, 0.0], [-0.3, 1.0, -0.7], [0.0, -0.7, 0.7]];
    let m = problem! { var x[3]; minimize quad_form(x, L); subject to { x[0] == 1; x[2] == -2; } }?;
    assert_solves(&m, 1.89, Optimal);
    Ok(())
}

#[test]
fn parameter_flips_curvature() -> Outcome {
    let m = problem! { var u; param k = 2; minimize k*u^2 + u; subject to { u >= -1; u <= 2; } }?;
    assert_near(assert_solves(&m, -0.125, Optimal).scalar(&m.u)?, -0.25, 1e-5);
    assert_near(assert_solves(&m.with(&m.k, -2.0)?, -6.0, LocallySolved).scalar(&m.u)?, 2.0, 1e-5);
    assert_solves(&m, -0.125, Optimal);
    Ok(())
}

#[test]
fn empty_variance_band() -> Outcome {
    let m = problem! { var x[2]; maximize x[0] + x[1]; subject to { sum_squares(x) <= 1; sum_squares(x) >= 2; } }?;
    assert_error!(m.solve(), Error::NoFeasiblePoint { .. }, "sum_squares(x) >= 2");
    let Err(Error::NoFeasiblePoint { point, violations, .. }) = m.solve() else { unreachable!() };
    assert_near(point.scalar(&expr! { sum_squares(m.x) })?, 1.0, 1e-5);
    assert_eq!(violations.len(), 1);
    assert_near(violations[0].amount(), 1.0, 1e-5);
    Ok(())
}

#[test]
fn convex_part_infeasible() -> Outcome {
    let m = problem! { var x[2]; maximize norm2(x); subject to { x >= 0; x <= 1; x[0] + x[1] >= 3; } }?;
    assert_error!(
        m.solve(),
        Error::Infeasible { .. },
        "`x <= 1` at [0]",
        "`x <= 1` at [1]",
        "x[0] + x[1] >= 3"
    );
    Ok(())
}

#[test]
fn unbounded_strip() -> Outcome {
    let m = problem! { var x[2]; maximize sum_squares(x); subject to { x[0] >= 1; x[1] >= 0; x[1] <= 1; } }?;
    let Err(Error::Unbounded { variables, .. }) = m.solve() else { panic!("not found unbounded") };
    assert_eq!(variables, ["x[0]"]);
    Ok(())
}

#[test]
fn scalar_broadcast_cap() -> Outcome {
    let c = [1, 2, 3];
    let m = problem! { var x[3], t; maximize c @ x - t; subject to { x <= t; sum_squares(x) <= 12; } }?;
    assert_solves(&m, 10.3923048, Optimal);
    Ok(())
}

#[test]
fn dual_signs_min() -> Outcome {
    let m = problem! { var x, y; minimize x^2 + 2*y^2; subject to { total: x + y == 3; floor: y >= 1.25; } }?;
    let best = assert_solves(&m, 6.1875, Optimal);
    assert_all_near(&best.shadow_price(&m.total)?, &[3.5], 1e-5);
    assert_all_near(&best.shadow_price(&m.floor)?, &[1.5], 1e-5);
    assert_all_near(&best.dual(&m.total)?, &[-3.5], 1e-5);
    assert_all_near(&best.dual(&m.floor)?, &[1.5], 1e-5);
    Ok(())
}
