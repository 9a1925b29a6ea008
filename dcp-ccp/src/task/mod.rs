//! A flat model as the procedure sees it, and a point of it.

mod opposites;

use std::borrow::Cow;

use dcp_core::internals::{
    Analysis, AtomRef, Compiled, Evaluation, FlatModel, JUMP_TOLERANCE, Kind, Origin, PositiveEigenvalues,
    Row, Sizes, largest_magnitude,
};
use dcp_core::{Affine, Error, Interval, Layout, Problem, Side};

use opposites::Opposites;

/// How a row enters the subproblems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Convex, and kept as it is.
    Hard,
    /// A domain that is not convex: restricted to a convex set, and never slacked.
    Domain,
    /// Restricted to a convex set, and slacked if there are penalties.
    Soft,
}

#[derive(Clone)]
pub struct Task<'a> {
    pub model: Cow<'a, FlatModel>,
    pub analysis: &'a Analysis,
    pub sizes: &'a Sizes,
    pub roles: Vec<Role>,
    /// For each variable, whether the subproblem depends on where it is linearised.
    pub shapes_subproblem: Vec<bool>,
    pub opposites: Vec<Opposites>,
}

impl<'a> Task<'a> {
    pub fn new(compiled: &'a Compiled, slack_convex: bool) -> Self {
        let Compiled { model, analysis, .. } = compiled;
        let variables = model.tape.variables();
        let role = |(index, row): (usize, &Row)| match (compiled.origin(index), analysis.is_convex(row)) {
            // A plain bound feeds the ranges, so it always holds.
            (Origin::Constraint(_), true) if slack_convex && row.as_bound(variables).is_none() => Role::Soft,
            (_, true) => Role::Hard,
            (Origin::Domain(_), false) => Role::Domain,
            (_, false) => Role::Soft,
        };
        let roles = model.rows.iter().enumerate().map(role).collect();
        let linearised = |form: &Affine, both_sides: bool| {
            let is_linearised = |&(slot, weight): &(usize, f64)| {
                let curvature = analysis.curvature(&Affine::new([(slot, weight)], 0.0));
                !curvature.is_affine() && (both_sides || !curvature.is_convex())
            };
            Affine::new(form.terms().iter().copied().filter(is_linearised), 0.0)
        };
        let mut parts: Vec<_> = model.rows.iter().map(|row| linearised(&row.form, row.equality)).collect();
        parts.push(linearised(&model.objective, false));
        let mut shapes_subproblem = model.tape.used_by(&parts);
        shapes_subproblem.truncate(variables);
        Self {
            model: Cow::Borrowed(model),
            analysis,
            sizes: compiled.sizes(),
            roles,
            shapes_subproblem,
            opposites: Vec::new(),
        }
    }

    /// Prices a broken matrix inequality by the trace of a semidefinite slack, as Algorithm 4.2
    /// does: the sum of the positive eigenvalues takes the place of the largest one.
    pub fn with_matrix_slacks(mut self) -> Self {
        let soft_cones = self
            .model
            .probes
            .iter()
            .filter(|&&row| self.roles[row] == Role::Soft)
            .filter_map(|&row| self.model.cone_term(row));
        let slots: Vec<_> = soft_cones
            .filter(|term| matches!(term.atom.layout(), Layout::Symmetric { .. }))
            .map(|term| term.slot)
            .collect();
        for slot in slots {
            self.model.to_mut().tape.replace_atom(slot, AtomRef::new(PositiveEigenvalues::default()));
        }
        self
    }

