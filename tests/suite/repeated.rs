//! Solves that differ only in their parameters, against the same models with plain data.

use dcp::Error;
use dcp::ndarray::{Array1, Array2, array};
use dcp::prelude::*;

use crate::support::{Outcome, Seeded, assert_all_near, assert_error, assert_near};

fn controller(first: impl dcp::ToExpr) -> Result<Problem, Error> {
    let (A, B, first) = (array![[1.0, 0.2], [0.0, 1.0]], array![0.02, 0.2], first.to_expr());
    let m = problem! {
        var x[16, 2], u[15] in [-1, 1];
        minimize sum_squares(x) + 0.1 * sum_squares(u);
        subject to { start: x[0] == first; x[t + 1] == A @ x[t] + B * u[t] for t in 0..15; }
    }?;
    Ok(m.into())
}

#[test]
fn a_control_loop_has_the_answers_and_the_duals_of_fresh_models() -> Outcome {
    let state = Parameter::new("state", [4.0, 0.0]);
    let m = controller(&state)?;
    let (mut last, x) = (m.solve()?, m.variable("x")?);
    for _ in 0..40 {
        let now = last.vector(x.at(1))?;
        let (next, fresh) = (m.with(&state, &now)?, controller(&now)?);
        let (cold, expected) = (next.solve()?, fresh.solve_with(Convex::new().tolerance(1e-11))?);
        last = next.solve_with(Auto::new().warm_start(&last))?;
        let duals: Vec<_> = expected.dual(&fresh.constraint("start")?)?.into_iter().collect();
        for found in [&cold, &last] {
            assert_eq!(found.status(), Status::Optimal);
            assert_near(found.objective(), expected.objective(), 1e-7);
            assert_all_near(&found.dual(&m.constraint("start")?)?, &duals, 1e-5);
        }
        assert_eq!(cold.point().slots(), next.solve()?.point().slots());
    }
    Ok(())
}

#[test]
fn a_warm_start_with_the_same_active_rows_takes_one_iteration() -> Outcome {
    let mut random = Seeded::new(4);
    let a = Array2::from_shape_simple_fn((20, 40), || random.uniform(0.0, 1.0));
    let cost = Array1::from_shape_simple_fn(40, || random.uniform(1.0, 2.0));
    let m = problem! { var x[40] >= 0; param need = 1.0; minimize cost @ x; subject to { a @ x >= need; } }?;
    let (first, next, hasty) = (m.solve()?, m.with(&m.need, 3.0)?, Convex::new().max_iterations(1));
    assert!(!next.solve_with(&hasty).is_ok_and(|cold| cold.status() == Status::Optimal));
    let warm = next.solve_with(hasty.warm_start(&first))?;
    assert_eq!(warm.status(), Status::Optimal);
    assert_near(warm.objective(), 3.0 * first.objective(), 1e-6);
    let stranger = problem! { var y >= 0; minimize y; }?;
    assert_error!(stranger.solve_with(Convex::new().warm_start(&first)), Error::InvalidOption { .. });
    assert_error!(stranger.solve_with(Auto::new().warm_start(&first)), Error::InvalidOption { .. });
    Ok(())
}

#[test]
fn values_may_flip_signs_curvatures_and_feasibility_under_a_warm_start() -> Outcome {
    let m = problem! { var x in [-1, 2]; param bend = 1.0, slope = 1.0, floor = -5.0; minimize bend * x^2 + slope * x; subject to { x >= floor; } }?;
    let first = m.solve()?;
    for (bend, slope, floor, optimum) in [
        (1.0, -1.0, -5.0, -0.25),
        (0.0, -1.0, -5.0, -2.0),
        (1.0, 0.0, 1.5, 2.25),
        (-1.0, 0.0, 0.5, -4.0),
        (0.0, 0.0, 0.0, 0.0),
    ] {
        let next = m.with_all(&[(&m.bend, &bend), (&m.slope, &slope), (&m.floor, &floor)])?;
        assert_eq!(next.is_convex(), bend >= 0.0);
        assert_near(next.solve_with(Auto::new().warm_start(&first))?.objective(), optimum, 1e-6);
    }
    assert_error!(
        m.with(&m.floor, 3.0)?.solve_with(Convex::new().warm_start(&first)),
        Error::Infeasible { .. }
    );
    Ok(())
}

