//! A flat model as a smooth program with fixed patterns, and the ways there and back.

mod cones;
mod lifting;
mod program;
mod sharpen;

use std::borrow::Cow;

use dcp_solver::nonlinear::{Finish, Start, Structure};
use lifting::Lifting;
pub use program::SmoothModel;
pub(crate) use sharpen::extent;

use crate::derivatives::{DerivativePattern, Wanted};
use crate::flat::{FlatModel, Multipliers, Row};
use crate::judge::Judge;
use crate::math::Interval;

/// A solution aims to hold to this share of the tolerance.
const AIM: f64 = 0.05;
/// A row becomes a bound once all its other variables are fixed, which may fix one more: so many times over.
const BOUND_SWEEPS: usize = 3;
/// Bounds that are this near to each other, relative to their size, fix their variable.
const COINCIDENT: f64 = 1e-13;
/// A row within this share of the distance to a variable's bound is the one that sets it.
const SAME_BOUND: f64 = 1e-9;

/// Why a model has no smooth form.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    /// The term in this slot has no second derivatives, and no cone form that can stand in for it.
    Term(usize),
    /// The term in this slot is a semidefinite cone of too high an order.
    LargeCone(usize),
    /// The derivatives or their factor would have too many entries.
    TooDense,
}

/// What never changes from one start to the next.
pub struct SmoothView<'a> {
    first: &'a FlatModel,
    /// With the same first variables and rows.
    model: Cow<'a, FlatModel>,
    lifting: Lifting,
    bounds: Vec<Interval>,
    /// The rows that are kept as bounds, each with its variable, in the order in which they were found.
    bounding: Vec<(usize, usize)>,
    /// The rows of the program.
    rows: Vec<usize>,
    pattern: DerivativePattern,
}

impl<'a> SmoothView<'a> {
    /// The view of the rows that are included.
    pub fn new(first: &'a FlatModel, is_included: &[bool]) -> Result<Self, Obstacle> {
        let (model, lifting) = Lifting::of(first, is_included)?;
        let mut rows: Vec<_> =
            (0..model.rows.len()).filter(|&row| is_included.get(row) != Some(&false)).collect();
        let (mut bounds, mut bounding) = (model.bounds.clone(), Vec::new());
        for _ in 0..BOUND_SWEEPS {
            rows.retain(|&index| match as_bound(&model.rows[index], &bounds) {
                Some((slot, limits)) => {
                    let own = bounds[slot]
                        .map_monotone(|end| limits.nearest(end))
                        .map_monotone(|end| bounds[slot].nearest(end));
                    let is_fixed = own.width() <= COINCIDENT * own.abs().lo();
                    bounds[slot] = if is_fixed { Interval::point(own.lo()) } else { own };
                    bounding.push((index, slot));
                    false
                }
                None => !model.rows[index].form.is_constant(),
            });
        }
        let is_fixed: Vec<_> = bounds.iter().map(|bounds| bounds.width() == 0.0).collect();
        let wanted: Vec<_> = rows.iter().map(|&row| &model.rows[row]).collect();
        let wanted = Wanted {
            tape: &model.tape,
            objective: &model.objective,
            rows: &wanted,
            is_fixed: &is_fixed,
            may_define: true,
        };
        let pattern = DerivativePattern::new(wanted).ok_or(Obstacle::TooDense)?;
        Ok(Self { first, model, lifting, bounds, bounding, rows, pattern })
    }

    /// The patterns of the program.
    pub fn structure(&self) -> &Structure {
        &self.pattern.structure
    }

    /// The terms that are left once the kinks are lifted, and for each slot whether the program depends on it.
    pub(crate) fn terms(&self) -> (&crate::flat::Tape, Vec<bool>) {
        let forms = self.rows.iter().map(|&row| &self.model.rows[row].form).chain([&self.model.objective]);
        (&self.model.tape, self.model.tape.used_by(forms))
    }

