//! The convex relaxation of the model on one box, and what it proves.
//!
//! Convex parts are kept. In a small model they enter by tangents, added where they are broken, which
//! keeps a node within reach of the simplex method. Otherwise they enter as cones.

use dcp_core::internals::{ConvexOutcome, Deadline, FlatModel, Row, SolverSettings, Tape};
use dcp_core::{Affine, Error, Interval};

use super::estimators::Estimators;
use super::lifted::Lifted;
use super::propagation::{Empty, Tightening};
use crate::geometry::{LinearProgram, error_of, rounding_error};
use crate::search::Ledger;

/// The dense simplex method is the faster up to this many columns.
pub const MAX_DENSE_COLUMNS: usize = 600;
const MAX_ROUNDS: usize = 30;
/// A link that is broken by less than this share of its value holds.
const HOLDING: f64 = 1e-11;

/// A form that is at most 0, and the position of its side among the estimators.
pub type Cut = (usize, Affine);

/// What a relaxation says of a box.
pub struct Relaxed {
    pub bound: f64,
    pub point: Vec<f64>,
    /// For each side of each link, how much the bound depends on its estimators.
    pub prices: Vec<f64>,
}

pub fn estimators<'a>(lifted: &'a Lifted, bounds: &[Interval]) -> Vec<Estimators<'a>> {
    lifted
        .links
        .iter()
        .flat_map(|link| link.needs.iter().map(move |&side| Estimators::new(link, side, bounds)))
        .collect()
}

pub struct Linear<'a> {
    lifted: &'a Lifted,
    program: LinearProgram,
    sides: Vec<Estimators<'a>>,
    /// For each of the first rows of the program, the lifted row that it is a side of.
    rows: Vec<usize>,
    /// The rest, of which the first so many depend only on the box.
    cuts: Vec<Cut>,
    first_cuts: usize,
    deadline: Deadline,
}

impl<'a> Linear<'a> {
    pub fn new(lifted: &'a Lifted, bounds: &[Interval], inherited: &[Cut], deadline: &Deadline) -> Self {
        let (mut program, mut rows) = (LinearProgram::new(bounds).until(deadline), Vec::new());
        for (index, row) in lifted
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.equality || row.form.range(bounds).hi() > 0.0)
        {
            program.require(row);
            rows.extend(std::iter::repeat_n(index, 1 + usize::from(row.equality)));
        }
        let sides = estimators(lifted, bounds);
        let mut cuts: Vec<_> = sides
            .iter()
            .enumerate()
            .flat_map(|(index, side)| side.first_cuts().into_iter().map(move |cut| (index, cut)))
            .collect();
        let first_cuts = cuts.len();
        cuts.extend_from_slice(inherited);
        cuts.iter().for_each(|cut| program.add(&cut.1));
        Self { lifted, program, sides, rows, cuts, first_cuts, deadline: deadline.clone() }
    }

    /// Adds cuts for as long as they raise the bound by much of what it lacks to `threshold`.
    pub fn solve(&mut self, threshold: f64, has_spoken: &mut [bool]) -> Relaxed {
        let mut bound = self.program.minimise(&self.lifted.objective);
        let (mut point, mut idle) = (self.program.point(), 0);
        for _ in 0..MAX_ROUNDS {
            if bound >= threshold || idle >= 2 || self.is_cut_short() || !self.separate(&point) {
                break;
            }
            let (before, lack) = (bound, (threshold - bound).min(bound.abs() + 1.0));
            (bound, point) = (self.program.resolve(), self.program.point());
            idle = if bound - before > 0.02 * lack || !before.is_finite() { 0 } else { idle + 1 };
        }
        let mut prices: Vec<_> = self
            .sides
            .iter()
            .map(|side| (self.program.reduced_cost(side.link.result) * -side.side.sign()).max(0.0))
            .collect();
        for (row, multiplier) in self.program.proof() {
            match self.rows.get(row) {
                Some(&row) => has_spoken[row] = true,
                None => self
                    .cuts
                    .get(row - self.rows.len())
                    .into_iter()
                    .for_each(|cut| prices[cut.0] += multiplier),
            }
        }
        Relaxed { bound, point, prices }
    }

    fn is_cut_short(&self) -> bool {
        !self.program.is_optimal() && self.deadline.is_due()
    }

    fn separate(&mut self, point: &[f64]) -> bool {
        let before = self.cuts.len();
        for (index, side) in self.sides.iter().enumerate() {
            let (violation, value) = side.violation(point);
            let is_broken = |cut: &Affine| {
                cut.value(point)
                    > error_of(cut, point)
                        + HOLDING * point[side.link.result].abs()
                        + 1e-3 * violation.min(1e-3)
            };
            if let Some(cut) = (violation > HOLDING * value.abs().min(1e20))
                .then(|| side.cut_at(point))
                .flatten()
                .filter(is_broken)
            {
                self.program.add(&cut);
                self.cuts.push((index, cut));
            }
        }
        self.cuts.len() > before
    }

    /// The cuts of the last solve that a smaller box should start with.
    pub fn active_cuts(&self) -> Vec<Cut> {
        let positions =
            self.program.proof().filter_map(|(row, _)| row.checked_sub(self.rows.len() + self.first_cuts));
        positions.filter_map(|position| self.cuts.get(self.first_cuts + position).cloned()).collect()
    }

    /// A column cannot move so far from its best end that the bound would pass `threshold`.
    pub fn tighten_by_costs(&self, slack: f64, tightening: &mut Tightening) -> Result<(), Empty> {
        for column in (0..tightening.bounds.len()).filter(|_| slack.is_finite()) {
            let (cost, bounds) = (self.program.reduced_cost(column), tightening.bounds[column]);
            let end = if cost > 0.0 { bounds.lo() } else { bounds.hi() };
            if slack < cost.abs() * bounds.width() && end.is_finite() {
                let reach = slack / cost.abs();
                let reach = reach + rounding_error(1, reach + end.abs());
                tightening.restrict(column, Interval::new(end, end + reach.copysign(cost)))?;
            }
        }
        Ok(())
    }

    /// Minimises and maximises each of `columns` over the points that could beat the threshold.
    pub fn tighten_by_optimising(
        mut self,
        columns: &[usize],
        ledger: &Ledger,
        tightening: &mut Tightening,
        has_spoken: &mut [bool],
    ) -> Result<(), Empty> {
        if ledger.threshold.is_finite() {
            self.program.add(&(&self.lifted.objective - ledger.threshold));
        }
        let mut open: Vec<_> = [1.0, -1.0]
            .into_iter()
            .flat_map(|sign| columns.iter().map(move |&column| (column, sign)))
            .collect();
        loop {
            if self.program.is_optimal() {
                let (point, bounds) = (self.program.point(), &tightening.bounds);
                open.retain(|&(column, sign)| {
                    let room = sign * point[column] - (bounds[column] * sign).lo();
                    room > 0.02 * bounds[column].width() || room.is_infinite()
                });
            }
            let Some((column, sign)) = open.pop().filter(|_| !ledger.is_late()) else { return Ok(()) };
            let lowest = self.program.minimise(&(Affine::unknown(column) * sign));
            self.program
                .proof()
                .filter_map(|(row, _)| self.rows.get(row))
                .for_each(|&row| has_spoken[row] = true);
            if lowest == f64::INFINITY {
                return Err(Empty);
            }
            tightening.restrict(column, Interval::new(lowest, f64::INFINITY) * sign)?;
        }
    }
}

