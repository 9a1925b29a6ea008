//! Curvature, convex solves, and the truth of their statuses.

use std::time::Duration;

use dcp::Curvature::{Affine, Concave, Constant, Convex as Cup, Unknown};
use dcp::prelude::*;
use dcp::{Error, Sign};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

#[test]
fn curvature_follows_the_rules_and_the_ranges() -> Outcome {
    let m = problem! { var x, y, v[3], p >= 0, n <= -1; }?;
    let (x, y, v, p, n) = (&m.x, &m.y, &m.v, &m.p, &m.n);
    for (e, curvature, sign) in [
        (expr! { 2 + x - x }, Constant, Sign::Nonnegative),
        (expr! { p - n }, Affine, Sign::Nonnegative),
        (expr! { v @ v }, Cup, Sign::Nonnegative),
        (expr! { x^2 - x*y + y^2 }, Cup, Sign::Nonnegative),
        (expr! { x^2 - 2*x*y + y^2 }, Cup, Sign::Nonnegative),
        (expr! { x^2 - 2.0001*x*y + y^2 }, Unknown, Sign::Unknown),
        (expr! { x * (1 - x) }, Concave, Sign::Unknown),
        (expr! { quad_form(v[..2], [[1e12, 0], [0, -1e-12]]) }, Unknown, Sign::Unknown),
        (expr! { sqrt(sum_squares(v) + 1) }, Cup, Sign::Nonnegative),
        (expr! { 2 * x * (log(3 * x) + 1) }, Cup, Sign::Unknown),
        (expr! { x^3 }, Unknown, Sign::Unknown),
        (expr! { p^3 }, Cup, Sign::Nonnegative),
        (expr! { n^3 + 1/n }, Concave, Sign::Nonpositive),
        (expr! { square(exp(x) - 1) }, Unknown, Sign::Nonnegative),
        (expr! { square(exp(p) - 1) }, Cup, Sign::Nonnegative),
        (expr! { inv_pos(sqrt(x)) - log(minimum(x, y)) }, Cup, Sign::Unknown),
        (expr! { (x^2 - 1)^1.5 }, Unknown, Sign::Nonnegative),
    ] {
        assert_eq!((e.curvature()?, e.sign()?), (curvature, sign), "{e}");
    }
    Ok(())
}

#[test]
fn the_convex_method_says_why_it_refuses() -> Outcome {
    let refusal = |problem: &Problem| problem.solve_with(Convex::new());
    assert_error!(
        refusal(&*problem! { var x, y; minimize exp(x * y + 1); }?),
        Error::NotConvex { .. },
        "objective",
        "`x * y`"
    );
    assert_error!(
        refusal(&*problem! { var x; maximize abs(x); }?),
        Error::NotConvex { .. },
        "only a concave",
        "`abs(x)`"
    );
    assert_error!(
        refusal(&*problem! { var x; minimize log(1 + exp(x)); }?),
        Error::NotConvex { .. },
        "`log(1 + exp(x))`"
    );
    assert_error!(
        refusal(&*problem! { var x[2]; subject to { ring: norm2(x) == 1; } }?),
        Error::NotConvex { .. },
        "ring",
        "affine"
    );
    assert_error!(refusal(&*problem! { var b: boolean; }?), Error::NotConvex { .. }, "`b` is 0 or 1");
    Ok(())
}

#[test]
fn each_kind_of_cone_gives_the_known_optimum() -> Outcome {
    let optimal = |m: &Problem, optimum| drop(assert_solves(m, optimum, Status::Optimal));
    optimal(&*problem! { var p[4]; maximize sum(entr(p)); subject to { sum(p) == 1; } }?, 4_f64.ln());
    optimal(&*problem! { var x[3]; minimize log_sum_exp(x); subject to { sum(x) == 3; } }?, 1.0 + 3_f64.ln());
    optimal(&*problem! { var x; minimize 2 * x * log(3 * x); }?, -2.0 / 3.0 / std::f64::consts::E);
    optimal(&*problem! { var x; minimize x^2.5 - 2.5 * x; }?, -1.5);
    optimal(&*problem! { var x; maximize x^0.3 - 0.3 * x; }?, 0.7);
    optimal(&*problem! { var x, y; minimize quad_over_lin(x, y) + y; subject to { x >= 3; } }?, 6.0);
    optimal(
        &*problem! { var X[2, 2]; maximize sum(X); subject to { norm2(X, axis = 1) <= [1, 2]; } }?,
        3.0 * 2_f64.sqrt(),
    );
    optimal(&*problem! { var x[2]; minimize norm_inf(x - [3, -1]) + 0.25 * norm1(x); }?, 1.0);
    Ok(())
}

