//! A model to first order around a point, in scaled steps from there. A kink on its convex side is kept,
//! since no one slope describes it; all else is its tangent.

use std::collections::{BTreeMap, BTreeSet};

use super::{Judge, Reading};
use crate::atom::Side;
use crate::atoms::primitives::SQUARE;
use crate::cone::SolverSettings;
use crate::flat::{FlatModel, Multipliers, Row, Tape, Term};
use crate::math::{Affine, Interval, Monotonicity};

pub(super) struct FirstOrder<'a> {
    judge: &'a Judge<'a>,
    reading: &'a Reading,
    /// What 1 stands for in each variable; 0 for one that cannot move.
    pub scales: Vec<f64>,
    /// For each slot, about how far it moves in such a step.
    reaches: Vec<f64>,
    /// The kinks that are kept.
    kept: BTreeSet<usize>,
}

/// Forms over the steps, some spare variables after those, and the kept terms.
pub(super) struct Expansion {
    pub model: FlatModel,
    /// The row of the judge's model behind each of the first rows.
    pub origins: Vec<usize>,
}

impl<'a> FirstOrder<'a> {
    /// A unit is this `share` of a typical step.
    pub fn new(judge: &'a Judge, reading: &'a Reading, share: f64) -> Self {
        let scales: Vec<_> = judge.free_steps(reading).iter().map(|step| share * step).collect();
        let reaches = judge.model.tape.reaches(&reading.slots, &scales);
        Self { judge, reading, scales, reaches, kept: BTreeSet::new() }
    }

    /// About how far a unit step in each variable moves `form`.
    pub fn reach(&self, form: &Affine) -> f64 {
        form.terms().iter().map(|&(slot, weight)| weight.abs() * self.reaches[slot]).sum()
    }

    /// The rows other than bounds that a step of `radius` could break.
    pub fn rows_within(&self, radius: f64) -> Vec<usize> {
        let model = self.judge.model;
        let is_near = |&index: &usize| {
            let (row, reach) = (&model.rows[index], self.reach(&model.rows[index].form));
            reach > 0.0
                && !model.is_within_bounds(row)
                && (row.equality || self.reading.rows[index].value + radius * reach >= 0.0)
        };
        (0..model.rows.len()).filter(is_near).collect()
    }

    /// The change of `objective`, subject to these rows and to the bounds within `radius`.
    pub fn expand(mut self, objective: &Affine, rows: Vec<usize>, spare: usize, radius: f64) -> Expansion {
        let (model, slots) = (self.judge.model, &self.reading.slots);
        let cost = self.tangent(objective, Some(Side::Over));
        let side = |row: &Row| (!row.equality).then_some(Side::Over);
        let forms: Vec<_> =
            rows.iter().map(|&row| self.tangent(&model.rows[row].form, side(&model.rows[row]))).collect();
        let mut kinks = Vec::new();
        while let Some(term) = self.kept.pop_last().and_then(|slot| model.tape.term(slot)) {
            let own = if term.atom.curvature(term.ranges).is_convex() { Side::Over } else { Side::Under };
            let side = |index: usize| match term.atom.monotonicity(index, term.ranges) {
                Monotonicity::Increasing => Some(own),
                Monotonicity::Decreasing => Some(own.through(-1.0)),
                _ => None,
            };
            let args = term
                .args
                .iter()
                .enumerate()
                .map(|(index, arg)| self.tangent(arg, side(index)) + arg.value(slots));
            kinks.push((term, args.collect::<Vec<_>>()));
        }
        let variables = self.scales.len();
        let (mut tape, mut changes) = (Tape::new(variables + spare), BTreeMap::new());
        let in_steps = |form: &Affine, changes: &BTreeMap<usize, Affine>| {
            let mut sum = Affine::constant(form.offset());
            for &(slot, weight) in form.terms() {
                match changes.get(&slot) {
                    Some(change) => sum.add_scaled(change, weight),
                    None => sum.add_term(slot, weight * self.scales[slot]),
                }
            }
            sum.merged()
        };
        for (term, args) in kinks.into_iter().rev() {
            let args = args.iter().map(|arg| (in_steps(arg, &changes), Interval::ALL)).collect::<Vec<_>>();
            changes.insert(term.slot, Affine::unknown(tape.push(term.atom.clone(), args)) - slots[term.slot]);
        }
        let row = |(&row, form): (&usize, &Affine)| Row {
            form: in_steps(form, &changes) + self.reading.rows[row].value,
            equality: model.rows[row].equality,
        };
        let room = |slot: usize| {
            let within = |end: f64| (end - slots[slot]) / self.scales[slot];
            let near = |end: f64| if end.abs() > radius { end * f64::INFINITY } else { end };
            if self.scales[slot] > 0.0 {
                model.bounds[slot].map_monotone(|end| near(within(end)))
            } else {
                Interval::ALL
            }
        };
        let bounds = (0..variables).map(room).chain(std::iter::repeat_n(Interval::ALL, spare)).collect();
        let (objective, expanded) = (in_steps(&cost, &changes), rows.iter().zip(&forms).map(row).collect());
        Expansion {
            model: FlatModel { tape, objective, rows: expanded, bounds, ..FlatModel::default() },
            origins: rows,
        }
    }

