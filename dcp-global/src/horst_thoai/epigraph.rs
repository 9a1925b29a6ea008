//! The convex set `D` of (55): the points `(x, t)` with `x` feasible and `g(x) <= t`.

use dcp_ccp::interface::{Interior, last_share};
use dcp_core::{Affine, Error};

use super::program::{DcProgram, at_most};
use crate::geometry::{between, rounding_error};
use crate::search::Ledger;

/// More than the error of the bisection, so that the point lies outside.
const PAST_THE_EDGE: f64 = 1e-12;
/// Above the tolerance of the linear programs, whose points must pass.
const BROKEN: f64 = 2e-8;
/// Near the origin, a side's size counts as this share of its weights.
const LEAST_SIZE: f64 = 1e-2;

pub struct Epigraph {
    pub program: DcProgram,
    /// Inside the feasible set.
    pub inner: Vec<f64>,
    /// The convex constraints, each at most 0.
    sides: Vec<Affine>,
    /// At most and at least `g` on the simplex, and apart.
    pub floor: f64,
    pub ceiling: f64,
}

impl Epigraph {
    /// Checks the assumptions of (54), and offers the inner point.
    pub fn new(ledger: &mut Ledger, method: &str, stretch: Option<f64>) -> Result<Self, Error> {
        let problem = ledger.problem;
        problem.require_convex_constraints(method)?;
        if let Some(row) =
            problem.compiled().model.rows().iter().position(|row| row.equality && !row.form.is_constant())
        {
            return Err(Error::unsupported(format!(
                "{method} needs a feasible set with an interior, which rules out {}",
                problem.entry(row)
            )));
        }
        let bounds = DcProgram::bounds(ledger, method)?;
        let inner = Interior::new(problem, false, &ledger.settings())?.point;
        let program =
            DcProgram::new(problem.compiled(), method, bounds, stretch.map(|factor| (&inner[..], factor)))?;
        // The split of a convex constraint has another `h` if the simplex passes a bound that made it convex.
        if program.constraints.iter().any(|pair| !program.tape.is_affine(&pair.h)) {
            return Err(Error::unsupported(format!(
                "{method} needs constraints that stay convex on a simplex around the feasible set"
            )));
        }
        let sides = program
            .linear
            .iter()
            .map(|row| row.form.clone())
            .chain(program.constraints.iter().map(|pair| &pair.g - &pair.h))
            .collect();
        let mut own = Self { program, inner, sides, floor: 0.0, ceiling: 0.0 };
        let (tangent, vertices) = (own.tangent(&own.inner), &own.program.simplex);
        let floor =
            vertices.iter().map(|vertex| tangent.value(&lifted(vertex, 0.0))).fold(f64::INFINITY, f64::min);
        let ceiling = vertices.iter().map(|vertex| own.parts(vertex).0).fold(floor, f64::max);
        let spread = vertices
            .iter()
            .map(|vertex| (own.parts(vertex).1 - own.parts(&own.inner).1).abs())
            .fold(ceiling - floor, f64::max);
        let margin = if spread > 0.0 { 0.1 * spread } else { 1.0 };
        (own.floor, own.ceiling) = (floor - margin, ceiling + margin);
        ledger.offer(&own.inner);
        Ok(own)
    }

    /// `g` and `h` at the first entries of `point`.
    pub fn parts(&self, point: &[f64]) -> (f64, f64) {
        let slots = self.slots(point);
        (self.program.objective.g.value(&slots), self.program.objective.h.value(&slots))
    }

    /// At least `h` at the first entries of `point`.
    pub fn subtracted(&self, point: &[f64]) -> f64 {
        at_most(&self.program.objective.h, &self.slots(point))
    }

    /// At most `t - h(x)`, which is concave. A point is a mixture of others between the floor and
    /// the ceiling, and has their rounding.
    pub fn objective(&self, z: &[f64]) -> f64 {
        let error = rounding_error(z.len(), self.floor.abs() + self.ceiling.abs());
        Some(z[self.inner.len()] - self.subtracted(z) - error)
            .filter(|value| !value.is_nan())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// The cut that says that `t` is above the tangent of `g` at `x`.
    pub fn tangent(&self, x: &[f64]) -> Affine {
        self.program.tangent(&self.program.objective.g, &self.slots(x)) - &Affine::unknown(self.inner.len())
    }

    pub fn is_feasible(&self, x: &[f64]) -> bool {
        self.broken_side(&self.slots(x)).is_none()
    }

    /// Where the segment from `inside` to `outside` leaves the set, and a cut that touches the set
    /// there (62). None if it does not leave.
    pub fn exit(&self, inside: &[f64], outside: &[f64]) -> Option<(Vec<f64>, Affine)> {
        let holds = |z: &[f64]| {
            let slots = self.slots(z);
            self.broken_side(&slots).is_none()
                && self.program.objective.g.value(&slots) <= z[self.inner.len()]
        };
        let share =
            Some(last_share(|share| holds(&between(inside, outside, share)))).filter(|share| *share < 1.0)?;
        let beyond = between(inside, outside, (share + PAST_THE_EDGE).min(1.0));
        let slots = self.slots(&beyond);
        let cut = self
            .broken_side(&slots)
            .map_or_else(|| self.tangent(&beyond), |side| self.program.tangent(side, &slots));
        cut.is_finite().then(|| (between(inside, outside, share), cut))
    }

    fn slots(&self, point: &[f64]) -> Vec<f64> {
        self.program.tape.values(&point[..self.inner.len()])
    }

    fn broken_side(&self, slots: &[f64]) -> Option<&Affine> {
        self.sides.iter().find(|side| {
            side.value(slots) > BROKEN * side.largest_summand(slots).max(LEAST_SIZE * side.largest_weight())
        })
    }
}

pub fn lifted(x: &[f64], t: f64) -> Vec<f64> {
    [x, &[t]].concat()
}
