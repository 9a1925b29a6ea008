//! Bad input is a typed error that names the culprit.

use std::time::Duration;

use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Outcome, assert_error, assert_solves};

const NAN: f64 = f64::NAN;
const INFINITY: f64 = f64::INFINITY;

#[test]
fn a_wrong_shape_names_both_operands() {
    let (A, column) = ([[1, 2, 3], [4, 5, 6]], [[1], [2], [3]]);
    assert_error!(
        problem! { var x[2]; minimize sum(A @ x); },
        Error::Shape { .. },
        "`A` of shape (2, 3)",
        "`x` of shape (2,)"
    );
    assert_error!(problem! { var x[3]; minimize sum(x + column); }, Error::Shape { .. }, "(3,)", "(3, 1)");
    assert_error!(problem! { var x[3]; subject to { column <= x; } }, Error::Shape { .. }, "(3,)", "(3, 1)");
    assert_error!(
        problem! { var x[2]; subject to { 0 <= x <= [1, 2, 3]; } },
        Error::Shape { .. },
        "`x`",
        "[1, 2, 3]"
    );
    assert_error!(problem! { var x[2]; minimize x; }, Error::Shape { .. }, "must be a scalar", "`x`");
    assert_error!(problem! { var x[2] >= A; }, Error::Shape { .. }, "`A`", "`x`");
    assert_error!(problem! { var X[2, 3]: symmetric; }, Error::Shape { .. }, "`X`", "square");
    assert_error!(
        problem! { var x[2]; minimize quad_form(x, A); },
        Error::Shape { .. },
        "quad_form",
        "(2, 3)"
    );
    assert_error!(problem! { var x[2]; minimize sum(x, axis = 1); }, Error::Shape { .. }, "axis 1", "`x`");
    assert_error!(problem! { var x[2]; let unused = reshape(x, [3]); }, Error::Shape { .. }, "`x`", "(3,)");
    assert_error!(problem! { var x[2]; minimize sum(vstack(x, A)); }, Error::Shape { .. }, "`A`");
    assert_error!(problem! { var x[1 << 40, 1 << 40]; }, Error::Shape { .. }, "`x`", "limit");
}

#[test]
fn an_error_points_to_the_line_of_the_operation() {
    let built = problem! {
        var x[2];
        minimize x[0]
            + x[2];
    };
    let Err(Error::Shape { reason, location, .. }) = built else { panic!("no error") };
    assert_eq!((location.file(), location.line()), (file!(), line!() - 3));
    assert_eq!(reason, "index 2 is out of range for axis 0 of `x` of shape (2,)");
}

#[test]
#[allow(clippy::reversed_empty_ranges)]
fn bad_indices_and_ragged_rows() {
    let (rows, from, to) = (vec![vec![1.0, 2.0], vec![3.0]], 2, 1);
    assert_error!(problem! { var x[2]; minimize sum(x[1..3]); }, Error::Shape { .. }, "1..3");
    assert_error!(problem! { var x[2]; minimize sum(x[from..to]); }, Error::Shape { .. }, "2..1");
    assert_error!(problem! { var x[2]; minimize x[0, 0]; }, Error::Shape { .. }, "2 indices");
    assert_error!(
        problem! { var x[2]; minimize sum(rows @ x); },
        Error::Shape { .. },
        "`rows` is ragged",
        "row 1"
    );
    assert_error!(
        problem! { var x[2]; minimize max(x[i] for i in 0..0); },
        Error::Shape { .. },
        "`max`",
        "empty"
    );
}

