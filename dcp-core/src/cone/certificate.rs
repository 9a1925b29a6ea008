//! Checks the solver's claims. Its own tests are relative to the whole program, so one large
//! entry loosens all of them; these go row by row and column by column.

use std::f64::consts::SQRT_2;

use super::program::entries;
use super::{Cone, ConeSolution, StandardForm};
use crate::math::triangle::{self, Spectrum};
use crate::math::{euclidean_norm, largest_magnitude};

/// Entries of a certificate below this share of its largest are the solver's leftovers.
pub(crate) const SIGNIFICANT: f64 = 1e-4;
/// A sum counts as zero when it is below this share of its summands.
const CANCELLED: f64 = 1e-5;

/// A sum, with the sum of the absolute values of its summands.
#[derive(Clone, Copy, Default)]
struct Tally {
    net: f64,
    gross: f64,
}

impl Tally {
    fn of(summands: impl IntoIterator<Item = f64>) -> Self {
        let mut tally = Self::default();
        summands.into_iter().for_each(|summand| tally.add(summand));
        tally
    }

    fn add(&mut self, summand: f64) {
        self.net += summand;
        self.gross += summand.abs();
    }

    fn cancels(self) -> bool {
        self.net.abs() <= CANCELLED * self.gross
    }
}

/// What the dual solution says about the optimum, in the objective's own units.
pub(crate) struct DualBound {
    /// A lower bound on the optimum if the dual residual were zero.
    pub value: f64,
    /// For each column, how much the bound can be off per unit that the column moves.
    pub residuals: Vec<f64>,
    /// The columns with a cost that the dual solution does not account for.
    pub neglected: Vec<usize>,
}

impl StandardForm {
    fn hessian_product(&self, x: &[f64]) -> Vec<Tally> {
        let mut product = vec![Tally::default(); x.len()];
        for (row, column, value) in entries(&self.p) {
            product[row].add(value * x[column]);
            if row != column {
                product[column].add(value * x[row]);
            }
        }
        product
    }

    pub(crate) fn dual_bound(&self, solution: &ConeSolution) -> DualBound {
        let ConeSolution { x, z, .. } = solution;
        let mut stationarity = self.hessian_product(x);
        let curvature: f64 = stationarity.iter().zip(x).map(|(row, x)| row.net * x).sum();
        let support: f64 = self.b.iter().zip(z).map(|(b, z)| b * z).sum();
        for (row, column, value) in entries(&self.a) {
            stationarity[column].add(value * z[row]);
        }
        stationarity.iter_mut().zip(&self.q).for_each(|(tally, &q)| tally.add(q));
        let is_neglected =
            |&j: &usize| self.q[j] != 0.0 && stationarity[j].net.abs() > 1e-2 * stationarity[j].gross;
        DualBound {
            value: self.cost_offset - self.cost_scale * (curvature / 2.0 + support),
            residuals: stationarity.iter().map(|tally| self.cost_scale * tally.net.abs()).collect(),
            neglected: (0..x.len()).filter(is_neglected).collect(),
        }
    }

    /// Farkas' lemma: `A'z = 0` and `b'z < 0`, with `z` in the dual cone as the solver keeps it.
    pub(crate) fn proves_infeasible(&self, solution: &ConeSolution) -> bool {
        let z = &solution.z;
        let threshold = SIGNIFICANT * largest_magnitude(z.iter().copied());
        let mut columns = vec![(Tally::default(), false); self.q.len()];
        for (row, column, value) in entries(&self.a) {
            columns[column].0.add(value * z[row]);
            columns[column].1 |= z[row].abs() >= threshold;
        }
        let support = Tally::of(self.b.iter().zip(z).map(|(b, z)| b * z));
        support.net < -1e-9 * support.gross
            && columns.iter().all(|&(tally, matters)| !matters || tally.cancels())
    }

    /// Whether a certificate of infeasibility needs no cone but the linear ones.
    pub(crate) fn is_linear_certificate(&self, solution: &ConeSolution) -> bool {
        let (threshold, mut z) =
            (1e-4 * SIGNIFICANT * largest_magnitude(solution.z.iter().copied()), solution.z.iter().copied());
        self.cones.iter().all(|cone| {
            largest_magnitude(z.by_ref().take(cone.rows())) < threshold
                || matches!(cone, Cone::Zero(_) | Cone::Nonnegative(_))
        })
    }

