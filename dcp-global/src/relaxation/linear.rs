//! The linear relaxation of the model on a box, which a search carries from node to node.
//!
//! Convex parts enter by tangents, added where they are broken. Other links enter by their envelopes on the box,
//! so a model that has any gets a new program for each box, which starts from the basis of the last.

use dcp_core::interface::Propagator;
use std::sync::Arc;

use dcp_core::{Affine, Interval};
use dcp_solver::Deadline;
use dcp_solver::simplex::{Ending, Place};

use super::program::Program;
use super::{Empty, Estimators, Relaxed, Tightening, estimators};
use crate::geometry::{error_of, rounding_error};
use crate::lifted::Lifted;

/// A link that is broken by less than this share of its value holds.
const HOLDING: f64 = 1e-11;
/// No side of a link has more first cuts.
const FIRST_CUTS: usize = 4;
/// A chord is added if it is broken by this share of the term's value.
const CHORD_DEPTH: f64 = 1e-6;
/// A tangent is added if it takes off this share of the violation...
const TANGENT_DEPTH: f64 = 1e-3;
/// ...which counts up to this.
const LARGE_VIOLATION: f64 = 1e-3;

/// A form that is at most 0 on the box of the node that found it.
#[derive(Clone)]
struct Cut {
    form: Arc<Affine>,
    /// The position among the estimators of the side that it is for.
    side: Option<usize>,
    /// The number of solves since it last had a say.
    age: u8,
}

/// What a smaller box starts from.
pub struct Warm {
    cuts: Vec<Cut>,
    /// For the columns, and then for every row that the program could have, by its key.
    places: Vec<Place>,
}

impl Warm {
    pub fn bytes(&self) -> usize {
        let own = |cut: &Cut| if cut.age == 0 { size_of_val(cut.form.terms()) } else { 0 };
        size_of_val(&self.places[..]) + self.cuts.iter().map(|cut| size_of::<Cut>() + own(cut)).sum::<usize>()
    }
}

/// How long to add tangents: at most so many rounds, and until two gain less than this share of what the bound lacks.
#[derive(Clone, Copy)]
pub struct Rounds(pub usize, pub f64);

#[derive(Clone)]
pub struct Linear<'a> {
    lifted: &'a Lifted,
    pub program: Program,
    /// For each of the first rows of the program: a lifted row, or after those, a first cut of a side.
    keys: Vec<usize>,
    envelopes: Vec<Affine>,
    key_count: usize,
    /// The other rows, of which the first so many stay in every node.
    cuts: Vec<Cut>,
    lasting: usize,
    /// Whether the program holds only on the box of one node.
    is_local: bool,
    deadline: Deadline,
    work: f64,
}

impl<'a> Linear<'a> {
    pub fn new(lifted: &'a Lifted, deadline: &Deadline) -> Self {
        let sides: usize = lifted.links.iter().map(|link| link.needs.len()).sum();
        Self {
            lifted,
            program: Program::new(&lifted.bounds, deadline),
            keys: Vec::new(),
            envelopes: Vec::new(),
            key_count: lifted.rows.len() + FIRST_CUTS * sides,
            cuts: Vec::new(),
            lasting: 0,
            is_local: true,
            deadline: deadline.clone(),
            work: 0.0,
        }
    }

    /// Moves to the box `bounds` within `root`, and to another node's cuts and basis if there is one.
    pub fn load(&mut self, root: &[Interval], bounds: &[Interval], warm: Option<&Warm>) {
        if self.is_local {
            let is_spatial = self.lifted.is_spatial();
            self.rebuild(if is_spatial { bounds } else { root }, warm);
            self.is_local = is_spatial;
        } else if let Some(warm) = warm {
            let own = self.cuts[self.lasting..].iter().zip(&warm.cuts);
            let shared =
                self.lasting + own.take_while(|(own, other)| Arc::ptr_eq(&own.form, &other.form)).count();
            self.program.retain_rows(self.keys.len() + shared, |_| false);
            warm.cuts[shared - self.lasting..].iter().for_each(|cut| self.program.add(&cut.form, false));
            self.cuts.splice(self.lasting.., warm.cuts.iter().cloned());
            self.set_places(&warm.places);
        }
        self.program.set_bounds(bounds);
    }

