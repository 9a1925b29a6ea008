//! Puts terms on the tape: each distinct one once, and in the form that shows its curvature.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::{Layers, Row, Tape};
use crate::atom::{AtomRef, Kind, Layout};
use crate::atoms::primitives::{
    CARRY, ENTR, EXP, IntegerPower, LOG, LargestEigenvalues, NORM2, PRODUCT, Power, SQRT, SQUARE,
};
use crate::graph::{ASYMMETRY, Expr};
use crate::math::{Affine, Interval, largest_magnitude, triangle};
use crate::refusal::Refusal;

/// A row that a matrix argument needs.
#[derive(Clone)]
pub(crate) struct Requirement {
    pub row: Row,

    pub owner: Owner,
}

#[derive(Clone)]
pub(crate) enum Owner {
    /// The slot of the term whose semidefinite domain the row is.
    Term(usize),
    SymmetricMatrix(Expr),
}

/// How far formulas are rewritten on their way to the tape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// Into the form that shows their curvature.
    ForAnalysis,
    /// Not at all, so that every number stays as it was given.
    Literal,
    /// The same, and even a long sum is written out wherever it is used.
    WrittenOut,
}

#[derive(Clone)]
pub(crate) struct Terms {
    pub requirements: Vec<Requirement>,
    pub tape: Tape,
    pub spelling: Spelling,
    /// For each term, the expression that first gave rise to it.
    pub sources: Layers<Vec<Expr>>,
    by_hash: Layers<FxHashMap<u64, usize>>,
    powers: FxHashMap<u64, AtomRef>,
}

impl Terms {
    pub fn new(variables: usize) -> Self {
        Self {
            requirements: Vec::new(),
            tape: Tape::new(variables),
            spelling: Spelling::ForAnalysis,
            sources: Layers::default(),
            by_hash: Layers::default(),
            powers: FxHashMap::default(),
        }
    }

    pub fn rewrites(&self) -> bool {
        self.spelling == Spelling::ForAnalysis
    }

    /// Lets copies add terms, and still share the present ones.
    pub fn freeze(&mut self) {
        self.tape.freeze();
        self.sources.freeze();
        self.by_hash.freeze();
    }

    pub fn reserve(&mut self, terms: usize, arguments: usize) {
        self.tape.reserve(terms, arguments);
        self.sources.top_mut().reserve(terms);
        self.by_hash.top_mut().reserve(terms);
    }

    /// `atom(args)`; a constant that is not finite if the arguments are constants that it rejects.
    pub fn apply(&mut self, atom: &AtomRef, mut args: Vec<Affine>, source: &Expr) -> Affine {
        if self.spelling == Spelling::WrittenOut && atom.identity() == CARRY.identity() {
            return args.swap_remove(0);
        }
        let semidefinite = match atom.layout() {
            Layout::Symmetric { semidefinite, .. } => Some(semidefinite),
            _ => None,
        };
        // The products in a matrix stay as written: they show its split in the semidefinite order.
        for arg in args.iter_mut().filter(|_| semidefinite.is_none()) {
            if !self.tape.is_affine(arg) {
                *arg = self.collect_quadratics(std::mem::take(arg), source);
            }
        }
        if args.iter().all(Affine::is_constant) {
            let values: Vec<_> = args.iter().map(Affine::offset).collect();
            let outside =
                |(index, &value): (usize, &f64)| value < 0.0 && atom.domain(index, args.len()).is_half_line();
            return Affine::constant(if values.iter().enumerate().any(outside) {
                f64::NAN
            } else {
                atom.value(&values)
            });
        }
        if atom.identity() == SQRT.identity()
            && self.rewrites()
            && let Some(entries) = self.roots_of_squares(&args[0])
        {
            return self.intern(&NORM2, entries, source);
        }
        if let Some(order @ 1..) = semidefinite {
            let negated = args[..triangle::length(order)].iter().map(|arg| -arg).collect();
            let row = Row::nonpositive(self.apply(&AtomRef::new(LargestEigenvalues(1.0)), negated, source));
            self.requirements.push(Requirement { row, owner: Owner::Term(self.tape.slots()) });
        }
        self.intern(atom, args, source)
    }

    /// Requires the square matrix with these entries to be symmetric.
    pub fn require_symmetry(&mut self, entries: &[Affine], matrix: &Expr) -> Result<(), Refusal> {
        let order = matrix.dims()[0];
        let noise = ASYMMETRY * largest_magnitude(entries.iter().map(Affine::offset));
        for (i, j) in triangle::indices(order) {
            let (upper, lower) = (&entries[i * order + j], &entries[j * order + i]);
            let form = upper - lower;
            if form.largest_weight() > ASYMMETRY * upper.largest_weight() {
                self.requirements.push(Requirement {
                    row: Row { form, equality: true },
                    owner: Owner::SymmetricMatrix(matrix.clone()),
                });
            } else if form.offset().abs() > noise {
                return Err(matrix.asymmetry(i * order + j));
            }
        }
        Ok(())
    }

