//! Formulations in which the whole variables are held.

use std::borrow::Cow;

use dcp_core::Affine;
use dcp_core::interface::primitives::JUMP_TOLERANCE;
use dcp_core::interface::{Compiled, FlatModel, Row};

use super::{Formulation, Role};

impl Formulation<'_> {
    /// The rounded point with each whole variable moved by 1 that mends more of the rows than it breaks, as that
    /// of `x <= M * b` does at `b = x / M`. None if there is no such variable.
    pub fn rounded_to_suit(&self, compiled: &Compiled, relaxed: &[f64]) -> Option<Vec<f64>> {
        let (mut point, mut uses) = (relaxed.to_vec(), vec![Vec::new(); relaxed.len()]);
        compiled.integers().for_each(|slot| point[slot] = point[slot].round());
        let (rows, slots) = (compiled.model.rows(), compiled.model.tape().values(&point));
        let mut values: Vec<_> = rows.iter().map(|row| row.form.value(&slots)).collect();
        for (index, row) in
            rows.iter().enumerate().filter(|(index, _)| compiled.origin(*index).whole().is_none())
        {
            row.form
                .terms()
                .iter()
                .filter(|term| term.0 < point.len())
                .for_each(|&(slot, weight)| uses[slot].push((index, weight)));
        }
        let excess = |row: usize, value: f64| if rows[row].equality { value.abs() } else { value.max(0.0) };
        for slot in compiled.integers() {
            let (own, bounds) = (point[slot], compiled.model.bounds()[slot]);
            let step = if relaxed[slot] < own || !bounds.contains(own + 1.0) { -1.0 } else { 1.0 };
            let step = if bounds.contains(own + step) { step } else { -step };
            let gain = |&(row, weight): &(usize, f64)| {
                excess(row, values[row]) - excess(row, values[row] + step * weight)
            };
            if bounds.contains(own + step) && uses[slot].iter().map(gain).sum::<f64>() > 0.0 {
                point[slot] += step;
                uses[slot].iter().for_each(|&(row, weight)| values[row] += step * weight);
            }
        }
        (point != slots[..point.len()]).then_some(point)
    }

    /// The same formulation with each whole variable fixed at its rounded value.
    pub fn with_integers_rounded(&self, compiled: &Compiled, point: &mut [f64]) -> Self {
        let mut model = FlatModel::clone(&self.model);
        let (mut roles, mut shapes_subproblem) = (self.roles.clone(), self.shapes_subproblem.clone());
        for (index, role) in roles.iter_mut().enumerate().take(compiled.model.rows().len()) {
            if let Some(slot) = compiled.origin(index).whole() {
                let allowed = model.bounds()[slot];
                point[slot] = point[slot].round().min(allowed.hi().floor()).max(allowed.lo().ceil()) + 0.0;
                model.fix(slot, point[slot], index);
                (*role, shapes_subproblem[slot]) = (Role::Hard, false);
            }
        }
        // As a constant, a whole variable cannot lend its big-M to the size of a row.
        for index in 0..model.rows().len() {
            let is_whole = |slot: usize| {
                slot < point.len()
                    && model.bounds()[slot].width() == 0.0
                    && self.model.bounds()[slot].width() > 0.0
            };
            let row = &model.rows()[index];
            if row.form.terms().len() > 1 {
                let (fixed, free): (Vec<_>, Vec<_>) =
                    row.form.terms().iter().partition(|term| is_whole(term.0));
                let form = Affine::new(free, Affine::new(fixed, row.form.offset()).value(point));
                model.replace_row(index, Row { form, ..*row });
            }
        }
        Self {
            model: Cow::Owned(model),
            analysis: self.analysis,
            sizes: self.sizes,
            roles,
            shapes_subproblem,
            opposites: self.opposites.clone(),
        }
    }

    /// The same formulation with each term that jumps held at its entry of `levels`, by rows on its argument.
    pub fn with_jumps_held(mut self, compiled: &Compiled, levels: &[f64]) -> Self {
        for ((slot, jump), &level) in compiled.jumps().zip(levels) {
            let model = self.model.to_mut();
            let arg = model.tape_mut().replace_by_constant(slot, level);
            let range = jump.arguments(level, 2.0 * JUMP_TOLERANCE);
            for row in Row::within(&[range]) {
                model.push_row(Row::nonpositive(row.form.substitute(|_| &arg)));
            }
            self.roles.resize(model.rows().len(), Role::Hard);
        }
        self
    }
}
