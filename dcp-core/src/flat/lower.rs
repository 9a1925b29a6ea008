//! Lowers a convex flat model to a cone program: each term becomes its cone form.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use dcp_solver::WarmStart;
use dcp_solver::sparse::SparseMatrix;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{FlatModel, Row, Term};
use crate::atom::Kind;
use crate::cone::{Cones, ScaledRow, StandardForm, squares};
use crate::math::{Affine, Interval, largest_magnitude};
use crate::refusal::Refusal;

/// A square of at most this many variables is always multiplied out into `P`.
const SHORT_SQUARE: usize = 3;
/// The least size of the squares in an argument, as a share of what a unit step gives them.
const ARGUMENT_SHARE: f64 = 1e-3;
/// The same in a row, which must be resolved to the tolerance.
const ROW_SHARE: f64 = 1e-6;

/// A point to build a cone program around: its variables are then scaled steps from there.
#[derive(Clone, Debug)]
pub struct Centre {
    /// A value for each variable.
    pub point: Vec<f64>,
    /// The length of a typical step in each variable.
    pub steps: Vec<f64>,
    /// The size of objective in which the solver's tolerance is meant.
    pub cost_unit: f64,
}

/// A cone program, and the way back from its solutions to the flat model.
#[derive(Debug)]
pub struct Lowered {
    /// The program; its first columns are the model's variables.
    pub program: StandardForm,
    frame: Frame,
    pub(crate) rows: Vec<Option<ScaledRow>>,
    /// For each cone row, the numbers of its tracers.
    tracers: Vec<(usize, Range<usize>)>,
}

/// The dual solution of a flat model.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// The multiplier `y` of each row in the Lagrangian `objective + y * form`.
    pub of_rows: Vec<f64>,
    /// For each cone row: the slope of the optimum in each coordinate of its cone.
    pub of_coordinates: BTreeMap<usize, Vec<f64>>,
    /// For a warm start of a smooth view: the values of its own variables, and the multipliers of its own rows.
    pub lifted: Vec<f64>,
    /// For a warm start of a convex model: the solution of its cone program.
    pub of_cone_program: Option<Arc<WarmStart>>,
}

impl Lowered {
    /// The model's variables for the program's.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        let value = |(slot, x): (usize, &f64)| self.frame.of(slot).0 + self.frame.of(slot).1 * x;
        x[..self.frame.variables].iter().enumerate().map(value).collect()
    }

    /// How far a variable moves for a unit of its column.
    pub(crate) fn step(&self, slot: usize) -> f64 {
        self.frame.of(slot).1
    }

    /// The values that the bounds of the `model` leave a column.
    pub(crate) fn range(&self, model: &FlatModel, column: usize) -> Interval {
        let (offset, step) = self.frame.of(column);
        model
            .bounds
            .get(column)
            .map_or(Interval::ALL, |bounds| bounds.map_monotone(|end| (end - offset) / step))
    }

    /// The model's multipliers for the program's.
    pub fn multipliers(&self, z: &[f64]) -> Multipliers {
        let multiplier = |row: ScaledRow| z[row.index] * self.program.cost_scale / row.divisor;
        let slopes = self.program.tracer_slopes(z);
        Multipliers {
            of_rows: self.rows.iter().map(|row| row.map_or(0.0, multiplier)).collect(),
            of_coordinates: self
                .tracers
                .iter()
                .map(|(row, tracers)| (*row, slopes[tracers.clone()].to_vec()))
                .collect(),
            ..Multipliers::default()
        }
    }
}

impl FlatModel {
    /// The cone program of a model that follows the DCP rules, which the caller vouches for.
    pub fn lower(&self, centre: Option<&Centre>) -> Result<Lowered, Refusal> {
        let mut lowering = Lowering::new(self, centre)?;
        let rows = lowering.rows(self);
        let (linear, p) = lowering.objective(&self.objective);
        let program =
            StandardForm::new(lowering.cones, &linear, p, centre.map_or(1.0, |centre| centre.cost_unit));
        Ok(Lowered { program, frame: lowering.frame, rows, tracers: lowering.tracers })
    }

    /// The cones of the model, and a form that takes the values of its objective and above.
    pub(crate) fn epigraph(&self) -> Result<(Cones, Affine), Refusal> {
        let mut lowering = Lowering::new(self, None)?;
        lowering.rows(self);
        let bound = lowering.argument(&self.objective);
        Ok((lowering.cones, bound))
    }
}

