//! A sparse simplex method that keeps its basis while bounds, rows and costs change.
//!
//! A search solves thousands of programs, each close to the last, and needs their multipliers and tableau rows,
//! which no pure Rust crate gives. Nothing rests on its accuracy: every bound is checked in `certificate`.
//! It expects rows and costs whose largest weight is about 1, and columns of about that size.

mod certificate;
mod dual;
mod factor;
mod matrix;
mod pivot;
mod primal;
#[cfg(test)]
mod tests;

use factor::Factor;
pub use matrix::Entry;
use matrix::Lines;

use crate::Deadline;

/// By how much a bound may be broken.
const FEASIBLE: f64 = 1e-9;
/// A variable with no more room is not worth moving.
const FIXED: f64 = 1e-10;
/// By how much a reduced cost may have the wrong sign.
const OPTIMAL: f64 = 1e-10;
/// How often the dual and the primal method may hand over to each other.
const MOST_PHASES: usize = 6;

/// Where a variable is. A row has one too: minus its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Place {
    Basic,
    Lower,
    Upper,
    /// Out of the basis, and as near 0 as its bounds allow.
    Zero,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// At the optimum, within the tolerances.
    Optimal,
    /// With a checked proof.
    Infeasible,
    /// With a checked bound at or above the cutoff.
    CutOff,
    /// The point lies far along a ray.
    Unbounded,
    /// At a limit, or for numerical reasons.
    Unfinished,
}

/// All that a pivot changes. The variables are the columns, and then those of the rows.
#[derive(Clone, Default)]
pub struct Basis {
    places: Vec<Place>,
    /// For each row, the variable at that position.
    members: Vec<usize>,
    values: Vec<f64>,
    /// The costs as they were shifted to keep the reduced ones feasible.
    costs: Vec<f64>,
    reduced: Vec<f64>,
    /// For each basic variable, the squared norm of its row of the inverse.
    weights: Vec<f64>,
    factor: Factor,
    is_factored: bool,
    /// Whether `reduced` belongs to the true costs.
    is_priced: bool,
}

/// Minimises a linear cost over bounded columns and rows.
#[derive(Clone, Default)]
pub struct Simplex {
    rows: Lines,
    /// Empty once the rows have changed.
    columns: Lines,
    lower: Vec<f64>,
    upper: Vec<f64>,
    costs: Vec<f64>,
    basis: Basis,
    pivot: pivot::Vectors,
    certificate: certificate::Certificate,
    deadline: Deadline,
    pivots_left: usize,
    work: usize,
    most_work: usize,
}

impl Simplex {
    /// With these bounds on its columns, and no row or cost yet. It gives up at the deadline.
    pub fn new(bounds: impl IntoIterator<Item = (f64, f64)>, deadline: &Deadline) -> Self {
        let mut simplex = Self { deadline: deadline.clone(), ..Self::default() };
        bounds.into_iter().for_each(|bounds| simplex.add_variable(bounds, Place::Zero));
        simplex.costs = vec![0.0; simplex.lower.len()];
        simplex
    }

    fn add_variable(&mut self, (lower, upper): (f64, f64), place: Place) {
        self.lower.push(lower);
        self.upper.push(upper);
        self.basis.places.push(place);
        self.basis.weights.push(1.0);
        self.basis.values.push(0.0);
    }

    /// Keeps a weighted sum of distinct columns between two ends.
    pub fn add_row(&mut self, terms: impl IntoIterator<Item = Entry>, (lower, upper): (f64, f64)) {
        self.rows.push(terms);
        self.add_variable((-upper, -lower), Place::Basic);
        self.forget_columns();
    }

