//! Finds the quadratic objectives that are convex where the affine equalities `E x = f` hold.
//!
//! Adding `ρ |E x - f|²` changes neither values nor slopes there, and by Finsler's lemma some `ρ` makes the objective
//! convex everywhere if it is strictly convex on those points.

use std::collections::BTreeMap;

use super::{Row, Tape};
use crate::atoms::primitives::SQUARE;
use crate::math::symmetric::QuadraticForm;
use crate::math::{Affine, Interval, largest_magnitude};

/// The values of `ρ`, as multiples of the objective's weights on a row's variables. A larger one would cost digits.
const WEIGHTS: [f64; 3] = [2.0, 50.0, 2e3];
/// Looking is cheap up to so many monomials.
const MAX_MONOMIALS: usize = 500_000;

impl Tape {
    /// A convex form that equals `objective` on the affine equalities among `rows`, whose squares go on the tape.
    pub(crate) fn convex_on_equalities(&mut self, objective: &Affine, rows: &[Row]) -> Option<Affine> {
        let products: Vec<_> = objective
            .terms()
            .iter()
            .filter_map(|&(slot, weight)| Some((weight, self.affine_factors(slot)?)))
            .collect();
        let equalities: Vec<_> = rows
            .iter()
            .filter(|row| row.equality && self.is_affine(&row.form))
            .map(|row| &row.form)
            .collect();
        let count = |(a, b): (&Affine, &Affine)| a.terms().len() * b.terms().len();
        let monomials: usize = products
            .iter()
            .map(|own| own.1)
            .chain(equalities.iter().map(|&form| (form, form)))
            .map(count)
            .sum();
        if equalities.is_empty() || monomials > MAX_MONOMIALS || !self.is_quadratic(objective) {
            return None;
        }
        let mut linear = Affine::new(
            objective.terms().iter().copied().filter(|term| term.0 < self.variables()),
            objective.offset(),
        );
        let mut quadratic = QuadraticForm::default();
        products
            .into_iter()
            .for_each(|(weight, (a, b))| linear.add_scaled(&quadratic.add_product(weight, a, b), 1.0));
        let mut sizes = BTreeMap::<usize, f64>::new();
        for (i, j, weight) in quadratic.clone().monomials(0.0) {
            [i, j].into_iter().for_each(|slot| *sizes.entry(slot).or_default() += weight.abs());
        }
        let stiffened = |factor: f64| {
            let (mut quadratic, mut linear) = (quadratic.clone(), linear.clone());
            for &form in &equalities {
                let size =
                    largest_magnitude(form.terms().iter().filter_map(|term| sizes.get(&term.0).copied()));
                if size > 0.0 {
                    linear.add_scaled(
                        &quadratic.add_product(factor * size / form.largest_weight().powi(2), form, form),
                        1.0,
                    );
                }
            }
            Some((quadratic.definite_squares()?, linear))
        };
        let stiffest = stiffened(WEIGHTS[2])?;
        let (squares, mut form) =
            WEIGHTS[..2].iter().find_map(|&factor| stiffened(factor)).unwrap_or(stiffest);
        squares.into_iter().for_each(|square| {
            form.add_term(self.push(SQUARE, [(square.form, Interval::ALL)]), square.weight)
        });
        Some(form.merged())
    }
}
