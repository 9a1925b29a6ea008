//! When a search with a budget should not even spend that.

use crate::search::Ledger;

/// It spends at least this share of the budget...
const LEAST_SHARE: f64 = 0.6;
/// ...and this many times what it took to find the best point.
const STAGNATION: f64 = 4.0;

/// The operations and the bound at some moments of a search.
#[derive(Default)]
pub struct Pace(Vec<[f64; 2]>);

impl Pace {
    /// Whether the best point has long stood, and the bound would not reach it even at its recent rate.
    pub fn is_hopeless(&mut self, bound: f64, ledger: &Ledger) -> bool {
        let (work, left) = (ledger.work, ledger.work_left());
        if left.is_infinite() || ledger.best().is_none() {
            return false;
        }
        self.0.push([work, bound]);
        let [earlier, earlier_bound] =
            self.0[self.0.partition_point(|moment| moment[0] < work / 2.0).saturating_sub(1)];
        let rise = (bound - earlier_bound) / (work - earlier) * left;
        work > LEAST_SHARE * (work + left)
            && work > STAGNATION * ledger.found_at
            && bound + rise < ledger.cutoff()
    }
}
