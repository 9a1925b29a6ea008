//! Where a run begins: a given point, or a random one at the scale of the model.

mod rescaling;
mod scale;

use dcp_core::interface::{Multipliers, Options, Term};
use dcp_core::{Interval, Problem};
use rand::RngExt;
use rand_distr::StandardNormal;
use rescaling::Rescaling;
use scale::DataScale;

use crate::{Formulation, Random, Role};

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
pub const HUGE: f64 = 1e30;

/// A value for each variable, and whether the user chose it.
#[derive(Clone)]
pub struct Start {
    /// Within the bounds or not.
    pub point: Vec<f64>,
    /// Those of the formulation's rows, for a warm start.
    pub multipliers: Option<Multipliers>,
    /// For each variable.
    pub is_given: Vec<bool>,
    /// Whether to begin at a random corner of the convex constraints instead.
    pub seeks_corner: bool,
}

impl From<Vec<f64>> for Start {
    fn from(point: Vec<f64>) -> Self {
        Self { is_given: vec![true; point.len()], point, multipliers: None, seeks_corner: false }
    }
}

/// Draws the starts of the runs on one formulation.
pub struct Starts<'a> {
    options: &'a Options,
    problem: &'a Problem,
    formulation: &'a Formulation<'a>,
    /// The slots that the user set for run 0.
    given: Vec<(usize, f64)>,
    scale: DataScale,
    rescaling: Rescaling<'a>,
    /// Whether the objective alone can rank starts, since the rows are affine or keep a domain.
    pub is_ranked: bool,
}

impl<'a> Starts<'a> {
    /// `given` holds the slots that the user has set.
    pub fn new(
        options: &'a Options,
        problem: &'a Problem,
        formulation: &'a Formulation,
        given: Vec<(usize, f64)>,
    ) -> Self {
        let scale = DataScale::of(&formulation.model, formulation.sizes);
        let is_free = |&slot: &usize| {
            let side = formulation.sizes.ranges[slot];
            !scale.is_placed(slot) && side.width() > WIDE * side.abs().lo().max(1.0)
        };
        let rescaling =
            Rescaling::new(&formulation.model, (0..formulation.variables()).filter(is_free).collect());
        let is_ranked = formulation
            .rows(|role| role != Role::Domain)
            .all(|(_, row)| formulation.model.tape().is_affine(&row.form));
        Self { options, problem, formulation, given, scale, rescaling, is_ranked }
    }

    /// Whether the user has set any.
    pub fn is_given(&self) -> bool {
        !self.given.is_empty()
    }

    /// The start of a second-order run, which need not be feasible. It has a value if any of some draws has.
    pub fn draw_smooth(&self, index: usize, random: &mut Random) -> Start {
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
        self.formulation.model.clamp_to_bounds(&mut start.point);
        start
    }

    /// Whether the point lies in every domain, with no term near overflow.
    pub fn has_value(&self, point: &[f64]) -> bool {
        let (tape, slots) = (self.formulation.model.tape(), self.formulation.model.tape().values(point));
        let is_inside = |term: Term| {
            term.args
                .iter()
                .zip(term.domains())
                .all(|(arg, domain)| !domain.is_half_line() || arg.value(&slots) >= 0.0)
        };
        slots[point.len()..].iter().all(|value| value.abs() <= HUGE) && tape.terms().all(is_inside)
    }

    /// Whether the point lies on a plateau of an objective that no nonlinear row helps to leave.
    fn is_flat(&self, point: &[f64]) -> bool {
        let model = &self.formulation.model;
        if model.objective().is_constant() || !self.is_ranked {
            return false;
        }
        let slots = model.tape().values(point);
        let reaches = model.tape().reaches(&slots, &self.formulation.sizes.step_lengths(model, &slots));
        model.objective().reach(&reaches) < FLAT * model.objective().reach(&slots)
    }

    /// For ranking starts; the largest number where there is no value or no slope.
    fn merit(&self, point: &[f64]) -> f64 {
        let model = &self.formulation.model;
        Some(model.objective().value(&model.tape().values(point)))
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

    /// Puts in what the user has given for this run.
    pub fn with_given(&self, index: usize, mut start: Start) -> Start {
        for &(slot, value) in self.given.iter().filter(|_| index == 0) {
            (start.point[slot], start.is_given[slot], start.seeks_corner) = (value, true, false);
        }
        if let Some(solution) = self.options.warm_start.as_ref().filter(|_| index == 0) {
            start.multipliers =
                solution.multipliers_in(self.problem).map(|own| self.formulation.own_multipliers(own));
        }
        start
    }

    /// For each variable: its side of the box, the point that an open side is sampled around, and the unit there.
    fn sides(&self) -> impl Iterator<Item = (Interval, f64, f64)> {
        let sizes = self.formulation.sizes;
        sizes.ranges.iter().zip(sizes.least_step_lengths()).enumerate().map(|(slot, (&side, least))| {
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
    pub fn scattered(&self, index: usize, random: &mut Random) -> Vec<f64> {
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
    pub fn at_scale(&self, random: &mut Random) -> Vec<f64> {
        let (sizes, normalises) = (self.formulation.sizes, random.random_bool(0.75));
        // Many variables of unrelated sizes make no trajectory and no factor.
        let shared = (self.formulation.variables() > 2 * DRAWS && random.random())
            .then(|| random.random_range(0.3..1.0));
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

/// The `step` from `from`, or its opposite if that leaves the side.
pub fn reflected(side: Interval, from: f64, step: f64) -> f64 {
    side.nearest(if side.contains(from + step) { from + step } else { from - step })
}
