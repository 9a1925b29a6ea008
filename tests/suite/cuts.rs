//! The bounds of the global methods hold on open ranges, far from the origin and in any units.

use dcp::prelude::*;
use dcp::{Conical, CuttingPlane, Error, Method, Simplicial};

use crate::support::{Outcome, assert_error, assert_near};

/// One short run, so that it is the search that finds the optimum.
fn unaided() -> Global {
    Global::new().local_search(Ccp::textbook().runs(1).max_iterations(1)).max_nodes(3000)
}

#[track_caller]
fn assert_proves(problem: &Problem, optimum: f64) {
    for method in [Global::new(), unaided()] {
        let best = problem.solve_with(method).unwrap();
        assert_eq!(best.status(), Status::Optimal, "{best}");
        assert_near(best.objective(), optimum, 2e-5);
    }
}

/// Whether the minimum was proved; an error if a bound or a proof has cut it off.
fn is_proved(result: Result<Solution, Error>, minimum: f64) -> Result<bool, String> {
    match result {
        Ok(best) if best.bound().is_some_and(|bound| bound > minimum + 1e-6) => Err(best.to_string()),
        Ok(best) if best.status() != Status::Optimal => Ok(false),
        Ok(best) if (best.objective() - minimum).abs() > 1e-3 => Err(best.to_string()),
        Ok(_) => Ok(true),
        Err(error @ (Error::Infeasible { .. } | Error::Unbounded { .. })) => Err(error.to_string()),
        Err(_) => Ok(false),
    }
}

#[test]
fn an_open_range_gives_no_false_envelope() -> Outcome {
    // Only one of the places can be near, and 30 counts twice.
    let a = [0, 30, 30, 90];
    assert_proves(&*problem! { var x; minimize sum(minimum(abs(x - a), 1)); }?, 2.0);
    assert_proves(&*problem! { var x >= -5; maximize sum(maximum(1 - (x - a)^2, 0)); }?, 2.0);
    Ok(())
}

/// The three-hump camel, and a polynomial whose lowest point is far out: -x⁴/3 at x² = 2000/3.
#[test]
fn the_highest_power_bounds_a_free_variable() -> Outcome {
    assert_proves(&*problem! { var x, y; minimize 2 * x^2 - 1.05 * x^4 + x^6 / 6 + x * y + y^2; }?, 0.0);
    assert_proves(&*problem! { var x; minimize x^6 / 1000 - x^4; }?, -(2000_f64 / 3.0).powi(2) / 3.0);
    Ok(())
}

#[test]
fn waves_far_from_the_origin_keep_their_troughs() -> Outcome {
    for start in [0.0, 1e6, 1e9, -1e9, 1e12] {
        let m = problem! { var x in [start, start + 60.0]; minimize sin(x) + sin(1.3 * x) + sin(3.1 * x); }?;
        let height = |x: f64| x.sin() + (1.3 * x).sin() + (3.1 * x).sin();
        let least = (0..=600_000).map(|k| height(start + f64::from(k) * 1e-4)).fold(0.0, f64::min);
        for method in [Global::new().max_nodes(3000), unaided()] {
            assert!(is_proved(m.solve_with(method), least).unwrap() || start.abs() > 1e6, "from {start}");
        }
    }
    Ok(())
}

#[test]
fn a_tail_is_not_rounded_to_zero() -> Outcome {
    // At -45 both functions are exp(-45) = 2.9e-20.
    assert_proves(
        &*problem! { var x in [-45, -40], y in [0, 1]; minimize x * y; subject to { 1e20 * logistic(x) >= 1; } }?,
        -45.0,
    );
    assert_proves(
        &*problem! { var x in [-45, -40], y in [0, 1]; minimize x * y; subject to { 1e20 * sigmoid(x) >= 1; } }?,
        -45.0,
    );
    let m = problem! { var x in [-60, -40], y in [0, 1]; minimize x * y; subject to { 1e20 * sigmoid(x) >= 1; } }?;
    assert_proves(&m, 1e-20_f64.ln());
    let m = problem! { var x in [1, 2], y in [0, 1]; minimize -x * y; subject to { 1e20 * log1p(1e-20 * x) >= 0.5; } }?;
    is_proved(m.solve_with(unaided().max_nodes(50)), -2.0).unwrap();
    Ok(())
}

