//! The problems of Ben-Tal and Tretushvili with known optima, and the cases that MDCF refuses.

use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;
use dcp::{Error, Point, QuadraticSplit, Region};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

/// The default and plain `solve()` reach the optimum, and so does each of `others`.
#[track_caller]
fn assert_reaches(problem: &Problem, optimum: f64, others: &[Mdcf]) {
    for method in others.iter().chain([&Mdcf::new()]) {
        let best = problem.solve_with(method).unwrap();
        assert!((best.objective() / optimum - 1.0).abs() < 1e-6, "{method:?}\n{best}\nnot {optimum}");
        assert_eq!(best.status(), Status::LocallySolved);
    }
    assert_solves(problem, optimum, Status::LocallySolved);
}

#[test]
fn table_2_has_two_convex_maximisations() -> Outcome {
    // Each row of the paper's matrix is the one before it, moved along this cycle.
    let cycle = [-3, 7, 0, -5, 1, 1, 0, 2, -1, -1, -9, 3, 5, 0, 0, 1, 7, -7, -4, -6];
    let D = Array2::from_shape_fn((10, 20), |(i, j)| if i == 9 { 1 } else { cycle[(i + j) % 20] });
    let d = [-5, 2, -1, -3, 5, 4, -1, 0, 9, 40];
    for (centre, optimum) in [(2.0, 394.7506), (-5.0, 884.7506)] {
        let m =
            problem! { var x[20] >= 0; maximize 0.5 * sum_squares(x - centre); subject to { D @ x <= d; } }?;
        assert_reaches(&m, optimum, &[Mdcf::new().qmdcf(false)]);
    }
    Ok(())
}

#[test]
fn table_4_has_sixteen_boxes() -> Outcome {
    let textbook = [Mdcf::textbook(), Mdcf::textbook().qmdcf(false)];
    let p10 = [
        (3, 721.4),
        (10, 83712.0),
        (30, 6440531.0),
        (60, 101506747.0),
        (80, 319560716.0),
        (100, 778330545.0),
        (150, 3927744505.0),
    ];
    for (n, optimum) in p10 {
        let i = Array1::range(1.0, n as f64 + 0.5, 1.0);
        let m = problem! { var x[n] in [-1 - i, 1 + 5 * i]; maximize (n - 1 - 0.1 * i) @ x^2; }?;
        assert_reaches(&m, optimum, &textbook);
    }
    let p12 = [
        (2, 45.5),
        (5, 3604.25),
        (10, 109333.5),
        (30, 25766625.5),
        (40, 108196334.0),
        (70, 1767930209.5),
        (80, 3444342668.0),
        (90, 6203290501.5),
        (99, 9986343609.0),
    ];
    for (n, optimum) in p12 {
        let (i, C) = (
            Array1::range(1.0, n as f64 + 0.5, 1.0),
            Array2::from_shape_fn((n, n), |(i, j)| n - i.abs_diff(j)),
        );
        let m = problem! { var x[n] in [-(n - i + 1), n + 0.5 * i]; maximize quad_form(x, C); }?;
        assert_reaches(&m, optimum, &textbook);
    }
    Ok(())
}

