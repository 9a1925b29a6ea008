//! Applies a scalar function to arrays: entry by entry, or along an axis.

use super::shape::{self, Shape, broadcast_source};
use super::{Expr, Linear, Op, ToExpr};
use crate::atom::{Atom, AtomRef, Layout};

/// Applies `atom` to `args` as its [`Layout`] says. This is how a user's own atom enters a model.
#[track_caller]
pub fn apply(atom: impl Atom, args: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    Along::all().apply(atom, args)
}

/// Reduces along one axis, counted from 0, or from the end if negative:
/// `along(0).sum(&x)` is `sum(x, axis = 0)` in a formula.
pub fn along(axis: impl TryInto<isize>) -> Along {
    Along { axis: Some(axis.try_into().unwrap_or(isize::MAX)), keepdims: false }
}

/// The axis of a reduction or a stacking; see [`along`].
#[derive(Clone, Copy, Debug)]
pub struct Along {
    axis: Option<isize>,
    keepdims: bool,
}

/// The groups of entries that a reduction combines: all entries, or those along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Lanes(pub Option<u32>);

impl Lanes {
    pub fn length(self, shape: &[usize]) -> usize {
        self.0.map_or_else(|| shape::size(shape), |axis| shape[axis as usize])
    }

    /// The entries of an array of `shape` that go into `entry` of its reduction.
    pub fn entries(self, shape: &[usize], entry: usize) -> impl Iterator<Item = usize> + use<> {
        let length = self.length(shape);
        let stride = self.0.map_or(1, |axis| shape::size(&shape[axis as usize + 1..]));
        let first = entry / stride * length * stride + entry % stride;
        (0..length).map(move |position| first + position * stride)
    }
}

impl Along {
    /// Reduces over all entries.
    pub fn all() -> Self {
        Self { axis: None, keepdims: false }
    }

    /// Whether a reduced axis stays, with length 1.
    #[must_use]
    pub fn keepdims(self, keepdims: bool) -> Self {
        Self { keepdims, ..self }
    }

    /// Applies a user's reducing atom along this axis; see [`apply`].
    #[track_caller]
    pub fn apply(self, atom: impl Atom, args: impl IntoIterator<Item = impl ToExpr>) -> Expr {
        let mut args = Expr::each(args);
        if let (Layout::Symmetric { .. }, [matrix]) = (atom.layout(), &mut args[..]) {
            *matrix = matrix.when_square(atom.name(), |_| matrix.symmetric_triangle());
        }
        self.apply_shared(AtomRef::new(atom), args)
    }

    #[track_caller]
    pub(crate) fn apply_shared(self, atom: AtomRef, args: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::try_build(args, |args| {
            let (lanes, shape) = self.applied_shape(&*atom, args)?;
            Ok((Op::Atom(atom, lanes), shape))
        })
    }

    /// The sum along this axis.
    #[track_caller]
    pub fn sum(self, x: impl ToExpr) -> Expr {
        Expr::try_build([x.to_expr()], |args| {
            let (lanes, shape) = self.reduced_shape(&args[0])?;
            Ok((Op::Linear(Linear::Sum(lanes)), shape))
        })
    }

    pub(super) fn written_axis(self) -> Option<i32> {
        self.axis.and_then(|axis| axis.try_into().ok())
    }

    pub(crate) fn has_axis(self) -> bool {
        self.axis.is_some()
    }

    /// The axis among `count` of them, if one was chosen.
    pub(crate) fn axis_among(self, count: usize, x: &Expr) -> Result<Option<usize>, String> {
        let resolve = |axis: isize| {
            let position = if axis < 0 { count.checked_add_signed(axis) } else { Some(axis.unsigned_abs()) };
            position
                .filter(|&position| position < count)
                .ok_or_else(|| format!("axis {axis} is out of range for {}", x.with_shape()))
        };
        self.axis.map(resolve).transpose()
    }

    pub(crate) fn reduced_shape(self, x: &Expr) -> Result<(Lanes, Shape), String> {
        let axis = self.axis_among(x.dims().len(), x)?;
        let reduced = |position| axis.is_none_or(|axis| axis == position);
        let lengths = x.dims().iter().enumerate();
        let shape =
            lengths.filter_map(
                |(position, &length)| {
                    if reduced(position) { self.keepdims.then_some(1) } else { Some(length) }
                },
            );
        Ok((Lanes(axis.map(|axis| axis as u32)), shape.collect()))
    }

    fn applied_shape(self, atom: &dyn Atom, args: &[Expr]) -> Result<(Lanes, Shape), String> {
        let name = atom.name();
        match (atom.layout(), args) {
            (Layout::Elementwise { .. } | Layout::Symmetric { .. }, _) if self.has_axis() => {
                Err(format!("`{name}` takes no axis"))
            }
            (Layout::Symmetric { .. }, [triangle]) if triangle.size() == 0 => {
                Err(format!("`{name}` has no value for an empty matrix"))
            }
            (Layout::Symmetric { .. }, [_]) => Ok((Lanes(None), Shape::new())),
            (Layout::Elementwise { arity }, [_, ..]) if args.len() == arity => {
                Ok((Lanes(None), Expr::broadcast_shape(name, args)?))
            }
            (Layout::Reduction { scalars, allows_empty }, [array, rest @ ..]) if rest.len() == scalars => {
                if let Some(other) = rest.iter().find(|arg| arg.size() != 1) {
                    return Err(format!("`{name}` needs a scalar in the place of {}", other.with_shape()));
                }
                let (lanes, shape) = self.reduced_shape(array)?;
                if lanes.length(array.dims()) == 0 && !allows_empty {
                    return Err(format!("`{name}` has no value for the empty {}", array.with_shape()));
                }
                Ok((lanes, shape))
            }
            _ => Err(format!("`{name}` cannot take {} arguments", args.len())),
        }
    }
}

/// Calls `visit(argument, entry of it)` for each scalar argument behind `entry` of an atom's node.
pub(crate) fn for_each_argument(
    node: &Expr,
    atom: &dyn Atom,
    lanes: Lanes,
    entry: usize,
    mut visit: impl FnMut(usize, usize),
) {
    for (position, arg) in node.args().iter().enumerate() {
        match atom.layout() {
            Layout::Elementwise { .. } => visit(position, broadcast_source(entry, node.dims(), arg.dims())),
            _ if position > 0 => visit(position, 0),
            _ => lanes.entries(arg.dims(), entry).for_each(|source| visit(0, source)),
        }
    }
}

impl Expr {
    /// A loop and not a closure, which would take the place of the user's source location.
    #[track_caller]
    pub(crate) fn each(items: impl IntoIterator<Item = impl ToExpr>) -> Vec<Self> {
        let mut exprs = Vec::new();
        for item in items {
            exprs.push(item.to_expr());
        }
        exprs
    }
}
