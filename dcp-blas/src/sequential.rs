//! faer's routines, told to stay on the calling thread. Its operators and methods would read a setting
//! of the whole process, and panic if a host has turned parallelism off.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{Accum, Mat, MatRef, Par};

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// The factor is the lower triangle of the result.
pub fn cholesky(mut matrix: Mat<f64>) -> Result<Mat<f64>, LltError> {
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default())?;
    Ok(matrix)
}

/// The eigenvalues in rising order, and their vectors or an empty matrix.
pub fn eigen(matrix: MatRef<f64>, wants_vectors: bool) -> Option<(Vec<f64>, Mat<f64>)> {
    let order = matrix.nrows();
    let (wanted, mut vectors) = match wants_vectors {
        true => (ComputeEigenvectors::Yes, Mat::zeros(order, order)),
        false => (ComputeEigenvectors::No, Mat::new()),
    };
    let mut scratch =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(order, wanted, Par::Seq, Default::default()));
    let (mut values, stack) = (Diag::zeros(order), MemStack::new(&mut scratch));
    let target = wants_vectors.then(|| vectors.as_mut());
    self_adjoint_evd(matrix, values.as_mut(), target, Par::Seq, stack, Default::default()).ok()?;
    Some((values.column_vector().iter().copied().collect(), vectors))
}

/// All of `U`, the singular values as one row, and all of `V'`.
pub fn svd(matrix: MatRef<f64>) -> Option<(Mat<f64>, Mat<f64>, Mat<f64>)> {
    let ((rows, columns), full) = (matrix.shape(), ComputeSvdVectors::Full);
    let (mut left, mut right) = (Mat::zeros(rows, rows), Mat::zeros(columns, columns));
    let mut values = Diag::zeros(rows.min(columns));
    let mut scratch =
        MemBuffer::new(svd::svd_scratch::<f64>(rows, columns, full, full, Par::Seq, Default::default()));
    let (stack, u, v) = (MemStack::new(&mut scratch), Some(left.as_mut()), Some(right.as_mut()));
    svd::svd(matrix, values.as_mut(), u, v, Par::Seq, stack, Default::default()).ok()?;
    Some((left, Mat::from_fn(1, rows.min(columns), |_, k| values[k]), right.transpose().to_owned()))
}