/// The relaxation with its convex parts as cones; none if the solver's answer fails its checks.
pub fn solve_conic(
    lifted: &Lifted,
    bounds: &[Interval],
    settings: &SolverSettings,
    has_spoken: &mut [bool],
) -> Result<Option<Relaxed>, Error> {
    let (sides, mut tape) = (estimators(lifted, bounds), Tape::new(bounds.len()));
    let (mut rows, mut owners) = (lifted.rows.clone(), Vec::new());
    for (index, side) in sides.iter().enumerate() {
        if settings.deadline.is_due() {
            return Ok(None);
        }
        let link = side.link;
        let cuts = if super::lifted::suits(link.atom.curvature(&side.ranges), side.side) {
            let term =
                tape.push(link.atom.clone(), link.args.iter().cloned().zip(side.ranges.iter().copied()));
            vec![(Affine::unknown(link.result) - &Affine::unknown(term)) * side.side.sign()]
        } else {
            side.first_cuts()
        };
        owners.extend(std::iter::repeat_n(index, cuts.len()));
        rows.extend(cuts.into_iter().map(Row::nonpositive));
    }
    rows.extend(Row::within(bounds));
    let model = FlatModel {
        tape,
        objective: lifted.objective.clone(),
        rows,
        bounds: bounds.to_vec(),
        ..FlatModel::default()
    };
    let mut prices = vec![0.0; sides.len()];
    Ok(match model.solve_convex(1e-7, settings)? {
        ConvexOutcome::Optimal(best) => {
            owners
                .iter()
                .zip(&best.multipliers.of_rows[lifted.rows.len()..])
                .for_each(|(&owner, multiplier)| prices[owner] += multiplier);
            let doubt = if model.objective.is_constant() { 0.0 } else { best.doubt };
            Some(Relaxed { bound: best.objective - doubt, point: best.point, prices })
        }
        ConvexOutcome::Infeasible(proof) => {
            proof
                .rows()
                .iter()
                .filter(|&&row| row < lifted.rows.len())
                .for_each(|&row| has_spoken[row] = true);
            Some(Relaxed { bound: f64::INFINITY, point: Vec::new(), prices })
        }
        ConvexOutcome::Unproved(Some(near)) => {
            Some(Relaxed { bound: f64::NEG_INFINITY, point: near.point, prices })
        }
        _ => None,
    })
}
