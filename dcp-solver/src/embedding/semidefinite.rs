//! The Nesterov-Todd scaling of the semidefinite cone, whose rows are an upper triangle by columns, with the entries off
//! the diagonal times √2.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};

use crate::dense::{Eigen, cholesky, eigen, eigenvalues, product, symmetric_product};
use crate::triangle::{indices, length};

/// `R'Z R = R^-1 S R^-T = Λ`.
pub struct MatrixScaling {
    pub order: usize,
    /// `R`, and `R^-T`.
    factors: [Mat<f64>; 2],
    /// `R R'`, and its inverse.
    pub squares: [Mat<f64>; 2],
    lambda: Vec<f64>,
    /// The last step in `S` and in `Z`, scaled.
    steps: [Mat<f64>; 2],
}

impl MatrixScaling {
    pub fn new(order: usize) -> Self {
        let pair = || [Mat::new(), Mat::new()];
        Self { order, factors: pair(), squares: pair(), lambda: Vec::new(), steps: pair() }
    }

    pub fn write_identity(&self, size: f64, rows: &mut [f64]) {
        indices(self.order).zip(rows).filter(|((i, j), _)| i == j).for_each(|(_, row)| *row = size);
    }

    /// With `S = L L'` and `L'Z L = V Λ² V'`, `R` is `L V Λ^(-1/2)`.
    pub fn update(&mut self, s: &[f64], z: &[f64]) -> Option<()> {
        let (n, l) = (self.order, cholesky(unpacked(self.order, s))?);
        let Eigen { values, vectors } = eigen(congruence(l.transpose(), &unpacked(n, z)).as_ref())?;
        self.lambda =
            values.iter().map(|value| (*value > 0.0).then(|| value.sqrt())).collect::<Option<_>>()?;
        let roots: Vec<_> = self.lambda.iter().map(|value| value.sqrt()).collect();
        let mut inverse = Mat::from_fn(n, n, |i, j| vectors[(i, j)] * roots[j]);
        solve_upper_triangular_in_place(l.transpose(), inverse.as_mut(), Par::Seq);
        let r = product(l.as_ref(), Mat::from_fn(n, n, |i, j| vectors[(i, j)] / roots[j]).as_ref());
        self.factors = [r, inverse];
        self.squares =
            self.factors.each_ref().map(|factor| symmetric_product(factor.as_ref(), factor.transpose()));
        Some(())
    }

    pub fn inverse_step(&mut self, side: usize, step: &[f64], least: f64) -> f64 {
        let scaled = congruence(self.factors[1 - side].transpose(), &unpacked(self.order, step));
        let roots: Vec<_> = self.lambda.iter().map(|value| value.sqrt().recip()).collect();
        let relative = Mat::from_fn(self.order, self.order, |i, j| scaled[(i, j)] * roots[i] * roots[j]);
        self.steps[side] = scaled;
        // Most cones do not shorten the step, which a factorisation shows sooner than the eigenvalues do.
        let mut shifted = relative.clone();
        (0..self.order).for_each(|i| shifted[(i, i)] += least);
        if cholesky(shifted).is_some() {
            return least;
        }
        eigenvalues(relative.as_ref()).map_or(f64::INFINITY, |values| -values[0])
    }

    /// Through the factors, since rounding in the square would drown the small eigenvalues.
    pub fn multiply(&self, is_inverse: bool, rows: &mut [f64]) {
        if rows.iter().any(|&row| row != 0.0) {
            let factor = self.factors[usize::from(is_inverse)].as_ref();
            pack(&congruence(factor, &congruence(factor.transpose(), &unpacked(self.order, rows))), rows)
        }
    }

    /// That of `W²` or of its inverse, by columns.
    pub fn upper_triangle(&self, is_inverse: bool) -> Vec<f64> {
        let (v, share) =
            (&self.squares[usize::from(is_inverse)], |i, j| if i == j { FRAC_1_SQRT_2 } else { 1.0 });
        let mut entries = Vec::with_capacity(length(length(self.order)));
        for (k, l) in indices(self.order) {
            let (a, b, outer) = (v.col_as_slice(k), v.col_as_slice(l), share(k, l));
            for j in 0..=l {
                let rows = 0..=if j == l { k } else { j };
                entries.extend(rows.map(|i| outer * share(i, j) * (a[i] * b[j] + b[i] * a[j])));
            }
        }
        entries
    }

    pub fn correction(&self, target: f64, rows: &mut [f64]) {
        let (both, lambda) = (product(self.steps[0].as_ref(), self.steps[1].as_ref()), &self.lambda);
        let quotient = Mat::from_fn(self.order, self.order, |i, j| {
            (both[(i, j)] + both[(j, i)] - if i == j { 2.0 * target } else { 0.0 }) / (lambda[i] + lambda[j])
        });
        pack(&congruence(self.factors[0].as_ref(), &quotient), rows);
    }

    /// Splits each eigenvalue of `s - z` into the two that `parts` gives.
    pub fn split(&self, s: &mut [f64], z: &mut [f64], parts: impl Fn(f64) -> [f64; 2]) -> Option<()> {
        let Eigen { values, vectors } = eigen((unpacked(self.order, s) - unpacked(self.order, z)).as_ref())?;
        for (side, rows) in [s, z].into_iter().enumerate() {
            let own: Vec<_> = values.iter().map(|&value| parts(value)[side]).collect();
            let left = Mat::from_fn(self.order, self.order, |i, j| vectors[(i, j)] * own[j]);
            pack(&symmetric_product(left.as_ref(), vectors.transpose()), rows);
        }
        Some(())
    }
}

fn unpacked(order: usize, rows: &[f64]) -> Mat<f64> {
    let mut matrix = Mat::zeros(order, order);
    for ((i, j), &entry) in indices(order).zip(rows) {
        let value = if i == j { entry } else { entry * FRAC_1_SQRT_2 };
        (matrix[(i, j)], matrix[(j, i)]) = (value, value);
    }
    matrix
}

fn pack(matrix: &Mat<f64>, rows: &mut [f64]) {
    for ((i, j), entry) in indices(matrix.nrows()).zip(rows) {
        *entry = matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 };
    }
}

/// `outer * inner * outer'`.
fn congruence(outer: MatRef<f64>, inner: &Mat<f64>) -> Mat<f64> {
    symmetric_product(product(outer, inner.as_ref()).as_ref(), outer.transpose())
}
