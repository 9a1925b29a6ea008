//! Sums and sizes of plain vectors.

/// The largest absolute value, or 0 when there is none.
pub fn largest_magnitude(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

/// The sum of the products, in order.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
