//! What takes only whole values: terms that jump, columns that follow the integers, and sums of those.

use dcp_core::interface::primitives::{JUMP_TOLERANCE, Jump};
use dcp_core::interface::{Kind, Row};
use dcp_core::{Affine, Interval};

use super::{Lifted, Role};

/// A weight is a multiple of a step if it misses one by no more than this share.
const MULTIPLE: f64 = 1e-13;
/// Steps are looked for among the multiples of 1 over each of these.
const DENOMINATORS: [f64; 8] = [1.0, 10.0, 1e2, 1e3, 1e4, 1e6, 720_720.0, 65536.0];

/// The values `offset + k * step`.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub offset: f64,
    pub step: f64,
}

impl Lattice {
    /// The number of steps to `value`, unless there are too many to count exactly.
    pub fn steps_to(self, value: f64) -> Option<f64> {
        ((value.abs() + self.offset.abs()) / self.step < 1e9).then(|| (value - self.offset) / self.step)
    }
}

impl Lifted {
    /// The values that `form` can take, if all its columns are whole.
    pub fn lattice(&self, form: &Affine) -> Option<Lattice> {
        form.terms().iter().all(|term| self.is_whole[term.0]).then_some(())?;
        let step = |denominator: f64| {
            let with_weight = |mut divisor: f64, &(_, weight): &(usize, f64)| {
                let (exact, mut whole) = (weight.abs() * denominator, (weight.abs() * denominator).round());
                ((exact - whole).abs() <= MULTIPLE * whole && whole < 1e10).then_some(())?;
                while whole > 0.0 {
                    (divisor, whole) = (whole, divisor % whole);
                }
                Some(divisor)
            };
            Some(form.terms().iter().try_fold(0.0, with_weight)? / denominator).filter(|&step| step > 0.0)
        };
        Some(Lattice { offset: form.offset(), step: DENOMINATORS.into_iter().find_map(step)? })
    }

    /// The values of `arg` at which a term that jumps is within `levels`.
    pub fn arguments_at(&self, jump: Jump, arg: &Affine, levels: Interval) -> Interval {
        // A form of whole columns comes no nearer to a jump than a step of its lattice, unless it is at one.
        let with_constants = |&(column, _): &(usize, f64)| {
            self.lattice(&Affine::new(
                arg.terms().iter().copied().chain([(column, arg.offset()), (column, 1.0)]),
                0.0,
            ))
        };
        let step = arg.terms().first().and_then(with_constants).map_or(0.0, |lattice| lattice.step);
        // Any other may lie in the sliver past a jump, which counts as on it.
        let (margin, sliver) =
            if step > 2.0 * JUMP_TOLERANCE { (step, 0.0) } else { (2.0 * JUMP_TOLERANCE, JUMP_TOLERANCE) };
        let at = |level: f64| {
            if level.is_finite() {
                jump.arguments(level, margin) + Interval::new(-sliver, sliver)
            } else {
                Interval::point(level)
            }
        };
        at(levels.lo()).hull(at(levels.hi()))
    }

    /// Makes each term that jumps an integer column. Rows tie `ceil` and `floor` to it, and propagation ties `sign`.
    pub(super) fn express_jumps(&mut self) {
        self.is_whole = vec![false; self.bounds.len()];
        self.integers.iter().for_each(|&column| self.is_whole[column] = true);
        for index in 0..self.links.len() {
            let Kind::Jump(jump) = self.links[index].atom.kind() else { continue };
            let result = self.links[index].result;
            (self.links[index].needs, self.links[index].role) = (Vec::new(), Role::Convex);
            self.integers.push(result);
            self.is_whole[result] = true;
            if jump == Jump::Sign {
                self.give_columns_to_arguments(index);
                self.is_whole.resize(self.bounds.len(), false);
            } else {
                let arg = &self.links[index].args[0];
                let (offset, range) =
                    (arg - &Affine::unknown(result), self.arguments_at(jump, arg, Interval::point(0.0)));
                self.rows.extend([&offset - range.hi(), -offset + range.lo()].map(Row::nonpositive));
            }
        }
    }

    pub(super) fn find_whole_columns(&mut self) {
        self.is_whole.resize(self.bounds.len(), false);
        self.integers.iter().for_each(|&column| self.is_whole[column] = true);
        for link in self.links.iter().filter(|_| !self.integers.is_empty()) {
            let keeps_whole = matches!(
                link.atom.kind(),
                Kind::Product | Kind::Square | Kind::Abs | Kind::Maximum | Kind::Minimum
            );
            self.is_whole[link.result] |=
                keeps_whole && link.args.iter().all(|arg| self.is_whole_with(arg, None));
        }
        for column in (0..self.bounds.len()).filter(|_| !self.integers.is_empty()) {
            self.is_whole[column] = self.is_whole[column] || self.follows_whole_columns(column);
        }
    }

    /// Whether the form is whole, in units of the weight of `column`, wherever that column is.
    fn is_whole_with(&self, form: &Affine, column: Option<usize>) -> bool {
        let unit = column.and_then(|column| form.terms().binary_search_by_key(&column, |term| term.0).ok());
        let is_multiple =
            |number: f64| number % unit.map_or(1.0, |own| form.terms()[own].1) == 0.0 && number.abs() < 1e15;
        let is_whole = |&(own, weight): &(usize, f64)| {
            (self.is_whole[own] || Some(own) == column) && is_multiple(weight)
        };
        is_multiple(form.offset()) && form.terms().iter().all(is_whole)
    }

    /// An equality makes it whole, or all its limits are whole, and so it is at some optimum.
    fn follows_whole_columns(&self, column: usize) -> bool {
        let rows = || self.rows_of[column].iter().map(|&row| &self.rows[row]);
        let is_whole = |row: &Row| self.is_whole_with(&row.form, Some(column));
        let is_shared = rows().any(|row| row.form.terms().len() > 1);
        rows().any(|row| row.equality && is_whole(row))
            || is_shared && self.links_of[column].is_empty() && rows().all(is_whole)
    }
}
