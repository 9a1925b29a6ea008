//! Blocks of constraints, `if` in formulas, steps, entries in conditions, and starts.

use std::collections::HashMap;

use dcp::ndarray::array;
use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

#[test]
fn each_constraint_of_a_block_is_a_family() -> Outcome {
    let (n, is_capped) = (4, true);
    let m = problem! {
        var x[n + 1], u[n];
        maximize x[n];
        subject to {
            x[0] == 0;
            for k in 0..n {
                let next = x[k] + u[k];
                let later: usize = k + 1;
                motion: x[later] == next;
                if k % 2 == 0 { push: u[k] <= 1; } else if k == 1 { push: u[k] <= 2; } else { push: u[k] <= 3; }
                if k > 1 { late: -u[k] <= 0; }
            }
            if is_capped { cap: x[n] <= 10; } else { never: x[n] <= 0; x >= 100; }
            -x[1] <= 5;
        }
    }?;
    let best = assert_solves(&m, 7.0, Status::Optimal);
    assert_all_near(&best.shadow_price(&m.push)?, &[1.0; 4], 1e-6);
    let shapes =
        [&m.motion, &m.late, &m.cap, &m.never].map(|family| best.dual(family).unwrap().shape().to_vec());
    assert_eq!(shapes, [vec![4], vec![2], vec![], vec![0]]);
    assert_eq!(m.motion.to_string(), "motion: x[later] == next for k in 0..n");
    assert_eq!(m.late.to_string(), "late: -u[k] <= 0 for k in 0..n if k > 1");
    Ok(())
}

#[test]
fn blocks_nest_take_patterns_and_stand_alone() -> Outcome {
    let (arcs, floors) = ([(0, 1), (1, 2)], [Some(1.0), None, Some(0.5)]);
    let x = Variable::new("x", [3]);
    let rising = constraint! { for k in 0..2 { let (i, j) = arcs[k]; x[j] >= x[i] + 1; x[j] <= 9; } };
    let m = problem! {
        minimize sum(x);
        subject to {
            rising;
            all: for (i, floor) in floors.iter().enumerate() {
                if let Some(floor) = floor { for _ in 0..2 { x[i] >= floor; } }
            }
        }
    }?;
    let best = assert_solves(&m, 6.0, Status::Optimal);
    assert_eq!((best.dual(&rising)?.len(), best.dual(&m.all)?.len()), (4, 4));
    Ok(())
}

#[test]
fn only_the_chosen_branch_of_a_formula_is_built() -> Outcome {
    let (demand, bonus) = ([1.0, 2.0, 3.0], Some(2.0));
    let m = problem! {
        var stock[3];
        let before = [if t == 0 { 10 } else { stock[t - 1] } for t in 0..3];
        minimize if let Some(factor) = bonus { factor * stock[2] } else if demand.len() > 1 { 0 } else { 1 };
        subject to {
            stock == before - demand;
            if bonus.is_some() { stock[0] } else { 0 } + 1 <= 10;
        }
    }?;
    assert_all_near(&assert_solves(&m, 8.0, Status::Optimal).vector(&m.stock)?, &[9.0, 7.0, 4.0], 1e-6);
    assert!(m.to_string().contains("[if t == 0 { 10 } else { stock[t - 1] } for t in 0..3]"), "{m}");
    Ok(())
}

