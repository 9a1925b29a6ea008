//! Sparse matrices, and products with them.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// A matrix that is compressed by columns, each with its rows in rising order.
#[derive(Debug)]
pub struct SparseMatrix(pub(crate) CscMatrix<f64>);

/// `L D L'` of a permuted symmetric matrix.
pub struct SparseFactors {
    /// Without its diagonal of ones.
    pub lower: SparseMatrix,
    /// The diagonal `D`.
    pub pivots: Vec<f64>,
    /// For each row of `L`, that of the matrix.
    pub permutation: Vec<usize>,
}

impl SparseMatrix {
    /// `starts` has the position of each column in `indices` and `values`, and then their length.
    pub fn new(rows: usize, starts: Vec<usize>, indices: Vec<usize>, values: Vec<f64>) -> Self {
        Self(CscMatrix::new(rows, starts.len() - 1, starts, indices, values))
    }

    /// A square matrix of these rows, columns and values.
    pub fn square(order: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (rows, columns, values) = entries.collect();
        Self(CscMatrix::new_from_triplets(order, order, rows, columns, values))
    }

    /// The number of rows, and the other arguments of [`SparseMatrix::new`].
    pub fn parts(&self) -> (usize, &[usize], &[usize], &[f64]) {
        (self.0.m, &self.0.colptr, &self.0.rowval, &self.0.nzval)
    }

    /// The stored entries.
    pub fn values(&self) -> &[f64] {
        &self.0.nzval
    }

    /// The same, to change in place.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.0.nzval
    }

    /// The row, the column and the value of each stored entry.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        nonzeros(&self.0)
    }

    /// The row and the value of each stored entry of one column.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.0.colptr[column]..self.0.colptr[column + 1]).map(|at| (self.0.rowval[at], self.0.nzval[at]))
    }

    /// The factors of the symmetric matrix of this upper triangle; none at a zero pivot.
    pub fn factors(&self) -> Option<SparseFactors> {
        let settings = QDLDLSettings { regularize_enable: false, ..Default::default() };
        let factors = QDLDLFactorisation::new(&self.0, Some(settings)).ok()?;
        Some(SparseFactors { lower: Self(factors.L), pivots: factors.D, permutation: factors.perm })
    }
}

/// The row, the column and the value of each entry.
pub(crate) fn nonzeros(matrix: &CscMatrix<f64>) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let column =
        |column: usize| (matrix.colptr[column]..matrix.colptr[column + 1]).map(move |at| (at, column));
    (0..matrix.n).flat_map(column).map(|(at, column)| (matrix.rowval[at], column, matrix.nzval[at]))
}

/// Adds the symmetric matrix of this `triangle` times `x`.
pub(crate) fn add_symmetric_product(triangle: &CscMatrix<f64>, x: &[f64], sum: &mut [f64]) {
    for (i, j, value) in nonzeros(triangle) {
        sum[i] += value * x[j];
        sum[j] += if i == j { 0.0 } else { value * x[i] };
    }
}

/// Adds `A x`.
pub(crate) fn add_product(a: &CscMatrix<f64>, x: &[f64], sum: &mut [f64]) {
    for (x, ends) in x.iter().zip(a.colptr.windows(2)) {
        let own = a.rowval[ends[0]..ends[1]].iter().zip(&a.nzval[ends[0]..ends[1]]);
        own.for_each(|(&row, value)| sum[row] += value * x);
    }
}

/// Adds `A'z`.
pub(crate) fn add_transposed_product(a: &CscMatrix<f64>, z: &[f64], sum: &mut [f64]) {
    for (sum, ends) in sum.iter_mut().zip(a.colptr.windows(2)) {
        let own = a.rowval[ends[0]..ends[1]].iter().zip(&a.nzval[ends[0]..ends[1]]);
        *sum += own.map(|(&row, value)| value * z[row]).sum::<f64>();
    }
}

pub(crate) struct ByRows {
    pub starts: Vec<usize>,
    pub entries: Vec<(usize, f64)>,
}

impl ByRows {
    #[cfg(feature = "sdp")]
    pub fn of(a: &CscMatrix<f64>) -> Self {
        Self::permuted(a, |row| row)
    }

    /// With each row moved to its `place`.
    pub fn permuted(a: &CscMatrix<f64>, place: impl Fn(usize) -> usize) -> Self {
        let mut starts = vec![0; a.m + 1];
        a.rowval.iter().for_each(|&row| starts[place(row) + 1] += 1);
        (0..a.m).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, mut entries) = (starts.clone(), vec![(0, 0.0); a.nzval.len()]);
        for (row, column, value) in nonzeros(a) {
            entries[next[place(row)]] = (column, value);
            next[place(row)] += 1;
        }
        Self { starts, entries }
    }

    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).iter().map(|&(column, value)| value * x[column]).sum()
    }

    /// Writes `A x`.
    pub fn times(&self, x: &[f64], product: &mut [f64]) {
        product.iter_mut().enumerate().for_each(|(row, entry)| *entry = self.row_times(row, x));
    }

    /// Adds `A'z`.
    pub fn add_transposed(&self, z: &[f64], sum: &mut [f64]) {
        for (z, ends) in z.iter().zip(self.starts.windows(2)) {
            self.entries[ends[0]..ends[1]].iter().for_each(|&(column, value)| sum[column] += value * z);
        }
    }
}
