//! A dense block of the Hessian, as a sum of outer products that one matrix product adds at a time.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// So many outer products wait for each matrix product.
const BATCH: usize = 128;

pub(super) struct Block {
    order: usize,
    sum: Mat<f64>,
    /// The left and the right factors, column after column.
    waiting: [Vec<f64>; 2],
}

impl Block {
    pub fn new(order: usize) -> Self {
        Self { order, sum: Mat::zeros(order, order), waiting: Default::default() }
    }

    /// Adds the outer product of two vectors, given as places and values, and its transpose.
    pub fn add(&mut self, factors: [impl Iterator<Item = (usize, f64)>; 2]) {
        for (columns, entries) in self.waiting.iter_mut().zip(factors) {
            let first = columns.len();
            columns.resize(first + self.order, 0.0);
            entries.for_each(|(place, value)| columns[first + place] = value);
        }
        if self.waiting[0].len() >= BATCH * self.order {
            self.flush();
        }
    }

    /// Adds the upper triangle, column after column, to the entries at `positions`, and starts afresh.
    pub fn drain(&mut self, positions: &[u32], entries: &mut [f64]) {
        self.flush();
        for ((i, j), &position) in crate::math::triangle::indices(self.order).zip(positions) {
            entries[position as usize] += self.sum[(i, j)] + self.sum[(j, i)];
        }
        self.sum.as_mut().fill(0.0);
    }

    fn flush(&mut self) {
        if !self.waiting[0].is_empty() {
            let [left, right] = self.waiting.each_ref().map(|columns| {
                MatRef::from_column_major_slice(columns, self.order, columns.len() / self.order)
            });
            matmul(self.sum.as_mut(), Accum::Add, left, right.transpose(), 1.0, Par::Seq);
            self.waiting.iter_mut().for_each(Vec::clear);
        }
    }
}
