//! Refuses a model with too many nonzeros before they are stored.

use crate::graph::Expr;
use crate::refusal::Refusal;

/// The most weights in the linear forms of a model, which become the nonzeros of its cone program.
const MAX_NONZEROS: usize = 100_000_000;
/// A shorter array is not looked into ahead of time.
const LONG: usize = 2000;
const SAMPLES: usize = 50;

#[derive(Clone, Copy, Default)]
pub(super) struct Budget {
    spent: usize,
}

impl Budget {
    pub fn spend(&mut self, nonzeros: usize, source: &Expr) -> Result<(), Refusal> {
        self.spent += nonzeros;
        self.allow(0, source)
    }

    pub fn allow(self, nonzeros: usize, source: &Expr) -> Result<(), Refusal> {
        if self.spent.saturating_add(nonzeros) <= MAX_NONZEROS {
            return Ok(());
        }
        let reason =
            format!("with {}, the model is past the limit of {MAX_NONZEROS} nonzeros", source.with_shape());
        Err(Refusal::shape(reason, source.location()))
    }

    /// Whether each entry of `array` can be read so many `times`. They are counted only if a sample
    /// comes near the limit.
    pub fn allow_reading(
        self,
        array: &Expr,
        times: usize,
        mut nonzeros_of: impl FnMut(usize) -> Result<usize, Refusal>,
    ) -> Result<(), Refusal> {
        let (size, mut sampled, mut counted) = (array.size(), 0, 0);
        if size.saturating_mul(times) < LONG {
            return Ok(());
        }
        let samples = size.min(SAMPLES);
        for sample in 0..samples {
            sampled += nonzeros_of(sample * (size / samples))?;
        }
        if self
            .allow((2 * sampled).saturating_mul(size.div_ceil(samples)).saturating_mul(times), array)
            .is_ok()
        {
            return Ok(());
        }
        (0..size).try_for_each(|entry| {
            counted += nonzeros_of(entry)?;
            self.allow(counted.saturating_mul(times), array)
        })
    }
}