    /// A ray `x` has `Px = 0`, `q'x < 0` and `-Ax` in the cones. It shows an unbounded objective
    /// only if the program is feasible too.
    pub fn proves_descent_ray(&self, solution: &ConeSolution) -> bool {
        let threshold = SIGNIFICANT * largest_magnitude(solution.x.iter().copied());
        // Leftovers can be part of a true ray whose entries differ widely, so try both readings.
        let cleaned: Vec<_> = solution.x.iter().map(|&x| if x.abs() < threshold { 0.0 } else { x }).collect();
        self.is_descent_ray(&cleaned) || self.is_descent_ray(&solution.x)
    }

    fn is_descent_ray(&self, ray: &[f64]) -> bool {
        let mut rows = vec![Tally::default(); self.b.len()];
        for (row, column, value) in entries(&self.a) {
            rows[row].add(-value * ray[column]);
        }
        let cost = Tally::of(self.q.iter().zip(ray).map(|(q, x)| q * x));
        let mut remaining = &rows[..];
        let stays_in_cone = |cone: &Cone| {
            let (block, rest) = remaining.split_at(cone.rows());
            remaining = rest;
            recedes(cone, block)
        };
        cost.net < 0.0
            && !cost.cancels()
            && self.hessian_product(ray).iter().all(|row| row.cancels())
            && self.cones.iter().all(stays_in_cone)
    }
}

/// Whether the direction lies in the cone once each entry is moved by its rounding allowance.
fn recedes(cone: &Cone, block: &[Tally]) -> bool {
    let raised = |row: &Tally| row.net + 1e-2 * CANCELLED * row.gross;
    let shrunk = |row: &Tally| if row.cancels() { 0.0 } else { row.net };
    match (cone, block) {
        (Cone::Zero(_), _) => block.iter().all(|row| row.cancels()),
        (Cone::Nonnegative(_), _) => block.iter().all(|row| raised(row) >= 0.0),
        (Cone::SecondOrder(_), [bound, rest @ ..]) => {
            // Judged entry by entry: beside one entry that equals the bound, as in a rotated cone,
            // a small second one would vanish in the norm and pass a parabola for a ray.
            let entries = rest.iter().map(shrunk);
            let largest = largest_magnitude(entries.clone());
            let alone = entries.clone().filter(|&entry| entry != 0.0).count() <= 1;
            let on_axis = largest >= (1.0 - CANCELLED) * bound.net;
            raised(bound) >= euclidean_norm(entries) && (alone || !on_axis)
        }
        (Cone::Exponential, [x, y, z]) => match shrunk(y) {
            0.0 => shrunk(x) <= 0.0 && raised(z) >= 0.0,
            y => y > 0.0 && y * (x.net / y).exp() <= raised(z),
        },
        (Cone::Power(alpha), [x, y, z]) => {
            let mean = raised(x).powf(*alpha) * shrunk(y).powf(1.0 - alpha);
            raised(x) >= 0.0 && shrunk(y) >= 0.0 && shrunk(z).abs() <= mean * (1.0 + CANCELLED)
        }
        (Cone::Semidefinite(order), _) => {
            let entries = triangle::indices(*order).zip(block);
            let matrix: Vec<_> = entries
                .map(|((i, j), row)| if i == j { raised(row) } else { shrunk(row) / SQRT_2 })
                .collect();
            // Scaled to a unit diagonal, so that a small entry beside a zero one is not overlooked.
            let root = |i: usize| matrix[triangle::position(i, i)].sqrt();
            let scaled = triangle::indices(*order)
                .zip(&matrix)
                .map(|((i, j), &entry)| if entry == 0.0 { 0.0 } else { entry / root(i) / root(j) });
            Spectrum::values_of(&scaled.collect::<Vec<_>>()).iter().all(|&value| value >= -CANCELLED)
        }
        _ => false,
    }
}
