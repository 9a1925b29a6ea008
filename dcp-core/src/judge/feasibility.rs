//! By how much a point may break each row.

use std::sync::OnceLock;

use super::Judge;
use crate::atom::Layout;
use crate::flat::{FlatModel, SPECK, Sizes, Tape};
use crate::math::{Affine, largest_magnitude};
use crate::model::{Compiled, Point};

/// The error of a sum in floating point, as a share of the magnitudes of its summands.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The unit of a row is at least this share of its largest term, up to 1.
const UNIT_PER_TERM: f64 = 1e-3;
/// A point that claims nothing may break a row by the tolerance times this share of its right-hand side too.
const LEEWAY_PER_SIDE: f64 = 1e-4;
/// Terms count up to this many times what the data explain, so that running away gains nothing.
const CREDIBLE: f64 = 10.0;
/// Rounding excuses at most this share of what the data explain.
const MOST_ROUNDING: f64 = 5e-7;
/// With terms this many times what the data explain, an inequality must hold outright. Far out, a set
/// can come within any tolerance of another that it never meets.
const FAR: f64 = 1e5;

/// What the data alone say about each row.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    pub sizes: Sizes,
    rows: Vec<RowUnit>,
    /// Whether any row is not affine. Polyhedra that do not meet stay apart, however far out.
    is_curved: bool,
    /// The variables that must be whole.
    pub(super) whole: Vec<usize>,
    /// The rows that keep an argument within its domain, in rising order.
    pub(super) domains: Vec<usize>,
    pub(super) lesser_terms: OnceLock<f64>,
}

#[derive(Clone, Copy, Debug)]
struct RowUnit {
    /// At most 1, but for a plain bound. It comes from constants and bounds, and never from a slope.
    unit: f64,
    /// The largest term that the data explain.
    explained: f64,
    /// The right-hand side, or what is left of it from the nearest corner of the bounds.
    side: f64,
}

/// The forms whose terms a row is made of: itself, or the coordinates of its cone.
fn parts(model: &FlatModel, row: usize) -> &[Affine] {
    let cone = model.cone_rows.binary_search(&row).ok().and_then(|_| model.cone_term(row));
    cone.map_or(std::slice::from_ref(&model.rows[row].form), |term| term.args)
}

impl Units {
    pub fn of(model: &FlatModel, whole: Vec<usize>, domains: Vec<usize>) -> Self {
        let sizes = Sizes::of(model);
        let mut corner: Vec<_> = model.bounds.iter().map(|bounds| bounds.nearest(0.0)).collect();
        corner.resize(model.tape.slots(), 0.0);
        let unit = |row: usize| {
            let largest =
                |measure: &dyn Fn(&Affine) -> f64| largest_magnitude(parts(model, row).iter().map(measure));
            let (constant, explained) = (largest(&Affine::offset), largest(&|form| sizes.explained(form)));
            let is_speck = match parts(model, row) {
                [form] if form.terms().len() > 1 || !model.tape.is_affine(form) => sizes.is_speck(form),
                _ => constant <= SPECK * explained.min(1.0),
            };
            let unit = if is_speck { explained } else { constant };
            // A plain bound is in the units of its variable. Methods keep it exactly.
            let most = model.rows[row]
                .as_bound(model.bounds.len())
                .map_or(1.0, |_| largest(&Affine::largest_weight));
            RowUnit {
                unit: if unit.is_normal() { unit.min(most.max(1.0)) } else { 1.0 },
                explained,
                side: constant.min(largest(&|form| form.value(&corner))),
            }
        };
        let is_curved = model.rows.iter().any(|row| !model.tape.is_affine(&row.form));
        Self {
            is_curved,
            rows: (0..model.rows.len()).map(unit).collect(),
            sizes,
            whole,
            domains,
            lesser_terms: OnceLock::new(),
        }
    }
}

/// One row at a point.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowReading {
    /// Of the row's form; not finite where it has none.
    pub value: f64,
    pub excess: f64,
    pub unit: f64,
    leeway: f64,
    pub rounding: f64,
    /// For an inequality far beyond the data: the value that it must not pass.
    pub ceiling: Option<f64>,
}

impl RowReading {
    fn share_of(&self, unit: f64) -> f64 {
        let share = (self.excess - self.rounding).max(0.0) / unit;
        if self.ceiling.is_some_and(|ceiling| self.value > ceiling) { share.max(1.0) } else { share }
    }

    pub fn violation(&self) -> f64 {
        self.share_of(self.unit)
    }

    pub fn lenient_violation(&self) -> f64 {
        self.share_of(self.unit + self.leeway)
    }
}