    /// The change of `form`, in the changes of the variables and of the kinks that suit `side`.
    fn tangent(&mut self, form: &Affine, side: Option<Side>) -> Affine {
        let suits = |term: &Term, weight: f64| {
            let curvature = term.atom.curvature(term.ranges).scaled(weight * side.map_or(0.0, Side::sign));
            side.is_some() && weight != 0.0 && curvature.is_convex() && self.has_kink(term)
        };
        let tangent = self.judge.model.tape.gradient_up_to(form, &self.reading.slots, suits);
        self.kept.extend(tangent.terms().iter().map(|term| term.0).filter(|&slot| slot >= self.scales.len()));
        tangent
    }

    fn has_kink(&self, term: &Term) -> bool {
        let near = |arg: &Affine| {
            let (value, reach) = (arg.value(&self.reading.slots), self.reach(arg));
            Interval::new(value - reach, value + reach)
        };
        !term.atom.is_smooth(term.ranges)
            && !term.atom.is_smooth(&term.args.iter().map(near).collect::<Vec<_>>())
    }
}

impl Expansion {
    /// Adds `weight` times the sum of the squares of all variables to the objective.
    pub fn add_squares(&mut self, weight: f64) {
        for slot in 0..self.model.bounds.len() {
            let square = self.model.tape.push(SQUARE, [(Affine::unknown(slot), Interval::ALL)]);
            self.model.objective.add_term(square, weight);
        }
    }

    /// The solver's point and multipliers, of whatever quality, and whether it vouches for them.
    pub fn solve(&self, settings: &SolverSettings) -> Option<(Vec<f64>, Multipliers, bool)> {
        let mut model = self.model.clone();
        model.rows.extend(Row::within(&self.model.bounds));
        let lowered = model.lower(None).ok()?;
        let solution = lowered.program.solve(settings).ok().filter(|solution| solution.has_point())?;
        let is_solved = matches!(
            solution.status,
            crate::cone::ConeStatus::Solved | crate::cone::ConeStatus::NearlySolved
        );
        Some((lowered.point(&solution.x), lowered.multipliers(&solution.z), is_solved))
    }
}

impl Judge<'_> {
    /// Typical steps; 0 for a variable that is fixed or whole.
    pub(super) fn free_steps(&self, reading: &Reading) -> Vec<f64> {
        let mut steps = self.sizes().step_lengths(self.model, &reading.slots);
        let fixed = (0..steps.len()).filter(|&slot| self.model.bounds[slot].width() == 0.0);
        fixed.chain(self.units.whole.iter().copied()).for_each(|slot| steps[slot] = 0.0);
        steps
    }

    /// The point at `length` times the scaled `direction`, within the bounds.
    pub(super) fn moved(&self, from: &Reading, scales: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
        let steps = scales.iter().zip(direction).map(|(scale, step)| length * scale * step);
        let mut point: Vec<_> = from.point().iter().zip(steps).map(|(value, step)| value + step).collect();
        self.model.clamp_to_bounds(&mut point);
        point
    }
}
