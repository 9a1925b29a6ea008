//! The nonlinear terms of a model.

use std::ops::Range;
use std::sync::Arc;

use super::Layers;
use crate::atom::{AtomRef, Domain, Kind};
use crate::atoms::primitives::CARRY;
use crate::math::{Affine, Interval};

/// The nonlinear terms of a model, in the order of their slots.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    variables: usize,
    functions: Layers<Functions>,
    /// The numbers of terms and of arguments in the frozen layer.
    frozen: (usize, usize),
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
        self.variables + self.frozen.0 + self.functions.top.atoms.len()
    }

    /// The number of arguments of all terms.
    pub fn arguments(&self) -> usize {
        self.ranges.len()
    }

    pub(super) fn args(&self) -> impl Iterator<Item = &Affine> {
        self.functions.iter().flat_map(|layer| &layer.args)
    }

    /// Lets copies add terms, and still share the present ones.
    pub(super) fn freeze(&mut self) {
        self.functions.freeze();
        self.frozen = self.functions.frozen.as_ref().map_or((0, 0), |own| (own.atoms.len(), own.args.len()));
    }

    pub(super) fn reserve(&mut self, terms: usize, arguments: usize) {
        let own = self.functions.top_mut();
        own.atoms.reserve(terms);
        own.ends.reserve(terms);
        own.restricts.reserve(terms);
        own.args.reserve(arguments);
        self.ranges.reserve(arguments);
    }

    /// Appends a term, and returns its slot.
    pub fn push(&mut self, atom: AtomRef, args: impl IntoIterator<Item = (Affine, Interval)>) -> usize {
        let own = self.functions.top_mut();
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
        let (layer, index, earlier) = self.locate(slot.checked_sub(self.variables)?);
        let args = layer.arg_span(index);
        let ranges = &self.ranges[earlier + args.start..earlier + args.end];
        Some(Term { slot, atom: &layer.atoms[index], args: &layer.args[args], ranges })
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
        let (layer, index, _) = self.locate_mut(slot - self.variables);
        layer.atoms[index] = atom;
    }

    /// Makes a term of one argument a constant, and gives that argument.
    pub fn replace_by_constant(&mut self, slot: usize, value: f64) -> Affine {
        let (layer, index, earlier) = self.locate_mut(slot - self.variables);
        let arg = layer.arg_span(index).start;
        layer.atoms[index] = CARRY;
        let replaced = std::mem::replace(&mut layer.args[arg], Affine::constant(value));
        self.ranges[earlier + arg] = Interval::point(value);
        replaced
    }

    /// Takes the ranges of the arguments from a tape with the same frozen terms, and gives the slot after those.
    pub(super) fn copy_frozen_ranges(&mut self, other: &Self) -> usize {
        let is_shared = self.functions.frozen.as_ref().zip(other.functions.frozen.as_ref());
        let (terms, args) =
            if is_shared.is_some_and(|(a, b)| Arc::ptr_eq(a, b)) { self.frozen } else { (0, 0) };
        self.ranges[..args].copy_from_slice(&other.ranges[..args]);
        self.variables + terms
    }

    /// Works out the ranges of a term's arguments from those of the earlier slots.
    pub(super) fn update_ranges(&mut self, slot: usize, slot_ranges: &[Interval]) {
        let (layer, index, earlier) = located(&self.functions, self.frozen, slot - self.variables);
        layer.arg_span(index).for_each(|arg| self.ranges[earlier + arg] = layer.args[arg].range(slot_ranges));
    }

    /// Whether some argument of the term in `slot` has a domain.
    #[inline]
    pub(crate) fn restricts(&self, slot: usize) -> bool {
        let (layer, index, _) = self.locate(slot - self.variables);
        layer.restricts[index]
    }

    #[inline]
    fn locate(&self, term: usize) -> (&Functions, usize, usize) {
        located(&self.functions, self.frozen, term)
    }

    fn locate_mut(&mut self, term: usize) -> (&mut Functions, usize, usize) {
        match &mut self.functions.frozen {
            Some(layer) if term < self.frozen.0 => (Arc::make_mut(layer), term, 0),
            _ => (Arc::make_mut(&mut self.functions.top), term - self.frozen.0, self.frozen.1),
        }
    }
}

/// The layer of a term, its index there, and the number of arguments before that layer.
#[inline]
fn located(functions: &Layers<Functions>, frozen: (usize, usize), term: usize) -> (&Functions, usize, usize) {
    match &functions.frozen {
        Some(layer) if term < frozen.0 => (layer, term, 0),
        _ => (&functions.top, term - frozen.0, frozen.1),
    }
}

impl Functions {
    #[inline]
    fn arg_span(&self, index: usize) -> Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]
    }
}

impl<'a> Term<'a> {
    /// The two factors, if the term is a product or a square.
    pub fn factors(&self) -> Option<(&'a Affine, &'a Affine)> {
        matches!(self.atom.kind(), Kind::Square | Kind::Product)
            .then(|| (&self.args[0], &self.args[self.args.len() - 1]))
    }
}
