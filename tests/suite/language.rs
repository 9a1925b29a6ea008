//! The grammar of the macros, and what each form means.

use dcp::ndarray::{Array2, Axis, ShapeBuilder, Slice, array};
use dcp::prelude::*;
use dcp::sprs::{CsMat, CsVec, TriMat};
use dcp::{Error, Point};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

/// The entries of an expression without variables.
#[track_caller]
fn assert_value(expr: Expr, shape: &[usize], expected: &[f64]) {
    let value = Point::new(&Problem::builder().build().unwrap()).value(&expr).unwrap();
    assert_eq!(value.shape(), shape, "{expr}");
    assert_all_near(&value, expected, 1e-12);
}

#[test]
fn operators_have_the_precedence_of_mathematics() {
    let x = 3;
    assert_value(expr! { -x^2 }, &[], &[-9.0]);
    assert_value(expr! { -2^2 }, &[], &[-4.0]);
    assert_value(expr! { 2^3^2 }, &[], &[512.0]);
    assert_value(expr! { 2^-1 + 1/2 }, &[], &[1.0]);
    assert_value(expr! { 12 / 2 / 3 - 4 - 1 }, &[], &[-3.0]);
    assert_value(expr! { (-2)^3 * -x }, &[], &[24.0]);
    assert_value(expr! { [1, 2] * [3, 4] @ [1, 1] + 1 }, &[], &[12.0]);
    assert_value(expr! { 1 + 2 + 3 + 4 + 5 + 6 + 7 + 8 + 9 + 10 - 11 }, &[], &[44.0]);
}