#[test]
fn numbers_that_no_model_can_hold() {
    let (b, A, zero) = ([1.0, NAN], [[1.0, 2.0], [INFINITY, 0.0]], 0.0);
    assert_error!(
        problem! { var x[2]; minimize norm2(x - b); },
        Error::InvalidData { .. },
        "`b` at [1] is NaN"
    );
    assert_error!(
        problem! { var x[2]; subject to { x <= b; } },
        Error::InvalidData { .. },
        "`b` at [1] is NaN"
    );
    assert_error!(problem! { var x[2] >= b; }, Error::InvalidData { .. }, "`b` at [1] is NaN");
    assert_error!(problem! { param p = b; }, Error::InvalidData { .. }, "`b` at [1] is NaN");
    assert_error!(
        problem! { var x[2]; minimize sum(A @ x); },
        Error::InvalidData { .. },
        "`A` at [1, 0] is infinite"
    );
    assert_error!(
        problem! { var x[2]; minimize sum(x @ A); },
        Error::InvalidData { .. },
        "`A` at [1, 0] is infinite"
    );
    assert_error!(
        problem! { var x[2]; minimize quad_form(x, A); },
        Error::InvalidData { .. },
        "`A` at [1, 0] is infinite"
    );
    assert_error!(
        problem! { var x; subject to { x >= INFINITY; } },
        Error::InvalidData { .. },
        "`INFINITY` is infinite"
    );
    assert_error!(problem! { var x; minimize x / zero; }, Error::InvalidData { .. }, "`x / zero`", "zero");
    assert_error!(problem! { var x; minimize 1 / (x - x); }, Error::InvalidData { .. }, "1 / (x - x)");
    assert_error!(problem! { var x; minimize x + log(-1); }, Error::InvalidData { .. }, "log(-1)");
    assert_error!(problem! { var x; minimize (-2)^x; }, Error::InvalidData { .. }, "(-2)^x");
    assert_error!(problem! { var x; minimize 1e300 * (1e300 * x); }, Error::InvalidData { .. }, "overflows");
    assert_error!(problem! { var x[2] in [[0, 3], 2]; }, Error::InvalidData { .. }, "`x` at [1]", "[3, 2]");
    assert_error!(problem! { var x, y <= x; }, Error::InvalidData { .. }, "`x`", "bound of `y`");
}

#[test]
fn a_solution_knows_only_its_own_problem() -> Outcome {
    let m = problem! { var x[2] >= -1; param k = 1; minimize k * sum(x); }?;
    let other = problem! { var stranger; param k = 1; subject to { far: stranger >= k; } }?;
    let best = m.solve()?;
    assert_error!(best.scalar(&other.stranger), Error::NotInProblem { .. }, "variable `stranger`");
    assert_error!(best.value(&(&m.x + &other.stranger)), Error::NotInProblem { .. }, "`stranger`");
    assert_error!(best.dual(&other.far), Error::NotInProblem { .. }, "constraint `far");
    assert_error!(best.scalar(&m.x), Error::Shape { .. }, "`x` of shape (2,) is not a scalar");
    assert_error!(best.matrix(&m.x), Error::Shape { .. }, "not a matrix");
    assert_error!(best.value(m.x.at(5)), Error::Shape { .. }, "index 5");
    assert_error!(best.value(dcp::atoms::log(&m.x)), Error::InvalidData { .. }, "log(x)");
    assert_error!(m.with(&other.k, 2), Error::NotInProblem { .. }, "parameter `k`");
    assert_error!(m.with(&m.k, [1, 2]), Error::Shape { .. }, "`k`", "(2,)");
    assert_error!(m.with(&m.k, NAN), Error::InvalidData { .. }, "`k` is NaN");
    Ok(())
}

#[test]
fn bad_starts_and_options() -> Outcome {
    let m =
        problem! { var x[2] in [-1, 1]; maximize sum_squares(x); subject to { cap: x[0] * x[1] <= 0.5; } }?;
    let stranger = Variable::scalar("stranger");
    assert_error!(m.solve_with(Ccp::new().start_at(&stranger, 0)), Error::NotInProblem { .. }, "`stranger`");
    assert_error!(m.solve_with(Ccp::new().start_at(&m.x, [1, 2, 3])), Error::Shape { .. }, "`x`", "(3,)");
    assert_error!(
        m.solve_with(Ccp::new().start_at(&m.x, [0.0, NAN])),
        Error::InvalidData { .. },
        "start of x",
        "NaN"
    );
    assert_error!(
        m.solve_with(Ccp::new().start_at(&m.x, INFINITY)),
        Error::InvalidData { .. },
        "start of x",
        "infinite"
    );
    for (method, option) in [
        (Ccp::new().runs(0), "runs"),
        (Ccp::new().runs(usize::MAX), "runs"),
        (Ccp::new().max_iterations(0), "max_iterations"),
        (Ccp::new().tolerance(NAN), "tolerance"),
        (Ccp::new().feasibility_tolerance(-1.0), "feasibility_tolerance"),
        (Ccp::new().penalty(Penalty::geometric(1.0, 0.5, 10.0)), "penalty"),
        (Ccp::new().line_search(1.0), "line_search"),
        (Ccp::new().weight(&m.cap, 0.0), "weight"),
    ] {
        assert_error!(m.solve_with(method), Error::InvalidOption { .. }, option);
    }
    assert_eq!(m.solve_with(Ccp::new().time_limit(Duration::MAX))?.status(), Status::LocallySolved);
    Ok(())
}

