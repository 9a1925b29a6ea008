//! Tighter rows for the same whole points.

use dcp_core::interface::primitives::{JUMP_TOLERANCE, Jump};
use dcp_core::interface::{Kind, Row};
use dcp_core::{Affine, Interval};
use dcp_solver::Deadline;

use super::{Lifted, Link, Role};
use crate::geometry::outward_range;
use crate::relaxation::{Empty, Estimators, Tightening};

/// A factor with larger values would be a big-M, and its product keeps envelopes that follow the box.
const LARGEST_FACTOR: f64 = 1e6;
/// A side that misses a step of its lattice by this share of it counts as on it.
const ON_THE_LATTICE: f64 = 1e-5;
/// A weight that could shrink by less of itself stays.
const LEAST_GAIN: f64 = 1e-6;
/// The share of a weight by which a row may be broken and pass the judge.
const TOLERATED: f64 = 1e-6;
/// The same for its constant.
const ROUNDING: f64 = 1e-14;
/// An excess below this share of what is left of the constant has too few digits to be a weight.
const CANCELLATION: f64 = 1e-9;

impl Lifted {
    /// Marks the rows that had a say, and adds the operations to `work`.
    pub fn presolve(
        &mut self,
        deadline: &Deadline,
        is_in_proof: &mut Vec<bool>,
        work: &mut f64,
    ) -> Result<(), Empty> {
        for is_probing in [false, true] {
            let mut tightening = Tightening::new(self, self.bounds.clone());
            let outcome = tightening.propagate_all(f64::INFINITY, deadline).and_then(|()| {
                if is_probing { self.probe(&mut tightening, deadline) } else { Ok(Vec::new()) }
            });
            is_in_proof.resize(self.rows.len(), false);
            is_in_proof.iter_mut().zip(&tightening.is_in_proof).for_each(|(own, other)| *own |= other);
            *work += tightening.take_work();
            (self.bounds, self.implications) = (tightening.into_bounds(), outcome?);
            for (index, is_in_proof) in is_in_proof.iter_mut().enumerate() {
                self.tighten_weights(index);
                self.round_side(index).inspect_err(|_| *is_in_proof = true)?;
            }
            if !is_probing {
                self.linearise();
            }
        }
        Ok(())
    }

    /// A weight that makes its row idle with one step of a whole column need be no larger than that takes.
    fn tighten_weights(&mut self, index: usize) {
        let Row { form, equality } = &self.rows[index];
        let excess = outward_range(form, &self.bounds).hi();
        let is_large = |&(column, weight): &(usize, f64)| {
            self.is_whole[column] && weight.abs() > excess * (1.0 + LEAST_GAIN)
        };
        if *equality || excess <= 0.0 || !form.terms().iter().any(is_large) {
            return;
        }
        // With the large terms at their ends first, so that a big-M cancels exactly.
        let end = |&(column, weight): &(usize, f64)| {
            if weight > 0.0 { self.bounds[column].hi() } else { self.bounds[column].lo() }
        };
        let (large, rest): (Vec<(usize, f64)>, Vec<_>) = form.terms().iter().partition(|term| is_large(term));
        let at_ends = Affine::new(large.iter().enumerate().map(|(own, term)| (own, term.1)), form.offset());
        let ends: Vec<_> = large.iter().map(|term| Interval::point(end(term))).collect();
        // A row that is broken only within the tolerance is for the judge.
        let negligible = TOLERATED * form.largest_weight().min(1.0) + ROUNDING * form.offset().abs();
        let mut form = Affine::new(rest, outward_range(&at_ends, &ends).lo());
        let excess = outward_range(&form, &self.bounds).hi();
        if excess > negligible + CANCELLATION * form.offset().abs() {
            for term @ &(column, weight) in &large {
                form.add_scaled(&(Affine::unknown(column) - end(term)), excess.copysign(weight));
            }
            self.rows[index].form = form.merged();
        }
    }

