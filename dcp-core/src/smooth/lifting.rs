//! Takes the kinks out of a model. A term with one on its convex side gives way to its cone form, in new
//! variables. A kink on the concave side stays, since no minimum lies on it.

use std::borrow::Cow;
use std::ops::Range;

use super::Obstacle;
use super::cones::{self, SmoothCone};
use crate::atom::{AtomRef, Kind, Layout, Side};
use crate::atoms::primitives::{LargestEigenvalues, SQRT};
use crate::cone::{Cone, Cones};
use crate::flat::{FlatModel, Row, Tape, Term};
use crate::math::{Affine, Interval, largest_magnitude};

/// A Euclidean norm of more entries is the root of a sum of squares, whose Hessian is sparser.
const WIDE_NORM: usize = 8;

/// What it takes to give the new variables their first values.
#[derive(Default)]
pub(super) struct Lifting {
    lifts: Vec<Lift>,
    cones: Vec<SmoothCone>,
    /// For each row that is the membership of a cone: variables, fixed at 0, that are added to its
    /// coordinates. The slopes in them are its multipliers.
    pub taps: Vec<(usize, Range<usize>)>,
}

struct Lift {
    slot: usize,
    atom: AtomRef,
    /// Those of its cone form, and then of its smooth cones.
    variables: Range<usize>,
    /// The term, over its arguments and then those variables.
    result: Affine,
}

/// A cone form over the arguments of its term, and then its own variables.
struct Template {
    atom: AtomRef,
    blocks: Vec<(Cone, Vec<Affine>)>,
    result: Affine,
    variables: usize,
    /// The row whose membership it is.
    cone_row: Option<usize>,
}

impl Template {
    fn new(term: &Term, cone_row: Option<usize>) -> Result<Self, Obstacle> {
        // However a method prices its violation, a matrix inequality is one on the largest eigenvalue.
        let is_matrix = cone_row.is_some() && matches!(term.atom.layout(), Layout::Symmetric { .. });
        let atom = if is_matrix { AtomRef::new(LargestEigenvalues(1.0)) } else { term.atom.clone() };
        let mut cones = Cones::new(false);
        cones.begin(term.args.len(), 0, 0, 0);
        let stand_in = |(index, arg): (usize, &Affine)| {
            if arg.is_constant() && cone_row.is_none() { arg.clone() } else { Affine::unknown(index) }
        };
        let args: Vec<_> = term.args.iter().enumerate().map(stand_in).collect();
        let result = atom.cone_form(&args, term.ranges, &mut cones).ok_or(Obstacle::Term(term.slot))?;
        let blocks = cones.blocks();
        blocks.iter().try_for_each(|block| cones::check(block.0, term.slot))?;
        Ok(Self { atom, blocks, result, variables: cones.columns() - term.args.len(), cone_row })
    }

    fn new_variables(&self, term: &Term) -> usize {
        let of_cones: usize = self.blocks.iter().map(|block| cones::variables_of(block.0)).sum();
        self.variables + of_cones + self.cone_row.map_or(0, |_| term.args.len())
    }
}

/// Whether the atom gives second derivatives at some ordinary point of its ranges.
fn has_second_derivatives(term: &Term) -> bool {
    let ordinary = |(index, range): (usize, &Interval)| {
        let (anchor, share) = (range.nearest(0.0), 0.2 + 0.6 * (0.618 * index as f64).fract());
        let reach = share * range.width().min(1.0);
        if range.contains(anchor + reach) { anchor + reach } else { anchor - reach }
    };
    let args: Vec<_> = term.ranges.iter().enumerate().map(ordinary).collect();
    let is_known = !matches!(term.atom.kind(), Kind::Other);
    is_known || term.atom.hessian_product(&args, &vec![1.0; args.len()], &mut vec![0.0; args.len()])
}

