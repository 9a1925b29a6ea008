//! Saddle-point systems `[H J'; J 0]` that may be singular, by proximal iterations on one shifted factor.

use crate::factor::{Factorisation, Pattern, fastest};
use crate::vectors::largest_magnitude;

/// The shift of the equilibrated matrix. A smaller eigenvalue counts as 0.
const SHIFT: f64 = 1e-8;
const EQUILIBRATIONS: usize = 8;
const ITERATIONS: usize = 40;
/// A solution leaves at most this share of the right-hand side.
const RESIDUAL: f64 = 1e-6;
const MAX_FACTOR: usize = 200_000_000;

/// A factored system.
pub struct SingularSystem {
    pattern: Pattern,
    values: Vec<f64>,
    scales: Vec<f64>,
    factor: Box<dyn Factorisation>,
}

impl SingularSystem {
    /// From the step of each variable at which `H` is about 1, the number of rows of `J`, and the entries of one triangle, which add up.
    /// None if it cannot be factored.
    pub fn new(steps: &[f64], rows: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let order = steps.len() + rows;
        let (pattern, positions) = Pattern::new(order, entries.iter().map(|entry| (entry.0, entry.1)));
        let mut values = vec![0.0; pattern.nonzeros()];
        positions.into_iter().zip(entries).for_each(|(position, entry)| values[position] += entry.2);
        let mut scales: Vec<_> = steps.iter().copied().chain(std::iter::repeat_n(0.0, rows)).collect();
        pattern.for_each(|position, i, j| {
            if i < steps.len() && j >= steps.len() {
                scales[j] = scales[j].max((values[position] * steps[i]).abs());
            }
        });
        scales[steps.len()..]
            .iter_mut()
            .for_each(|size| *size = if size.is_normal() { size.recip() } else { 1.0 });
        for _ in 0..EQUILIBRATIONS {
            let mut sizes = vec![0.0_f64; order];
            pattern.for_each(|position, i, j| {
                let size = (values[position] * scales[i] * scales[j]).abs();
                (sizes[i], sizes[j]) = (sizes[i].max(size), sizes[j].max(size));
            });
            scales
                .iter_mut()
                .zip(sizes)
                .filter(|own| own.1.is_normal())
                .for_each(|(scale, size)| *scale /= size.sqrt());
        }
        pattern.for_each(|position, i, j| values[position] *= scales[i] * scales[j]);
        let (mut shifted, mut factor) = (values.clone(), fastest(&pattern, MAX_FACTOR)?);
        (0..order).for_each(|i| shifted[pattern.diagonal(i)] += if i < steps.len() { SHIFT } else { -SHIFT });
        factor.factor(&pattern, &shifted)?;
        Some(Self { pattern, values, scales, factor })
    }

    /// The number of unknowns.
    pub fn order(&self) -> usize {
        self.scales.len()
    }

    /// None if there is no solution. Of several, it is the shortest, or if `is_scattered` one that is far from that.
    pub fn solve(&mut self, right: &[f64], is_scattered: bool) -> Option<Vec<f64>> {
        let right = self.scaled(right);
        let mut x = vec![0.0; right.len()];
        let mut left = self.iterate(&right, &mut x, ITERATIONS);
        if is_scattered {
            let size = largest_magnitude(x.iter().chain(&right).copied());
            x.iter_mut()
                .enumerate()
                .for_each(|(i, entry)| *entry += size * (1e3 * (i as f64 + 1.0).sin()).fract());
            left = left.max(self.iterate(&right, &mut x, ITERATIONS));
        }
        (left <= RESIDUAL * largest_magnitude(right)).then(|| self.scaled(&x))
    }

    /// A short vector that nearly solves the system, even if none does.
    pub fn nearest(&mut self, right: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; right.len()];
        self.iterate(&self.scaled(right), &mut x, 2);
        self.scaled(&x)
    }

    fn scaled(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect()
    }

    /// Gives the largest entry of the last residual.
    fn iterate(&mut self, right: &[f64], x: &mut [f64], iterations: usize) -> f64 {
        let mut before = f64::INFINITY;
        for iteration in 0..=iterations {
            let mut rest = right.to_vec();
            self.pattern.subtract_product(&self.values, x, &mut rest);
            let left = if rest.iter().all(|entry| entry.is_finite()) {
                largest_magnitude(rest.iter().copied())
            } else {
                f64::INFINITY
            };
            if iteration == iterations || left >= 0.9 * std::mem::replace(&mut before, left) {
                break;
            }
            self.factor.solve(&mut rest);
            x.iter_mut().zip(rest).for_each(|(entry, change)| *entry += change);
        }
        before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_system_has_many_solutions_or_none() {
        // x + y = 2, with no curvature.
        let mut system = SingularSystem::new(&[1.0, 1.0], 1, &[(2, 0, 1.0), (2, 1, 1.0)]).unwrap();
        let [shortest, other] = [false, true].map(|far| system.solve(&[3.0, 3.0, 2.0], far).unwrap());
        assert!(shortest.iter().zip([1.0, 1.0, 3.0]).all(|(a, b)| (a - b).abs() < 1e-6));
        assert!((other[0] + other[1] - 2.0).abs() < 1e-9 && (other[0] - 1.0).abs() > 1e-2);
        assert!(system.solve(&[1.0, 0.0, 0.0], false).is_none());
    }
}
