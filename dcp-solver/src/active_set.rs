//! A primal-dual active-set method for linear and quadratic programs that are solved again and again (Hintermüller, Ito
//! and Kunisch, 2002).
//!
//! Each iteration solves the optimality conditions with the active rows as equalities, and then exchanges all rows with
//! a wrong sign. The pattern is the same for every active set, so it is analysed once. The method need not converge, and
//! soon gives up.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;

use crate::cones::{ConeData, ConeSolver};
use crate::factor::{Factorisation, Pattern, fastest};
use crate::sparse::nonzeros;
use crate::vectors::largest_magnitude;
use crate::{ConeSolution, ConeStatus, SolverSettings};

const MAX_EXCHANGES: usize = 12;
/// It gives up after so many exchanges that leave no fewer wrong signs.
const SETBACKS: usize = 2;
/// The shift of the diagonal, which refinement takes out again.
const SHIFT: f64 = 1e-9;
const MAX_REFINEMENTS: usize = 8;
/// The residual of a solve, and a wrong sign, are ignored below these shares of the largest entry.
const RESIDUAL: f64 = 1e-13;
const WRONG_SIGN: f64 = 1e-11;
const MAX_FACTOR: usize = 20_000_000;

/// None unless the program is linear or quadratic, and one of a series.
pub struct ActiveSet;

/// The analysed pattern and the last factor.
pub struct Workspace {
    pattern: Pattern,
    /// Of the entries of `P` and then of `A`.
    positions: Vec<usize>,
    factor: Box<dyn Factorisation>,
    /// The matrix that is factored, without its shift.
    values: Vec<f64>,
}

impl ConeSolver for ActiveSet {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        let (p, a, mut is_equality) = (data.cost.0, data.rows.0, Vec::new());
        for cone in data.cones {
            match *cone {
                SupportedConeT::ZeroConeT(rows) => is_equality.resize(is_equality.len() + rows, true),
                SupportedConeT::NonnegativeConeT(rows) => is_equality.resize(is_equality.len() + rows, false),
                _ => return None,
            }
        }
        let (workspaces, start) = (settings.workspaces.as_ref()?, settings.start_for(data));
        // Without curvature or a known vertex, the first system has no solution.
        if settings.is_retry || start.is_none() && p.nnz() == 0 {
            return None;
        }
        let was_active = |row: usize| start.is_some_and(|start| start.z[row] > start.s[row].max(0.0));
        let is_active = (0..a.m).map(|row| is_equality[row] || was_active(row)).collect();
        workspaces.0.active_sets.lend(data, |kept| {
            *kept = kept.take().or_else(|| Workspace::new(p, a));
            kept.as_mut()?.exchange(data, &is_equality, is_active, settings)
        })
    }
}

impl Workspace {
    fn new(p: &CscMatrix<f64>, a: &CscMatrix<f64>) -> Option<Self> {
        let entries = nonzeros(p)
            .map(|(i, j, _)| (i, j))
            .chain(nonzeros(a).map(|(row, column, _)| (a.n + row, column)));
        let (pattern, positions) = Pattern::new(a.n + a.m, entries);
        let factor = fastest(&pattern, MAX_FACTOR)?;
        Some(Self { pattern, positions, factor, values: Vec::new() })
    }

    fn exchange(
        &mut self,
        data: ConeData,
        is_equality: &[bool],
        mut is_active: Vec<bool>,
        settings: &SolverSettings,
    ) -> Option<ConeSolution> {
        let ((a, b), mut fewest, mut setbacks) = (data.rows, usize::MAX, 0);
        for exchange in 0..MAX_EXCHANGES.min(settings.max_iterations as usize) {
            let mut x = self.stationary_point(data, &is_active)?;
            let (mut z, mut slacks) = (x.split_off(a.n), b.to_vec());
            nonzeros(a).for_each(|(row, column, value)| slacks[row] -= value * x[column]);
            let [least_slack, least_multiplier] =
                [&x, &z].map(|own| -WRONG_SIGN * largest_magnitude(own.iter().copied()));
            let mut wrong = 0;
            for row in (0..a.m).filter(|&row| !is_equality[row]) {
                if if is_active[row] { z[row] < least_multiplier } else { slacks[row] < least_slack } {
                    (is_active[row], wrong) = (!is_active[row], wrong + 1);
                }
                z[row] = z[row].max(0.0);
            }
            if settings.verbose {
                println!("active set {exchange:2}: {wrong} rows change sides");
            }
            setbacks += usize::from(wrong >= fewest);
            fewest = fewest.min(wrong);
            if wrong == 0 {
                return Some(ConeSolution { status: ConeStatus::Solved, x, z });
            } else if setbacks > SETBACKS || settings.deadline.is_due() {
                break;
            }
        }
        None
    }

