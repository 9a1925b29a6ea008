//! Other ways to write a model with whole variables, which have the same optimum and are quicker to search.

use std::collections::{BTreeMap, BTreeSet};

use dcp_core::interface::primitives::{PRODUCT, SQUARE};
use dcp_core::interface::{Compiled, FlatModel, Kind, QuadraticForm, Tape};
use dcp_core::{Affine, Interval};
use dcp_solver::dense;
use faer::Mat;

use super::bundles::bundle;
use super::quadratics::CANCELLED;

/// A quadratic of Boolean variables is multiplied out if that takes no more products.
const MOST_PRODUCTS: usize = 5_000_000;
/// One that is convex stays so if it has more monomials than this for each variable.
const SPARSE: usize = 5;
/// A sum of squares is condensed if its dense matrix has no more entries.
const MOST_ENTRIES: usize = 20_000_000;

/// Gives each variable that it has taken out, with the row that defines it, and the number of weights in bundles.
pub fn rewrite(model: &mut FlatModel, compiled: &Compiled) -> (Vec<(usize, usize)>, usize) {
    let mut is_whole = vec![false; model.bounds().len()];
    compiled.integers().for_each(|slot| is_whole[slot] = true);
    let definitions = substitute_definitions(model, &is_whole);
    let is_boolean =
        |(bounds, &is_whole): (&Interval, &bool)| is_whole && bounds.lo() > -1.0 && bounds.hi() < 2.0;
    let is_boolean: Vec<_> = model.bounds().iter().zip(&is_whole).map(is_boolean).collect();
    let (mut products, mut bundled) = (BTreeMap::new(), 0);
    model.rewrite_forms(|tape, form, is_equality| {
        Quadratics { tape, is_boolean: &is_boolean, products: &mut products }.rewrite(form, is_equality);
    });
    model
        .rewrite_forms(|tape, form, is_equality| bundled += if is_equality { 0 } else { bundle(form, tape) });
    *model = model.with_spare_variables(0);
    (definitions, bundled)
}

/// Turns `minimize t` subject to `f(x) <= t` into `minimize f(x)`, where every point has its best `t`.
fn substitute_definitions(model: &mut FlatModel, is_whole: &[bool]) -> Vec<(usize, usize)> {
    let (variables, mut definitions) = (model.bounds().len(), Vec::new());
    let mut counts = vec![0; model.tape().slots()];
    let rows = model.rows().iter().filter(|row| row.as_bound(variables).is_none()).map(|row| &row.form);
    for form in rows.chain(model.tape().terms().flat_map(|term| term.args)) {
        form.terms().iter().for_each(|&(slot, _)| counts[slot] += 1);
    }
    let (mut objective, mut costs) = (model.objective().clone(), vec![0.0; model.tape().slots()]);
    model.objective().add_to(&mut costs, 1.0);
    let ranges = model.tape().analysed_within(model.bounds()).1.ranges;
    for index in 0..model.rows().len() {
        let row = &model.rows()[index];
        if model.tape().is_affine(&row.form) {
            continue;
        }
        let formula = |&(slot, weight): &(usize, f64)| {
            let is_name = slot < variables && counts[slot] == 1 && !is_whole[slot] && costs[slot] != 0.0;
            (is_name && (row.equality || costs[slot] * weight < 0.0)).then_some(())?;
            let formula = (&row.form - &(Affine::unknown(slot) * weight)) * -weight.recip();
            (model.bounds()[slot].hull(formula.range(&ranges)) == model.bounds()[slot])
                .then_some((slot, formula))
        };
        if let Some((slot, formula)) = row.form.terms().iter().find_map(formula) {
            objective.add_scaled(&(formula - &Affine::unknown(slot)), costs[slot]);
            model.remove_row(index);
            definitions.push((slot, index));
        }
    }
    model.remove_variables(definitions.iter().map(|own| own.0));
    *model = std::mem::take(model).with_objective(objective.merged());
    definitions
}

struct Quadratics<'a> {
    tape: &'a mut Tape,
    is_boolean: &'a [bool],
    /// The slot of each product of two Boolean variables.
    products: &'a mut BTreeMap<(usize, usize), usize>,
}