    pub fn product(&mut self, a: &Affine, b: &Affine, source: &Expr) -> Affine {
        if a.is_constant() {
            return b * a.offset();
        }
        if b.is_constant() {
            return a * b.offset();
        }
        if self.rewrites()
            && let Some(entropy) = self.entropy(a, b, source).or_else(|| self.entropy(b, a, source))
        {
            return entropy;
        }
        let ((a_factor, a), (b_factor, b)) = (split_factor(a), split_factor(b));
        let term = if a == b {
            self.apply(&SQUARE, vec![a], source)
        } else {
            let args = if a.terms()[0].0 <= b.terms()[0].0 { vec![a, b] } else { vec![b, a] };
            self.apply(&PRODUCT, args, source)
        };
        term * (a_factor * b_factor)
    }

    pub fn power(&mut self, base: &Affine, exponent: &Affine, source: &Expr) -> Affine {
        if !exponent.is_constant() {
            let logarithm = self.apply(&LOG, vec![base.clone()], source);
            let product = self.product(exponent, &logarithm, source);
            return if product.is_finite() { self.apply(&EXP, vec![product], source) } else { product };
        }
        let atom = match exponent.offset() {
            0.0 => return Affine::constant(1.0),
            1.0 => return base.clone(),
            2.0 => SQUARE,
            0.5 => SQRT,
            p => {
                let new = || {
                    if p.fract() == 0.0 { AtomRef::new(IntegerPower(p)) } else { AtomRef::new(Power::new(p)) }
                };
                self.powers.entry(p.to_bits()).or_insert_with(new).clone()
            }
        };
        self.apply(&atom, vec![base.clone()], source)
    }

    /// `a * b` by way of `entr`, which is concave, if `b` holds the logarithm of a multiple of `a`.
    fn entropy(&mut self, a: &Affine, b: &Affine, source: &Expr) -> Option<Affine> {
        let (a_factor, unit) = split_factor(a);
        let logarithm = |&(slot, weight): &(usize, f64)| {
            let argument =
                &self.tape.term(slot).filter(|term| term.atom.identity() == LOG.identity())?.args[0];
            let (factor, same) = split_factor(argument);
            (same == unit).then(|| (slot, weight, argument.clone(), factor))
        };
        let (slot, weight, argument, factor) = b.terms().iter().find_map(logarithm)?;
        let rest = self.product(a, &(b - &(Affine::unknown(slot) * weight)), source);
        Some(rest - &(self.apply(&ENTR, vec![argument], source) * (weight * a_factor / factor)))
    }

    /// The entries of a vector whose squares sum to `form`, if it is a sum of squares.
    fn roots_of_squares(&self, form: &Affine) -> Option<Vec<Affine>> {
        let root = |&(slot, weight): &(usize, f64)| {
            let square =
                self.tape.term(slot).filter(|term| term.atom.kind() == Kind::Square && weight > 0.0)?;
            Some(&square.args[0] * weight.sqrt())
        };
        let mut entries: Vec<_> = form.terms().iter().map(root).collect::<Option<_>>()?;
        if form.offset() > 0.0 {
            entries.push(Affine::constant(form.offset().sqrt()));
        }
        (form.offset() >= 0.0).then_some(entries)
    }

    pub(super) fn intern(&mut self, atom: &AtomRef, args: Vec<Affine>, source: &Expr) -> Affine {
        let mut hasher = FxHasher::default();
        atom.identity().hash(&mut hasher);
        for arg in &args {
            (arg.offset() + 0.0).to_bits().hash(&mut hasher);
            arg.terms().iter().for_each(|&(slot, weight)| (slot, weight.to_bits()).hash(&mut hasher));
        }
        let hash = hasher.finish();
        let known =
            self.by_hash.iter().find_map(|layer| layer.get(&hash)).and_then(|&slot| self.tape.term(slot));
        if let Some(term) = known.filter(|term| term.atom.identity() == atom.identity() && term.args == args)
        {
            return Affine::unknown(term.slot);
        }
        let slot = self.tape.push(atom.clone(), args.into_iter().map(|arg| (arg, Interval::ALL)));
        self.sources.top_mut().push(source.clone());
        self.by_hash.top_mut().insert(hash, slot);
        Affine::unknown(slot)
    }
}

/// Takes out a factor that would hide like products: the weight of a lone slot, or else a sign.
fn split_factor(form: &Affine) -> (f64, Affine) {
    match (form.terms(), form.offset()) {
        (&[(slot, weight)], 0.0) => (weight, Affine::unknown(slot)),
        (terms, _) => (terms[0].1.signum(), form * terms[0].1.signum()),
    }
}
