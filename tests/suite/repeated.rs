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
