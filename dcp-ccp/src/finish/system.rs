//! The Newton system `[[H + δI, J'], [J, -I/ρ]]`, which stays sparse where `H + ρ J'J` would not.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use dcp_core::Affine;

/// Beyond this shift, a step is too short to be of use.
const MAX_SHIFT: f64 = 1e10;

/// Everything is already scaled.
pub struct NewtonSystem<'a> {
    pub hessian: &'a [(usize, usize, f64)],
    pub jacobian: &'a [Affine],
    pub stiffness: f64,
    /// The variables that stay where they are.
    pub is_fixed: &'a [bool],
}

pub struct Factored {
    factors: QDLDLFactorisation<f64>,
    variables: usize,
}

impl NewtonSystem<'_> {
    /// Raises `shift` until `H + δI + ρ J'J` is positive definite, which the signs of the pivots tell.
    /// `ordering` is kept while the number of rows stays, since they are then nearly the same.
    pub fn factor(&self, shift: &mut f64, ordering: &mut Option<Vec<usize>>) -> Option<Factored> {
        let variables = self.is_fixed.len();
        let order = variables + self.jacobian.len();
        let is_free = |slot: usize| !self.is_fixed[slot];
        let curvature = self.hessian.iter().copied().filter(|&(i, j, _)| is_free(i) && is_free(j));
        let slopes =
            self.jacobian.iter().zip(variables..).flat_map(|(row, column)| {
                row.terms().iter().map(move |&(slot, slope)| (slot, column, slope))
            });
        let diagonal = (0..order).map(|i| {
            (i, i, if i < variables { *shift + f64::from(self.is_fixed[i]) } else { -self.stiffness.recip() })
        });
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (row, column, value) in curvature.chain(slopes.filter(|entry| is_free(entry.0))).chain(diagonal) {
            rows.push(row);
            columns.push(column);
            values.push(value);
        }
        let mut matrix = CscMatrix::new_from_triplets(order, order, rows, columns, values);
        ordering.take_if(|ordering| ordering.len() != order);
        while *shift < MAX_SHIFT && matrix.nzval.iter().all(|value| value.is_finite()) {
            let settings =
                QDLDLSettings { regularize_enable: false, perm: ordering.clone(), ..Default::default() };
            *ordering = None;
            if let Ok(factors) = QDLDLFactorisation::new(&matrix, Some(settings)) {
                *ordering = Some(factors.perm.clone());
                if factors.D.iter().filter(|&&pivot| pivot > 0.0).count() == variables {
                    return Some(Factored { factors, variables });
                }
            }
            let raised = (10.0 * *shift).max(1e-6);
            // In an upper triangle, the diagonal ends each column.
            (1..=variables).for_each(|next| matrix.nzval[matrix.colptr[next] - 1] += raised - *shift);
            *shift = raised;
        }
        None
    }
}

impl Factored {
    /// The step that minimises `gradient'd + d'(H + δI)d / 2 + ρ |J d + residuals|² / 2`.
    pub fn step(&mut self, gradient: &[f64], residuals: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut solution: Vec<_> = gradient.iter().copied().chain(residuals).map(|entry| -entry).collect();
        solution.resize(self.factors.D.len(), 0.0);
        self.factors.solve(&mut solution);
        solution.truncate(self.variables);
        solution
    }
}
