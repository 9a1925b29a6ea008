//! The magnitudes that a model's data suggest for its slots. No point and no solver has a say in them.

use super::{FlatModel, Term};
use crate::math::{Affine, Interval, largest_magnitude};

/// A constant below this share of those around it is a speck of rounding, such as `cos(pi / 2)`.
pub(crate) const SPECK: f64 = 1e-11;
const LEFTOVER_ZEROS: u32 = 40;
/// A typical step is at most this many times the size of its variable.
const STEP_PER_SIZE: f64 = 10.0;
/// A variable is in large units if no form notices a move by this much.
const LARGE_UNIT: f64 = 30.0;
/// A variable is far from its own origin if every form that holds it is this much nearer to 0.
const SHIFTED: f64 = 1e3;

/// What the constants and bounds of a model say about magnitudes.
#[derive(Clone, Debug)]
pub struct Sizes {
    /// For each variable, its bounds as the rows tighten them. They guide, and prove nothing.
    pub ranges: Vec<Interval>,
    /// For each slot, the largest magnitude that the data explain. Always positive.
    pub largest: Vec<f64>,
    /// For each variable, the least move that any form which holds it would notice; 1 in ordinary units.
    noticed: Vec<f64>,
    /// For each variable, the largest constant of the affine rows that it is linked to, in their variables' units.
    linked_constants: Vec<f64>,
}

impl Sizes {
    /// Costs a few passes over the model.
    pub fn of(model: &FlatModel) -> Self {
        let (variables, noticed) = (model.bounds.len(), noticed_moves(model));
        let mut sizes = Self {
            ranges: Vec::new(),
            largest: vec![0.0; variables],
            noticed,
            linked_constants: linked_constants(model),
        };
        sizes.ranges = model.implied_bounds(|row| sizes.is_speck(row));
        // A lone bound or an argument with a tiny constant is often a guard against 0, so any other size overrules it.
        let mut guards = vec![0.0_f64; variables];
        for (index, form) in model.stated_forms().enumerate() {
            let is_row = model.rows.get(index).is_some_and(|row| row.as_bound(variables).is_none());
            let known = if !is_row {
                &mut guards
            } else if sizes.is_speck(form) {
                continue;
            } else {
                &mut sizes.largest
            };
            for &(slot, weight) in form.terms().iter().filter(|term| term.0 < variables) {
                known[slot] = known[slot].max((form.offset() / weight).abs());
            }
        }
        let speck = SPECK * largest_magnitude(sizes.largest.iter().chain(&guards).copied()).min(1.0);
        for (slot, size) in sizes.largest.iter_mut().enumerate() {
            let range = Some(sizes.ranges[slot].abs().hi())
                .filter(|end| end.is_normal() && *end > SPECK * sizes.linked_constants[slot].min(1.0));
            *size = range.unwrap_or(size.max(if guards[slot] > speck { guards[slot] } else { 0.0 }));
        }
        sizes.spread_through_rows(model);
        sizes.size_terms(model);
        // A variable that a row defines is as large as the row's other terms.
        for row in model.rows.iter().filter(|row| !model.tape.is_affine(&row.form) || row.equality) {
            sizes.cover(&row.form, |size, _| size.is_infinite());
        }
        sizes.size_terms(model);
        sizes
    }

    /// Whether the constant of a row is 0, or only rounding beside those of the affine rows that it is linked to.
    pub(crate) fn is_speck(&self, row: &Affine) -> bool {
        let summand = |&(slot, weight): &(usize, f64)| {
            self.linked_constants.get(slot).map(|size| (weight * size).abs().min(1.0))
        };
        let largest = row.terms().iter().map(summand).try_fold(0.0, |most, own| Some(own?.max(most)));
        // What is left of a cancellation has few binary digits, unlike a number that someone wrote.
        let is_leftover = row.offset().to_bits().trailing_zeros() >= LEFTOVER_ZEROS;
        let beside =
            |largest: f64| if is_leftover && largest > 0.0 { row.largest_weight().min(1.0) } else { largest };
        row.offset().abs() <= SPECK * largest.map_or(0.0, beside)
    }