/// The model's variables in the program's.
#[derive(Debug)]
struct Frame {
    variables: usize,
    /// An offset and a weight for each; none if the two are the same.
    maps: Vec<(f64, f64)>,
}

impl Frame {
    fn of(&self, slot: usize) -> (f64, f64) {
        self.maps.get(slot).copied().unwrap_or((0.0, 1.0))
    }
}

enum Slot {
    Form(Affine),
    /// The square of the first form plus the second, which waits for the sum that it is part of.
    SquareOf(Affine, Option<Box<Affine>>),
}

/// `linear + sum(weight * form^2)` over the program's variables; the weights share a sign.
struct Quadratic {
    linear: Affine,
    squares: Vec<(f64, Affine)>,
}

struct Lowering {
    cones: Cones,
    centred: bool,
    frame: Frame,
    /// For each term.
    slots: Vec<Slot>,
    /// For each row, whether a cone form makes it redundant; a second cone would double the cost.
    is_implied: Vec<bool>,
    tracers: Vec<(usize, Range<usize>)>,
}

impl Lowering {
    /// Lowers the variables and the terms that are used.
    fn new(model: &FlatModel, centre: Option<&Centre>) -> Result<Self, Refusal> {
        let mut cones = Cones::new(centre.is_some());
        let (variables, terms) = (model.tape.variables(), model.tape.slots() - model.tape.variables());
        cones.begin(
            variables,
            model.rows.len() + model.tape.arguments() + terms,
            model.nonzeros() + terms,
            terms + 2,
        );
        let centres = centre.iter().flat_map(|centre| centre.point.iter().zip(&centre.steps)).take(variables);
        let frame =
            Frame { variables, maps: centres.map(|(&value, &step)| cones.frame(value, step)).collect() };
        let slots = Vec::with_capacity(terms);
        let mut is_implied = vec![false; model.rows.len()];
        let mut used = model.tape.used_by(model.forms());
        if !model.cone_domains.is_empty() {
            model.cone_domains.iter().for_each(|&(row, owner)| is_implied[row] = used[owner]);
            let needed = model
                .rows
                .iter()
                .zip(&is_implied)
                .filter(|(_, is_implied)| !**is_implied)
                .map(|(row, _)| &row.form);
            used = model.tape.used_by(needed.chain([&model.objective]));
        }
        let mut lowering =
            Self { cones, centred: centre.is_some(), frame, slots, is_implied, tracers: Vec::new() };
        let cone_row_of: FxHashMap<_, _> =
            model.cone_rows.iter().filter_map(|&row| Some((model.cone_term(row)?.slot, row))).collect();
        for term in model.tape.terms() {
            let slot = if used[term.slot] {
                lowering.term(&term, cone_row_of.get(&term.slot).copied())?
            } else {
                Slot::Form(Affine::default())
            };
            lowering.slots.push(slot);
        }
        Ok(lowering)
    }

    fn term(&mut self, term: &Term, cone_row: Option<usize>) -> Result<Slot, Refusal> {
        let mut args: SmallVec<[_; 3]> = term.args.iter().map(|arg| self.argument(arg)).collect();
        if term.atom.kind() == Kind::Square {
            return Ok(Slot::SquareOf(args.swap_remove(0), None));
        }
        if let Some((base, rest)) = term.atom.cone_form_with_square(&args, &mut self.cones) {
            return Ok(Slot::SquareOf(base, Some(Box::new(rest))));
        }
        if let Some(row) = cone_row {
            self.tracers.push((row, self.cones.add_tracers(&mut args)));
        }
        let missing = || Refusal::unsupported(format!("the atom `{}` has no cone form", term.atom.name()));
        Ok(Slot::Form(term.atom.cone_form(&args, term.ranges, &mut self.cones).ok_or_else(missing)?))
    }

