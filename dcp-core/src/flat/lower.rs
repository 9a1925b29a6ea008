//! Lowers a convex flat model to a cone program: each term becomes its cone form.

use rustc_hash::FxHashSet;

use super::{FlatModel, Row};
use crate::atoms::Square;
use crate::cone::{ConeProgram, ConeSolution, Cones, ScaledRow};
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
    pub program: ConeProgram,
    variables: Vec<Affine>,
    pub(crate) rows: Vec<Option<ScaledRow>>,
}

impl Lowered {
    /// The model's variables at a solution that has a point.
    pub fn point(&self, solution: &ConeSolution) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.value(&solution.x)).collect()
    }

    /// The multiplier `y` of each row in the Lagrangian `objective + y * form`.
    pub fn multipliers(&self, solution: &ConeSolution) -> Vec<f64> {
        let multiplier = |row: ScaledRow| solution.z[row.index] * self.program.cost_scale / row.divisor;
        self.rows.iter().map(|row| row.map_or(0.0, multiplier)).collect()
    }
}

impl FlatModel {
    /// The cone program of a model that follows the DCP rules, which the caller vouches for.
    pub fn lower(&self, centre: Option<&Centre>) -> Result<Lowered, Error> {
        let mut lowering =
            Lowering { cones: Cones::new(centre.is_some()), centred: centre.is_some(), slots: Vec::new() };
        let variable = |slot| match centre {
            Some(centre) => lowering.cones.variable_near(centre.point[slot], centre.steps[slot]),
            None => lowering.cones.variable(),
        };
        let variables: Vec<_> = (0..self.tape.variables()).map(variable).collect();
        lowering.slots.extend(variables.iter().cloned().map(Slot::Form));
        let used = self.tape.used_by(self.forms());
        for term in self.tape.terms() {
            let slot = if used[term.slot] {
                let mut args: Vec<_> = term.args.iter().map(|arg| lowering.argument(arg)).collect();
                if term.atom.is::<Square>() {
                    Slot::SquareOf(args.swap_remove(0))
                } else {
                    let missing =
                        || Error::unsupported(format!("the atom `{}` has no cone form", term.atom.name()));
                    Slot::Form(
                        term.atom.cone_form(&args, term.ranges, &mut lowering.cones).ok_or_else(missing)?,
                    )
                }
            } else {
                Slot::Form(Affine::default())
            };
            lowering.slots.push(slot);
        }
        let rows = self.rows.iter().map(|row| lowering.row(row)).collect();
        let cost = lowering.objective(&self.objective);
        let cost_unit = centre.map_or(1.0, |centre| centre.cost_unit);
        Ok(Lowered {
            program: ConeProgram::new(lowering.cones, &cost.linear, &cost.squares, cost_unit),
            variables,
            rows,
        })
    }
}

enum Slot {
    Form(Affine),
    /// Waits for the sum that it is part of.
    SquareOf(Affine),
}

/// `linear + sum(weight * form^2)` over the program's variables; the weights share a sign.
struct Quadratic {
    linear: Affine,
    squares: Vec<(f64, Affine)>,
}

struct Lowering {
    cones: Cones,
    centred: bool,
    slots: Vec<Slot>,
}

impl Lowering {
    fn quadratic(&self, form: &Affine) -> Quadratic {
        let mut linear = Affine::constant(form.offset());
        let mut squares = Vec::new();
        for &(slot, weight) in form.terms() {
            match &self.slots[slot] {
                Slot::Form(inner) => linear.add_scaled(inner, weight),
                // With the tangent taken out, the cone holds only the small second-order part.
                Slot::SquareOf(base) if self.centred => {
                    let step = base - base.offset();
                    linear.add_constant(weight * base.offset().powi(2));
                    linear.add_scaled(&step, 2.0 * weight * base.offset());
                    squares.push((weight, step));
                }
                Slot::SquareOf(base) => squares.push((weight, base.clone())),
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
