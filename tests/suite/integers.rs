//! Whole variables: the language, the search behind `solve()`, its budget, and the functions that jump.

use dcp::ndarray::{Array1, Array2, array};
use dcp::prelude::*;
use dcp::{Algorithm, Class, Error};

use crate::support::{Outcome, Seeded, assert_error, assert_near, assert_solves};

fn random_matrix(shape: (usize, usize), (low, high): (f64, f64), seed: u64) -> Array2<f64> {
    let mut random = Seeded::new(seed);
    Array2::from_shape_simple_fn(shape, || random.uniform(low, high))
}

/// The subsets of `0..n` with `k` members.
fn subsets(n: usize, k: u32) -> impl Iterator<Item = Vec<usize>> {
    let members = move |bits: u32| (0..n).filter(|&own| bits >> own & 1 == 1).collect();
    (0..1_u32 << n).filter(move |bits| bits.count_ones() == k).map(members)
}

/// Equations in Boolean variables with slack, on which every search is slow (Cornuéjols and Dawande, 1999).
fn market_split(rows: usize) -> Result<Problem, Error> {
    let (n, weights) = (10 * (rows - 1), random_matrix((rows, 10 * (rows - 1)), (0.0, 99.0), 3).round());
    let half = (weights.dot(&Array1::ones(n)) / 2.0).floor();
    Ok(problem! { var x[n]: boolean; minimize norm1(weights @ x - half); }?.into())
}

#[test]
fn processors_are_shared_out_so_that_the_last_job_ends_first() -> Outcome {
    let work = [900, 340, 120, 55, 610];
    let m = problem! { var p[5]: integer >= 1; minimize max(work / p); subject to { sum(p) <= 48; } }?;
    // To end any sooner, the jobs would need 21 + 8 + 3 + 2 + 15 processors.
    let best = assert_solves(&m, 610.0 / 14.0, Status::Optimal);
    assert_eq!(best.vector(&m.p)?, array![21.0, 8.0, 3.0, 2.0, 14.0]);
    assert_eq!(best.runs()[0].method(), Algorithm::Global);
    let local = m.solve_with(Ccp::new())?;
    assert!(
        local.vector(&m.p)?.iter().all(|own| own.fract() == 0.0) && local.objective() >= 610.0 / 14.0 - 1e-9
    );
    assert_error!(m.solve_with(Newton::new()), Error::Unsupported { .. }, "p[0]", "solve()");
    assert_error!(m.solve_with(Convex::new()), Error::NotConvex { .. }, "whole");
    Ok(())
}

#[test]
fn the_class_says_what_is_left_without_wholeness() -> Outcome {
    assert_eq!(problem! { var k: integer; minimize abs(k - 0.4); }?.class(), Class::Milp);
    assert_eq!(problem! { var x in [0, 9]; minimize ceil(x) - x; }?.class(), Class::Milp);
    assert_eq!(problem! { var b: binary; minimize exp(b) - 2 * b; }?.class(), Class::Micp);
    assert_eq!(problem! { var k[2]: integer in [0, 9]; maximize k[0] * k[1]; }?.class(), Class::Minlp);
    Ok(())
}

#[test]
fn integers_need_no_bounds() -> Outcome {
    let m = problem! { var k[2]: integer; minimize (k[0] - 1e6 - 0.4)^2 + (k[0] + k[1] + 2.7)^2; }?;
    assert_eq!(assert_solves(&m, 0.25, Status::Optimal).vector(&m.k)?, array![1e6, -1e6 - 3.0]);
    // 97 * 34 - 157 * 21 = 1, and the solutions lie 157 and 97 apart.
    let m = problem! { var a: integer, b: integer; minimize abs(a); subject to { 97 * a - 157 * b == 1; } }?;
    assert_solves(&m, 34.0, Status::Optimal);
    let m = problem! { var k[2]: integer; subject to { parity: 2 * k[0] - 4 * k[1] == 1; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. }, "parity");
    assert_error!(problem! { var k: integer in [0.2, 0.8]; }?.solve(), Error::Infeasible { .. }, "k");
    Ok(())
}

#[test]
fn a_ray_proves_nothing_without_a_whole_point() -> Outcome {
    let m = problem! { var k[2]: integer >= 0; maximize k[0]; subject to { 3 * k[0] - 7 * k[1] == 2; } }?;
    assert_error!(m.solve(), Error::Unbounded { .. }, "k[0]");
    let m = problem! { var x, b[3]: boolean; maximize x; subject to { b[i] + b[(i + 1) % 3] == 1 for i in 0..3; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. });
    Ok(())
}

