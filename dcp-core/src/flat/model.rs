use std::sync::Arc;

use crate::atom::{AtomRef, Domain, Kind};
use crate::atoms::primitives::CARRY;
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

/// The nonlinear terms of a model, in the order of their slots.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    variables: usize,
    /// Copies share it until one of them changes a term.
    shared: Arc<Functions>,
    /// Of each argument.
    ranges: Vec<Interval>,
}

#[derive(Clone, Debug, Default)]
struct Functions {
    atoms: Vec<AtomRef>,
    /// Where the arguments of each term end.
    ends: Vec<usize>,
    /// For each term, whether some argument has a domain.
    restricts: Vec<bool>,
    args: Vec<Affine>,
}

/// One atom and its arguments.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    /// The slot that holds its value.
    pub slot: usize,
    /// The function.
    pub atom: &'a AtomRef,
    /// Forms over earlier slots.
    pub args: &'a [Affine],
    /// What is known of each argument's values.
    pub ranges: &'a [Interval],
}

impl Tape {
    /// A tape with no terms yet.
    pub fn new(variables: usize) -> Self {
        Self { variables, ..Self::default() }
    }

    /// The number of scalar variables.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The number of variables and terms.
    pub fn slots(&self) -> usize {
        self.variables + self.shared.atoms.len()
    }

    /// The number of arguments of all terms.
    pub fn arguments(&self) -> usize {
        self.shared.args.len()
    }

    pub(super) fn reserve(&mut self, terms: usize, arguments: usize) {
        let own = Arc::make_mut(&mut self.shared);
        own.atoms.reserve(terms);
        own.ends.reserve(terms);
        own.restricts.reserve(terms);
        own.args.reserve(arguments);
        self.ranges.reserve(arguments);
    }

    /// Appends a term, and returns its slot.
    pub fn push(&mut self, atom: AtomRef, args: impl IntoIterator<Item = (Affine, Interval)>) -> usize {
        let own = Arc::make_mut(&mut self.shared);
        for (arg, range) in args {
            own.args.push(arg);
            self.ranges.push(range);
        }
        let count = own.args.len() - own.ends.last().unwrap_or(&0);
        own.restricts.push((0..count).any(|index| atom.domain(index, count) != Domain::Reals));
        own.atoms.push(atom);
        own.ends.push(own.args.len());
        self.slots() - 1
    }

    /// The term in `slot`; none for a variable.
    #[inline]
    pub fn term(&self, slot: usize) -> Option<Term<'_>> {
        let index = slot.checked_sub(self.variables)?;
        let args = self.arg_span(index);
        Some(Term {
            slot,
            atom: &self.shared.atoms[index],
            args: &self.shared.args[args.clone()],
            ranges: &self.ranges[args],
        })
    }

    /// All terms, arguments before their users.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = Term<'_>> {
        (self.variables..self.slots()).filter_map(|slot| self.term(slot))
    }

    /// Whether `form` holds no term.
    pub fn is_affine(&self, form: &Affine) -> bool {
        form.terms().iter().all(|&(slot, _)| slot < self.variables)
    }

    /// The two factors of the term in `slot`, if it is a product or a square of affine forms.
    pub fn affine_factors(&self, slot: usize) -> Option<(&Affine, &Affine)> {
        self.term(slot)?.factors().filter(|(a, b)| self.is_affine(a) && self.is_affine(b))
    }

    /// Whether `form` is a polynomial of degree 2 at most.
    pub fn is_quadratic(&self, form: &Affine) -> bool {
        form.terms().iter().all(|&(slot, _)| slot < self.variables || self.affine_factors(slot).is_some())
    }

    /// For each slot, whether one of `forms` depends on it.
    pub fn used_by<'a>(&self, forms: impl IntoIterator<Item = &'a Affine>) -> Vec<bool> {
        let mut used = vec![false; self.slots()];
        let mark =
            |used: &mut [bool], form: &Affine| form.terms().iter().for_each(|&(slot, _)| used[slot] = true);
        forms.into_iter().for_each(|form| mark(&mut used, form));
        for term in self.terms().rev() {
            if used[term.slot] {
                term.args.iter().for_each(|arg| mark(&mut used, arg));
            }
        }
        used
    }

    /// Puts another atom of the same arguments and domain in a term's slot.
    pub fn replace_atom(&mut self, slot: usize, atom: AtomRef) {
        let own = Arc::make_mut(&mut self.shared);
        own.atoms[slot - self.variables] = atom;
    }

    /// Makes a term of one argument a constant, and gives that argument.
    pub fn replace_by_constant(&mut self, slot: usize, value: f64) -> Affine {
        let arg = self.arg_span(slot - self.variables).start;
        let own = Arc::make_mut(&mut self.shared);
        (own.atoms[slot - self.variables], self.ranges[arg]) = (CARRY, Interval::point(value));
        std::mem::replace(&mut own.args[arg], Affine::constant(value))
    }

    /// Takes the ranges of the arguments from a tape that is the same before `slot`.
    pub(super) fn copy_ranges(&mut self, other: &Self, slot: usize) {
        let end = (slot - self.variables).checked_sub(1).map_or(0, |last| self.shared.ends[last]);
        self.ranges[..end].copy_from_slice(&other.ranges[..end]);
    }

    /// Works out the ranges of a term's arguments from those of the earlier slots.
    pub(super) fn update_ranges(&mut self, slot: usize, slot_ranges: &[Interval]) {
        for arg in self.arg_span(slot - self.variables) {
            self.ranges[arg] = self.shared.args[arg].range(slot_ranges);
        }
    }

    /// Whether some argument of the term in `slot` has a domain.
    #[inline]
    pub(crate) fn restricts(&self, slot: usize) -> bool {
        self.shared.restricts[slot - self.variables]
    }

    #[inline]
    fn arg_span(&self, index: usize) -> std::ops::Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.shared.ends[before])..self.shared.ends[index]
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
        self.forms().chain(&self.tape.shared.args).map(|form| form.terms().len()).sum()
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

impl<'a> Term<'a> {
    /// The two factors, if the term is a product or a square.
    pub fn factors(&self) -> Option<(&'a Affine, &'a Affine)> {
        matches!(self.atom.kind(), Kind::Square | Kind::Product)
            .then(|| (&self.args[0], &self.args[self.args.len() - 1]))
    }
}
