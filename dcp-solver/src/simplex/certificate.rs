//! Any multipliers give a bound over the box of the columns (Neumaier and Shcherbina, 2004).

use super::pivot::FAR;
use super::{Entry, Simplex};

/// A reduced cost that leads to no bound is taken for 0 below this share of its own summands.
const CANCELLED: f64 = 1e-10;
/// Multipliers below each of these shares of the largest are dropped in turn, until there is a bound.
const LEFTOVERS: [f64; 3] = [1e-15, 1e-12, 1e-9];
/// A bound within this share of `FAR` is the model's own, and no stand-in for infinity.
const ORDINARY_SHARE: f64 = 1e-3;

#[derive(Clone, Default)]
pub struct Certificate {
    bound: f64,
    multipliers: Vec<Entry>,
    /// For each column: its reduced cost, and the sum of the sizes that went into it.
    sums: Vec<(f64, f64)>,
}

impl Simplex {
    /// No point within the bounds and the rows costs less. It is infinite if there is none.
    pub fn bound(&self) -> f64 {
        self.certificate.bound
    }

    /// The rows behind that bound, each with its multiplier: positive at its lower end, negative at its upper one.
    pub fn multipliers(&self) -> &[Entry] {
        &self.certificate.multipliers
    }

    /// At least how fast that bound rises as a column leaves the end that it is best at: positive for the lower one.
    #[inline]
    pub fn reduced_cost(&self, column: usize) -> f64 {
        let (net, gross) = self.certificate.sums[column];
        (net.abs() - CANCELLED * gross).max(0.0).copysign(net)
    }

    pub(super) fn certify(&mut self) {
        for is_refined in [false, true] {
            if is_refined {
                self.refine_prices();
            }
            let prices = self.basis.reduced[self.width()..].iter().enumerate().filter(|own| *own.1 != 0.0);
            self.certificate.multipliers.clear();
            self.certificate.multipliers.extend(prices.map(|(row, &reduced)| (row, -reduced)));
            self.certificate.bound = self.first_bound(1.0, f64::NEG_INFINITY).min(f64::MAX);
            if self.certificate.bound > f64::NEG_INFINITY {
                break;
            }
        }
    }

    /// Whether the row of the last pivot shows that its variable cannot come back to its bound.
    pub(super) fn proves_infeasibility(&mut self, sign: f64) -> bool {
        self.certificate.multipliers.clear();
        self.certificate
            .multipliers
            .extend(self.pivot.multipliers.iter().map(|&(row, own)| (row, sign * own)));
        let is_proved = self.first_bound(0.0, 0.0) > 0.0;
        self.certificate.bound = if is_proved { f64::INFINITY } else { f64::NEG_INFINITY };
        is_proved
    }

    /// One step of iterative refinement, toward the true costs.
    fn refine_prices(&mut self) {
        self.price(true);
        let (width, reduced) = (self.width(), &mut self.basis.reduced);
        for &column in self.basis.members.iter().filter(|&&member| member < width) {
            let terms = self.columns[column].iter().map(|&(row, weight)| weight * reduced[width + row]);
            reduced[column] = self.costs[column] + terms.sum::<f64>();
        }
        self.reprice();
    }

    /// The first bound above `enough` on `share` times the cost, as ever more of the small multipliers are dropped.
    fn first_bound(&mut self, share: f64, enough: f64) -> f64 {
        let largest = self.certificate.multipliers.iter().fold(0.0_f64, |most, own| most.max(own.1.abs()));
        let (width, mut last) = (self.width(), None);
        for leftover in LEFTOVERS {
            let end = |&(row, own): &Entry| {
                if own > 0.0 { self.upper[width + row] } else { self.lower[width + row] }
            };
            self.certificate
                .multipliers
                .retain(|own| own.1.abs() > leftover * largest && end(own).is_finite());
            let count = Some(self.certificate.multipliers.len());
            if std::mem::replace(&mut last, count) != count {
                let bound = self.checked(share);
                if bound > enough {
                    return bound;
                }
            }
        }
        f64::NEG_INFINITY
    }

    fn checked(&mut self, share: f64) -> f64 {
        let (width, Certificate { multipliers, sums, .. }) = (self.width(), &mut self.certificate);
        sums.clear();
        sums.extend(self.costs.iter().map(|cost| (share * cost, share * cost.abs())));
        let (mut bound, mut size, mut count) = (0.0, 0.0, multipliers.len() + 6);
        for &(row, multiplier) in multipliers.iter() {
            let term = -multiplier
                * if multiplier > 0.0 { self.upper[width + row] } else { self.lower[width + row] };
            (bound, size) = (bound + term, size + term.abs());
            for &(column, weight) in &self.rows[row] {
                let (net, gross) = &mut sums[column];
                (*net, *gross) = (*net - multiplier * weight, *gross + (multiplier * weight).abs());
            }
            self.work += 2 * self.rows[row].len();
        }
        for (column, &(net, gross)) in sums.iter().enumerate().filter(|own| own.1.1 != 0.0) {
            let end = if net > 0.0 { self.lower[column] } else { self.upper[column] };
            // Rounding is paid for throughout an ordinary box, and else as far out as the point lies.
            let (value, is_cancelled) =
                (self.basis.values[column].abs().max(1.0), net.abs() <= CANCELLED * gross);
            bound +=
                if is_cancelled && end.abs() > ORDINARY_SHARE * FAR { -net.abs() * value } else { net * end };
            size += gross * if is_cancelled { value } else { end.abs() };
            count += 1;
        }
        self.work += 4 * width;
        let bound = bound - count as f64 * f64::EPSILON / 2.0 * size;
        if bound.is_nan() { f64::NEG_INFINITY } else { bound }
    }
}
