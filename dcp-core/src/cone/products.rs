//! Products with the matrices of a cone program, in sums that know how much has cancelled.

use std::ops::Range;

use dcp_solver::WarmStart;

use super::{Cone, ConeSolution, StandardForm};

/// A sum, with the sum of the absolute values of its summands.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub net: f64,
    pub gross: f64,
}

impl Tally {
    pub fn of(summands: impl IntoIterator<Item = f64>) -> Self {
        let mut tally = Self::default();
        summands.into_iter().for_each(|summand| tally.add(summand));
        tally
    }

    pub fn add(&mut self, summand: f64) {
        self.net += summand;
        self.gross += summand.abs();
    }
}

impl StandardForm {
    /// Each cone, with its rows.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (Cone, Range<usize>)> {
        self.cones.iter().scan(0, |end, &cone| {
            *end += cone.rows();
            Some((cone, *end - cone.rows()..*end))
        })
    }

    /// The row, the column and the value of each entry of `A`.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.a.entries()
    }

    /// Their number.
    pub(crate) fn nonzeros(&self) -> usize {
        self.a.values().len()
    }

    /// `A x`.
    pub(crate) fn product(&self, x: &[f64]) -> Vec<Tally> {
        let mut sums = vec![Tally::default(); self.b.len()];
        self.entries().for_each(|(row, column, value)| sums[row].add(value * x[column]));
        sums
    }

    /// Whether it has a semidefinite cone.
    pub fn is_semidefinite(&self) -> bool {
        self.cones.iter().any(|cone| matches!(cone, Cone::Semidefinite(_)))
    }

    /// A solution, as the start of a similar program.
    pub fn warm_start(&self, ConeSolution { x, z, .. }: &ConeSolution) -> WarmStart {
        let mut s = self.b.clone();
        self.entries().for_each(|(row, column, value)| s[row] -= value * x[column]);
        WarmStart { x: x.clone(), s, z: z.clone() }
    }

    /// `A'z`.
    pub(crate) fn transposed_product(&self, z: &[f64]) -> Vec<Tally> {
        let mut sums = vec![Tally::default(); self.q.len()];
        self.entries().for_each(|(row, column, value)| sums[column].add(value * z[row]));
        sums
    }

    /// The dual objective in the model's units, which is a bound if the residuals `Px + q + A'z` are 0.
    pub(crate) fn dual_bound(&self, ConeSolution { x, z, .. }: &ConeSolution) -> (f64, Vec<Tally>) {
        let (mut residuals, mut curvature) = (self.transposed_product(z), 0.0);
        for (row, column, value) in self.p.entries() {
            residuals[row].add(value * x[column]);
            curvature += value * x[row] * x[column] / 2.0;
            if row != column {
                residuals[column].add(value * x[row]);
                curvature += value * x[row] * x[column] / 2.0;
            }
        }
        residuals.iter_mut().zip(&self.q).for_each(|(residual, &q)| residual.add(q));
        let support: f64 = self.b.iter().zip(z).map(|(b, z)| b * z).sum();
        (self.cost_offset - self.cost_scale * (curvature + support), residuals)
    }
}
