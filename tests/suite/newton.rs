//! The second-order method, and `Auto`.

use std::f64::consts::PI;
use std::time::{Duration, Instant};

use dcp::ndarray::Array1;
use dcp::prelude::*;
use dcp::{Algorithm, Error, Run};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near};

fn iterations(solution: &Solution) -> usize {
    solution.runs().iter().map(|run| run.history().len()).sum()
}

fn pendulum() -> Result<Problem, Error> {
    let (n, dt) = (80, 0.05);
    let m = problem! {
        var th[n + 1], w[n + 1], u[n];
        param gravity = 9.81;
        minimize dt * sum_squares(u);
        subject to {
            [th[0], w[0], th[n], w[n]] == [0.0, 0.0, PI, 0.0];
            diff(th) == dt * w[..n];
            diff(w) == dt * (u - gravity * sin(th[..n]));
        }
    };
    Ok(m?.into())
}

fn beam(N: usize) -> Result<Problem, Error> {
    let h = 1.0 / N as f64;
    let m = problem! {
        var t[N + 1] in [-1, 1], x[N + 1] in [-0.05, 0.05], u[N + 1];
        minimize sum(0.5 * h * (u[1..]^2 + u[..N]^2) + 175 * h * (cos(t[1..]) + cos(t[..N])));
        subject to { diff(x) == 0.5 * h * (sin(t[1..]) + sin(t[..N])); diff(t) == 0.5 * h * (u[1..] + u[..N]); }
    };
    Ok(m?.into())
}

/// Number 71 of Hock and Schittkowski, with their solution.
#[test]
fn a_constrained_optimum_comes_with_its_duals() -> Outcome {
    let m = problem! {
        var x[4] in [1, 5];
        minimize x[0] * x[3] * sum(x[..3]) + x[2];
        subject to { product: x[0] * x[1] * x[2] * x[3] >= 25; sphere: sum_squares(x) == 40; }
    }?;
    let best = m.solve_with(Newton::new().start_at(&m.x, [1, 5, 5, 1]))?;
    assert_eq!((best.status(), best.runs()[0].method()), (Status::LocallySolved, Algorithm::Newton));
    assert_all_near(&best.vector(&m.x)?, &[1.0, 4.742_999_4, 3.821_150_3, 1.379_408_2], 1e-6);
    assert_all_near(&best.dual(&m.product)?, &[0.552_293_7], 1e-5);
    assert_all_near(&best.dual(&m.sphere)?, &[0.161_468_6], 1e-5);
    Ok(())
}

#[test]
fn kinks_on_the_convex_side_are_lifted() -> Outcome {
    let t = Array1::linspace(0.0_f64, 4.0, 41);
    let mut y = t.mapv(|t| 3.0 * (-0.5 * t).exp());
    y[7] += 5.0;
    let m = problem! { var a, k >= 0; minimize norm1(a * exp(-k * t) - y); }?;
    let best = m.solve_with(Newton::new())?;
    assert_all_near(&[best.scalar(&m.a)?, best.scalar(&m.k)?, best.objective()], &[3.0, 0.5, 5.0], 1e-6);
    let m = problem! { var x[2] >= 0; minimize norm2(x) + max(x); subject to { x[0] * x[1] >= 4; } }?;
    let best = m.solve_with(Newton::new())?;
    assert_eq!(best.status(), Status::LocallySolved);
    assert_near(best.objective(), 8_f64.sqrt() + 2.0, 1e-7);
    Ok(())
}

/// The example of Wächter and Biegler, on which a line search without restoration stalls.
#[test]
fn restoration_finds_the_way_to_the_constraints() -> Outcome {
    let m = problem! { var x, a >= 0, b >= 0; minimize x; subject to { x^2 - a == 1; x - b == 0.5; } }?;
    let best = m.solve_with(Newton::new().start_at(&m.x, -2).start_at(&m.a, 3).start_at(&m.b, 1))?;
    assert_near(best.objective(), 1.0, 1e-7);
    Ok(())
}

