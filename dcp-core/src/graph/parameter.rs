use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::shape::{self, Tuple};
use super::{Data, Expr, Op, ParameterValues, ToExpr, data, evaluate};
use crate::refusal::Refusal;

/// Data that can change between solves, through [`Problem::with`](crate::Problem::with).
/// It derefs to the [`Expr`] that stands for it.
///
/// ```
/// use dcp::prelude::*;
///
/// let target = Parameter::new("target", 1);
/// let m = problem! { var x; minimize (x - target)^2; }?;
/// assert!((m.with(&target, 4)?.solve()?.scalar(&m.x)? - 4.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Parameter {
    expr: Expr,
    name: Arc<str>,
}

#[derive(Clone)]
pub(crate) struct ParameterInfo {
    pub name: Arc<str>,
    pub initial: Data,
    /// Whether its first axis is for the real and the imaginary part.
    is_complex: bool,
}

impl Parameter {
    /// A parameter with its first value, which also fixes its shape.
    #[track_caller]
    pub fn new(name: impl Into<Arc<str>>, value: impl ToExpr) -> Self {
        let name = name.into();
        let value = data(name.clone(), value);
        let stored = if value.is_complex() { value.stacked() } else { value.clone() };
        let expr = match stored.numbers() {
            Ok(initial) => {
                let info = ParameterInfo { name: name.clone(), initial, is_complex: value.is_complex() };
                Self::standing_for(
                    Expr::leaf(Op::Parameter(Box::new(info)), stored.dims().into()).keyed_like(&stored),
                )
            }
            Err(error) => Expr::invalid(error),
        };
        Self { expr, name }
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn from_expr(expr: &Expr) -> Option<Self> {
        let Op::Parameter(info) = expr.op() else { return None };
        Some(Self { expr: Self::standing_for(expr.clone()), name: info.name.clone() })
    }

    #[track_caller]
    fn standing_for(leaf: Expr) -> Expr {
        if matches!(leaf.op(), Op::Parameter(info) if info.is_complex) {
            Expr::from_stacked(leaf)
        } else {
            leaf
        }
    }

    /// Tells parameters apart, as [`Expr::id`] does the leaf that holds its numbers.
    pub(crate) fn id(&self) -> usize {
        self.stored().id()
    }

    /// The numbers to store for a new value.
    #[track_caller]
    pub(crate) fn stored_numbers(&self, value: impl ToExpr) -> Result<Data, Refusal> {
        let value = data(self.name(), value);
        if value.checked_dims()? != self.dims() {
            let reason =
                format!("{} cannot take a value of shape {}", self.with_shape(), Tuple(value.dims()));
            return Err(Refusal::shape(reason, Location::caller()));
        }
        let value = value.aligned_to(self, false)?;
        if self.is_complex() { value.stacked() } else { value }.numbers()
    }
}

impl Deref for Parameter {
    type Target = Expr;

    fn deref(&self) -> &Expr {
        &self.expr
    }
}

impl Expr {
    /// The same as [`Self::numbers`], for finite ones that broadcast to `target`.
    #[track_caller]
    pub(crate) fn numbers_for(&self, target: &Self) -> Result<Data, Refusal> {
        self.checked_dims()?;
        if !shape::broadcast(target.dims(), self.dims()).is_ok_and(|shape| *shape == *target.dims()) {
            let reason =
                format!("{} cannot take a value of shape {}", target.with_shape(), Tuple(self.dims()));
            return Err(Refusal::shape(reason, self.location()));
        }
        let numbers = self.aligned_to(target, true)?.numbers()?;
        numbers
            .position(f64::is_infinite)
            .map_or(Ok(numbers), |entry| Err(self.bad_entry(entry, "is infinite")))
    }

    /// The value of an expression that must be plain data.
    #[track_caller]
    pub(crate) fn numbers(&self) -> Result<Data, Refusal> {
        self.checked_dims()?;
        if self.has_variables() {
            return Err(Refusal::invalid_data(
                self,
                "holds a variable where only numbers can stand",
                Location::caller(),
            ));
        }
        evaluate(self, &ParameterValues::default())
    }
}
