//! Whether a feasible point is a local optimum, as far as slopes and a look around can tell.

use dcp_solver::Deadline;

use super::feasibility::ROUNDING;
use super::first_order::FirstOrder;
use super::{Judge, Reading};
use crate::cone::SolverSettings;
use crate::flat::Multipliers;
use crate::math::{Interval, largest_magnitude};

/// What a step of this share of a typical one could gain must be negligible.
const RADIUS: f64 = 1e-2;
/// How often a step is quartered in the search for a gain.
const SHORTENINGS: i32 = 14;
/// A variable whose typical step is this short is too near to a pole to be examined.
const AT_A_POLE: f64 = 1e-39;
/// Beyond the radius, a gain must be this many times the negligible one.
const FAR_GAIN: f64 = 1e2;
/// The objective must be known to this share of its variation.
const MOST_BLUR: f64 = 1e-3;
/// The share of the objective's variation that another solver's multipliers may leave unexplained.
const FOREIGN_GAIN: f64 = 1e-5;
/// The look around takes so many directions, and fewer if that would visit more nonzeros than `LOOK_WORK`.
const LOOKS: usize = 12;
const LOOK_WORK: usize = 200_000;
/// The gains in question are far below a solver's usual tolerance.
const SOLVER_TOLERANCE: f64 = 1e-10;
/// A trial point refutes only if it breaks no row by more than the first did and this share of the tolerance.
const TRIAL_LEEWAY: f64 = 1e-3;
/// A variable within this share of the radius from a bound is on it.
const PRESSED: f64 = 1e-3;

/// What the test found.
pub(super) enum Stationarity {
    Holds,
    /// This feasible point is clearly better, and so are those on the way to it.
    Beaten(Vec<f64>),
    /// There is a slope, or no telling, but no better point to show.
    Doubtful,
}

