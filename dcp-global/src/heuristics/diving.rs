//! Rounding all at once, and rounding step by step with a solve after each.

use dcp_core::interface::Propagator;
use dcp_core::{Error, Interval};
use rand::RngExt;

use super::Heuristic;
use crate::relaxation::{Empty, Rounds};
use crate::search::Ledger;
use crate::tree::{BRIEF, Branch, THOROUGH, Worker};

/// A dive takes no more operations than the search so far and this many.
const DIVE_WORK: f64 = 5e7;
/// With so many fractional columns, one more is rounded between two solves.
const COLUMNS_PER_STEP: usize = 25;
/// The weight of the cost and the distance, which only break ties between roundings.
const TIE: f64 = 1e-9;
/// Keeps the ratio of two pseudo-costs finite.
const LEAST_GAIN: f64 = 1e-3;

/// Which column a dive rounds next, and which way.
#[derive(Clone, Copy)]
enum Rule {
    /// The largest fraction, upward.
    Largest,
    /// The one that is nearest to a whole number.
    Nearest,
    /// The one whose pseudo-costs differ the most, the cheap way.
    Cheapest,
    /// The one that is nearest to its value in the best point.
    Guided,
    /// Upward with a probability of its fraction.
    Chance,
}

const RULES: [Rule; 5] = [Rule::Largest, Rule::Nearest, Rule::Cheapest, Rule::Guided, Rule::Chance];