#[test]
fn a_battery_does_not_charge_and_discharge_at_once() -> Outcome {
    let p = [0.55, 0.72, 0.60, 0.54, 0.42, 0.65, 0.44, 0.89];
    let m = problem! {
        var c[8] in [0, 1], d[8] in [0, 1], b[8]: boolean;
        maximize p @ (d - c);
        subject to { 0 <= cumsum(0.9 * c - d) <= 1; c <= 1000 * b; d <= 1000 * (1 - b); }
    }?;
    // By HiGHS and by SCIP.
    let best = assert_solves(&m, 0.653, Status::Optimal);
    assert_eq!(best.vector(&m.c * &m.d)?.sum(), 0.0);
    Ok(())
}

#[test]
fn duals_are_those_of_the_model_with_its_whole_values_held() -> Outcome {
    let m = problem! {
        var open[2]: boolean, made[2];
        minimize [5, 4] @ open + [1, 2] @ made;
        subject to { limit: made <= 4 * open; demand: sum(made) == 6; least: made >= 0; }
    }?;
    let best = assert_solves(&m, 17.0, Status::Optimal);
    assert_near(best.shadow_price(&m.demand)?.sum(), 2.0, 1e-9);
    assert_near(best.shadow_price(&m.limit)?.sum(), -1.0, 1e-9);
    let m = problem! { var k: integer, x; minimize (k - 0.3)^2 + x^2; subject to { least: x >= 3; } }?;
    assert_near(m.solve()?.shadow_price(&m.least)?.sum(), 6.0, 1e-4);
    Ok(())
}

#[test]
fn the_best_features_of_a_long_data_set_are_those_of_enumeration() -> Outcome {
    let (X, noise) = (random_matrix((400, 6), (-1.0, 1.5), 1), random_matrix((400, 1), (-1.0, 1.0), 2));
    let y = X.dot(&array![1.0, -0.8, 0.7, 0.1, 0.75, -0.6]) + noise.column(0);
    let losses: [fn(Expr, &Array1<f64>) -> Expr; 4] = [
        |fit, y| dcp::atoms::sum_squares(fit - y),
        |fit, y| dcp::atoms::norm2(fit - y),
        |fit, y| dcp::atoms::norm1(fit - y),
        |fit, y| dcp::atoms::sum(dcp::atoms::logistic(fit * &-y.signum())),
    ];
    for loss in losses {
        let (w, z) = (Variable::new("w", [6]), Variable::new("z", [6]).boolean());
        let fit = Problem::builder().variable(&w).minimize(loss(dcp::constant(&X).matmul(&w), &y));
        let with_only = |chosen: Vec<usize>| {
            let others = (0..6).filter(|own| !chosen.contains(own));
            others.fold(fit.clone(), |fit, own| fit.subject_to(w.at(own).equals(0))).build()?.solve()
        };
        let optimum =
            subsets(6, 2).map(|chosen| with_only(chosen).unwrap().objective()).fold(f64::INFINITY, f64::min);
        let chosen = fit.variable(&z).subject_to(dcp::atoms::abs(&w).at_most(20 * &z));
        assert_solves(&chosen.subject_to(dcp::atoms::sum(&z).at_most(2)).build()?, optimum, Status::Optimal);
    }
    Ok(())
}

