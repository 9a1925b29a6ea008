//! Local search for a model whose variables are all whole: steps that mend rows under rising penalties (Morris,
//! 1993), and then annealing by flips and swaps that keep them.

use dcp_core::{Error, Interval};
use dcp_local::Random;
use rand::RngExt;

use super::Heuristic;
use super::walker::Walker;
use crate::search::Ledger;
use crate::tree::Worker;

/// A walk takes so many operations for each weight of the model, or this share of those of the search so far.
const WORK: (f64, f64) = (1e3, 0.05);
/// Without an objective, the first point ends the search, and a walk is worth this many times as much.
const FEASIBILITY_FACTOR: f64 = 100.0;
/// The steps that are compared to mend a row.
const CANDIDATES: usize = 6;
/// The steps that may follow a first one, to mend what it broke.
const CHAIN: usize = 3;
/// Annealing starts at this share of a typical change of the objective, and cools by this factor.
const TEMPERATURE: (f64, f64) = (0.3, 30.0);
/// A smaller change of the excess is rounding in its running sum.
const LEAST_GAIN: f64 = 1e-9;
/// No step can do better than one that leaves less excess.
const MENDED: f64 = 1e-6;

struct Walk<'a, 'b> {
    walker: Walker<'a>,
    bounds: &'b [Interval],
    moving: Vec<usize>,
    random: &'b mut Random,
    ledger: &'b Ledger<'b>,
    most_work: usize,
    steps: usize,
}

impl Worker<'_> {
    /// Starts from the best point and from the relaxation's in turn.
    pub(super) fn walk(&mut self, relaxed: Option<&[f64]>, ledger: &mut Ledger) -> Result<(), Error> {
        let (lifted, model, calls) =
            (self.lifted, &self.lifted.model, self.heuristics.account(Heuristic::Walk).calls);
        let bounds = &lifted.bounds[..model.bounds().len()];
        let moving: Vec<_> = (0..bounds.len()).filter(|&slot| bounds[slot].width() > 0.0).collect();
        if moving.is_empty() || lifted.bundled > 0 || moving.iter().any(|&slot| !lifted.is_whole[slot]) {
            self.heuristics.accounts[Heuristic::Walk as usize].work = f64::INFINITY;
            return Ok(());
        }
        let best =
            ledger.best().map(|best| lifted.columns_at(best.point().slots())).filter(|_| calls % 2 == 0);
        let value = |slot: usize| {
            bounds[slot].nearest(best.as_deref().or(relaxed).map_or(0.0, |start| start[slot].round()))
        };
        let walker = Walker::new(model, &(0..bounds.len()).map(value).collect::<Vec<_>>());
        let factor = if model.objective().is_constant() { FEASIBILITY_FACTOR } else { 1.0 };
        let most_work = (factor * WORK.0 * model.nonzeros() as f64).min(3e8).max(WORK.1 * self.work) as usize;
        let mut walk =
            Walk { walker, bounds, moving, random: &mut self.heuristics.random, ledger, most_work, steps: 0 };
        let found = (walk.walker.has_values() && walk.mend_all()).then(|| walk.anneal());
        let work = walk.walker.work as f64;
        self.charge(work, ledger);
        if let Some(point) = found {
            let variables = lifted.variables_at(ledger.problem.compiled(), &point);
            if !ledger.is_in_sliver(&variables) {
                ledger.offer(&variables);
            }
        }
        Ok(())
    }
}

impl Walk<'_, '_> {
    fn goes_on(&mut self) -> bool {
        (self.steps, self.walker.work) = (self.steps + 1, self.walker.work + 50);
        if self.steps.is_multiple_of(256) && self.ledger.is_late() {
            self.most_work = 0;
        }
        self.walker.work < self.most_work
    }

    /// A value beside that of a variable; now and then farther off, if it has many.
    fn step_of(&mut self, variable: usize) -> f64 {
        let (bounds, value) = (self.bounds[variable], self.walker.slots[variable]);
        if bounds.width() == 1.0 {
            return bounds.lo() + bounds.hi() - value;
        }
        let length = f64::from(1 << (self.random.random::<u32>().trailing_zeros() / 2));
        let step = if value == bounds.lo() || value < bounds.hi() && self.random.random() {
            length
        } else {
            -length
        };
        bounds.nearest(value + step)
    }