    /// Of the rows from `first` on, keeps those that `keeps` names, in their order.
    pub fn retain_rows(&mut self, first: usize, keeps: impl Fn(usize) -> bool) {
        let kept: Vec<_> = (first..self.rows.len()).filter(|&row| keeps(row)).collect();
        if first + kept.len() == self.rows.len() {
            return;
        }
        let (width, mut lines) = (self.width(), Lines::default());
        for (row, &old) in (first..).zip(&kept) {
            lines.push(self.rows[old].iter().copied());
            self.lower.swap(width + row, width + old);
            self.upper.swap(width + row, width + old);
            self.basis.places.swap(width + row, width + old);
            self.basis.weights.swap(width + row, width + old);
            self.basis.values.swap(width + row, width + old);
        }
        self.rows.truncate(first);
        (0..lines.len()).for_each(|line| self.rows.push(lines[line].iter().copied()));
        let count = width + self.rows.len();
        for numbers in [&mut self.lower, &mut self.upper, &mut self.basis.weights, &mut self.basis.values] {
            numbers.truncate(count);
        }
        self.basis.places.truncate(count);
        self.forget_columns();
    }

    fn forget_columns(&mut self) {
        self.columns.truncate(0);
        (self.basis.is_factored, self.basis.is_priced) = (false, false);
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.costs.len()
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Replaces the bounds of a column.
    #[inline]
    pub fn set_bounds(&mut self, column: usize, (lower, upper): (f64, f64)) {
        (self.lower[column], self.upper[column]) = (lower, upper);
    }

    /// Replaces all costs.
    pub fn set_costs(&mut self, terms: impl IntoIterator<Item = Entry>) {
        self.costs.fill(0.0);
        terms.into_iter().for_each(|(column, cost)| self.costs[column] = cost);
        self.basis.is_priced = false;
    }

    /// Those of the columns, and then those of the rows.
    pub fn places(&self) -> &[Place] {
        &self.basis.places
    }

    /// Starts the next solve from these. Whatever keeps them from being a basis is mended.
    pub fn set_places(&mut self, places: Vec<Place>) {
        if places != self.basis.places {
            self.basis.places = places;
            (self.basis.is_factored, self.basis.is_priced) = (false, false);
        }
    }

    /// The basis, to come back to while the rows and the costs stay the same.
    pub fn basis(&mut self) -> Basis {
        if self.basis.factor.updates() > 10 {
            self.factor();
        }
        self.basis.clone()
    }

    /// Comes back to it.
    pub fn restore(&mut self, basis: &Basis) {
        self.basis.clone_from(basis);
        self.work += 2 * self.lower.len();
    }

    /// The values of the columns.
    pub fn point(&self) -> &[f64] {
        &self.basis.values[..self.width()]
    }

    /// The operations since this was last asked.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }

    /// Solves from the present basis in about `work` operations at most, and no further than to show that the optimum is at least
    /// `cutoff`. However it ends, [`Simplex::bound`] holds.
    pub fn solve(&mut self, cutoff: f64, work: f64) -> Ending {
        (self.pivots_left, self.most_work) =
            (1000 + 30 * self.lower.len(), self.work.saturating_add(work as usize));
        if !self.basis.is_factored {
            self.factor();
        }
        let mut ending = Ending::Unfinished;
        for _ in 0..MOST_PHASES {
            if !self.basis.is_priced {
                self.price(true);
            }
            self.place_nonbasic(false);
            if self.leaving(&[]).is_some() {
                ending = self.dual(cutoff);
                if ending != Ending::Optimal {
                    break;
                }
                if !self.basis.is_priced {
                    self.price(true);
                }
            }
            let before = self.pivots_left;
            ending = self.primal();
            if ending != Ending::Optimal || before == self.pivots_left {
                break;
            }
        }
        if !matches!(ending, Ending::Infeasible | Ending::CutOff) {
            self.certify();
        }
        ending
    }

    /// The multipliers of the rows whose sum has the weight 1 on each basic column of `columns`, and 0 on the other
    /// basic variables.
    pub fn tableau_rows(&mut self, columns: &[usize]) -> Vec<Vec<Entry>> {
        let mut positions = vec![None; self.lower.len()];
        let members = self.basis.members.iter().enumerate().filter(|_| self.basis.is_factored);
        members.for_each(|(position, &member)| positions[member] = Some(position));
        let row = |position: usize| {
            self.solve_row(position);
            self.pivot.multipliers.clone()
        };
        columns.iter().filter_map(|&column| positions[column]).map(row).collect()
    }
}
