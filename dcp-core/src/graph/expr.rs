use std::panic::Location;
use std::sync::Arc;

use smallvec::SmallVec;

use super::alignment::align;
use super::keys::{AxisKeys, Keys};
use super::parameter::ParameterInfo;
use super::shape::{self, MAX_ENTRIES, Shape, Tuple};
use super::variable::VariableInfo;
use super::{Data, Derivation, Lanes, Linear};
use crate::atom::AtomRef;
use crate::notation::Typed;
use crate::refusal::{Place, Refusal};

/// An array-valued formula: a cheap, immutable, shared handle.
///
/// Build one with `expr!`, or from [`Variable`](crate::Variable)s and data with `+ - * /`,
/// [`matmul`](Self::matmul), [`pow`](Self::pow), [`at`](Self::at) and the
/// [`atoms`](crate::atoms). An operation on shapes that do not fit gives an expression that
/// carries the error to [`Expr::shape`] and to the problem that uses it.
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::new("x", [3]);
/// let distance = dcp::atoms::norm2(2 * &x - [1, 2, 3]);
/// assert_eq!(distance.to_string(), "norm2(2 * x - [1, 2, 3])");
/// assert_eq!(distance.curvature()?, dcp::Curvature::Convex);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Expr(Arc<Node>);

type Args = SmallVec<[Expr; 2]>;

struct Node {
    op: Op,
    args: Args,
    shape: Shape,
    keys: Option<Arc<AxisKeys>>,
    location: Place,
    has_variables: bool,
    has_parameters: bool,
}

#[derive(Clone)]
pub(crate) enum Op {
    /// Data, and the name under which it prints.
    Constant(Data, Option<Arc<str>>),
    Variable(Box<VariableInfo>),
    Parameter(Box<ParameterInfo>),
    /// A failed operation.
    Invalid(Box<Refusal>),
    /// A list whose items differ in shape: an error to all but an index that picks one item.
    Ragged(Box<Refusal>),
    /// The argument, printed as a name.
    Named(Arc<str>),
    /// The argument, printed as a macro saw it.
    Typed(Typed),
    /// The first argument, printed as a call of the others along an axis. With no name, printed as the second.
    Call(&'static str, Option<i32>),
    /// What was written, its real part and its imaginary part. Only the parts can enter a model.
    Complex,
    /// The argument, which must be a symmetric matrix.
    Symmetric,
    /// Data computed from data.
    Derived(Derivation),
    Linear(Linear),
    Multiply,
    Divide,
    MatMul,
    Power,
    QuadForm,
    Atom(AtomRef, Lanes),
}

impl Expr {
    pub(crate) fn checked_dims(&self) -> Result<&[usize], Refusal> {
        self.error().map_or(Ok(self.dims()), |error| Err(error.clone()))
    }

    /// The same value, which prints as `name`.
    #[track_caller]
    #[must_use]
    pub fn named(&self, name: impl Into<Arc<str>>) -> Self {
        Self::build(Op::Named(name.into()), [self.clone()], |args| Ok(args[0].dims().into()))
    }

    /// For the macros, which alone see a `for` clause.
    #[doc(hidden)]
    #[track_caller]
    #[must_use]
    pub fn typed(self, pieces: Typed) -> Self {
        // An error stays as it is, so that a ragged list can still be indexed.
        if self.error().is_some() {
            return self;
        }
        Self::build(Op::Typed(pieces), [self], |args| Ok(args[0].dims().into()))
    }

    /// A node over `args` with the shape that `infer` gives, or else one that carries an error.
    #[track_caller]
    pub(crate) fn build(
        op: Op,
        args: impl IntoIterator<Item = Self>,
        infer: impl FnOnce(&[Self]) -> Result<Shape, String>,
    ) -> Self {
        Self::try_build(args, |args| Ok((op, infer(args)?)))
    }

    /// [`Self::build`] for an operation that itself depends on the shapes of `args`.
    #[track_caller]
    pub(crate) fn try_build(
        args: impl IntoIterator<Item = Self>,
        infer: impl FnOnce(&[Self]) -> Result<(Op, Shape), String>,
    ) -> Self {
        let mut args: Args = args.into_iter().collect();
        if let Some(error) = args.iter().find_map(Self::error) {
            return Self::invalid(error.clone());
        }
        let (op, shape) = match infer(&args) {
            Ok(inferred) => inferred,
            Err(reason) => return Self::invalid(Refusal::shape(reason, Location::caller())),
        };
        if !args.iter().any(Self::has_keys) {
            return Self::node(op, args, shape).in_real_terms();
        }
        match align(&op, &mut args, &shape) {
            Ok(keys) => Self::node(op, args, shape).with_keys(keys).in_real_terms(),
            Err(reason) => Self::invalid(Refusal::shape(reason, Location::caller())),
        }
    }