/// A model with the parameter `t`, and its optimum for each positive value of that.
type Family = (Problem, fn(f64) -> f64);

/// One for each kind of cone, and for each disguise.
fn families() -> Result<Vec<Family>, Error> {
    let c = Array1::from_shape_fn(24, |i| i as f64 + 1.0);
    Ok(vec![
        // The squares of 1 to 24 sum to 70².
        (problem! { var x[24]; param t = 1.0; maximize c @ x; subject to { norm2(x) <= t; } }?.into(), |t| 70.0 * t),
        (problem! { var x[24]; param t = 1.0; maximize sum(entr(x)); subject to { sum(x) == t; } }?.into(), |t| {
            t * (24.0 / t).ln()
        }),
        (problem! { var x[24]; param t = 1.0; maximize sum(x^0.3); subject to { sum(x) <= t; } }?.into(), |t| {
            24.0 * (t / 24.0).powf(0.3)
        }),
        (problem! { var x[4] >= 1e-4; param t = 1.0; maximize prod(x); subject to { sum(x) <= t; } }?.into(), |t| {
            (t / 4.0).powi(4)
        }),
        (problem! { var x[24] >= 0; param t = 1.0; maximize c @ x / (t + sum_squares(x)); }?.into(), |t| 35.0 / t.sqrt()),
        #[cfg(feature = "sdp")]
        (problem! { var X[5, 5]: psd; param t = 1.0; maximize log_det(X); subject to { trace(X) <= t; } }?.into(), |t| {
            5.0 * (t / 5.0).ln()
        }),
        #[cfg(feature = "sdp")]
        (problem! { var X[30, 30]: psd; param t = 1.0; minimize sum(X[0, 1..]); subject to { diag(X) == t; } }?.into(), |t| {
            -29.0 * t
        }),
    ])
}

#[test]
fn a_warm_start_is_right_for_every_cone_after_small_and_huge_changes() -> Outcome {
    for (problem, optimum) in families()? {
        let (t, mut last) = (problem.parameter("t")?, problem.solve()?);
        for value in [1.02, 1.02, 0.9, 400.0, 0.01, 3.0] {
            last = problem.with(&t, value)?.solve_with(Auto::new().warm_start(&last))?;
            assert_eq!(last.status(), Status::Optimal, "{problem} at {value}");
            assert_near(last.objective(), optimum(value), 2e-6);
        }
    }
    Ok(())
}

#[test]
fn a_warm_start_saves_work_for_every_cone() -> Outcome {
    for (problem, _) in families()? {
        let (first, next) = (problem.solve()?, problem.with(&problem.parameter("t")?, 1.001)?);
        let [cold, warm] = if problem.is_convex() {
            let is_enough = |method: &Convex, count: u32| {
                next.solve_with(method.clone().max_iterations(count as usize))
                    .is_ok_and(|own| own.status() == Status::Optimal)
            };
            let methods = [Convex::new(), Convex::new().warm_start(&first)];
            methods.map(|method| f64::from((1..50).find(|&count| is_enough(&method, count)).unwrap()))
        } else {
            let methods = [Auto::new(), Auto::new().warm_start(&first)];
            methods.map(|method| dcp_solver::work::operations_of(|| next.solve_with(method).unwrap()).1)
        };
        assert!(
            warm < 0.8 * cold,
            "{problem}: {warm} iterations or operations, and {cold} without the start"
        );
    }
    Ok(())
}