    /// A variable that the row depends on, by way of the term at this position.
    fn variable_in(&mut self, row: usize, position: usize) -> Option<usize> {
        let (model, terms) = (self.walker.model, self.walker.model.rows()[row].form.terms());
        let mut slot = terms[position % terms.len()].0;
        while let Some(term) = model.tape().term(slot) {
            let terms = term.args[self.random.random_range(0..term.args.len())].terms();
            slot = terms.get(self.random.random_range(0..terms.len().max(1)))?.0;
        }
        (self.bounds[slot].width() > 0.0).then_some(slot)
    }

    /// Of a few steps in a broken row, the one that leaves the least excess, with that excess.
    fn best_step(&mut self, row: usize, is_barred: impl Fn(usize) -> bool) -> Option<(f64, usize, f64)> {
        let terms = self.walker.model.rows()[row].form.terms();
        let (first, mut best, mut tried) = (self.random.random_range(0..terms.len().max(1)), None, 0);
        let sign = self.walker.row_value(row).signum();
        for position in first..first + terms.len().min(20 * CANDIDATES) {
            let Some(variable) = self.variable_in(row, position).filter(|&own| !is_barred(own)) else {
                continue;
            };
            let (value, (slot, weight)) = (self.step_of(variable), terms[position % terms.len()]);
            self.walker.work += 10;
            if slot == variable && sign * weight * (value - self.walker.slots[slot]) >= 0.0 {
                continue;
            }
            let mark = self.walker.mark();
            let excess = if self.walker.set(variable, value) { self.walker.excess } else { f64::INFINITY };
            self.walker.undo(mark);
            if excess + LEAST_GAIN < best.map_or(f64::INFINITY, |best: (f64, _, _)| best.0) {
                best = Some((excess, variable, value));
            }
            tried += 1;
            if tried == CANDIDATES || excess < MENDED {
                break;
            }
        }
        best
    }

    fn some_broken_row(&mut self) -> usize {
        self.walker.broken[self.random.random_range(0..self.walker.broken.len())]
    }

    /// Says whether all rows hold in the end.
    fn mend_all(&mut self) -> bool {
        let mut last = usize::MAX;
        while !self.walker.broken.is_empty() && self.goes_on() {
            let row = self.some_broken_row();
            match self.best_step(row, |variable| variable == last) {
                Some((excess, variable, value))
                    if excess < self.walker.excess - LEAST_GAIN || self.random.random_ratio(1, 200) =>
                {
                    self.walker.set(variable, value);
                    self.walker.commit();
                    last = variable;
                }
                _ => {
                    self.walker.raise_penalty(row);
                    last = usize::MAX;
                }
            }
        }
        self.walker.broken.is_empty()
    }

    /// A random step, and those that mend what it breaks. Says whether all rows hold after them.
    fn try_move(&mut self) -> bool {
        let variable = self.moving[self.random.random_range(0..self.moving.len())];
        let (value, mut moved) = (self.step_of(variable), [variable; CHAIN + 1]);
        let mut has_values = self.walker.set(variable, value);
        for link in 1..=CHAIN {
            if !has_values || self.walker.broken.is_empty() || self.walker.broken.len() > 2 * CHAIN {
                break;
            }
            let row = self.some_broken_row();
            let Some((_, variable, value)) = self.best_step(row, |own| moved.contains(&own)) else { break };
            (has_values, moved[link]) = (self.walker.set(variable, value), variable);
        }
        has_values && self.walker.broken.is_empty()
    }

    /// Gives the best point on its way.
    fn anneal(&mut self) -> Vec<f64> {
        let point = |walker: &Walker| walker.slots[..walker.model.bounds().len()].to_vec();
        let (mut best, first_work) = ((self.walker.objective(), point(&self.walker)), self.walker.work);
        let (mut rises, mut count) = (0.0, 0.0_f64);
        self.walker.level_penalties();
        while !self.walker.model.objective().is_constant() && self.goes_on() {
            let (mark, before) = (self.walker.mark(), self.walker.objective());
            let rise = if self.try_move() { self.walker.objective() - before } else { f64::INFINITY };
            if rise > 0.0 && rise.is_finite() && count < 100.0 {
                (rises, count) = (rises + rise.ln(), count + 1.0);
            }
            let progress = (self.walker.work - first_work) as f64
                / self.most_work.saturating_sub(first_work).max(1) as f64;
            let temperature = TEMPERATURE.0 * (rises / count.max(1.0) - progress * TEMPERATURE.1.ln()).exp();
            if rise > 0.0 && rise > -temperature * self.random.random::<f64>().ln() {
                self.walker.undo(mark);
                continue;
            }
            self.walker.commit();
            if self.walker.objective() < best.0 {
                best = (self.walker.objective(), point(&self.walker));
                self.walker.work += best.1.len() / 4;
            }
        }
        best.1
    }
}
