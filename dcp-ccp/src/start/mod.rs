//! Where a run begins: a given or random point, moved to where the procedure can start.

mod domain;
mod entrance;
mod region;

use std::ops::Range;

use dcp_core::internals::{Deadline, FlatModel};
use dcp_core::{Error, Interval, Problem};
pub use entrance::Entrance;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::mdcf::portfolio;
use crate::task::Task;
use crate::{Ccp, Random};

/// A side of a box that is longer than this often stands for "no bound".
const WIDE: f64 = 1e3;

/// A value for each variable, and whether the user chose it.
pub struct Start {
    point: Vec<f64>,
    is_given: Vec<bool>,
    /// Whether to begin at a random corner of the convex constraints instead.
    seeks_corner: bool,
}

impl From<Vec<f64>> for Start {
    fn from(point: Vec<f64>) -> Self {
        Self { is_given: vec![true; point.len()], point, seeks_corner: false }
    }
}

pub struct Starts<'a> {
    options: &'a Ccp,
    problem: &'a Problem,
    /// The slots that the user set for run 0.
    given: Vec<(usize, f64)>,
    /// The starts of the first runs.
    guided: Vec<Vec<f64>>,
    /// Those of all runs.
    pub indices: Range<usize>,
    region: Vec<Interval>,
}

impl<'a> Starts<'a> {
    pub fn new(
        options: &'a Ccp,
        problem: &'a Problem,
        task: &Task,
        deadline: &Deadline,
    ) -> Result<Self, Error> {
        let mut given = Vec::new();
        if let Some(point) = &options.warm_start {
            given = point.slots_in(problem, "warm_start")?;
        }
        for (variable, value) in &options.start {
            given.extend(problem.assignment(variable, value)?);
        }
        let random_runs = default_runs(&task.model);
        let is_portfolio = options.runs.is_none() && given.is_empty() && options.generator.is_none();
        let guided = match &options.guide {
            _ if problem.is_convex() => Vec::new(),
            Some(method) => method.start_slots(problem, deadline)?,
            None if is_portfolio && options.extras.perturbation => {
                portfolio::starts(problem, random_runs.div_ceil(3), options.seed, deadline)
                    .unwrap_or_default()
            }
            None => Vec::new(),
        };
        let count = if options.guide.is_some() || !given.is_empty() {
            guided.len().max(1)
        } else {
            guided.len() + random_runs
        };
        let indices = options.runs.clone().unwrap_or(0..count);
        Ok(Self { options, problem, given, guided, indices, region: region::likely_box(&task.model) })
    }

    pub fn draw(&self, index: usize, random: &mut Random) -> Result<Start, Error> {
        let spread = [1.0, 1.0, 3.0, 1.0, 10.0, 1.0, 0.3, 100.0][index % 8];
        let point: Vec<_> =
            self.region.iter().map(|&side| sample(side, spread, index % 2 == 1, random)).collect();
        let mut start = Start { is_given: vec![false; point.len()], point, seeks_corner: index % 3 == 2 };
        let generated = match (self.guided.get(index), &self.options.generator) {
            (Some(point), _) => point.iter().copied().enumerate().collect(),
            (_, Some(generator)) => generator(index, self.problem)?.slots_in(self.problem, "starts")?,
            _ => Vec::new(),
        };
        for &(slot, value) in generated.iter().chain(self.given.iter().filter(|_| index == 0)) {
            (start.point[slot], start.is_given[slot]) = (value, true);
            start.seeks_corner = false;
        }
        Ok(start)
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

/// Uniform on a bounded side. Otherwise normal around the end, or 0, whichever the side has nearer.
fn sample(side: Interval, spread: f64, trusts_wide_bounds: bool, random: &mut Random) -> f64 {
    let anchor = side.nearest(0.0);
    let scale = anchor.abs().max(1.0);
    if side.width() <= WIDE * scale || trusts_wide_bounds && side.width() < 1e9 {
        return side.lo() + side.width() * random.random::<f64>();
    }
    let step = spread * scale * random.sample::<f64, _>(StandardNormal);
    side.nearest(if side.contains(anchor + step) { anchor + step } else { anchor - step })
}