#[test]
fn a_cut_of_a_graph_is_that_of_enumeration() -> Outcome {
    let weights = random_matrix((14, 14), (-1.0, 3.0), 5).round();
    let value = |inside: Vec<usize>| {
        let b = Array1::from_shape_fn(14, |own| f64::from(inside.contains(&own)));
        b.dot(&weights.dot(&(1.0 - &b)))
    };
    let m = problem! { var b[14]: boolean; maximize b @ weights @ (1 - b); subject to { sum(b) == 6; } }?;
    let best = assert_solves(&m, subsets(14, 6).map(value).fold(f64::MIN, f64::max), Status::Optimal);
    assert_eq!(best.gap(), Some(0.0));
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn a_matrix_inequality_is_convex_in_the_tree_too() -> Outcome {
    // The determinant asks for k[0] * k[1] >= 30.25, which 5 * 7 meets at a cost of 29, as 4 * 8 does at 28.
    let m = problem! {
        var k[2]: integer, S[2, 2]: psd;
        minimize 3 * k[0] + 2 * k[1];
        subject to { diag(S) == k; S[0, 1] == 5.5; }
    }?;
    assert_eq!(m.class(), Class::Micp);
    assert_solves(&m, 28.0, Status::Optimal);
    Ok(())
}

#[test]
fn functions_that_jump_are_exact_on_both_sides_of_a_jump() -> Outcome {
    let m = problem! { var load in [0, 23]; maximize 20 * load - 100 * ceil(load / 7); }?;
    assert_solves(&m, 120.0, Status::Optimal);
    assert_error!(m.solve_with(Ccp::new()), Error::Unsupported { .. }, "ceil", "jumps");
    assert_solves(&*problem! { var x in [0, 3]; maximize floor(x) + ceil(x); }?, 6.0, Status::Optimal);
    assert_solves(&*problem! { var x; minimize (x - 2.4)^2 + floor(x); }?, 1.16, Status::Optimal);
    // An entry is worth keeping if its square is above the price of 1.
    let m = problem! { var x[3]; minimize sum_squares(x - [3.0, -0.5, -2.0]) + sum(abs(sign(x))); }?;
    assert_eq!(assert_solves(&m, 2.25, Status::Optimal).vector(&m.x)?[1], 0.0);
    let m = problem! { var x in [0, 3]; subject to { ceil(x) >= 4; } }?;
    assert_error!(m.solve(), Error::Infeasible { .. });
    assert_solves(&*problem! { var x; minimize ceil(x); subject to { x == 5e-8; } }?, 0.0, Status::Optimal);
    Ok(())
}

#[test]
fn a_start_is_the_first_incumbent() -> Outcome {
    let (weights, planted) =
        (random_matrix((5, 40), (0.0, 99.0), 7).round(), random_matrix((1, 40), (0.0, 1.0), 8).round());
    let sums = weights.dot(&planted.row(0));
    let m = problem! { var x[40]: boolean, slack[5]; minimize norm1(slack); subject to { weights @ x + slack == sums; } }?;
    assert!(m.solve_with(Global::new().max_nodes(1))?.objective() > 0.5);
    let best = m.solve_with(Global::new().max_nodes(1).start_at(&m.x, planted.row(0)))?;
    assert_eq!((best.status(), best.objective()), (Status::Optimal, 0.0));
    assert_eq!(m.solve_with(Auto::new().warm_start(&best))?.objective(), 0.0);
    assert_error!(m.solve_with(Global::new().start_at(&m.x, [1, 0])), Error::Shape { .. });
    Ok(())
}

#[test]
fn at_its_budget_solve_gives_the_best_point_and_its_bound_on_any_number_of_threads() -> Outcome {
    let problem = market_split(6)?;
    let on = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| problem.solve())
    };
    let (one, two) = (on(1)?, on(2)?);
    assert_eq!((one.status(), one.bound()), (Status::LocallySolved, Some(0.0)));
    assert!(one.to_string().contains("a gap of") && one.to_string().contains("Global"), "{one}");
    assert_eq!(
        (one.to_string(), one.search(), one.point().slots()),
        (two.to_string(), two.search(), two.point().slots())
    );
    Ok(())
}

#[test]
fn two_workers_keep_to_a_limit_on_nodes() -> Outcome {
    let best = market_split(6)?.solve_with(Global::new().max_nodes(12_345))?;
    assert_eq!((best.status(), best.search().unwrap().nodes()), (Status::NodeLimit, 12_345));
    Ok(())
}

#[test]
fn a_formula_with_a_planted_assignment_is_satisfied_without_a_tree() -> Outcome {
    let (n, mut random) = (200, Seeded::new(11));
    let (mut a, mut b) = (Array2::zeros((4 * n, n)), Array1::from_elem(4 * n, -1.0));
    for clause in 0..4 * n {
        // Even variables are true in the planted assignment, and the first literal agrees with it.
        for (place, variable) in [0, 1, 2].map(|part| 3 * random.below(n / 3) + part).into_iter().enumerate()
        {
            let is_negated = if place == clause % 3 { variable % 2 == 1 } else { random.below(2) == 0 };
            a[[clause, variable]] = if is_negated { 1.0 } else { -1.0 };
            b[clause] += f64::from(is_negated);
        }
    }
    let best = problem! { var x[n]: boolean; subject to { a @ x <= b; } }?.solve()?;
    assert_eq!((best.status(), best.search().unwrap().nodes()), (Status::Optimal, 1));
    Ok(())
}