    /// The largest summand of `form` that the data explain.
    pub fn explained(&self, form: &Affine) -> f64 {
        form.largest_summand(&self.largest)
    }

    /// The least length of a typical step in each variable: 1, or less in small units and more in large ones.
    pub fn least_step_lengths(&self) -> impl Iterator<Item = f64> {
        let step = |(size, &noticed): (&f64, &f64)| {
            if noticed > 1.0 { noticed } else { (STEP_PER_SIZE * size).min(1.0) }
        };
        self.largest.iter().zip(&self.noticed).map(step)
    }

    /// For each variable, the length of a typical step from the given values of the slots.
    pub fn step_lengths(&self, model: &FlatModel, slots: &[f64]) -> Vec<f64> {
        let mut steps: Vec<_> =
            self.least_step_lengths().zip(slots).map(|(least, x)| x.abs().max(least)).collect();
        if steps.iter().any(|&step| step > SHIFTED) {
            let args = model.tape.terms().flat_map(|term| term.args);
            for ((step, extent), &least) in
                steps.iter_mut().zip(extents(args, slots, self.ranges.len())).zip(&self.noticed)
            {
                *step = extent
                    .map(|extent| extent.max(least))
                    .filter(|own| SHIFTED * own < *step)
                    .unwrap_or(*step);
            }
        }
        model.confine_steps(slots, steps)
    }

    /// Gives each variable without a size that of its neighbours in the rows, nearest first.
    fn spread_through_rows(&mut self, model: &FlatModel) {
        let variables = self.ranges.len();
        if self.largest.contains(&0.0) {
            let mut rows_of = vec![Vec::new(); variables];
            for (index, row) in model.rows.iter().enumerate() {
                let own = row.form.terms().iter().filter(|term| term.0 < variables);
                own.for_each(|term| rows_of[term.0].push(index));
            }
            self.largest.resize(model.tape.slots(), 0.0);
            let mut is_met = vec![false; model.rows.len()];
            let mut sized: Vec<_> = (0..variables).filter(|&slot| self.largest[slot] > 0.0).collect();
            let mut next = 0;
            while let Some(&slot) = sized.get(next) {
                next += 1;
                for &row in rows_of[slot].iter().filter(|&&row| !std::mem::replace(&mut is_met[row], true)) {
                    let form = &model.rows[row].form;
                    let own = form.terms().iter().map(|term| term.0).filter(|&slot| slot < variables);
                    sized.extend(own.filter(|&slot| self.largest[slot] == 0.0));
                    self.cover(form, |_, size| size == 0.0);
                }
            }
        }
        // The entries of a semidefinite variable are no larger than its diagonal.
        for term in model.cone_rows.iter().filter_map(|&row| model.cone_term(row)) {
            let entry = |arg: &Affine| {
                arg.as_root().filter(|&(slot, root)| slot < variables && root == 0.0).map(|own| own.0)
            };
            let entries = term.args.iter().map(entry).collect::<Option<Vec<_>>>().unwrap_or_default();
            let size = largest_magnitude(entries.iter().map(|&slot| self.largest[slot]));
            for slot in entries {
                self.largest[slot] = if self.largest[slot] == 0.0 { size } else { self.largest[slot] };
            }
        }
        self.largest.iter_mut().filter(|size| !size.is_normal()).for_each(|size| *size = 1.0);
    }

    /// Lets the variables of `form` that pass `test`, on their width and size, balance its largest summand.
    fn cover(&mut self, form: &Affine, test: impl Fn(f64, f64) -> bool) {
        let summand = self.explained(form);
        for &(slot, weight) in form.terms().iter().filter(|term| term.0 < self.ranges.len()) {
            let size = summand / weight.abs();
            if test(self.ranges[slot].width(), self.largest[slot]) && size.is_normal() {
                self.largest[slot] = self.largest[slot].max(size);
            }
        }
    }

