//! A smaller model cut out of a larger one.

use super::{FlatModel, Row, Tape};
use crate::math::{Affine, Interval};

impl FlatModel {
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
            probes: self.probes.iter().filter_map(position).collect(),
            cone_domains: self.cone_domains.iter().filter_map(domain).collect(),
        }
    }
}
