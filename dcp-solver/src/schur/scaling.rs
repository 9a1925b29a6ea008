//! The Nesterov-Todd scaling of each kind of cone: `W z = W^-T s = λ`. `W²` stands for `W'W`.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, Par};

use super::matrices::{congruence, pack, symmetric_product, unpacked};
use crate::dense::{Eigen, cholesky, eigen, eigenvalues, product};
use crate::second_order;
use crate::triangle::indices;

pub enum Scaling {
    Zero,
    /// `s / z`.
    Nonnegative(f64),
    SecondOrder(second_order::Scaling),
    Semidefinite(Box<MatrixScaling>),
}

/// `R'Z R = R^-1 S R^-T = Λ`.
pub struct MatrixScaling {
    order: usize,
    /// `R`, and `R^-T`.
    factors: [Mat<f64>; 2],
    /// `R R'`, and its inverse.
    pub squares: [Mat<f64>; 2],
    lambda: Vec<f64>,
    /// The last step in `S` and in `Z`, scaled.
    steps: [Mat<f64>; 2],
}

impl Scaling {
    pub fn semidefinite(order: usize) -> Self {
        let pair = || [Mat::new(), Mat::new()];
        let lambda = Vec::new();
        Self::Semidefinite(Box::new(MatrixScaling {
            order,
            factors: pair(),
            squares: pair(),
            lambda,
            steps: pair(),
        }))
    }

    /// Writes `size` times the cone's identity over zeros, and gives the cone's degree.
    pub fn write_identity(&self, size: f64, rows: &mut [f64]) -> usize {
        match self {
            Self::Zero => 0,
            Self::Nonnegative(_) | Self::SecondOrder(_) => {
                rows[0] = size;
                1
            }
            Self::Semidefinite(own) => {
                indices(own.order).zip(rows).filter(|((i, j), _)| i == j).for_each(|(_, row)| *row = size);
                own.order
            }
        }
    }

    /// None if rounding has put a matrix outside its cone.
    pub fn update(&mut self, s: &[f64], z: &[f64]) -> Option<()> {
        match self {
            Self::Zero => {}
            Self::Nonnegative(ratio) => *ratio = s[0] / z[0],
            Self::SecondOrder(own) => own.update(s, z),
            Self::Semidefinite(own) => own.update(s, z)?,
        }
        Some(())
    }

    /// Multiplies by `W²`, or by its inverse.
    pub fn multiply(&self, is_inverse: bool, rows: &mut [f64]) {
        match self {
            Self::Zero => rows[0] = 0.0,
            Self::Nonnegative(ratio) => rows[0] *= if is_inverse { ratio.recip() } else { *ratio },
            Self::SecondOrder(own) if is_inverse => own.weigh(rows),
            Self::SecondOrder(own) => own.unweigh(rows),
            Self::Semidefinite(_) if rows.iter().all(|&row| row == 0.0) => {}
            // Through the factors, since rounding in the square would drown the small eigenvalues.
            Self::Semidefinite(own) => {
                let factor = own.factors[usize::from(is_inverse)].as_ref();
                pack(&congruence(factor, &congruence(factor.transpose(), &unpacked(own.order, rows))), rows)
            }
        }
    }

    /// The reciprocal of the longest step that keeps `s` and `z` in the cone, or `least` if that is more.
    pub fn inverse_step(&mut self, point: [&[f64]; 2], step: [&[f64]; 2], least: f64) -> f64 {
        let mut of_side = |side: usize, least: f64| match self {
            Self::Zero => 0.0,
            Self::Nonnegative(_) => -step[side][0] / point[side][0],
            Self::SecondOrder(_) => second_order::inverse_step(point[side], step[side]),
            Self::Semidefinite(own) => own.inverse_step(side, step[side], least),
        };
        (0..2).fold(least, |least, side| of_side(side, least).max(least))
    }

    /// Writes Mehrotra's correction `W' (λ \ (W^-T ds ∘ W dz - target e))`, for the step last given to `inverse_step`.
    pub fn correction(&mut self, z: &[f64], [ds, dz]: [&[f64]; 2], target: f64, rows: &mut [f64]) {
        match self {
            Self::Zero => rows[0] = 0.0,
            Self::Nonnegative(_) => rows[0] = (ds[0] * dz[0] - target) / z[0],
            Self::SecondOrder(own) => own.correction(ds, dz, target, rows),
            Self::Semidefinite(own) => {
                let (both, lambda) = (product(own.steps[0].as_ref(), own.steps[1].as_ref()), &own.lambda);
                let quotient = Mat::from_fn(own.order, own.order, |i, j| {
                    (both[(i, j)] + both[(j, i)] - if i == j { 2.0 * target } else { 0.0 })
                        / (lambda[i] + lambda[j])
                });
                pack(&congruence(own.factors[0].as_ref(), &quotient), rows);
            }
        }
    }
}

impl MatrixScaling {
    /// With `S = L L'` and `L'Z L = V Λ² V'`, `R` is `L V Λ^(-1/2)`.
    fn update(&mut self, s: &[f64], z: &[f64]) -> Option<()> {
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

    fn inverse_step(&mut self, side: usize, step: &[f64], least: f64) -> f64 {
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
}