impl Lifting {
    /// The smooth model, which has the same first variables and rows. A row that is not included is vacuous.
    pub fn of<'a>(
        first: &'a FlatModel,
        is_included: &[bool],
    ) -> Result<(Cow<'a, FlatModel>, Self), Obstacle> {
        let (sides, variables) = (first.needed_sides(|row| is_included[row]), first.bounds.len());
        let mut cone_rows = vec![None; if first.cone_rows.is_empty() { 0 } else { first.tape.slots() }];
        for &row in first.cone_rows.iter().filter(|&&row| is_included[row]) {
            first.cone_term(row).into_iter().for_each(|term| cone_rows[term.slot] = Some(row));
        }
        let (mut templates, mut has_wide_norm, mut checked) = (Vec::new(), false, None);
        for term in first.tape.terms().filter(|term| !sides[term.slot].is_empty()) {
            let is_convex_side =
                |side: &Side| term.atom.curvature(term.ranges).scaled(-side.sign()).is_convex();
            let is_smooth = term.atom.is_smooth(term.ranges);
            let has_bends =
                is_smooth && checked == Some(term.atom.identity()) || has_second_derivatives(&term);
            let template = (!(is_smooth && has_bends) && sides[term.slot].iter().all(is_convex_side))
                .then(|| Template::new(&term, cone_rows.get(term.slot).copied().flatten()));
            match template {
                Some(Ok(template)) => templates.push((term.slot, template)),
                _ if has_bends => {
                    has_wide_norm |= term.atom.kind() == Kind::Norm2 && term.args.len() > WIDE_NORM;
                    checked = Some(term.atom.identity());
                }
                refused => return Err(refused.and_then(Result::err).unwrap_or(Obstacle::Term(term.slot))),
            }
        }
        if templates.is_empty() && !has_wide_norm {
            return Ok((Cow::Borrowed(first), Self::default()));
        }
        let count = |(slot, template): &(usize, Template)| {
            first.tape.term(*slot).map_or(0, |term| template.new_variables(&term))
        };
        let tape = Tape::new(variables + templates.iter().map(count).sum::<usize>());
        let mut model = FlatModel { tape, bounds: first.bounds.clone(), ..FlatModel::default() };
        let (mut lifting, mut templates) = (Self::default(), templates.into_iter().peekable());
        let mut slots: Vec<_> = (0..variables).map(Affine::unknown).collect();
        for term in first.tape.terms() {
            let args = term.args.iter().map(|arg| arg.substitute(|slot| &slots[slot]));
            let value = match templates.next_if(|next| next.0 == term.slot) {
                Some((_, template)) => lifting.lift(term.slot, template, args.collect(), &mut model),
                None if sides[term.slot].is_empty() => Affine::default(),
                None if term.atom.kind() == Kind::Norm2 && term.args.len() > WIDE_NORM => {
                    let squares = cones::sum_of_squares(args, &mut model.tape);
                    Affine::unknown(model.tape.push(SQRT, [(squares, Interval::NONNEGATIVE)]))
                }
                None => {
                    Affine::unknown(model.tape.push(term.atom.clone(), args.zip(term.ranges.iter().copied())))
                }
            };
            slots.push(value);
        }
        let row = |(row, &is_included): (&Row, &bool)| match is_included {
            true => Row { form: row.form.substitute(|slot| &slots[slot]), equality: row.equality },
            false => Row::nonpositive(Affine::constant(-1.0)),
        };
        model.rows.splice(0..0, first.rows.iter().zip(is_included).map(row));
        model.objective = first.objective.substitute(|slot| &slots[slot]);
        Ok((Cow::Owned(model), lifting))
    }

    /// Adds the rows of a term's cone form, and gives the form that takes the term's place.
    fn lift(
        &mut self,
        slot: usize,
        template: Template,
        mut unknowns: Vec<Affine>,
        model: &mut FlatModel,
    ) -> Affine {
        let first = model.bounds.len();
        model.bounds.resize(first + template.variables, Interval::ALL);
        if let Some(row) = template.cone_row {
            let taps = model.bounds.len()..model.bounds.len() + unknowns.len();
            model.bounds.resize(taps.end, Interval::point(0.0));
            unknowns.iter_mut().zip(taps.clone()).for_each(|(arg, tap)| *arg = &*arg + &Affine::unknown(tap));
            self.taps.push((row, taps));
        }
        unknowns.extend((first..first + template.variables).map(Affine::unknown));
        for (cone, forms) in &template.blocks {
            let forms = forms.iter().map(|form| form.substitute(|unknown| &unknowns[unknown])).collect();
            self.cones.extend(SmoothCone::add(*cone, forms, model));
        }
        let value = template.result.substitute(|unknown| &unknowns[unknown]);
        self.lifts.push(Lift {
            slot,
            atom: template.atom,
            variables: first..model.bounds.len(),
            result: template.result,
        });
        value
    }

    pub fn is_empty(&self) -> bool {
        self.lifts.is_empty()
    }

    /// Appends values of the new variables that suit the `slots` of the first model.
    pub fn extend(
        &self,
        first: &FlatModel,
        model: &FlatModel,
        slots: &[f64],
        is_warm: bool,
        x: &mut Vec<f64>,
    ) {
        x.resize(model.bounds.len(), 0.0);
        for (lift, term) in self.lifts.iter().filter_map(|lift| Some((lift, first.tape.term(lift.slot)?))) {
            let mut cones = Cones::expecting(term.args.len());
            let values: Vec<_> = term.args.iter().map(|arg| arg.value(slots)).collect();
            let args: Vec<_> = values.iter().copied().map(Affine::constant).collect();
            lift.atom.cone_form(&args, term.ranges, &mut cones);
            let mut unknowns = cones.into_expected();
            unknowns.resize(args.len() + lift.variables.len(), 0.0);
            unknowns[..args.len()].copy_from_slice(&values);
            // A cone form need not say where its result will be.
            let own = lift.result.terms().iter().filter(|term| term.0 >= args.len());
            if let Some(&(unknown, weight)) = own.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                unknowns[unknown] += (lift.atom.value(&values) - lift.result.value(&unknowns)) / weight;
            }
            let finite =
                unknowns[args.len()..].iter().map(|&value| if value.is_finite() { value } else { 0.0 });
            x[lift.variables.clone()].iter_mut().zip(finite).for_each(|(x, value)| *x = value);
        }
        if !self.cones.is_empty() {
            let slots = model.tape.values(x);
            self.cones.iter().for_each(|cone| cone.start(&slots, is_warm, x));
        }
    }

    /// For each new variable, about how far its term moves in typical `steps`.
    pub fn sizes(&self, first: &FlatModel, slots: &[f64], steps: &[f64]) -> Vec<f64> {
        let reaches = if self.is_empty() { Vec::new() } else { first.tape.reaches(slots, steps) };
        let size = |lift: &Lift| {
            let args = first.tape.term(lift.slot).map_or(&[][..], |term| term.args);
            let size = largest_magnitude(args.iter().map(|arg| arg.reach(&reaches)));
            std::iter::repeat_n(if size.is_normal() { size } else { 1.0 }, lift.variables.len())
        };
        self.lifts.iter().flat_map(size).collect()
    }
}