impl Judge<'_> {
    /// A gain below `share` of the objective's variation is none. Offered multipliers can only speed this up.
    pub(super) fn stationarity(
        &self,
        reading: &Reading,
        multipliers: Option<&Multipliers>,
        share: f64,
        deadline: &Deadline,
    ) -> Stationarity {
        let (negligible, steps) = (self.negligible(reading, share), self.free_steps(reading));
        let zeros = vec![0.0; self.model.rows.len()];
        let (slopes, gain) =
            self.lagrangian_gain(reading, multipliers.map_or(&zeros, |own| &own.of_rows), &steps);
        // What the broken rows have gained, or what rounding hides, would make any test idle.
        let noise = reading.rounding - ROUNDING * self.model.objective.offset().abs();
        let bought = multipliers.map_or(0.0, |own| reading.priced_excess(&own.of_rows));
        let first_order = if noise.max(bought)
            > MOST_BLUR * self.variation(reading).max(reading.objective.abs().min(1.0))
        {
            Stationarity::Doubtful
        } else if gain <= negligible {
            Stationarity::Holds
        } else if steps.iter().any(|&step| step > 0.0 && step <= AT_A_POLE) {
            Stationarity::Doubtful
        } else {
            self.steepest_descent(reading, negligible, deadline)
        };
        match first_order {
            Stationarity::Beaten(_) => first_order,
            _ => self
                .look_around(reading, &slopes, &steps, negligible)
                .map_or(first_order, Stationarity::Beaten),
        }
    }

    /// Whether these are multipliers of the point, roughly: they have their signs, and cancel the objective's slope.
    pub fn confirms(&self, reading: &Reading, multipliers: &Multipliers) -> bool {
        let gain = self.lagrangian_gain(reading, &multipliers.of_rows, &self.free_steps(reading)).1;
        gain <= self.negligible(reading, FOREIGN_GAIN)
    }

    /// What each variable could gain the Lagrangian to first order, signed as its slope, and by weak
    /// duality the most that any step within the radius could gain the objective.
    fn lagrangian_gain(&self, reading: &Reading, multipliers: &[f64], steps: &[f64]) -> (Vec<f64>, f64) {
        let (model, mut slack) = (self.model, 0.0);
        let mut adjoints = vec![0.0; model.tape.slots()];
        model.objective.add_to(&mut adjoints, 1.0);
        for ((row, own), &multiplier) in model.rows.iter().zip(&reading.rows).zip(multipliers) {
            if (multiplier > 0.0 || row.equality) && multiplier != 0.0 && !model.is_within_bounds(row) {
                row.form.add_to(&mut adjoints, multiplier);
                slack += multiplier.abs() * (own.value.abs() - own.rounding).max(0.0);
            }
        }
        model.tape.pull_back(&reading.slots, &mut adjoints);
        let gain = |slot: usize| {
            let (value, slope, bounds) = (reading.slots[slot], adjoints[slot], model.bounds[slot]);
            let room = if slope > 0.0 { value - bounds.lo() } else { bounds.hi() - value };
            if steps[slot] > 0.0 { slope * room.min(RADIUS * steps[slot]) } else { 0.0 }
        };
        let gains: Vec<_> = (0..steps.len()).map(gain).collect();
        let total = slack + gains.iter().map(|gain| gain.abs()).sum::<f64>();
        (gains, total)
    }

    /// Finds the best step of the first-order model, and tries it on the model itself. Where the
    /// objective bends up sharply, a slope that rounding leaves has nothing to gain.
    fn steepest_descent(&self, reading: &Reading, negligible: f64, deadline: &Deadline) -> Stationarity {
        let first_order = FirstOrder::new(self, reading, RADIUS);
        let (scales, rows) = (first_order.scales.clone(), first_order.rows_within(10.0));
        let mut expansion = first_order.expand(&(&self.model.objective * negligible.recip()), rows, 0, 1.0);
        let origin = expansion.model.tape.values(&vec![0.0; scales.len()]);
        for row in &mut expansion.model.rows {
            let value = row.form.value(&origin);
            row.form.add_constant(if row.equality { -value } else { -value.max(0.0) });
        }
        let unit = Interval::new(-1.0, 1.0);
        expansion.model.bounds.iter_mut().for_each(|room| *room = room.map_monotone(|end| unit.nearest(end)));
        let settings = SolverSettings { tolerance: SOLVER_TOLERANCE, ..SolverSettings::until(deadline) };
        let Some((corner, found, is_solved)) = expansion.solve(&settings) else {
            return Stationarity::Doubtful;
        };
        let promised = -expansion.model.objective.value(&expansion.model.tape.values(&corner));
        if promised <= 1.0 && is_solved {
            return Stationarity::Holds;
        }
        let mut multipliers = vec![0.0; self.model.rows.len()];
        expansion
            .origins
            .iter()
            .zip(found.of_rows)
            .for_each(|(&row, price)| multipliers[row] = negligible * price);
        // A corner of the box moves the stiff variables as far as the others.
        expansion.add_squares(promised.max(1.0));
        let Some((gentle, ..)) = expansion.solve(&settings) else { return Stationarity::Doubtful };

        // Along the rows, the Lagrangian follows the objective to second order.
        let lagrangian = |slots: &[f64]| {
            let priced = expansion.origins.iter().map(|&row| {
                let (own, before) = (&self.model.rows[row], reading.rows[row].value);
                let is_active = own.equality || multipliers[row] * before.abs() <= negligible;
                if is_active { multipliers[row] * own.form.value(slots) } else { 0.0 }
            });
            self.model.objective.value(slots) + priced.sum::<f64>()
        };
        let (here, mut trials) = (lagrangian(&reading.slots), Vec::new());
        // However steep the slope, the shortest step promises little more than is negligible.
        let ratio = (4.0 / promised).powf(1.0 / f64::from(SHORTENINGS - 1)).min(0.25);
        for direction in [&corner, &gentle] {
            for length in
                (0..SHORTENINGS).map(|times| ratio.powi(times)).filter(|length| length * promised > 1.0)
            {
                let point = self.moved(reading, &scales, direction, length);
                trials.push((here - lagrangian(&self.model.tape.values(&point)), point));
            }
        }
        trials.retain(|trial| trial.0 > negligible);
        trials.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut outcome = if is_solved { Stationarity::Holds } else { Stationarity::Doubtful };
        for (_, point) in trials.iter().step_by(trials.len().div_ceil(3).max(1)) {
            let trial = self.polished(self.glance(point), deadline);
            let cost = |at: &Reading| self.model.objective.value(&at.slots) + at.priced_excess(&multipliers);
            if !self.is_sharp(&trial) {
                outcome = Stationarity::Doubtful;
            } else if cost(&trial) < cost(reading) - negligible
                && self.is_no_worse(reading, &trial.slots, TRIAL_LEEWAY)
            {
                return Stationarity::Beaten(trial.point().to_vec());
            } else if cost(&trial) < cost(reading) - 1e3 * negligible {
                outcome = Stationarity::Doubtful;
            }
        }
        outcome
    }

    /// Whether the rows hold at `slots` as well as in the reading, give or take this share of the tolerance.
    fn is_no_worse(&self, reading: &Reading, slots: &[f64], share: f64) -> bool {
        let holds = |(row, own): (&crate::flat::Row, &super::feasibility::RowReading)| {
            row.excess(slots) <= own.excess + own.rounding + share * self.tolerance * own.unit
        };
        self.model.rows.iter().zip(&reading.rows).all(holds) && slots.iter().all(|value| value.is_finite())
    }

    /// A typical step may be far too short. This goes ever farther, for as long as the objective does not rise.
    fn down_a_gentle_slope(
        &self,
        reading: &Reading,
        steps: &[f64],
        direction: &[f64],
        negligible: f64,
    ) -> Option<Vec<f64>> {
        let (here, mut last) = (self.model.objective.value(&reading.slots), (0.0, reading.point().to_vec()));
        for length in (0..SHORTENINGS).map(|times| RADIUS * 6_f64.powi(times)) {
            let point = self.moved(reading, steps, direction, length);
            let slots = self.model.tape.values(&point);
            let gain = here - self.model.objective.value(&slots);
            (point != last.1 && gain >= last.0 - reading.rounding && self.is_no_worse(reading, &slots, 0.0))
                .then_some(())?;
            if gain > FAR_GAIN * negligible {
                return Some(point);
            }
            last = (gain, point);
        }
        None
    }

    /// Slopes see neither a saddle nor a kink that bends down. So this tries the variables with the most
    /// to gain, and scattered directions, for a better point with only better ones on the way to it.
    fn look_around(
        &self,
        reading: &Reading,
        gains: &[f64],
        steps: &[f64],
        negligible: f64,
    ) -> Option<Vec<f64>> {
        let (model, variables) = (self.model, steps.len());
        let looks = (LOOK_WORK / model.nonzeros().max(1)).clamp(1, LOOKS);
        let here = model.objective.value(&reading.slots);
        let gain = |direction: &[f64], length: f64| {
            let slots = model.tape.values(&self.moved(reading, steps, direction, length));
            let gain = here - model.objective.value(&slots);
            if gain > 0.0 && self.is_no_worse(reading, &slots, 0.0) { gain } else { 0.0 }
        };
        let descends = |direction: &[f64], length: f64| {
            let is_descent = gain(direction, length) > negligible
                && [0.25, 0.06].into_iter().all(|share| gain(direction, share * length) > 0.0);
            is_descent.then(|| self.moved(reading, steps, direction, length))
        };
        let mut order: Vec<_> = (0..variables).filter(|&slot| steps[slot] > 0.0).collect();
        order.sort_by(|&a, &b| gains[b].abs().total_cmp(&gains[a].abs()));
        let along_an_axis = order.iter().take(looks).find_map(|&slot| {
            let mut direction = vec![0.0; variables];
            direction[slot] = if gains[slot] > 0.0 { -1.0 } else { 1.0 };
            let shares = (0..SHORTENINGS).map(|times| 0.25_f64.powi(times));
            let lengths = shares.take_while(|share| share * gains[slot].abs() > negligible).skip(1);
            let near =
                [1.0, -1.0].into_iter().chain(lengths).find_map(|share| descends(&direction, share * RADIUS));
            near.or_else(|| {
                (gains[slot] != 0.0)
                    .then(|| self.down_a_gentle_slope(reading, steps, &direction, negligible))?
            })
        });
        let is_pressed = |slot: usize| {
            let (bounds, value) = (model.bounds[slot], reading.slots[slot]);
            (value - bounds.lo()).min(bounds.hi() - value) < PRESSED * RADIUS * steps[slot]
        };
        along_an_axis.or_else(|| {
            (0..looks).find_map(|look| {
                let entry =
                    |slot: usize| if look % 2 == 0 && is_pressed(slot) { 0.0 } else { scattered(look, slot) };
                let direction: Vec<_> = (0..variables).map(entry).collect();
                let is_move = largest_magnitude(direction.iter().copied()) > 0.0;
                [RADIUS, -RADIUS]
                    .into_iter()
                    .filter(|_| is_move)
                    .find_map(|length| descends(&direction, length))
            })
        })
    }
}

/// A number between -1 and 1 with no pattern that a model would share.
pub(crate) fn scattered(look: usize, slot: usize) -> f64 {
    let angle = ((look + 1) * (slot + 2)) as f64 + 0.5 * (look * look) as f64;
    (1e3 * angle.sin()).fract()
}
