//! Geometric programs: convex in the logarithms of their variables.
//!
//! Logarithms see only positive points. The dual bound extends to those with a variable at 0 by continuity, unless some
//! row reads `0 <= 0` there, so a model in which that can happen is refused.

use super::logarithms::{Logarithms, Summands, Unfit};
use super::signs::{Positivity, Sides};
use super::{Finding, Miss, Notes};
use crate::answer::Solution;
use crate::atoms::log;
use crate::cone::SolverSettings;
use crate::convex::{ConvexOutcome, Iterate};
use crate::flat::{FlatModel, Multipliers, Raised, Row, Tape, analyse};
use crate::judge::Judge;
use crate::math::{Affine, Interval};
use crate::model::{Error, Origin, Problem};

/// The shares of the solver's tolerance that are tried in turn. A gap in logarithms is relative, and may not be enough.
const TIGHTENINGS: [f64; 2] = [1.0, 1e-2];

pub struct Geometric<'a> {
    problem: &'a Problem,
    /// Over the logarithms.
    model: FlatModel,
    /// For each of its first rows, the problem's.
    origins: Vec<usize>,
    /// For each row that compares the logarithms of two sides, the problem's and the logarithm of the larger side.
    larger_sides: (Tape, Vec<(usize, Affine)>),
    /// With 1 the objective is the logarithm of what is minimised, with -1 minus that of what is maximised, and with 0 itself.
    sense: f64,
    /// Whether it speaks of all feasible points, and not just of those at which a maximised objective is positive.
    is_whole: bool,
}

impl<'a> Geometric<'a> {
    pub(super) fn of(problem: &'a Problem) -> Result<Self, Miss> {
        let model = &problem.compiled().model;
        match model.bounds.iter().all(|bounds| bounds.lo() >= 0.0) {
            true => Self::with_ranges_of(problem, &model.tape),
            false => Err(Miss { row: None, reason: None }),
        }
    }

    /// Why it is not one, if it would be but for a sign or for one constraint.
    pub(super) fn near_miss(problem: &'a Problem) -> Option<Miss> {
        let (compiled, bounds) = (problem.compiled(), &problem.compiled().model.bounds);
        let Some(slot) = bounds.iter().position(|bounds| bounds.lo() < 0.0) else {
            return Self::of(problem).err();
        };
        if bounds.iter().any(|bounds| bounds.lo() < 0.0 && bounds.lo().is_finite()) {
            return None;
        }
        let positive: Vec<_> = bounds.iter().map(|bounds| bounds.positive_part()).collect();
        Self::with_ranges_of(problem, &compiled.model.tape.analysed_within(&positive).0).ok()?;
        let reason =
            format!("`{}` may be negative. With every variable `>= 0` it would be one", compiled.label(slot));
        Some(Miss { row: None, reason: Some(reason) })
    }

    fn with_ranges_of(problem: &'a Problem, tape: &Tape) -> Result<Self, Miss> {
        let (compiled, mut logs) = (problem.compiled(), Logarithms::new(tape));
        let unfit = |Unfit(slot)| format!("in {{}}, `{}` has no form in logarithms", compiled.label(slot));
        let mut misses = Vec::new();
        let (objective, sense, is_difference) = objective(&compiled.model.objective, &mut logs, &unfit)
            .unwrap_or_else(|reason| {
                misses.push((None, reason));
                Default::default()
            });
        let (mut rows, mut origins, mut compared) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Row { form, equality }) in compiled.model.rows.iter().enumerate() {
            let form = match logs.has_logarithm(form) {
                true => logs.value(form).map_err(unfit),
                false => {
                    match logs.summands(form).map_err(unfit).and_then(|own| sides(own, *equality, &mut logs))
                    {
                        Ok(None) => continue,
                        Ok(Some(sides)) => {
                            let form = &sides.small - &sides.large;
                            compared.push((index, sides));
                            Ok(form)
                        }
                        Err(reason) => Err(reason),
                    }
                }
            };
            match form {
                Ok(form) => {
                    rows.push(Row { form, equality: *equality });
                    origins.push(index);
                }
                Err(reason) => misses.push((Some(index), reason)),
            }
        }
        let (mut positivity, sides) =
            (Positivity::new(&logs.tape), compared.iter().map(|own| &own.1).collect::<Vec<_>>());
        let is_whole = positivity.vanishing(&logs.nonzero, &sides).is_none() && !is_difference;
        let maximised = Vec::from_iter((sense < 0.0).then(|| -&objective));
        let vanishing = positivity.vanishing(&maximised, &sides).map(|position| {
            let advice = positivity.doubtful(&sides[position].large).map(|slot| compiled.label(slot));
            let advice =
                advice.map(|name| format!("; give `{name}` a positive lower bound")).unwrap_or_default();
            (
                Some(compared[position].0),
                format!("both sides of {{}} may be 0, which logarithms cannot see{advice}"),
            )
        });