/// A point as the judge sees it.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The value of each slot.
    pub slots: Vec<f64>,
    /// As a minimisation.
    pub objective: f64,
    /// The worst over the rows, as a share of each row's unit; infinite where a term has no value.
    /// Only a point within the tolerance by this measure can be called solved.
    pub violation: f64,
    /// The same with some leeway in rows with a large right-hand side. Within the tolerance, the point is feasible.
    pub lenient_violation: f64,
    pub(super) rows: Vec<RowReading>,
    /// The error of the objective in floating point.
    pub(super) rounding: f64,
    pub(super) is_written: bool,
    variables: usize,
}

impl Reading {
    /// The values of the variables.
    pub fn point(&self) -> &[f64] {
        &self.slots[..self.variables]
    }

    /// For each row: by how much it is broken, and that as a share of what the tolerance applies to.
    pub(crate) fn excesses(&self) -> impl Iterator<Item = (f64, f64)> {
        self.rows.iter().map(|row| (row.excess, row.lenient_violation()))
    }

    /// What the broken rows may have gained the objective, at these multipliers.
    pub(super) fn priced_excess(&self, multipliers: &[f64]) -> f64 {
        let beyond_rounding = |row: &RowReading| (row.excess - row.rounding).max(0.0);
        self.rows.iter().zip(multipliers).map(|(row, price)| price.abs() * beyond_rounding(row)).sum()
    }
}

impl Judge<'_> {
    /// Reads the user's own formulas at `point`, if the model has any.
    pub fn read(&self, point: &[f64]) -> Reading {
        self.reading(point, true)
    }

    /// Reads the flat model, which is quicker and differs only by rounding.
    pub fn glance(&self, point: &[f64]) -> Reading {
        self.reading(point, false)
    }

    /// For a method's aim, if the model has such a row: its usual unit, and 1 or its magnitude if that is less.
    pub fn row_units(&self, row: usize) -> Option<(f64, f64)> {
        let RowUnit { unit, explained, .. } = *self.units.rows.get(row)?;
        let size = if explained.is_normal() { explained.min(1.0) } else { 1.0 };
        Some((unit, size))
    }

    /// The same judge, whose first so many rows have the units that they have for `other`.
    pub(crate) fn with_units_of(mut self, other: &Judge, rows: usize) -> Self {
        self.units.to_mut().rows[..rows].copy_from_slice(&other.units.rows[..rows]);
        self
    }

    /// Whether the point holds well enough for a claim about it.
    pub fn is_sharp(&self, reading: &Reading) -> bool {
        reading.violation <= self.tolerance
    }

    /// Whether the point holds well enough to be an answer.
    pub fn is_feasible(&self, reading: &Reading) -> bool {
        reading.lenient_violation <= self.tolerance
    }

    /// Puts each variable within its bounds, and makes it whole if it must be.
    pub fn snap(&self, point: &mut [f64]) {
        self.model.clamp_to_bounds(point);
        self.make_whole(point);
    }

    pub(crate) fn make_whole(&self, point: &mut [f64]) {
        for &slot in &self.units.whole {
            let (bounds, nearest) = (self.model.bounds[slot], point[slot].round() + 0.0);
            point[slot] = nearest.min(bounds.hi().floor()).max(bounds.lo().ceil()) + 0.0;
        }
    }

    pub(super) fn reading(&self, point: &[f64], as_written: bool) -> Reading {
        let (model, slots) = (self.model, self.model.tape.values(point));
        let written = self
            .problem
            .filter(|_| as_written)
            .and_then(|problem| problem.written().values(&Point::from_slots(problem, point.to_vec())));
        let magnitudes = magnitudes(&model.tape, &slots);
        let read = |(index, unit): (usize, &RowUnit)| {
            let row = &model.rows[index];
            let sides = written.as_ref().and_then(|written| written.sides.get(index));
            // Infinite data leaves a row vacuous, and the flat model knows where a term has no value.
            let (flat, constant, rounding) = self.sum(&row.form, &slots, &magnitudes);
            let value = sides.map(|(small, large)| small - large).filter(|own| (own + flat).is_finite());
            // The user's formula may round a big-M that the sum above has cancelled exactly.
            let cancellation = ROUNDING * gross(&row.form, &magnitudes) - rounding;
            let value = value.filter(|own| (own - flat).abs() > cancellation).unwrap_or(flat);
            let term = largest_magnitude(parts(model, index).iter().map(|form| form.largest_summand(&slots)));
            let is_far = self.units.is_curved && !row.equality && term > FAR * unit.explained;
            let side = sides.filter(|_| model.cone_rows.binary_search(&index).is_err());
            RowReading {
                value,
                excess: match value {
                    _ if !value.is_finite() => f64::INFINITY,
                    _ if row.equality => value.abs(),
                    _ => value.max(0.0),
                },
                unit: unit.unit.max((UNIT_PER_TERM * term.min(CREDIBLE * unit.explained)).min(1.0)),
                leeway: LEEWAY_PER_SIDE
                    * side.map_or(unit.side, |(a, b)| unit.side.min(a.abs()).min(b.abs())).min(constant),
                rounding: rounding.min(MOST_ROUNDING * unit.explained).min(f64::MAX),
                ceiling: is_far.then(|| if model.tape.is_affine(&row.form) { 0.0 } else { -rounding }),
            }
        };
        let rows: Vec<_> = self.units.rows.iter().enumerate().map(read).collect();
        let flat = model.objective.value(&slots);
        let own = self.problem.zip(written.as_ref().and_then(|written| written.objective));
        let objective =
            own.map(|(problem, value)| problem.sense() * value).filter(|own| (own + flat).is_finite());
        let worst = |measure: fn(&RowReading) -> f64| {
            let has_values = flat.is_finite() && slots.iter().all(|value| value.is_finite());
            if has_values { largest_magnitude(rows.iter().map(measure)) } else { f64::INFINITY }
        };
        Reading {
            objective: objective.unwrap_or(flat),
            violation: worst(RowReading::violation),
            lenient_violation: worst(RowReading::lenient_violation),
            rounding: ROUNDING * gross(&model.objective, &magnitudes),
            is_written: as_written,
            variables: point.len(),
            rows,
            slots,
        }
    }

    /// The value of `form`, the size of its constant, and its rounding. Whole variables count with the constant,
    /// since `M - M * b` is exact.
    fn sum(&self, form: &Affine, slots: &[f64], magnitudes: &[f64]) -> (f64, f64, f64) {
        let is_whole = |term: &&(usize, f64)| {
            self.units.whole.binary_search(&term.0).is_ok() && slots[term.0].fract() == 0.0
        };
        if !form.terms().iter().any(|term| is_whole(&term)) {
            return (form.value(slots), f64::INFINITY, ROUNDING * gross(form, magnitudes));
        }
        let constant = form
            .terms()
            .iter()
            .filter(is_whole)
            .fold(form.offset(), |sum, &(slot, weight)| sum + weight * slots[slot]);
        let rest = Affine::new(form.terms().iter().filter(|term| !is_whole(term)).copied(), constant);
        (rest.value(slots), constant.abs(), ROUNDING * gross(&rest, magnitudes))
    }
}

