use dcp::files::{self, Format};
use dcp::num_complex::Complex64;
use dcp::prelude::*;
use dcp::{Error, constant};

use crate::support::{Folder, Outcome, assert_error, assert_near, assert_same, labels};

const POLYNOMIAL: [Format; 5] = [Format::Mps, Format::FixedMps, Format::Lp, Format::Nl, Format::BinaryNl];

fn copy(problem: &Problem, format: Format) -> Result<Problem, Error> {
    let folder = Folder::new();
    format.write(problem, folder.path("copy"))?;
    format.read(folder.path("copy"))
}

#[test]
fn a_quadratic_model_with_integers_survives_each_format() -> Outcome {
    let Q = [[2.0, -0.5, 0.0], [-0.5, 1.0, 0.25], [0.0, 0.25, -3.0]];
    let m = problem! {
        param price = 1.0;
        var x[3] in [[-1.0, 0.0, f64::NEG_INFINITY], [2.0, f64::INFINITY, -0.5]], k[2]: integer, b: boolean;
        var n: integer >= 0, fixed in [2, 2], idle;
        maximize quad_form(x, Q) - sum_squares(x - 1) + price * k[0] * b - n + 7;
        subject to {
            band: -1 <= x[1..] + k <= [2.5, 4.0];
            link: x[i] <= 3 * b + fixed for i in 0..3;
            (x[0] + 2 * k[1]) * (x[1] - 1) == 0.5;
            n <= x[0] <= 2 * k[0];
            x[0] - x[0] <= 1;
        }
    }?;
    let m = m.with(&m.price, -4)?;
    for format in POLYNOMIAL {
        assert_same(&copy(&m, format)?, &m);
    }
    let folder = Folder::new();
    for name in ["m.mps.gz", "m.lp.gz", "m.nl.gz"] {
        files::write(&m, folder.path(name))?;
        assert!(std::fs::read(folder.path(name)).unwrap().starts_with(&[0x1f, 0x8b]));
        assert_same(&files::read(folder.path(name))?, &m);
    }
    Ok(())
}

#[test]
fn a_shared_formula_is_written_once() -> Outcome {
    let (x, k) = (Variable::new("x", [2]), Variable::scalar("k").integer());
    let state = (0..40).fold(x.at(0), |state, _| expr! { sin(state) * cos(state) + k / 8 });
    let m = problem! { var y, z; minimize state + exp(y) + z; subject to { state * x[1] <= 1; z >= k; } }?;
    assert!(Format::Nl.to_bytes(&m)?.len() < 10_000);
    for format in [Format::Nl, Format::BinaryNl] {
        assert_same(&copy(&m, format)?, &m);
    }
    Ok(())
}

#[test]
fn a_domain_that_no_formula_shows_is_written_too() -> Outcome {
    let m =
        problem! { var x, y; minimize x + y + inv_pos(x + y); subject to { -5 <= x <= 5; -5 <= y <= 5; } }?;
    assert_near(copy(&m, Format::Nl)?.solve_with(Global::new())?.objective(), 2.0, 1e-4);
    let m = problem! { var x, y in [0, 1]; minimize x + 0 * sqrt(x + y); }?;
    for format in POLYNOMIAL {
        assert_near(copy(&m, format)?.solve()?.objective(), -1.0, 1e-6);
    }
    Ok(())
}

#[test]
fn semidefinite_models_survive_sdpa() -> Outcome {
    let C = [[2.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, 1.0, 2.0]];
    let least = problem! { var X[3, 3]: psd; minimize trace(C @ X); subject to { trace(X) == 1; } }?;
    assert_near(copy(&least, Format::Sdpa)?.solve()?.objective(), 2.0 - 2_f64.sqrt(), 1e-6);
    let largest =
        problem! { var t <= 9, d[3] in [0, 1]; minimize t; subject to { lambda_max(C + diag(d)) <= t; } }?;
    let read = copy(&largest, Format::Sdpa)?;
    assert_near(read.solve()?.objective(), 2.0 + 2_f64.sqrt(), 1e-6);
    assert_same(&read, &largest);
    Ok(())
}

#[test]
fn keys_and_fixed_values_survive() -> Outcome {
    let towns = ["Bad Ems", "Ulm"];
    let m = problem! {
        var stock[towns] in [0, 5], k: integer, price;
        maximize price * sum(stock) + k;
        subject to { shelf: stock <= k; 3 * price == 1; }
    }?;
    let fixed = m.fix(&m.price, 0.333_333_3)?.fix(&m.k, 2)?;
    for format in [Format::Mps, Format::Lp, Format::Nl] {
        let read = copy(&fixed, format)?;
        let best = read.solve()?;
        assert_near(best.objective(), 2.0 + 4.0 * 0.333_333_3, 1e-7);
        assert_near(best.scalar(read.variable(&labels(&m)[0])?)?, 2.0, 1e-6);
        assert!(read.constraints().any(|row| row.name().is_some_and(|name| name.contains("Bad Ems"))));
        assert_error!(copy(&m.fix(&m.k, 0.5)?, format)?.solve(), Error::Infeasible { .. }, "k");
        assert_error!(copy(&m.fix(&m.price, 0.3)?, format)?.solve(), Error::Infeasible { .. }, "0");
    }
    Ok(())
}