#[test]
fn a_saddle_is_left() -> Outcome {
    let m = problem! { var x, y; minimize x^2 + (y^2 - 1)^2; }?;
    assert_near(m.solve_with(Newton::new().start_at(&m.x, 1).start_at(&m.y, 0))?.objective(), 0.0, 1e-9);
    // The straight beam has 350. Ipopt bends it to 329.878 or to 328.077, by its start.
    assert!(beam(1000)?.solve_with(Newton::new())?.objective() < 329.879);
    Ok(())
}

#[test]
fn what_newton_cannot_take_gets_a_reason_and_auto_takes_it() -> Outcome {
    let m = problem! { var x in [0, 2], b: boolean; minimize (x - 1)^2 + b; subject to { x <= 0.5 + b; } }?;
    assert_error!(m.solve_with(Newton::new()), Error::Unsupported { .. }, "`b` is Boolean", "solve()");
    assert!(m.solve()?.runs().iter().all(|run| run.method() == Algorithm::Global));
    assert!(m.solve_with(Auto::new().runs(2))?.runs()[..2].iter().all(|run| run.method() == Algorithm::Ccp));
    assert_error!(
        m.solve_with(Newton::new().max_iterations(0)),
        Error::InvalidOption { .. },
        "max_iterations"
    );
    assert_error!(m.solve_with(Newton::new().tolerance(f64::NAN)), Error::InvalidOption { .. }, "tolerance");
    assert_error!(m.solve_with(Auto::new().runs(0)), Error::InvalidOption { .. }, "runs");
    Ok(())
}

#[test]
fn a_warm_start_is_kept() -> Outcome {
    let bounded = problem! { var x[30] in [0, 1]; minimize sum(sin(4 * cumsum(x))); subject to { sum_squares(x) >= 6; x[..29] <= x[1..] + 0.1; } }?;
    for m in [pendulum()?, bounded.into()] {
        let cold = m.solve_with(Newton::new())?;
        for warm in
            [m.solve_with(Newton::new().warm_start(&cold))?, m.solve_with(Auto::new().warm_start(&cold))?]
        {
            assert!(
                warm.status() == Status::LocallySolved && iterations(&warm) <= 3,
                "{} iterations",
                iterations(&warm)
            );
            assert_near(warm.objective(), cold.objective(), 1e-8);
        }
    }
    let m = pendulum()?;
    let nearby = m.with(&m.parameter("gravity")?, 9.8)?.solve_with(Auto::new().warm_start(&m.solve()?))?;
    assert!(nearby.status() == Status::LocallySolved && iterations(&nearby) <= 5);
    Ok(())
}

#[test]
fn solve_finds_a_peak_with_no_bounds_and_no_start() -> Outcome {
    for (from, centre, height, width) in
        [(630.0, 656.0, 900.0, 3.0), (0.0, 0.0042, 1e-3, 2e-4), (1e4, 14_500.0, 2.0, 300.0)]
    {
        let t = Array1::linspace(from, from + 2.3 * (centre - from), 200);
        let y = t.mapv(|t: f64| height * (-(t - centre).powi(2) / (2.0 * width * width)).exp());
        let m = problem! { var a, mu, s; minimize sum_squares(a * exp(-(t - mu)^2 / (2 * s^2)) - y); }?;
        let best = m.solve()?;
        let found =
            [best.scalar(&m.a)? / height, best.scalar(&m.mu)? / centre, best.scalar(&m.s)?.abs() / width];
        assert_all_near(&found, &[1.0; 3], 1e-4);
    }
    Ok(())
}

#[test]
fn starts_follow_the_units_of_the_data() -> Outcome {
    let t = Array1::linspace(0.0_f64, 5e-8, 200);
    let y = t.mapv(|t| 4000.0 * (-t / 6e-9).exp() + 20.0);
    let m = problem! { var a, tau, c; minimize sum_squares(a * exp(-t / tau) + c - y); }?;
    assert_near(m.solve()?.scalar(&m.tau)? * 1e9, 6.0, 1e-5);
    // The likelihood of rates that are met exactly is largest at their own coefficients.
    let income = Array1::linspace(2e4_f64, 9e4, 200);
    let visits = income.mapv(|income| (0.5 + 2e-5 * income).exp());
    let m = problem! { var a, b; let rate = exp(a + b * income); maximize sum(visits * log(rate) - rate); }?;
    assert_near(m.solve_with(Newton::new())?.scalar(&m.b)? * 1e5, 2.0, 1e-5);
    Ok(())
}

