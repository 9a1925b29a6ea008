//! The convex-concave procedure: the paper's algorithms, runs and starts, and the default driver.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use dcp::prelude::*;
use dcp::{Error, Point, Screening, Ties};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

fn circles(n: usize) -> Result<Problem, Error> {
    let m = problem! {
        var c[n, 2], r >= 0;
        maximize r;
        subject to {
            inside: r <= c <= 10 - r;
            apart: norm2(c[i, ..] - c[j, ..]) >= 2 * r for i in 0..n, j in 0..i;
        }
    }?;
    Ok(m.into())
}

fn objectives(solution: &Solution) -> Vec<f64> {
    solution.runs()[0].history().iter().map(|step| step.objective).collect()
}

fn basic() -> Ccp {
    Ccp::textbook().penalty(Penalty::none())
}

#[test]
fn algorithm_1_1_has_the_iterates_of_the_paper() -> Outcome {
    let m = problem! { var x; minimize x^4 - x^2; }?;
    // Minimising x⁴ - 2 xₖ x gives the cube root of xₖ / 2.
    let expected =
        std::iter::successors(Some(2_f64), |x| Some((x / 2.0).cbrt())).skip(1).map(|x| x.powi(4) - x * x);
    let found = objectives(&m.solve_with(basic().start_at(&m.x, 2))?);
    assert_all_near(&found[..5], &expected.take(5).collect::<Vec<_>>(), 2e-4);
    // Section 1.3: from 0 it stays at the local maximum. The default driver does not.
    assert_near(m.solve_with(basic().start_at(&m.x, 0))?.objective(), 0.0, 1e-6);
    assert_near(m.solve_with(Ccp::new().start_at(&m.x, 0))?.objective(), -0.25, 1e-8);
    Ok(())
}

#[test]
fn algorithm_1_2_lengthens_a_step_while_it_gains() -> Outcome {
    let m = problem! { var x in [0, 100]; minimize x^4 / 1e4 + 2 * x^2 - 2 * abs(x)^2 - x; }?;
    // The step from 0 is about 1/4. Doubled, it gains up to 16, and loses at 32.
    let one_step = basic().start_at(&m.x, 0).max_iterations(1);
    assert_near(m.solve_with(one_step.clone())?.scalar(&m.x)?, 0.25, 1e-3);
    assert_near(m.solve_with(one_step.line_search(2.0))?.scalar(&m.x)?, 16.0, 1e-3);
    Ok(())
}

#[test]
fn algorithm_3_1_follows_its_schedule() -> Outcome {
    let m = problem! { var x >= 0; minimize x^2; subject to { far: abs(x) >= 3; } }?;
    // The subproblem minimises x² + τ (3 - x), so x = min(τ / 2, 3).
    let method = Ccp::textbook().penalty(Penalty::geometric(1.0, 2.0, 10.0)).start_at(&m.x, 1);
    let best = m.solve_with(method.clone())?;
    assert_all_near(&objectives(&best), &[0.25, 1.0, 4.0, 9.0, 9.0], 1e-5);
    assert_eq!(
        best.runs()[0].history().iter().map(|step| step.penalty).collect::<Vec<_>>(),
        [1.0, 2.0, 4.0, 8.0, 10.0]
    );
    assert_all_near(&best.dual(&m.far)?, &[6.0], 1e-5);
    assert_all_near(&objectives(&m.solve_with(method.clone().weight(&m.far, 4.0))?)[..2], &[4.0, 9.0], 1e-5);
    // Below the multiplier, τ_max leaves the last iterate infeasible.
    let Err(Error::NoFeasiblePoint { point, .. }) =
        m.solve_with(method.penalty(Penalty::geometric(1.0, 2.0, 4.0)))
    else {
        panic!("feasible")
    };
    assert_near(point.scalar(&m.x)?, 2.0, 1e-5);
    Ok(())
}

#[test]
fn section_3_2_says_which_constraints_get_slacks() -> Outcome {
    let m = problem! { var x >= 0, y; minimize x^2 + y^2; subject to { abs(x) >= 3; exp(y) <= 0.1; } }?;
    let first_step = |method: Ccp| {
        m.solve_with(method.start_at(&m.x, 4).start_at(&m.y, -3)).map(|best| best.runs()[0].history()[0])
    };
    let hard_y = 0.1_f64.ln().powi(2);
    assert!(first_step(Ccp::textbook())?.objective < 1.0);
    assert_near(first_step(Ccp::textbook().slack_convex(false))?.objective, 0.25 + hard_y, 1e-5);
    assert_near(first_step(Ccp::textbook().harden_satisfied(true))?.objective, 9.0 + hard_y, 1e-5);
    Ok(())
}

#[test]
fn every_rule_of_screening_packs_five_circles() -> Outcome {
    let problem = circles(5)?;
    for rule in [Screening::Off, Screening::EverViolated, Screening::Nearest(7)] {
        let best = problem.solve_with(Ccp::textbook().slack_convex(false).screening(rule).runs(8))?;
        assert_near(best.objective(), 5.0 * (2_f64.sqrt() - 1.0), 1e-5);
    }
    Ok(())
}