#[test]
fn an_argument_just_past_a_jump_is_not_cut_off() -> Outcome {
    let cases: [(Problem, f64); 4] = [
        (
            problem! { var k: integer in [0, 20]; maximize k; subject to { ceil(exp(-k)) <= 1; } }?.into(),
            20.0,
        ),
        (
            problem! { var k: integer in [0, 7]; maximize k; subject to { floor(tanh(3 + k)) <= 1; } }?
                .into(),
            7.0,
        ),
        (
            problem! { var k: integer in [0, 50]; maximize k; subject to { sign(k / 1e9) <= 1; } }?.into(),
            50.0,
        ),
        (problem! { var x in [0, 50]; maximize x - ceil(x / 1e9) / 2; }?.into(), 50.0),
    ];
    cases.iter().for_each(|(problem, optimum)| drop(assert_solves(problem, *optimum, Status::Optimal)));
    Ok(())
}

#[test]
fn constants_that_cancel_lose_no_whole_point() -> Outcome {
    let cases: [(Problem, f64); 4] = [
        (problem! { var k: integer in [0, 10]; maximize k; subject to { 2500000 + 0.01 * k <= 2500000.07; } }?.into(), 7.0),
        (problem! { var k: integer in [0, 10]; maximize k; subject to { 250000 + 0.01 * k == 250000.07; } }?.into(), 7.0),
        (problem! { var b[3]: boolean; maximize sum(b); subject to { 1e9 + [0.1, 0.2, 0.5] @ b <= 1000000000.8; } }?.into(), 3.0),
        (problem! { var k: integer in [-3, -2]; minimize k; subject to { -2 - logistic(k)^2 == -2.0023607307329505; } }?.into(), -3.0),
    ];
    cases.iter().for_each(|(problem, optimum)| drop(assert_solves(problem, *optimum, Status::Optimal)));
    Ok(())
}

#[test]
fn a_curved_row_far_from_the_origin_keeps_its_whole_point() -> Outcome {
    for origin in [1e3, 1e6, -1e8] {
        let m = problem! {
            var j: integer in [1, 5], k: integer in [origin, origin + 6];
            maximize k - origin;
            subject to { 1e9 * (3 * (k - origin) * (-2 - 3 * (k - origin)) - 1.5 * j) == -2.625e11; }
        }?;
        assert_near(m.solve()?.objective(), 5.0, 1e-9);
    }
    Ok(())
}

#[test]
fn a_cone_solve_in_a_box_may_be_infeasible_or_in_huge_units() -> Outcome {
    let m = problem! { var a: boolean, b: boolean; minimize 3 * a + 2 * b - (1 + a) * b * log(1 + a^2); }?;
    assert_solves(&m, 0.0, Status::Optimal);
    let m = problem! { var x in [-4e8, 0], k: integer in [1, 3]; minimize 1e8 * (k / 4 - 2 * maximum((x / 1e8) * (x / 1e8), x / 1e8)); }?;
    assert_solves(&m, -3.175e9, Status::Optimal);
    Ok(())
}

#[test]
fn a_search_without_an_end_names_the_variables_that_lack_bounds() -> Outcome {
    let m = problem! { var x: integer, y: integer, z: integer; subject to { x == 2 * y; x == 2 * z + 1; } }?;
    assert_error!(m.solve(), Error::MissingBounds { .. }, "z");
    Ok(())
}

#[test]
fn a_relative_entropy_written_out_is_convex_in_the_tree() -> Outcome {
    // By the log-sum inequality the least is s log(s / t), for the sums s and t.
    let m = problem! {
        var x[6] in [0.01, 9], y[6] in [0.01, 9], k: integer in [1, 4];
        minimize sum(x * log(x / y)) + k;
        subject to { sum(x) == 6; sum(y) == 2 * k; }
    }?;
    assert_solves(&m, 6.0 * 0.75_f64.ln() + 4.0, Status::Optimal);
    Ok(())
}

#[test]
fn equalities_that_hold_exactly_in_huge_units_prove_nothing() -> Outcome {
    // The equalities leave b = (0, 1, 1, 0), k = 1 and no x but the two in the middle.
    for (unit, weight) in [(1e9, 1e9), (1e9, 1.0), (1e6, 1e9)] {
        let m = problem! {
            var b[4]: boolean, k: integer in [0, 1], x[4] in [0, 100 * unit];
            minimize sum_squares(x / unit - [0, 43, 24, 0]) + sum(b);
            subject to {
                weight * (150 * b[1] + 189 * b[2] + (5 * x[3] - 9 * x[0]) / unit) == weight * 339;
                weight * (57 * b[3] - 28 * k - 148 * b[2]) == weight * -176;
                x <= 1e7 * unit * b;
            }
        }?;
        assert_solves(&m, 2.0, Status::Optimal);
    }
    Ok(())
}
