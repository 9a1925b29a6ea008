//! Solves a positive semidefinite system, singular or not, from products alone.

use super::dot;

/// A solve gains this factor on its residual, which two solves turn into all the digits there are.
const REDUCTION: f64 = 1e-9;
/// The most products of an entry, over all iterations.
const MOST_WORK: usize = 50_000_000;

/// An `x` with `product(x)` near `target`. `diagonal` is about the matrix's own, and an unknown for
/// which it is 0 stays 0. `entries` is the cost of a product.
pub(crate) fn conjugate_gradients(
    product: impl Fn(&[f64]) -> Vec<f64>,
    diagonal: &[f64],
    mut target: Vec<f64>,
    entries: usize,
) -> Vec<f64> {
    let scaled = |residual: &[f64]| -> Vec<f64> {
        residual
            .iter()
            .zip(diagonal)
            .map(|(entry, &size)| if size > 0.0 { entry / size } else { 0.0 })
            .collect()
    };
    let mut direction = scaled(&target);
    let (mut x, mut size) = (vec![0.0; target.len()], dot(&direction, &target));
    let (goal, mut best) = (REDUCTION * REDUCTION * size, (size, x.clone()));
    for _ in 0..(4 * target.len() + 20).min(MOST_WORK / (entries + 1) + 20) {
        let image = product(&direction);
        let length = size / dot(&direction, &image);
        if !(size > goal && length > 0.0 && length.is_finite()) {
            break;
        }
        x.iter_mut().zip(&direction).for_each(|(x, step)| *x += length * step);
        target.iter_mut().zip(&image).for_each(|(residual, change)| *residual -= length * change);
        let next = scaled(&target);
        let before = std::mem::replace(&mut size, dot(&next, &target));
        direction.iter_mut().zip(next).for_each(|(entry, next)| *entry = next + size / before * *entry);
        // Rounding leaves a singular system inconsistent, and then the iterates drift off again.
        if size < best.0 {
            best.0 = size;
            best.1.copy_from_slice(&x);
        }
    }
    best.1
}