#[test]
fn a_re_solve_analyses_no_pattern_and_answers_as_a_first_solve_does() -> Outcome {
    for (kind, (problem, _)) in families()?.into_iter().enumerate().filter(|own| own.1.0.is_convex()) {
        let t = problem.parameter("t")?;
        let values = [2.0, 50.0, 0.3];
        values.iter().try_for_each(|value| problem.with(&t, 1.1 * value)?.solve().map(drop))?;
        let analysed = problem.workspaces().patterns_analysed();
        for value in values {
            let (fresh, _) = families()?.swap_remove(kind);
            let expected = fresh.with(&fresh.parameter("t")?, value)?.solve()?;
            assert_eq!(problem.with(&t, value)?.solve()?.point().slots(), expected.point().slots());
        }
        assert_eq!(problem.workspaces().patterns_analysed(), analysed, "{problem}");
    }
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn a_sparse_semidefinite_cone_is_refilled_even_as_its_cliques_change() -> Outcome {
    let n = 12;
    let path = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i.abs_diff(j) == 1));
    let corners = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i.abs_diff(j) == n - 1));
    let m = problem! {
        var top;
        param weight = 1.0, closed = 0.0;
        minimize top;
        subject to { weight * (path + closed * corners) << top * Array2::<f64>::eye(n); }
    }?;
    // The largest eigenvalues of a path and of a ring.
    let largest = [2.0 * (std::f64::consts::PI / 13.0).cos(), 2.0];
    for (weight, closed) in [(1.0, 0), (7.0, 0), (3.0, 1), (0.5, 1), (2.0, 0)] {
        let next = m.with_all(&[(&m.weight, &weight), (&m.closed, &(closed as f64))])?;
        assert_near(next.solve()?.objective(), weight * largest[closed], 1e-6);
    }
    Ok(())
}

#[test]
fn a_warm_start_hides_no_infeasibility_and_no_ray() -> Outcome {
    let m = problem! {
        var x[3], y;
        param floor = 0.0, price = 2.0;
        minimize price * y - x[0] + exp(x[1]);
        subject to { norm2(x) <= y; x[2] >= floor; exp(x[2]) <= 10; }
    }?;
    let warm = Convex::new().warm_start(&m.solve()?);
    assert_error!(m.with(&m.floor, 3.0)?.solve_with(&warm), Error::Infeasible { .. });
    assert_error!(m.with(&m.price, 0.5)?.solve_with(&warm), Error::Unbounded { .. });
    Ok(())
}

#[test]
fn a_parameter_inside_a_term_leaves_the_other_terms_shared() -> Outcome {
    let m = problem! { var x[3]; param target = [3.0, 0.2, -2.0]; minimize 2 * norm1(x) + sum_squares(x - target); }?;
    let next = m.with(&m.target, [0.5, 4.0, -3.0])?;
    let first_term =
        |problem: &Problem| problem.compiled().model.tape().terms().next().unwrap().args.as_ptr();
    assert_eq!(first_term(&next), first_term(&m));
    assert_all_near(&next.solve()?.vector(&m.x)?, &[0.0, 3.0, -2.0], 1e-6);
    assert_all_near(&m.solve()?.vector(&m.x)?, &[2.0, 0.0, -1.0], 1e-6);
    Ok(())
}

#[test]
fn a_changed_bound_reaches_the_curvature_of_every_term_above_it() -> Outcome {
    let m = problem! { param low = 0.5; var x in [low, 2], y in [1, 3]; minimize exp(x^3) + y^3; }?;
    let mut last = Problem::clone(&m);
    for low in [-1.0, -0.5, 1.0, 0.0, -2.0_f64] {
        last = last.with(&m.low, low)?;
        assert_eq!(last.is_convex(), low >= 0.0);
        assert_near(last.solve_with(Global::new())?.objective(), low.powi(3).exp() + 1.0, 1e-4);
    }
    Ok(())
}
