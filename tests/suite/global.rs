//! Proved optima: known ones, limits and refusals, and random problems against a grid.

use std::time::{Duration, Instant};

use dcp::prelude::*;
use dcp::{Conical, CuttingPlane, Error, Method, Point, Simplicial, Subdivision, Verdict};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Outcome, assert_all_near, assert_error, assert_near};

/// One short run, so that it is the search that finds the optimum.
fn unaided() -> Global {
    Global::new().local_search(Ccp::textbook().runs(1).max_iterations(1))
}

#[track_caller]
fn assert_proves(problem: &Problem, optimum: f64) -> Solution {
    let best = problem.solve_with(unaided().max_nodes(100_000)).unwrap();
    assert_eq!(best.status(), Status::Optimal, "{best}");
    assert_near(best.objective(), optimum, 1e-5);
    assert_brackets(&best, optimum);
    best
}

/// No bound ever passes the optimum, and none gets worse.
#[track_caller]
fn assert_brackets(best: &Solution, optimum: f64) {
    let sense = if best.point().problem().is_maximization() { -1.0 } else { 1.0 };
    let history = best.search().unwrap().history();
    assert!(
        history.iter().all(|step| sense * (step.bound - optimum) <= 1e-7 * optimum.abs().max(1.0)),
        "{history:?} passes {optimum}"
    );
    assert!(history.is_sorted_by(|a, b| sense * (a.bound - b.bound) <= 1e-5 * optimum.abs().max(1.0)));
}

#[test]
fn known_optima_are_proved() -> Outcome {
    assert_proves(&*problem! { var x in [-2, 2]; minimize x^4 - x^2; }?, -0.25);
    // The six-hump camel.
    assert_proves(
        &*problem! { var x in [-3, 3], y in [-2, 2]; minimize 4 * x^2 - 2.1 * x^4 + x^6 / 3 + x * y - 4 * y^2 + 4 * y^4; }?,
        -1.0316284535,
    );
    assert_proves(&*problem! { var x in [2.7, 7.5]; minimize sin(x) + sin(10 * x / 3); }?, -1.8995993492);
    assert_proves(&*problem! { var x in [-4, 4]; minimize 1 / x; subject to { x^2 >= 4; } }?, -0.5);
    assert_proves(
        &*problem! { var x[2] in [-1, 2]; maximize log_sum_exp(x) - tanh(x[0]) + max(x) - sum(x); }?,
        (2_f64.exp() + (-1_f64).exp()).ln() + 1_f64.tanh() + 1.0,
    );
    assert_proves(
        &*problem! { var x[8] in [-1, 2]; maximize norm2(x) + max(x); subject to { sum(x) == -5; } }?,
        11_f64.sqrt() + 2.0,
    );
    let ring = problem! { var x[2]; minimize sum(x); subject to { ring: sum_squares(x) == 2; } }?;
    assert_near(assert_proves(&ring, -2.0).shadow_price(&ring.ring)?.sum(), -0.5, 1e-4);
    // Three points in a unit square are at best √6 - √2 apart.
    let spread = problem! { var p[3, 2] in [0, 1], d; maximize d; subject to { norm2(p[i] - p[j]) >= d for i in 0..3, j in 0..i; } }?;
    assert_proves(&spread, 6_f64.sqrt() - 2_f64.sqrt());
    Ok(())
}

#[test]
fn boolean_variables_are_branched_on() -> Outcome {
    let (value, weight) =
        ([92, 57, 49, 68, 60, 43, 67, 84, 87, 72], [23, 31, 29, 44, 53, 38, 63, 85, 89, 82]);
    let total =
        |items: [i32; 10], mask: usize| (0..10).filter(|k| mask >> k & 1 == 1).map(|k| items[k]).sum::<i32>();
    let most =
        (0..1024).filter(|&mask| total(weight, mask) <= 200).map(|mask| total(value, mask)).max().unwrap();
    let m = problem! { var take[10]: boolean; maximize value @ take; subject to { weight @ take <= 200; } }?;
    assert!(
        assert_proves(&m, f64::from(most)).vector(&m.take)?.iter().all(|&entry| entry == 0.0 || entry == 1.0)
    );
    Ok(())
}

#[test]
fn infeasibility_is_proved_and_a_lone_feasible_point_is_found() -> Outcome {
    let m = problem! { var x[2] in [-1, 1], y; subject to { far: sum_squares(x) >= 2.1; idle: y >= x[0]; } }?;
    assert_error!(m.solve_with(Global::new()), Error::Infeasible { .. }, "far");
    assert_error!(
        problem! { var b[3]: boolean; subject to { half: sum(b) == 1.5; } }?.solve_with(Global::new()),
        Error::Infeasible { .. },
        "half"
    );
    let m = problem! { var x in [0, 0.3], y in [0, 0.7]; minimize x; subject to { x * y >= 0.21; } }?;
    assert_proves(&m, 0.3);
    assert_error!(problem! { var x, y; minimize x * y; }?.solve_with(Global::new()), Error::Unbounded { .. });
    Ok(())
}

