//! Symmetric matrices stored as their upper triangle, column after column.

pub use dcp_solver::triangle::{index, indices, length, position};

use super::largest_magnitude;

/// An eigenvalue of this share of the largest is positive beyond rounding.
const JUST_INSIDE: f64 = 1e-12;

/// A triangle read as a matrix.
pub struct Triangle<'a, T>(pub &'a [T]);

impl<T> Clone for Triangle<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Triangle<'_, T> {}

impl<'a, T> Triangle<'a, T> {
    /// The number of rows.
    pub fn order(self) -> usize {
        index(self.0.len()).1
    }

    /// Entry `(i, j)`.
    pub fn at(self, i: usize, j: usize) -> &'a T {
        &self.0[position(i, j)]
    }

    /// The diagonal.
    pub fn diagonal(self) -> impl Iterator<Item = &'a T> {
        (0..self.order()).map(move |i| self.at(i, i))
    }
}

/// For slopes in the stored entries, those of the positive semidefinite part of their matrix.
pub fn positive_part_of_slopes(slopes: &[f64]) -> Vec<f64> {
    let halve = |(position, slope): (usize, &f64)| {
        if index(position).0 == index(position).1 { *slope } else { slope / 2.0 }
    };
    let mut matrix: Vec<_> = slopes.iter().enumerate().map(halve).collect();
    let spectrum = Spectrum::of(&matrix);
    spectrum
        .write_slopes(&spectrum.values.iter().map(|value| value.max(0.0)).collect::<Vec<_>>(), &mut matrix);
    matrix
}

/// Eigenvalues in rising order, with their vectors. All are NaN if the decomposition fails.
pub(crate) struct Spectrum {
    pub values: Vec<f64>,
    vectors: Vec<f64>,
}

impl Spectrum {
    pub fn of(triangle: &[f64]) -> Self {
        let order = Triangle(triangle).order();
        match dense(triangle).and_then(|matrix| dcp_solver::dense::eigen(matrix.as_ref())) {
            Some(eigen) => Self {
                vectors: (0..order * order)
                    .map(|entry| eigen.vectors[(entry % order, entry / order)])
                    .collect(),
                values: eigen.values,
            },
            None => Self { values: vec![f64::NAN; order], vectors: vec![f64::NAN; order * order] },
        }
    }

    pub fn values_of(triangle: &[f64]) -> Vec<f64> {
        let values = dense(triangle).and_then(|matrix| dcp_solver::dense::eigenvalues(matrix.as_ref()));
        values.unwrap_or_else(|| vec![f64::NAN; Triangle(triangle).order()])
    }

    pub fn vector(&self, k: usize) -> &[f64] {
        &self.vectors[k * self.values.len()..][..self.values.len()]
    }

    pub fn radius(&self) -> f64 {
        largest_magnitude(self.values.iter().copied())
    }

    /// The eigenvalues, with those that are not positive moved just inside the semidefinite cone.
    pub fn inside_domain(&self) -> impl Iterator<Item = f64> {
        let least = JUST_INSIDE * self.radius().max(f64::EPSILON);
        self.values.iter().map(move |&value| if value > 0.0 { value } else { least })
    }

    /// The slopes in the stored entries of a function with the given slopes in the eigenvalues.
    /// An entry off the diagonal stands for two.
    pub fn write_slopes(&self, by_eigenvalue: &[f64], slopes: &mut [f64]) {
        slopes.fill(0.0);
        for (k, &weight) in by_eigenvalue.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let vector = self.vector(k);
            for ((i, j), slope) in indices(vector.len()).zip(slopes.iter_mut()) {
                *slope += if i == j { 1.0 } else { 2.0 } * weight * vector[i] * vector[j];
            }
        }
    }
}

fn dense(triangle: &[f64]) -> Option<faer::Mat<f64>> {
    let order = Triangle(triangle).order();
    let is_usable = order > 0 && triangle.iter().all(|entry| entry.is_finite());
    is_usable.then(|| faer::Mat::from_fn(order, order, |i, j| triangle[position(i, j)]))
}
