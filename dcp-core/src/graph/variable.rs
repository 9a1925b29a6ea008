use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::shape::{self, Shape};
use super::{Expr, Op, ToExpr};
use crate::error::Error;

/// An array of unknowns. It derefs to the [`Expr`] that stands for it.
///
/// Clones are the same variable. Each method that adds a bound or an attribute returns a new,
/// different one, so call them all before using the variable.
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::new("x", [2]).with_bounds(0, [1, 2]);
/// assert!((problem! { maximize sum(x); }?.solve()?.objective() - 3.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Variable {
    expr: Expr,
    name: Arc<str>,
}

#[derive(Clone)]
pub(crate) struct VariableInfo {
    pub name: Arc<str>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub structure: Structure,
    pub values: Values,
}

/// The numbers that each entry may take, from the widest set to the narrowest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Values {
    Real,
    Integer,
    Boolean,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Structure {
    General,
    Symmetric,
    Semidefinite,
}

impl Variable {
    /// A free variable with these lengths of axes: `[n]` for a vector, `[m, n]` for a matrix.
    #[track_caller]
    pub fn new(name: impl Into<Arc<str>>, shape: impl AsRef<[usize]>) -> Self {
        let info = VariableInfo {
            name: name.into(),
            lower: None,
            upper: None,
            structure: Structure::General,
            values: Values::Real,
        };
        Self::from_info(info, Shape::from_slice(shape.as_ref()))
    }

    /// A free scalar variable.
    #[track_caller]
    pub fn scalar(name: impl Into<Arc<str>>) -> Self {
        Self::new(name, [])
    }

    /// Bounded below by a number or an array that broadcasts to it. Minus infinity is no bound.
    #[track_caller]
    #[must_use]
    pub fn with_lower(self, bound: impl ToExpr) -> Self {
        let bound = self.checked_bound(bound.to_expr());
        self.changed(|info| bound.map(|bound| info.lower = Some(bound)))
    }

    /// Bounded above by a number or an array that broadcasts to it. Infinity is no bound.
    #[track_caller]
    #[must_use]
    pub fn with_upper(self, bound: impl ToExpr) -> Self {
        let bound = self.checked_bound(bound.to_expr());
        self.changed(|info| bound.map(|bound| info.upper = Some(bound)))
    }

    /// Bounded on both sides.
    #[track_caller]
    #[must_use]
    pub fn with_bounds(self, lower: impl ToExpr, upper: impl ToExpr) -> Self {
        self.with_lower(lower).with_upper(upper)
    }

    /// A symmetric matrix, or with more axes a stack of them in its last two.
    #[track_caller]
    #[must_use]
    pub fn symmetric(self) -> Self {
        self.structured(Structure::Symmetric)
    }

    /// A symmetric, positive semidefinite matrix, or a stack of them.
    #[track_caller]
    #[must_use]
    pub fn psd(self) -> Self {
        self.structured(Structure::Semidefinite)
    }

    /// With every entry 0 or 1.
    #[track_caller]
    #[must_use]
    pub fn boolean(self) -> Self {
        self.taking(Values::Boolean)
    }

    /// With every entry a whole number. It needs no bounds.
    ///
    /// ```
    /// use dcp::prelude::*;
    ///
    /// let k = Variable::scalar("k").integer();
    /// assert_eq!(problem! { maximize k; subject to { 3 * k <= 20; } }?.solve()?.scalar(&k)?, 6.0);
    /// # Ok::<(), dcp::Error>(())
    /// ```
    #[track_caller]
    #[must_use]
    pub fn integer(self) -> Self {
        self.taking(Values::Integer)
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[track_caller]
    fn from_info(info: VariableInfo, shape: Shape) -> Self {
        Self { name: info.name.clone(), expr: Expr::leaf(Op::Variable(Box::new(info)), shape) }
    }

    pub(crate) fn from_expr(expr: &Expr) -> Option<Self> {
        let Op::Variable(info) = expr.op() else { return None };
        Some(Self { expr: expr.clone(), name: info.name.clone() })
    }

    pub(crate) fn info(&self) -> Result<&VariableInfo, Error> {
        match self.expr.op() {
            Op::Variable(info) => Ok(info),
            _ => Err(self
                .expr
                .error()
                .cloned()
                .unwrap_or_else(|| Error::not_in_problem("variable", &self.name))),
        }
    }

    /// A twin without the bounds that hold a parameter, and those: the lower and the upper one.
    pub(crate) fn without_parameters(&self) -> Result<(Self, [Option<Expr>; 2]), Error> {
        let mut info = self.info()?.clone();
        let bounds =
            [&mut info.lower, &mut info.upper].map(|bound| bound.take_if(|bound| bound.has_parameters()));
        Ok((Self::from_info(info, self.dims().into()), bounds))
    }

    #[track_caller]
    fn changed(self, change: impl FnOnce(&mut VariableInfo) -> Result<(), Error>) -> Self {
        let info = self.info().cloned().and_then(|mut info| change(&mut info).map(|()| info));
        match info {
            Ok(info) => Self::from_info(info, self.dims().into()),
            Err(error) => Self { expr: Expr::invalid(error), name: self.name },
        }
    }

    #[track_caller]
    fn taking(self, values: Values) -> Self {
        self.changed(|info| {
            info.values = info.values.max(values);
            Ok(())
        })
    }

    #[track_caller]
    fn structured(self, structure: Structure) -> Self {
        let location = Location::caller();
        let original = self.clone();
        self.changed(|info| {
            if !matches!(original.dims(), [.., rows, columns] if rows == columns) {
                let reason =
                    format!("{} cannot be symmetric: it is not a square matrix", original.with_shape());
                return Err(Error::shape(reason, location));
            }
            if structure == Structure::Semidefinite && original.dims().last() > Some(&shape::MAX_ORDER) {
                return Err(Error::shape(original.past_order(), location));
            }
            info.structure = info.structure.max(structure);
            Ok(())
        })
    }

    #[track_caller]
    fn checked_bound(&self, bound: Expr) -> Result<Expr, Error> {
        let fits = shape::broadcast(self.dims(), bound.shape()?).is_ok_and(|shape| *shape == *self.dims());
        if bound.has_variables() {
            let reason = format!(
                "holds a variable, so it cannot be a bound of `{}`; write a constraint instead",
                self.name
            );
            Err(Error::invalid_data(bound, reason, Location::caller()))
        } else if fits {
            Ok(bound)
        } else {
            let reason = format!("the bound {} does not fit {}", bound.with_shape(), self.with_shape());
            Err(Error::shape(reason, Location::caller()))
        }
    }
}

impl Deref for Variable {
    type Target = Expr;

    fn deref(&self) -> &Expr {
        &self.expr
    }
}
