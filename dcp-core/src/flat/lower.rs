//! Lowers a convex flat model to a cone program: each term becomes its cone form.

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{FlatModel, Row, Term};
use crate::atom::Kind;
use crate::atoms::primitives::Huber;
use crate::cone::{Cones, ScaledRow, StandardForm};
use crate::error::Error;
use crate::math::{Affine, largest_magnitude};

/// A square of at most this many variables is always multiplied out into `P`.
const SHORT_SQUARE: usize = 3;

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
    variables: Vec<Affine>,
    pub(crate) rows: Vec<Option<ScaledRow>>,
    /// For each probed row, the numbers of its probes.
    probes: Vec<(usize, Range<usize>)>,
}

/// The dual solution of a flat model.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// The multiplier `y` of each row in the Lagrangian `objective + y * form`.
    pub of_rows: Vec<f64>,
    /// By row among the probes: the slope of the optimum in each coordinate of its cone.
    pub of_coordinates: BTreeMap<usize, Vec<f64>>,
}

impl Lowered {
    /// The model's variables for the program's.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.value(x)).collect()
    }

    /// The model's multipliers for the program's.
    pub fn multipliers(&self, z: &[f64]) -> Multipliers {
        let multiplier = |row: ScaledRow| z[row.index] * self.program.cost_scale / row.divisor;
        let slopes = self.program.probe_slopes(z);
        Multipliers {
            of_rows: self.rows.iter().map(|row| row.map_or(0.0, multiplier)).collect(),
            of_coordinates: self
                .probes
                .iter()
                .map(|(row, probes)| (*row, slopes[probes.clone()].to_vec()))
                .collect(),
        }
    }
}

impl FlatModel {
    /// The cone program of a model that follows the DCP rules, which the caller vouches for.
    pub fn lower(&self, centre: Option<&Centre>) -> Result<Lowered, Error> {
        let mut lowering = Lowering::new(self, centre)?;
        let rows = lowering.rows(self);
        let cost = lowering.objective(&self.objective);
        let program = StandardForm::new(
            lowering.cones,
            &cost.linear,
            &cost.squares,
            centre.map_or(1.0, |centre| centre.cost_unit),
        );
        Ok(Lowered { program, variables: lowering.variables, rows, probes: lowering.probes })
    }

    /// The cones of the model, and a form that takes the values of its objective and above.
    pub(crate) fn epigraph(&self) -> Result<(Cones, Affine), Error> {
        let mut lowering = Lowering::new(self, None)?;
        lowering.rows(self);
        let bound = lowering.argument(&self.objective);
        Ok((lowering.cones, bound))
    }
}

enum Slot {
    Form(Affine),
    /// The square of the first form plus the second, which waits for the sum that it is part of.
    SquareOf(Affine, Affine),
}

/// `linear + sum(weight * form^2)` over the program's variables; the weights share a sign.
struct Quadratic {
    linear: Affine,
    squares: Vec<(f64, Affine)>,
}

struct Lowering {
    cones: Cones,
    centred: bool,
    variables: Vec<Affine>,
    slots: Vec<Slot>,
    /// For each row, whether a cone form makes it redundant; a second cone would double the cost.
    is_implied: Vec<bool>,
    probes: Vec<(usize, Range<usize>)>,
}

impl Lowering {
    /// Lowers the variables and the terms that are used.
    fn new(model: &FlatModel, centre: Option<&Centre>) -> Result<Self, Error> {
        let mut cones = Cones::new(centre.is_some());
        let variable = |slot| match centre {
            Some(centre) => cones.variable_near(centre.point[slot], centre.steps[slot]),
            None => cones.variable(),
        };
        let variables: Vec<_> = (0..model.tape.variables()).map(variable).collect();
        let slots = variables.iter().cloned().map(Slot::Form).collect();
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
            Self { cones, centred: centre.is_some(), variables, slots, is_implied, probes: Vec::new() };
        let probed: FxHashMap<_, _> =
            model.probes.iter().filter_map(|&row| Some((model.cone_term(row)?.slot, row))).collect();
        for term in model.tape.terms() {
            let slot = if used[term.slot] {
                lowering.term(&term, probed.get(&term.slot).copied())?
            } else {
                Slot::Form(Affine::default())
            };
            lowering.slots.push(slot);
        }
        Ok(lowering)
    }

    fn term(&mut self, term: &Term, probed_row: Option<usize>) -> Result<Slot, Error> {
        let mut args: Vec<_> = term.args.iter().map(|arg| self.argument(arg)).collect();
        if term.atom.kind() == Kind::Square {
            return Ok(Slot::SquareOf(args.swap_remove(0), Affine::default()));
        }
        if (&**term.atom as &dyn Any).is::<Huber>() {
            let (base, rest) = Huber::parts(&args, &mut self.cones);
            return Ok(Slot::SquareOf(base, rest));
        }
        if let Some(row) = probed_row {
            self.probes.push((row, self.cones.probe(&mut args)));
        }
        let missing = || Error::unsupported(format!("the atom `{}` has no cone form", term.atom.name()));
        Ok(Slot::Form(term.atom.cone_form(&args, term.ranges, &mut self.cones).ok_or_else(missing)?))
    }

    fn quadratic(&self, form: &Affine) -> Quadratic {
        let mut linear = Affine::constant(form.offset());
        let mut squares = Vec::new();
        for &(slot, weight) in form.terms() {
            match &self.slots[slot] {
                Slot::Form(inner) => linear.add_scaled(inner, weight),
                // With the tangent taken out, the cone holds only the small second-order part.
                Slot::SquareOf(base, rest) if self.centred => {
                    linear.add_scaled(rest, weight);
                    let step = base - base.offset();
                    linear.add_constant(weight * base.offset().powi(2));
                    linear.add_scaled(&step, 2.0 * weight * base.offset());
                    squares.push((weight, step));
                }
                Slot::SquareOf(base, rest) => {
                    linear.add_scaled(rest, weight);
                    squares.push((weight, base.clone()));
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

    fn argument(&mut self, form: &Affine) -> Affine {
        self.affine(form, if self.centred { 1e-3 } else { 1.0 })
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
        let form = self.affine(&row.form, 1e-6);
        Some(self.cones.linear(-form, row.equality))
    }

    /// Squares go into `P`. One that would fill it in, or bring in a large constant that swamps
    /// the solver's relative gap, gets a variable of its own.
    fn objective(&mut self, form: &Affine) -> Quadratic {
        let mut cost = self.quadratic(form);
        let is_long = |base: &Affine| base.terms().len() > SHORT_SQUARE;
        let long_terms =
            cost.squares.iter().filter(|square| is_long(&square.1)).flat_map(|square| square.1.terms());
        let columns = long_terms.clone().map(|term| term.0).collect::<FxHashSet<_>>().len();
        let fills_in = 2 * columns * columns > 5 * long_terms.count();
        for (_, base) in &mut cost.squares {
            if base.offset() != 0.0 || is_long(base) && fills_in {
                let size = if self.centred { base.largest_weight() } else { 1.0 };
                let lifted = self.cones.variable() * size;
                self.cones.zero(&lifted - &*base);
                *base = lifted;
            }
        }
        cost
    }
}
