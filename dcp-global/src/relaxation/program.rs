//! A linear program over a box, in the units of the model. The simplex method sees it shifted and scaled.

use dcp_core::{Affine, Interval};
use dcp_solver::Deadline;
use dcp_solver::simplex::{Basis, Ending, Entry, Place, Simplex};
use dcp_solver::vectors::largest_magnitude;

use crate::geometry::{error_of, rounding_error};

/// A column's unit is its width, but at most this many times its size: a huge bound is seldom reached.
const LONGEST_UNIT: f64 = 1e3;
/// An entry below this share of its row's largest is rounding.
const TABLEAU_NOISE: f64 = 1e-12;

/// A form in the scaled columns, whose largest weight is about 1.
struct Scaled {
    terms: Vec<Entry>,
    /// Its constant, with the rounding of the shifts.
    offset: Interval,
    divisor: f64,
}

#[derive(Clone)]
pub struct Program {
    simplex: Simplex,
    /// A column's value is its shift plus its scale times that in the simplex method. A fixed one is not there.
    shifts: Vec<f64>,
    scales: Vec<f64>,
    positions: Vec<Option<usize>>,
    /// The column at each of those positions.
    columns: Vec<usize>,
    /// For each row, and for the objective with its constant.
    divisors: Vec<f64>,
    objective: (f64, f64),
    work: usize,
}

/// Scaling by a power of 2 is exact.
fn power_of_two_below(size: f64) -> f64 {
    f64::from_bits(size.to_bits() & f64::INFINITY.to_bits())
}

impl Program {
    /// The bounds may be replaced by any within these.
    pub fn new(bounds: &[Interval], deadline: &Deadline) -> Self {
        let shifts: Vec<_> = bounds.iter().map(|bounds| bounds.nearest(0.0)).collect();
        let scale = |(bounds, shift): (&Interval, &f64)| {
            let longest = shift.abs().max(1.0) * if bounds.width().is_finite() { LONGEST_UNIT } else { 1.0 };
            power_of_two_below(bounds.width().min(longest))
        };
        let scales: Vec<_> = bounds.iter().zip(&shifts).map(scale).collect();
        let columns: Vec<_> = (0..bounds.len()).filter(|&column| scales[column] > 0.0).collect();
        let mut positions = vec![None; bounds.len()];
        columns.iter().enumerate().for_each(|(position, &column)| positions[column] = Some(position));
        let simplex = Simplex::new(columns.iter().map(|_| (0.0, 0.0)), deadline);
        let (divisors, objective, work) = (Vec::new(), (0.0, 1.0), 30 * bounds.len());
        let mut program = Self { simplex, shifts, scales, positions, columns, divisors, objective, work };
        program.set_bounds(bounds);
        program
    }

    pub fn set_bounds(&mut self, bounds: &[Interval]) {
        for (position, &column) in self.columns.iter().enumerate() {
            let scaled = |end: f64| (end - self.shifts[column]) / self.scales[column];
            self.simplex.set_bounds(position, (scaled(bounds[column].lo()), scaled(bounds[column].hi())));
        }
        self.work += 4 * self.columns.len();
    }

    /// A form that is not finite says nothing.
    fn scaled(&mut self, form: &Affine) -> Scaled {
        let term = |&(column, weight): &Entry| Some((self.positions[column]?, weight * self.scales[column]));
        let mut terms: Vec<_> = form.terms().iter().filter_map(term).filter(|term| term.1 != 0.0).collect();
        let largest =
            Some(largest_magnitude(terms.iter().map(|term| term.1))).filter(|size| size.is_normal());
        // A row without columns gets its tolerance relative to its constants.
        let divisor = power_of_two_below(
            largest.unwrap_or_else(|| form.largest_summand(&self.shifts).max(f64::MIN_POSITIVE)),
        );
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        let is_shifted = form.terms().iter().any(|term| self.shifts[term.0] != 0.0);
        let (value, error) =
            (form.value(&self.shifts), if is_shifted { error_of(form, &self.shifts) } else { 0.0 });
        self.work += 10 * form.terms().len() + 100;
        if ((value.abs() + error) / divisor).is_finite()
            && form.is_finite()
            && terms.iter().all(|term| term.1.is_finite())
        {
            Scaled {
                terms,
                offset: Interval::new((value - error) / divisor, (value + error) / divisor),
                divisor,
            }
        } else {
            Scaled { terms: Vec::new(), offset: Interval::ALL, divisor: 1.0 }
        }
    }