impl Quadratics<'_> {
    fn rewrite(&mut self, form: &mut Affine, is_equality: bool) {
        if !self.tape.is_affine(form) {
            self.multiply_out_booleans(form, is_equality);
            self.condense_squares(form);
        }
    }

    fn is_square(&self, slot: usize) -> bool {
        self.tape.term(slot).is_some_and(|term| term.atom.kind() == Kind::Square)
    }

    /// Each product of two Boolean variables is exactly a few rows, and a square is the variable.
    fn multiply_out_booleans(&mut self, form: &mut Affine, is_equality: bool) {
        let is_boolean = |factor: &Affine| factor.terms().iter().all(|term| self.is_boolean[term.0]);
        let summand = |&(slot, weight): &(usize, f64)| {
            let (a, b) = self.tape.affine_factors(slot).filter(|(a, b)| is_boolean(a) && is_boolean(b))?;
            Some((slot, weight, a, b))
        };
        let summands: Vec<_> = form.terms().iter().filter_map(summand).collect();
        if summands.iter().map(|(_, _, a, b)| a.terms().len() * b.terms().len()).sum::<usize>()
            > MOST_PRODUCTS
        {
            return;
        }
        let (mut expansion, mut rewritten) = (QuadraticForm::default(), form.clone());
        for &(slot, weight, a, b) in &summands {
            rewritten.add_scaled(&expansion.add_product(weight, a, b), 1.0);
            rewritten.add_term(slot, -weight);
        }
        let monomials = expansion.monomials(CANCELLED);
        let variables: BTreeSet<_> = monomials.iter().flat_map(|&(i, j, _)| [i, j]).collect();
        let is_convex = !is_equality && summands.iter().all(|own| own.1 > 0.0 && self.is_square(own.0));
        let is_dense = monomials.len() > SPARSE * variables.len();
        // A few long factors are better kept than traded for all their products.
        if is_dense && (is_convex || 4 * summands.len() < variables.len()) {
            return;
        }
        for (i, j, weight) in monomials {
            let args = [i, j].map(|slot| (Affine::unknown(slot), Interval::new(0.0, 1.0)));
            let slot = if i == j {
                i
            } else {
                *self.products.entry((i, j)).or_insert_with(|| self.tape.push(PRODUCT, args))
            };
            rewritten.add_term(slot, weight);
        }
        *form = rewritten.merged();
    }

    /// A fit to thousands of points has no more independent squares than it has variables, and one.
    fn condense_squares(&mut self, form: &mut Affine) -> Option<()> {
        let square = |&(slot, weight): &(usize, f64)| {
            let (arg, _) = self.tape.affine_factors(slot).filter(|_| weight > 0.0 && self.is_square(slot))?;
            (arg.terms().len() > 1).then(|| (slot, weight, arg * weight.sqrt()))
        };
        let squares: Vec<_> = form.terms().iter().filter_map(square).collect();
        let args = condensed(&squares.iter().map(|own| own.2.clone()).collect::<Vec<_>>())?;
        squares.iter().for_each(|&(slot, weight, _)| form.add_term(slot, -weight));
        for arg in args {
            form.add_term(self.tape.push(SQUARE, [(arg, Interval::ALL)]), 1.0);
        }
        *form = std::mem::take(form).merged();
        Some(())
    }
}

/// Far fewer forms with the same sum of squares, if there are such.
pub fn condensed(forms: &[Affine]) -> Option<Vec<Affine>> {
    let columns: BTreeSet<_> = forms.iter().flat_map(Affine::terms).map(|term| term.0).collect();
    let (columns, last) = (Vec::from_iter(&columns), columns.len());
    let nonzeros: usize = forms.iter().map(|form| form.terms().len()).sum();
    (forms.len() > 2 * (last + 1) && last * last < nonzeros && forms.len() * last <= MOST_ENTRIES)
        .then_some(())?;
    let mut matrix = Mat::zeros(last + 1, forms.len());
    for (index, form) in forms.iter().enumerate() {
        matrix[(last, index)] = form.offset();
        for (column, weight) in form.terms() {
            matrix[(columns.binary_search(&column).ok()?, index)] = *weight;
        }
    }
    // Each variable in its own units, so that none is lost in the rounding of another.
    let sizes: Vec<_> = (0..=last).map(|row| matrix.row(row).norm_l2().max(f64::MIN_POSITIVE)).collect();
    let scaled = Mat::from_fn(last + 1, forms.len(), |row, index| matrix[(row, index)] / sizes[row]);
    let (values, vectors) = dense::left_singular(scaled.as_ref())?;
    let form = |(axis, value): (usize, &f64)| {
        let weight = |row: usize| value * vectors[(row, axis)] * sizes[row];
        Affine::new((0..last).map(|row| (*columns[row], weight(row))), weight(last)).merged()
    };
    Some(values.iter().enumerate().map(form).collect())
        .filter(|forms: &Vec<_>| forms.iter().all(Affine::is_finite))
}