    /// The rounded point with each whole variable moved by 1 that mends more of the rows than it breaks, as that
    /// of `x <= M * b` does at `b = x / M`. None if there is no such variable.
    pub fn rounded_to_suit(&self, compiled: &Compiled, relaxed: &[f64]) -> Option<Vec<f64>> {
        let (mut point, mut uses) = (relaxed.to_vec(), vec![Vec::new(); relaxed.len()]);
        compiled.integers().for_each(|slot| point[slot] = point[slot].round());
        let (rows, slots) = (&compiled.model.rows, compiled.model.tape.values(&point));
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
            let (own, bounds) = (point[slot], compiled.model.bounds[slot]);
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

    /// The same task with each whole variable fixed at its rounded value.
    pub fn with_integers_rounded(&self, compiled: &Compiled, point: &mut [f64]) -> Self {
        let mut model = FlatModel::clone(&self.model);
        let (mut roles, mut shapes_subproblem) = (self.roles.clone(), self.shapes_subproblem.clone());
        for (index, row) in model.rows.iter_mut().enumerate().take(compiled.model.rows.len()) {
            if let Some(slot) = compiled.origin(index).whole() {
                let allowed = model.bounds[slot];
                point[slot] = point[slot].round().min(allowed.hi().floor()).max(allowed.lo().ceil()) + 0.0;
                *row = Row { form: Affine::unknown(slot) - point[slot], equality: true };
                model.bounds[slot] = Interval::point(point[slot]);
                (roles[index], shapes_subproblem[slot]) = (Role::Hard, false);
            }
        }
        // As a constant, a whole variable cannot lend its big-M to the size of a row.
        let is_whole = |slot: usize| {
            slot < point.len() && model.bounds[slot].width() == 0.0 && self.model.bounds[slot].width() > 0.0
        };
        for row in model.rows.iter_mut().filter(|row| row.form.terms().len() > 1) {
            let (fixed, free): (Vec<_>, Vec<_>) = row.form.terms().iter().partition(|term| is_whole(term.0));
            row.form = Affine::new(free, Affine::new(fixed, row.form.offset()).value(point));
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

    /// The same task with each term that jumps held at its entry of `levels`, by rows on its argument.
    pub fn with_jumps_held(mut self, compiled: &Compiled, levels: &[f64]) -> Self {
        for ((slot, jump), &level) in compiled.jumps().zip(levels) {
            let model = self.model.to_mut();
            let arg = model.tape.replace_by_constant(slot, level);
            let range = jump.arguments(level, 2.0 * JUMP_TOLERANCE);
            model
                .rows
                .extend(Row::within(&[range]).map(|row| Row::nonpositive(row.form.substitute(|_| &arg))));
            self.roles.resize(model.rows.len(), Role::Hard);
        }
        self
    }

    /// The same constraints, with nothing to minimise.
    pub fn without_objective(&self) -> Self {
        let mut task = self.clone();
        task.model.to_mut().objective = Affine::default();
        task
    }

    /// Whether no term has a kink that a subproblem would linearise, but for Euclidean norms, whose one kink
    /// is no minimum and so is never met.
    pub fn is_smooth_where_linearised(&self) -> bool {
        let sides = self.model.needed_sides(|_| true);
        self.model.tape.terms().all(|term| {
            let curvature = term.atom.curvature(term.ranges);
            let is_kept = |side: &Side| {
                if *side == Side::Under { curvature.is_convex() } else { curvature.is_concave() }
            };
            term.atom.kind() == Kind::Norm2
                || term.atom.is_smooth(term.ranges)
                || sides[term.slot].iter().all(is_kept)
        })
    }

    pub fn variables(&self) -> usize {
        self.model.tape.variables()
    }

    /// The rows whose role passes `test`, with their indices.
    pub fn rows(&self, test: impl Fn(Role) -> bool + Clone) -> impl Iterator<Item = (usize, &Row)> + Clone {
        self.model.rows.iter().enumerate().filter(move |&(index, _)| test(self.roles[index]))
    }

    pub fn position(&self, point: &[f64]) -> Position {
        let (evaluation, reaches) = self.model.evaluate_with_reaches(point, self.sizes);
        Position {
            objective: self.model.objective.value(&evaluation.slots),
            violation: evaluation.worst_violation(),
            reaches,
            variables: point.len(),
            evaluation,
        }
    }

    /// The worst violation of the rows that never get a slack, at the given values of the slots,
    /// on the scales that they have at `near`. Infinite where a term has no value.
    pub fn firm_violation(&self, slots: &[f64], near: &Position) -> f64 {
        if !slots.iter().all(|value| value.is_finite()) {
            return f64::INFINITY;
        }
        let relative = |(_, row): (usize, &Row)| match row.excess(slots) {
            0.0 => 0.0,
            excess => excess / near.evaluation.scale(&row.form),
        };
        largest_magnitude(self.rows(|role| role != Role::Soft).map(relative))
    }
}

/// A point, with the values and sizes of everything there.
#[derive(Clone)]
pub struct Position {
    pub evaluation: Evaluation,
    pub objective: f64,
    /// The worst over all rows, each relative to its scale.
    pub violation: f64,
    /// For each slot, how far a typical step in one variable moves it.
    pub reaches: Vec<f64>,
    variables: usize,
}

impl Position {
    pub fn slots(&self) -> &[f64] {
        &self.evaluation.slots
    }

    pub fn point(&self) -> &[f64] {
        &self.slots()[..self.variables]
    }

    /// By how much a row is broken, as a share of its scale.
    pub fn violation_of(&self, row: usize) -> f64 {
        self.evaluation.violations[row]
    }

    /// The length of a typical step in each variable.
    pub fn steps(&self) -> &[f64] {
        &self.reaches[..self.variables]
    }

    /// How far a typical step moves `form`: its slope, with a floor for a stationary point that
    /// scales with the form. Always positive.
    pub fn slope(&self, form: &Affine) -> f64 {
        let candidates =
            [form.reach(&self.reaches).max(1e-2 * form.reach(self.slots())), form.largest_weight()];
        candidates.into_iter().find(|size| size.is_normal() && *size > 1e-30).unwrap_or(1.0)
    }

    /// The farthest that a variable of `other` is from here, in typical steps.
    pub fn distance(&self, other: &[f64]) -> f64 {
        largest_magnitude(
            self.point().iter().zip(other).zip(self.steps()).map(|((a, b), step)| (a - b) / step),
        )
    }
}

/// No slope leads across a jump, so a local method would never leave the level of its start.
pub fn refuse_jumps(problem: &Problem, method: &str) -> Result<(), Error> {
    problem.compiled().jumps().next().map_or(Ok(()), |(slot, _)| {
        Err(Error::unsupported(format!(
            "{method} needs continuous functions, and `{}` jumps; `solve()` and `Global` take such a model",
            problem.compiled().label(slot)
        )))
    })
}
