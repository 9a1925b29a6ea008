//! The subproblem as a problem, and the procedure one iteration at a time.

use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near};

#[test]
fn the_subproblem_of_the_double_well_is_the_papers() -> Outcome {
    let m = problem! { var x; minimize x^4 - x^2; }?;
    let convex = Ccp::new().subproblem(&Point::new(&m).with(&m.x, 2)?)?;
    assert_eq!(convex.to_string(), "var x;\nminimize x^4 - 4 * x + 4;");
    // 4 x^3 = 4.
    assert_near(convex.solve_with(Convex::new())?.scalar(&m.x)?, 1.0, 1e-4);
    Ok(())
}

#[test]
fn a_subproblem_keeps_the_names_and_prices_its_slacks() -> Outcome {
    let m = problem! { var x[2]; maximize -x[0]^2 - 4 * x[1]^2; subject to { far: norm2(x) >= 1; } }?;
    let at = Point::new(&m).with(&m.x, [3, 0])?;
    // The tangent is x[0] >= 1, and with the price 1 on its slack, x[0]^2 + (1 - x[0]) is least at 1/2.
    for (method, x) in [(Ccp::textbook(), 0.5), (Ccp::textbook().penalty(Penalty::none()), 1.0)] {
        let convex = method.subproblem(&at)?;
        let best = convex.solve_with(Convex::new())?;
        assert_all_near(&best.vector(&m.x)?, &[x, 0.0], 1e-5);
        assert_near(best.dual(&convex.constraint("far")?)?.sum(), 2.0 * x, 1e-5);
    }
    let pole = problem! { var x; minimize 1 / x; }?;
    assert_error!(Ccp::new().subproblem(&Point::new(&pole)), Error::Unsupported { .. }, "1 / x");
    Ok(())
}

#[test]
fn steps_follow_the_recurrence_of_the_double_well() -> Outcome {
    let m = problem! { var x; minimize x^4 - x^2; }?;
    let mut x: f64 = 0.1;
    let mut steps = Ccp::textbook().start_at(&m.x, x).steps(&m)?;
    for step in steps.by_ref().take(4) {
        assert_near(step.before().scalar(&m.x)?, x, 1e-3);
        x = (x / 2.0).cbrt();
        assert_near(step.after().scalar(&m.x)?, x, 1e-3);
        assert_near(step.subproblem().solve_with(Convex::new())?.scalar(&m.x)?, x, 1e-3);
    }
    assert_near(steps.finish()?.objective(), -0.25, 1e-6);
    Ok(())
}

#[test]
fn stepping_is_the_same_run_as_solving() -> Outcome {
    let m = problem! {
        var c[4, 2], r >= 0, wide: boolean;
        maximize r + wide / 10;
        subject to {
            r <= c <= 10 - wide - r;
            norm2(c[i] - c[j]) >= 2 * r for i in 0..4, j in 0..i;
        }
    }?;
    let method = Ccp::new().seed(3).run_range(2..3);
    let iterations: Vec<_> = method
        .steps(&m)?
        .inspect(|step| assert!(step.subproblem().is_convex()))
        .map(|step| step.iteration())
        .collect();
    assert_eq!(iterations, m.solve_with(&method)?.runs()[0].history());
    Ok(())
}

#[test]
#[cfg(feature = "sdp")]
fn a_matrix_inequality_has_a_convex_subproblem() -> Outcome {
    let I = [[1, 0], [0, 1]];
    let m = problem! { var X[2, 2]; minimize sum_squares(X); subject to { X.T @ X >> I; X @ X.T << [[9, 0], [0, 9]]; } }?;
    let convex =
        Ccp::textbook().penalty(Penalty::none()).subproblem(&Point::new(&m).with(&m.X, [[2, 0], [0, 2]])?)?;
    // At 2 I, the tangent of X'X is 2 (X + X') - 4 I, so X = 5/4 I.
    assert_all_near(&convex.solve_with(Convex::new())?.matrix(&m.X)?, &[1.25, 0.0, 0.0, 1.25], 1e-4);
    Ok(())
}