#[test]
fn the_procedure_ends_a_large_fit_with_newton_steps() -> Outcome {
    let t = Array1::linspace(0.0_f64, 10.0, 1000);
    let y = t.mapv(|t| 2.5 * (-0.7 * t).exp());
    let m = problem! { var a, k >= 0; minimize sum_squares(a * exp(-k * t) - y); }?;
    let best = m.solve_with(Ccp::new().runs(1))?;
    assert!(iterations(&best) <= 5);
    assert_all_near(&[best.scalar(&m.a)?, best.scalar(&m.k)?], &[2.5, 0.7], 1e-6);
    Ok(())
}

#[test]
fn effort_follows_what_the_runs_find() -> Outcome {
    let circle = problem! { var x[3]; subject to { sum_squares(x) == 1; x[0] * x[1] == 0.2; } }?;
    assert_eq!(circle.solve()?.runs().len(), 1);
    let one_valley = problem! { var x[3]; minimize sum((x - 1)^2 + 0.1 * sin(x)) + 1; }?.solve()?;
    let many =
        problem! { var x[3] in [-4, 5]; minimize sum(x^2 - 3 * cos(5 * x) + 2 * cos(x)^2 + 2 * sin(x)^2); }?
            .solve()?;
    assert!(2 * one_valley.runs().len() < many.runs().len());
    assert_near(many.objective(), -3.0, 1e-7);
    assert_eq!(circle.solve_with(Auto::new().runs(7))?.runs().len(), 7);
    Ok(())
}

#[test]
fn auto_repeats_on_any_number_of_threads() -> Outcome {
    let m = problem! { var x[12] in [-2, 2]; minimize sum(sin(3 * cumsum(x))) - sum_squares(x) / 9; subject to { sum_squares(x) == 5; } }?;
    let on = |threads: usize| -> Result<Vec<Run>, Error> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        Ok(pool.install(|| m.solve())?.runs().to_vec())
    };
    let alone = on(1)?;
    assert!(alone.len() > 4 && alone == on(3)?);
    Ok(())
}

#[test]
fn a_long_beam_keeps_a_time_limit() -> Outcome {
    let (m, limit) = (beam(10_000)?, Duration::from_millis(300));
    let methods: [Box<dyn dcp::Method>; 3] = [
        Box::new(Newton::new().time_limit(limit)),
        Box::new(Auto::new().time_limit(limit)),
        Box::new(Ccp::new().time_limit(limit)),
    ];
    for method in methods {
        let (started, result) = (Instant::now(), m.solve_with(method));
        assert!(started.elapsed() < Duration::from_secs(3));
        assert!(result.map_or_else(
            |error| error.to_string().contains("time limit"),
            |best| best.status() == Status::TimeLimit
        ));
    }
    Ok(())
}

#[test]
fn signs_written_as_equalities_are_decoded() -> Outcome {
    let (n, mut random) = (100, crate::support::Seeded::new(1));
    let sent = ndarray::Array1::from_shape_simple_fn(n, || random.uniform(-1.0, 1.0).signum());
    let a = ndarray::Array2::from_shape_simple_fn((n, n), || random.uniform(-1.0, 1.0));
    let noise = ndarray::Array1::from_shape_simple_fn(n, || random.uniform(-1.0, 1.0));
    let y = a.dot(&sent) + &noise;
    let m = problem! { var x[n]; minimize norm2(a @ x - y); subject to { x^2 == 1; } }?;
    // The signs that were sent leave only the noise.
    let found = m.solve()?.objective();
    assert!(found <= noise.dot(&noise).sqrt() + 1e-4, "{found}");
    Ok(())
}