#[test]
fn parts_that_clash() {
    let x = Variable::scalar("x");
    assert_error!(Problem::builder().minimize(&x).maximize(-&x).build(), Error::InvalidModel { .. }, "`-x`");
    assert_error!(
        Problem::builder().variable(&x).subject_to(x.at_most(1).named("x")).build(),
        Error::InvalidModel { .. },
        "`x`"
    );
}

#[test]
#[allow(clippy::reversed_empty_ranges)]
fn degenerate_models_have_their_plain_answers() -> Outcome {
    assert_solves(&*problem! {}?, 0.0, Status::Optimal);
    assert_solves(&*problem! { minimize 3; subject to { 0.1 + 0.2 == 0.3; 1 <= 2; } }?, 3.0, Status::Optimal);
    assert_solves(
        &*problem! { var x[0], y; minimize sum(x) + norm2(x) + y^2; subject to { x >= 1; y >= i for i in 0..0; } }?,
        0.0,
        Status::Optimal,
    );
    assert_solves(
        &*problem! { var x; minimize x; subject to { 1 <= x <= INFINITY; } }?,
        1.0,
        Status::Optimal,
    );
    assert_error!(
        problem! { var x; minimize x^2; subject to { never: 2 <= 1; } }?.solve(),
        Error::Infeasible { .. },
        "never"
    );
    assert_error!(
        problem! { var x; maximize x^2; subject to { x >= 2; x <= 1; } }?.solve(),
        Error::Infeasible { .. },
        "x >= 2",
        "x <= 1"
    );
    assert_error!(
        problem! { var x <= -1; maximize log(x); }?.solve(),
        Error::Infeasible { .. },
        "domain of `log(x)`",
        "x <= -1"
    );
    Ok(())
}

#[test]
fn no_method_can_return_an_infeasible_point() -> Outcome {
    struct Claims(Variable, f64);
    impl dcp::Method for Claims {
        fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
            Solution::new(Point::new(problem).with(&self.0, self.1)?, Status::LocallySolved, 1e-6)
        }
    }
    let x = Variable::scalar("x");
    // The last four have slopes so steep that a test of slopes alone would pass the point.
    for (constraint, inside, outside) in [
        (constraint! { 1e-9 * x >= 1e-9 }, 1.0 - 1e-7, 1.0 - 1e-5),
        (constraint! { 1e9 * x >= 1e9 }, 1.0 - 1e-7, 1.0 - 1e-5),
        (constraint! { sqrt(x) <= 1 }, 0.0, -1e-3),
        (constraint! { sqrt(x) >= 1 }, 1.0, 0.0),
        (constraint! { 1 / x <= 1 }, 1.0, 1e-9),
        (constraint! { log(x) >= 0 }, 1.0, 1e-12),
        (constraint! { log(x) <= 0 }, 1.0, 0.0),
    ] {
        let problem = Problem::builder().subject_to(constraint).build()?;
        assert_eq!(problem.solve_with(Claims(x.clone(), inside))?.scalar(&x)?, inside);
        assert_error!(problem.solve_with(Claims(x.clone(), outside)), Error::NoFeasiblePoint { .. });
    }
    Ok(())
}