#[test]
fn table_5_has_four_quadratics_on_a_simplex() -> Outcome {
    let pentagon = Array2::from_shape_fn((5, 5), |(i, j)| f64::from(![1, 4].contains(&i.abs_diff(j))));
    // Two vertices of an icosahedron are neighbours if they are 2 apart.
    let golden = (1.0 + 5_f64.sqrt()) / 2.0;
    let vertex = |k: usize| {
        Array1::from_shape_fn(3, |axis| {
            [0.0, [1.0, -1.0][k % 2], [golden, -golden][k / 2 % 2]][(axis + k / 4) % 3]
        })
    };
    let icosahedron = Array2::from_shape_fn((12, 12), |(i, j)| {
        f64::from(((vertex(i) - vertex(j)).pow2().sum() - 4.0).abs() > 1e-9)
    });
    let genetics = dcp::ndarray::array![
        [14.0, 15.0, 16.0, 0.0, 0.0],
        [15.0, 14.0, 12.5, 22.5, 15.0],
        [16.0, 12.5, 10.0, 26.5, 16.0],
        [0.0, 22.5, 26.5, 0.0, 0.0],
        [0.0, 15.0, 16.0, 0.0, 14.0]
    ];
    let portfolio = dcp::ndarray::array![
        [0.9044, 0.1054, 0.5140, 0.3322, 0.0],
        [0.1054, 0.8715, 0.7385, 0.5866, 0.9751],
        [0.5140, 0.7385, 0.6936, 0.5368, 0.8086],
        [0.3322, 0.5866, 0.5368, 0.5633, 0.7478],
        [0.0, 0.9751, 0.8086, 0.7478, 1.2932]
    ];
    for (Q, optimum) in [(pentagon, 0.5), (icosahedron, 1.0 / 3.0), (portfolio, 0.483933)] {
        let m = problem! { var x[Q.nrows()] >= 0; minimize x @ Q @ x; subject to { sum(x) == 1; } }?;
        assert_reaches(&m, optimum, &[]);
    }
    let m = problem! { var x[5] >= 0; maximize x @ genetics @ x; subject to { sum(x) == 1; } }?;
    assert_reaches(&m, 49.0 / 3.0, &[]);
    Ok(())
}

#[test]
fn section_5_6_has_the_problem_of_burer_and_letchford() -> Outcome {
    let Q = [[-2.25, -3.0, -3.0], [-3.0, 0.0, -0.5], [-3.0, -0.5, 1.0]];
    let m = problem! { var x[3] in [0, 1]; maximize x @ Q @ x + [3, 1, 0] @ x; }?;
    assert_reaches(
        &m,
        1.0,
        &[
            Mdcf::textbook(),
            Mdcf::textbook().quadratic_split(QuadraticSplit::Eigenvalue).region(Region::Ball),
        ],
    );
    Ok(())
}

/// On `[-1, 3]` the barrier has the curvature 1/2 at 1, so the ellipsoid reaches √2 from there.
#[test]
fn the_start_lies_where_the_paper_puts_it() -> Outcome {
    let m = problem! { var x in [-1, 3]; maximize (x - 1.1)^2; }?;
    let start = |method: Mdcf| method.find_starts(&m)?[0].scalar(&m.x);
    assert_near(start(Mdcf::textbook().radii([1.0]))?, 1.0 - 2_f64.sqrt(), 1e-7);
    assert_near(start(Mdcf::textbook().radii([1.25]))?, 1.0 - 1.25 * 2_f64.sqrt(), 1e-7);
    assert_near(start(Mdcf::textbook())?, -1.0, 1e-9);
    // The circle in the triangle of sides 3, 4 and 5 has its centre at (1, 1), and the radius 1.
    let m = problem! { var p[2] >= 0; maximize sum_squares(p - [0.9, 1]); subject to { 3 * p[0] + 4 * p[1] <= 12; } }?;
    assert_all_near(
        &Mdcf::textbook().region(Region::Ball).radii([1.0]).find_starts(&m)?[0].vector(&m.p)?,
        &[2.0, 1.0],
        1e-5,
    );
    Ok(())
}

#[test]
fn curved_sets_and_other_objectives_are_taken_as_written() -> Outcome {
    let both = [Mdcf::textbook()];
    // The hard case: the slope at the centre is 0, and the optimum is the largest eigenvalue.
    let m = problem! { var x[2]; maximize x @ [[1, 2], [2, -2]] @ x; subject to { ball: norm2(x) <= 1; } }?;
    assert_reaches(&m, 2.0, &both);
    assert_near(m.solve_with(Mdcf::textbook())?.shadow_price(&m.ball)?.sum(), 4.0, 1e-3);
    assert_reaches(
        &*problem! { var x, y; maximize (x + 0.1)^2 - y^2; subject to { x^4 + y^4 <= 1; } }?,
        1.21,
        &both,
    );
    let m = problem! { var x[2] in [-1, 2]; maximize sum_squares(x) - log_sum_exp(x); }?;
    assert_reaches(&m, 6.0 - 2_f64.ln(), &both);
    assert_reaches(
        &*problem! { var x in [1, 2], y in [-1, 1]; maximize x * exp(y) + x^3; }?,
        8.0 + 2.0 * 1_f64.exp(),
        &both,
    );
    Ok(())
}