    /// Adds `form <= 0`, or `form == 0`. Rows are numbered from 0 as they are added.
    pub fn add(&mut self, form: &Affine, is_equality: bool) {
        let Scaled { terms, offset, divisor } = self.scaled(form);
        self.simplex
            .add_row(terms, (if is_equality { -offset.hi() } else { f64::NEG_INFINITY }, -offset.lo()));
        self.divisors.push(divisor);
    }

    /// Of the rows from `first` on, keeps those that `keeps` names.
    pub fn retain_rows(&mut self, first: usize, keeps: impl Fn(usize) -> bool) {
        self.simplex.retain_rows(first, &keeps);
        let mut rows = 0..;
        self.divisors.retain(|_| rows.next().is_some_and(|row| row < first || keeps(row)));
    }

    pub fn set_objective(&mut self, objective: &Affine) {
        let Scaled { terms, offset, divisor } = self.scaled(objective);
        self.simplex.set_costs(terms);
        self.objective = (offset.lo(), divisor);
    }

    /// Solves no further than to show that the bound is at least `cutoff`.
    pub fn solve(&mut self, cutoff: f64, work: f64) -> Ending {
        let (offset, divisor) = self.objective;
        let scaled = cutoff / divisor - offset;
        self.simplex.solve(scaled + 2.0 * rounding_error(0, scaled.abs() + offset.abs()), work)
    }

    /// A lower bound on the objective, which is infinite if the rows are proved infeasible.
    pub fn bound(&self) -> f64 {
        let (least, (offset, divisor)) = (self.simplex.bound(), self.objective);
        match (least + offset - rounding_error(0, least.abs() + offset.abs())) * divisor {
            _ if least == f64::INFINITY => least,
            bound if bound.is_nan() => f64::NEG_INFINITY,
            // An overflow must not pass for a proof of infeasibility.
            bound => bound.min(f64::MAX),
        }
    }

    pub fn point(&self, bounds: &[Interval]) -> Vec<f64> {
        let mut point = self.shifts.clone();
        for (&column, value) in self.columns.iter().zip(self.simplex.point()).filter(|own| own.1.is_finite())
        {
            point[column] = bounds[column].nearest(point[column] + self.scales[column] * value);
        }
        point
    }

    /// The rows behind the last bound, each with its multiplier `y` in the Lagrangian `objective + y * form`.
    pub fn multipliers(&self) -> impl Iterator<Item = Entry> {
        self.simplex
            .multipliers()
            .iter()
            .map(|&(row, own)| (row, -own * self.objective.1 / self.divisors[row]))
    }

    /// How fast the last bound rises as a column leaves the end that it is best at.
    pub fn reduced_cost(&self, column: usize) -> f64 {
        self.positions[column]
            .map_or(0.0, |own| self.simplex.reduced_cost(own) * self.objective.1 / self.scales[column])
    }

    /// For each of `columns` that is basic, the weights of the rows whose sum is its row of the tableau.
    pub fn tableau_rows(&mut self, columns: &[usize]) -> Vec<Vec<Entry>> {
        let is_basic = |&position: &usize| self.simplex.places()[position] == Place::Basic;
        let positions: Vec<_> =
            columns.iter().filter_map(|&column| self.positions[column]).filter(is_basic).collect();
        let mut rows = self.simplex.tableau_rows(&positions);
        for (row, &position) in rows.iter_mut().zip(&positions) {
            let least = TABLEAU_NOISE * largest_magnitude(row.iter().map(|entry| entry.1));
            row.retain(|entry| entry.1.abs() > least);
            row.iter_mut()
                .for_each(|entry| entry.1 *= self.scales[self.columns[position]] / self.divisors[entry.0]);
        }
        rows
    }

    /// The unit of each column; 0 for a fixed one.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    pub fn column_place(&self, column: usize) -> Place {
        self.positions[column].map_or(Place::Zero, |position| self.simplex.places()[position])
    }

    pub fn row_places(&self) -> &[Place] {
        &self.simplex.places()[self.columns.len()..]
    }

    /// From a place for each column of the model, and one for each row.
    pub fn set_places(&mut self, of_columns: &[Place], of_rows: impl Iterator<Item = Place>) {
        self.simplex
            .set_places(self.columns.iter().map(|&column| of_columns[column]).chain(of_rows).collect());
    }

    pub fn basis(&mut self) -> Basis {
        self.simplex.basis()
    }

    pub fn restore(&mut self, basis: &Basis) {
        self.simplex.restore(basis);
    }

    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64 + self.simplex.take_work()
    }
}
