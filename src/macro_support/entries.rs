//! `B[i, j]` in a condition, an iterator or an index.

use std::borrow::Borrow;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};
use std::ops::{Deref, Index};

use ndarray::{ArrayRef, Dimension, NdIndex};
use sprs::{CsMatBase, SpIndex};

/// Like Rust's own indexing, it panics where there is no such entry.
pub trait Entries<I> {
    type Entry;

    #[track_caller]
    fn entry_at(&self, index: I) -> Self::Entry;
}

impl<R, I, J> Entries<(I, J)> for [R]
where
    R: Index<usize, Output: Clone>,
    I: Borrow<usize>,
    J: Borrow<usize>,
{
    type Entry = R::Output;

    fn entry_at(&self, (i, j): (I, J)) -> R::Output {
        self[*i.borrow()][*j.borrow()].clone()
    }
}

impl<M, T: Clone, I, J, K> Entries<(I, J, K)> for [M]
where
    M: Index<usize, Output: Index<usize, Output = T>>,
    I: Borrow<usize>,
    J: Borrow<usize>,
    K: Borrow<usize>,
{
    type Entry = T;

    fn entry_at(&self, (i, j, k): (I, J, K)) -> T {
        self[*i.borrow()][*j.borrow()][*k.borrow()].clone()
    }
}

macro_rules! of_tuples {
    ($($rank:literal: ($($index:ident $key:ident $position:tt),*);)*) => {$(
        impl<T: Clone, D: Dimension, $($index: Borrow<usize>),*> Entries<($($index,)*)> for ArrayRef<T, D>
        where
            [usize; $rank]: NdIndex<D>,
        {
            type Entry = T;

            fn entry_at(&self, index: ($($index,)*)) -> T {
                self[[$(*index.$position.borrow()),*]].clone()
            }
        }

        impl<T: Clone, S: BuildHasher, $($key: Clone + Eq + Hash, $index: Borrow<$key>),*> Entries<($($index,)*)>
            for HashMap<($($key,)*), T, S>
        {
            type Entry = T;

            fn entry_at(&self, index: ($($index,)*)) -> T {
                self[&($(index.$position.borrow().clone(),)*)].clone()
            }
        }

        impl<T: Clone, $($key: Clone + Ord, $index: Borrow<$key>),*> Entries<($($index,)*)> for BTreeMap<($($key,)*), T> {
            type Entry = T;

            fn entry_at(&self, index: ($($index,)*)) -> T {
                self[&($(index.$position.borrow().clone(),)*)].clone()
            }
        }
    )*};
}

of_tuples! {
    2: (I A 0, J B 1);
    3: (I A 0, J B 1, K C 2);
}

impl<T, N, P, Starts, Indices, Values, I, J> Entries<(I, J)> for CsMatBase<T, N, Starts, Indices, Values, P>
where
    T: Clone + Default,
    N: SpIndex,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [N]>,
    Values: Deref<Target = [T]>,
    I: Borrow<usize>,
    J: Borrow<usize>,
{
    type Entry = T;

    fn entry_at(&self, (i, j): (I, J)) -> T {
        let (i, j) = (*i.borrow(), *j.borrow());
        assert!(
            i < self.rows() && j < self.cols(),
            "[{i}, {j}] is outside a matrix of shape {:?}",
            self.shape()
        );
        self.get(i, j).cloned().unwrap_or_default()
    }
}

#[cfg(feature = "nalgebra")]
impl<T, R, C, S, I, J> Entries<(I, J)> for crate::nalgebra::Matrix<T, R, C, S>
where
    Self: Index<(usize, usize), Output = T>,
    T: Clone,
    I: Borrow<usize>,
    J: Borrow<usize>,
{
    type Entry = T;

    fn entry_at(&self, (i, j): (I, J)) -> T {
        self[(*i.borrow(), *j.borrow())].clone()
    }
}

#[cfg(feature = "faer")]
impl<T: Clone, I: Borrow<usize>, J: Borrow<usize>> Entries<(I, J)> for crate::faer::Mat<T> {
    type Entry = T;

    fn entry_at(&self, (i, j): (I, J)) -> T {
        self[(*i.borrow(), *j.borrow())].clone()
    }
}
