//! The steps that the dual and the primal method share.

use super::factor::{Factor, TINY};
use super::{Entry, FIXED, OPTIMAL, Place, Simplex};

/// The deadline is asked for after this many pivots, which a small program never takes.
const PIVOTS_BETWEEN_CHECKS: usize = 32;
/// A variable starts at 0 rather than at a bound that is farther out, unless its cost leads there.
const NEAR: f64 = 1e4;
/// A bound that is farther out is reached by pivots or not at all: a start there would drown the other values.
pub const FAR: f64 = 1e9;

/// The row and the column of the tableau for one pivot.
#[derive(Clone, Default)]
pub struct Vectors {
    /// A row of the inverse.
    pub multipliers: Vec<Entry>,
    /// That times each variable outside the basis.
    pub row: Vec<Entry>,
    /// By position in the basis.
    pub column: Vec<Entry>,
    /// All 0 between uses: an entry for each row, and one for each column.
    pub tall: Vec<f64>,
    pub wide: Vec<f64>,
}

/// Moves the entries that are not 0 to `sparse`.
pub fn collect(dense: &mut [f64], sparse: &mut Vec<Entry>) {
    // Without a branch, which could not be predicted.
    sparse.resize(dense.len(), (0, 0.0));
    let mut count = 0;
    for (index, entry) in dense.iter_mut().enumerate() {
        sparse[count] = (index, *entry);
        count += usize::from(std::mem::take(entry).abs() > TINY);
    }
    sparse.truncate(count);
}

impl Simplex {
    pub(super) fn factor(&mut self) {
        let (width, height) = (self.width(), self.height());
        if self.columns.len() < width {
            self.columns = self.rows.transposed(width, |column| column, |row| row);
            self.work += 4 * self.rows.nonzeros();
        }
        let basis = &mut self.basis;
        let chosen: Vec<_> = (0..width).filter(|&column| basis.places[column] == Place::Basic).collect();
        let taken = basis.places[width..].iter().map(|&place| place == Place::Basic).collect();
        let (factor, owners) = Factor::new(&self.columns, &chosen, taken);
        basis.members = owners.iter().enumerate().map(|(row, owner)| owner.unwrap_or(width + row)).collect();
        chosen.iter().for_each(|&column| basis.places[column] = Place::Zero);
        basis.members.iter().for_each(|&member| basis.places[member] = Place::Basic);
        basis.is_priced &= owners.iter().flatten().count() == chosen.len();
        self.work += 12 * factor.size() + 4 * self.lower.len() + 1000;
        (basis.factor, basis.is_factored) = (factor, true);
        self.pivot.tall.resize(height, 0.0);
        self.pivot.wide.resize(width, 0.0);
    }

    /// Computes the reduced costs anew, from the true costs or from the shifted ones.
    pub(super) fn price(&mut self, is_true: bool) {
        let basis = &mut self.basis;
        if is_true {
            basis.costs.clone_from(&self.costs);
            basis.costs.resize(self.lower.len(), 0.0);
            basis.is_priced = true;
        }
        basis.reduced.clone_from(&basis.costs);
        self.reprice();
    }

    /// Moves what is left of the costs of the basic variables to the others.
    pub(super) fn reprice(&mut self) {
        let (width, basis, prices) = (self.width(), &mut self.basis, &mut self.pivot.tall);
        prices.iter_mut().zip(&basis.members).for_each(|(price, &member)| *price = basis.reduced[member]);
        self.work += basis.factor.solve_transposed(prices) + 2 * self.lower.len();
        for (row, price) in prices.iter_mut().map(std::mem::take).enumerate().filter(|own| own.1.abs() > TINY)
        {
            self.rows[row].iter().for_each(|&(column, weight)| basis.reduced[column] -= price * weight);
            basis.reduced[width + row] -= price;
            self.work += self.rows[row].len();
        }
        basis.members.iter().for_each(|&member| basis.reduced[member] = 0.0);
    }

    /// Puts each variable outside the basis at a bound, and solves for the others. With `follows_costs`, it is the
    /// bound that makes its reduced cost feasible; where there is none, its cost is shifted.
    pub(super) fn place_nonbasic(&mut self, follows_costs: bool) {
        let (width, basis, sums) = (self.width(), &mut self.basis, &mut self.pivot.tall);
        for variable in 0..self.lower.len() {
            let own = basis.places[variable];
            if own == Place::Basic {
                continue;
            }
            let (lower, upper, cost) = (self.lower[variable], self.upper[variable], basis.reduced[variable]);
            let (has_lower, has_upper) = (lower > -FAR, upper < FAR);
            let follows = follows_costs || own == Place::Zero || upper - lower <= FIXED;
            let place = match own {
                _ if follows && cost > OPTIMAL && has_lower => Place::Lower,
                _ if follows && cost < -OPTIMAL && has_upper => Place::Upper,
                Place::Lower if lower.is_finite() => Place::Lower,
                Place::Upper if upper.is_finite() => Place::Upper,
                _ if lower > -NEAR && (-lower <= upper || upper >= NEAR) => Place::Lower,
                _ if upper < NEAR => Place::Upper,
                _ => Place::Zero,
            };
            let value = match place {
                Place::Lower => lower,
                Place::Upper => upper,
                _ => 0.0,
            };
            (basis.places[variable], basis.values[variable]) = (place, value);
            if follows_costs && upper - lower > FIXED && wrong_sign(place, cost) > OPTIMAL {
                (basis.costs[variable], basis.reduced[variable]) = (basis.costs[variable] - cost, 0.0);
                basis.is_priced = false;
            }
            if variable >= width {
                sums[variable - width] -= value;
            } else if value != 0.0 {
                self.columns[variable].iter().for_each(|&(row, weight)| sums[row] -= weight * value);
                self.work += self.columns[variable].len();
            }
        }
        self.work += basis.factor.solve(sums) + 5 * self.lower.len();
        basis.members.iter().zip(sums).for_each(|(&member, sum)| basis.values[member] = std::mem::take(sum));
    }

