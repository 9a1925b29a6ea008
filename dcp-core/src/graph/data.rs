use std::sync::Arc;

use sprs::CsMat;

/// The numbers of an array whose shape is known elsewhere.
#[derive(Clone, Debug)]
pub(crate) enum Data {
    Scalar(f64),
    /// Row-major.
    Dense(Arc<Vec<f64>>),
    /// Compressed by rows. A vector is one row.
    Sparse(Arc<CsMat<f64>>),
}

impl Data {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize) -> f64) -> Self {
        if size == 1 { Self::Scalar(entry(0)) } else { Self::dense((0..size).map(entry).collect()) }
    }

    /// A function of each of the `size` entries, if it has a value at all of them.
    pub fn mapped_by(&self, size: usize, function: fn(f64) -> f64) -> Result<Self, &'static str> {
        let values = Self::from_fn(size, |entry| function(self.get(entry)));
        if values.is_finite() {
            Ok(values)
        } else {
            Err("lies outside the domain of the function that takes it")
        }
    }

    pub fn dense(values: Vec<f64>) -> Self {
        Self::Dense(Arc::new(values))
    }

    pub fn sparse(matrix: CsMat<f64>) -> Self {
        Self::Sparse(Arc::new(matrix.into_csr()))
    }

    pub fn get(&self, entry: usize) -> f64 {
        match self {
            Self::Scalar(value) => *value,
            Self::Dense(values) => values[entry],
            Self::Sparse(matrix) => {
                matrix.get(entry / matrix.cols(), entry % matrix.cols()).copied().unwrap_or(0.0)
            }
        }
    }

    /// Visits each nonzero with its row-major position.
    pub fn for_each_nonzero(&self, mut visit: impl FnMut(usize, f64)) {
        let mut unless_zero = |entry, value| {
            if value != 0.0 {
                visit(entry, value);
            }
        };
        match self {
            Self::Scalar(value) => unless_zero(0, *value),
            Self::Dense(values) => {
                values.iter().enumerate().for_each(|(entry, &value)| unless_zero(entry, value))
            }
            Self::Sparse(matrix) => {
                matrix
                    .iter()
                    .for_each(|(&value, (row, column))| unless_zero(row * matrix.cols() + column, value));
            }
        }
    }

    /// Visits the nonzeros of one row, with their columns, reading the data as a matrix with
    /// `columns` columns.
    pub fn for_each_in_row(&self, row: usize, columns: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Sparse(matrix) if matrix.cols() == columns => {
                for (column, &value) in matrix.outer_view(row).iter().flat_map(|view| view.iter()) {
                    visit(column, value);
                }
            }
            _ => {
                let values = (0..columns).map(|column| (column, self.get(row * columns + column)));
                values.filter(|entry| entry.1 != 0.0).for_each(|(column, value)| visit(column, value));
            }
        }
    }

    /// The transpose, reading the data as a `rows` by `columns` matrix.
    pub fn transposed(&self, rows: usize, columns: usize) -> Self {
        match self {
            Self::Sparse(matrix) if matrix.shape() == (rows, columns) => {
                Self::sparse(matrix.transpose_view().to_csr())
            }
            _ if rows == 1 || columns == 1 => self.clone(),
            _ => Self::from_fn(rows * columns, |entry| self.get(entry % rows * columns + entry / rows)),
        }
    }

    /// The position of the first nonzero that passes `test`.
    pub fn position(&self, test: impl Fn(f64) -> bool) -> Option<usize> {
        let mut found = None;
        self.for_each_nonzero(|entry, value| {
            if found.is_none() && test(value) {
                found = Some(entry);
            }
        });
        found
    }

    pub fn is_finite(&self) -> bool {
        self.position(|value| !value.is_finite()).is_none()
    }
}
