//! Forms as linear or quadratic polynomials.

use dcp_core::Affine;
use dcp_core::interface::{Tape, Term};
use rustc_hash::FxHashMap;

use super::{Obstacle, split};
use crate::model::Body;

/// The most distinct products in all forms together. The square of one long sum has very many.
pub const MAX_PRODUCTS: usize = 20_000_000;

pub struct Expander<'a> {
    tape: &'a Tape,
    products: usize,
}

impl<'a> Expander<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        Self { tape, products: 0 }
    }

    pub(super) fn linear(&self, form: &Affine) -> Result<Body, Obstacle> {
        let (body, terms) = split(form, self.tape.variables());
        terms.first().map_or(Ok(body), |term| Err(Obstacle::Term(term.0)))
    }

    /// Each product has its columns in rising order, and comes once.
    pub(super) fn quadratic(&mut self, form: &Affine) -> Result<Body, Obstacle> {
        let (body, terms) = split(form, self.tape.variables());
        let (mut affine, mut products) = (Affine::new(body.linear, body.constant), FxHashMap::default());
        for &(slot, weight) in terms {
            let factors =
                self.tape.term(slot).and_then(|term| self.factors(&term)).ok_or(Obstacle::Term(slot))?;
            for (share, a, b) in factors {
                let weight = weight * share;
                if a.terms().len().saturating_mul(b.terms().len()) / 2 > MAX_PRODUCTS {
                    return Err(Obstacle::TooManyProducts);
                }
                for &(i, left) in a.terms() {
                    for &(j, right) in b.terms() {
                        *products.entry((i.min(j), i.max(j))).or_insert(0.0) += weight * left * right;
                    }
                }
                if self.products + products.len() > MAX_PRODUCTS {
                    return Err(Obstacle::TooManyProducts);
                }
                affine.add_scaled(a, weight * b.offset());
                affine.add_scaled(&(b - b.offset()), weight * a.offset());
            }
        }
        self.products += products.len();
        let mut quadratic: Vec<_> = products
            .into_iter()
            .map(|((i, j), weight)| (i, j, weight))
            .filter(|term| term.2 != 0.0)
            .collect();
        quadratic.sort_unstable_by_key(|&(i, j, _)| (i, j));
        // MPS and LP hold twice the weight of a square.
        let is_finite = affine.is_finite() && quadratic.iter().all(|term| (2.0 * term.2).is_finite());
        match terms.first() {
            Some(term) if !is_finite => Err(Obstacle::Term(term.0)),
            _ => Ok(Body { quadratic, ..split(&affine.merged(), self.tape.variables()).0 }),
        }
    }

    /// The term as a weighted sum of products of affine forms.
    fn factors(&self, term: &Term<'a>) -> Option<Vec<(f64, &'a Affine, &'a Affine)>> {
        if !term.args.iter().all(|arg| self.tape.is_affine(arg)) {
            return None;
        }
        if let Some((a, b)) = term.factors() {
            return Some(vec![(1.0, a, b)]);
        }
        let (divisor, entries) = term.args.split_last()?;
        (term.atom.is_built_in() && term.atom.name() == "quad_over_lin" && divisor.is_constant())
            .then(|| entries.iter().map(|entry| (divisor.offset().recip(), entry, entry)).collect())
    }
}
