//! Pairs the entries of keyed arrays by their keys, and gives a result its keys.

use std::panic::Location;
use std::sync::Arc;

use super::keys::{AxisKeys, Keys};
use super::{Expr, Lanes, Linear, Op, Selector};
use crate::atom::Layout;
use crate::refusal::Refusal;

/// A name for each axis. Axes of one name run together, and one with none is read by position.
type Names = Vec<Option<usize>>;

/// Reorders `args` so that equal keys meet in `op`, and gives the keys of the result.
#[track_caller]
pub(super) fn align(op: &Op, args: &mut [Expr], shape: &[usize]) -> Result<AxisKeys, String> {
    let (of_args, of_result) = axis_names(op, args, shape);
    let shared = align_by(args, &of_args)?;
    let keys = |(name, &length): (Option<usize>, &usize)| {
        shared.get(name?)?.clone().filter(|keys| keys.texts().len() == length)
    };
    Ok(of_result.into_iter().zip(shape).map(keys).collect())
}

fn run(first: usize, count: usize) -> Names {
    (first..first + count).map(Some).collect()
}

fn trailing(args: &[Expr]) -> Vec<Names> {
    let most = args.iter().map(|arg| arg.dims().len()).max().unwrap_or(0);
    args.iter().map(|arg| run(most - arg.dims().len(), arg.dims().len())).collect()
}

fn axis_names(op: &Op, args: &[Expr], shape: &[usize]) -> (Vec<Names>, Names) {
    let (rank, own) = (args[0].dims().len(), run(0, shape.len()));
    let each = |names: &dyn Fn(usize) -> Names| args.iter().map(|arg| names(arg.dims().len())).collect();
    let reduced = |Lanes(axis): Lanes| {
        let kept = |name: usize| axis.is_some_and(|axis| axis as usize != name).then_some(name);
        let result = (0..rank).map(kept).filter(|name| name.is_some() || shape.len() == rank).collect();
        let scalars = args[1..].iter().map(|arg| vec![None; arg.dims().len()]);
        ([run(0, rank)].into_iter().chain(scalars).collect(), result)
    };
    match op {
        Op::Atom(atom, lanes) if !matches!(atom.layout(), Layout::Elementwise { .. }) => reduced(*lanes),
        Op::Linear(Linear::Sum(lanes)) => reduced(*lanes),
        Op::MatMul => {
            let (left, right) = (run(2 - rank, rank), run(1, args[1].dims().len()));
            let result = [&left[..rank - 1], &right[1..]].concat();
            (vec![left, right], result)
        }
        Op::QuadForm => (vec![run(0, rank), vec![Some(0); 2]], own),
        Op::Symmetric | Op::Linear(Linear::Diagonal) => {
            (vec![vec![Some(0); rank]], vec![Some(0); shape.len()])
        }
        Op::Linear(Linear::Transpose) => (vec![run(0, rank)], own.into_iter().rev().collect()),
        Op::Linear(Linear::Permute(axes)) => (vec![run(0, rank)], axes.iter().copied().map(Some).collect()),
        Op::Linear(Linear::Entry(_) | Linear::Slice(_)) => (vec![run(0, rank)], vec![None; shape.len()]),
        Op::Linear(Linear::List) => (each(&|rank| run(1, rank)), own),
        Op::Linear(Linear::Concatenate { axis, .. }) => {
            let names: Names = own.into_iter().map(|name| name.filter(|name| name != axis)).collect();
            (each(&|_| names.clone()), names)
        }
        Op::Linear(Linear::Reshape) | Op::Derived(_) if args[0].dims() != shape => {
            reshaped(args[0].dims(), shape)
        }
        _ => (each(&|rank| run(shape.len() - rank, rank)), own),
    }
}

/// Keys outlast a change of shape that only adds or drops axes of length 1.
fn reshaped(from: &[usize], to: &[usize]) -> (Vec<Names>, Names) {
    let is_long = |length: &&usize| **length != 1;
    let is_kept = from.iter().filter(is_long).eq(to.iter().filter(is_long));
    let names = |shape: &[usize]| {
        let mut count = 0..;
        shape.iter().map(|&length| if is_kept && length != 1 { count.next() } else { None }).collect()
    };
    (vec![names(from)], names(to))
}

/// Gives the keys of each name: those of the first axis that has them, or the first in the user's own order.
#[track_caller]
fn align_by(args: &mut [Expr], names: &[Names]) -> Result<AxisKeys, String> {
    let mut leaders: Vec<Option<(Arc<Keys>, Expr)>> = Vec::new();
    for (arg, names) in args.iter().zip(names) {
        for (axis, keys) in (0..names.len()).filter_map(|axis| Some((axis, arg.keys_of(axis)?))) {
            let Some(name) = names[axis] else {
                arg.check_order(axis)?;
                continue;
            };
            leaders.resize(leaders.len().max(name + 1), None);
            if leaders[name].as_ref().is_none_or(|leader| keys.is_ordered && !leader.0.is_ordered) {
                leaders[name] = Some((keys.clone(), arg.clone()));
            }
        }
    }
    for (arg, names) in args.iter_mut().zip(names) {
        for (axis, name) in names.iter().enumerate() {
            if let Some(Some((keys, leader))) = name.and_then(|name| leaders.get(name)) {
                *arg = arg.in_order_of(axis, keys, leader)?;
            }
        }
    }
    Ok(leaders.into_iter().map(|leader| Some(leader?.0)).collect())
}

