use std::f64::consts::E;

use clarabel::solver::SupportedConeT::{self, *};

use super::*;
use crate::Workspaces;
use crate::cones::Program;
use crate::general::Clarabel;
use crate::sparse::add_product;

/// Minimises `q'x` for the `x` in a cone, with a value for each of some entries. `row_size` multiplies those equalities.
fn within(cone: SupportedConeT<f64>, q: &[f64], fixed: &[(usize, f64)], row_size: f64) -> Program {
    let unit = |at: usize, value: f64| (0..q.len()).map(|i| if i == at { value } else { 0.0 }).collect();
    let equalities = fixed.iter().map(|&(at, value)| (unit(at, row_size), row_size * value));
    let rows = equalities.chain((0..q.len()).map(|i| (unit(i, -1.0), 0.0))).collect();
    Program::new(q.to_vec(), rows, vec![ZeroConeT(fixed.len()), cone])
}

impl Program {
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
    let new = |cone, q: &[f64], fixed: &[(usize, f64)]| within(cone, q, fixed, row_size);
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
    let program = within(SecondOrderConeT(3), &[0.0; 3], &[(0, 1.0), (1, 2.0)], 1.0);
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
