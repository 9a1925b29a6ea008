use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, Instant};

use dcp::prelude::*;
use dcp::{Error, External};

use crate::support::{DCP, Folder, Outcome, assert_error, assert_near};

/// Least at (1, 1), where the row has the dual 2.
fn bowl() -> Problem {
    problem! { var x[2]; minimize sum_squares(x); subject to { least: sum(x) >= 2; } }.unwrap().into()
}

/// The mock's answer to `bowl`, once it is seen to have left no folder and no process.
fn mocked(options: &[(&str, &str)], adjust: impl FnOnce(External) -> External) -> Result<Solution, Error> {
    let folder = Folder::new();
    let mock = External::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/mock_solver.sh"));
    let mock = options
        .iter()
        .fold(mock.option("log", folder.path("log").display()), |own, pair| own.option(pair.0, pair.1));
    let result = bowl().solve_with(adjust(mock));
    let log = folder.text("log");
    let [place, leader, helper] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
    assert!(!Path::new(place).exists());
    let start = Instant::now();
    while is_running(leader) || is_running(helper) {
        assert!(start.elapsed() < Duration::from_secs(20), "a process is left");
        std::thread::sleep(Duration::from_millis(10));
    }
    result
}

/// One that has ended may stay in the list until its new parent looks.
fn is_running(process: &str) -> bool {
    let state = std::fs::read_to_string(format!("/proc/{process}/stat"));
    state.is_ok_and(|state| !state.contains(") Z "))
}

#[test]
fn the_command_is_a_solver_for_it() -> Outcome {
    let m = problem! {
        var y, x[2] in [0, 5];
        maximize x[0] * x[1] - y;
        subject to { tie: y == 2; room: 1 <= x[0] + 2 * x[1] <= 4; }
    }?;
    let best = m.solve_with(External::new(DCP).option("runs", 2))?;
    assert_eq!((best.status(), best.claim().unwrap().is_trusted()), (Status::LocallySolved, false));
    assert_near(best.scalar(m.x.at(0))?, 2.0, 1e-5);
    assert_near(best.shadow_price(&m.room)?.sum(), 1.0, 1e-4);
    assert_near(best.shadow_price(&m.tie)?.sum(), -1.0, 1e-4);

    let proved = m.solve_with(External::new(DCP).option("global", 1).global(true))?;
    assert_eq!((proved.status(), proved.claim().unwrap().is_trusted()), (Status::Optimal, true));
    assert!(proved.to_string().contains("the claim of `dcp`"));
    Ok(())
}

#[test]
fn keyed_fixed_and_complex_variables_come_back() -> Outcome {
    let (towns, target) = (["Bad Ems", "Ulm"], dcp::num_complex::Complex64::new(3.0, 4.0));
    let m = problem! {
        var k, stock[towns], z: complex;
        minimize sum_squares(z - target) - sum(stock);
        subject to { k <= 5; shelf: stock <= k; reach: real(z) <= k; }
    }?;
    let best = m.fix(&m.k, 2)?.solve_with(External::new(DCP))?;
    assert_eq!(best.status(), Status::Optimal);
    assert_near(best.objective(), 1.0 - 4.0, 1e-6);
    assert_near(best.scalar(expr! { imag(m.z) })?, 4.0, 1e-5);
    assert_near(best.dual(&m.shelf)?.sum(), 2.0, 1e-5);
    assert_near(best.dual(&m.reach)?.sum(), 2.0, 1e-4);
    Ok(())
}

#[test]
fn a_claim_stands_only_if_the_judge_sees_nothing_against_it() -> Outcome {
    let right = mocked(&[("dual", "2")], |own| own)?;
    assert_eq!(right.status(), Status::Optimal);
    let row = |best: &Solution| best.point().problem().constraints().next().unwrap().clone();
    assert_near(right.dual(&row(&right))?.sum(), 2.0, 1e-12);
    let wrong_dual = mocked(&[("dual", "7")], |own| own)?;
    assert!(wrong_dual.dual(&row(&wrong_dual)).is_err());

    for is_global in [false, true] {
        let poor = mocked(&[("values", "3 4")], |own| own.global(is_global))?;
        assert_eq!((poor.status(), poor.objective()), (Status::Inaccurate, 25.0));
    }
    assert_error!(mocked(&[("values", "0 0")], |own| own), Error::NoFeasiblePoint { .. }, "least");
    Ok(())
}

#[test]
fn infeasible_and_unbounded_stay_the_word_of_the_solver() -> Outcome {
    let claimed = |code| mocked(&[("code", code), ("values", "0 0"), ("words", "so I think")], |own| own);
    assert_error!(
        claimed("200"),
        Error::SolverClaim { .. },
        "infeasible, which we have not checked",
        "so I think"
    );
    assert_error!(claimed("300"), Error::SolverClaim { .. }, "unbounded, which we have not checked");
    assert_error!(claimed("500"), Error::SolverClaim { .. }, "no feasible point");
    assert_eq!(mocked(&[("code", "200")], |own| own)?.status(), Status::LocallySolved);
    for (words, status) in
        [("node limit reached", Status::NodeLimit), ("gap limit reached", Status::Inaccurate)]
    {
        assert_eq!(
            mocked(&[("code", "400"), ("values", "3 4"), ("words", words)], |own| own)?.status(),
            status
        );
    }
    Ok(())
}

