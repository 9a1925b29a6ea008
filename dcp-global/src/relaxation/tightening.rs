//! The box of a search, which propagates only what has changed and can undo it.

use dcp_core::Interval;
use dcp_core::interface::primitives::Jump;
use dcp_core::interface::{Empty, Kind, Propagator};
use dcp_solver::Deadline;

use super::polynomials::cauchy_bounds;
use crate::geometry::widened;
use crate::lifted::{Lifted, Link};

const MAX_SWEEPS: usize = 20;
/// A sweep is worth another if it takes this share off some width.
const PROGRESS: f64 = 0.05;
/// A whole column is rounded to a value that its bounds miss by this much. That only keeps points.
const NEARLY_WHOLE: f64 = 1e-6;
/// With more columns and rows than this, a sweep takes long enough to ask for the deadline.
const LARGE: usize = 1000;
/// An atom with more arguments is not asked what it implies for each.
const MAX_INVERTED: usize = 8;
/// On a half line, an end near 0 counts as this large for `PROGRESS`.
const LEAST_END: f64 = 1e-3;

/// A box that is being tightened, and can be taken back to an earlier state.
#[derive(Clone)]
pub struct Tightening<'a> {
    lifted: &'a Lifted,
    bounds: Vec<Interval>,
    /// Each column that has changed, with its interval before.
    trail: Vec<(usize, Interval)>,
    /// How often a bound has moved by much.
    pub gains: usize,
    /// For each row, whether a pruning may rest on it.
    pub is_in_proof: Vec<bool>,
    /// The rows with a column that has changed, and likewise the links, on the way up and on the way down.
    stale_rows: Vec<bool>,
    stale_links: [Vec<bool>; 2],
    work: usize,
}

impl<'a> Tightening<'a> {
    pub fn new(lifted: &'a Lifted, bounds: Vec<Interval>) -> Self {
        let (rows, links) = (vec![false; lifted.rows.len()], vec![false; lifted.links.len()]);
        Self {
            lifted,
            bounds,
            trail: Vec::new(),
            gains: 0,
            is_in_proof: rows.clone(),
            stale_rows: rows,
            stale_links: [links.clone(), links],
            work: 0,
        }
    }

    pub fn into_bounds(self) -> Vec<Interval> {
        self.bounds
    }