    /// `x` and then `z`; none if the active rows leave no stationary point.
    fn stationary_point(
        &mut self,
        ConeData { cost: (p, q), rows: (a, b), .. }: ConeData,
        is_active: &[bool],
    ) -> Option<Vec<f64>> {
        let mut values = vec![0.0; self.pattern.nonzeros()];
        let weights =
            a.nzval.iter().zip(&a.rowval).map(|(&value, &row)| if is_active[row] { value } else { 0.0 });
        p.nzval
            .iter()
            .copied()
            .chain(weights)
            .zip(&self.positions)
            .for_each(|(value, &at)| values[at] = value);
        (0..a.m)
            .filter(|&row| !is_active[row])
            .for_each(|row| values[self.pattern.diagonal(a.n + row)] = -1.0);
        if values != self.values {
            let mut shifted = values.clone();
            (0..a.n + a.m)
                .for_each(|i| shifted[self.pattern.diagonal(i)] += if i < a.n { SHIFT } else { -SHIFT });
            self.values.clear();
            self.factor.factor(&self.pattern, &shifted)?;
            self.values = values;
        }
        let sides = b.iter().zip(is_active).map(|(&side, &is_active)| if is_active { side } else { 0.0 });
        let right: Vec<_> = q.iter().map(|cost| -cost).chain(sides).collect();
        let (mut solution, mut rest) = (vec![0.0; right.len()], right.clone());
        let (size, mut before) = (largest_magnitude(right.iter().copied()), f64::INFINITY);
        for _ in 0..MAX_REFINEMENTS {
            self.factor.solve(&mut rest);
            solution.iter_mut().zip(&rest).for_each(|(entry, change)| *entry += change);
            rest.copy_from_slice(&right);
            self.pattern.subtract_product(&self.values, &solution, &mut rest);
            let left = largest_magnitude(rest.iter().copied());
            if left > 0.5 * std::mem::replace(&mut before, left) || left <= RESIDUAL * size {
                break;
            }
        }
        (before <= 1e3 * RESIDUAL * size && solution.iter().all(|entry| entry.is_finite()))
            .then_some(solution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{WarmStart, Workspaces};

    /// The nearest point to `target` with `x <= 1` and `x[0] + x[1] = 1`.
    fn nearest(series: &SolverSettings, target: [f64; 3], max_iterations: u32) -> Option<ConeSolution> {
        let rows = [[1.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let (p, a, q) = (CscMatrix::identity(3), CscMatrix::from(&rows), target.map(|entry| -entry));
        let cones = [SupportedConeT::ZeroConeT(1), SupportedConeT::NonnegativeConeT(3)];
        let settings = SolverSettings { max_iterations, ..series.clone() };
        ActiveSet.solve(ConeData { cost: (&p, &q), rows: (&a, &[1.0; 4]), cones: &cones }, &settings)
    }

    #[test]
    fn the_right_active_set_takes_one_solve_and_a_wrong_one_is_mended() {
        let workspaces = Workspaces::default();
        let cold = SolverSettings { workspaces: Some(workspaces.clone()), ..SolverSettings::default() };
        let start =
            WarmStart { x: vec![1.0, 0.0, 0.0], s: vec![0.0, 0.0, 1.0, 1.0], z: vec![0.0, 1.0, 0.0, 0.0] };
        let warm = SolverSettings { start: Some(start.into()), ..cold.clone() };
        assert!(nearest(&cold, [5.0, 0.0, 0.5], 1).is_none());
        for (start, target, most, expected) in [
            (&warm, [5.0, 0.0, 0.5], 1, [1.0, 0.0, 0.5, 0.0, 4.0]),
            (&cold, [5.0, 0.0, 0.5], 2, [1.0, 0.0, 0.5, 0.0, 4.0]),
            (&warm, [0.0, 0.0, 7.0], 3, [0.5, 0.5, 1.0, -0.5, 0.0]),
        ] {
            let found = nearest(start, target, most).unwrap();
            assert!(
                found.x.iter().chain(&found.z).zip(expected).all(|(a, b)| (a - b).abs() < 1e-10),
                "{found:?}"
            );
        }
        assert_eq!(workspaces.patterns_analysed(), 1);
    }
}
