use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::bunch_kaufman::{factor, solve};
use faer::perm::PermRef;
use faer::{Mat, MatMut, Par};

use super::{DENSE_SPEED, Factorisation, Pattern};

/// faer's factorisation of Bunch and Kaufman, with pivots of order 1 and 2.
pub struct DenseLdl {
    matrix: Mat<f64>,
    subdiagonal: Diag<f64>,
    permutation: [Vec<usize>; 2],
    scratch: MemBuffer,
}

impl DenseLdl {
    /// For matrices of this order.
    pub fn new(order: usize) -> Self {
        Self::around(Mat::zeros(order, order))
    }

    /// Factored already; none at a zero pivot.
    pub fn of_lower_triangle(matrix: Mat<f64>) -> Option<Self> {
        let mut own = Self::around(matrix);
        own.factor_in_place().map(|_| own)
    }

    fn around(matrix: Mat<f64>) -> Self {
        let order = matrix.nrows();
        let scratch = factor::cholesky_in_place_scratch::<usize, f64>(order, Par::Seq, Default::default())
            .or(solve::solve_in_place_scratch::<usize, f64>(order, 1, Par::Seq));
        Self {
            matrix,
            subdiagonal: Diag::zeros(order),
            permutation: [vec![0; order], vec![0; order]],
            scratch: MemBuffer::new(scratch),
        }
    }

    fn factor_in_place(&mut self) -> Option<usize> {
        let [forward, inverse] = &mut self.permutation;
        let (matrix, subdiagonal, stack) =
            (self.matrix.as_mut(), self.subdiagonal.as_mut(), MemStack::new(&mut self.scratch));
        factor::cholesky_in_place(
            matrix,
            subdiagonal,
            Default::default(),
            forward,
            inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        let (mut positive, mut index) = (0, 0);
        while index < self.matrix.nrows() {
            let (pivot, below) = (self.matrix[(index, index)], self.subdiagonal[index]);
            let determinant = if below == 0.0 {
                pivot
            } else {
                pivot * self.matrix[(index + 1, index + 1)] - below * below
            };
            if !determinant.is_normal() {
                return None;
            }
            let order = 1 + usize::from(below != 0.0);
            positive += if order == 2 && determinant < 0.0 { 1 } else { order * usize::from(pivot > 0.0) };
            index += order;
        }
        Some(positive)
    }

    pub(crate) fn work_for(order: usize) -> f64 {
        let order = order as f64;
        order.powi(3) / 3.0 / DENSE_SPEED + 3.0 * order * order
    }
}

impl Factorisation for DenseLdl {
    fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> Option<usize> {
        self.matrix.as_mut().fill(0.0);
        pattern.for_each(|position, row, column| self.matrix[(column, row)] = values[position]);
        self.factor_in_place()
    }

    fn solve(&mut self, right: &mut [f64]) {
        let ([forward, inverse], order) = (&self.permutation, right.len());
        solve::solve_in_place(
            self.matrix.as_ref(),
            self.matrix.diagonal(),
            self.subdiagonal.as_ref(),
            PermRef::new_checked(forward, inverse, order),
            MatMut::from_column_major_slice_mut(right, order, 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }

    fn work(&self) -> f64 {
        Self::work_for(self.matrix.nrows())
    }

    fn pivots(&self) -> bool {
        true
    }
}
