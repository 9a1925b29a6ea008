use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;

use ndarray::{Array1, Array2, ArrayD};
use num_complex::Complex64;

use super::{Run, Search};
use crate::flat::Multipliers;
use crate::graph::ToExpr;
use crate::judge::Judge;
use crate::method::check_tolerance;
use crate::model::{Error, FromValue, Point};
use crate::status::{Claim, Status};

/// A point that has been checked to be feasible, and what is known about it.
///
/// The readers take any expression over the problem's variables; see [`Point`].
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; minimize x^2; subject to { floor: x >= 3; } }?;
/// let best = m.solve()?;
/// assert_eq!(best.status(), Status::Optimal);
/// assert!((best.scalar(&m.x + 1)? - 4.0).abs() < 1e-6);
/// assert!((best.shadow_price(&m.floor)?.sum() - 6.0).abs() < 1e-4);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution {
    point: Point,
    status: Status,
    objective: f64,
    /// That of a loaded solution, which has no search.
    saved_bound: Option<f64>,
    pub(super) multipliers: Option<Multipliers>,
    runs: Vec<Run>,
    search: Option<Search>,
    claim: Option<Box<Claim>>,
}

impl Solution {
    /// For a method of your own: checks that `point` breaks no constraint by more than `tolerance` times that
    /// constraint's unit. A whole variable that is within the tolerance of a whole number is first put there.
    /// The method answers for `status`.
    ///
    /// # Errors
    /// [`Error::NoFeasiblePoint`] if it does, and [`Error::NumericalFailure`] if the model has
    /// no value there.
    pub fn new(point: Point, status: Status, tolerance: f64) -> Result<Self, Error> {
        check_tolerance("feasibility_tolerance", tolerance)?;
        let judge = Judge::new(point.problem(), tolerance);
        let (mut reading, mut snapped) = (judge.read(point.slots()), point.slots().to_vec());
        judge.make_whole(&mut snapped);
        if judge.is_feasible(&reading) && snapped != point.slots() {
            reading = judge.read(&snapped);
        }
        judge.answer(point.problem(), &reading, status)
    }

    pub(crate) fn judged(point: Point, status: Status, objective: f64) -> Self {
        Self {
            point,
            status,
            objective,
            saved_bound: None,
            multipliers: None,
            runs: Vec::new(),
            search: None,
            claim: None,
        }
    }

    /// What is known about the point.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The objective, in the user's sense; 0 if the problem has none.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The values of the variables.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The value of an expression with one entry.
    #[track_caller]
    pub fn scalar(&self, expr: impl ToExpr) -> Result<f64, Error> {
        self.point.scalar(expr)
    }

    /// The value of an expression with one axis.
    #[track_caller]
    pub fn vector(&self, expr: impl ToExpr) -> Result<Array1<f64>, Error> {
        self.point.vector(expr)
    }

    /// The value of an expression with two axes.
    #[track_caller]
    pub fn matrix(&self, expr: impl ToExpr) -> Result<Array2<f64>, Error> {
        self.point.matrix(expr)
    }

    /// The value of an expression of any shape.
    #[track_caller]
    pub fn value(&self, expr: impl ToExpr) -> Result<ArrayD<f64>, Error> {
        self.point.value(expr)
    }

    /// The value of an expression of any shape, complex or real.
    #[track_caller]
    pub fn complex_value(&self, expr: impl ToExpr) -> Result<ArrayD<Complex64>, Error> {
        self.point.complex_value(expr)
    }

    /// The value of an expression as a `T`, such as `Vec<f64>` or `Array1<Complex64>`.
    #[track_caller]
    pub fn read<T: FromValue>(&self, expr: impl ToExpr) -> Result<T, Error> {
        self.point.read(expr)
    }

    /// The entries of an expression at these keys. With several axes, a key is a tuple.
    #[track_caller]
    pub fn by_key<K: fmt::Debug + Eq + Hash>(
        &self,
        expr: impl ToExpr,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<HashMap<K, f64>, Error> {
        self.point.by_key(expr, keys)
    }

    /// Every run of a local method, by index; none for a convex problem.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// A value that no feasible point can beat, if the method proves one. It is infinite if a global
    /// method could prove nothing.
    pub fn bound(&self) -> Option<f64> {
        self.search
            .as_ref()
            .map(Search::bound)
            .or(self.saved_bound)
            .or((self.status == Status::Optimal).then_some(self.objective))
    }

    /// The distance between the objective and [`Solution::bound`].
    pub fn gap(&self) -> Option<f64> {
        self.bound().map(|bound| (self.objective - bound).abs())
    }

    /// The record of a global method.
    pub fn search(&self) -> Option<&Search> {
        self.search.as_ref()
    }

    /// What the outside solver said, if one was run, and whether the status rests on that.
    pub fn claim(&self) -> Option<&Claim> {
        self.claim.as_deref()
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_claim(self, status: Status, claim: Claim) -> Self {
        Self { status, claim: Some(Box::new(claim)), ..self }
    }

    pub(crate) fn multipliers(&self) -> Option<&Multipliers> {
        self.multipliers.as_ref()
    }

    #[cfg(feature = "serde")]
    pub(super) fn with_saved_bound(self, saved_bound: Option<f64>) -> Self {
        Self { saved_bound, ..self }
    }

    pub(crate) fn with_search(self, status: Status, search: Search) -> Self {
        Self { status, search: Some(search), ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_multipliers(self, multipliers: Option<Multipliers>) -> Self {
        Self { multipliers, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_runs(self, runs: Vec<Run>) -> Self {
        Self { runs, ..self }
    }
}

impl Point {
    /// The error for a search that ended here, in this way, with no feasible point.
    #[doc(hidden)]
    pub fn not_feasible(self, tolerance: f64, ending: Status) -> Error {
        Error::NoFeasiblePoint {
            violations: self.violations(tolerance),
            point: self,
            limit: ending.is_limit().then_some(ending),
        }
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("point", &self.point)
            .finish()
    }
}
