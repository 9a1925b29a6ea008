//! The user's own functions in formulas: of model expressions, and of plain Rust under any name.

use std::ops::{Add, Mul};

use dcp::prelude::*;
use dcp::{Point, ToExpr};

use crate::support::{Outcome, assert_near, assert_solves};

fn by_value(x: Expr, u: Expr) -> Expr {
    x * 2.0 + u
}

fn by_reference(x: &Expr, u: &Expr) -> Expr {
    expr! { 2 * x + u }
}

fn by_trait(x: impl ToExpr, u: &dyn ToExpr) -> Expr {
    expr! { 2 * x + u }
}

fn by_arithmetic<T: Mul<f64, Output: Add<T, Output = U>>, U>(x: T, u: T) -> U {
    x * 2.0 + u
}

struct Plant(f64);

impl Plant {
    fn step(&self, x: &Expr, u: Expr) -> Vec<Expr> {
        vec![x * self.0 + u]
    }
}

fn value(expr: Expr) -> f64 {
    Point::new(&Problem::builder().build().unwrap()).scalar(expr).unwrap()
}

/// From 0, three steps of `2 x + u` with `u <= 1` reach 7.
#[test]
fn a_function_takes_entries_in_whichever_way_it_likes() -> Outcome {
    let (plant, closure) = (Plant(2.0), |x: Expr, u: &Expr| x * 2.0 + u);
    macro_rules! assert_dynamics {
        ($x:ident $u:ident $k:ident $({ $($next:tt)* })*) => {$(
            let m = problem! {
                var $x[4], $u[3] <= 1;
                maximize $x[3];
                subject to { $x[0] == 0; for $k in 0..3 { $x[$k + 1] == $($next)*; } }
            }?;
            assert_solves(&m, 7.0, Status::Optimal);
            let ($x, $u) = (m.x, m.u);
            let outside = constraint! { $x[$k + 1] == $($next)* for $k in 0..3 };
            assert_solves(&problem! { maximize $x[3]; subject to { $x[0] == 0; outside; } }?.into(), 7.0, Status::Optimal);
        )*};
    }
    assert_dynamics! {
        x u k
        { by_value(x[k], u[k]) }
        { by_reference(x[k], u[k]) }
        { by_reference(&x[k], &u[k]) }
        { by_trait(x[k], u[k]) }
        { by_arithmetic(x[k], u[k]) }
        { closure(x[k], u[k]) }
        { plant.step(x[k], u[k])[0] }
        { by_reference(x[k] + 0.25 * u[k], u[k] / 2) }
        { self::by_value(by_reference(x[k], u[k]) / 2.0, u[k] - u[k]) / 1 + x[k] * 0 }
    }
    Ok(())
}

#[test]
fn an_argument_may_be_any_formula() -> Outcome {
    let a = [[1.0, 0.0], [0.0, 2.0]];
    let m = problem! {
        var x[2] in [1, 1], X[2, 2] in [3, 3];
        param p = 1;
        minimize sum(by_value(a @ x, x)) + by_reference(sum(x)^2, X[0, 1]) + by_trait(-x[0]^2, p) + by_value(p + 1/2, p)
            + sum(by_reference(X.T[0, ..], [x[0], 1]));
    }?;
    assert_solves(&m, 8.0 + 11.0 - 1.0 + 4.0 + 14.0, Status::Optimal);
    Ok(())
}

#[test]
fn the_preludes_functions_take_formulas_and_move_nothing() {
    let (x, v, rows) = (dcp::constant(0.5), vec![1.0, 2.0], vec![vec![1.0, 2.0], vec![3.0, 4.0]]);
    let (k, n) = (1_usize, 2_usize);
    assert_near(
        value(expr! { atan(x) + atan(2 * x^2) + atan(1/2) + atan(k / n) }),
        4.0 * 0.5_f64.atan(),
        1e-12,
    );
    assert_near(value(expr! { sum(dot(v, rows[i]) + det(rows) for i in 0..2) + det(rows.T) }), 10.0, 1e-12);
    assert_near(value(expr! { log2(sum(v) + x * 2) + log10(10^v[1]) + cos(pi) + cosh(pi - pi) }), 4.0, 1e-12);
    assert_eq!((v.len(), rows.len(), value(x)), (2, 2, 0.5));
}

/// None of these names was reserved, and the arguments of their calls are plain Rust.
#[test]
fn a_programs_own_functions_keep_their_meaning() -> Outcome {
    struct Unique(f64);
    #[derive(Clone, Copy)]
    struct Fields {
        H: f64,
    }
    fn atan(x: f64) -> f64 {
        x.min(100.0)
    }
    fn log2(n: usize) -> usize {
        10 * n
    }
    fn det(own: Unique) -> f64 {
        own.0
    }
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        a[0] - b[0]
    }
    fn eye(n: usize) -> f64 {
        -(n as f64)
    }
    fn mean(v: &[f64]) -> f64 {
        v[0]
    }
    fn ln(log: f64) -> f64 {
        log + 1.0
    }
    fn bump(count: &mut usize) -> usize {
        *count += 1;
        *count
    }
    fn named(x: &Variable, _: Option<usize>) -> usize {
        x.name().len()
    }
    let (v, w, pi, log, fields) = (vec![3.0, 6.0], vec![1.0, 0.0], 3, 1.0, Fields { H: 5.0 });
    let (unique, mut counts, (k, n)) = (Unique(7.0), vec![0], (1, 2));
    assert_eq!(value(expr! { atan(v[1] / v[0]) + atan(v[0] / w[1]) + atan(-2.0 * log) }), 100.0);
    assert_eq!(value(expr! { log2(n + 1) + sum(log2(i ^ j) for i in 1..2, j in 3..4) }), 50.0);
    assert_eq!(value(expr! { det(unique) + dot(&v, &w) + eye(n / 2) + pi + fields.H + ln(log) }), 18.0);
    assert_eq!(
        value(expr! { eye(k ^ n) + eye(k / n) + bump(&mut counts[0]) + v[0].max(w[0]) + ln(mean(&v)) }),
        5.0
    );
    let size = "2".parse().unwrap();
    let m = problem! {
        var x[size] in [1, 1], y[[1, 1].iter().sum()] in [0, 0];
        minimize sum(by_value(x * (k / n), y * mean(&v)) + by_reference(x, &(x * mean(&v)))) + named(x, None);
    }?;
    assert_solves(&m, 11.0, Status::Optimal);
    Ok(())
}
