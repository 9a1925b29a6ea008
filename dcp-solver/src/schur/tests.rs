use std::f64::consts::{PI, SQRT_2};

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, PSDTriangleConeT, SecondOrderConeT, ZeroConeT};

use super::*;
use crate::cones::Program;
use crate::general::Clarabel;
use crate::triangle::{self, indices};
use crate::vectors::dot;

impl Program {
    /// The order of the dense system, and the answer.
    fn solved(&self) -> (usize, ConeSolution) {
        let plan = Plan::new(self.data(), Owners::EachThatGains, f64::INFINITY).unwrap();
        (plan.order(), from_cold(self.data(), plan))
    }
}

fn from_cold(data: ConeData, plan: Plan) -> ConeSolution {
    embedding::run(data, &mut Complement::new(plan), None, &SolverSettings::default()).solution
}

fn unit(length: usize, at: usize, value: f64) -> Vec<f64> {
    (0..length).map(|index| if index == at { value } else { 0.0 }).collect()
}

/// A quarter of the Laplacian of a ring, as the rows of a cone.
fn ring(n: usize) -> Vec<f64> {
    let entry = |(i, j): (usize, usize)| match j - i {
        0 => 0.5,
        distance if distance == 1 || distance == n - 1 => -SQRT_2 / 4.0,
        _ => 0.0,
    };
    indices(n).map(entry).collect()
}

fn cut_over_matrices(n: usize, diagonal: f64) -> Program {
    let (length, cost) = (triangle::length(n), ring(n).iter().map(|entry| -entry).collect());
    let equalities = (0..n).map(|i| (unit(length, triangle::length(i + 1) - 1, 1.0), diagonal));
    let rows = equalities.chain((0..length).map(|row| (unit(length, row, -1.0), 0.0))).collect();
    Program::new(cost, rows, vec![ZeroConeT(n), PSDTriangleConeT(n)])
}

fn cut_over_multipliers(n: usize, cost: f64) -> Program {
    let row = |((i, j), constant): (_, f64)| (unit(n, i, if i == j { -1.0 } else { 0.0 }), -constant);
    Program::new(vec![cost; n], indices(n).zip(ring(n)).map(row).collect(), vec![PSDTriangleConeT(n)])
}

#[test]
fn both_forms_of_the_cut_of_an_odd_ring_have_a_system_of_its_order() {
    let (n, bound) = (11, 11.0 * (1.0 + (PI / 11.0).cos()) / 2.0);
    for (program, sense) in [(cut_over_matrices(n, 1.0), -1.0), (cut_over_multipliers(n, 1.0), 1.0)] {
        let (order, found) = program.solved();
        assert_eq!((order, found.status), (n, ConeStatus::Solved));
        assert!((sense * dot(&program.q, &found.x) - bound).abs() < 1e-6);
        assert!((sense * dot(&program.b, &found.z) + bound).abs() < 1e-6);
    }
}

#[test]
fn a_negative_diagonal_is_infeasible_and_its_dual_unbounded() {
    assert_eq!(cut_over_matrices(5, -1.0).solved().1.status, ConeStatus::Infeasible);
    assert_eq!(cut_over_multipliers(5, -1.0).solved().1.status, ConeStatus::Unbounded);
}

#[test]
fn every_role_of_every_cone_agrees_with_clarabel() {
    let (owned, columns) = (triangle::length(6), triangle::length(6) + 3);
    let mut counter = 0.0_f64;
    let mut noise = |from: usize| -> Vec<f64> {
        let mut next = || {
            counter += 1.0;
            (counter * counter).sin()
        };
        (0..columns).map(|column| if column < from { 0.0 } else { next() }).collect()
    };
    let identity = |order| indices(order).map(|(i, j)| f64::from(i == j));
    let mut rows: Vec<_> = identity(6).enumerate().map(|(row, one)| (noise(owned), one, row)).collect();
    rows.iter_mut().for_each(|(weights, _, row)| weights[*row] = -2.0);
    let mut rows: Vec<_> = rows.into_iter().map(|(weights, one, _)| (weights, one)).collect();
    let mut cones = vec![PSDTriangleConeT(6), ZeroConeT(1), NonnegativeConeT(1)];
    let trace = identity(6).chain([0.0; 3]).collect();
    rows.extend([(noise(0), 0.0), (trace, 4.0)]);
    for from in [0, owned] {
        rows.extend(
            [1.0, 2.0, 0.5, 0.0].into_iter().chain(identity(2)).map(|constant| (noise(from), constant)),
        );
        cones.extend([NonnegativeConeT(1), SecondOrderConeT(3), PSDTriangleConeT(2)]);
    }
    let mut program = Program::new(noise(0), rows, cones);
    let free: Vec<_> = (owned..columns).collect();
    program.p = CscMatrix::new_from_triplets(columns, columns, free.clone(), free, vec![1.0; 3]);
    let ((order, found), expected) =
        (program.solved(), Clarabel.solve(program.data(), &SolverSettings::default()).unwrap());
    assert_eq!((order, found.status, expected.status), (3 + 2 + 7, ConeStatus::Solved, ConeStatus::Solved));
    let pairs = found.x.iter().zip(&expected.x).chain(found.z.iter().zip(&expected.z));
    assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-3));
}

#[test]
fn a_cone_with_a_constant_corner_is_completed_and_then_owns_its_variables() {
    // The least trace of Y - 2 u'1 with [[Y, u], [u', 1]] semidefinite is at u = 1.
    let (n, columns) = (5, triangle::length(6) - 1);
    let cost = indices(n + 1).take(columns).map(|(i, j)| if j == n { -SQRT_2 } else { f64::from(i == j) });
    let rows = (0..=columns).map(|row| (unit(columns, row, -1.0), f64::from(row == columns)));
    let program = Program::new(cost.collect(), rows.collect(), vec![PSDTriangleConeT(n + 1)]);
    let completion = Completion::of(program.data()).unwrap();
    let plan = Plan::new(completion.data(), Owners::All, f64::INFINITY).unwrap();
    assert_eq!(plan.order(), 1);
    let found = from_cold(completion.data(), plan);
    assert!((dot(&program.q, &found.x) + 5.0).abs() < 1e-6);
}
