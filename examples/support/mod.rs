//! What the examples share: flags, seeded data and pictures.
#![allow(dead_code, reason = "each example uses a part")]

pub mod picture;

use std::f64::consts::SQRT_2;

use dcp::ndarray::{Array, Array1, Array2, Dimension, IntoDimension};
use dcp::num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Whether the example was asked for the size that its paper uses.
pub fn full_size() -> bool {
    std::env::args().any(|argument| argument == "--full")
}

/// A generator whose numbers are the same on every platform.
pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// An array of independent standard normal entries.
pub fn gaussian<D: Dimension>(shape: impl IntoDimension<Dim = D>, random: &mut ChaCha8Rng) -> Array<f64, D> {
    Array::from_shape_simple_fn(shape, || random.sample(StandardNormal))
}

/// An array of independent complex normal entries of variance 1.
pub fn complex_gaussian<D: Dimension>(
    shape: impl IntoDimension<Dim = D>,
    random: &mut ChaCha8Rng,
) -> Array<Complex64, D> {
    Array::from_shape_simple_fn(shape, || {
        Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal)) / SQRT_2
    })
}

/// A vector of length `n` with `count` entries of size 1 to 3, and zeros elsewhere.
pub fn sparse_signal(n: usize, count: usize, random: &mut ChaCha8Rng) -> Array1<f64> {
    let mut signal = Array1::zeros(n);
    for position in rand::seq::index::sample(random, n, count) {
        signal[position] = random.random_range(1.0..3.0) * if random.random() { 1.0 } else { -1.0 };
    }
    signal
}

/// The objective of each run that found a feasible point.
pub fn objectives(best: &dcp::Solution) -> Vec<f64> {
    best.runs().iter().filter_map(dcp::Run::objective).collect()
}

/// The eigenvectors of a symmetric matrix as columns, by rising eigenvalue.
pub fn eigenvectors(matrix: &Array2<f64>) -> Outcome<Array2<f64>> {
    let own = faer::Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]]);
    let eigen = own.self_adjoint_eigen(faer::Side::Lower).map_err(|error| format!("{error:?}"))?;
    Ok(Array2::from_shape_fn(matrix.dim(), |index| eigen.U()[index]))
}
