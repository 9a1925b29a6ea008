//! What the library says of a model: its text, its LaTeX, its analysis, and why it is not convex.

use dcp::ndarray::Array2;
use dcp::prelude::*;
use dcp::{Class, Error};
use insta::assert_snapshot;

use crate::support::Outcome;

fn everything() -> Result<Problem, Error> {
    let (A, b, n, sites) = (Array2::<f64>::ones((20, 3)), [1.0; 20], 3, [([0, 1, 2], 0.5), ([2, 1, 0], 1.5)]);
    Ok(problem! {
        var x[n] in [0, 1], t >= 0, P[2, 2]: psd, on[2]: boolean;
        param lambda = 0.25;
        let residual = A @ x - b;
        minimize sum_squares(residual) / (1 + t) + lambda * sum(abs(x[i + 1] - x[i]) for i in 0..n - 1) - 1e-9 * t^2;
        subject to {
            apart: norm2(x - site) >= radius * on[0] for (site, radius) in sites if radius > 0.1;
            0 <= x[i] * x[j] <= 1 for i in 0..n, j in 0..=i;
            P.T << [[1, 0], [0, 1]];
        }
    }?
    .into())
}

#[test]
fn a_model_prints_as_it_was_typed() -> Outcome {
    assert_snapshot!("model_as_text", everything()?);
    assert_snapshot!("model_as_latex", everything()?.to_latex());
    Ok(())
}

#[test]
fn names_stay_text_in_latex() {
    let x = Variable::scalar(r"}\input{a}$&#%_^~");
    let expected = r"\text{\}\textbackslash{}input\{a\}\$\&\#\%\_\textasciicircum{}\textasciitilde{}}";
    assert_eq!(x.to_latex(), expected);
}

#[test]
fn an_expression_is_explained_node_by_node() -> Outcome {
    let (x, y) = (Variable::scalar("x"), Variable::scalar("y").with_bounds(1, 2));
    let v = Variable::new("v", [3]);
    let formulas = [
        expr! { x^4 - x^2 },
        expr! { exp(abs(2 * x - 1)) - 3 * log(y) },
        expr! { inv_pos(sqrt(y)) + 4 * (x - 1)^2 - 1.5 * x^2 },
        expr! { (x^2 - 1)^2 },
        expr! { sqrt(sum_squares(v) + 1) * y },
        expr! { x^3 + (x^2 - 1)^1.5 },
    ];
    let texts: Vec<_> =
        formulas.iter().map(|e| Ok(e.explain()?.to_string())).collect::<Result<_, Error>>()?;
    assert_snapshot!("expressions", texts.join("\n\n---\n"));
    Ok(())
}

#[test]
fn a_problem_is_explained_part_by_part() -> Outcome {
    let n = 3;
    let m = problem! {
        var c[n, 2], r >= 0, on: boolean;
        maximize r + on * r;
        subject to {
            inside: r <= c <= 10 - r;
            apart: norm2(c[i, ..] - c[j, ..]) >= 2 * r for i in 0..n, j in 0..i;
            c[0, 1] == c[0, 0]^2;
        }
    }?;
    assert_snapshot!("problem", m.explain()?);
    Ok(())
}

#[test]
fn the_class_is_the_narrowest() -> Outcome {
    let x = Variable::new("x", [2]);
    for (objective, class) in [
        (expr! { norm1(x) + max(x) }, Class::Lp),
        (expr! { sum_squares(x) + huber(x[0]) }, Class::Qp),
        (expr! { norm2(x) + x[0]^2 }, Class::Socp),
        (expr! { log_sum_exp(x) + norm2(x) }, Class::Conic),
        (expr! { lambda_max([[x[0], 1], [1, x[1]]]) + exp(x[0]) }, Class::Sdp),
        (expr! { x[0] * x[1] }, Class::Dc),
    ] {
        assert_eq!(problem! { minimize objective; }?.class(), class, "{objective}");
    }
    Ok(())
}

#[test]
fn a_refusal_points_at_the_smallest_part_and_its_line() -> Outcome {
    let m = problem! {
        var x[2], y;
        minimize norm2(x);
        subject to {
            far: 2 * (y - exp(y))
                + 3 * norm2(x)
                >= 1;
        }
    }?;
    let Err(Error::NotConvex { part, culprit, location, .. }) = m.solve_with(Convex::new()) else { panic!() };
    assert_eq!((culprit.as_str(), location.file(), location.line()), ("norm2(x)", file!(), line!() - 5));
    assert!(part.contains("far"));
    Ok(())
}

#[test]
fn a_refusal_says_what_to_do() -> Outcome {
    let (x, y, z) =
        (Variable::scalar("x").with_lower(0), Variable::scalar("y").with_lower(1), Variable::scalar("z"));
    let (v, Q, X) = (Variable::new("v", [2]), [[1, 2], [2, 1]], Variable::new("X", [2, 2]));
    let models: [Problem; 17] = [
        problem! { maximize sum_squares(v) - x; }?.into(),
        problem! { maximize sqrt(x * y); }?.into(),
        problem! { subject to { area: x * y >= 1; } }?.into(),
        problem! { minimize z^2 / y; }?.into(),
        problem! { minimize 1 / z; }?.into(),
        problem! { minimize 1 / (x * y); }?.into(),
        problem! { minimize log(sum(exp(v))); }?.into(),
        problem! { minimize log(1 + exp(z)); }?.into(),
        problem! { minimize x * log(x / y); }?.into(),
        problem! { minimize x * exp(x); }?.into(),
        problem! { minimize z^3; }?.into(),
        problem! { minimize 4 * z^2 - z^2 + (exp(z) - 1)^2; }?.into(),
        problem! { minimize quad_form(v, Q); }?.into(),
        problem! { subject to { ring: norm2(v) == 1; } }?.into(),
        problem! { subject to { X.T @ X << Q; } }?.into(),
        problem! { minimize sum(sqrt(v[i]) for i in 0..2); }?.into(),
        problem! { var b: boolean; }?.into(),
    ];
    let texts: Vec<_> = models.iter().map(|m| m.solve_with(Convex::new()).unwrap_err().to_string()).collect();
    // Without the line numbers, which move.
    let text = texts.join("\n\n");
    let pieces: Vec<_> =
        text.split("explaining.rs:").map(|piece| piece.trim_start_matches(char::is_numeric)).collect();
    assert_snapshot!("refusals", pieces.join("explaining.rs").replace('\\', "/"));
    Ok(())
}
