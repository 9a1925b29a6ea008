//! Where the entries of a symmetric matrix are stored: its upper triangle, column after column.

/// The number of entries in the triangle of a matrix of this order.
#[inline]
pub fn length(order: usize) -> usize {
    order.saturating_mul(order.saturating_add(1)) / 2
}

/// Where entry `(i, j)` is stored, or `(j, i)`.
#[inline]
pub fn position(i: usize, j: usize) -> usize {
    length(i.max(j)) + i.min(j)
}

/// The row and column of the entry stored at `position`.
#[inline]
pub fn index(position: usize) -> (usize, usize) {
    let column = ((8 * position + 1).isqrt() - 1) / 2;
    (position - length(column), column)
}

/// The row and column of each stored entry, in order.
#[inline]
pub fn indices(order: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..order).flat_map(|column| (0..=column).map(move |row| (row, column)))
}