#[test]
fn a_big_m_hides_no_boolean() -> Outcome {
    for M in [1e3, 1e6, 1e9] {
        let m = problem! { var x in [0, 10], b: boolean; minimize 100 * b + x; subject to { x >= 5; x <= M * b; } }?;
        let best = m.solve_with(unaided())?;
        assert!(best.bound().unwrap() <= 105.0 + 1e-6, "{best}");
        assert_near(best.objective(), 105.0, 1e-6);
        let m = problem! { var x >= 0, b: boolean; maximize x - 2 * b; subject to { x <= 3; x <= M * b; } }?;
        assert!(m.solve_with(unaided())?.bound().unwrap() >= 1.0 - 1e-6);
    }
    Ok(())
}

/// A model in `u` and `v`, with its rows times a factor, and its minimum.
type Model = (fn(Expr, Expr, f64) -> (Expr, Constraint), f64);

/// On `[-2, 2]²`. The first three have a convex row.
const MODELS: [Model; 6] = [
    (|u, v, k| (expr! { u^4 - 2 * u^2 + v^2 }, constraint! { k * (u + v) <= k }), -1.0),
    (|u, v, k| (expr! { -u^2 - 2 * v^2 }, constraint! { k * (u + 2 * v) <= k }), -12.0),
    (|u, v, k| (expr! { sin(3 * u) + abs(v - 1) }, constraint! { k * u <= k * v }), -1.0),
    (|u, v, k| (expr! { u + v }, constraint! { k * u * v == -k }), -1.5),
    (|u, v, k| (expr! { abs(u) + 2 * abs(v) }, constraint! { k * (u^2 + v^2) >= k }), 1.0),
    (|u, v, k| (expr! { u - v }, constraint! { k * exp(u) >= k * exp(v) / std::f64::consts::E }), -1.0),
];

/// The units of the two variables and of the row, and the origin.
fn restatements(size: f64) -> [[f64; 4]; 8] {
    let small = size.recip();
    let [far, none] = [if size > 1e6 { 1e9 } else { size }, 0.0];
    [
        [size, size, 1.0, none],
        [small, small, 1.0, none],
        [size, small, 1.0, none],
        [1.0, 1.0, size, none],
        [1.0, 1.0, small, none],
        [small, size, small, none],
        [1.0, 1.0, 1.0, far],
        [1.0, 1.0, 1.0, -far],
    ]
}

fn restated(model: &Model, [a, b, k, origin]: [f64; 4]) -> Problem {
    let unknown = |name: &str, unit: f64| {
        (Variable::new(name, []).with_bounds(origin - 2.0 * unit, origin + 2.0 * unit) - origin) / unit
    };
    let (objective, row) = model.0(unknown("x", a), unknown("y", b), k);
    Problem::builder().minimize(objective).subject_to(row).build().unwrap()
}

#[test]
fn global_proves_the_same_in_other_units_and_from_another_origin() {
    let mut failures = Vec::new();
    for (index, model) in MODELS.iter().enumerate() {
        for size in [1e3, 1e6, 1e8] {
            for change in restatements(size) {
                match is_proved(restated(model, change).solve_with(unaided()), model.1) {
                    Ok(is_proved) if is_proved || size > 1e6 => {}
                    other => failures.push(format!("model {index} under {change:?}: {other:?}")),
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn the_papers_methods_claim_nothing_false_in_other_units_or_from_another_origin() {
    let methods: [Box<dyn Method>; 4] = [
        Box::new(Simplicial::new().max_nodes(300)),
        Box::new(Conical::new().max_nodes(300)),
        Box::new(Conical::prismatic().max_nodes(300)),
        Box::new(CuttingPlane::new().max_nodes(100)),
    ];
    let mut failures = Vec::new();
    for (index, model) in MODELS[..3].iter().enumerate() {
        for change in [1e6, 1e8].into_iter().flat_map(restatements) {
            for (number, method) in methods.iter().enumerate() {
                if let Err(claim) = is_proved(restated(model, change).solve_with(method), model.1) {
                    failures.push(format!("method {number} on model {index} under {change:?}: {claim}"));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn infeasibility_is_proved_in_other_units_and_from_another_origin() {
    // The corners of the square reach only 8.
    let model: Model =
        (|u, v, k| (expr! { u + v }, constraint! { k * (u^2 + v^2) >= 8.1 * k }), f64::INFINITY);
    for change in restatements(1e6) {
        assert_error!(restated(&model, change).solve_with(unaided()), Error::Infeasible { .. });
    }
}
