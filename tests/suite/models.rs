//! Models as values: kept in a struct, extended, and with variables fixed.

use dcp::Error;
use dcp::prelude::*;

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

dcp::model! {
    struct Shop { make: Variable, hours: Parameter, profit: Expr, time: Constraint }
}

fn shop() -> Result<Shop, Error> {
    Shop::new(problem! {
        var make[2] in [0, 3];
        param hours = 4;
        let profit = [2, 2] @ make;
        maximize profit;
        subject to { time: sum(make) <= hours; }
    }?)
}

#[test]
fn a_second_objective_breaks_the_ties_of_the_first() -> Outcome {
    let m = shop()?;
    let longer = m.with(&m.hours, 5)?;
    let most = assert_solves(&longer, 10.0, Status::Optimal);
    assert_near(most.shadow_price(&m.time)?.sum(), 2.0, 1e-6);
    let second = problem! {
        extend longer;
        var first;
        minimize first;
        subject to { kept: m.profit >= 10; first >= m.make[0]; }
    }?;
    let best = assert_solves(&second, 2.0, Status::Optimal);
    assert_all_near(&best.vector(&m.make)?, &[2.0, 3.0], 1e-6);
    assert_solves(&second.with(&m.hours, 6)?.maximize(&m.profit)?, 12.0, Status::Optimal);
    assert_solves(&m, 8.0, Status::Optimal);
    assert_error!(problem! { extend m; var make; }, Error::InvalidModel { .. }, "named `make`");
    assert_error!(Shop::new(problem! { var make; }?), Error::NotInProblem { .. }, "parameter `hours`");
    Ok(())
}

/// Kelley's method on the unit disc.
#[test]
fn cuts_are_added_one_at_a_time() -> Outcome {
    let m = problem! { var x[2] in [-2, 2]; maximize [3, 4] @ x; }?;
    let (mut outer, mut best) = (Problem::clone(&m), m.solve()?);
    for _ in 0..25 {
        let point = best.vector(&m.x)?;
        outer = outer.subject_to(constraint! { point @ m.x <= norm2(point) })?;
        best = outer.solve_with(Auto::new().warm_start(&best))?;
    }
    assert_near(best.objective(), 5.0, 1e-5);
    Ok(())
}

/// The nearest matrix of rank 1 leaves the square of the smaller singular value, 1.
#[test]
fn fixing_one_factor_leaves_a_convex_model() -> Outcome {
    let target = [[2.0, 1.0], [1.0, 2.0]];
    let m = problem! { var u[2], v[2]; minimize sum_squares(outer(u, v) - target); subject to { norm2(u) <= 1; } }?;
    let mut best = m.fix(&m.u, [1, 0])?.solve()?;
    for _ in 0..10 {
        for factor in [&m.v, &m.u] {
            best = m.fix(factor, best.vector(factor)?)?.solve_with(Convex::new())?;
        }
    }
    assert_near(best.objective(), 1.0, 1e-5);
    Ok(())
}

#[test]
fn fixing_the_whole_variables_gives_prices() -> Outcome {
    let m = problem! {
        var on[2]: boolean, power[2] >= 0;
        param load = 7;
        minimize [10, 1] @ on + [1, 3] @ power;
        subject to { power <= 5 * on; balance: sum(power) == load; }
    }?;
    let committed = m.fix(&m.on, m.solve()?.vector(&m.on)?)?;
    assert!(committed.is_convex());
    assert_near(assert_solves(&committed, 22.0, Status::Optimal).shadow_price(&m.balance)?.sum(), 3.0, 1e-6);
    assert_near(committed.solve()?.sensitivity(&m.load)?.jacobian(m.power.at(1))?.sum(), 1.0, 1e-6);
    assert_solves(&committed.with(&m.load, 4)?, 15.0, Status::Optimal);
    assert_solves(&committed.fix(m.on.at(0), 0)?.with(&m.load, 4)?, 13.0, Status::Optimal);
    assert_solves(&m.with(&m.load, 4)?.fix(m.on.at(0), 1)?, 14.0, Status::Optimal);
    Ok(())
}

#[test]
fn a_fixed_value_is_judged_as_any_point_is() -> Outcome {
    for unit in [1e-6, 1.0, 1e6] {
        let m = problem! {
            var x[2] in [0, unit], y, k: integer;
            minimize (y - x[0] / unit)^2 + sqrt(x[1]) + k^2;
            subject to { whole: sum(x) == unit; }
        }?;
        let tolerance = 1e-6 * f64::min(unit, 1.0);
        assert_error!(m.fix(&m.x, [unit + 1e3 * tolerance, 0.0])?.solve(), Error::Infeasible { .. });
        assert_near(
            m.fix(&m.x, [unit + 1e-3 * tolerance, -1e-6 * tolerance])?.fix(&m.k, 0)?.solve()?.scalar(&m.y)?,
            1.0,
            1e-5,
        );
        assert_error!(m.fix(&m.x, [0.5 * unit, 0.49 * unit])?.solve(), Error::Infeasible { .. }, "whole");
        assert_error!(m.fix(m.x.at(0), 2.0 * unit)?.solve(), Error::Infeasible { .. });
        assert_error!(m.fix(&m.k, 0.5)?.solve(), Error::Infeasible { .. });
    }
    let (m, stranger) = (shop()?, Variable::scalar("stranger"));
    assert_error!(m.fix(&m.profit, 1), Error::Unsupported { .. }, "`profit` is not a variable");
    assert_error!(m.fix(&m.make, [1, 2, 3]), Error::Shape { .. });
    assert_error!(m.fix(&m.make, f64::NAN), Error::InvalidData { .. });
    assert_error!(m.fix(&m.make, &m.hours), Error::Unsupported { .. }, "parameter");
    assert_error!(m.fix(&stranger, 1), Error::NotInProblem { .. });
    Ok(())
}
