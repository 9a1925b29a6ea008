//! Finds the relative entropies in `x * log(x / y)` and `x * (log(x) - log(y))`, which are convex.

use rustc_hash::FxHashMap;

use super::{FlatModel, Tape};
use crate::atom::{AtomRef, Kind};
use crate::atoms::primitives::{ENTR, LOG, REL_ENTR};
use crate::math::{Affine, Interval};

impl FlatModel {
    /// Writes them as such in the objective and the inequalities, and says whether there were any. The terms that
    /// they replace stay on the tape.
    pub fn gather_entropies(&mut self) -> bool {
        let (slots, mut entropies) = (self.tape.slots(), FxHashMap::default());
        for term in self.tape.terms().filter(|term| term.atom.identity() == ENTR.identity()) {
            entropies.insert(key(&term.args[0]), term.slot);
        }
        let rows = self.rows.iter_mut().filter(|row| !row.equality).map(|row| &mut row.form);
        for form in rows.chain([&mut self.objective]) {
            let found: Vec<_> =
                form.terms().iter().filter_map(|&term| Weighted::at(&self.tape, term)).collect();
            found.into_iter().for_each(|weighted| weighted.replace(form, &mut self.tape, &mut entropies));
            *form = std::mem::take(form).merged();
        }
        self.tape.slots() > slots
    }
}

type Key = Vec<(usize, u64)>;

fn key(form: &Affine) -> Key {
    form.terms().iter().chain([&(usize::MAX, form.offset())]).map(|term| (term.0, term.1.to_bits())).collect()
}

/// The term `weight * factor * (constant + sum(power * log(base)))` in `slot`.
struct Weighted {
    slot: usize,
    weight: f64,
    factor: (Affine, Interval),
    constant: f64,
    logarithms: Vec<(f64, Affine)>,
}

impl Weighted {
    fn at(tape: &Tape, (slot, weight): (usize, f64)) -> Option<Self> {
        let term = tape.term(slot).filter(|term| term.atom.kind() == Kind::Product)?;
        let with_factor = |own: usize| {
            let (factor, other) = ((term.args[own].clone(), term.ranges[own]), &term.args[1 - own]);
            let mut found = Self { slot, weight, factor, constant: other.offset(), logarithms: Vec::new() };
            for &(slot, power) in other.terms() {
                let logarithm = tape.term(slot).filter(|term| term.atom.identity() == LOG.identity())?;
                found.add_logarithm(tape, power, &logarithm.args[0]);
            }
            let is_convex = |(power, base): &(f64, Affine)| *base == found.factor.0 || weight * power < 0.0;
            (found.factor.1.lo() >= 0.0 && found.logarithms.iter().all(is_convex)).then_some(found)
        };
        with_factor(0).or_else(|| with_factor(1))
    }

    /// Takes a product or a power of nonnegative bases apart.
    fn add_logarithm(&mut self, tape: &Tape, power: f64, base: &Affine) {
        let &[(slot, scale @ 0.0..)] = base.terms() else {
            return self.logarithms.push((power, base.clone()));
        };
        let term = tape
            .term(slot)
            .filter(|term| base.offset() == 0.0 && term.ranges.iter().all(|range| range.lo() >= 0.0));
        let (term, exponent) = match term.map(|term| (term, term.atom.kind())) {
            Some((term, Kind::Product)) => (term, 1.0),
            Some((term, Kind::Power(exponent))) => (term, exponent),
            _ => return self.logarithms.push((power, base.clone())),
        };
        self.constant += power * scale.ln();
        term.args.iter().for_each(|arg| self.add_logarithm(tape, power * exponent, arg));
    }

    /// `a log b` is `-entr(a) - rel_entr(a, b)`.
    fn replace(self, form: &mut Affine, tape: &mut Tape, entropies: &mut FxHashMap<Key, usize>) {
        let Self { slot, weight, factor, constant, logarithms } = self;
        let mut push = |atom: AtomRef, other: Option<Affine>| {
            tape.push(atom, [factor.clone()].into_iter().chain(other.map(|arg| (arg, Interval::NONNEGATIVE))))
        };
        let entropy = *entropies.entry(key(&factor.0)).or_insert_with(|| push(ENTR, None));
        form.add_term(slot, -weight);
        form.add_scaled(&factor.0, weight * constant);
        for (power, base) in logarithms {
            form.add_term(entropy, -weight * power);
            if base != factor.0 {
                form.add_term(push(REL_ENTR, Some(base)), -weight * power);
            }
        }
    }
}
