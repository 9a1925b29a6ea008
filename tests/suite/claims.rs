//! Models that tempt a solver into a false claim, by kind. Those that tempt a relaxation are in `cuts`.

use dcp::ndarray::Array1;
use dcp::prelude::*;
use dcp::{Error, Method};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near};

fn general_methods() -> [Box<dyn Method>; 3] {
    [Box::new(Auto::new()), Box::new(Ccp::new()), Box::new(Global::new().max_nodes(2000))]
}

/// The optimum, or nothing is claimed.
#[track_caller]
fn assert_right_or_unsure(result: Result<Solution, Error>, optimum: f64) {
    match result {
        Ok(best) if best.status() == Status::Optimal => assert_near(best.objective(), optimum, 1e-5),
        Ok(best) => assert_ne!(best.status(), Status::LocallySolved, "{best}"),
        Err(error) => assert!(
            matches!(error, Error::NoFeasiblePoint { .. } | Error::NumericalFailure { .. }),
            "{error}"
        ),
    }
}

#[test]
fn a_big_m_row_binds_when_its_boolean_is_zero() -> Outcome {
    for M in [1e3, 1e7, 1e9] {
        let m =
            problem! { var x >= 0, b: boolean; minimize 100 * b + x; subject to { x >= 5; x <= M * b; } }?;
        for method in general_methods() {
            let best = m.solve_with(method)?;
            assert_eq!(best.scalar(&m.b)?, 1.0);
            assert_near(best.objective(), 105.0, 1e-6);
        }
        assert_eq!(m.solve_with(Global::new())?.status(), Status::Optimal);
    }
    Ok(())
}

#[test]
fn rows_in_small_units_hold_in_those_units() -> Outcome {
    let ring = problem! { var x in [-2e-6, 2e-6]; minimize abs(x) / 1e-6; subject to { abs(x) >= 1e-6; } }?;
    let area = problem! { var x >= 0, y >= 0; maximize x * y; subject to { x + y <= 1e-8; } }?;
    for method in general_methods() {
        assert_near(ring.solve_with(&method)?.objective(), 1.0, 1e-5);
        assert_near(area.solve_with(&method)?.objective() / 2.5e-17, 1.0, 1e-5);
    }
    Ok(())
}

#[test]
fn timestamps_do_not_widen_a_schedule() -> Outcome {
    let T = 1.7e9;
    let m = problem! {
        var a in [T, T + 300.0], b in [T, T + 300.0], z: boolean;
        minimize b - T;
        subject to { a + 600 <= b + 1e4 * z; b + 600 <= a + 1e4 * (1 - z); }
    }?;
    assert_error!(m.solve_with(Global::new()), Error::Infeasible { .. });
    assert_error!(m.solve(), Error::NoFeasiblePoint { .. } | Error::Infeasible { .. });
    Ok(())
}

#[test]
fn running_away_makes_no_point_feasible() -> Outcome {
    let waves = problem! { var x, y; maximize x; subject to { x - y >= 2 + sin(x); y >= x; } }?;
    let cone = problem! { var x, y; maximize x; subject to { norm2([x, 1]) <= y; y <= x; } }?;
    for method in general_methods() {
        for m in [&*waves, &*cone] {
            assert_error!(m.solve_with(&method), Error::NoFeasiblePoint { .. } | Error::Infeasible { .. });
        }
    }
    Ok(())
}

/// A steep row with a quotient, as the dynamics of a robot have, and a cost that pays for breaking it.
#[test]
fn a_steep_row_is_not_excused_by_its_slope() -> Outcome {
    let m =
        problem! { var t, v in [-1, 1]; minimize t; subject to { 1 / t == v * 1e-3 + 2e-3; t^2 <= 1e14; } }?;
    for method in general_methods() {
        assert_near(m.solve_with(method)?.objective(), 1.0 / 3e-3, 1e-3);
    }
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn a_controller_that_is_called_stable_is_stable() -> Outcome {
    let (A, B, C) =
        ([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.5, -2.0, -3.0]], [[0], [0], [1]], [[1, 0, 0], [0, 1, 0]]);
    let I = dcp::ndarray::Array2::<f64>::eye(3);
    let m = problem! {
        var P[3, 3]: symmetric, K[1, 2];
        let M = A + B @ K @ C;
        subject to { P >> I; M.T @ P + P @ M << -I; }
    }?;
    for best in [m.solve()?, m.solve_with(Ccp::new())?] {
        // Routh and Hurwitz, for s³ + 3s² + bs + c.
        let gains = best.matrix(&m.K)?;
        let (b, c) = (2.0 - gains[[0, 1]], -1.5 - gains[[0, 0]]);
        assert!(c > 0.0 && 3.0 * b > c, "{best}");
    }
    Ok(())
}

