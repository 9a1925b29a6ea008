//! Random data that is the same on every platform.

use std::ops::Range;

use dcp::ndarray::{Array, Dimension, IntoDimension};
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

    pub fn gaussian<D: Dimension>(&mut self, shape: impl IntoDimension<Dim = D>) -> Array<f64, D> {
        Array::from_shape_simple_fn(shape, || self.0.sample(StandardNormal))
    }
}