    fn size_terms(&mut self, model: &FlatModel) {
        self.largest.truncate(self.ranges.len());
        for term in model.tape.terms() {
            self.largest.push(term.size_for(term.args.iter().map(|arg| self.explained(arg)).collect()));
        }
    }
}

fn linked_constants(model: &FlatModel) -> Vec<f64> {
    fn leader(leaders: &mut [usize], mut slot: usize) -> usize {
        while leaders[slot] != slot {
            (leaders[slot], slot) = (leaders[leaders[slot]], leaders[slot]);
        }
        slot
    }
    let (mut leaders, mut sizes): (Vec<_>, _) =
        ((0..model.bounds.len()).collect(), vec![0.0_f64; model.bounds.len()]);
    for form in model
        .rows
        .iter()
        .map(|row| &row.form)
        .filter(|form| form.terms().len() > 1 && model.tape.is_affine(form))
    {
        let first = leader(&mut leaders, form.terms()[0].0);
        sizes[first] = sizes[first].max(form.offset().abs() / form.largest_weight());
        for &(slot, _) in form.terms() {
            let other = leader(&mut leaders, slot);
            (leaders[other], sizes[first]) = (first, sizes[first].max(sizes[other]));
        }
    }
    (0..sizes.len()).map(|slot| sizes[leader(&mut leaders, slot)]).collect()
}

/// A form notices a change by 1, or by its constant if that is less. A row with no constant has no scale.
fn noticed_moves(model: &FlatModel) -> Vec<f64> {
    let mut moves = vec![f64::INFINITY; model.bounds.len()];
    let rows = model
        .rows
        .iter()
        .filter(|row| row.form.offset() != 0.0 && row.as_bound(model.bounds.len()).is_none());
    for form in rows.map(|row| &row.form).chain(model.tape.terms().flat_map(|term| term.args)) {
        let change = if form.offset() == 0.0 { 1.0 } else { form.offset().abs().min(1.0) };
        for &(slot, weight) in form.terms().iter().filter(|term| term.0 < model.bounds.len()) {
            moves[slot] = moves[slot].min(change / weight.abs());
        }
    }
    let within = |(own, bounds): (f64, &Interval)| {
        Some(own.min(bounds.width())).filter(|step| own.is_finite() && *step > LARGE_UNIT)
    };
    moves.into_iter().zip(&model.bounds).map(|pair| within(pair).unwrap_or(1.0)).collect()
}

impl Term<'_> {
    /// The magnitude of the value for arguments of these magnitudes. Always positive.
    pub(crate) fn size_for(&self, mut args: Vec<f64>) -> f64 {
        if matches!(self.atom.layout(), crate::Layout::Symmetric { .. }) {
            return Some(largest_magnitude(args)).filter(|size| size.is_normal()).unwrap_or(1.0);
        }
        // A second look, since the first may fall on a zero, as that of `log` at 1.
        let whole = self.atom.value(&args);
        args.iter_mut().for_each(|arg| *arg *= 0.6);
        match largest_magnitude([whole, self.atom.value(&args)]) {
            f64::INFINITY => f64::MAX.sqrt(),
            size if size.is_normal() => size,
            _ => 1.0,
        }
    }
}

impl FlatModel {
    /// The rows, and the arguments of the terms.
    pub(crate) fn stated_forms(&self) -> impl Iterator<Item = &Affine> {
        self.rows.iter().map(|row| &row.form).chain(self.tape.terms().flat_map(|term| term.args))
    }
}

/// For each variable, the farthest that it would have to move to bring one of `forms` to 0; none if
/// none holds it. Unlike its value, this does not depend on where the origin is.
pub(crate) fn extents<'a>(
    forms: impl Iterator<Item = &'a Affine>,
    slots: &[f64],
    variables: usize,
) -> Vec<Option<f64>> {
    let mut extents = vec![None; variables];
    for form in forms {
        let value = form.value(slots);
        for &(slot, weight) in form.terms().iter().filter(|term| term.0 < variables) {
            extents[slot] = Some((value / weight).abs().max(extents[slot].unwrap_or(0.0)));
        }
    }
    extents
}