#[test]
fn extreme_scales_give_the_right_answer() -> Outcome {
    let relative = |m: &Problem, optimum: f64| {
        let best = m.solve().unwrap_or_else(|error| panic!("{m}\n{error}"));
        assert!(
            (best.objective() / optimum - 1.0).abs() < 1e-5 && best.status() == Status::Optimal,
            "{m}\n{best}"
        );
    };
    for size in [1e-9, 1e-4, 1e4, 1e9, 1e15] {
        relative(&*problem! { var x; minimize size * ((x - 3)^2 + 1); }?, size);
        relative(&*problem! { var x; minimize x; subject to { size * x >= size; } }?, 1.0);
        relative(
            &*problem! { var x[2]; maximize sum(x); subject to { size * sum_squares(x) <= size * 2; } }?,
            2.0,
        );
    }
    for size in [1e4, 1e8, 1e12, 1e15, 1e19, 1e25] {
        relative(&*problem! { var x in [1, size]; minimize x; }?, 1.0);
        relative(&*problem! { var x in [1, size]; maximize x; }?, size);
        relative(&*problem! { var x >= 0, y >= 0; minimize x + 2 * y; subject to { x + y >= size; } }?, size);
        relative(
            &*problem! { var x[2]; maximize sum(x); subject to { sum_squares(x) <= 2 * size; } }?,
            2.0 * size.sqrt(),
        );
        relative(&*problem! { var x <= size; maximize log(x); }?, size.ln());
    }
    relative(&*problem! { var x >= 0, y in [-1e10, 1e10]; minimize x + 1e-10 * y; }?, -1.0);
    relative(&*problem! { var x; minimize (x - 1e6)^2 + 1; subject to { x <= 1e6 - 1; } }?, 2.0);
    relative(&*problem! { var x; minimize exp(x); subject to { x >= 30; } }?, 30_f64.exp());
    relative(&*problem! { var x, y; minimize y; subject to { exp(x) <= y; x >= 30; } }?, 30_f64.exp());
    relative(&*problem! { var x, y; minimize y; subject to { x^2 <= y; x >= 1e7; } }?, 1e14);
    relative(&*problem! { var x; minimize x; subject to { log(x) >= 25; } }?, 25_f64.exp());
    relative(&*problem! { var x; minimize 1e-10 * x^2 - x; }?, -2.5e9);
    relative(&*problem! { var x <= 0, y <= 0; minimize -y; subject to { x - 1e-10 * y >= 1; } }?, 1e10);
    Ok(())
}

#[test]
fn unbounded_is_said_only_of_a_feasible_problem() -> Outcome {
    let Err(Error::Unbounded { variables, .. }) =
        problem! { var x[2], y; minimize x[1] + y^2; subject to { x[0] == 1; x[1] <= y; } }?.solve()
    else {
        panic!("not found unbounded")
    };
    assert_eq!(variables, ["x[1]"]);
    assert_error!(
        problem! { var x, y; minimize x; subject to { y >= 1; y <= 0; } }?.solve(),
        Error::Infeasible { .. }
    );
    Ok(())
}

#[test]
fn a_supremum_at_infinity_is_never_called_optimal() -> Outcome {
    for m in [
        Problem::from(problem! { var x; maximize log(x); }?),
        problem! { var x; maximize sqrt(x); }?.into(),
        problem! { var x, y; maximize x; subject to { x^2 <= y; } }?.into(),
    ] {
        match m.solve() {
            Ok(found) => assert_eq!(found.status(), Status::Inaccurate, "{m}"),
            Err(error) => assert!(matches!(error, Error::Unbounded { .. }), "{m}\n{error}"),
        }
    }
    Ok(())
}

#[test]
fn an_infeasible_model_names_the_members_that_clash() -> Outcome {
    let m = problem! {
        var x[4] <= 10, y;
        subject to { step: x[i + 1] >= x[i] + 1 for i in 0..3; idle: y >= x[0]; wrap: x[1] >= x[3]; }
    }?;
    let Err(Error::Infeasible { constraints, .. }) = m.solve() else { panic!("not found infeasible") };
    let named: Vec<_> = constraints
        .iter()
        .map(|entry| (entry.constraint().and_then(Constraint::name), entry.index()))
        .collect();
    assert_eq!(named, [(Some("step"), vec![1]), (Some("step"), vec![2]), (Some("wrap"), vec![])]);
    assert!(constraints[0].to_string().starts_with("step[1]: `x[2] >= x[1] + 1`"), "{}", constraints[0]);
    Ok(())
}

#[test]
fn duals_have_the_axes_of_their_constraint() -> Outcome {
    let target = [[3.0, -2.0], [0.5, 4.0]];
    let m = problem! {
        var X[2, 2];
        maximize -sum_squares(X - target);
        subject to { rows: 0 <= X[i] <= 1 for i in 0..2; }
    }?;
    let best = m.solve()?;
    assert_eq!(best.dual(&m.rows)?.shape(), [2, 2, 2]);
    // Each multiplier is twice the distance from the target to its bound.
    assert_all_near(&best.dual(&m.rows)?, &[0.0, 4.0, 4.0, 0.0, 0.0, 0.0, 0.0, 6.0], 1e-5);
    assert_all_near(&best.shadow_price(&m.rows)?, &[0.0, -4.0, 4.0, 0.0, 0.0, 0.0, 0.0, 6.0], 1e-5);
    Ok(())
}

#[test]
fn a_bound_that_shapes_a_cone_form_keeps_its_whole_dual() -> Outcome {
    for p in [3.0, 1.5] {
        let m = problem! { var x; minimize x^p + 2 * x; subject to { floor: x >= 0; } }?;
        assert_near(m.solve()?.dual(&m.floor)?.sum(), 2.0, 1e-3);
    }
    Ok(())
}

#[test]
fn a_time_limit_never_passes_for_a_result() -> Outcome {
    let m = problem! { var x[30] >= 0; minimize norm2(x - 2); subject to { sum(x) == 1; } }?;
    match m.solve_with(Convex::new().time_limit(Duration::ZERO)) {
        Ok(found) => assert_eq!(found.status(), Status::TimeLimit),
        Err(error) => {
            assert!(matches!(error, Error::NoFeasiblePoint { limit: Some(Status::TimeLimit), .. }), "{error}")
        }
    }
    Ok(())
}