impl Worker<'_> {
    /// Does `work`, and then puts the box and the relaxation back.
    fn aside(
        &mut self,
        ledger: &mut Ledger,
        work: impl FnOnce(&mut Self, &mut Ledger) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.charge(2000.0 + 40.0 * (self.lifted.bounds.len() + self.lifted.rows.len()) as f64, ledger);
        let (linear, mark, is_in_proof) =
            (self.linear.clone(), self.domain.mark(), self.domain.is_in_proof.clone());
        let outcome = work(self, ledger);
        self.charge(0.0, ledger);
        (self.linear, self.domain.is_in_proof) = (linear, is_in_proof);
        self.domain.undo(mark);
        outcome
    }

    /// Rounds each column the way that breaks the rows the least, as `x <= M * b` asks at `b = x / M`.
    pub(super) fn round_to_fit(&mut self, point: &[f64], ledger: &mut Ledger) -> Result<(), Error> {
        let (lifted, mut point) = (self.lifted, point.to_vec());
        let mut values: Vec<_> = lifted.rows.iter().map(|row| row.form.value(&point)).collect();
        let mut costs = vec![0.0; point.len()];
        lifted.objective.add_to(&mut costs, 1.0);
        let mut fractional = self.fractional(&point);
        fractional.sort_by(|&a, &b| (point[b] - point[b].floor()).total_cmp(&(point[a] - point[a].floor())));
        for &column in &fractional {
            let weight = |&row: &usize| {
                let terms = lifted.rows[row].form.terms();
                Some((row, terms[terms.binary_search_by_key(&column, |term| term.0).ok()?].1))
            };
            let weights: Vec<_> = lifted.rows_of[column].iter().filter_map(weight).collect();
            let harm = |step: f64| {
                let excess = |&(row, weight): &(usize, f64)| {
                    let value = (values[row] + step * weight) / weight.abs();
                    if lifted.rows[row].equality { value.abs() } else { value.max(0.0) }
                };
                weights.iter().map(excess).sum::<f64>()
                    + TIE * ((step * costs[column] + 0.0).signum() + step.abs())
            };
            let [down, up] = [point[column].floor(), point[column].ceil()].map(|end| end - point[column]);
            let step = if harm(down) < harm(up) { down } else { up };
            weights.iter().for_each(|&(row, weight)| values[row] += step * weight);
            point[column] += step;
        }
        let mut is_rounded = vec![false; point.len()];
        fractional.iter().for_each(|&column| is_rounded[column] = true);
        self.charge(3.0 * lifted.rows_of.iter().map(Vec::len).sum::<usize>() as f64, ledger);
        self.aside(ledger, |worker, ledger| {
            let mark = worker.domain.mark();
            let at_once = lifted.integers.iter().try_for_each(|&column| {
                worker.domain.restrict(column, Interval::point(point[column].round()))
            });
            let mut is_held =
                at_once.and_then(|()| worker.domain.propagate(f64::INFINITY, &ledger.deadline)).is_ok();
            if !is_held {
                worker.domain.undo(mark);
                let mut order =
                    lifted.integers.iter().filter(|&&column| !is_rounded[column]).chain(&fractional);
                is_held = order.all(|&column| worker.hold_near(column, point[column], ledger).is_ok());
            }
            match is_held.then(|| worker.solve_again(THOROUGH, ledger)) {
                Some(Ok(relaxed)) => worker.offer_or_complete(&relaxed.point, ledger).map(drop),
                _ => Ok(()),
            }
        })
    }

    /// Fixes a column at the whole value nearest to `value` that propagation allows, or else beside it.
    fn hold_near(&mut self, column: usize, value: f64, ledger: &Ledger) -> Result<(), Empty> {
        let (bounds, mark) = (self.domain.bounds()[column], self.domain.mark());
        let first = bounds.nearest(value.round());
        let second = if first < bounds.hi() { first + 1.0 } else { first - 1.0 };
        let is_held = bounds.width() == 0.0
            || [first, second].into_iter().any(|value| {
                let outcome =
                    self.domain.assume(column, Interval::point(value), f64::INFINITY, &ledger.deadline);
                outcome.inspect_err(|_| self.domain.undo(mark)).is_ok()
            });
        is_held.then_some(()).ok_or(Empty)
    }

    pub(super) fn dive(&mut self, point: &[f64], ledger: &mut Ledger) -> Result<(), Error> {
        let rule = RULES[self.heuristics.account(Heuristic::Diving).calls % RULES.len()];
        let guide = ledger.best().map(|best| self.lifted.columns_at(best.point().slots()));
        let (mut point, most_work) = (point.to_vec(), 2.0 * self.work + DIVE_WORK);
        self.aside(ledger, |worker, ledger| {
            for _ in 0..50 + 3 * worker.lifted.integers.len() {
                let fractional = worker.fractional(&point);
                if fractional.is_empty() {
                    return worker.offer_or_complete(&point, ledger).map(drop);
                } else if worker.work > most_work || ledger.is_late() {
                    break;
                }
                let rated = |&column: &usize| (worker.rate(rule, column, &point, guide.as_deref()), column);
                let mut steps: Vec<_> = fractional.iter().map(rated).collect();
                steps.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
                steps.truncate(1 + steps.len() / COLUMNS_PER_STEP);
                let steps: Vec<_> = steps
                    .iter()
                    .map(|&((_, is_up), column)| Branch::beside(column, point[column], is_up))
                    .collect();
                let (is_up, column) = (steps[0].step > Some(0.0), steps[0].column);
                let other = [Branch::beside(column, point[column], !is_up)];
                let tries = [&steps[..], &steps[..1], &other];
                let Some(next) = tries[usize::from(steps.len() == 1)..]
                    .iter()
                    .find_map(|steps| worker.step_down(steps, ledger))
                else {
                    break;
                };
                point = next;
            }
            Ok(())
        })
    }

    /// The point after these branches, unless they leave nothing worth finding.
    fn step_down(&mut self, steps: &[Branch], ledger: &mut Ledger) -> Option<Vec<f64>> {
        let (mark, cutoff) = (self.domain.mark(), ledger.cutoff());
        let stepped = steps
            .iter()
            .try_for_each(|step| self.domain.assume(step.column, step.range, cutoff, &ledger.deadline));
        // Only the bounds change at first: cuts made for this box would not hold if the step were undone.
        let relaxed = stepped.and_then(|()| {
            self.linear.program.set_bounds(self.domain.bounds());
            self.solve(Rounds(0, 0.0), ledger)
        });
        if relaxed.is_err() {
            self.domain.undo(mark);
        }
        let relaxed = if self.lifted.is_linear() {
            relaxed
        } else {
            relaxed.and_then(|_| self.solve_again(BRIEF, ledger))
        };
        self.linear.drop_idle_cuts(2);
        relaxed.ok().map(|relaxed| relaxed.point)
    }

    /// How late the rule would round a column, and whether upward.
    fn rate(&mut self, rule: Rule, column: usize, point: &[f64], guide: Option<&[f64]>) -> (f64, bool) {
        let (value, fraction) = (point[column], point[column] - point[column].floor());
        match (rule, guide) {
            (Rule::Largest, _) => (-fraction, true),
            (Rule::Cheapest, _) => {
                let [down, up] = self.costs.expected(column, value).map(|gain| gain + LEAST_GAIN);
                (down.min(up) / down.max(up), up < down)
            }
            (Rule::Guided, Some(guide)) => ((guide[column] - value).abs(), guide[column] > value),
            (Rule::Chance, _) => {
                (self.heuristics.random.random(), self.heuristics.random.random::<f64>() < fraction)
            }
            _ => (fraction.min(1.0 - fraction), fraction > 0.5),
        }
    }
}
