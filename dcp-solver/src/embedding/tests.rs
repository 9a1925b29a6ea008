use std::f64::consts::E;

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{self, *};

use super::*;
use crate::Workspaces;
use crate::general::Clarabel;
use crate::sparse::add_product;

/// Minimises `q'x` for the `x` in a cone with `x[0..k] = fixed`.
struct Program {
    p: CscMatrix<f64>,
    q: Vec<f64>,
    a: CscMatrix<f64>,
    b: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    /// `fixed` has a value for each of some entries, and `row_size` multiplies their equalities.
    fn new(cone: SupportedConeT<f64>, q: &[f64], fixed: &[(usize, f64)], row_size: f64) -> Self {
        let unit = |at: usize, value: f64| (0..q.len()).map(|i| if i == at { value } else { 0.0 }).collect();
        let rows: Vec<Vec<_>> = fixed
            .iter()
            .map(|own| unit(own.0, row_size))
            .chain((0..q.len()).map(|i| unit(i, -1.0)))
            .collect();
        Self {
            p: CscMatrix::zeros((q.len(), q.len())),
            q: q.to_vec(),
            a: CscMatrix::from(&rows),
            b: fixed.iter().map(|own| row_size * own.1).chain(q.iter().map(|_| 0.0)).collect(),
            cones: vec![ZeroConeT(fixed.len()), cone],
        }
    }

    fn data(&self) -> ConeData<'_> {
        ConeData { cost: (&self.p, &self.q), rows: (&self.a, &self.b), cones: &self.cones }
    }

    fn start(&self, ConeSolution { x, z, .. }: ConeSolution) -> WarmStart {
        let mut s = self.b.clone();
        add_product(&self.a, &x.iter().map(|entry| -entry).collect::<Vec<_>>(), &mut s);
        WarmStart { x, s, z }
    }

    fn objective(&self, solution: &ConeSolution) -> f64 {
        crate::vectors::dot(&self.q, &solution.x)
    }
}

/// One program for each kind of cone, with its optimum.
fn programs(t: f64, row_size: f64) -> Vec<(Program, f64)> {
    let new = |cone, q: &[f64], fixed: &[(usize, f64)]| Program::new(cone, q, fixed, row_size);
    vec![
        (new(NonnegativeConeT(2), &[1.0, 2.0], &[(0, t)]), t),
        (new(SecondOrderConeT(3), &[0.0, 3.0, 4.0], &[(0, t)]), -5.0 * t),
        (new(SecondOrderConeT(10), &[1.0; 10], &[(0, t)]), -2.0 * t),
        (new(ExponentialConeT(), &[0.0, 0.0, 1.0], &[(0, t), (1, 1.0)]), E.powf(t)),
        (new(PowerConeT(0.3), &[0.0, 0.0, 1.0], &[(0, t), (1, 2.0)]), -t.powf(0.3) * 2.0_f64.powf(0.7)),
        #[cfg(feature = "sdp")]
        (new(PSDTriangleConeT(2), &[0.0, 1.0, 0.0], &[(0, t), (2, 2.0)]), -2.0 * t.sqrt()),
    ]
}

#[test]
fn each_cone_is_solved_from_its_centre_and_from_starts_near_and_far() {
    let settings = SolverSettings::default();
    for t in [1.5, 1.51, 0.01, 6.0] {
        for ((first, _), (next, optimum)) in programs(1.5, 1.0).into_iter().zip(programs(t, 1.0)) {
            let start = first.start(solve_sparse(first.data(), None, &settings).unwrap());
            for start in [None, Some(&start)] {
                let found = next.objective(&solve_sparse(next.data(), start, &settings).unwrap());
                assert!((found / optimum - 1.0).abs() < 1e-6, "{:?} at {t}: {found}", next.cones);
            }
        }
    }
}

#[test]
fn a_program_without_a_solution_is_left_to_clarabel() {
    let program = Program::new(SecondOrderConeT(3), &[0.0; 3], &[(0, 1.0), (1, 2.0)], 1.0);
    assert!(solve_sparse(program.data(), None, &SolverSettings::default()).is_none());
}

#[test]
fn kept_solvers_analyse_once_and_answer_as_new_ones_do() {
    let fresh = SolverSettings::default();
    for kind in 0..programs(1.0, 1.0).len() {
        let workspaces = Workspaces::default();
        let kept = SolverSettings { workspaces: Some(workspaces.clone()), ..fresh.clone() };
        for (t, row_size) in [(1.0, 1.0), (-1.0, 1e3), (3.0, 1e-3), (0.2, 1.0)] {
            let (program, _) = programs(t, row_size).swap_remove(kind);
            let answers = |settings: &SolverSettings| {
                format!(
                    "{:?}",
                    [Clarabel.solve(program.data(), settings), solve_sparse(program.data(), None, settings)]
                )
            };
            assert_eq!(answers(&kept), answers(&fresh));
        }
        assert_eq!(workspaces.patterns_analysed(), 2);
    }
}
