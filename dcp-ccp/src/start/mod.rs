//! Where a run begins: a given or random point, moved to where its method can start.

mod domain;
mod entrance;
mod rescaling;
mod scale;

use std::ops::Range;

use dcp_core::internals::{Deadline, FlatModel, Multipliers};
use dcp_core::{Error, Interval, Problem};
pub use entrance::Entrance;
use rand::RngExt;
use rand_distr::StandardNormal;
use rescaling::Rescaling;
use scale::DataScale;

use crate::context::Context;
use crate::mdcf::portfolio;
use crate::task::{Role, Task};
use crate::{Ccp, Random};

/// A side of a box that is longer than this often stands for "no bound".
const WIDE: f64 = 1e3;
/// By run: how far a start lies from 0 or from its bound, where its side of the box is open.
const SPREADS: [f64; 8] = [1.0, 1.0, 3.0, 1.0, 10.0, 1.0, 0.3, 100.0];
/// The first start of a second-order run is scattered by this share, since a centre is often a saddle.
const SCATTER: f64 = 0.1;
/// A start at the scale of the data is the best of so many draws, and any is drawn so often if it has no value.
const DRAWS: usize = 8;
/// On a plateau, a typical step changes the objective by less than this share of its terms.
const FLAT: f64 = 1e-2;
/// An argument with no unit is within this factor of 1 at an ordinary start. At the scale of the data, it is drawn
/// between these.
const ORDINARY_ARGUMENT: f64 = 30.0;
const ARGUMENTS: (f64, f64) = (0.2, 30.0);
/// A term above this has as good as overflowed.
const HUGE: f64 = 1e30;

/// A value for each variable, and whether the user chose it.
#[derive(Clone)]
pub struct Start {
    pub point: Vec<f64>,
    /// Those of the task's rows, for a warm start.
    pub multipliers: Option<Multipliers>,
    is_given: Vec<bool>,
    /// Whether to begin at a random corner of the convex constraints instead.
    seeks_corner: bool,
}

impl From<Vec<f64>> for Start {
    fn from(point: Vec<f64>) -> Self {
        Self { is_given: vec![true; point.len()], point, multipliers: None, seeks_corner: false }
    }
}

pub struct Starts<'a> {
    options: &'a Ccp,
    problem: &'a Problem,
    task: &'a Task<'a>,
    /// The slots that the user set for run 0.
    given: Vec<(usize, f64)>,
    /// The starts of the first runs.
    guided: Vec<Vec<f64>>,
    scale: DataScale,
    rescaling: Rescaling<'a>,
    /// Whether the objective alone can rank starts, since the rows are affine or keep a domain.
    pub is_ranked: bool,
}

impl<'a> Starts<'a> {
    pub fn new(options: &'a Ccp, problem: &'a Problem, task: &'a Task) -> Result<Self, Error> {
        let has_own_starts = options.generator.is_some() || options.guide.is_some();
        let given =
            if has_own_starts { options.common.chosen(problem)? } else { options.common.given(problem)? };
        let scale = DataScale::of(&task.model, task.sizes);
        let is_free = |&slot: &usize| {
            let side = task.sizes.ranges[slot];
            !scale.is_placed(slot) && side.width() > WIDE * side.abs().lo().max(1.0)
        };
        let rescaling = Rescaling::new(&task.model, (0..task.variables()).filter(is_free).collect());
        let is_ranked =
            task.rows(|role| role != Role::Domain).all(|(_, row)| task.model.tape.is_affine(&row.form));
        Ok(Self { options, problem, task, given, guided: Vec::new(), scale, rescaling, is_ranked })
    }

    pub fn is_given(&self) -> bool {
        !self.given.is_empty()
    }

    /// Finds the starts of MDCF where the procedure's options ask for them, and gives the indices of all its runs.
    pub fn plan_runs(&mut self, task: &Task, deadline: &Deadline) -> Result<Range<usize>, Error> {
        let (options, random_runs) = (self.options, default_runs(&task.model));
        let is_portfolio = options.common.runs.is_none() && !self.is_given() && options.generator.is_none();
        self.guided = match &options.guide {
            Some(method) => method.start_slots(self.problem, deadline)?,
            None if is_portfolio && options.extras.perturbation => {
                portfolio::starts(self.problem, random_runs.div_ceil(3), options.common.seed, deadline)
                    .unwrap_or_default()
            }
            None => Vec::new(),
        };
        let count = if options.guide.is_some() || self.is_given() {
            self.guided.len().max(1)
        } else {
            self.guided.len() + random_runs
        };
        Ok(options.common.runs.clone().unwrap_or(0..count))
    }