#[test]
fn indices_and_ranges_are_rusts() {
    let (A, n, picks) = ([[1, 2, 3], [4, 5, 6]], 3, vec![2, 0, 2]);
    assert_value(expr! { A[1, n / 2] }, &[], &[5.0]);
    assert_value(expr! { A[1][2] + A[[0, 1]] + A[(1, 0)] }, &[], &[12.0]);
    assert_value(expr! { A[.., 1] }, &[2], &[2.0, 5.0]);
    assert_value(expr! { A[0, 1..n] }, &[2], &[2.0, 3.0]);
    assert_value(expr! { A[1.., ..=1] }, &[1, 2], &[4.0, 5.0]);
    assert_value(expr! { A[0, &picks] }, &[3], &[3.0, 1.0, 3.0]);
    assert_value(expr! { A.T }, &[3, 2], &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    assert_value(expr! { A.T[2] + A.T[0, 1] }, &[2], &[7.0, 10.0]);
    assert_value(expr! { (A @ A.T)[0, 1] }, &[], &[32.0]);
    assert_value(expr! { A[0, 2..2] }, &[0], &[]);
}

#[test]
fn arrays_broadcast_reduce_and_stack_as_in_numpy() {
    let (A, v) = ([[1, 2, 3], [4, 5, 6]], [1, 2]);
    assert_value(expr! { A + [10, 20, 30] }, &[2, 3], &[11.0, 22.0, 33.0, 14.0, 25.0, 36.0]);
    assert_value(
        expr! { A - sum(A, axis = 1, keepdims = true) },
        &[2, 3],
        &[-5.0, -4.0, -3.0, -11.0, -10.0, -9.0],
    );
    assert_value(expr! { max(A, axis = 0) + mean(A) }, &[3], &[7.5, 8.5, 9.5]);
    assert_value(expr! { norm1(-A, axis = -1) }, &[2], &[6.0, 15.0]);
    assert_value(expr! { v @ A }, &[3], &[9.0, 12.0, 15.0]);
    assert_value(expr! { reshape(A, (3, 2))[1] }, &[2], &[3.0, 4.0]);
    assert_value(expr! { hstack(v, 7, v) }, &[5], &[1.0, 2.0, 7.0, 1.0, 2.0]);
    assert_value(expr! { hstack([A, A[.., ..1]])[1] }, &[4], &[4.0, 5.0, 6.0, 4.0]);
    assert_value(expr! { vstack(A, [7, 8, 9])[.., 2] }, &[3], &[3.0, 6.0, 9.0]);
    assert_value(expr! { stack(v, 3 * v, axis = 1) }, &[2, 2], &[1.0, 3.0, 2.0, 6.0]);
    assert_value(expr! { concatenate(A, A, axis = 1)[0] }, &[6], &[1.0, 2.0, 3.0, 1.0, 2.0, 3.0]);
    assert_value(expr! { diag(v) + trace(outer(v, v)) }, &[2, 2], &[6.0, 5.0, 5.0, 7.0]);
    assert_value(expr! { maximum(v, 1.5, [0, 3]) }, &[2], &[1.5, 3.0]);
    assert_value(expr! { sum(reshape([A, A], [2, 3, 2]), axis = 1).T[1] }, &[2], &[12.0, 12.0]);
}

#[test]
fn for_clauses_are_plain_rust() {
    let (A, edges) = ([[1, 2, 3], [4, 5, 6]], vec![(0, 1), (1, 2)]);
    assert_value(expr! { sum(A[i, j] for i in 0..2, j in 0..3 if i != j) }, &[], &[15.0]);
    assert_value(expr! { sum(A[i, j] for &(i, j) in &edges) }, &[], &[8.0]);
    assert_value(expr! { sum(A[i, j] for (i, j) in &edges if *i > 0) }, &[], &[6.0]);
    assert_value(expr! { sum(i * A[i] for i in 0..2) }, &[3], &[4.0, 5.0, 6.0]);
    assert_value(expr! { max(row[k] - k for row in &A for k in (0..3).step_by(2)) }, &[], &[4.0]);
    assert_value(expr! { min(A[i] * (1 - 2 * i) for i in 0..2) }, &[3], &[-4.0, -5.0, -6.0]);
    assert_value(expr! { vstack(A[.., j] for j in [2, 0]) }, &[2, 2], &[3.0, 6.0, 1.0, 4.0]);
    assert_value(expr! { stack(A[i] for i in 0..2, axis = 1)[0] }, &[2], &[1.0, 4.0]);
    assert_value(expr! { [sum(k for k in 0..i) for i in 0..4] }, &[4], &[0.0, 0.0, 1.0, 3.0]);
    assert_value(expr! { sum(w for slot in [Some(2.0), None] if let Some(w) = slot) }, &[], &[2.0]);
}

struct Site {
    x: f64,
    demands: Vec<f64>,
    costs: Array2<f64>,
}

fn mean(values: &[f64]) -> f64 {
    values[0] - 100.0
}

fn doubled(e: &Expr) -> Expr {
    2.0 * e
}

#[test]
fn fields_methods_calls_and_braces_are_plain_rust() {
    let sites = [Site { x: 2.0, demands: vec![3.0, 4.0], costs: array![[1.0, 2.0], [3.0, 4.0]] }];
    let (site, v, n) = (&sites[0], vec![1.0, 5.0], 7_usize);
    let table = std::collections::HashMap::from([("a", 8.0)]);
    assert_value(expr! { sites[0].x + site.demands[1] + v.len() }, &[], &[8.0]);
    assert_value(expr! { site.costs[1, 0] + site.costs[[0, 1]] + site.costs.T[0, 1] }, &[], &[8.0]);
    assert_value(expr! { { n / 2 } + n / 2 + (n + 1) as f64 + { table["a"] } }, &[], &[22.5]);
    assert_value(expr! { mean(v) + self::mean(&v) }, &[], &[-96.0]);
    assert_value(
        expr! { doubled(&expr! { v @ v }) + f64::sqrt(4.0) + std::f64::consts::PI },
        &[],
        &[54.0 + std::f64::consts::PI],
    );
    assert_value(expr! { vec![1.0; 2] + 16.0_f64.sqrt() }, &[2], &[5.0, 5.0]);
    assert_eq!(v.len(), 2, "names are borrowed, not moved");
}

#[test]
fn every_kind_of_data_gives_the_same_answer() -> Outcome {
    let dense = array![[2.0, 0.0, 1.0], [0.0, 3.0, 1.0]];
    let sparse: CsMat<f64> = TriMat::from_triplets(
        (2, 3),
        vec![0, 0, 1, 1, 1],
        vec![0, 2, 1, 1, 2],
        vec![2.0, 1.0, 1.0, 2.0, 1.0],
    )
    .to_csr();
    let padded = array![[2.0, 9.0, 0.0, 9.0, 1.0], [0.0, 9.0, 3.0, 9.0, 1.0]];
    let versions = [
        dcp::constant([[2, 0, 1], [0, 3, 1]]),
        dcp::constant(vec![vec![2.0_f32, 0.0, 1.0], vec![0.0, 3.0, 1.0]]),
        dcp::constant(&[&[2_u8, 0, 1][..], &[0, 3, 1][..]][..]),
        dcp::constant(&dense),
        dcp::constant(dense.t().to_owned().t()),
        dcp::constant(Array2::from_shape_vec((2, 3).f(), vec![2, 0, 0, 3, 1, 1]).unwrap()),
        dcp::constant(padded.slice_axis(Axis(1), Slice::new(0, None, 2))),
        dcp::constant(&sparse),
        dcp::constant(sparse.to_csc()),
        dcp::constant(sparse.transpose_view()).t(),
        expr! { vstack({ CsVec::new(3, vec![0, 2], vec![2.0, 1.0]) }, sparse[1, ..]) },
        expr! { (3 * sparse - sparse) / 2 },
    ];
    for A in versions {
        // The least-norm solution of A x = (5, 7) is A'(A A')^-1 (5, 7) = (86, 90, 73) / 49.
        let m = problem! { var x[3]; minimize x @ x; subject to { A[0, ..] @ x == 5; (x @ A.T)[1] == 7; } }?;
        assert_all_near(&m.solve()?.vector(&m.x)?, &[86.0 / 49.0, 90.0 / 49.0, 73.0 / 49.0], 1e-6);
        assert_value(expr! { A @ A.T }, &[2, 2], &[5.0, 1.0, 1.0, 10.0]);
        assert_value(expr! { sum(A * A, axis = 0) + A[.., 1..][1, 0] }, &[3], &[7.0, 12.0, 5.0]);
    }
    Ok(())
}

#[test]
fn bounds_and_attributes_belong_to_one_name() -> Outcome {
    let (n, top) = (2, [1.0, f64::INFINITY]);
    let m = problem! {
        var free, low >= 1, high[n] <= top, boxed[n, n + 1] in [-1, [1, 2, 3]], cube[2, 1, 2] >= 1 <= 2;
        var S[n, n]: symmetric, b[3]: boolean;
        minimize (free + 5)^2 + low + sum_squares(high - 3) - sum(boxed) + sum(cube)
            + sum_squares(S - [[1, 2], [4, 1]]) + sum_squares(b - [0.2, 0.9, -3]);
    }?;
    let best = assert_solves(&m, 1.0 + 4.0 - 12.0 + 4.0 + 2.0 + 9.05, Status::Optimal);
    assert_all_near(&best.vector(&m.high)?, &[1.0, 3.0], 1e-5);
    assert_all_near(&best.matrix(&m.S)?, &[1.0, 3.0, 3.0, 1.0], 1e-5);
    assert_eq!(best.vector(&m.b)?, array![0.0, 1.0, 0.0]);
    assert_eq!(best.value(&m.cube)?.shape(), [2, 1, 2]);
    Ok(())
}

#[test]
fn named_parts_are_fields_and_are_found_by_name() -> Outcome {
    fn model(budget: f64) -> Result<Problem, Error> {
        let cost = [1.0, 2.0];
        let m = problem! {
            var x[2] >= 0;
            param gain = [3, 5];
            let cost = cost @ x;
            maximize gain @ x;
            subject to { budget: cost <= budget; }
        }?;
        assert_near(m.solve()?.scalar(&m.cost)?, budget, 1e-6);
        Ok(m.into())
    }
    let problem = model(4.0)?;
    let best = problem.with(&problem.parameter("gain")?, [1, 5])?.solve()?;
    assert_all_near(&best.vector(&problem.variable("x")?)?, &[0.0, 2.0], 1e-6);
    assert_near(best.scalar(&problem.expression("cost")?)?, 4.0, 1e-6);
    assert_all_near(&best.shadow_price(&problem.constraint("budget")?)?, &[2.5], 1e-6);
    assert_error!(problem.variable("y"), Error::NotInProblem { .. }, "variable `y`");
    Ok(())
}

#[test]
fn pieces_made_elsewhere_fit_in() -> Outcome {
    let other = problem! { var x[2] <= 1; }?;
    let ragged = vec![Variable::new("u", [1]), Variable::new("u", [2])];
    let caps: Vec<Constraint> = ragged.iter().map(|u| constraint! { u <= 2 }).collect();
    let m = problem! {
        var x;
        maximize other.x[0] + doubled(x) + sum(sum(ragged[k]) for k in 0..2) + sum(hstack(ragged));
        subject to {
            3 >= x >= 0;
            cap for cap in &caps;
            { x.at_most(other.x.at(1)) };
        }
    }?;
    assert_solves(&m, 1.0 + 2.0 + 12.0, Status::Optimal);
    Ok(())
}

#[test]
fn no_objective_means_any_feasible_point() -> Outcome {
    let m = problem! { var x, y; subject to { x * y == 6; x + y == 5; x <= y; } }?;
    let found = assert_solves(&m, 0.0, Status::Optimal);
    assert_near(found.scalar(&m.x)?, 2.0, 1e-5);
    Ok(())
}

#[test]
fn a_formula_means_what_it_means_on_paper() -> Outcome {
    assert_solves(&*problem! { var x in [-2, 1]; minimize x^3; }?, -8.0, Status::Optimal);
    assert_solves(
        &*problem! { var x in [-4, 4]; minimize 1/x; subject to { x^2 >= 4; } }?,
        -0.5,
        Status::LocallySolved,
    );
    assert_solves(&*problem! { var x; minimize x + x^1.5; }?, 0.0, Status::Optimal);
    assert_solves(&*problem! { var x; minimize x + 0 * sqrt(x - 2); }?, 2.0, Status::Optimal);
    assert_solves(&*problem! { var x; minimize 2^x + 2^-x; }?, 2.0, Status::Optimal);
    // Convex by the composition rule, but on a domain in two pieces.
    assert_solves(&*problem! { var x; minimize (x^2 - 1)^1.5 + x^2; }?, 1.0, Status::LocallySolved);
    Ok(())
}

#[test]
fn the_builder_writes_the_same_model() -> Outcome {
    use dcp::atoms::{norm2, sum};
    let (A, b) = (array![[2.0, 0.0, 1.0], [0.0, 3.0, 1.0], [1.0, 1.0, 4.0]], array![1.0, 2.0, 1.5]);
    let x = Variable::new("x", [3]).with_lower(0);
    let objective = norm2(dcp::data("A", &A).matmul(&x) - dcp::data("b", &b)) - 0.6 * norm2(&x);
    let built =
        Problem::builder().minimize(objective).subject_to(sum(&x).equals(1).named("total")).build()?;
    let written = problem! { var x[3] >= 0; minimize norm2(A @ x - b) - 0.6 * norm2(x); subject to { total: sum(x) == 1; } }?;
    assert_eq!(
        built.to_string(),
        "var x[3] >= 0;\nminimize norm2(A @ x - b) - 0.6 * norm2(x);\nsubject to {\n    total: sum(x) == 1;\n}"
    );
    assert_eq!(built.to_string(), written.to_string());
    assert_eq!(built.solve()?.objective(), written.solve()?.objective());
    Ok(())
}

#[test]
fn formulas_print_as_typed() {
    let (x, A) = (Variable::new("x", [2]), [[1, 2], [3, 4]]);
    assert_eq!(
        expr! { -(x[0] - (x[1] + 1))^2 / (2 * pos(x[0])) }.to_string(),
        "-(x[0] - (x[1] + 1))^2 / (2 * pos(x[0]))"
    );
    assert_eq!(
        expr! { sum(A.T @ x[0..2], axis = 0) * (-1)^[1, 2] }.to_string(),
        "sum(A.T @ x[0..2], axis = 0) * (-1)^[1, 2]"
    );
}

#[test]
fn handles_cross_threads() {
    fn shared<T: Send + Sync + 'static>() -> usize {
        size_of::<T>()
    }
    assert_eq!([shared::<Problem>(), shared::<Expr>()], [size_of::<usize>(); 2], "both are one pointer");
    assert!(shared::<Solution>() > 0 && shared::<Error>() <= 128 && shared::<Ccp>() > 0);
}

/// The expansion needs no import, and is not confused by the user's names.
#[allow(dead_code, non_camel_case_types)]
#[no_implicit_prelude]
mod hygiene {
    struct Vec;
    struct Model(f64);
    struct Ok;

    macro_rules! shifted {
        ($target:expr) => {
            ::dcp::problem! { var x; minimize (x - 2 * $target)^2; }
        };
    }

    #[test]
    fn names_do_not_clash() {
        let (builder, items, total, problem) = (1.0, 2.0, 3.0, Model(4.0));
        let m = ::dcp::problem! {
            var sum[2], r#type;
            minimize sum(sum[i] for i in 0..2) + r#type;
            subject to { all: sum[i] >= builder + items + total + { let Model(v) = problem; v } for i in 0..2; r#type >= 0; }
        };
        let objective = |m: &::dcp::Problem| ::dcp::Solve::solve(m).unwrap().objective();
        ::std::assert!((objective(&m.unwrap()) - 20.0).abs() < 1e-6);
        let m = shifted!(1.0 + 2.0).unwrap();
        ::std::assert!((::dcp::Solve::solve(&*m).unwrap().scalar(&m.x).unwrap() - 6.0).abs() < 1e-6);
    }
}
