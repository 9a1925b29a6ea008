//! Derivatives of solutions, against finite differences and closed forms.

use dcp::ndarray::{Array1, Array2, ArrayD};
use dcp::prelude::*;
use dcp::{Error, ToExpr};

use crate::support::{Outcome, Seeded, assert_all_near, assert_error, assert_near};

/// Forward, reverse and the Jacobian all agree with central differences along a random direction.
#[track_caller]
fn assert_matches_differences(problem: &Problem, parameter: &Parameter, output: impl ToExpr) {
    const STEP: f64 = 1e-2;
    let (output, best, mut random) = (output.to_expr(), problem.solve().unwrap(), Seeded::new(7));
    let value = best.value(parameter).unwrap();
    let direction = value.mapv(|entry| random.uniform(0.3, 1.0) * entry.abs().max(0.1));
    let moved = |step: f64| {
        let problem = problem.with(parameter, &value + &(&direction * step)).unwrap();
        let sharp = if problem.is_convex() {
            problem.solve_with(Convex::new().tolerance(1e-11))
        } else {
            problem.solve()
        };
        sharp.unwrap().value(&output).unwrap()
    };
    let expected = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
    let size = expected.iter().fold(0.0_f64, |most, entry| most.max(entry.abs()));
    let assert_close = |found: ArrayD<f64>, expected: &ArrayD<f64>| {
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 3e-3 * size),
            "{problem}\n{found}\n{expected}"
        );
    };
    let mut slopes = best.sensitivity(parameter).unwrap();
    let forward = slopes.forward(&output, &direction).unwrap();
    let weights = expected.mapv(|_| random.uniform(-1.0, 1.0));
    let reverse = (slopes.reverse(&output, &weights).unwrap() * &direction).sum();
    assert_near(reverse / size, (&forward * &weights).sum() / size, 1e-4);
    let jacobian =
        slopes.jacobian(&output).unwrap().into_shape_with_order((expected.len(), value.len())).unwrap();
    assert_close(jacobian.dot(&direction.flatten()).into_dyn(), &expected);
    assert_close(forward, &expected);
}

fn regression() -> (Array2<f64>, Array1<f64>) {
    let mut random = Seeded::new(2);
    let a = Array2::from_shape_simple_fn((30, 6), || random.uniform(-1.0, 1.0));
    let b =
        a.dot(&Array1::from(vec![3.0, -2.0, 0.0, 0.0, 1.0, 0.0])).mapv(|own| own + random.uniform(-0.1, 0.1));
    (a, b)
}

#[test]
fn weights_data_and_bounds_of_convex_models() -> Outcome {
    let (a, b) = regression();
    let lasso = problem! { var x[6]; param A = a, y = b, weight = 2.0; minimize sum_squares(A @ x - y) + weight * norm1(x); }?;
    [&lasso.A, &lasso.y, &lasso.weight]
        .into_iter()
        .for_each(|own| assert_matches_differences(&lasso, own, &lasso.x));
    assert_matches_differences(&lasso, &lasso.weight, lasso.objective().unwrap());
    let groups = problem! { var x[3, 2]; param weight = 3.0; minimize sum_squares(a @ vec(x) - b) + weight * sum(norm2(x, axis = 1)); }?;
    assert_matches_differences(&groups, &groups.weight, &groups.x);
    let ball = problem! { param cap = 1.5, radius = 2.0; var x[6] <= cap; minimize norm2(a @ x - b); subject to { norm2(x) <= radius; } }?;
    [&ball.cap, &ball.radius].into_iter().for_each(|own| assert_matches_differences(&ball, own, &ball.x));
    let spread = problem! { var p[3]; param Q = [[2.0, 1.0, 0.0], [1.0, 3.0, 0.0], [0.0, 0.0, 1.0]]; maximize sum(entr(p)) - quad_form(p, Q); subject to { sum(p) == 1; } }?;
    assert_matches_differences(&spread, &spread.Q, &spread.p);
    let plan = problem! { var x[2] >= 0; param stock = [4e6, 6e6]; maximize 3 * x[0] + 2 * x[1]; subject to { [[1, 1], [2, 1]] @ x <= stock; } }?;
    assert_all_near(
        &plan.solve()?.sensitivity(&plan.stock)?.jacobian(&plan.x)?,
        &[-1.0, 1.0, 2.0, -1.0],
        1e-6,
    );
    Ok(())
}

