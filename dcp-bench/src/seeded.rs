//! Random data that is the same on every platform.

use std::ops::Range;

use dcp::ndarray::{Array, Array1, Array2, Dimension, IntoDimension};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub struct Seeded(ChaCha8Rng);

impl Seeded {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform<D: Dimension>(
        &mut self,
        shape: impl IntoDimension<Dim = D>,
        range: Range<f64>,
    ) -> Array<f64, D> {
        Array::from_shape_simple_fn(shape, || self.0.random_range(range.clone()))
    }

    /// Uniform random 3-SAT, as `a @ x <= b`.
    pub fn clauses(&mut self, count: usize, variables: usize) -> (Array2<f64>, Array1<f64>) {
        let mut a = Array2::zeros((count, variables));
        for mut clause in a.rows_mut() {
            for variable in rand::seq::index::sample(&mut self.0, variables, 3) {
                clause[variable] = if self.0.random() { 1.0 } else { -1.0 };
            }
        }
        let b =
            a.rows().into_iter().map(|clause| clause.mapv(|sign: f64| sign.max(0.0)).sum() - 1.0).collect();
        (a, b)
    }

    pub fn gaussian<D: Dimension>(&mut self, shape: impl IntoDimension<Dim = D>) -> Array<f64, D> {
        Array::from_shape_simple_fn(shape, || self.0.sample(StandardNormal))
    }
}