    /// Makes the next `load` build the program anew, for a root that has shrunk.
    pub fn forget_root(&mut self) {
        self.is_local = true;
    }

    /// Builds the program for this box alone, without the columns and the rows that the box settles.
    pub fn rebuild(&mut self, bounds: &[Interval], warm: Option<&Warm>) {
        let (lifted, own) = (self.lifted, warm.is_none().then(|| self.places()));
        self.work += self.program.take_work();
        (self.program, self.is_local) = (Program::new(bounds, &self.deadline), true);
        self.keys.clear();
        self.envelopes.clear();
        for (index, row) in lifted.rows.iter().enumerate() {
            let range = row.form.range(bounds);
            if range.hi() > 0.0 || row.equality && range.lo() < 0.0 {
                self.program.add(&row.form, row.equality);
                self.keys.push(index);
            }
            self.work += 10.0 * row.form.terms().len() as f64;
        }
        for (index, side) in estimators(lifted, bounds).iter().enumerate() {
            for (own, form) in side.first_cuts().into_iter().enumerate() {
                self.program.add(&form, false);
                self.keys.push(lifted.rows.len() + FIRST_CUTS * index + own);
                self.envelopes.push(form);
            }
            self.work += 600.0 * side.ranges.len() as f64;
        }
        warm.into_iter().for_each(|warm| drop(self.cuts.splice(self.lasting.., warm.cuts.iter().cloned())));
        self.cuts.iter().for_each(|cut| self.program.add(&cut.form, false));
        self.program.set_objective(&lifted.objective);
        own.as_ref().or(warm.map(|warm| &warm.places)).into_iter().for_each(|places| self.set_places(places));
    }

    fn all_keys(&self) -> impl Iterator<Item = usize> {
        self.keys.iter().copied().chain(self.key_count..self.key_count + self.cuts.len())
    }

    fn places(&self) -> Vec<Place> {
        let width = self.lifted.bounds.len();
        let mut places: Vec<_> = (0..width).map(|column| self.program.column_place(column)).collect();
        places.resize(width + self.key_count + self.cuts.len(), Place::Basic);
        self.all_keys().zip(self.program.row_places()).for_each(|(key, &place)| places[width + key] = place);
        places
    }

    fn set_places(&mut self, places: &[Place]) {
        let (of_columns, of_keys) = places.split_at(self.lifted.bounds.len());
        let of_rows: Vec<_> = self.all_keys().map(|key| of_keys[key]).collect();
        self.program.set_places(of_columns, of_rows.into_iter());
    }

    /// Drops the cuts that are slack, and have been for more than `age` solves.
    pub fn drop_idle_cuts(&mut self, age: u8) {
        let places = &self.program.row_places()[self.keys.len()..];
        let keeps = |(index, cut): (usize, &Cut)| {
            index < self.lasting || cut.age <= age || places[index] != Place::Basic
        };
        let (keeps, first): (Vec<_>, _) =
            (self.cuts.iter().enumerate().map(keeps).collect(), self.keys.len());
        self.program.retain_rows(first + self.lasting, |row| keeps[row - first]);
        let mut keeps = keeps.into_iter();
        self.cuts.retain(|_| keeps.next() == Some(true));
    }

    /// Drops the cuts that may hold only in the present node.
    pub fn drop_local_cuts(&mut self) {
        self.program.retain_rows(self.keys.len() + self.lasting, |_| false);
        self.cuts.truncate(self.lasting);
    }

    /// Keeps the present cuts for every node.
    pub fn make_cuts_last(&mut self) {
        self.lasting = self.cuts.len();
    }

    pub fn warm(&self) -> Warm {
        Warm { cuts: self.cuts[self.lasting..].to_vec(), places: self.places() }
    }

    pub fn add_cut(&mut self, form: Affine, side: Option<usize>) {
        self.program.add(&form, false);
        self.cuts.push(Cut { form: Arc::new(form), side, age: 0 });
    }