    /// The start of a run of the procedure.
    pub fn draw(&self, index: usize, random: &mut Random) -> Result<Start, Error> {
        let point = if index % 8 == 5 && self.options.extras.perturbation {
            self.at_scale(random)
        } else {
            self.scattered(index, random)
        };
        let mut start =
            Start { is_given: vec![false; point.len()], seeks_corner: index % 3 == 2, ..point.into() };
        let generated = match (self.guided.get(index), &self.options.generator) {
            (Some(point), _) => point.iter().copied().enumerate().collect(),
            (_, Some(generator)) => generator(index, self.problem)?.slots_in(self.problem, "starts")?,
            _ => Vec::new(),
        };
        for &(slot, value) in &generated {
            (start.point[slot], start.is_given[slot], start.seeks_corner) = (value, true, false);
        }
        Ok(self.with_given(index, start))
    }

    /// The start of a second-order run, which needs a value and need not be feasible.
    pub fn draw_smooth(
        &self,
        index: usize,
        task: &Task,
        context: &Context,
        random: &mut Random,
    ) -> Result<Start, Error> {
        let mut draw = |attempt: usize| {
            let point = match index {
                0 if attempt < DRAWS / 2 => self.repaired(self.central(random)),
                _ if (index + attempt / 2) % 2 == 1 => self.at_scale(random),
                _ => self.repaired(self.scattered(index / 2, random)),
            };
            self.with_given(index, Start { is_given: vec![false; point.len()], ..point.into() })
        };
        let mut start = draw(0);
        for attempt in 1..if self.has_value(&start.point) { DRAWS } else { 4 * DRAWS } {
            if !start.is_given.contains(&false) || self.has_value(&start.point) && !self.is_flat(&start.point)
            {
                break;
            }
            start = draw(attempt);
        }
        task.model.clamp_to_bounds(&mut start.point);
        if !self.has_value(&start.point) {
            match domain::enter(task, context, start.point.clone(), None, random) {
                Err(Error::Unsupported { .. }) => {}
                entered => start.point = entered?,
            }
        }
        Ok(start)
    }

    /// Whether the point lies in every domain, with no term near overflow.
    pub fn has_value(&self, point: &[f64]) -> bool {
        let (tape, slots) = (&self.task.model.tape, self.task.model.tape.values(point));
        let is_inside = |term: dcp_core::internals::Term| {
            term.args
                .iter()
                .zip(term.domains())
                .all(|(arg, domain)| !domain.is_half_line() || arg.value(&slots) >= 0.0)
        };
        slots[point.len()..].iter().all(|value| value.abs() <= HUGE) && tape.terms().all(is_inside)
    }

    /// Whether the point lies on a plateau of an objective that no nonlinear row helps to leave.
    fn is_flat(&self, point: &[f64]) -> bool {
        let model = &self.task.model;
        if model.objective.is_constant() || !self.is_ranked {
            return false;
        }
        let slots = model.tape.values(point);
        let reaches = model.tape.reaches(&slots, &self.task.sizes.steps(model, &slots));
        model.objective.reach(&reaches) < FLAT * model.objective.reach(&slots)
    }

    /// For ranking starts; the largest number where there is no value or no slope.
    fn merit(&self, point: &[f64]) -> f64 {
        let model = &self.task.model;
        Some(model.objective.value(&model.tape.values(point)))
            .filter(|value| value.is_finite() && !self.is_flat(point))
            .unwrap_or(f64::MAX)
    }

    /// A start in units of 1, moved to the model's own units if it is far from them.
    fn repaired(&self, mut point: Vec<f64>) -> Vec<f64> {
        self.rescaling.normalise_arguments(&mut point, ORDINARY_ARGUMENT, || 1.0);
        if self.is_flat(&point) {
            self.rescaling.best_multiple(&point, |point| self.merit(point))
        } else {
            point
        }
    }

