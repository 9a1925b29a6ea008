//! Collects the like terms of a quadratic, where that shows it to be convex or concave.

use std::collections::BTreeMap;

use super::terms::Terms;
use crate::atom::Kind;
use crate::atoms::primitives::SQUARE;
use crate::graph::Expr;
use crate::math::Affine;
use crate::math::symmetric::{Links, QuadraticForm, WeightedSquare};

/// Multiplying out may give this many monomials for each nonzero of the factors...
const GROWTH: usize = 8;
/// ...and this many besides.
const ALLOWANCE: usize = 20_000;

/// `weight * a * b`, for `a` and `b` affine in the variables.
struct Summand<'a> {
    slot: usize,
    weight: f64,
    a: &'a Affine,
    b: &'a Affine,
    is_square: bool,
}

/// A quadratic as squares and an affine rest.
struct Collected {
    replaced: Vec<(usize, f64)>,
    squares: Vec<WeightedSquare>,
    rest: Affine,
}

impl Terms {
    /// The same function as `form`. Each group of its quadratic terms that share variables, and
    /// are semidefinite together, has become squares of one sign. Other groups stay as written.
    pub fn collect_quadratics(&mut self, mut form: Affine, source: &Expr) -> Affine {
        let summands: Vec<_> =
            form.terms().iter().filter_map(|&(slot, weight)| self.summand(slot, weight)).collect();
        if shows_curvature(&summands) {
            return form;
        }
        let collected: Vec<_> = linked_groups(summands).iter().filter_map(|group| collect(group)).collect();
        for Collected { replaced, squares, rest } in collected {
            replaced.into_iter().for_each(|(slot, weight)| form.add_term(slot, -weight));
            form.add_scaled(&rest, 1.0);
            for square in squares {
                form.add_scaled(&self.intern(&SQUARE, vec![square.form], source), square.weight);
            }
        }
        form.merged()
    }

    fn summand(&self, slot: usize, weight: f64) -> Option<Summand<'_>> {
        let term = self.tape.term(slot)?;
        let (a, b) = self.tape.affine_factors(slot)?;
        Some(Summand { slot, weight, a, b, is_square: term.atom.kind() == Kind::Square })
    }
}

fn shows_curvature(summands: &[Summand]) -> bool {
    summands.iter().all(|summand| summand.is_square && summand.weight.signum() == summands[0].weight.signum())
}

fn linked_groups(summands: Vec<Summand>) -> Vec<Vec<Summand>> {
    let mut links = Links::default();
    let anchor = |summand: &Summand| summand.a.terms()[0].0;
    for summand in &summands {
        summand
            .a
            .terms()
            .iter()
            .chain(summand.b.terms())
            .for_each(|term| links.link(anchor(summand), term.0));
    }
    let mut groups: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for summand in summands {
        groups.entry(links.representative(anchor(&summand))).or_default().push(summand);
    }
    groups.into_values().collect()
}

fn collect(group: &[Summand]) -> Option<Collected> {
    let sizes = group.iter().map(|summand| (summand.a.terms().len(), summand.b.terms().len()));
    let (monomials, nonzeros) =
        sizes.fold((0, 0), |(products, sums), (a, b)| (products + a * b, sums + a + b));
    if shows_curvature(group) || monomials > GROWTH * nonzeros + ALLOWANCE {
        return None;
    }
    let mut quadratic = QuadraticForm::default();
    let mut rest = Affine::default();
    for &Summand { weight, a, b, .. } in group {
        rest.add_scaled(&quadratic.add_product(weight, a, b), 1.0);
    }
    let mut squares = quadratic.semidefinite_squares()?;
    let rest = complete_squares(&mut squares, rest.merged());
    Some(Collected {
        replaced: group.iter().map(|summand| (summand.slot, summand.weight)).collect(),
        squares,
        rest,
    })
}

/// Moves the linear term of a lone variable into its square, which tightens the range and spares
/// cancellation, unless a far centre would bring in a large constant. Returns what is left.
fn complete_squares(squares: &mut [WeightedSquare], rest: Affine) -> Affine {
    let mut linear: BTreeMap<usize, f64> = rest.terms().iter().copied().collect();
    let mut constant = rest.offset();
    for WeightedSquare { weight, form } in squares {
        let &[(slot, 1.0)] = form.terms() else { continue };
        let Some(shift) = linear.get(&slot).map(|slope| slope / (2.0 * *weight)) else { continue };
        let completed = constant - *weight * shift * shift;
        if completed.abs() <= 1e2 * rest.offset().abs().max(weight.abs()) {
            form.add_constant(shift);
            linear.remove(&slot);
            constant = completed;
        }
    }
    Affine::new(linear, constant)
}
