//! Collects the like terms of a quadratic, where that shows it to be convex or concave.

use std::collections::BTreeMap;

use super::terms::Terms;
use crate::atom::Kind;
use crate::atoms::primitives::SQUARE;
use crate::graph::Expr;
use crate::math::symmetric::{Links, QuadraticForm, WeightedSquare};
use crate::math::{Affine, conjugate_gradients, largest_magnitude};

/// Multiplying out may give this many monomials for each nonzero of the factors...
const GROWTH: usize = 8;
/// ...and this many besides.
const ALLOWANCE: usize = 20_000;
/// A factor that is 0 this far from the origin would lose its digits there when it is multiplied out.
const FAR_FROM_ORIGIN: f64 = 30.0;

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
        if !self.rewrites() || shows_curvature(&summands) {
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
    let centre = centre(group);
    let at_centre = |form: &Affine| {
        form.terms().iter().map(|(slot, weight)| weight * centre.get(slot).unwrap_or(&0.0)).sum::<f64>()
    };
    let mut quadratic = QuadraticForm::default();
    let mut rest = Affine::default();
    for &Summand { weight, a, b, .. } in group {
        rest.add_scaled(&quadratic.add_product(weight, &(a + at_centre(a)), &(b + at_centre(b))), 1.0);
    }
    let mut squares = quadratic.semidefinite_squares()?;
    let mut rest = complete_squares(&mut squares, rest.merged());
    for form in squares.iter_mut().map(|square| &mut square.form).chain([&mut rest]) {
        form.add_constant(-at_centre(form));
    }
    Some(Collected {
        replaced: group.iter().map(|summand| (summand.slot, summand.weight)).collect(),
        squares,
        rest,
    })
}

/// The point about which to multiply out: near the one where all factors are 0, if that spares large terms
/// that would cancel, and otherwise the origin.
fn centre(group: &[Summand]) -> BTreeMap<usize, f64> {
    let factors: Vec<_> = group.iter().flat_map(|summand| [summand.a, summand.b]).collect();
    let roots: Vec<_> = factors.iter().map(|form| -form.offset() / form.largest_weight()).collect();
    if largest_magnitude(roots.iter().copied()) < FAR_FROM_ORIGIN {
        return BTreeMap::new();
    }
    let mut slots: Vec<_> = factors.iter().flat_map(|form| form.terms()).map(|term| term.0).collect();
    slots.sort_unstable();
    slots.dedup();
    let renumbered = |form: &&Affine| {
        let term = |&(slot, weight): &(usize, f64)| (slots.partition_point(|&other| other < slot), weight);
        Affine::new(form.terms().iter().map(term), form.offset()) * form.largest_weight().recip()
    };
    let rows: Vec<_> = factors.iter().map(renumbered).collect();
    let transposed = |value: &dyn Fn(&Affine) -> f64| {
        let mut sums = vec![0.0; slots.len()];
        rows.iter().for_each(|row| row.add_to(&mut sums, value(row)));
        sums
    };
    let mut diagonal = vec![0.0; slots.len()];
    rows.iter().flat_map(Affine::terms).for_each(|&(slot, weight)| diagonal[slot] += weight * weight);
    let (mut point, work) = (vec![0.0; slots.len()], rows.iter().map(|row| row.terms().len()).sum());
    for _ in 0..2 {
        let normal = |step: &[f64]| transposed(&|row| (row - row.offset()).value(step));
        let step = conjugate_gradients(normal, &diagonal, transposed(&|row| -row.value(&point)), work);
        point.iter_mut().zip(step).for_each(|(entry, step)| *entry += step);
    }
    let is_nearer =
        2.0 * largest_magnitude(rows.iter().map(|row| row.value(&point))) < largest_magnitude(roots);
    slots.into_iter().zip(point).filter(|_| is_nearer).collect()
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
