//! Finds the optimal level of a quasiconvex program.
//!
//! Each solve minimises the margin by which the rows of a level are broken. A dual bound above 0 rules the level out, and
//! the point is Dinkelbach's next one. So a level just below the best point either proves it or gains much, and bisection
//! steps in where it gains little.

use super::quasiconvex::{Level, Quasiconvex};
use super::{Finding, GAP};
use crate::answer::Solution;
use crate::cone::SolverSettings;
use crate::convex::ConvexOutcome;
use crate::flat::{FlatModel, Multipliers, Row};
use crate::judge::{Judge, Reading};
use crate::math::{Affine, largest_magnitude};
use crate::model::Error;

/// The most levels in all, and once the judge is content.
const MAX_LEVELS: usize = 100;
const MAX_EXTRA: usize = 16;
/// The search gives up after so many solves that neither rule a level out nor gain anything.
const MAX_UNDECIDED: usize = 3;
/// Dinkelbach's steps go on while each gains at most this share of the one before.
const FAST: f64 = 0.5;
/// Margins are measured at a point of at most so many times the ordinary size.
const FAR: f64 = 30.0;
/// The step, as a share of the objective's variation, that shows how fast a row moves with the level.
const NUDGE: f64 = 1e-5;
/// An objective that has grown by this factor has no optimum within reach.
const RUNAWAY: f64 = 1e12;

struct Bracket<'a> {
    judge: &'a Judge<'a>,
    /// With a warm start, each level starts from the one before.
    settings: SolverSettings,
    best: Option<Reading>,
    earlier: Vec<f64>,
    /// For each variable, its size at the first point or by the data, whichever is larger.
    ordinary: Vec<f64>,
    /// No feasible point is at or below this.
    bound: f64,
    /// Levels beyond these have sets that are not provably convex.
    window: (f64, f64),
}

impl Quasiconvex<'_> {
    /// `earlier` is the solution of a similar problem, by slots.
    pub(super) fn solve(
        &self,
        judge: &Judge,
        earlier: Option<&[(usize, f64)]>,
        settings: &SolverSettings,
    ) -> Option<Result<Solution, Error>> {
        let (first, rows) = (self.at(None)?, judge.model().rows.len());
        let (added, window) = (first.added.clone(), (f64::NEG_INFINITY, f64::INFINITY));
        let mut bracket = Bracket {
            judge,
            settings: settings.clone(),
            best: None,
            earlier: Vec::new(),
            ordinary: Vec::new(),
            bound: window.0,
            window,
        };
        // The start is that of a level, and so of no use to a program that only finds a point.
        let start = settings.start.clone().filter(|_| self.usable_level.is_none());
        let multipliers = match first
            .analysed()
            .solve_convex(judge.tolerance(), &SolverSettings { start, ..settings.clone() })
            .ok()?
        {
            ConvexOutcome::Infeasible(proof) => {
                let origin = |row: usize| row.checked_sub(rows).map_or(Some(row), |own| added[own].0);
                return Some(Err(proof.renumbered(origin).into_error(self.problem)));
            }
            ConvexOutcome::Optimal(found) => {
                bracket.offer(&found.point);
                let (sizes, values) = (&judge.sizes().largest, &found.point[..judge.model().bounds.len()]);
                bracket.ordinary =
                    values.iter().zip(sizes).map(|(value, size)| value.abs().max(size.min(1.0))).collect();
                match self.usable_level {
                    Some(usable) => {
                        if let Some(earlier) = earlier {
                            let mut point = found.point;
                            earlier.iter().for_each(|&(slot, value)| point[slot] = value);
                            bracket.offer(&point);
                        }
                        self.bisect(&mut bracket, usable)
                    }
                    None => {
                        bracket.bound = found.objective - found.doubt;
                        Some((None, found.multipliers))
                    }
                }
            }
            ConvexOutcome::Limited(_, found) => {
                bracket.offer(&found.point);
                None
            }
            _ => return None,
        };
        let Bracket { best, bound, earlier, .. } = bracket;
        let reading = best?;
        // An objective that is flat, as between jumps, has none but 0.
        let of_cone_program = multipliers.as_ref().and_then(|own| own.1.of_cone_program.clone());
        let multipliers = multipliers
            .and_then(|(level, found)| self.multipliers(level, &reading.slots, found))
            .unwrap_or_else(|| Multipliers { of_rows: vec![0.0; rows], ..Multipliers::default() });
        let multipliers = Multipliers { of_cone_program, ..multipliers };
        Finding { reading, bound, multipliers, earlier }.judged(self.problem, judge, &settings.deadline)
    }

    /// Closes the bracket if it can, and gives the last level that was ruled out with its multipliers.
    fn bisect(&self, bracket: &mut Bracket, usable: f64) -> Option<(Option<f64>, Multipliers)> {
        let (mut last, mut undecided, mut last_gain) = (None, 0, f64::INFINITY);
        let (mut tries_the_top, mut stride) = (true, usable.abs().max(1.0));
        let farthest = RUNAWAY * bracket.best.as_ref().map_or(1.0, |best| best.objective.abs()).max(stride);
        let least = bracket.judge.model().objective.range(&self.problem.compiled().analysis.ranges).lo();
        let (offset, mut extra) = (bracket.judge.model().objective.offset(), 0);
        for _ in 0..MAX_LEVELS {
            let (top, loose) = bracket.best.as_ref().map_or((f64::INFINITY, 0.0), |best| {
                (best.objective, bracket.judge.negligible(best, GAP / 2.0))
            });
            // The judge's gap has a floor. A few more levels tell an objective of 0 from one that is only tiny.
            let is_closed = top - bracket.bound <= 1.5 * loose;
            let gap = if is_closed { loose.min(GAP / 2.0 * (top - offset).abs()) } else { loose };
            extra += usize::from(is_closed);
            if top - bracket.bound <= 1.5 * gap
                || extra > MAX_EXTRA
                || undecided == MAX_UNDECIDED
                || top < -farthest
                || bracket.settings.deadline.is_due()
            {
                break;
            }
            let (lo, hi) = (bracket.bound.max(bracket.window.0), top.min(bracket.window.1));
            let level = if tries_the_top && lo < top - gap && top - gap < hi {
                top - gap
            } else if lo < usable
                && usable < hi
                && (hi < top || !top.is_finite() || lo == bracket.window.0 && lo.is_finite())
            {
                usable
            } else if (hi - lo.max(least)).is_finite() {
                lo.max(least).midpoint(hi)
            } else {
                stride = 4.0 * stride.max(if top.is_finite() { top.abs() / 4.0 } else { 0.0 });
                if lo.is_finite() { lo + stride } else { hi - stride }
            };
            let Some(set) = self.at(Some(level)) else {
                *(if level > usable { &mut bracket.window.1 } else { &mut bracket.window.0 }) = level;
                continue;
            };
            let unit = if gap > 0.0 { gap / (GAP / 2.0) } else { stride };
            let looser = self.at(Some(level + NUDGE * unit)).filter(|looser| looser.added == set.added);
            match bracket
                .margin(set, looser)
                .solve_convex(bracket.judge.tolerance(), &bracket.settings)
                .ok()?
            {
                ConvexOutcome::Infeasible(_) => (bracket.bound, last) = (level, None),
                ConvexOutcome::Optimal(found) => {
                    bracket.offer(&found.point);
                    if bracket.settings.start.is_some() {
                        bracket.settings.start.clone_from(&found.multipliers.of_cone_program);
                    }
                    if found.objective > found.doubt {
                        (bracket.bound, last) = (level, Some((Some(level), found.multipliers)));
                    }
                }
                ConvexOutcome::Limited(_, found) | ConvexOutcome::Unproved(Some(found)) => {
                    bracket.offer(&found.point)
                }
                _ => {}
            }
            let gain = bracket.best.as_ref().map_or(0.0, |best| top - best.objective);
            undecided += usize::from(bracket.bound < level && gain <= gap / 2.0);
            let was_the_top = level == top - gap;
            tries_the_top = !was_the_top || gain > gap / 2.0 && gain <= FAST * last_gain;
            last_gain = if was_the_top { gain } else { f64::INFINITY };
        }
        last
    }
}

