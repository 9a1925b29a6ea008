use std::ops::Deref;
use std::panic::Location;
use std::sync::Arc;

use super::keys::AxisKeys;
use super::shape::{self, Shape};
use super::{Axis, Expr, Op, ToAxis, ToExpr, data};
use crate::atoms::swapaxes;
use crate::refusal::Refusal;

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
    pub field: Field,
    pub start: Option<Expr>,
}

/// The kind of number, and with it how a real array stores the entries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Field {
    Real,
    /// A new first axis has the real and the imaginary part.
    Complex,
    /// The real parts lie on and above the diagonal, and the imaginary ones below.
    Hermitian,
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
        Self::from_info(VariableInfo::free(name.into()), Shape::from_slice(shape.as_ref()), Vec::new())
    }

    /// A free variable whose axes are lengths or collections of keys.
    ///
    /// ```
    /// use dcp::prelude::*;
    ///
    /// let stock = Variable::over("stock", &[&["Oslo", "Rome"], &3]).with_lower(2);
    /// let best = problem! { minimize sum(stock); }?.solve()?;
    /// assert!((best.scalar(stock.at(("Rome", 0)))? - 2.0).abs() < 1e-6);
    /// # Ok::<(), dcp::Error>(())
    /// ```
    #[track_caller]
    pub fn over(name: impl Into<Arc<str>>, axes: &[&dyn ToAxis]) -> Self {
        Self::with_axes(name, axes.iter().map(|axis| axis.to_axis()).collect())
    }

    #[doc(hidden)]
    #[track_caller]
    pub fn with_axes(name: impl Into<Arc<str>>, axes: Vec<Axis>) -> Self {
        let name = name.into();
        match axes.into_iter().map(|axis| axis.0).collect() {
            Ok((shape, keys)) => Self::from_info(VariableInfo::free(name), shape, keys),
            Err(reason) => Self {
                expr: Expr::invalid(Refusal::shape(format!("`{name}` {reason}"), Location::caller())),
                name,
            },
        }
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

    /// With the value from which the first run of a local method starts, unless the method is given another.
    #[track_caller]
    #[must_use]
    pub fn with_start(self, value: impl ToExpr) -> Self {
        let value = value.to_expr();
        let named = data(format!("the start of {}", self.name), &value);
        let numbers = if self.is_complex() { named.parts().0 } else { named };
        let start = self.checked_dims().and(numbers.numbers_for(&self)).map(|_| value);
        self.changed(|info| start.map(|start| info.start = Some(start)))
    }

    /// With complex entries. They have no order, and so no bounds.
    ///
    /// ```
    /// use dcp::num_complex::Complex64;
    /// use dcp::prelude::*;
    ///
    /// let (z, target) = (Variable::scalar("z").complex(), Complex64::new(3.0, 4.0));
    /// let best = problem! { minimize abs(z - target); subject to { abs(z) <= 1; } }?.solve()?;
    /// assert!((best.read::<Complex64>(&z)? - target / 5.0).norm() < 1e-4);
    /// # Ok::<(), dcp::Error>(())
    /// ```
    #[track_caller]
    #[must_use]
    pub fn complex(self) -> Self {
        self.changed(|info| {
            info.field = info.field.max(Field::Complex);
            Ok(())
        })
    }

    /// A complex matrix that equals its conjugate transpose, or a stack of them. So is one that is complex and `psd`.
    #[track_caller]
    #[must_use]
    pub fn hermitian(self) -> Self {
        let is_square = self.check_square("Hermitian");
        self.changed(|info| is_square.map(|()| info.field = Field::Hermitian))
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

    /// `shape` and `keys` are those that the user sees.
    #[track_caller]
    fn from_info(mut info: VariableInfo, mut shape: Shape, mut keys: AxisKeys) -> Self {
        let name = info.name.clone();
        if let Some(reason) = info.clash() {
            return Self {
                expr: Expr::invalid(Refusal::invalid_data(&name, reason, Location::caller())),
                name,
            };
        }
        if info.field == Field::Complex && info.structure == Structure::Semidefinite {
            info.field = Field::Hermitian;
        }
        if info.field == Field::Complex {
            shape.insert(0, 2);
            keys.insert(0, None);
        }
        Self { name, expr: Expr::leaf(Op::Variable(Box::new(info)), shape).with_keys(keys) }.as_declared()
    }

    /// The variable that the user sees, for one that stores it.
    #[track_caller]
    pub(crate) fn as_declared(&self) -> Self {
        let (stored, rank) = (self.stored(), self.stored().dims().len());
        let expr = match self.field() {
            Field::Real => stored.clone(),
            Field::Complex => Expr::from_stacked(stored.clone()),
            Field::Hermitian => {
                let (shape, order) = (stored.dims(), stored.dims()[rank - 1]);
                let plain = stored.clone().with_keys(Vec::new());
                let entries = || (0..stored.size()).map(|entry| (entry, mirrored(entry, order)));
                let re = plain.mapped(shape, entries().map(|(entry, mirror)| (entry, entry.min(mirror))));
                let below = plain
                    .mapped(shape, entries().filter(|pair| pair.0 > pair.1).map(|pair| (pair.0, pair.0)));
                let im = &below - swapaxes(&below, rank - 2, rank - 1);
                let [re, im] =
                    [(re, "real"), (im, "imag")].map(|(part, word)| part.called(word, [stored.clone()]));
                Expr::complex(stored.clone(), re, im)
            }
        };
        Self { expr, name: self.name.clone() }
    }

    /// The real variable that holds its numbers.
    pub(crate) fn as_stored(&self) -> Self {
        Self { expr: self.stored().clone(), name: self.name.clone() }
    }

    pub(crate) fn field(&self) -> Field {
        self.info().map_or(Field::Real, |info| info.field)
    }

    /// An entry of the stored array as the user would write it, such as `c[3, 0]` or `imag(z[1])`.
    pub(crate) fn label(&self, entry: usize) -> String {
        let stored = self.stored();
        let (first, is_real) = match (self.field(), stored.dims()) {
            (Field::Complex, _) => (1, entry < stored.size() / 2),
            (Field::Hermitian, &[.., order]) => (0, entry <= mirrored(entry, order)),
            _ => return format!("{self}{}", stored.subscript(entry)),
        };
        format!("{}({self}{})", if is_real { "real" } else { "imag" }, stored.subscript_from(first, entry))
    }

    pub(crate) fn from_expr(expr: &Expr) -> Option<Self> {
        let Op::Variable(info) = expr.op() else { return None };
        Some(Self { expr: expr.clone(), name: info.name.clone() })
    }

    pub(crate) fn info(&self) -> Result<&VariableInfo, Refusal> {
        match self.stored().op() {
            Op::Variable(info) => Ok(info),
            _ => Err(self
                .expr
                .error()
                .cloned()
                .unwrap_or_else(|| Refusal::not_in_problem("variable", &self.name))),
        }
    }

    /// A twin without the bounds that hold a parameter, and those: the lower and the upper one.
    pub(crate) fn without_parameters(&self) -> Result<(Self, [Option<Expr>; 2]), Refusal> {
        let mut info = self.info()?.clone();
        let bounds =
            [&mut info.lower, &mut info.upper].map(|bound| bound.take_if(|bound| bound.has_parameters()));
        Ok((self.with_info(info), bounds))
    }

    #[track_caller]
    fn with_info(&self, info: VariableInfo) -> Self {
        let keys = (0..self.dims().len()).map(|axis| self.keys_of(axis).cloned()).collect();
        Self::from_info(info, self.dims().into(), keys)
    }

    #[track_caller]
    fn check_square(&self, property: &str) -> Result<(), Refusal> {
        let reason = match *self.dims() {
            [.., rows, columns] if rows == columns => {
                let keys = |back: usize| self.keys_of(self.dims().len() - back).map(|keys| keys.texts());
                if keys(1) == keys(2) {
                    return Ok(());
                }
                "its rows and columns have other keys"
            }
            _ => "it is not a square matrix",
        };
        Err(Refusal::shape(
            format!("{} cannot be {property}: {reason}", self.with_shape()),
            Location::caller(),
        ))
    }

    #[track_caller]
    fn changed(self, change: impl FnOnce(&mut VariableInfo) -> Result<(), Refusal>) -> Self {
        let info = self.info().cloned().and_then(|mut info| change(&mut info).map(|()| info));
        match info {
            Ok(info) => self.with_info(info),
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
        let (original, is_square) = (self.clone(), self.check_square("symmetric"));
        self.changed(|info| {
            is_square?;
            if structure == Structure::Semidefinite && original.dims().last() > Some(&shape::MAX_ORDER) {
                return Err(Refusal::shape(original.past_order(), location));
            }
            info.structure = info.structure.max(structure);
            Ok(())
        })
    }

    #[track_caller]
    fn checked_bound(&self, bound: Expr) -> Result<Expr, Refusal> {
        let fits =
            shape::broadcast(self.dims(), bound.checked_dims()?).is_ok_and(|shape| *shape == *self.dims());
        if bound.has_variables() {
            let reason = format!(
                "holds a variable, so it cannot be a bound of `{}`; write a constraint instead",
                self.name
            );
            Err(Refusal::invalid_data(bound, reason, Location::caller()))
        } else if bound.is_complex() {
            Err(bound.not_real())
        } else if fits {
            bound.aligned_to(self, false)
        } else {
            let reason = format!("the bound {} does not fit {}", bound.with_shape(), self.with_shape());
            Err(Refusal::shape(reason, Location::caller()))
        }
    }
}

/// The entry across the diagonal, in a matrix of this order or a stack of them.
fn mirrored(entry: usize, order: usize) -> usize {
    entry - entry % (order * order) + entry % order * order + entry / order % order
}

impl VariableInfo {
    fn free(name: Arc<str>) -> Self {
        let (structure, values, field) = (Structure::General, Values::Real, Field::Real);
        Self { name, lower: None, upper: None, structure, values, field, start: None }
    }

    /// Whether the stored array has one slot for each two mirrored entries.
    pub fn is_symmetric(&self) -> bool {
        self.structure != Structure::General && self.field != Field::Hermitian
    }

    fn clash(&self) -> Option<&'static str> {
        match self.field {
            Field::Real => None,
            _ if self.lower.is_some() || self.upper.is_some() => {
                Some("is complex, and so has no order for a bound; constrain its `real`, `imag` or `abs`")
            }
            _ if self.values != Values::Real => {
                Some("cannot be both complex and whole; declare two integer variables")
            }
            Field::Hermitian if self.structure == Structure::Symmetric => {
                Some("is both Hermitian and symmetric, which makes it real; keep one attribute")
            }
            _ => None,
        }
    }
}

impl Deref for Variable {
    type Target = Expr;

    fn deref(&self) -> &Expr {
        &self.expr
    }
}