/// As in H-infinity design, the infimum is approached only as the other entries grow.
#[cfg(feature = "sdp")]
#[test]
fn large_entries_do_not_excuse_a_matrix_inequality() -> Outcome {
    let m = problem! { var x, y, z; minimize x; subject to { [[x - 2, 1, 0], [1, y, 0], [0, 0, z - y]] >> 0; [[z, y], [y, 1e3]] >> 0; } }?;
    let best = m.solve()?;
    let (x, y) = (best.scalar(&m.x)?, best.scalar(&m.y)?);
    assert!(x >= 2.0 - 1e-6 && (x - 2.0 + 1e-6) * y >= 1.0 - 1e-6, "{best}");
    assert!(best.status() != Status::Optimal || x <= 2.0 + 1e-4, "{best}");
    Ok(())
}

#[test]
fn the_model_is_judged_as_it_is_written() -> Outcome {
    for origin in [1e3, 1e6] {
        let m = problem! {
            var x in [origin - 5.0, origin + 5.0], y in [origin - 5.0, origin + 5.0];
            let u = x - origin;
            let v = y - origin;
            minimize u^2 + v^2;
            subject to { u^2 + u * v + v^2 >= 3; }
        }?;
        for method in general_methods() {
            let best = m.solve_with(method)?;
            let (u, v) = (best.scalar(&m.x)? - origin, best.scalar(&m.y)? - origin);
            assert_near(best.objective(), u * u + v * v, 1e-14);
            assert_near(best.objective(), 2.0, 1e-5);
            assert!(u * u + u * v + v * v >= 3.0 - 1e-6);
        }
        let centre = dcp::Point::new(&m).with(&m.x, origin)?.with(&m.y, origin)?;
        assert_eq!(centre.violations(1e-6).iter().map(|broken| broken.amount()).collect::<Vec<_>>(), [3.0]);
    }
    Ok(())
}

#[test]
fn optimal_means_that_the_gap_is_closed() -> Outcome {
    let m = problem! { var x[3] >= 0; minimize sum_squares(x - [1e-6, -1e-6, 2e-6]); }?;
    let best = m.solve()?;
    assert_eq!(best.status(), Status::Optimal);
    assert_all_near(&(best.vector(&m.x)? * 1e6), &[1.0, 0.0, 2.0], 1e-3);
    let m = problem! { var s >= 0, x in [0, 10], y in [0, 10]; minimize 1e12 * s + x + 2 * y; subject to { x + y + s >= 1; } }?;
    let best = m.solve()?;
    assert_eq!(best.status(), Status::Optimal);
    assert_near(best.objective(), 1.0, 1e-6);
    assert!(best.bound().is_none_or(|bound| bound <= 1.0 + 1e-6));
    Ok(())
}

/// The convex fit of Li and Swetits to concave data. Its multipliers are huge, and its answer is nearly a line.
#[test]
fn rows_with_huge_multipliers_leave_no_false_optimum() -> Outcome {
    let t = Array1::linspace(0.0_f64, 1.0, 3000);
    let y = t.sqrt();
    let (across, up) = (&t - t.mean().unwrap(), &y - y.mean().unwrap());
    let off_the_line = up.dot(&up) - across.dot(&up).powi(2) / across.dot(&across);
    let m = problem! { var x[3000]; minimize sum_squares(x - y); subject to { diff(diff(x)) >= 0; } }?;
    assert_right_or_unsure(m.solve(), off_the_line);
    Ok(())
}

#[test]
fn a_far_optimum_is_no_proof_that_there_is_none() -> Outcome {
    let m = problem! { var x[35]; minimize x[34]; subject to { x[0] >= 1; x[i + 1] >= 2 * x[i] for i in 0..34; } }?;
    assert_near(m.solve()?.objective(), 2_f64.powi(34), 1e-6);
    assert_right_or_unsure(problem! { var x; minimize x; subject to { sqrt(x) >= 1e7; } }?.solve(), 1e14);
    let m = problem! { var x, y; minimize y; subject to { x - y >= 1; x <= (1.0 + 1e-9) * y; } }?;
    assert_right_or_unsure(m.solve(), 1e9);
    assert_right_or_unsure(problem! { var x in [-1e30, 1e30]; minimize x; }?.solve(), -1e30);
    Ok(())
}

/// Powell's degenerate cycle: its steps add up to 0, so each row holds with equality.
#[test]
fn a_cycle_with_no_interior_is_solved() -> Outcome {
    let n = 10_000;
    let steps = Array1::from_shape_fn(n - 1, |k| -0.5 + (k + 1) as f64 * if k % 2 == 0 { -1.0 } else { 1.0 });
    let m = problem! { var x[n]; minimize sum_squares(x) / 2; subject to { diff(x) >= steps; x[0] - x[n - 1] >= n as f64 - 0.5; } }?;
    assert_near(m.solve()?.objective(), 5.208_958_3e10, 1e-6);
    Ok(())
}

