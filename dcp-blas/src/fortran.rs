//! Fortran's arguments: letters, sizes, and matrices by columns with a leading dimension.

use faer::{Mat, MatRef};

/// An option, which may be given in either case.
pub fn letter(option: &u8) -> u8 {
    option.to_ascii_uppercase()
}

pub fn size(count: &i32) -> usize {
    usize::try_from(*count).unwrap_or(0)
}

/// The entries of a matrix that a routine reads or writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    All,
    Upper,
    Lower,
}

impl Part {
    pub fn triangle(uplo: &u8) -> Self {
        if letter(uplo) == b'U' { Self::Upper } else { Self::Lower }
    }

    fn has(self, i: usize, j: usize) -> bool {
        match self {
            Self::All => true,
            Self::Upper => i <= j,
            Self::Lower => i >= j,
        }
    }
}

/// The caller's storage of one matrix.
#[derive(Clone, Copy)]
pub struct Stored {
    first: *mut f64,
    stride: usize,
}

impl Stored {
    /// # Safety
    /// Every entry that is later read or written must be valid for that, while the value lives.
    pub unsafe fn new(first: *const f64, leading_dimension: &i32) -> Self {
        Self { first: first.cast_mut(), stride: size(leading_dimension) }
    }

    fn get(self, i: usize, j: usize) -> f64 {
        // SAFETY: promised to `new`.
        unsafe { self.first.add(i + j * self.stride).read() }
    }

    /// The `rows` by `columns` matrix that the storage is, or is the transpose of, as `trans` says.
    pub fn read(self, trans: &u8, rows: usize, columns: usize) -> Mat<f64> {
        let is_plain = letter(trans) == b'N';
        Mat::from_fn(rows, columns, |i, j| if is_plain { self.get(i, j) } else { self.get(j, i) })
    }

    /// The symmetric matrix of which one triangle is stored.
    pub fn read_symmetric(self, stored: Part, order: usize) -> Mat<f64> {
        Mat::from_fn(order, order, |i, j| if stored.has(i, j) { self.get(i, j) } else { self.get(j, i) })
    }

    pub fn write(self, part: Part, values: MatRef<f64>) {
        self.update(part, 1.0, values, 0.0);
    }

    /// `alpha * values + beta * self`. A factor of 0 hides any NaN behind it, as BLAS requires.
    pub fn update(self, part: Part, alpha: f64, values: MatRef<f64>, beta: f64) {
        for j in 0..values.ncols() {
            for i in (0..values.nrows()).filter(|&i| part.has(i, j)) {
                let new = if alpha == 0.0 { 0.0 } else { alpha * values[(i, j)] };
                let old = if beta == 0.0 { 0.0 } else { beta * self.get(i, j) };
                // SAFETY: promised to `new`.
                unsafe { self.first.add(i + j * self.stride).write(new + old) };
            }
        }
    }
}