    /// The start of a run from `point`, in the units of `judge`, whose model has the same variables and
    /// first rows. It is warm if there are multipliers.
    pub fn start(&self, judge: &Judge, point: &[f64], multipliers: Option<&Multipliers>) -> Start {
        let (structure, slots) = (self.structure(), self.first.tape.values(point));
        let (mut x, mut steps) = (point.to_vec(), judge.sizes().step_lengths(self.first, &slots));
        let carried = multipliers.map(|own| &own.lifted).filter(|own| own.len() == self.lifted_numbers());
        let (values, of_lifted_rows) =
            carried.map(|own| own.split_at(self.bounds.len() - point.len())).unzip();
        match values {
            Some(values) => x.extend(values),
            None => self.lifting.extend(self.first, &self.model, &slots, multipliers.is_some(), &mut x),
        }
        let sizes = self.lifting.sizes(self.first, &slots, &steps);
        steps.extend(x[point.len()..].iter().zip(sizes).map(|(value, size)| value.abs().max(size)));
        let of_row = |own: &Multipliers, row: usize| match row.checked_sub(self.first.rows.len()) {
            Some(lifted) => of_lifted_rows.map_or(0.0, |own| own[lifted]),
            None => own.of_rows[row],
        };
        let (mut allowances, mut units): (Vec<_>, Vec<_>) = self
            .rows
            .iter()
            .map(|&row| {
                let (unit, size) =
                    judge.row_units(row).filter(|_| row < self.first.rows.len()).unwrap_or((1.0, 1.0));
                (AIM * judge.tolerance() * unit, size)
            })
            .unzip();
        if !self.lifting.is_empty() {
            // The error of a lifted row shows in the objective or in another row, in a weight that is not known here.
            let least = allowances.iter().copied().fold(AIM * judge.tolerance(), f64::min);
            let lifted = self.rows.partition_point(|&row| row < self.first.rows.len());
            allowances[lifted..].fill(AIM * least);
        }
        let rows = structure.equalities.len();
        x.resize(structure.variables, 0.0);
        steps.resize(structure.variables, 1.0);
        allowances.resize(rows, 1.0);
        units.resize(rows, 1.0);
        units.push(judge.objective_unit());
        let mut bounds: Vec<_> = self.bounds.iter().map(|bounds| (bounds.lo(), bounds.hi())).collect();
        bounds.resize(structure.variables, (f64::NEG_INFINITY, f64::INFINITY));
        let multipliers = multipliers.map(|own| {
            self.rows
                .iter()
                .map(|&row| of_row(own, row))
                .chain(structure.definitions.clone().map(|_| 0.0))
                .collect()
        });
        Start { x, multipliers, bounds, steps, allowances, units }
    }

    /// The point and the multipliers of the first model, where a run ended.
    pub fn result(&self, finish: &Finish) -> (Vec<f64>, Multipliers) {
        let (model, variables) = (&*self.model, self.first.bounds.len());
        let slots = model.tape.values(&finish.x[..self.bounds.len()]);
        let (mut of_rows, mut slopes) = (vec![0.0; model.rows.len()], vec![0.0; slots.len()]);
        model.objective.add_to(&mut slopes, 1.0);
        for (&row, &multiplier) in self.rows.iter().zip(&finish.multipliers) {
            of_rows[row] = if model.rows[row].equality { multiplier } else { multiplier.max(0.0) };
            model.rows[row].form.add_to(&mut slopes, of_rows[row]);
        }
        model.tape.pull_back(&slots, &mut slopes);
        // What is left of a variable's slope is the multiplier of the bound that stops it.
        for &(index, slot) in self.bounding.iter().rev() {
            let (row, bounds) = (&model.rows[index], self.bounds[slot]);
            let weight = row.form.terms().iter().find(|term| term.0 == slot).map_or(1.0, |term| term.1);
            let (multiplier, end) =
                (-slopes[slot] / weight, if weight > 0.0 { bounds.hi() } else { bounds.lo() });
            let distance = (row.form.value(&slots) / weight).abs();
            let is_tightest =
                distance <= (slots[slot] - end).abs() * (1.0 + SAME_BOUND) + 4.0 * f64::EPSILON * end.abs();
            if multiplier.is_finite() && (row.equality || multiplier > 0.0 && is_tightest) {
                of_rows[index] = multiplier;
                row.form.add_to(&mut slopes, multiplier);
            }
        }
        let lifted = slots[variables..self.bounds.len()]
            .iter()
            .copied()
            .chain(of_rows.drain(self.first.rows.len()..))
            .collect();
        let of_coordinates =
            self.lifting.taps.iter().map(|(row, taps)| (*row, slopes[taps.clone()].to_vec())).collect();
        (slots[..variables].to_vec(), Multipliers { of_rows, of_coordinates, lifted, of_cone_program: None })
    }

    /// A violation in multiples of a row's allowance, as a share of its unit.
    pub fn share_of_unit(violation: f64, judge: &Judge) -> f64 {
        violation * AIM * judge.tolerance()
    }

    fn lifted_numbers(&self) -> usize {
        self.bounds.len() - self.first.bounds.len() + self.model.rows.len() - self.first.rows.len()
    }
}

/// The variable and its limits, if the row is affine and holds no other that is free.
fn as_bound(row: &Row, bounds: &[Interval]) -> Option<(usize, Interval)> {
    if let Some(bound) = row.as_bound(bounds.len()) {
        return Some(bound);
    }
    let (mut free, mut rest) = (None, row.form.offset());
    for &(slot, weight) in row.form.terms() {
        match bounds.get(slot)? {
            fixed if fixed.width() == 0.0 => rest += weight * fixed.lo(),
            _ if free.is_none() => free = Some((slot, weight)),
            _ => return None,
        }
    }
    Row { form: crate::math::Affine::new([free?], rest), equality: row.equality }.as_bound(bounds.len())
}
