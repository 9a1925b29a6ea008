//! What follows from each value of a Boolean column (Savelsbergh, 1994).

use dcp_core::interface::Propagator;
use std::collections::BTreeMap;

use dcp_core::{Affine, Interval};
use dcp_solver::Deadline;

use super::Lifted;
use crate::geometry::rounding_error;
use crate::relaxation::{Empty, Tightening};

/// The operations that probing may take, and so many more for each weight of the rows.
const WORK: (f64, f64) = (1e6, 300.0);
/// The most implications that are kept, for each column.
const MOST_PER_COLUMN: usize = 30;

impl Lifted {
    /// Keeps in the box what holds at both values, and gives the bounds that differ between them as forms.
    pub(super) fn probe(
        &self,
        tightening: &mut Tightening,
        deadline: &Deadline,
    ) -> Result<Vec<Affine>, Empty> {
        let nonzeros: usize = self.rows_of.iter().map(Vec::len).sum();
        let (most_work, mut implications) = (WORK.0 + WORK.1 * nonzeros as f64, Vec::new());
        for &column in &self.integers {
            let own = tightening.bounds()[column];
            if tightening.work() > most_work.min(3e8) || deadline.is_due() {
                break;
            } else if own.width() != 1.0 {
                continue;
            }
            match [own.lo(), own.hi()].map(|value| consequences(tightening, column, value, deadline)) {
                [Ok(low), Ok(high)] => {
                    for &other in low.keys().chain(high.keys().filter(|other| !low.contains_key(other))) {
                        let [low, high] = [&low, &high]
                            .map(|side| *side.get(&other).unwrap_or(&tightening.bounds()[other]));
                        if other != column && implications.len() < MOST_PER_COLUMN * self.bounds.len() {
                            implications.extend(implied_bounds((column, own.lo()), other, [low, high]));
                        }
                        tightening.restrict(other, low.hull(high))?;
                    }
                }
                [low, _] => tightening
                    .restrict(column, Interval::point(if low.is_ok() { own.lo() } else { own.hi() }))?,
            }
            tightening.propagate(f64::INFINITY, deadline)?;
        }
        Ok(implications)
    }
}

/// The intervals that change when a column takes a value.
fn consequences(
    tightening: &mut Tightening,
    column: usize,
    value: f64,
    deadline: &Deadline,
) -> Result<BTreeMap<usize, Interval>, Empty> {
    let mark = tightening.mark();
    let outcome = tightening.assume(column, Interval::point(value), f64::INFINITY, deadline);
    let changes = outcome.map(|()| tightening.changes_since(mark).into_iter().collect());
    tightening.undo(mark);
    changes
}

/// `other` is within `ranges[0]` where `column` is `first`, and within `ranges[1]` a step further.
fn implied_bounds(
    (column, first): (usize, f64),
    other: usize,
    ranges: [Interval; 2],
) -> impl Iterator<Item = Affine> {
    [1.0, -1.0].into_iter().filter_map(move |sign| {
        let [low, high] = ranges.map(|range| (range * sign).hi());
        let error = rounding_error(0, (low.abs() + high.abs()) * (1.0 + first.abs()));
        let limit = (Affine::unknown(column) - first) * (high - low) + low;
        ((high - low).abs() > 1e9 * error && error.is_finite())
            .then(|| Affine::unknown(other) * sign - &limit - error)
    })
}