        let all: Vec<_> = (0..rows.len()).collect();
        let bounds = vec![Interval::ALL; tape.variables()];
        let whole = FlatModel { tape: logs.tape, rows, bounds, ..FlatModel::default() };
        let mut model = whole.part(&objective, &all, 0);
        let (analysis, _) = analyse(&mut model.tape, &mut model.rows, None);
        model.bounds.copy_from_slice(&analysis.ranges[..tape.variables()]);
        let curved = (0..model.rows.len()).filter(|&row| !analysis.is_convex(&model.rows[row]));
        let curved = curved
            .map(|row| origins.get(row).copied())
            .chain((!analysis.curvature(&model.objective).is_convex()).then_some(None));
        misses.extend(curved.map(|row| (row, "{} is not convex in the logarithms of the variables".into())));
        if !model.forms().all(Affine::is_finite) {
            return Err(Miss { row: None, reason: None });
        }
        let Some((row, reason)) = misses.first().cloned().or(vanishing) else {
            let larger_sides =
                (whole.tape, compared.into_iter().map(|(row, sides)| (row, sides.large)).collect());
            return Ok(Self { problem, model, origins, larger_sides, sense, is_whole });
        };
        let part = |row: Option<usize>| row.map(|row| compiled.origin(row));
        let is_alone = misses
            .iter()
            .all(|miss| part(miss.0) == part(row) || matches!(part(miss.0), Some(Origin::Domain(_))));
        Err(Miss { row, reason: is_alone.then_some(reason) })
    }

    pub(super) fn notes(&self, row: Option<usize>) -> Notes {
        let (form, relation) = match row.map(|row| self.origins.binary_search(&row)) {
            None => (&self.model.objective, ", minimised"),
            Some(Ok(own)) => {
                (&self.model.rows[own].form, if self.model.rows[own].equality { " == 0" } else { " <= 0" })
            }
            Some(Err(_)) => return vec![("in logs", "always holds".into())],
        };
        let variables = self.problem.compiled().variable_entries().into_iter().map(log).collect();
        let [shown] = Raised::only(&self.model.tape, variables, [form], |_, _| None);
        vec![("in logs", format!("{shown}{relation}"))]
    }

    pub(super) fn solve(&self, judge: &Judge, settings: &SolverSettings) -> Option<Result<Solution, Error>> {
        for share in TIGHTENINGS {
            let settings = SolverSettings { tolerance: share * settings.tolerance, ..settings.clone() };
            let finding = match self.model.solve_convex(judge.tolerance(), &settings).ok()? {
                ConvexOutcome::Optimal(found) => self.finding(judge, &found, found.doubt, &settings),
                ConvexOutcome::Limited(_, found) => self.finding(judge, &found, f64::INFINITY, &settings),
                ConvexOutcome::Infeasible(proof) if self.is_whole => {
                    return Some(Err(proof
                        .renumbered(|row| self.origins.get(row).copied())
                        .into_error(self.problem)));
                }
                _ => return None,
            };
            if let Some(answer) = finding.judged(self.problem, judge, &settings.deadline) {
                return Some(answer);
            }
        }
        None
    }

    fn finding(&self, judge: &Judge, found: &Iterate, doubt: f64, settings: &SolverSettings) -> Finding {
        let (first, mut point): (_, Vec<_>) =
            (judge.model(), found.point.iter().map(|log| log.exp()).collect());
        judge.snap(&mut point);
        let reading = judge.polished(judge.read(&point), &settings.deadline);
        let least = found.objective - doubt;
        let bound = if self.sense == 0.0 {
            least
        } else {
            first.objective.offset() + self.sense * (self.sense * least).exp()
        };
        // Where a row is active, its multiplier is that in logarithms times the size of the objective over that of a side.
        let (size, mut of_rows) = ((self.sense * found.objective).exp(), vec![0.0; first.rows.len()]);
        self.origins.iter().zip(&found.multipliers.of_rows).for_each(|(&row, own)| of_rows[row] = own * size);
        let logs = self.larger_sides.0.values(&found.point);
        self.larger_sides.1.iter().for_each(|(row, side)| of_rows[*row] /= side.value(&logs).exp());
        Finding {
            reading,
            bound,
            multipliers: Multipliers {
                of_rows,
                of_cone_program: found.multipliers.of_cone_program.clone(),
                ..Multipliers::default()
            },
            earlier: Vec::new(),
        }
    }
}

/// The objective over the logarithms, its sense, and whether it is that of a difference.
fn objective(
    form: &Affine,
    logs: &mut Logarithms,
    unfit: &dyn Fn(Unfit) -> String,
) -> Result<(Affine, f64, bool), String> {
    if form.is_constant() || logs.has_logarithm(form) {
        return Ok((logs.value(form).map_err(unfit)?, 0.0, false));
    }
    let Summands { added, mut subtracted } = logs.summands(&(form - form.offset())).map_err(unfit)?;
    match subtracted.len() {
        0 => Ok((logs.total(added), 1.0, false)),
        1 => {
            let is_difference = !added.is_empty();
            Ok((-logs.difference(subtracted.swap_remove(0), added), -1.0, is_difference))
        }
        _ => Err("{} rewards a sum, and only a single product can be maximised".into()),
    }
}

/// None for a row that always holds.
fn sides(summands: Summands, equality: bool, logs: &mut Logarithms) -> Result<Option<Sides>, String> {
    let Summands { added, mut subtracted } = summands;
    match (added.len(), subtracted.len(), equality) {
        (0, _, false) | (0, 0, true) => Ok(None),
        (0, ..) | (_, 0, _) => Err("{} allows no positive point".into()),
        (_, 1, false) | (1, 1, true) => {
            Ok(Some(Sides { small: logs.total(added), large: subtracted.swap_remove(0), equality }))
        }
        (.., true) => Err("{} is an equality with a sum, and only single products can be equal".into()),
        _ => Err("{} has a sum on its larger side, where only a single product can stand".into()),
    }
}
