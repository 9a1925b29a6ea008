//! Single products and squares, which have tighter envelopes than the forms that they add up to.

use dcp_core::interface::primitives::{PRODUCT, SQUARE};
use dcp_core::interface::{FlatModel, QuadraticForm, Row};
use dcp_core::{Affine, Side};

use super::{Lifted, Role};

/// Quadratics are multiplied out only up to this many products in all.
const MAX_MONOMIALS: usize = 2000;
/// A monomial that cancels to this share of its summands is the rounding of a decomposition into squares.
pub const CANCELLED: f64 = 1e-12;

impl Lifted {
    /// A norm that must be large: its square is a sum of squares, each of which has a secant.
    pub(super) fn square_out(&mut self, norm: usize, args: &[Affine]) {
        self.links[norm].role = Role::Implied;
        let mut form = self.link(SQUARE, vec![Affine::unknown(self.links[norm].result)], vec![Side::Under]);
        for arg in args {
            form = form - &self.link(SQUARE, vec![arg.clone()], vec![Side::Over]);
        }
        self.rows.push(Row { form, equality: true });
    }

    /// Ties the quadratic part of each row to its single products, whose envelopes are often tighter.
    pub(super) fn multiply_out(&mut self, model: &FlatModel) {
        let variables = model.bounds().len();
        let forms =
            model.rows().iter().map(|row| (&row.form, row.equality)).chain([(model.objective(), false)]);
        for (form, is_equality) in forms {
            let factors =
                |&(slot, weight): &(usize, f64)| Some((slot, weight, model.tape().term(slot)?.factors()?));
            let quadratic: Vec<_> = form.terms().iter().filter_map(factors).collect();
            let is_long = |(_, _, (a, b)): &&(usize, f64, (&Affine, &Affine))| {
                a.terms().len() > 1 || b.terms().len() > 1
            };
            let long = quadratic
                .iter()
                .filter(is_long)
                .filter(|term| self.links[term.0 - variables].role == Role::Branched)
                .count();
            let work: usize = quadratic.iter().map(|(_, _, (a, b))| a.terms().len() * b.terms().len()).sum();
            if long == 0 || work > 100 * MAX_MONOMIALS {
                continue;
            }
            let mut expansion = QuadraticForm::default();
            let mut tie = Affine::default();
            for &(slot, weight, (a, b)) in &quadratic {
                tie.add_scaled(&expansion.add_product(weight, a, b), 1.0);
                tie.add_term(slot, -weight);
            }
            let monomials = expansion.monomials(CANCELLED);
            let new = monomials.iter().filter(|&&(i, j, _)| !self.monomials.contains_key(&(i, j))).count();
            let columns: std::collections::BTreeSet<_> =
                monomials.iter().flat_map(|&(i, j, _)| [i, j]).collect();
            // A quadratic of low rank is better split along its few directions.
            if self.monomials.len() + new > MAX_MONOMIALS || columns.len() > 3 * long + 1 {
                continue;
            }
            for (i, j, weight) in monomials {
                let sides = [Side::Under.through(weight), Side::Over.through(weight)];
                tie.add_term(self.monomial(i, j, &sides[..1 + usize::from(is_equality)]), weight);
            }
            self.rows.push(Row { form: tie.merged(), equality: true });
        }
    }

    fn monomial(&mut self, i: usize, j: usize, sides: &[Side]) -> usize {
        let index = *self.monomials.entry((i, j)).or_insert(self.links.len());
        if index == self.links.len() {
            let [a, b] = [i, j].map(Affine::unknown);
            if i == j {
                self.link(SQUARE, vec![a], Vec::new())
            } else {
                self.link(PRODUCT, vec![a, b], Vec::new())
            };
        }
        let link = &mut self.links[index];
        link.needs = [Side::Under, Side::Over]
            .into_iter()
            .filter(|side| sides.contains(side) || link.needs.contains(side))
            .collect();
        link.result
    }
}