#[test]
fn complex_models_are_written_as_their_parts() -> Outcome {
    let (target, i) = (Complex64::new(3.0, 4.0), Complex64::i());
    let m =
        problem! { var z[2]: complex; minimize sum_squares(z); subject to { z[0] + i * z[1] == target; } }?;
    for format in POLYNOMIAL {
        assert_near(copy(&m, format)?.solve()?.objective(), 12.5, 1e-6);
    }
    let C = [[2.0.into(), i], [-i, 2.0.into()]];
    let least = problem! {
        var H[2, 2]: hermitian;
        minimize real(trace(C @ H));
        subject to { H >> 0; real(trace(H)) == 1; }
    }?;
    assert_near(copy(&least, Format::Sdpa)?.solve()?.objective(), 1.0, 1e-6);
    Ok(())
}

#[test]
fn every_digit_survives() -> Outcome {
    for number in [0.1 + 0.2, 1.0 / 3.0, 1e-300, -1.234_567_890_123_456_7e17] {
        let m = problem! { var x; minimize number * x; }?;
        for format in [Format::Mps, Format::Lp, Format::Nl, Format::BinaryNl, Format::Sdpa] {
            let read = copy(&m, format)?;
            assert_eq!(dcp::Point::new(&read).with(&read.variable("x")?, 1)?.objective(), number);
        }
    }
    Ok(())
}

#[test]
fn any_name_stays_a_name() -> Outcome {
    let names = [
        "two words",
        "two_words",
        "a\nENDATA",
        "End",
        "ENDATA",
        "RHS",
        "free",
        "st",
        "obj",
        "e1",
        "3x",
        "-",
        "x<=1",
        "*",
        "\\",
        "$",
        "inflow",
        "größe",
        "'MARKER'",
        "a_rather_long_name_1",
        "a_rather_long_name_2",
        "100%",
    ];
    let variables: Vec<_> = names.iter().map(|&name| Variable::scalar(name)).collect();
    let objective: Expr = variables.iter().zip(1..).map(|(x, weight)| constant(weight) * x).sum();
    let row_names = names.map(|name| if name == "obj" { "cost".into() } else { name.repeat(2) });
    let rows =
        variables.iter().zip(&row_names).zip(1..).map(|((x, name), limit)| x.at_least(limit).named(&**name));
    let m = Problem::builder().minimize(objective).subject_to_all(rows).build()?;
    for format in POLYNOMIAL.into_iter().chain([Format::Sdpa]) {
        let read = copy(&m, format)?;
        // The sum of the first 22 squares.
        assert_near(read.solve()?.objective(), 3795.0, 1e-6);
        let has_files_of_names = matches!(format, Format::Nl | Format::BinaryNl);
        let expected = |name: &str| if has_files_of_names { name.replace('\n', "_") } else { name.into() };
        assert_eq!(labels(&read), names.map(expected), "{format}");
        assert!(row_names.iter().all(|name| read.constraint(&expected(name)).is_ok()), "{format}");
    }
    Ok(())
}

#[test]
fn what_a_format_cannot_hold_is_named_and_no_file_is_made() -> Outcome {
    let cases: [(Format, Problem, &str); 9] = [
        (
            Format::Mps,
            problem! { var x; subject to { grow: exp(x) <= 2; } }?.into(),
            "`exp(x)` in the constraint `grow",
        ),
        (Format::Lp, problem! { var x; minimize x^3; }?.into(), "`x^3` in the objective"),
        (Format::Lp, problem! { var x <= 1e25; maximize x; }?.into(), "1e25"),
        (Format::FixedMps, problem! { var x; minimize x / 3; }?.into(), "12 characters"),
        (Format::Nl, problem! { var X[2, 2]: psd; }?.into(), "SDPA holds"),
        (Format::Nl, problem! { var x[4]; minimize sum_largest(x, 2); }?.into(), "`sum_largest(x"),
        (Format::Sdpa, problem! { var x; minimize x^2; }?.into(), "`x^2`"),
        (Format::Sdpa, problem! { var x; maximize x; }?.into(), "maximised"),
        (Format::Sdpa, problem! { var k: integer; }?.into(), "whole variable `k`"),
    ];
    let path = Folder::new().with("kept", "before");
    for (format, problem, part) in cases {
        assert_error!(
            format.write(&problem, path.path("kept")),
            Error::Unsupported { .. },
            "cannot hold",
            part
        );
        assert_eq!(path.text("kept"), "before");
    }
    Ok(())
}
