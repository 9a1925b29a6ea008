use dcp_core::Affine;
use faer::{Mat, MatRef};

/// A sum of outer products. Dense ones wait, and are added by one matrix product.
pub struct OuterProducts {
    sum: Mat<f64>,
    /// The left and the right factors, column after column.
    waiting: [Vec<f64>; 2],
}

impl OuterProducts {
    const BATCH: usize = 256;

    pub fn onto(sum: Mat<f64>) -> Self {
        Self { sum, waiting: [Vec::new(), Vec::new()] }
    }

    pub fn add(&mut self, weight: f64, left: &Affine, right: &Affine) {
        let order = self.sum.nrows();
        if 30 * left.terms().len() * right.terms().len() <= order * order {
            for &(j, b) in right.terms() {
                left.terms().iter().for_each(|&(i, a)| self.sum[(i, j)] += weight * a * b);
            }
            return;
        }
        for (columns, (form, factor)) in self.waiting.iter_mut().zip([(left, weight), (right, 1.0)]) {
            let first = columns.len();
            columns.resize(first + order, 0.0);
            form.terms().iter().for_each(|&(slot, entry)| columns[first + slot] = factor * entry);
        }
        if self.waiting[0].len() >= Self::BATCH * order {
            self.flush();
        }
    }

    pub fn total(mut self) -> Mat<f64> {
        self.flush();
        self.sum
    }

    fn flush(&mut self) {
        let (order, [left, right]) = (self.sum.nrows(), std::mem::take(&mut self.waiting));
        if !left.is_empty() {
            let [left, right] = [&left, &right]
                .map(|entries| MatRef::from_column_major_slice(entries, order, entries.len() / order));
            self.sum += dcp_solver::dense::product(left, right.transpose());
        }
    }
}