#[test]
fn each_failure_has_its_error() {
    let missing = bowl().solve_with(External::new("no such solver; true"));
    assert_error!(missing, Error::SolverNotStarted { kind: ErrorKind::NotFound, .. }, "no such solver");
    assert_error!(
        mocked(&[("act", "crash")], |own| own),
        Error::SolverCrashed { .. },
        "SIGKILL",
        "out of licences"
    );
    assert_error!(mocked(&[("act", "silent")], |own| own), Error::SolverCrashed { .. }, "without an answer");
    assert_error!(mocked(&[("act", "garble")], |own| own), Error::SolverGarbled { .. }, "line 1");
    for values in ["1", "1 1 1", "1 one", "1 NaN"] {
        assert_error!(mocked(&[("values", values)], |own| own), Error::SolverGarbled { .. }, "mock_solver");
    }
    assert_error!(
        bowl().solve_with(External::new(DCP).option("a b", 1)),
        Error::InvalidOption { .. },
        "one word"
    );
}

#[test]
fn an_option_reaches_no_shell() -> Outcome {
    let words = "$(echo a) `echo b`; $HOME > *";
    assert_eq!(mocked(&[("words", words)], |own| own)?.claim().unwrap().message(), words);
    Ok(())
}

#[test]
fn a_limit_ends_the_solver_and_keeps_its_point() -> Outcome {
    // A background job ignores SIGINT, and so would the mock, which could then not trap it. A handler is not inherited.
    ctrlc::set_handler(|| std::process::exit(130)).unwrap();
    let limited = |own: External| own.time_limit(Duration::from_secs(2));
    let best = mocked(&[("act", "yield"), ("values", "3 4")], limited)?;
    assert_eq!((best.status(), best.objective()), (Status::TimeLimit, 25.0));
    let deaf = mocked(&[("act", "hang")], limited);
    assert_error!(deaf, Error::NoFeasiblePoint { limit: Some(Status::TimeLimit), .. }, "time limit");
    let start = Instant::now();
    let stopped = mocked(&[("act", "yield")], |own| own.stop_when(move || start.elapsed().as_secs() >= 2))?;
    assert_eq!(stopped.status(), Status::Stopped);
    Ok(())
}

#[test]
#[ignore = "needs pounce; see .ci/with-clients"]
fn pounce_solves_a_chain_from_its_start() -> Outcome {
    // Equal links that hang between two hooks: the slopes are in arithmetic progression.
    let n = 200;
    let along: Vec<_> = (0..=n).map(|i| i as f64 / n as f64).collect();
    let m = problem! {
        var x[n + 1], y[n + 1];
        minimize sum(y);
        subject to {
            links: diff(x)^2 + diff(y)^2 == (1.5 / n as f64)^2;
            x[0] == 0; y[0] == 0; y[n] == 0; span: x[n] == 1;
        }
    }?;
    let sag: Vec<_> = along.iter().map(|t| 2.0 * t * (t - 1.0)).collect();
    let best =
        m.solve_with(External::new("pounce").option("tol", 1e-10).start_at(&m.x, along).start_at(&m.y, sag))?;
    assert_eq!((best.status(), best.claim().unwrap().solver()), (Status::LocallySolved, "pounce"));
    let (slopes, tension) =
        (best.vector(expr! { diff(m.y) / diff(m.x) })?, best.shadow_price(&m.span)?.sum());
    (1..n).for_each(|i| assert_near((slopes[i] - slopes[i - 1]) * tension, 1.0, 1e-4));
    Ok(())
}

#[test]
#[ignore = "needs pounce; see .ci/with-clients"]
fn pounce_at_a_limit_without_a_point_and_with_integers() -> Outcome {
    let pounce = || External::new("pounce");
    let valley = problem! { var x, y; minimize 100 * (y - x^2)^2 + (1 - x)^2; }?;
    assert_eq!(valley.solve_with(pounce().option("max_iter", 2))?.status(), Status::IterationLimit);
    let apart = problem! { var x, y; minimize x; subject to { x^2 + y^2 <= 1; exp(x) + y >= 5; } }?;
    assert_error!(apart.solve_with(pounce()), Error::SolverClaim { .. }, "infeasible");
    let whole = problem! { var k: integer, y >= 0; maximize k; subject to { 10 * k + y <= 27; } }?;
    assert_error!(whole.solve_with(pounce()), Error::Unsupported { .. }, "whole variable `k`");
    Ok(())
}