    #[track_caller]
    pub(super) fn node(op: Op, args: Args, shape: Shape) -> Self {
        let operands = match op {
            Op::Call(..) => &args[..1],
            Op::Complex => &args[1..],
            _ => &args[..],
        };
        let has_variables = matches!(op, Op::Variable(_)) || operands.iter().any(Self::has_variables);
        let has_parameters = matches!(op, Op::Parameter(_)) || operands.iter().any(Self::has_parameters);
        let node = Self(Arc::new(Node {
            op,
            args,
            shape,
            keys: None,
            location: Location::caller(),
            has_variables,
            has_parameters,
        }));
        // Data may be sparse; its size is checked if it ever has to be dense.
        match node.check_size() {
            Err(error) if has_variables => Self::invalid(error),
            _ => node,
        }
    }

    #[track_caller]
    pub(super) fn leaf(op: Op, shape: Shape) -> Self {
        Self::node(op, Args::new(), shape)
    }

    #[track_caller]
    pub(crate) fn invalid(error: Refusal) -> Self {
        Self::leaf(Op::Invalid(Box::new(error)), Shape::new())
    }

    pub(crate) fn check_size(&self) -> Result<(), Refusal> {
        if self.size() <= MAX_ENTRIES && self.dims().iter().all(|&length| length <= MAX_ENTRIES) {
            return Ok(());
        }
        let reason = format!("{} is past the limit of {MAX_ENTRIES} entries", self.with_shape());
        Err(Refusal::shape(reason, self.location()))
    }

    pub(crate) fn error(&self) -> Option<&Refusal> {
        match self.op() {
            Op::Invalid(error) | Op::Ragged(error) => Some(error),
            _ => None,
        }
    }

    pub(crate) fn op(&self) -> &Op {
        &self.0.op
    }

    pub(crate) fn args(&self) -> &[Self] {
        &self.0.args
    }

    /// The arguments that the value depends on, without those kept only for printing.
    pub(crate) fn operands(&self) -> &[Self] {
        match self.op() {
            Op::Call(..) => &self.args()[..1],
            Op::Ragged(_) | Op::Complex => &[],
            _ => self.args(),
        }
    }

    pub(crate) fn dims(&self) -> &[usize] {
        &self.0.shape
    }

    pub(crate) fn size(&self) -> usize {
        shape::size(self.dims())
    }

    pub(crate) fn location(&self) -> Place {
        self.0.location
    }

    pub(crate) fn has_variables(&self) -> bool {
        self.0.has_variables
    }

    pub(crate) fn has_keys(&self) -> bool {
        self.0.keys.is_some()
    }

    pub(crate) fn keys_of(&self, axis: usize) -> Option<&Arc<Keys>> {
        self.0.keys.as_ref()?.get(axis)?.as_ref()
    }

    /// The same value with other keys, or with none.
    #[track_caller]
    pub(crate) fn with_keys(mut self, keys: AxisKeys) -> Self {
        let is_same = |axis: usize| {
            self.keys_of(axis).map(Arc::as_ptr) == keys.get(axis).and_then(Option::as_ref).map(Arc::as_ptr)
        };
        if matches!(self.op(), Op::Invalid(_)) || (0..keys.len().max(self.dims().len())).all(is_same) {
            return self;
        }
        if let (re, Some(im)) = self.parts() {
            let args = [self.args()[0].clone(), re.with_keys(keys.clone()), im.with_keys(keys.clone())];
            self = Self::node(Op::Complex, args.into_iter().collect(), self.dims().into());
        } else if self.is_shared() {
            let shape = self.dims().into();
            self = Self::node(Op::Call("", None), [self.clone(), self].into(), shape);
        }
        if let Some(node) = Arc::get_mut(&mut self.0) {
            node.keys = keys.iter().any(Option::is_some).then(|| keys.into());
        }
        self
    }

    pub(crate) fn has_parameters(&self) -> bool {
        self.0.has_parameters
    }

    /// Tells nodes apart for as long as a handle to them is held.
    pub(crate) fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// The expression and its shape, for an error message.
    pub(crate) fn with_shape(&self) -> String {
        format!("`{self}` of shape {}", Tuple(self.dims()))
    }
}

/// Frees a graph of any depth without recursion.
impl Drop for Node {
    fn drop(&mut self) {
        let mut orphans = std::mem::take(&mut self.args);
        while let Some(Expr(handle)) = orphans.pop() {
            if let Some(mut node) = Arc::into_inner(handle) {
                orphans.append(&mut node.args);
            }
        }
    }
}