#[test]
fn ranges_take_steps() -> Outcome {
    let (v, n) = (dcp::constant([0, 1, 2, 3, 4, 5, 6]), 7);
    let grid = array![[1, 2, 3], [4, 5, 6], [7, 8, 9]];
    let mut sparse = dcp::sprs::TriMat::new((3, 3));
    grid.indexed_iter().for_each(|((i, j), &value)| sparse.add_triplet(i, j, value));
    let point = Point::new(&Problem::builder().build()?);
    let cases: [(Expr, &[f64]); 11] = [
        (expr! { v[0..n; 2] }, &[0.0, 2.0, 4.0, 6.0]),
        (expr! { v[1..; 3] }, &[1.0, 4.0]),
        (expr! { v[..=5; -2] }, &[5.0, 3.0, 1.0]),
        (expr! { v[3..3; -1] }, &[]),
        (expr! { v[(1..n).step_by(2)] }, &[1.0, 3.0, 5.0]),
        (expr! { v[(2..).step_by(4)] }, &[2.0, 6.0]),
        (expr! { v[(0..3).rev()] }, &[2.0, 1.0, 0.0]),
        (expr! { v[(0..=n - 1).rev().step_by(4)] }, &[6.0, 2.0]),
        (expr! { grid[..; 2, ..; -2] }, &[3.0, 1.0, 9.0, 7.0]),
        (expr! { sparse[..; -2, 1..] }, &[8.0, 9.0, 2.0, 3.0]),
        (expr! { sparse.T[1, ..; 2] }, &[2.0, 8.0]),
    ];
    for (expr, expected) in cases {
        assert_all_near(&point.value(&expr)?, expected, 0.0);
    }
    let none = 0;
    assert_error!(expr! { v[..; none] }.shape(), Error::Shape { .. }, "step of 0");
    assert_error!(expr! { v[0..9; 2] }.shape(), Error::Shape { .. }, "0..9; 2 is out of range");
    let m = problem! { var x[4] in [0, 1]; maximize sum(x[..; 2]) - sum(x[1..; 2]); }?;
    assert_all_near(&m.solve()?.vector(&m.x)?, &[1.0, 0.0, 1.0, 0.0], 1e-6);
    Ok(())
}

#[test]
fn conditions_read_entries_of_matrices() -> Outcome {
    let (dense, rows) = (array![[0.0, 2.0], [0.0, 1.0]], vec![vec![false, true], vec![false, true]]);
    let (mut sparse, pairs) = (dcp::sprs::CsMat::<f64>::zero((2, 2)), [(0, 0), (0, 1), (1, 0), (1, 1)]);
    sparse.insert(0, 1, 2.0);
    sparse.insert(1, 1, 1.0);
    let map: HashMap<_, _> = pairs.iter().map(|&(i, j)| ((i, j), j)).collect();
    let X = dcp::constant([[1, 2], [4, 8]]);
    let sums = [
        expr! { sum(X[i, j] for i in 0..2, j in 0..2 if dense[i, j] > 0.0) },
        expr! { sum(X[i, j] for i in 0..2, j in 0..2 if rows[i, j] && vec![1, 2].len() == 2) },
        expr! { sum(X[i, j] for (i, j) in &pairs if sparse[i, j].abs() > 0.5) },
        expr! { sum(X[pair] for pair in &pairs if map[pair.0, pair.1] == 1) },
        expr! { sum(if !rows[i, j] { 0 } else { X[i, map[i, j]] } for i in [0, 1], j in 0..2 * map[0, 1]) },
    ];
    let point = Point::new(&Problem::builder().build()?);
    for sum in &sums {
        assert_eq!(point.scalar(sum)?, 10.0, "{sum}");
    }
    assert!(sums[0].to_string().ends_with("if dense[i, j] > 0.0)"));
    Ok(())
}

/// The wells of `(x^2 - 1)^2 + x / 10` lie near -1 and 1, and the first is the deeper.
#[test]
fn a_declared_start_begins_the_first_run_of_every_local_method() -> Outcome {
    let m = problem! { param from = 2.0; var x = from, y[2] >= 0 = [1, 2]; minimize (x^2 - 1)^2 + x / 10 + sum(y); }?;
    let well = |best: Solution| best.scalar(&m.x).unwrap().round();
    assert_eq!(well(m.solve_with(Newton::new().runs(1))?), 1.0);
    assert_eq!(well(m.solve_with(Ccp::textbook())?), 1.0);
    assert_eq!(well(m.with(&m.from, -2.0)?.solve_with(Ccp::textbook())?), -1.0);
    assert_eq!(well(m.solve_with(Ccp::textbook().start_at(&m.x, -2))?), -1.0);
    assert_near(m.solve_with(Auto::new().runs(8))?.runs()[0].objective().unwrap(), 0.1, 1e-2);
    assert_eq!(well(m.solve_with(Global::new())?), -1.0);
    assert!(m.to_string().contains("var y[2] >= 0 = [1, 2];"));
    assert_error!(problem! { var x[2] = [1, 2, 3]; }, Error::Shape { .. }, "`x` of shape (2,)");
    assert_error!(problem! { var x = f64::NAN; }, Error::InvalidData { .. }, "NaN");
    assert_error!(problem! { var x, y = x; }, Error::InvalidData { .. }, "holds a variable");
    Ok(())
}