#[test]
fn it_starts_runs_of_the_procedure_and_its_second_stage_runs_alone() -> Outcome {
    let m = problem! { var x in [-1, 3]; maximize (x - 1.1)^2; }?;
    let guided = m.solve_with(Ccp::textbook().start_by(Mdcf::textbook()))?;
    assert_eq!(guided.runs().len(), 1);
    assert_near(guided.objective(), 4.41, 1e-6);
    let from = |x: f64| Point::new(&m).with(&m.x, x);
    let climbed = Mdcf::textbook().climb_from(&m, &[from(50.0)?, from(1.0)?])?;
    assert_all_near(
        &climbed.runs().iter().filter_map(dcp::Run::objective).collect::<Vec<_>>(),
        &[3.61, 4.41],
        1e-9,
    );
    Ok(())
}

#[test]
fn where_it_does_not_apply_it_says_why_and_plain_solve_goes_on() -> Outcome {
    let refusal = |problem: &Problem, optimum: f64| {
        assert_solves(
            problem,
            optimum,
            if problem.class() == dcp::Class::Dc { Status::LocallySolved } else { Status::Optimal },
        );
        assert!(problem.solve_with(Ccp::new().start_by(Mdcf::new())).is_err());
        problem.solve_with(Mdcf::new())
    };
    assert_error!(
        refusal(&*problem! { var x in [0, 1], y >= 0; minimize y^2 - x^2; }?, -1.0),
        Error::MissingBounds { .. },
        "bounded",
        "y"
    );
    assert_error!(
        refusal(&*problem! { var x in [0, 1], y; minimize y^2 - x^2; }?, -1.0),
        Error::MissingBounds { .. },
        "y"
    );
    let flat = problem! { var x[2] >= 0; maximize sum_squares(x); subject to { low: sum(x) <= 1; high: sum(x) >= 1; } }?;
    assert_error!(refusal(&flat, 1.0), Error::Unsupported { .. }, "no interior", "low", "high");
    assert_error!(
        refusal(&*problem! { var x in [-1, 2]; maximize abs(x); }?, 2.0),
        Error::Unsupported { .. },
        "`abs`",
        "kinks"
    );
    assert_error!(
        refusal(&*problem! { var x[2]; maximize x @ x; subject to { norm1(x) <= 1; } }?, 1.0),
        Error::Unsupported { .. },
        "smooth"
    );
    let ring = problem! { var x in [-1, 2]; minimize x^2; subject to { far: x^2 >= 0.25; } }?;
    assert_error!(refusal(&ring, 0.25), Error::Unsupported { .. }, "convex constraints", "far");
    let empty = problem! { var x[2] >= 1; maximize x @ x; subject to { cap: sum(x) <= 1; } }?;
    assert_error!(empty.solve_with(Mdcf::new()), Error::Infeasible { .. }, "cap");
    assert_error!(flat.solve_with(Mdcf::new().radii([0.5])), Error::InvalidOption { .. }, "radii");
    Ok(())
}

#[test]
fn a_pole_of_a_term_of_a_term_does_not_stop_the_starts() -> Outcome {
    let m =
        problem! { var x in [1, 99], y in [0, 4]; maximize (y - x)^2; subject to { log(x)^(-0.5) <= 0.5; } }?;
    assert_near(m.solve()?.objective(), 99.0 * 99.0, 1e-6);
    Ok(())
}