    fn quadratic(&self, form: &Affine) -> Quadratic {
        let (mut linear, mut squares) = (Affine::with_room(form.offset(), form.terms().len()), Vec::new());
        for &(slot, weight) in form.terms() {
            match slot.checked_sub(self.frame.variables).map(|term| &self.slots[term]) {
                None => {
                    let (offset, step) = self.frame.of(slot);
                    linear.add_constant(weight * offset);
                    linear.add_term(slot, weight * step);
                }
                Some(Slot::Form(inner)) => linear.add_scaled(inner, weight),
                Some(Slot::SquareOf(base, rest)) => {
                    rest.iter().for_each(|rest| linear.add_scaled(rest, weight));
                    // With the tangent taken out, the cone holds only the small second-order part.
                    let kept = if self.centred { base - base.offset() } else { base.clone() };
                    if self.centred {
                        linear.add_constant(weight * base.offset().powi(2));
                        linear.add_scaled(&kept, 2.0 * weight * base.offset());
                    }
                    squares.push((weight, kept));
                }
            }
        }
        Quadratic { linear: linear.merged(), squares }
    }

    /// An affine stand-in for `form`, with one cone for all its squares. Their sum is expected to
    /// be of the size of the rest, but at least `least_share` of what a unit step gives them.
    fn affine(&mut self, form: &Affine, least_share: f64) -> Affine {
        let Quadratic { linear, squares } = self.quadratic(form);
        let Some(sign) = squares.first().map(|square| square.0.signum()) else { return linear };
        let bend =
            largest_magnitude(squares.iter().map(|(weight, base)| weight * base.largest_weight().powi(2)));
        let rest = linear.largest_weight().max(linear.offset().abs());
        let size = if self.centred { rest.min(bend) } else { rest }.max(least_share * bend);
        let size = if size.is_normal() { size } else { 1.0 };
        let sum = self.cones.variable();
        let entries = squares.into_iter().map(|(weight, base)| base * (weight.abs() / size).sqrt());
        self.cones.balanced_rotated(sum.clone(), Affine::constant(1.0), entries);
        linear + &(sum * (sign * size))
    }

    fn is_unchanged(&self, form: &Affine) -> bool {
        !self.centred
            && form.is_merged()
            && form.terms().last().is_none_or(|last| last.0 < self.frame.variables)
    }

    fn argument(&mut self, form: &Affine) -> Affine {
        if self.is_unchanged(form) {
            return form.clone();
        }
        self.affine(form, if self.centred { ARGUMENT_SHARE } else { 1.0 })
    }

    fn rows(&mut self, model: &FlatModel) -> Vec<Option<ScaledRow>> {
        model
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| if self.is_implied[index] { None } else { self.row(row) })
            .collect()
    }

    fn row(&mut self, row: &Row) -> Option<ScaledRow> {
        if row.form.is_constant() && row.excess(&[]) == 0.0 {
            return None;
        }
        if self.is_unchanged(&row.form) {
            return Some(self.cones.linear(&row.form, -1.0, row.equality));
        }
        let form = self.affine(&row.form, ROW_SHARE);
        Some(self.cones.linear(&form, -1.0, row.equality))
    }

    /// Squares go into `P`. One that would fill it in, or bring in a large constant that swamps
    /// the solver's relative gap, gets a variable of its own.
    fn objective(&mut self, form: &Affine) -> (Affine, SparseMatrix) {
        let mut cost = self.quadratic(form);
        let is_long = |base: &Affine| base.terms().len() > SHORT_SQUARE;
        let long_terms =
            cost.squares.iter().filter(|square| is_long(&square.1)).flat_map(|square| square.1.terms());
        let mut is_met = vec![false; self.cones.columns()];
        let columns = long_terms.clone().filter(|term| !std::mem::replace(&mut is_met[term.0], true)).count();
        let fills_in = 2 * columns * columns > 5 * long_terms.count();
        let has_offset = |base: &Affine| base.offset() != 0.0;
        let is_plain = fills_in && !cost.squares.iter().any(|square| has_offset(&square.1));
        if let Some(p) = is_plain.then(|| squares::unfactored(self.cones.columns(), &cost.squares)).flatten()
        {
            return (cost.linear, p);
        }
        for (_, base) in &mut cost.squares {
            if has_offset(base) || is_long(base) && fills_in {
                let size = if self.centred { base.largest_weight() } else { 1.0 };
                let lifted = self.cones.variable() * size;
                let mut difference = std::mem::replace(base, lifted);
                difference.add_scaled(base, -1.0);
                self.cones.linear(&difference, -1.0, true);
            }
        }
        (cost.linear, squares::upper_triangle(self.cones.columns(), &cost.squares))
    }
}