#[test]
fn bounds_are_inferred_or_named() -> Outcome {
    assert_proves(
        &*problem! { var x, y; maximize x * y; subject to { x + 2 * y <= 4; x - y <= 4; 3 * x + y >= -3; } }?,
        2.0,
    );
    let m =
        problem! { var x in [-1, 1], y; minimize x^2 + cos(y) / (1 + y^2) + sin(y^2 * x) * y / (2 + y^2); }?;
    let best = m.solve_with(Global::new())?;
    assert_eq!(
        (best.status(), best.search().unwrap().missing_bounds()),
        (Status::LocallySolved, &["y".to_string()][..])
    );
    assert!(
        best.to_string().contains("a proof needs bounds on `y`") && best.bound().unwrap() < best.objective()
    );
    Ok(())
}

#[test]
fn units_and_constants_do_not_change_what_is_proved() -> Outcome {
    for (scale, shift) in [(1e-9, 0.0), (1e9, 0.0), (1.0, 1e8)] {
        let m = problem! { var x in [-2, 2]; minimize scale * (x^4 - 2 * x^2 + 0.01 * x) + shift; }?;
        let best = m.solve_with(Global::new().local_search(Ccp::new().start_at(&m.x, 1)))?;
        assert!(best.status() == Status::Optimal && best.scalar(&m.x)? < -1.0, "{best}");
    }
    Ok(())
}

#[test]
fn each_limit_leaves_a_point_and_a_valid_bound() -> Outcome {
    let m = problem! { var p[9, 2] in [0, 1], d; maximize d; subject to { norm2(p[i] - p[j]) >= d for i in 0..9, j in 0..i; } }?;
    let method = Global::new().local_search(Ccp::new().runs(2));
    let started = Instant::now();
    for (method, status) in [
        (method.clone().max_nodes(2), Status::NodeLimit),
        (method.clone().memory_limit(1), Status::MemoryLimit),
        (method.time_limit(Duration::from_secs(1)), Status::TimeLimit),
    ] {
        let best = m.solve_with(method)?;
        assert_eq!(best.status(), status);
        assert_brackets(&best, 0.5);
    }
    assert!(started.elapsed() < Duration::from_secs(30));
    assert_error!(m.solve_with(Global::new().gap(0.0)), Error::InvalidOption { .. }, "gap");
    Ok(())
}

/// A DC function on `[-1, 1]^n`, and its plain evaluation.
fn random_function(
    x: &Variable,
    n: usize,
    random: &mut ChaCha8Rng,
) -> (Expr, impl Fn(&[f64]) -> f64 + use<>) {
    type Piece = (fn(Expr, Expr) -> Expr, fn(f64, f64) -> f64);
    const PIECES: [Piece; 8] = [
        (|a, _| expr! { a^2 }, |a, _| a * a),
        (|a, _| expr! { abs(a) }, |a, _| a.abs()),
        (|a, _| expr! { exp(a) }, |a, _| a.exp()),
        (|a, b| a * b, |a, b| a * b),
        (|a, b| expr! { maximum(a, b) }, f64::max),
        (|a, b| expr! { norm2([a, b, 0.5]) }, |a, b| (a * a + b * b + 0.25).sqrt()),
        (|a, _| expr! { a^3 }, |a, _| a.powi(3)),
        (|a, _| expr! { sin(2 * a) }, |a, _| (2.0 * a).sin()),
    ];
    let mut terms = Vec::new();
    for _ in 0..4 {
        let forms: [Vec<f64>; 2] =
            std::array::from_fn(|_| (0..=n).map(|_| random.random_range(-0.8..0.8)).collect());
        terms.push((random.random_range(-1.0..1.0), PIECES[random.random_range(0..PIECES.len())], forms));
    }
    let affine = |form: &Vec<f64>| expr! { form[..n] @ x + form[n] };
    let expr = terms.iter().map(|(weight, piece, [a, b])| *weight * piece.0(affine(a), affine(b))).sum();
    (expr, move |point: &[f64]| {
        let value =
            |form: &[f64]| form[n] + form.iter().zip(point).map(|(weight, x)| weight * x).sum::<f64>();
        terms.iter().map(|(weight, piece, [a, b])| weight * piece.1(value(a), value(b))).sum::<f64>()
    })
}

fn least_on_grid(n: usize, function: impl Fn(&[f64]) -> Option<f64>) -> f64 {
    let side: usize = [4001, 201, 41][n - 1];
    let point = |index: usize| {
        (0..n)
            .map(|axis| (index / side.pow(axis as u32) % side) as f64 * 2.0 / (side - 1) as f64 - 1.0)
            .collect::<Vec<_>>()
    };
    (0..side.pow(n as u32)).filter_map(|index| function(&point(index))).fold(f64::INFINITY, f64::min)
}