#[test]
fn a_stall_is_not_a_local_optimum() -> Outcome {
    let cliff = problem! { var x in [1, 10], y; minimize (x - 7)^2 + abs(y) + sigmoid(1e5 * x); }?;
    let endless = problem! { var x, y; minimize sin(y) - exp(x)^-3; }?;
    let methods: [Box<dyn Method>; 4] =
        [Box::new(Auto::new()), Box::new(Ccp::new()), Box::new(Ccp::new().runs(1)), Box::new(Newton::new())];
    for method in methods {
        let best = cliff.solve_with(&method)?;
        assert_eq!(best.status(), Status::LocallySolved);
        assert_near(best.scalar(&cliff.x)?, 7.0, 1e-4);
        // Far to the right the slope is below any tolerance, and the objective is -1 to all its digits.
        let is_right =
            |best: Solution| best.status() != Status::LocallySolved || (best.objective() + 1.0).abs() < 1e-6;
        assert!(endless.solve_with(&method).map_or(true, is_right));
    }
    let stalled = cliff.solve_with(Ccp::textbook().start_at(&cliff.x, 3))?;
    assert!(
        stalled.status() != Status::LocallySolved || (stalled.scalar(&cliff.x)? - 7.0).abs() < 1e-2,
        "{stalled}"
    );
    Ok(())
}

#[test]
fn a_tail_is_followed_to_its_end() -> Outcome {
    let thrift = problem! { var x[3] >= 0; minimize sum(power(x, -2)); subject to { sum(x) <= 1e5; } }?;
    let fading = problem! { var x[2] >= 0; minimize sum(exp(-x)); subject to { sum(x) <= 50; } }?;
    assert_near(thrift.solve()?.objective() / 2.7e-9, 1.0, 1e-5);
    assert_near(fading.solve()?.objective() * 25_f64.exp(), 2.0, 1e-5);
    let local = thrift.solve_with(Newton::new())?;
    assert!(local.status() != Status::LocallySolved || local.objective() < 2.701e-9, "{local}");
    Ok(())
}

#[test]
fn a_tiny_constant_is_no_rounding_error() -> Outcome {
    let circuit = problem! { var L >= 0, C >= 0; minimize L + C; subject to { L * C >= 1e-12; } }?;
    assert_near(circuit.solve()?.objective() * 1e6, 2.0, 1e-5);
    let m = problem! { var a in [0, 1], b in [0, 1]; minimize (a + 2 * b) / 1e-12; subject to { a + b >= 2e-12; b >= a; } }?;
    assert_near(m.solve()?.objective(), 3.0, 1e-6);
    let m = problem! { var x in [0, 100]; minimize x; subject to { exp(-x) <= 1e-9; } }?;
    assert_near(m.solve_with(Newton::new())?.objective(), 1e9_f64.ln(), 1e-6);
    let m = problem! { var a, b, R in [1, 1000]; minimize R + a; subject to { a >= b + 1e-12; b >= a + 1e-12; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. });
    Ok(())
}

#[test]
fn a_basis_point_is_not_overlooked() -> Outcome {
    let m = problem! { var a >= 0, b in [0, 1e12], c in [0, 1e9]; maximize 1.0001 * a - b + c; subject to { a <= b; } }?;
    assert_near(m.solve()?.objective(), 1.1e9, 1e-6);
    let m = problem! { var a >= 0, b >= 0, c in [0, 1e6]; maximize 1.000001 * a - b + c; subject to { a <= b; } }?;
    assert_error!(m.solve(), Error::Unbounded { .. });
    Ok(())
}

#[test]
fn a_big_m_on_the_other_side_excuses_nothing() -> Outcome {
    for (least, M) in [(0.05, 1e3), (5e-6, 1e9), (1e-3, 1e12)] {
        let m = problem! { var x in [0, 10], b: boolean; minimize 100 * (1 - b); subject to { x >= least; x <= M * (1 - b); } }?;
        for method in general_methods() {
            assert_eq!(m.solve_with(method)?.objective(), 100.0);
        }
    }
    let m = problem! { var b[2]: boolean; maximize sum(b); subject to { [6e10, 4e10 + 1.0] @ b <= 1e11; } }?;
    assert_eq!(m.solve()?.objective(), 1.0);
    Ok(())
}

#[test]
fn rounding_far_out_is_no_flat_ground() -> Outcome {
    let m = problem! { var x, y; minimize (x - y)^2 - x; }?;
    assert_ne!(m.solve_with(Newton::new())?.status(), Status::LocallySolved);
    let m =
        problem! { var x[1000]; maximize x[999]; subject to { x[0] == 0; x[1] == 0; diff(diff(x)) <= 1; } }?;
    assert_near(m.solve()?.objective(), 999.0 * 998.0 / 2.0, 1e-6);
    Ok(())
}
