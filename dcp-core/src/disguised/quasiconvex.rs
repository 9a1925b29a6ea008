//! Quasiconvex programs: each constraint is a convex set, and so is each level of the objective.

use dcp_solver::Deadline;

use super::levels::{Failure, LevelRow, Levels, Rule};
use super::signs::Signs;
use super::{Miss, Notes};
use crate::flat::{FlatModel, Multipliers, Raised, Row, analyse};
use crate::math::{Affine, Interval};
use crate::model::{Compiled, Problem};

/// The step, as a share of a form's size, of the differences that turn multipliers of levels into those of rows.
const NUDGE: f64 = 1e-7;

pub struct Quasiconvex<'a> {
    pub(super) problem: &'a Problem,
    signs: Signs<'a>,
    /// A level at which the objective's set is convex; none if the objective is convex itself.
    pub(super) usable_level: Option<f64>,
}

/// The convex model at one level, whose first rows are the problem's. Its last variable is spare.
pub(super) struct Level {
    pub model: FlatModel,
    /// The origin of each further row, and whether it must hold exactly.
    pub added: Vec<(Option<usize>, bool)>,
}

impl<'a> Quasiconvex<'a> {
    pub(super) fn of(problem: &'a Problem, deadline: &Deadline) -> Result<Self, Miss> {
        let compiled = problem.compiled();
        let mut own = Self { problem, signs: Signs::new(compiled, deadline), usable_level: None };
        let miss = |(row, failure)| Miss { row, reason: reason(compiled, failure) };
        own.levels(None, |_| 0.0).map_err(miss)?;
        let objective = &compiled.model.objective;
        if !compiled.analysis.curvature(objective).is_convex() {
            // The curvature of a ratio's level sets turns only on the sign of the level.
            let range = objective.range(&compiled.analysis.ranges);
            let inner = |side: f64| {
                let half = ((range + Interval::point(-objective.offset())) * side).positive_part();
                let step = half.lo() + (half.width() / 2.0).min(half.lo().max(0.5));
                (half.width() > 0.0).then_some(objective.offset() + side * step)
            };
            let mut failure = Failure::Far;
            own.usable_level = [-1.0, 1.0].into_iter().filter_map(inner).find(|&level| {
                let outcome =
                    Levels::new(compiled, &own.signs).confine(None, objective, (f64::NEG_INFINITY, level));
                outcome.map_err(|own| failure = own).is_ok()
            });
            own.usable_level.ok_or_else(|| miss((None, failure)))?;
        }
        Ok(own)
    }

