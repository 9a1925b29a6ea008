//! Moves a point that nearly holds to the nearest one that does, by Gauss-Newton steps.

use dcp_solver::Deadline;

use super::first_order::FirstOrder;
use super::{Judge, Reading};
use crate::cone::SolverSettings;
use crate::math::{Affine, largest_magnitude};

/// Polishing aims for this share of the tolerance.
const AIM: f64 = 0.3;
/// What rounding excuses is a bound, and this share of it is what a good point keeps to.
const USUAL_ROUNDING: f64 = 0.15;
/// A point that is more typical steps off than this needs a method.
const FARTHEST: f64 = 0.05;
const ROUNDS: usize = 8;
/// Rows and bounds within this many times the distance to the rows may stand in the way.
const RADIUS: f64 = 1e5;
/// Rows give way by this much for the cost of a unit step, since dependent ones disagree in their last digits.
const GIVE: f64 = 1e-6;

impl Judge<'_> {
    /// A nearby point that holds better, or else this one.
    pub fn polished(&self, reading: Reading, deadline: &Deadline) -> Reading {
        let (mut best, mut last, mut failures) = (reading, None, 0);
        for _ in 0..ROUNDS {
            if self.shortfall(&best) <= 1.0 || failures > 2 || deadline.is_due() {
                break;
            }
            // Rows that leave no room between them allow no margin.
            let Some(next) = self.projected(last.as_ref().unwrap_or(&best), failures != 1, deadline) else {
                break;
            };
            let rank = |reading: &Reading| (!self.is_sharp(reading), self.shortfall(reading));
            failures += usize::from(self.shortfall(&next) > 0.5 * self.shortfall(&best));
            if rank(&next) < rank(&best) {
                (best, last) = (next, None);
            } else {
                last = Some(next).filter(|next| next.violation.is_finite());
            }
        }
        best
    }

    /// The worst excess of a row over its aim, as a multiple of that.
    fn shortfall(&self, reading: &Reading) -> f64 {
        let rows = (0..reading.rows.len()).map(|row| self.shortfall_of(reading, row));
        if reading.violation.is_finite() { largest_magnitude(rows) } else { f64::INFINITY }
    }

    fn shortfall_of(&self, reading: &Reading, index: usize) -> f64 {
        let row = &reading.rows[index];
        let share = row.excess / (AIM * self.tolerance * row.unit + USUAL_ROUNDING * row.rounding);
        // Just outside a domain, the user's own formula has no value.
        let is_outside = row.excess > 0.0 && self.units.domains.binary_search(&index).is_ok();
        if is_outside || row.violation() > self.tolerance { share + 2.0 } else { share }
    }

    fn projected(&self, from: &Reading, has_margins: bool, deadline: &Deadline) -> Option<Reading> {
        let (model, typical) = (self.model, FirstOrder::new(self, from, 1.0));
        let is_short = |row: &usize| self.shortfall_of(from, *row) > 1.0;
        let distance = |row: usize| {
            (from.rows[row].excess + from.rows[row].rounding) / typical.reach(&model.rows[row].form)
        };
        let share = largest_magnitude((0..from.rows.len()).filter(is_short).map(distance));
        if !(from.violation.is_finite() && share > 0.0 && share <= FARTHEST) {
            return None;
        }
        let first_order = FirstOrder::new(self, from, share);
        let (scales, rows) = (first_order.scales.clone(), first_order.rows_within(RADIUS));
        let reaches: Vec<_> = rows.iter().map(|&row| first_order.reach(&model.rows[row].form)).collect();
        let mut expansion = first_order.expand(&Affine::default(), rows, reaches.len(), RADIUS);
        for (position, row) in expansion.model.rows.iter_mut().enumerate() {
            let (origin, own) = (expansion.origins[position], &from.rows[expansion.origins[position]]);
            // A curved row ends up beyond its tangent, so it aims as far inside as it was outside.
            let is_strict = own.ceiling.is_some() || self.units.domains.binary_search(&origin).is_ok();
            if has_margins && !row.equality && (is_strict || !model.tape.is_affine(&model.rows[origin].form))
            {
                row.form.add_constant(
                    own.excess
                        + if is_strict { 2.0 * own.rounding - own.ceiling.unwrap_or(0.0) } else { 0.0 },
                );
            }
            row.form = &row.form - &(Affine::unknown(scales.len() + position) * (GIVE * reaches[position]));
        }
        expansion.add_squares(1.0);
        let (direction, ..) = expansion.solve(&SolverSettings::until(deadline))?;
        let length =
            (FARTHEST / (share * largest_magnitude(direction[..scales.len()].iter().copied()))).min(1.0);
        Some(self.reading(&self.moved(from, &scales, &direction, length), from.is_written))
    }
}