/// Whole variables count as far from the origin from here on, and are read this far into their ranges.
const FAR_WHOLE: (f64, f64) = (1e2, 8.0);

impl Compiled {
    /// The rows that may differ from what the user wrote by more than their last digits, each with that error, in any order.
    /// Beside those whose constants cancel, they are the curved ones of whole variables far from the origin.
    pub fn rounding_errors(&self) -> Vec<(usize, f64)> {
        let (model, mut errors) = (&self.model, self.cancellations.clone());
        if self.integers().any(|slot| model.bounds[slot].abs().lo() >= FAR_WHOLE.0) {
            let corners = [-FAR_WHOLE.1, FAR_WHOLE.1].map(|step| {
                let point: Vec<_> =
                    model.bounds.iter().map(|bounds| bounds.nearest(bounds.nearest(0.0) + step)).collect();
                magnitudes(&model.tape, &model.tape.values(&point))
            });
            for (index, row) in model.rows.iter().enumerate().filter(|own| !model.tape.is_affine(&own.1.form))
            {
                let sizes = corners.iter().map(|own| gross(&row.form, own)).filter(|size| size.is_finite());
                errors.push((index, ROUNDING * largest_magnitude(sizes)));
            }
        }
        errors
    }
}

fn gross(form: &Affine, magnitudes: &[f64]) -> f64 {
    form.terms()
        .iter()
        .fold(form.offset().abs(), |sum, &(slot, weight)| sum + weight.abs() * magnitudes[slot])
}

/// For each slot, the magnitude at which its value is rounded: its own, or that of the sums in its arguments.
fn magnitudes(tape: &Tape, slots: &[f64]) -> Vec<f64> {
    /// Beside the edge of a domain a slope is unlimited, and says nothing of rounding.
    const STEEPEST: f64 = 1e3;
    let mut magnitudes: Vec<_> = slots.iter().map(|value| value.abs()).collect();
    for term in tape.terms() {
        let sums = term.args.iter().map(|arg| gross(arg, &magnitudes));
        let inherited = if matches!(term.atom.layout(), Layout::Symmetric { .. }) {
            largest_magnitude(sums)
        } else {
            let steepest = if tape.restricts(term.slot) { STEEPEST } else { f64::MAX };
            largest_magnitude(
                sums.zip(term.tangent(slots).slopes).map(|(sum, slope)| sum * slope.abs().min(steepest)),
            )
        };
        magnitudes[term.slot] = magnitudes[term.slot].max(inherited);
    }
    magnitudes
}