    fn with_given(&self, index: usize, mut start: Start) -> Start {
        for &(slot, value) in self.given.iter().filter(|_| index == 0) {
            (start.point[slot], start.is_given[slot], start.seeks_corner) = (value, true, false);
        }
        if let Some(solution) = self.options.common.warm_start.as_ref().filter(|_| index == 0) {
            start.multipliers =
                solution.multipliers_in(self.problem).map(|own| self.task.own_multipliers(own));
        }
        start
    }

    /// For each variable: its side of the box, the point that an open side is sampled around, and the unit there.
    fn sides(&self) -> impl Iterator<Item = (Interval, f64, f64)> {
        let sizes = self.task.sizes;
        sizes.ranges.iter().zip(sizes.least_steps()).enumerate().map(|(slot, (&side, least))| {
            let centre = self.scale.centre(slot).filter(|&centre| side.contains(centre));
            let anchor = side.nearest(0.0);
            (
                side,
                centre.unwrap_or(anchor),
                if centre.is_some() { least } else { anchor.abs().max(least.min(self.scale.unit(slot))) },
            )
        })
    }

    /// Uniform on a bounded side, and otherwise normal.
    fn scattered(&self, index: usize, random: &mut Random) -> Vec<f64> {
        let (spread, trusts_wide_bounds) = (SPREADS[index % SPREADS.len()], index % 2 == 1);
        let sample = |(side, anchor, unit): (Interval, f64, f64)| {
            if side.width() <= WIDE * unit || trusts_wide_bounds && side.width() < 1e9 {
                return side.lo() + side.width() * random.random::<f64>();
            }
            reflected(side, anchor, spread * unit * random.sample::<f64, _>(StandardNormal))
        };
        self.sides().map(sample).collect()
    }

    /// Near the middle of a bounded side, and otherwise up to a unit from its anchor.
    fn central(&self, random: &mut Random) -> Vec<f64> {
        let sample = |(side, anchor, unit): (Interval, f64, f64)| {
            let offset = SCATTER * random.random_range(-1.0..1.0);
            if side.width() <= WIDE * unit {
                side.lo() + side.width() * (0.5 + offset)
            } else {
                reflected(side, anchor, unit * (0.5 + offset))
            }
        };
        self.sides().map(sample).collect()
    }

    /// At the scale of the data. Without constraints, the objective picks among several draws.
    fn at_scale(&self, random: &mut Random) -> Vec<f64> {
        let (sizes, normalises) = (self.task.sizes, random.random_bool(0.75));
        // Many variables of unrelated sizes make no trajectory and no factor.
        let shared =
            (self.task.variables() > 2 * DRAWS && random.random()).then(|| random.random_range(0.3..1.0));
        let mut draw = || {
            let sample = |(slot, (side, anchor, unit)): (usize, (Interval, f64, f64))| {
                let value = self.scale.draw(slot, sizes.largest[slot], shared, random);
                match () {
                    _ if side.width() <= 10.0 * unit => side.lo() + side.width() * random.random::<f64>(),
                    _ if side.contains(value) => value,
                    _ if side.width().is_finite() => side.lo() + side.width() * random.random::<f64>(),
                    _ => reflected(side, anchor, value),
                }
            };
            let mut point = self.sides().enumerate().map(sample).collect();
            if normalises {
                self.rescaling.normalise_arguments(&mut point, 1.0, || {
                    random.random_range(ARGUMENTS.0.ln()..ARGUMENTS.1.ln()).exp()
                });
            }
            point
        };
        let valued = (0..if self.is_ranked { DRAWS } else { 1 })
            .map(|_| draw())
            .map(|point| (self.merit(&point), point));
        valued.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }
}

/// Sized by the model and not by the clock, so that the answer repeats.
fn default_runs(model: &FlatModel) -> usize {
    match model.nonzeros() {
        0..1_000 => 24,
        1_000..10_000 => 8,
        10_000..100_000 => 4,
        _ => 2,
    }
}

/// The `step` from `from`, or its opposite if that leaves the side.
pub fn reflected(side: Interval, from: f64, step: f64) -> f64 {
    side.nearest(if side.contains(from + step) { from + step } else { from - step })
}
