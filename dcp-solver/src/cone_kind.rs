use crate::triangle;

/// The cone that a block of consecutive rows of a cone program lies in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cone {
    /// So many rows that are 0.
    Zero(usize),
    /// So many rows that are at least 0.
    Nonnegative(usize),
    /// So many rows `(t, x)` with `norm2(x) <= t`.
    SecondOrder(usize),
    /// Three rows `(x, y, z)` with `y exp(x / y) <= z` and `y >= 0`.
    Exponential,
    /// Three rows `(x, y, z)` with `abs(z) <= x^alpha y^(1 - alpha)`, for this `alpha`.
    Power(f64),
    /// A positive semidefinite matrix of this order: its upper triangle, column after column,
    /// with the entries off the diagonal times the root of 2.
    Semidefinite(usize),
}

impl Cone {
    /// The number of rows.
    pub fn rows(self) -> usize {
        match self {
            Self::Zero(rows) | Self::Nonnegative(rows) | Self::SecondOrder(rows) => rows,
            Self::Exponential | Self::Power(_) => 3,
            Self::Semidefinite(order) => triangle::length(order),
        }
    }
}