    /// Each row of the program: its form, whether it is an equality, and the lifted row that it is.
    pub fn rows(&self) -> impl Iterator<Item = (&Affine, bool, Option<usize>)> {
        let own = self
            .keys
            .iter()
            .map_while(|&key| self.lifted.rows.get(key).map(|row| (&row.form, row.equality, Some(key))));
        own.chain(
            self.envelopes
                .iter()
                .chain(self.cuts.iter().map(|cut| &*cut.form))
                .map(|form| (form, false, None)),
        )
    }

    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) + self.program.take_work()
    }

    /// Solves, and adds tangents for as long as they raise the bound by much of what it lacks to `cutoff`.
    pub fn solve(
        &mut self,
        domain: &mut Tightening,
        cutoff: f64,
        Rounds(rounds, share): Rounds,
        work: f64,
    ) -> Relaxed {
        self.work += self.program.take_work();
        let (most_work, mut ending) = (self.work + work, self.program.solve(cutoff, work));
        let (mut bound, mut point, mut idle) = (self.program.bound(), self.program.point(domain.bounds()), 0);
        let mut sides = Vec::new();
        for round in 0..rounds {
            if bound >= cutoff
                || idle >= 2
                || ending == Ending::Unfinished
                || round % 8 == 7 && self.deadline.is_due()
            {
                break;
            } else if round == 0 {
                sides = estimators(self.lifted, domain.bounds());
            }
            if !self.separate(&sides, &point) {
                break;
            }
            let (before, lack) = (bound, (cutoff - bound).min(bound.abs() + 1.0));
            self.work += self.program.take_work();
            ending = self.program.solve(cutoff, most_work - self.work);
            (bound, point) = (self.program.bound(), self.program.point(domain.bounds()));
            idle = if bound - before > share * lack || !before.is_finite() { 0 } else { idle + 1 };
        }
        self.cuts.iter_mut().for_each(|cut| cut.age = cut.age.saturating_add(1));
        Relaxed { bound, point, prices: self.read_proof(&mut domain.is_in_proof) }
    }

    /// Marks the rows behind the bound, and gives how much it depends on each side of each link.
    pub fn read_proof(&mut self, is_in_proof: &mut [bool]) -> Vec<f64> {
        let lifted = self.lifted;
        let sides =
            lifted.links.iter().flat_map(|link| link.needs.iter().map(move |side| (link.result, side)));
        let price = |(result, side): (usize, &dcp_core::Side)| {
            (self.program.reduced_cost(result) * -side.sign()).max(0.0)
        };
        let mut prices: Vec<_> = sides.map(price).collect();
        for (row, multiplier) in self.program.multipliers() {
            match self.keys.get(row) {
                Some(&key) if key < lifted.rows.len() => is_in_proof[key] = true,
                Some(&key) => prices[(key - lifted.rows.len()) / FIRST_CUTS] += multiplier,
                None => {
                    let cut = &mut self.cuts[row - self.keys.len()];
                    cut.side.into_iter().for_each(|side| prices[side] += multiplier);
                    cut.age = 0;
                }
            }
        }
        prices
    }

    fn separate(&mut self, sides: &[Estimators], point: &[f64]) -> bool {
        let before = self.cuts.len();
        self.work += 4.0 * self.lifted.bundled as f64;
        for (index, side) in sides.iter().enumerate() {
            let (violation, value) = side.violation(point);
            let is_broken = |cut: &Affine, margin: f64| {
                cut.value(point) > error_of(cut, point) + HOLDING * point[side.link.result].abs() + margin
            };
            let chord = side
                .whole_chord(&self.lifted.is_whole, point)
                .filter(|cut| is_broken(cut, CHORD_DEPTH * value.abs().min(1e20)));
            let tangent = || {
                let cut = (violation > HOLDING * value.abs().min(1e20)).then(|| side.cut_at(point)).flatten();
                cut.filter(|cut| is_broken(cut, TANGENT_DEPTH * violation.min(LARGE_VIOLATION)))
            };
            chord.or_else(tangent).into_iter().for_each(|cut| self.add_cut(cut, Some(index)));
            self.work += 200.0 * side.ranges.len() as f64;
        }
        self.cuts.len() > before
    }

    /// Adds the tangents of the convex sides at a point, which is their optimum or close to it.
    pub fn add_tangents(&mut self, bounds: &[Interval], point: &[f64]) {
        let sides = estimators(self.lifted, bounds);
        for (index, side) in sides.iter().enumerate().filter(|(_, side)| side.is_convex()) {
            side.cut_at(point).into_iter().for_each(|cut| self.add_cut(cut, Some(index)));
        }
    }

    /// A column cannot move so far from its best end that the bound would rise by `slack`.
    pub fn tighten_by_costs(&self, slack: f64, domain: &mut Tightening) -> Result<(), Empty> {
        for column in (0..domain.bounds().len()).filter(|_| slack.is_finite()) {
            let (cost, bounds) = (self.program.reduced_cost(column), domain.bounds()[column]);
            if let Some(range) = within_slack(cost, bounds, slack) {
                domain.restrict(column, range)?;
            }
        }
        Ok(())
    }

    /// Minimises and maximises each of `columns` over the points that could be below `cutoff`, within `work`.
    pub fn tighten_by_optimising(
        &mut self,
        columns: &[usize],
        cutoff: f64,
        domain: &mut Tightening,
        work: f64,
    ) -> Result<(), Empty> {
        self.work += self.program.take_work();
        let (mut program, first_work) = (self.program.clone(), self.work);
        if cutoff.is_finite() {
            program.add(&(&self.lifted.objective - cutoff), false);
        }
        let ends = [1.0, -1.0].into_iter().flat_map(|sign| columns.iter().map(move |&column| (column, sign)));
        let (mut open, mut ending): (Vec<_>, _) = (ends.collect(), Ending::Optimal);
        loop {
            if ending == Ending::Optimal {
                let (point, bounds) = (program.point(domain.bounds()), domain.bounds());
                let room = |&(column, sign): &(usize, f64)| {
                    ((sign * point[column] - (bounds[column] * sign).lo()) / bounds[column].width()).min(2.0)
                };
                // The nearest end takes the fewest pivots (Gleixner, Berthold, Müller and Weltge, 2017).
                open.retain(|end| bounds[end.0].width() > 0.0 && room(end) > 0.02);
                open.sort_by(|a, b| room(b).total_cmp(&room(a)));
            }
            // An end that is missing is worth more than the others.
            let most_work = |&(column, sign): &(usize, f64)| {
                first_work + work * if (domain.bounds()[column] * sign).lo().is_finite() { 1.0 } else { 1e2 }
            };
            open.retain(|end| self.work < most_work(end));
            let Some((column, sign)) = open.pop().filter(|_| !self.deadline.is_due()) else { return Ok(()) };
            program.set_objective(&(Affine::unknown(column) * sign));
            ending = program.solve(f64::INFINITY, most_work(&(column, sign)) - self.work);
            self.work += program.take_work();
            let keys = program.multipliers().filter_map(|(row, _)| self.keys.get(row));
            keys.filter(|&&key| key < self.lifted.rows.len()).for_each(|&key| domain.is_in_proof[key] = true);
            if ending == Ending::Infeasible {
                return Err(Empty);
            }
            domain.restrict(column, Interval::new(program.bound(), f64::INFINITY) * sign)?;
            program.set_bounds(domain.bounds());
        }
    }
}

/// The part of a column's interval on which its reduced cost adds less than `slack`, unless that is all.
pub fn within_slack(cost: f64, bounds: Interval, slack: f64) -> Option<Interval> {
    let end = if cost > 0.0 { bounds.lo() } else { bounds.hi() };
    (slack < cost.abs() * bounds.width() && end.is_finite()).then(|| {
        let reach = slack.max(0.0) / cost.abs();
        Interval::new(end, end + (reach + rounding_error(1, reach + end.abs())).copysign(cost))
    })
}
