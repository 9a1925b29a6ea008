//! What cannot be 0, and what keeps one sign, on the feasible set.

use std::cell::{Cell, RefCell};

use dcp_solver::Deadline;
use rustc_hash::FxHashMap;

use crate::atom::Algebra;
use crate::atoms::primitives::LOG_SUM_EXP;
use crate::cone::SolverSettings;
use crate::convex::ConvexOutcome;
use crate::flat::{Row, Tape};
use crate::math::{Affine, FEASIBILITY_TOLERANCE, Sign};
use crate::model::Compiled;

/// The most passes over the rows that spread positivity.
const SWEEPS: usize = 100;
/// The most convex solves that look for the sign of a denominator.
const SIGN_SOLVES: usize = 64;

/// For each slot of a tape of logarithms, whether it is finite at every feasible point: its exponential is then positive.
pub struct Positivity<'a> {
    tape: &'a Tape,
    is_known: Vec<bool>,
}

/// The logarithms of the two sides of `small <= large`, or of an equality.
pub struct Sides {
    pub small: Affine,
    pub large: Affine,
    pub equality: bool,
}

impl<'a> Positivity<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        Self { tape, is_known: vec![false; tape.slots()] }
    }

    /// Takes these for finite, and draws the consequences. Gives the position of a row whose sides may both be 0.
    pub fn vanishing(&mut self, finite: &[Affine], rows: &[&Sides]) -> Option<usize> {
        finite.iter().for_each(|log| self.learn(log));
        for _ in 0..SWEEPS {
            let before = self.is_known.clone();
            for term in self.tape.terms().rev().filter(|term| term.atom.algebra() == Algebra::Smallest) {
                if self.is_known[term.slot] {
                    term.args.iter().for_each(|arg| self.learn(arg));
                }
            }
            for term in self.tape.terms() {
                let mut args = term.args.iter().map(|arg| self.holds(arg));
                self.is_known[term.slot] |= match term.atom.algebra() {
                    _ if term.atom.identity() == LOG_SUM_EXP.identity() => args.any(|is_finite| is_finite),
                    Algebra::Largest => args.any(|is_finite| is_finite),
                    Algebra::Exp => true,
                    Algebra::Log => false,
                    _ => args.all(|is_finite| is_finite),
                };
            }
            for row in rows.iter().chain(rows.iter().rev()) {
                if self.holds(&row.small) {
                    self.learn(&row.large);
                }
                if row.equality && self.holds(&row.large) {
                    self.learn(&row.small);
                }
            }
            if self.is_known == before {
                break;
            }
        }
        rows.iter().position(|row| !self.holds(&row.large))
    }

    /// A variable of `log` that may be 0.
    pub fn doubtful(&self, log: &Affine) -> Option<usize> {
        let used = self.tape.used_by([log]);
        (0..self.tape.variables()).find(|&slot| used[slot] && !self.is_known[slot])
    }

    /// A negative weight is a division, which makes nothing 0.
    fn holds(&self, log: &Affine) -> bool {
        log.terms().iter().all(|&(slot, weight)| weight < 0.0 || self.is_known[slot])
    }

    fn learn(&mut self, log: &Affine) {
        log.terms().iter().filter(|term| term.1 > 0.0).for_each(|term| self.is_known[term.0] = true);
    }
}

/// The signs of the arguments of terms, by their ranges, their domains or the convex rows.
pub struct Signs<'a> {
    compiled: &'a Compiled,
    deadline: Deadline,
    known: RefCell<FxHashMap<(usize, usize), Option<f64>>>,
    solves: Cell<usize>,
}

impl<'a> Signs<'a> {
    pub fn new(compiled: &'a Compiled, deadline: &Deadline) -> Self {
        Self { compiled, deadline: deadline.clone(), known: RefCell::default(), solves: Cell::new(0) }
    }

    /// 1 or -1 if argument `index` of the term in `slot` never has the other sign.
    pub fn of(&self, slot: usize, index: usize) -> Option<f64> {
        let term = self.compiled.model.tape.term(slot)?;
        match term.ranges[index].sign() {
            _ if term.atom.domain(index, term.args.len()).is_half_line() => Some(1.0),
            Sign::Zero | Sign::Nonnegative => Some(1.0),
            Sign::Nonpositive => Some(-1.0),
            Sign::Unknown => *self.known.borrow_mut().entry((slot, index)).or_insert_with(|| {
                let signed = [1.0, -1.0].map(|sign| (sign, &term.args[index] * sign));
                let stated = signed.iter().find(|own| self.is_stated_nonnegative(&own.1));
                stated
                    .or_else(|| signed.iter().find(|own| self.has_positive_minimum(&own.1)))
                    .map(|own| own.0)
            }),
        }
    }

    fn is_stated_nonnegative(&self, form: &Affine) -> bool {
        let says_so = |row: &Row| {
            let is_opposite = |(a, b): (&(usize, f64), &(usize, f64))| a.0 == b.0 && a.1 == -b.1;
            row.form.terms().len() == form.terms().len()
                && row.form.offset() >= -form.offset()
                && row.form.terms().iter().zip(form.terms()).all(is_opposite)
        };
        let Compiled { model, analysis, .. } = self.compiled;
        model.rows.iter().any(|row| says_so(row) && analysis.is_convex(row))
    }

    fn has_positive_minimum(&self, form: &Affine) -> bool {
        let Compiled { model, analysis, .. } = self.compiled;
        if !analysis.curvature(form).is_convex() || self.solves.replace(self.solves.get() + 1) >= SIGN_SOLVES
        {
            return false;
        }
        let rows: Vec<_> =
            (0..model.rows.len()).filter(|&row| analysis.is_convex(&model.rows[row])).collect();
        let has_more_than_bounds = rows.iter().any(|&row| !model.is_within_bounds(&model.rows[row]));
        let least = || {
            model
                .part(form, &rows, 0)
                .solve_convex(FEASIBILITY_TOLERANCE, &SolverSettings::until(&self.deadline))
        };
        has_more_than_bounds
            && matches!(least(), Ok(ConvexOutcome::Optimal(least))
                if least.objective > 10.0 * least.doubt + FEASIBILITY_TOLERANCE * form.largest_weight().min(1.0))
    }
}