    /// The operations since they were last taken.
    pub fn work(&self) -> f64 {
        self.work as f64
    }

    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }

    /// Starts again from a box that has been propagated, within those `limits`.
    pub fn reset(
        &mut self,
        bounds: &[Interval],
        limits: impl Iterator<Item = (usize, Interval)>,
    ) -> Result<(), Empty> {
        self.bounds.copy_from_slice(bounds);
        self.trail.clear();
        self.set_all_stale(false);
        self.work += 2 * bounds.len();
        for (column, limit) in limits {
            self.bounds[column] = self.intersection(column, limit)?;
            self.work += 10;
        }
        Ok(())
    }

    /// Makes the present state the earliest.
    pub fn forget(&mut self) {
        self.trail.clear();
    }

    /// The present state, to come back to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        self.trail.drain(mark..).rev().for_each(|(column, before)| self.bounds[column] = before);
        self.set_all_stale(false);
    }

    /// Each column that has changed, with its interval now.
    pub fn changes_since(&self, mark: usize) -> Vec<(usize, Interval)> {
        let mut columns: Vec<_> = self.trail[mark..].iter().map(|change| change.0).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(|column| (column, self.bounds[column])).collect()
    }

    fn set_all_stale(&mut self, is_stale: bool) {
        self.stale_links.iter_mut().chain([&mut self.stale_rows]).for_each(|flags| flags.fill(is_stale));
    }

    /// Puts a column within `range` exactly, as a branch does, and propagates.
    pub fn assume(
        &mut self,
        column: usize,
        range: Interval,
        cutoff: f64,
        deadline: &Deadline,
    ) -> Result<(), Empty> {
        let new = self.intersection(column, range)?;
        self.set(column, new.map_monotone(|end| range.nearest(end)));
        self.propagate(cutoff, deadline)
    }

    /// Propagates through every row and link, whether it has changed or not.
    pub fn propagate_all(&mut self, cutoff: f64, deadline: &Deadline) -> Result<(), Empty> {
        self.set_all_stale(true);
        for column in (0..self.bounds.len()).filter(|&column| self.lifted.is_whole[column]) {
            self.bounds[column] = with_whole_ends(self.bounds[column])?;
        }
        self.propagate(cutoff, deadline)
    }

    /// Keeps all points with an objective up to `cutoff`. Marks the rows that had a say.
    pub fn propagate(&mut self, cutoff: f64, deadline: &Deadline) -> Result<(), Empty> {
        let (lifted, is_large) = (self.lifted, self.bounds.len() + self.lifted.rows.len() > LARGE);
        for _ in (0..MAX_SWEEPS).take_while(|_| !(is_large && deadline.is_due())) {
            let (gains, mut next) = (self.gains, 0);
            while let Some(index) = take_next(&mut self.stale_links[0], &mut next) {
                let link = &lifted.links[index];
                self.restrict(link.result, link.atom.range(&link.ranges(&self.bounds)))?;
                self.work += 100 * link.args.len();
            }
            next = 0;
            while let Some(index) = take_next(&mut self.stale_rows, &mut next) {
                let (row, mark) = (&lifted.rows[index], self.mark());
                let lowest = if row.equality { 0.0 } else { f64::NEG_INFINITY };
                let outcome = self.confine(&row.form, Interval::new(lowest, 0.0));
                self.is_in_proof[index] |= outcome.is_err() || self.mark() > mark;
                // An inequality moves only the ends that it does not read.
                self.stale_rows[index] &= row.equality;
                outcome?;
            }
            self.confine(&lifted.objective, Interval::new(f64::NEG_INFINITY, cutoff))?;
            if lifted.branched.iter().any(|&column| self.bounds[column].width().is_infinite()) {
                cauchy_bounds(lifted, &self.bounds, cutoff)
                    .into_iter()
                    .try_for_each(|(column, range)| self.restrict(column, range))?;
            }
            for (index, link) in lifted.links.iter().enumerate().rev() {
                if std::mem::take(&mut self.stale_links[1][index]) {
                    self.invert_link(link)?;
                }
            }
            self.work += lifted.rows.len() / 2 + 2 * lifted.links.len() + 20;
            if self.gains == gains {
                break;
            }
        }
        Ok(())
    }

    fn set(&mut self, column: usize, new: Interval) {
        self.trail.push((column, std::mem::replace(&mut self.bounds[column], new)));
        self.lifted.rows_of[column].iter().for_each(|&row| self.stale_rows[row] = true);
        for &link in &self.lifted.links_of[column] {
            (self.stale_links[0][link], self.stale_links[1][link]) = (true, true);
        }
        self.work += self.lifted.rows_of[column].len();
    }

    /// Tightens the arguments of a link from its result.
    fn invert_link(&mut self, link: &Link) -> Result<(), Empty> {
        let result = self.bounds[link.result];
        match link.atom.kind() {
            Kind::Jump(Jump::Sign) => {
                return self
                    .confine(&link.args[0], self.lifted.arguments_at(Jump::Sign, &link.args[0], result));
            }
            Kind::Jump(_) => return Ok(()),
            _ if link.args.len() > MAX_INVERTED => return Ok(()),
            _ => self.work += 100 * link.args.len(),
        }
        let mut ranges = link.ranges(&self.bounds);
        if link.atom.range(&ranges).hull(result) == result {
            return Ok(());
        }
        self.invert(&link.atom, &link.args, &mut ranges, result)
    }
}

impl Propagator for Tightening<'_> {
    const ROUNDS_OUTWARD: bool = true;

    fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    fn restrict(&mut self, column: usize, other: Interval) -> Result<(), Empty> {
        let (own, is_whole) = (self.bounds[column], self.lifted.is_whole[column]);
        if other.lo() <= own.lo() && other.hi() >= own.hi() {
            return Ok(());
        }
        self.work += 30;
        let new = self
            .intersection(column, if is_whole { with_whole_ends(widened(other))? } else { widened(other) })?;
        let is_gain = |before: f64, after: f64| {
            (before - after).abs()
                > PROGRESS * if own.width().is_finite() { own.width() } else { after.abs() + LEAST_END }
        };
        let is_gain = is_gain(own.lo(), new.lo()) || is_gain(own.hi(), new.hi());
        // A slight change of a real column helps only an envelope.
        if is_gain
            || new != own
                && (is_whole || self.lifted.integers.is_empty() || !self.lifted.links_of[column].is_empty())
        {
            self.gains += usize::from(is_gain);
            self.set(column, new);
        }
        Ok(())
    }

    fn spend(&mut self, operations: usize) {
        self.work += operations;
    }
}

/// Clears the first flag from `next` on that is set, and gives its position.
#[inline]
fn take_next(flags: &mut [bool], next: &mut usize) -> Option<usize> {
    let index = *next + flags[*next..].iter().position(|&flag| flag)?;
    (flags[index], *next) = (false, index + 1);
    Some(index)
}

fn with_whole_ends(range: Interval) -> Result<Interval, Empty> {
    let (lo, hi) = ((range.lo() - NEARLY_WHOLE).ceil() + 0.0, (range.hi() + NEARLY_WHOLE).floor() + 0.0);
    if lo <= hi { Ok(Interval::new(lo, hi)) } else { Err(Empty) }
}
