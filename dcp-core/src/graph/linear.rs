//! The linear operations that need no data. All are one mechanism: each entry of the result
//! names the entries that it sums.

use super::shape::{self, Shape, Tuple, broadcast_source};
use super::{Expr, Lanes, Op, Selector};

#[derive(Clone)]
pub(crate) enum Linear {
    Add,
    Subtract,
    Negate,
    /// One entry, by its row-major position.
    Entry(usize),
    Slice(Box<[Selector]>),
    /// Reverses the axes.
    Transpose,
    /// Axis `k` is the argument's axis of this number.
    Permute(Box<[usize]>),
    Reshape,
    Broadcast,
    Sum(Lanes),
    /// The arguments as rows.
    List,
    /// Joins the arguments along `axis`, on which argument `k` ends at `ends[k]`.
    Concatenate {
        axis: usize,
        ends: Box<[usize]>,
    },
    /// The diagonal of a square matrix, or the matrix with a vector on its diagonal.
    Diagonal,
}

impl Linear {
    /// Calls `visit(argument, entry of it, weight)` for each summand of `entry` of `node`.
    pub fn for_each_summand(&self, node: &Expr, entry: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let args = node.args();
        let broadcast = |arg: usize| broadcast_source(entry, node.dims(), args[arg].dims());
        match self {
            Self::Add | Self::Subtract => {
                visit(0, broadcast(0), 1.0);
                visit(1, broadcast(1), if matches!(self, Self::Add) { 1.0 } else { -1.0 });
            }
            Self::Negate => visit(0, entry, -1.0),
            Self::Entry(source) => visit(0, *source, 1.0),
            Self::Slice(selectors) => visit(0, slice_source(selectors, args[0].dims(), entry), 1.0),
            Self::Transpose => {
                let index = shape::unravel(entry, node.dims());
                let reversed = index.iter().rev().zip(args[0].dims());
                visit(0, reversed.fold(0, |source, (position, length)| source * length + position), 1.0);
            }
            Self::Permute(axes) => {
                let stride = |axis: &usize| shape::size(&args[0].dims()[axis + 1..]);
                visit(
                    0,
                    shape::unravel(entry, node.dims())
                        .iter()
                        .zip(axes)
                        .map(|(position, axis)| position * stride(axis))
                        .sum(),
                    1.0,
                );
            }
            Self::Reshape => visit(0, entry, 1.0),
            Self::Broadcast => visit(0, broadcast(0), 1.0),
            Self::Sum(lanes) => lanes.entries(args[0].dims(), entry).for_each(|source| visit(0, source, 1.0)),
            Self::List => {
                let (arg, source) = divided(entry, args[0].size());
                visit(arg, source, 1.0);
            }
            Self::Concatenate { axis, ends } => {
                let (length, inner) = (node.dims()[*axis], shape::size(&node.dims()[axis + 1..]));
                let (rest, within) = divided(entry, inner);
                let (outer, position) = divided(rest, length);
                let arg = ends.partition_point(|&end| end <= position);
                let own_length = args[arg].dims()[*axis];
                let own_position = position + own_length - ends[arg];
                visit(arg, (outer * own_length + own_position) * inner + within, 1.0);
            }
            Self::Diagonal => match *node.dims() {
                [order, _] if entry.is_multiple_of(order + 1) => visit(0, entry / (order + 1), 1.0),
                [order] => visit(0, entry * (order + 1), 1.0),
                _ => {}
            },
        }
    }

    /// Whether so many evenly spaced entries of `node`, between these `ends`, have a few summands each that are evenly
    /// spaced too, and in the same arguments.
    pub fn is_even(&self, node: &Expr, ends: [usize; 2], count: usize) -> bool {
        let [first, last] = ends.map(|entry| shape::unravel(entry, node.dims()));
        let is_straight = first.iter().zip(&last).all(|(a, b)| a.abs_diff(*b).is_multiple_of(count - 1));
        is_straight
            && match self {
                Self::Sum(_) | Self::Diagonal => false,
                Self::Slice(selectors) => !selectors.iter().any(Selector::is_list),
                Self::List => first.first() == last.first(),
                Self::Concatenate { axis, .. } => first[*axis] == last[*axis],
                _ => true,
            }
    }
}

/// The quotient and the remainder. Most that indexing needs are trivial, and a division is slow.
#[inline]
fn divided(number: usize, by: usize) -> (usize, usize) {
    match by {
        1 => (number, 0),
        _ if number < by => (0, number),
        _ => (number / by, number % by),
    }
}

fn slice_source(selectors: &[Selector], source_shape: &[usize], entry: usize) -> usize {
    let mut stride = shape::size(&source_shape[selectors.len()..]);
    let (mut rest, mut source) = divided(entry, stride);
    for (selector, &length) in selectors.iter().zip(source_shape).rev() {
        let (quotient, position) = divided(rest, selector.count_within(length));
        (rest, source) = (quotient, source + selector.source(position) * stride);
        stride *= length;
    }
    source
}

impl Expr {
    /// The transpose, `X.T` in a formula: the axes in reverse order.
    #[track_caller]
    #[must_use]
    pub fn t(&self) -> Self {
        if self.dims().len() < 2 {
            return self.clone();
        }
        self.linear(Linear::Transpose, |x| Ok(x.dims().iter().rev().copied().collect()))
    }

    /// The same entries in row-major order, with other lengths of axes.
    #[track_caller]
    #[must_use]
    pub fn reshape(&self, shape: impl AsRef<[usize]>) -> Self {
        let shape = shape.as_ref();
        self.linear(Linear::Reshape, |x| {
            if shape::size(shape) == x.size() {
                Ok(Shape::from_slice(shape))
            } else {
                Err(format!("{} cannot be reshaped to {}", x.with_shape(), Tuple(shape)))
            }
        })
    }

    /// The entry of this row-major position.
    pub(crate) fn entry(&self, position: usize) -> Self {
        if self.dims().is_empty() {
            self.clone()
        } else {
            self.linear(Linear::Entry(position), |_| Ok(Shape::new()))
        }
    }

    #[track_caller]
    pub(crate) fn linear(&self, linear: Linear, infer: impl FnOnce(&Self) -> Result<Shape, String>) -> Self {
        Self::build(Op::Linear(linear), [self.clone()], |args| infer(&args[0]))
    }
}