#[test]
fn the_solvers_traps_are_not_the_users() -> Outcome {
    // It caps a right-hand side at 1e20, does not add repeated entries, and reads half of `P`.
    assert_solves(&*problem! { var x; minimize x; subject to { x == 1e25; } }?, 1e25, Status::Optimal);
    assert_solves(
        &*problem! { var x; maximize x; subject to { x + x + 0 * x <= 2; } }?,
        1.0,
        Status::Optimal,
    );
    let lopsided = [[1, 0], [1, 1]];
    assert_solves(
        &*problem! { var x[2]; minimize quad_form(x, lopsided) - 3 * sum(x); }?,
        -3.0,
        Status::Optimal,
    );
    assert_error!(
        problem! { var x; subject to { none: 0 * x >= 1; } }?.solve(),
        Error::Infeasible { .. },
        "none"
    );
    let x = Variable::scalar("x");
    for alpha in [0.0, 1.0, 1.5, NAN] {
        let cone = Constraint::power_cone(&x, 1, 1, alpha);
        assert_error!(Problem::builder().subject_to(cone).build(), Error::InvalidData { .. });
    }
    // A row that it drops ahead of a sparse semidefinite cone makes it panic.
    #[cfg(feature = "sdp")]
    assert_solves(
        &*problem! { var d[5] <= 1e30; minimize sum(d); subject to { diag(d - 1) >> 0; } }?,
        5.0,
        Status::Optimal,
    );
    Ok(())
}

#[test]
fn huge_bounds_change_no_answer_of_a_nonconvex_model() -> Outcome {
    for size in [1e15, 1e20, 1e30, 1e300, f64::MAX] {
        let well = problem! { var x in [-size, size]; minimize x^4 - x^2; }?;
        let ring = problem! { var x[2] in [-size, size]; minimize sum(x); subject to { x @ x == 2; } }?;
        assert_solves(&well, -0.25, Status::LocallySolved);
        assert_solves(&ring, -2.0, Status::LocallySolved);
        assert_solves(&*problem! { var x in [1, size]; minimize x; }?, 1.0, Status::Optimal);
        let proved = ring.solve_with(Global::new())?;
        assert!(
            proved.status() == Status::Optimal && (proved.objective() + 2.0).abs() < 1e-4,
            "{size}: {proved}"
        );
        assert!(well.solve_with(Global::new().max_nodes(300))?.bound() <= Some(-0.25 + 1e-6));
    }
    Ok(())
}

#[test]
fn every_method_takes_degenerate_models_and_refuses_bad_options() -> Outcome {
    let methods: [&dyn dcp::Method; 7] = [
        &Convex::new(),
        &Ccp::new(),
        &Mdcf::new(),
        &Global::new(),
        &dcp::Simplicial::new(),
        &dcp::Conical::new(),
        &dcp::CuttingPlane::new(),
    ];
    let models: [Problem; 4] = [
        problem! { minimize 3; }?.into(),
        problem! { var x[0]; minimize 3 - sum_squares(x); }?.into(),
        problem! { var x in [0, 1]; maximize 3; subject to { 1 <= 2; } }?.into(),
        problem! { var x in [2, 2]; maximize x^2 - 1; }?.into(),
    ];
    for (method, m) in methods.into_iter().flat_map(|method| models.iter().map(move |m| (method, m))) {
        match m.solve_with(method) {
            Ok(best) => assert!((best.objective() - 3.0).abs() < 1e-6, "{m}"),
            Err(error) => {
                assert!(matches!(error, Error::Unsupported { .. } | Error::NotConvex { .. }), "{m}\n{error}")
            }
        }
    }
    let m = problem! { var x in [-1, 2]; maximize x^2; }?;
    let bad: [(&dyn dcp::Method, _); 8] = [
        (&Convex::new().tolerance(0.0), "tolerance"),
        (&Convex::new().max_iterations(0), "max_iterations"),
        (&Mdcf::new().radii([NAN]), "radii"),
        (&Mdcf::new().radii([]), "radii"),
        (&Global::new().gap(NAN), "gap"),
        (&Global::new().absolute_gap(-1.0), "absolute_gap"),
        (&Global::new().max_nodes(0), "max_nodes"),
        (&Global::new().local_search(Ccp::new().runs(0)), "runs"),
    ];
    for (method, option) in bad {
        assert_error!(m.solve_with(method), Error::InvalidOption { .. }, option);
    }
    Ok(())
}
