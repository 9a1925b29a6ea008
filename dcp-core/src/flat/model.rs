use super::{Tape, Term};
use crate::math::{Affine, Interval};

/// Minimise `objective` subject to `rows`.
///
/// What every model keeps to, and so what its constructors and editors need:
///
/// - The forms use only slots of the tape.
/// - There is an interval in `bounds()` for each variable of the tape. If a form holds that variable, the rows imply
///   the interval, so whoever reads only the rows misses nothing.
/// - The ranges that the tape holds for its arguments are true within the bounds.
/// - `cone_rows()` is in rising order, and the last summand of each of those rows is the term of its cone.
#[derive(Clone, Debug, Default)]
pub struct FlatModel {
    pub(crate) tape: Tape,
    pub(crate) objective: Affine,
    pub(crate) rows: Vec<Row>,
    pub(crate) bounds: Vec<Interval>,
    pub(crate) cone_rows: Vec<usize>,
    /// Rows that keep a matrix semidefinite, each with the slot of the term whose cone form does so too.
    pub(crate) cone_domains: Vec<(usize, usize)>,
}

/// `form <= 0` or `form == 0`.
#[derive(Clone, Debug)]
pub struct Row {
    /// A form over the slots.
    pub form: Affine,
    /// Whether the form must be 0, and not just at most 0.
    pub equality: bool,
}

impl Row {
    /// `form <= 0`.
    pub fn nonpositive(form: Affine) -> Self {
        Self { form, equality: false }
    }

    /// The rows that keep the first slots within these intervals.
    pub fn within(bounds: &[Interval]) -> impl Iterator<Item = Self> {
        let sides = bounds
            .iter()
            .enumerate()
            .flat_map(|(slot, bound)| [(slot, -1.0, bound.lo()), (slot, 1.0, -bound.hi())]);
        sides
            .filter(|side| side.2.is_finite())
            .map(|(slot, weight, offset)| Self::nonpositive(Affine::new([(slot, weight)], offset)))
    }

    /// By how much the row is broken at the given values of the slots; infinite where it has no
    /// value.
    #[inline]
    pub fn excess(&self, slots: &[f64]) -> f64 {
        match self.form.value(slots) {
            value if !value.is_finite() => f64::INFINITY,
            value if self.equality => value.abs(),
            value => value.max(0.0),
        }
    }

    /// The variable and its interval, if the row is a plain bound on one of the first
    /// `variables` slots.
    pub fn as_bound(&self, variables: usize) -> Option<(usize, Interval)> {
        let (slot, limit) = self.form.as_root()?;
        let far_end = if self.equality { limit } else { -self.form.terms()[0].1 * f64::INFINITY };
        (slot < variables).then(|| (slot, Interval::new(limit, far_end)))
    }
}

impl FlatModel {
    /// The nonlinear terms that the forms refer to.
    #[inline]
    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Already negated for a maximisation.
    #[inline]
    pub fn objective(&self) -> &Affine {
        &self.objective
    }

    /// Every constraint, bounds and domains included.
    #[inline]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// For each variable, the interval that the rows which are plain bounds leave it.
    #[inline]
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// The rows that are the membership of a cone. The arguments of such a row's term are the cone's coordinates,
    /// and get multipliers of their own.
    pub fn cone_rows(&self) -> &[usize] {
        &self.cone_rows
    }

    /// The objective and the rows.
    pub fn forms(&self) -> impl Iterator<Item = &Affine> {
        std::iter::once(&self.objective).chain(self.rows.iter().map(|row| &row.form))
    }

    /// The number of weights in the forms and in the arguments of the terms.
    pub fn nonzeros(&self) -> usize {
        self.forms().chain(self.tape.args()).map(|form| form.terms().len()).sum()
    }

    /// Whether `row` is a plain bound that `bounds` already holds.
    pub fn is_within_bounds(&self, row: &Row) -> bool {
        row.as_bound(self.bounds.len()).is_some_and(|(slot, bound)| bound.hull(self.bounds[slot]) == bound)
    }

    /// The term of a cone row, unless its coordinates are all constant.
    pub fn cone_term(&self, row: usize) -> Option<Term<'_>> {
        self.tape.term(self.rows[row].form.terms().last()?.0)
    }

    /// Moves each variable to the nearest value within its bounds.
    pub fn clamp_to_bounds(&self, point: &mut [f64]) {
        point.iter_mut().zip(&self.bounds).for_each(|(value, bounds)| *value = bounds.nearest(*value));
    }
}