    /// With the right-hand side of each row that is not convex moved by its `shift`.
    fn levels(
        &self,
        level: Option<f64>,
        shift: impl Fn(usize) -> f64,
    ) -> Result<Levels<'_>, (Option<usize>, Failure)> {
        let compiled = self.problem.compiled();
        let mut levels = Levels::new(compiled, &self.signs);
        for (index, row) in
            compiled.model.rows.iter().enumerate().filter(|own| !compiled.analysis.is_convex(own.1))
        {
            let ends = (if row.equality { shift(index) } else { f64::NEG_INFINITY }, shift(index));
            let outcome = match compiled.model.cone_rows.binary_search(&index) {
                Ok(_) => Err(Failure::Far),
                Err(_) => levels.confine(Some(index), &row.form, ends),
            };
            outcome.map_err(|failure| (Some(index), failure))?;
        }
        if let Some(level) = level {
            levels
                .confine(None, &compiled.model.objective, (f64::NEG_INFINITY, level))
                .map_err(|own| (None, own))?;
        }
        Ok(levels)
    }

    /// None if the objective's set at that level is not provably convex.
    pub(super) fn at(&self, level: Option<f64>) -> Option<Level> {
        self.shifted(level, |_| 0.0)
    }

    fn shifted(&self, level: Option<f64>, shift: impl Fn(usize) -> f64) -> Option<Level> {
        let (Compiled { model, analysis, .. }, levels) =
            (self.problem.compiled(), self.levels(level, shift).ok()?);
        let mut whole = model.clone();
        whole
            .rows
            .iter_mut()
            .filter(|row| !analysis.is_convex(row))
            .for_each(|row| *row = Row::nonpositive(Affine::constant(-1.0)));
        for (atom, args) in levels.terms {
            whole.tape.push(atom, args.into_iter().map(|arg| (arg, Interval::ALL)));
        }
        let added = levels.rows.iter().map(|row| (row.origin, row.is_exact)).collect();
        whole.rows.extend(levels.rows.into_iter().map(|LevelRow { row, .. }| row));
        let objective = if self.usable_level.is_none() { model.objective.clone() } else { Affine::default() };
        let model = whole.part(&objective, &(0..whole.rows.len()).collect::<Vec<_>>(), 1);
        let is_finite = model.forms().all(Affine::is_finite);
        is_finite.then_some(Level { model, added })
    }

    /// Those of the problem, from those `found` at a level. Each row of a level set counts by how fast it moves with its level.
    pub(super) fn multipliers(
        &self,
        level: Option<f64>,
        slots: &[f64],
        mut found: Multipliers,
    ) -> Option<Multipliers> {
        let first = &self.problem.compiled().model;
        let nudge = |origin: Option<usize>| {
            let size = origin.map_or(&first.objective, |row| &first.rows[row].form).largest_summand(slots);
            NUDGE * if size.is_normal() { size } else { 1.0 }
        };
        let (here, there) =
            (self.at(level)?, self.shifted(level.map(|level| level + nudge(None)), |row| nudge(Some(row))));
        let point: Vec<_> = slots[..first.bounds.len()].iter().copied().chain([0.0]).collect();
        let values = |own: &Level| {
            let slots = own.model.tape.values(&point);
            own.model.rows[first.rows.len()..].iter().map(|row| row.form.value(&slots)).collect::<Vec<_>>()
        };
        let (before, after) = (values(&here), values(&there.filter(|there| there.added == here.added)?));
        let (of_added, mut of_objective) =
            (found.of_rows.split_off(first.rows.len()), f64::from(level.is_none()));
        here.added.iter().filter_map(|own| own.0).for_each(|row| found.of_rows[row] = 0.0);
        for (index, &(origin, _)) in here.added.iter().enumerate() {
            let own = origin.map_or(&mut of_objective, |row| &mut found.of_rows[row]);
            *own += of_added[index] * (before[index] - after[index]) / nudge(origin);
        }
        let all = found.of_rows.iter_mut().chain(found.of_coordinates.values_mut().flatten());
        (of_objective > 0.0).then(|| all.for_each(|multiplier| *multiplier /= of_objective))?;
        Some(found)
    }

    pub(super) fn notes(&self, row: Option<usize>) -> Notes {
        let compiled = self.problem.compiled();
        let (form, ends) = match (row.map(|row| &compiled.model.rows[row]), self.usable_level) {
            (None, Some(level)) => (&compiled.model.objective, (f64::NEG_INFINITY, level)),
            (Some(row), _) if !compiled.analysis.is_convex(row) => {
                (&row.form, (if row.equality { 0.0 } else { f64::NEG_INFINITY }, 0.0))
            }
            _ => return vec![("kept", "all of it".into())],
        };
        let mut levels = Levels::new(compiled, &self.signs);
        let mut notes =
            Notes::from_iter(row.is_none().then(|| ("bisected", "on a level t of its value".into())));
        if levels.confine(row, form, ends).is_ok() {
            levels.rules.dedup_by_key(|rule| rule.0 as u8);
            notes.extend(
                levels
                    .rules
                    .iter()
                    .take(4)
                    .map(|&(rule, slot)| ("level set", described(compiled, rule, slot))),
            );
        }
        notes
    }
}

impl Level {
    /// Lets the solver and the judge know the bounds among the added rows.
    pub fn analysed(mut self) -> FlatModel {
        let (analysis, _) = analyse(&mut self.model.tape, &mut self.model.rows.clone(), None);
        let variables = self.model.bounds.len();
        self.model.bounds.copy_from_slice(&analysis.ranges[..variables]);
        self.model
    }
}

fn shown(compiled: &Compiled, form: &Affine) -> String {
    Raised::only(&compiled.model.tape, compiled.variable_entries(), [form], |_, _| None)[0].to_string()
}

fn described(compiled: &Compiled, rule: Rule, slot: usize) -> String {
    let how = match rule {
        Rule::Inverse => "bounds its argument",
        Rule::Extremum => "bounds each of its arguments",
        Rule::Ratio => "is multiplied through by the denominator, whose sign is known",
        Rule::Product => "bounds the geometric mean of its factors",
        Rule::Pencil => "is the matrix inequality `A << t * B`",
    };
    format!("a bound on `{}` {how}", compiled.label(slot))
}

fn reason(compiled: &Compiled, failure: Failure) -> Option<String> {
    Some(match failure {
        Failure::Far => return None,
        Failure::SumOfRatios(slot) => format!(
            "in {{}}, the ratio `{}` is added to other terms, and only a ratio alone, or the largest of several, has convex level sets",
            compiled.label(slot)
        ),
        Failure::DenominatorSign(slot) => format!(
            "in {{}}, the denominator `{}` may change its sign; give it one by a constraint",
            shown(compiled, &compiled.model.tape.term(slot)?.args[0])
        ),
        Failure::RatioCurvature(slot) => format!(
            "in {{}}, `{}` has the wrong curvatures. A ratio that is kept small needs a convex numerator over a concave \
             denominator, and one that is kept large the opposite",
            compiled.label(slot)
        ),
    })
}
