//! A point of a model whose value and rows are kept up to date as single variables change.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dcp_core::interface::FlatModel;

/// A row holds within this share of its largest weight.
const HOLDING: f64 = 1e-9;

/// The forms are the rows, the objective, and then the arguments of the terms.
pub struct Walker<'a> {
    pub model: &'a FlatModel,
    pub slots: Vec<f64>,
    forms: Vec<f64>,
    /// For each slot, the forms that hold it, with its weight.
    uses: Vec<Vec<(usize, f64)>>,
    /// For each term its first argument, and for each argument its slot.
    first_args: Vec<usize>,
    owners: Vec<usize>,
    /// For each row, what a unit of its excess counts for, and that unit.
    penalties: Vec<f64>,
    units: Vec<f64>,
    /// The rows that are broken, and the position of each row among them.
    pub broken: Vec<usize>,
    positions: Vec<Option<usize>>,
    /// The sum of the excesses times the penalties.
    pub excess: f64,
    /// The earlier values of the slots and of the forms.
    old_slots: Vec<(usize, f64)>,
    old_forms: Vec<(usize, f64)>,
    stale: BinaryHeap<Reverse<usize>>,
    is_stale: Vec<bool>,
    pub work: usize,
}

/// A state to come back to.
#[derive(Clone, Copy)]
pub struct Mark(usize, usize);

impl<'a> Walker<'a> {
    pub fn new(model: &'a FlatModel, point: &[f64]) -> Self {
        let (slots, rows) = (model.tape().values(point), model.rows().len());
        let args = model.tape().terms().flat_map(|term| term.args);
        let (mut uses, mut forms) = (vec![Vec::new(); slots.len()], Vec::new());
        for (index, form) in
            model.rows().iter().map(|row| &row.form).chain([model.objective()]).chain(args).enumerate()
        {
            // Steps keep the bounds.
            let is_bound = index < rows && model.is_within_bounds(&model.rows()[index]);
            form.terms()
                .iter()
                .filter(|_| !is_bound)
                .for_each(|&(slot, weight)| uses[slot].push((index, weight)));
            forms.push(if is_bound { 0.0 } else { form.value(&slots) });
        }
        let owners: Vec<_> =
            model.tape().terms().flat_map(|term| term.args.iter().map(move |_| term.slot)).collect();
        let first_args = model
            .tape()
            .terms()
            .map(|term| rows + 1 + owners.partition_point(|&own| own < term.slot))
            .collect();
        let mut walker = Self {
            units: model.rows().iter().map(|row| row.form.largest_weight().max(f64::MIN_POSITIVE)).collect(),
            penalties: vec![1.0; rows],
            broken: Vec::new(),
            positions: vec![None; rows],
            excess: 0.0,
            old_slots: Vec::new(),
            old_forms: Vec::new(),
            stale: BinaryHeap::new(),
            is_stale: vec![false; slots.len()],
            work: 20 * model.nonzeros(),
            model,
            slots,
            forms,
            uses,
            first_args,
            owners,
        };
        (0..rows).for_each(|row| walker.note_row(row, 0.0));
        walker
    }

    pub fn objective(&self) -> f64 {
        self.forms[self.model.rows().len()]
    }

    pub fn row_value(&self, row: usize) -> f64 {
        self.forms[row]
    }

    /// For a point at which all rows hold.
    pub fn level_penalties(&mut self) {
        self.penalties.fill(1.0);
        self.excess = 0.0;
    }

    pub fn has_values(&self) -> bool {
        self.forms.iter().all(|value| value.is_finite())
    }

    #[inline]
    fn excess_at(&self, row: usize, value: f64) -> f64 {
        let excess = if self.model.rows()[row].equality { value.abs() } else { value } / self.units[row];
        // Any excess counts for something, or a slight one would never be mended.
        if excess > HOLDING { excess + 0.1 } else { 0.0 }
    }

    #[inline]
    fn note_row(&mut self, row: usize, before: f64) {
        let excess = self.excess_at(row, self.forms[row]);
        self.excess += self.penalties[row] * (excess - self.excess_at(row, before));
        match self.positions[row] {
            None if excess > 0.0 => {
                self.positions[row] = Some(self.broken.len());
                self.broken.push(row);
            }
            Some(position) if excess == 0.0 => {
                self.broken.swap_remove(position);
                self.broken
                    .get(position)
                    .into_iter()
                    .for_each(|&moved| self.positions[moved] = Some(position));
                self.positions[row] = None;
            }
            _ => {}
        }
    }

    pub fn raise_penalty(&mut self, row: usize) {
        self.penalties[row] += 1.0;
        self.excess += self.excess_at(row, self.forms[row]);
    }

    /// Changes a variable. False if some term then has no value, and the step must be undone.
    pub fn set(&mut self, variable: usize, value: f64) -> bool {
        self.set_slot(variable, value);
        let mut has_values = true;
        while let Some(Reverse(slot)) = self.stale.pop() {
            self.is_stale[slot] = false;
            let Some(term) = self.model.tape().term(slot) else { continue };
            let first = self.first_args[slot - self.model.bounds().len()];
            let value = term.atom.value(&self.forms[first..first + term.args.len()]);
            self.work += 30 + term.args.len();
            has_values &= value.is_finite();
            if has_values && value != self.slots[slot] {
                self.set_slot(slot, value);
            }
        }
        has_values
    }

    fn set_slot(&mut self, slot: usize, value: f64) {
        let (before, rows) = (std::mem::replace(&mut self.slots[slot], value), self.model.rows().len());
        self.old_slots.push((slot, before));
        for index in 0..self.uses[slot].len() {
            let (form, weight) = self.uses[slot][index];
            let old = self.forms[form];
            self.forms[form] += weight * (value - before);
            self.old_forms.push((form, old));
            if form < rows {
                self.note_row(form, old);
            } else if form > rows
                && !std::mem::replace(&mut self.is_stale[self.owners[form - rows - 1]], true)
            {
                self.stale.push(Reverse(self.owners[form - rows - 1]));
            }
        }
        self.work += 20 + 12 * self.uses[slot].len();
    }

    pub fn mark(&self) -> Mark {
        Mark(self.old_slots.len(), self.old_forms.len())
    }

    pub fn undo(&mut self, Mark(slots, forms): Mark) {
        self.old_slots.drain(slots..).rev().for_each(|(slot, value)| self.slots[slot] = value);
        for index in (forms..self.old_forms.len()).rev() {
            let (form, value) = self.old_forms[index];
            let before = std::mem::replace(&mut self.forms[form], value);
            if form < self.model.rows().len() {
                self.note_row(form, before);
            }
        }
        self.old_forms.truncate(forms);
    }

    /// Gives up the way back.
    pub fn commit(&mut self) {
        self.old_slots.clear();
        self.old_forms.clear();
    }
}