impl Bracket<'_> {
    fn offer(&mut self, point: &[f64]) {
        let mut point = point[..self.judge.model().bounds.len()].to_vec();
        self.judge.snap(&mut point);
        let reading = self.judge.polished(self.judge.read(&point), &self.settings.deadline);
        if self.judge.is_sharp(&reading)
            && self.best.as_ref().is_none_or(|best| reading.objective < best.objective)
        {
            self.earlier.extend(self.best.replace(reading).map(|best| best.objective));
        }
    }

    /// Minimises the spare variable, by which the objective's rows give way. Each does so as fast as it moves toward a
    /// `looser` level at the best point, so that the margin is about the gain that is left (Crouzeix, Ferland and Schaible, 1985).
    fn margin(&self, mut set: Level, looser: Option<Level>) -> FlatModel {
        let (model, spare) = (&mut set.model, self.judge.model().bounds.len());
        // A point that has run away along a level set would hide every margin.
        let mut point = self.best.as_ref().map_or(self.ordinary.clone(), |best| best.point().to_vec());
        let excess =
            largest_magnitude(point.iter().zip(&self.ordinary).map(|(value, size)| value / (FAR * size)));
        point.iter_mut().for_each(|value| *value /= excess.max(1.0));
        point.push(0.0);
        let (slots, first) = (model.tape.values(&point), model.rows.len() - set.added.len());
        let looser = looser.map(|own| (own.model.tape.values(&point), own.model.rows));
        for (index, _) in (first..).zip(&set.added).filter(|own| *own.1 == (None, false)) {
            let form = &mut model.rows[index].form;
            let rate = looser
                .as_ref()
                .map(|(there, rows)| (form.value(&slots) - rows[index].form.value(there)) / NUDGE);
            let mut sizes = rate.into_iter().chain([form.largest_summand(&slots)]);
            let size = sizes.find(|size| size.is_normal() && *size > 0.0).unwrap_or(1.0);
            *form = &*form - &(Affine::unknown(spare) * size);
        }
        model.rows.push(Row::nonpositive(-Affine::unknown(spare) - 1.0));
        model.objective = Affine::unknown(spare);
        set.analysed()
    }
}