#[test]
fn the_rule_for_ties_picks_the_separator() -> Outcome {
    let m = problem! { var p[2]; minimize norm1(p); subject to { norm_inf(p) >= 1; } }?;
    assert_all_near(&m.solve_with(basic().start_at(&m.p, [1, 1]))?.vector(&m.p)?, &[1.0, 0.0], 1e-6);
    // At the corner the first separator allows no gain, and the second does.
    let m = problem! { var p[2] in [0, 1]; minimize p[0] - p[1]; subject to { norm_inf(p) >= 1; } }?;
    let textbook = Ccp::textbook().penalty(Penalty::geometric(5.0, 1.0, 5.0)).start_at(&m.p, [1.0, 0.5]);
    assert_near(m.solve_with(textbook.clone())?.objective(), 0.0, 1e-6);
    assert_near(m.solve_with(textbook.ties(Ties::Alternate))?.objective(), -1.0, 1e-6);
    Ok(())
}

#[test]
fn runs_depend_only_on_the_seed_and_their_index() -> Outcome {
    let (problem, method) = (circles(9)?, Ccp::new().seed(7));
    let on_threads = |count| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .build()
            .unwrap()
            .install(|| problem.solve_with(method.clone().runs(6)))
    };
    let (alone, together) = (on_threads(1)?, on_threads(4)?);
    let centres = problem.variable("c")?;
    assert_eq!((alone.runs(), alone.matrix(&centres)?), (together.runs(), together.matrix(&centres)?));
    assert_eq!(problem.solve_with(method.clone().run_range(2..5))?.runs(), &alone.runs()[2..5]);
    assert_eq!(alone.runs().iter().filter_map(dcp::Run::objective).reduce(f64::max), Some(alone.objective()));
    assert_ne!(problem.solve_with(method.seed(8).runs(6))?.runs(), alone.runs());
    assert_eq!(problem.solve()?.matrix(&centres)?, problem.solve()?.matrix(&centres)?);
    Ok(())
}

#[test]
fn starts_come_from_a_solution_or_a_generator() -> Outcome {
    let m = problem! { var x in [-3, 3]; param tilt = 1.5; minimize x^4 - 5 * x^2 + tilt * x; }?;
    let worse_well = m.solve_with(Ccp::new().start_at(&m.x, 2))?;
    assert_near(worse_well.objective(), -3.9375, 1e-8);
    assert_near(
        m.with(&m.tilt, 0)?.solve_with(Ccp::new().warm_start(&worse_well))?.scalar(&m.x)?,
        2.5_f64.sqrt(),
        1e-6,
    );
    let x = m.x.clone();
    let best = m.solve_with(
        Ccp::new().runs(2).starts(move |run, problem| Point::new(problem).with(&x, [2, -2][run])),
    )?;
    assert_all_near(
        &best.runs().iter().filter_map(dcp::Run::objective).collect::<Vec<_>>(),
        &[-3.9375, -8.67551562],
        1e-8,
    );
    assert_error!(
        circles(2)?.solve_with(Ccp::new().warm_start(&best)),
        Error::InvalidOption { .. },
        "warm_start"
    );
    Ok(())
}

