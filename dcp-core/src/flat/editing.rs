//! The models that a method makes for itself. No edit renumbers a row or a slot, except `part`.

use super::{FlatModel, Row, Tape};
use crate::atoms::primitives::SQUARE;
use crate::math::{Affine, Interval};

impl FlatModel {
    /// A model with no cone rows.
    pub fn new(tape: Tape, objective: Affine, rows: Vec<Row>, bounds: Vec<Interval>) -> Self {
        debug_assert_eq!(bounds.len(), tape.variables());
        Self { tape, objective, rows, bounds, ..Self::default() }
    }

    /// The same constraints, with another objective.
    #[must_use]
    pub fn with_objective(self, objective: Affine) -> Self {
        Self { objective, ..self }
    }

    /// The same model, on a tape that begins with its own.
    #[must_use]
    pub fn with_tape(self, tape: Tape) -> Self {
        debug_assert!(tape.variables() == self.tape.variables() && tape.slots() >= self.tape.slots());
        Self { tape, ..self }
    }

    /// The same model, whose cones count as any other rows.
    #[must_use]
    pub fn without_cone_rows(self) -> Self {
        Self { cone_rows: Vec::new(), cone_domains: Vec::new(), ..self }
    }

    /// To add terms, or to exchange their atoms.
    pub fn tape_mut(&mut self) -> &mut Tape {
        &mut self.tape
    }

    /// Adds a multiple of a slot to the objective.
    pub fn add_cost(&mut self, slot: usize, weight: f64) {
        self.objective.add_term(slot, weight);
    }

    /// Adds a multiple of the square of a form to the objective.
    pub fn add_squared_cost(&mut self, form: Affine, weight: f64) {
        let square = self.tape.push(SQUARE, [(form, Interval::ALL)]);
        self.add_cost(square, weight);
    }

    /// Sums the costs of each slot.
    pub fn merge_costs(&mut self) {
        self.objective = std::mem::take(&mut self.objective).merged();
    }

    /// Adds a row.
    pub fn push_row(&mut self, row: Row) {
        self.rows.push(row);
    }

    /// Gives multipliers to the arguments of the last row's term.
    pub fn make_last_row_a_cone(&mut self) {
        self.cone_rows.push(self.rows.len() - 1);
    }

    /// Puts another row in the place of one.
    pub fn replace_row(&mut self, index: usize, row: Row) {
        self.rows[index] = row;
    }

    /// Requires an inequality to hold with no room.
    pub fn make_equality(&mut self, index: usize) {
        self.rows[index].equality = true;
    }

    /// Puts a row that always holds in the place of one.
    pub fn remove_row(&mut self, index: usize) {
        self.rows[index] = Row::nonpositive(Affine::constant(-1.0));
        self.cone_rows.retain(|&own| own != index);
    }

    /// Lets `rewrite` change the objective and then each row, of which it learns whether it is an equality.
    pub fn rewrite_forms(&mut self, mut rewrite: impl FnMut(&mut Tape, &mut Affine, bool)) {
        rewrite(&mut self.tape, &mut self.objective, false);
        self.rows.iter_mut().for_each(|row| rewrite(&mut self.tape, &mut row.form, row.equality));
    }

    /// Bounds a free variable below by 0, with one more row.
    pub fn require_nonnegative(&mut self, slot: usize) {
        self.bounds[slot] = Interval::NONNEGATIVE;
        self.push_row(Row::nonpositive(-Affine::unknown(slot)));
    }

    /// Holds a variable at a value within its bounds, by an equality in the place of a row.
    pub fn fix(&mut self, slot: usize, value: f64, row: usize) {
        self.bounds[slot] = Interval::point(value);
        self.replace_row(row, Row { form: Affine::unknown(slot) - value, equality: true });
    }

    /// Removes the bounds of variables that no other form holds, and leaves those variables at 0.
    pub fn remove_variables(&mut self, slots: impl IntoIterator<Item = usize>) {
        let mut is_gone = vec![false; self.bounds.len()];
        slots.into_iter().for_each(|slot| (is_gone[slot], self.bounds[slot]) = (true, Interval::point(0.0)));
        for index in 0..self.rows.len() {
            if self.rows[index].as_bound(is_gone.len()).is_some_and(|(slot, _)| is_gone[slot]) {
                self.remove_row(index);
            }
        }
    }

    /// The whole model with only the terms that it needs, and `spare` free variables after the present ones.
    #[must_use]
    pub fn with_spare_variables(&self, spare: usize) -> Self {
        self.part(&self.objective, &(0..self.rows.len()).collect::<Vec<_>>(), spare)
    }

    /// The model of `objective` and the chosen `rows`, in rising order, with only the terms that
    /// they need. It has `spare` free variables after the present ones.
    pub fn part(&self, objective: &Affine, rows: &[usize], spare: usize) -> Self {
        let variables = self.tape.variables();
        let used = self.tape.used_by(rows.iter().map(|&row| &self.rows[row].form).chain([objective]));
        let mut moved: Vec<_> = (0..self.tape.slots()).collect();
        let renumbered = |form: &Affine, moved: &[usize]| {
            Affine::new(form.terms().iter().map(|&(slot, weight)| (moved[slot], weight)), form.offset())
        };
        let mut tape = Tape::new(variables + spare);
        for term in self.tape.terms().filter(|term| used[term.slot]) {
            let args = term.args.iter().map(|arg| renumbered(arg, &moved)).zip(term.ranges.iter().copied());
            moved[term.slot] = tape.push(term.atom.clone(), args);
        }
        let position = |row: &usize| rows.binary_search(row).ok();
        let domain =
            |(row, owner): &(usize, usize)| Some((position(row)?, used[*owner].then_some(moved[*owner])?));
        let row = |&row: &usize| Row { form: renumbered(&self.rows[row].form, &moved), ..self.rows[row] };
        Self {
            tape,
            objective: renumbered(objective, &moved),
            rows: rows.iter().map(row).collect(),
            bounds: self.bounds.iter().copied().chain(std::iter::repeat_n(Interval::ALL, spare)).collect(),
            cone_rows: self.cone_rows.iter().filter_map(position).collect(),
            cone_domains: self.cone_domains.iter().filter_map(domain).collect(),
        }
    }
}