/// All methods prove the same optimum, which no point of a grid beats, and which the grid comes near.
fn assert_agree(problem: &Problem, grid: f64, methods: &[Box<dyn Method>]) -> Outcome {
    let reference = problem.solve_with(unaided())?;
    assert!(
        reference.status() == Status::Optimal && (-1e-4..0.15).contains(&(grid - reference.objective())),
        "{problem}\n{reference}\nthe grid has {grid}"
    );
    for (index, method) in methods.iter().enumerate() {
        let best = problem.solve_with(method)?;
        assert!(
            best.status() == Status::Optimal && (best.objective() - reference.objective()).abs() <= 2e-3,
            "method {index}: {problem}\n{best}\n{reference}"
        );
        for solution in [&best, &reference].into_iter().filter(|solution| solution.search().is_some()) {
            assert_brackets(solution, best.objective().min(reference.objective()).min(grid));
        }
    }
    Ok(())
}

const RULES: [Subdivision; 3] =
    [Subdivision::Bisection, Subdivision::LambdaBisection, Subdivision::LambdaRadial];

#[test]
fn on_random_objectives_all_methods_agree_with_a_grid() -> Outcome {
    let mut methods: Vec<Box<dyn Method>> = vec![Box::new(CuttingPlane::new().absolute_gap(1e-3))];
    for rule in RULES {
        methods.push(Box::new(Simplicial::new().subdivision(rule).absolute_gap(1e-3)));
        methods.extend(
            [Conical::new(), Conical::prismatic()]
                .map(|method| Box::new(method.subdivision(rule).absolute_gap(1e-3)) as Box<dyn Method>),
        );
    }
    for seed in 0..36 {
        let (n, random) = (1 + seed % 3, &mut ChaCha8Rng::seed_from_u64(seed as u64));
        let (x, radius) = (Variable::new("x", [n]).with_bounds(-1, 1), random.random_range(0.7..1.8));
        let (objective, value) = random_function(&x, n, random);
        let m = problem! { minimize objective; subject to { sum_squares(x) <= radius^2; sum(x) <= 1.1; } }?;
        let holds = |p: &[f64]| {
            p.iter().map(|x| x * x).sum::<f64>() <= radius * radius && p.iter().sum::<f64>() <= 1.1
        };
        assert_agree(&m, least_on_grid(n, |p| holds(p).then(|| value(p))), &methods)?;
    }
    Ok(())
}

#[test]
fn on_random_constraints_the_general_methods_agree_with_a_grid() -> Outcome {
    let methods =
        RULES.map(|rule| Box::new(Simplicial::new().subdivision(rule).absolute_gap(1e-3)) as Box<dyn Method>);
    for seed in 100..130 {
        let (n, random) = (1 + seed % 3, &mut ChaCha8Rng::seed_from_u64(seed as u64));
        let x = Variable::new("x", [n]).with_bounds(-1, 1);
        let ((objective, value), (side, height)) =
            (random_function(&x, n, random), random_function(&x, n, random));
        let top = height(&[0.0; 3]) + 0.02;
        let m = problem! { minimize objective; subject to { side <= top; } }?;
        assert_agree(&m, least_on_grid(n, |p| (height(p) <= top).then(|| value(p))), &methods)?;
    }
    Ok(())
}

#[test]
fn proposition_4_4_proves_a_point_or_finds_a_better_one() -> Outcome {
    let m = problem! { var x in [-3, 3]; minimize x^4 - 5 * x^2 + 1.5 * x; }?;
    let test = |x: f64| CuttingPlane::new().test(&Point::new(&m).with(&m.x, x)?);
    let Verdict::Better(better) = test(1.5)? else { panic!("a local minimum passed") };
    assert!(better.objective() < -3.9375);
    // The derivative is (2x - 3)(2x² + 3x - 1/2).
    let root = (-3.0 - 13_f64.sqrt()) / 4.0;
    let Verdict::Optimal(proof) = test(root)? else { panic!("the minimum failed") };
    assert_all_near(&[proof.scalar(&m.x)?, proof.bound().unwrap()], &[root, -8.67551562], 1e-5);
    assert_error!(test(4.0), Error::NoFeasiblePoint { .. });
    Ok(())
}

#[test]
fn the_papers_methods_name_the_assumption_that_fails() -> Outcome {
    let open = problem! { var x >= 0, y in [0, 1]; minimize x * y; }?;
    assert_error!(open.solve_with(Simplicial::new()), Error::MissingBounds { .. }, "bounded", "x");
    let ring = problem! { var x in [-1, 2]; minimize x^2; subject to { far: x^2 >= 0.25; } }?;
    assert_error!(ring.solve_with(Conical::new()), Error::Unsupported { .. }, "convex constraints", "far");
    let line = problem! { var x[2] >= 0; maximize x @ x; subject to { total: sum(x) == 1; } }?;
    assert_error!(line.solve_with(CuttingPlane::new()), Error::Unsupported { .. }, "interior", "total");
    assert_near(line.solve_with(Simplicial::new())?.objective(), 1.0, 1e-6);
    let root = problem! { var x in [0, 4]; minimize sqrt(x) - 0.6 * x; }?;
    assert_error!(root.solve_with(Conical::new()), Error::Unsupported { .. }, "`sqrt(x)`", "prismatic");
    assert_near(root.solve_with(Conical::prismatic())?.objective(), -0.4, 1e-6);
    Ok(())
}
