//! What the examples share: flags, seeded data and pictures.
#![allow(dead_code, reason = "each example uses a part")]

pub mod picture;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Whether the example was asked for the size that its paper uses.
pub fn full_size() -> bool {
    std::env::args().any(|argument| argument == "--full")
}

/// A generator whose numbers are the same on every platform.
pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}