#[test]
fn local_solutions_geometric_programs_and_held_integers() -> Outcome {
    let ring = problem! { var x[2]; param pull = [1.0, 2.0]; minimize pull @ x + x[0]^3 / 10; subject to { x @ x == 1; } }?;
    assert_matches_differences(&ring, &ring.pull, &ring.x);
    let can = problem! { var r >= 0, h >= 0; param volume = 330.0, power = 2.0; minimize r^power + r * h; subject to { r^2 * h >= volume; } }?;
    [&can.volume, &can.power]
        .into_iter()
        .for_each(|own| assert_matches_differences(&can, own, expr! { [can.r, can.h] }));
    let lots = problem! { var k: integer in [0, 9], x; param need = 7.3; minimize x^2; subject to { 2 * k + x == need; } }?;
    assert_all_near(
        &lots.solve()?.sensitivity(&lots.need)?.jacobian(expr! { [lots.k, lots.x] })?,
        &[0.0, 1.0],
        1e-6,
    );
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn a_projection_onto_the_semidefinite_cone() -> Outcome {
    let m = problem! { var X[3, 3]: psd; param C = [[2.0, 1.0, 0.5], [1.0, -1.0, 0.3], [0.5, 0.3, 1.0]]; minimize sum_squares(X - C); }?;
    assert_matches_differences(&m, &m.C, &m.X);
    Ok(())
}

#[test]
fn where_there_is_no_derivative_the_error_says_so() -> Outcome {
    // x is max(p, 0), and y is smooth all the same.
    let edge = problem! { var x >= 0, y; param p = 0.0; minimize (x - p)^2 + (y - 2 * p)^2; }?;
    let mut slopes = edge.solve()?.sensitivity(&edge.p)?;
    assert_error!(slopes.forward(&edge.x, 1), Error::NoDerivative { .. }, "`x`", "`p`");
    assert_error!(slopes.reverse(&edge.x, 1), Error::NoDerivative { .. });
    assert_near(slopes.jacobian(&edge.y)?.sum(), 2.0, 1e-6);
    assert_error!(slopes.forward(&edge.y, [1, 2]), Error::Shape { .. });
    assert_error!(slopes.forward(&edge.y, f64::NAN), Error::InvalidData { .. });

    let tie = problem! { var x[2] >= 0; param cost = [1.0, 1.0], total = 1.0; minimize cost @ x; subject to { sum(x) == total; } }?;
    let (best, cost) = (tie.solve()?, tie.objective().unwrap());
    assert_error!(best.sensitivity(&tie.cost)?.reverse(cost, 1), Error::NoDerivative { .. }, "not unique");
    assert_error!(best.sensitivity(&tie.total)?.jacobian(&tie.x), Error::NoDerivative { .. });
    assert_near(best.sensitivity(&tie.total)?.jacobian(cost)?.sum(), 1.0, 1e-6);
    assert_error!(best.sensitivity(&edge.p), Error::NotInProblem { .. });

    let corner = problem! { var x; param p = 1.0; maximize x; subject to { x <= p; x <= 1; } }?;
    assert_error!(corner.solve()?.sensitivity(&corner.p)?.jacobian(&corner.x), Error::NoDerivative { .. });
    Ok(())
}

#[test]
fn the_units_of_a_box_do_not_matter() -> Outcome {
    for unit in [1e-9, 1e-6, 1e-3, 1.0, 1e4] {
        let m = problem! {
            var w >= 0, d >= 0, h >= 0;
            param area = 12.0 * unit * unit;
            maximize w * d * h;
            subject to { w * d + 2 * h * (w + d) <= area; }
        }?;
        assert_near(m.solve()?.sensitivity(&m.area)?.jacobian(&m.w)?.sum() * 12.0 * unit, 1.0, 1e-4);
    }
    Ok(())
}