    /// A sum of whole columns reaches only the points of its lattice.
    fn round_side(&mut self, index: usize) -> Result<(), Empty> {
        let Some(lattice) = self.lattice(&self.rows[index].form) else { return Ok(()) };
        let (Some(steps), row) = (lattice.steps_to(0.0), &mut self.rows[index]) else { return Ok(()) };
        let spare = steps - (steps + ON_THE_LATTICE).floor();
        match row.equality {
            _ if spare <= ON_THE_LATTICE => {}
            true => return Err(Empty),
            false => {
                row.form =
                    Affine::new(row.form.terms().iter().copied(), -(steps - spare).round() * lattice.step)
            }
        }
        Ok(())
    }

    /// Puts rows in the place of the links that they describe exactly at whole points.
    fn linearise(&mut self) {
        for link in self.links.iter_mut().filter(|link| link.role == Role::Branched) {
            link.role =
                if link.is_convex_on(&link.ranges(&self.bounds)) { Role::Convex } else { Role::Branched };
        }
        let exact: Vec<_> = self.links.iter().map(|link| self.exact_rows(link)).collect();
        let stays_spatial =
            self.links.iter().zip(&exact).any(|(link, rows)| link.role == Role::Branched && rows.is_none());
        for (index, rows) in exact.into_iter().enumerate() {
            // The envelope of a product with a real factor gains from a smaller box, if there are boxes anyway.
            let is_pure = self.links[index].args.iter().all(|arg| self.is_two_valued(arg));
            if let Some(rows) = rows.filter(|_| is_pure || !stays_spatial) {
                self.rows.extend(rows.into_iter().map(Row::nonpositive));
                (self.links[index].needs, self.links[index].role) = (Vec::new(), Role::Convex);
            }
        }
        let hulls: Vec<_> = self.links.iter().flat_map(|link| self.hull_of_sign(link)).collect();
        self.rows.extend(hulls.into_iter().map(Row::nonpositive));
        self.index();
    }

    fn is_two_valued(&self, arg: &Affine) -> bool {
        matches!(*arg.terms(), [(column, _)] if self.is_whole[column] && self.bounds[column].width() <= 1.0)
    }

    fn exact_rows(&self, link: &Link) -> Option<Vec<Affine>> {
        let sides = link.needs.iter().map(|&side| Estimators::new(link, side, &self.bounds));
        match &link.args[..] {
            _ if link.needs.is_empty() => None,
            [arg] if self.is_two_valued(arg) => {
                let (column, _) = arg.terms()[0];
                let ends = [self.bounds[column].lo(), self.bounds[column].hi()];
                let [low, high] = ends.map(|end| link.atom.value(&[arg.terms()[0].1 * end + arg.offset()]));
                let gap =
                    (Affine::unknown(column) - ends[0]) * (high - low) + low - &Affine::unknown(link.result);
                let is_exact = gap.is_finite() && ends[0].abs() <= LARGEST_FACTOR;
                is_exact.then(|| link.needs.iter().map(|side| &gap * -side.sign()).collect())
            }
            [a, b]
                if link.atom.kind() == Kind::Product && (self.is_two_valued(a) || self.is_two_valued(b)) =>
            {
                let is_moderate =
                    link.ranges(&self.bounds).iter().all(|range| range.abs().hi() <= LARGEST_FACTOR);
                let rows: Vec<_> = sides.flat_map(|side| side.first_cuts()).collect();
                (is_moderate && rows.len() == 2 * link.needs.len()).then_some(rows)
            }
            _ => None,
        }
    }

    /// At a sign of -1 the argument has no part above 0, and at 1 none below.
    fn hull_of_sign(&self, link: &Link) -> Vec<Affine> {
        if link.atom.kind() != Kind::Jump(Jump::Sign) {
            return Vec::new();
        }
        let side = |sign: f64| {
            let (arg, result) = (&link.args[0] * sign, Affine::unknown(link.result) * sign);
            let reach = outward_range(&arg, &self.bounds).hi().max(2.0 * JUMP_TOLERANCE);
            (reach <= LARGEST_FACTOR).then(|| arg - &((result + 1.0) * (reach / 2.0)))
        };
        [1.0, -1.0].into_iter().filter_map(side).collect()
    }
}