#[test]
fn a_callback_or_a_limit_ends_the_work_with_the_best_feasible_point() -> Outcome {
    let problem = circles(30)?;
    let stop_once_feasible = |_, step: &dcp::Iteration, _: &Point| {
        if step.violation <= 1e-6 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let stopped = problem.solve_with(Ccp::new().runs(1000).on_iteration(stop_once_feasible))?;
    assert!(stopped.status() == Status::Stopped && stopped.runs().len() < 100 && stopped.objective() > 0.0);

    let started = Instant::now();
    let timed = problem.solve_with(Ccp::new().runs(100_000).time_limit(Duration::from_secs(1)))?;
    assert!(timed.status() == Status::TimeLimit && started.elapsed() < Duration::from_secs(10));

    let m = problem! { var x; minimize x^4 - x^2; }?;
    assert_eq!(m.solve_with(basic().start_at(&m.x, 9).max_iterations(2))?.status(), Status::IterationLimit);
    Ok(())
}

#[test]
fn a_start_outside_the_domain_or_on_a_pole_is_moved_inside() -> Outcome {
    let m = problem! { var x, y; minimize x^2 + y^2 - log(x * y - 4); }?;
    // On the diagonal, 2t - log(t - 4) is least at t = 4.5.
    assert_near(
        m.solve_with(Ccp::new().start_at(&m.x, 0).start_at(&m.y, 0))?.objective(),
        9.0 + 2_f64.ln(),
        1e-7,
    );
    let m = problem! { var x; minimize x^2 + 1 / x^2; }?;
    assert_near(m.solve_with(Ccp::new().start_at(&m.x, 0))?.objective(), 2.0, 1e-7);
    let m = problem! { var x; minimize exp(x^2) - 3 * x^2; }?;
    assert_near(m.solve_with(Ccp::new().start_at(&m.x, 1000))?.objective(), 3.0 - 3.0 * 3_f64.ln(), 1e-7);
    Ok(())
}

#[test]
fn a_curved_equality_is_followed_to_the_end() -> Outcome {
    let m = problem! { var x, y; minimize (1 - x)^2; subject to { valley: 100 * (y - x^2) == 0; } }?;
    let best = m.solve_with(Ccp::new().start_at(&m.x, -1.2).start_at(&m.y, 1))?;
    assert_all_near(&[best.scalar(&m.x)?, best.scalar(&m.y)?], &[1.0, 1.0], 1e-6);
    // On the circle of radius √b the optimum is -√(2b), whose slope at b = 2 is -1/2.
    let m = problem! { var x[2]; minimize sum(x); subject to { ring: sum_squares(x) == 2; } }?;
    assert_all_near(&assert_solves(&m, -2.0, Status::LocallySolved).shadow_price(&m.ring)?, &[-0.5], 1e-5);
    Ok(())
}

#[test]
fn boolean_variables_are_rounded_and_the_rest_solved_again() -> Outcome {
    let (setup, unit_cost, capacity) = ([5.0, 4.0, 9.0], [1.0, 2.0, 0.5], [4, 4, 7]);
    let m = problem! {
        var open[3]: boolean, amount[3] >= 0;
        minimize setup @ open + unit_cost @ amount;
        subject to { amount <= capacity * open; sum(amount) == 6; }
    }?;
    // Of the eight choices, the third plant alone is cheapest.
    let best = m.solve_with(Ccp::new())?;
    assert_near(best.objective(), 12.0, 1e-5);
    assert_eq!((best.status(), best.vector(&m.open)?.to_vec()), (Status::LocallySolved, vec![0.0, 0.0, 1.0]));
    assert_error!(
        problem! { var b[2]: boolean; subject to { sum(b) == 0.5; } }?.solve_with(Ccp::new()),
        Error::NoFeasiblePoint { .. }
    );
    Ok(())
}

#[test]
fn a_model_that_runs_away_is_never_called_solved() -> Outcome {
    assert_error!(problem! { var x, y; minimize x * y; }?.solve(), Error::Unbounded { .. });
    assert_error!(problem! { var x; minimize x^3; }?.solve(), Error::Unbounded { .. });
    for m in [
        Problem::from(problem! { var x <= 1; minimize log(x); }?),
        problem! { var x, y; maximize x; subject to { x * y == 1; } }?.into(),
        problem! { var x in [-1, 1]; minimize 1 / x; }?.into(),
        problem! { var x, y; minimize x; subject to { y == x^2; } }?.into(),
    ] {
        match m.solve() {
            Ok(found) => {
                assert!(!matches!(found.status(), Status::Optimal | Status::LocallySolved), "{m}\n{found}")
            }
            Err(error) => assert!(matches!(error, Error::Unbounded { .. }), "{m}\n{error}"),
        }
    }
    Ok(())
}

#[test]
fn units_change_neither_the_status_nor_the_point() -> Outcome {
    type Model = fn(&Variable, [f64; 3]) -> Result<Problem, Error>;
    let models: [Model; 5] = [
        |x, [f, g, h]| {
            Ok(problem! { maximize f * (2 * x[0] + 3 * x[1]); subject to { g * x[0] * x[1] <= g * 3; 0 <= h * x <= h * [5, 4]; } }?.into())
        },
        |x, [f, g, h]| {
            Ok(problem! { minimize f * sum_squares(x - [2, 1.5]); subject to { g * x[0] * x[1] == 0; h * x >= 0; } }?.into())
        },
        |x, [f, g, h]| {
            Ok(problem! { minimize f * (x[0]^4 - 3 * x[1]); subject to { g * x[1] == g * (x[0]^2 + x[0] / 2); h * x[0] <= h * 9; } }?.into())
        },
        |x, [f, g, h]| {
            Ok(problem! { minimize f * sum(log(x)); subject to { g * x^2 >= g * [7, 1]; h * sum(x) <= h * 9; } }?.into())
        },
        |x, [f, g, h]| {
            Ok(problem! { minimize f * norm1(x - [0.7, -0.2]); subject to { g * norm_inf(x) >= g * 1.5; h * norm2(x) <= h * 9; } }?.into())
        },
    ];
    let x = Variable::new("x", [2]);
    for model in models {
        for method in [Ccp::new(), Ccp::new().runs(1).seed(3)] {
            let plain = model(&x, [1.0; 3])?.solve_with(&method)?;
            for (part, factor) in (0..3).flat_map(|part| [(part, 1e-6), (part, 1e6)]) {
                let scaled = model(&x, std::array::from_fn(|k| if k == part { factor } else { 1.0 }))?
                    .solve_with(&method)?;
                assert_eq!((scaled.status(), plain.status()), (Status::LocallySolved, Status::LocallySolved));
                assert_all_near(&scaled.vector(&x)?, &plain.vector(&x)?.to_vec(), 1e-5);
            }
        }
    }
    Ok(())
}