impl Expr {
    /// Reorders arrays that are compared entry by entry. The first of them carries any error.
    #[track_caller]
    pub(crate) fn align_entries(arrays: &mut [Self]) {
        if arrays.iter().any(Self::has_keys)
            && arrays.iter().all(|array| array.error().is_none())
            && let Err(reason) = align_by(arrays, &trailing(arrays))
        {
            arrays[0] = arrays[0].misfit(reason);
        }
    }

    /// This value for `target`, to which it broadcasts, in the order of that. One without keys is taken to be in that
    /// order, if there is any doubt only where `trusts_order`.
    #[track_caller]
    pub(crate) fn aligned_to(&self, target: &Self, trusts_order: bool) -> Result<Self, Refusal> {
        let (mut value, extra) = (self.clone(), target.dims().len().saturating_sub(self.dims().len()));
        for axis in 0..self.dims().len() {
            let aligned = match target.keys_of(axis + extra) {
                _ if trusts_order && value.keys_of(axis).is_none() => continue,
                Some(keys) => value.in_order_of(axis, keys, target),
                None => value.check_order(axis).map(|()| value.clone()),
            };
            value = aligned.map_err(|reason| Refusal::shape(reason, Location::caller()))?;
        }
        Ok(value)
    }

    #[track_caller]
    fn in_order_of(&self, axis: usize, keys: &Arc<Keys>, leader: &Self) -> Result<Self, String> {
        let Some(own) = self.keys_of(axis) else {
            return match self.dims()[axis] > 1 && keys.texts().len() > 1 && !keys.is_ordered {
                true => Err(format!("{}, and `{self}` has no keys to match them by", no_order(leader))),
                false => Ok(self.clone()),
            };
        };
        if Arc::ptr_eq(own, keys) || own.texts() == keys.texts() {
            return Ok(self.clone());
        }
        for (has, lacks, these, those) in [(leader, self, keys, own), (self, leader, own, keys)] {
            if let Some(key) = these.texts().iter().find(|key| those.position(key).is_none()) {
                return Err(format!("`{has}` has the key {key}, which `{lacks}` lacks"));
            }
        }
        let positions: Vec<_> = keys.texts().iter().filter_map(|key| own.position(key)).collect();
        let selectors: Vec<Selector> = (0..axis).map(|_| (..).into()).chain([positions.into()]).collect();
        let of_axis = |other: usize| if other == axis { Some(keys) } else { self.keys_of(other) }.cloned();
        Ok(self.select(&selectors).written_as(self).with_keys((0..self.dims().len()).map(of_axis).collect()))
    }

    fn check_order(&self, axis: usize) -> Result<(), String> {
        match self.keys_of(axis) {
            Some(keys) if !keys.is_ordered && keys.texts().len() > 1 => {
                Err(format!("{}, but here its entries count by position", no_order(self)))
            }
            _ => Ok(()),
        }
    }

    /// The same array without keys, for an operation that goes along `axis` by position.
    #[track_caller]
    pub(crate) fn by_position(&self, axis: usize) -> Self {
        match self.check_order(axis) {
            Ok(()) => self.clone().with_keys(Vec::new()),
            Err(reason) => self.misfit(reason),
        }
    }

    /// An error if the first axes of both have keys that differ, for an operation that does not reorder them.
    #[track_caller]
    pub(crate) fn unless_keys_agree(&self, other: &Self) -> Option<Self> {
        (self.keys_of(0)?.texts() != other.keys_of(0)?.texts()).then(|| {
            self.misfit(format!("`{self}` and `{other}` must have the same keys in the same order here"))
        })
    }

    /// A square matrix, or an error if its rows and its columns have keys that differ.
    #[track_caller]
    pub(crate) fn with_matching_axes(&self) -> Self {
        self.unless_keys_agree(&self.t()).unwrap_or_else(|| self.clone())
    }

    /// With the keys of `source` on each axis that is as long as there.
    #[track_caller]
    pub(crate) fn keyed_like(self, source: &Self) -> Self {
        let keys = |(axis, length)| {
            source.keys_of(axis).filter(|_| source.dims().get(axis) == Some(length)).cloned()
        };
        let keys = self.dims().iter().enumerate().map(keys).collect();
        self.with_keys(keys)
    }
}

fn no_order(array: &Expr) -> String {
    format!(
        "`{array}` has the keys of a map or a hash set, in no order of yours (read it key by key, or list the keys in a `Vec`)"
    )
}
