//! Dense linear algebra on the calling thread.
//!
//! faer's `*` between matrices and its methods that decompose one read a setting of the whole
//! process: their digits change with the number of threads, and they panic if a host has turned
//! parallelism off. Use these in their place.

use std::time::Instant;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{Accum, Col, ColRef, Mat, MatMut, MatRef, Par};

use crate::Deadline;

/// A product asks for the deadline after this many columns, which is wide enough for full speed.
const PANEL: usize = 128;
/// From this order on, a decomposition takes long enough to look first whether it is needed.
const LARGE_ORDER: usize = 256;
/// A much larger decomposition does about this many times as many operations in a second.
const LARGE_SPEEDUP: f64 = 2.0;

/// `left * right`.
pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// `left * right`, which must be symmetric.
#[cfg(feature = "sdp")]
pub(crate) fn symmetric_product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    use faer::linalg::matmul::triangular::{BlockStructure, matmul};
    let (mut result, full) = (Mat::zeros(left.nrows(), left.nrows()), BlockStructure::Rectangular);
    matmul(
        result.as_mut(),
        BlockStructure::TriangularLower,
        Accum::Replace,
        left,
        full,
        right,
        full,
        1.0,
        Par::Seq,
    );
    crate::triangle::indices(left.nrows()).for_each(|(i, j)| result[(i, j)] = result[(j, i)]);
    result
}

/// [`product`], or none if the deadline comes first.
pub fn product_before(deadline: &Deadline, left: MatRef<f64>, right: MatRef<f64>) -> Option<Mat<f64>> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    for first in (0..right.ncols()).step_by(PANEL) {
        if first > 0 && deadline.is_due() {
            return None;
        }
        let width = PANEL.min(right.ncols() - first);
        let panel = product.as_mut().subcols_mut(first, width);
        matmul(panel, Accum::Replace, left, right.subcols(first, width), 1.0, Par::Seq);
    }
    Some(product)
}

/// `matrix * vector`.
pub fn times(matrix: MatRef<f64>, vector: ColRef<f64>) -> Col<f64> {
    let mut product = Col::zeros(matrix.nrows());
    matmul(product.as_mat_mut(), Accum::Replace, matrix, vector.as_mat(), 1.0, Par::Seq);
    product
}

/// The inner product.
pub fn dot(left: ColRef<f64>, right: ColRef<f64>) -> f64 {
    left.iter().zip(right.iter()).map(|(left, right)| left * right).sum()
}

/// Solves `matrix * x = right` from the lower triangle; none unless the matrix is positive definite.
pub fn solve_definite(matrix: Mat<f64>, right: ColRef<f64>) -> Option<Col<f64>> {
    let mut solution: Vec<_> = right.iter().copied().collect();
    solve_with_cholesky(&cholesky(matrix)?, &mut solution);
    Some(ColRef::from_slice(&solution).to_owned())
}

/// The lower triangle `L` with `L L' = matrix`, from its lower triangle; none unless it is positive definite.
pub fn cholesky(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let order = matrix.nrows();
    let mut scratch =
        MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    factor::cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .ok()?;
    (0..order).for_each(|column| matrix.col_as_slice_mut(column)[..column].fill(0.0));
    Some(matrix)
}

/// Solves `L L' x = right` in place.
pub fn solve_with_cholesky(factor: &Mat<f64>, right: &mut [f64]) {
    let mut scratch = MemBuffer::new(solve::solve_in_place_scratch::<f64>(right.len(), 1, Par::Seq));
    let right = MatMut::from_column_major_slice_mut(right, factor.nrows(), 1);
    solve::solve_in_place(factor.as_ref(), right, Par::Seq, MemStack::new(&mut scratch));
}

/// The spectral decomposition of a symmetric matrix.
pub struct Eigen {
    /// In rising order.
    pub values: Vec<f64>,
    /// One column for each value.
    pub vectors: Mat<f64>,
}

/// From the lower triangle; none if the iteration does not converge.
pub fn eigen(matrix: MatRef<f64>) -> Option<Eigen> {
    let mut vectors = Mat::zeros(matrix.nrows(), matrix.nrows());
    Some(Eigen { values: spectrum(matrix, Some(&mut vectors))?, vectors })
}

/// The values of [`eigen`] alone.
pub fn eigenvalues(matrix: MatRef<f64>) -> Option<Vec<f64>> {
    spectrum(matrix, None)
}

/// Whether [`eigen`] should end before the deadline. It cannot be interrupted, so a large one is
/// timed on a sample first.
pub fn has_time_for_eigen(deadline: &Deadline, matrix: MatRef<f64>) -> bool {
    let is_long = matrix.nrows() >= 2 * LARGE_ORDER && !is_diagonal(matrix);
    let Some(left) = deadline.time_left().filter(|_| is_long) else { return !deadline.is_due() };
    let sample = Mat::from_fn(LARGE_ORDER, LARGE_ORDER, |i, j| ((i * j) as f64).sin());
    let started = Instant::now();
    eigen(sample.as_ref());
    let growth = (matrix.nrows() as f64 / LARGE_ORDER as f64).powi(3);
    started.elapsed().as_secs_f64() * growth / LARGE_SPEEDUP < left.as_secs_f64() && !deadline.is_due()
}

fn is_diagonal(matrix: MatRef<f64>) -> bool {
    (0..matrix.ncols()).all(|j| (j + 1..matrix.nrows()).all(|i| matrix[(i, j)] == 0.0))
}

fn spectrum(matrix: MatRef<f64>, vectors: Option<&mut Mat<f64>>) -> Option<Vec<f64>> {
    let order = matrix.nrows();
    if order >= LARGE_ORDER && is_diagonal(matrix) {
        let mut axes: Vec<_> = (0..order).collect();
        axes.sort_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)]));
        if let Some(vectors) = vectors {
            axes.iter().enumerate().for_each(|(rank, &axis)| vectors[(axis, rank)] = 1.0);
        }
        return Some(axes.into_iter().map(|axis| matrix[(axis, axis)]).collect());
    }
    let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let mut scratch =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(order, wanted, Par::Seq, Default::default()));
    let (mut values, stack) = (Diag::zeros(order), MemStack::new(&mut scratch));
    let vectors = vectors.map(|vectors| vectors.as_mut());
    self_adjoint_evd(matrix, values.as_mut(), vectors, Par::Seq, stack, Default::default()).ok()?;
    Some(values.column_vector().iter().copied().collect())
}

/// The singular values in falling order, and a full basis of left singular vectors. For the right
/// ones, pass the transpose. None if the iteration does not converge.
pub fn left_singular(matrix: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let (rows, columns) = matrix.shape();
    let (mut values, mut left) = (Diag::zeros(rows.min(columns)), Mat::zeros(rows, rows));
    let mut right = Mat::zeros(columns, rows.min(columns));
    let (full, thin) = (ComputeSvdVectors::Full, ComputeSvdVectors::Thin);
    let mut scratch =
        MemBuffer::new(svd::svd_scratch::<f64>(rows, columns, full, thin, Par::Seq, Default::default()));
    let (stack, u, v) = (MemStack::new(&mut scratch), Some(left.as_mut()), Some(right.as_mut()));
    svd::svd(matrix, values.as_mut(), u, v, Par::Seq, stack, Default::default()).ok()?;
    Some((values.column_vector().iter().copied().collect(), left))
}
