//! Sums and sizes of plain vectors.

/// A sum of squares in this range has lost nothing to overflow or underflow.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-280..1e280;

/// The largest absolute value, or 0 when there is none.
pub fn largest_magnitude(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

/// The same of a slice.
pub(crate) fn largest(vector: &[f64]) -> f64 {
    largest_magnitude(vector.iter().copied())
}

/// The sum of the products, in order.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// In four independent sums, which the processor can overlap.
pub(crate) fn quick_dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut sums, (a, a_rest), (b, b_rest)) = ([0.0; 4], a.as_chunks::<4>(), b.as_chunks::<4>());
    a.iter().zip(b).for_each(|(a, b)| (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The Euclidean norm, without overflow or underflow in the squares.
pub fn euclidean_norm(values: impl IntoIterator<Item = f64> + Clone) -> f64 {
    let plain: f64 = values.clone().into_iter().map(|v| v * v).sum();
    if SAFE_SQUARES.contains(&plain) {
        return plain.sqrt();
    }
    let scale = largest_magnitude(values.clone());
    let scale = if scale.is_normal() { scale } else { 1.0 };
    let squares: f64 = values.into_iter().map(|v| (v / scale).powi(2)).sum();
    scale * squares.sqrt()
}