    /// Finds a row of the inverse.
    pub(super) fn solve_row(&mut self, position: usize) {
        self.pivot.tall[position] = 1.0;
        self.work += self.basis.factor.solve_transposed(&mut self.pivot.tall) + self.height();
        collect(&mut self.pivot.tall, &mut self.pivot.multipliers);
    }

    /// Finds a row of the tableau.
    pub(super) fn tableau_row(&mut self, position: usize) {
        self.solve_row(position);
        let (width, Vectors { multipliers, row, wide, .. }) = (self.width(), &mut self.pivot);
        for &(own, multiplier) in multipliers.iter() {
            self.rows[own].iter().for_each(|&(column, weight)| wide[column] += multiplier * weight);
            self.work += self.rows[own].len() + 4;
        }
        collect(wide, row);
        row.extend(multipliers.iter().map(|&(own, multiplier)| (width + own, multiplier)));
        row.retain(|entry| self.basis.places[entry.0] != Place::Basic);
        self.work += width + 8 * row.len();
    }

    /// Adds a multiple of a variable's column to `pivot.tall`.
    pub(super) fn add_column(&mut self, variable: usize, factor: f64) {
        match variable.checked_sub(self.width()) {
            Some(row) => self.pivot.tall[row] += factor,
            None => self.columns[variable]
                .iter()
                .for_each(|&(row, weight)| self.pivot.tall[row] += factor * weight),
        }
    }

    /// Solves for `pivot.tall`, into `pivot.column`.
    pub(super) fn solve_column(&mut self) {
        self.work += self.basis.factor.solve(&mut self.pivot.tall) + self.height();
        collect(&mut self.pivot.tall, &mut self.pivot.column);
        self.work += 4 * self.pivot.column.len();
    }

    /// Moves the basic variables as a step along `pivot.column` asks.
    pub(super) fn advance(&mut self, step: f64) {
        let basis = &mut self.basis;
        self.pivot
            .column
            .iter()
            .for_each(|&(position, rate)| basis.values[basis.members[position]] -= step * rate);
    }

    /// Swaps `entering` for the variable at the pivot's position, which is left at the bound `place`.
    pub(super) fn exchange(&mut self, entering: usize, pivot: Entry, place: Place) {
        let basis = &mut self.basis;
        let (leaving, step) = (basis.members[pivot.0], basis.reduced[entering] / pivot.1);
        self.pivot.row.iter().for_each(|&(variable, rate)| basis.reduced[variable] -= step * rate);
        (basis.reduced[entering], basis.reduced[leaving]) = (0.0, -step);
        (basis.places[entering], basis.places[leaving]) = (Place::Basic, place);
        basis.values[leaving] = if place == Place::Lower { self.lower[leaving] } else { self.upper[leaving] };
        basis.members[pivot.0] = entering;
        basis.factor.replace(pivot, &self.pivot.column);
    }

    /// New factors, and the values and reduced costs that follow from them.
    pub(super) fn refresh(&mut self, follows_costs: bool) {
        self.factor();
        self.price(false);
        self.place_nonbasic(follows_costs);
    }

    /// Counts a pivot, if one may still be made.
    pub(super) fn may_pivot(&mut self) -> bool {
        let is_late = (self.pivots_left + 1).is_multiple_of(PIVOTS_BETWEEN_CHECKS) && self.deadline.is_due();
        let may = self.pivots_left > 0 && self.work < self.most_work && !is_late;
        (self.pivots_left, self.work) = (self.pivots_left - usize::from(may), self.work + 300);
        may
    }
}

/// How fast the cost falls as a variable leaves its place.
#[inline]
pub fn wrong_sign(place: Place, reduced: f64) -> f64 {
    // From a table, since a branch could not be predicted.
    let (signed, absolute) = [(0.0, 0.0), (-1.0, 0.0), (1.0, 0.0), (0.0, 1.0)][place as usize];
    signed * reduced + absolute * reduced.abs()
}

/// A number from 1 to 2 that differs for each seed.
pub fn jitter(seed: usize) -> f64 {
    1.0 + ((seed as u32).wrapping_mul(2_654_435_761).rotate_left(13).wrapping_mul(2_246_822_519) as f64)
        / u32::MAX as f64
}
