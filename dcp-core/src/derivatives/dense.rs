//! The same derivatives for a method that works with dense matrices.

use faer::Mat;

use super::{DerivativePattern, Derivatives, Wanted};
use crate::flat::{Row, Tape};
use crate::math::Affine;

/// Differentiates some forms at any number of points.
pub struct DenseDerivatives<'a> {
    tape: &'a Tape,
    rows: Vec<Row>,
    pattern: DerivativePattern,
}

impl<'a> DenseDerivatives<'a> {
    /// None if the derivatives have too many entries.
    pub fn new(tape: &'a Tape, forms: impl IntoIterator<Item = Affine>) -> Option<Self> {
        let rows: Vec<_> = forms.into_iter().map(|form| Row { form, equality: false }).collect();
        let (objective, wanted) = (&Affine::default(), &rows.iter().collect::<Vec<_>>());
        let pattern = DerivativePattern::new(Wanted {
            tape,
            objective,
            rows: wanted,
            is_fixed: &[],
            may_define: false,
        })?;
        Some(Self { tape, rows, pattern })
    }

    /// The gradient of each form, and the Hessian of their weighted sum. None where a term has no value.
    pub fn at(&self, point: &[f64], weights: &[f64]) -> Option<(Vec<Affine>, Mat<f64>)> {
        let Self { tape, rows, pattern } = self;
        let (structure, mut derivatives) = (&pattern.structure, Derivatives::new(pattern, tape));
        derivatives.values(pattern, tape, &mut point.to_vec()).then_some(())?;
        let (mut slopes, mut bends) =
            (vec![0.0; structure.columns.len()], vec![0.0; structure.hessian.len()]);
        derivatives.slopes(pattern, (tape, &Affine::default()), &mut vec![0.0; point.len()], &mut slopes);
        let forms = weights.iter().zip(rows).map(|(&weight, row)| (weight, &row.form));
        derivatives.hessian(pattern, tape, forms, (&mut bends, &mut []));
        let mut hessian = Mat::zeros(point.len(), point.len());
        for (&(i, j), bend) in structure.hessian.iter().zip(bends) {
            hessian[(i as usize, j as usize)] += bend;
            hessian[(j as usize, i as usize)] = hessian[(i as usize, j as usize)];
        }
        let gradient = |row: usize| {
            Affine::new(
                structure.row(row).map(|entry| (structure.columns[entry] as usize, slopes[entry])),
                0.0,
            )
        };
        Some(((0..rows.len()).map(gradient).collect(), hessian))
    }
}
