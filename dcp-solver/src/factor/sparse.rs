use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

use super::{Factorisation, Pattern};

/// QDLDL in one order of approximate minimum degree, whatever the values.
pub struct SparseLdl {
    factors: QDLDLFactorisation<f64>,
    /// `0, 1, 2, ...`, as an update asks for.
    positions: Vec<usize>,
    work: f64,
}

impl SparseLdl {
    /// None if the factor would have more than `most` entries.
    pub fn new(pattern: &Pattern, most: usize) -> Option<Self> {
        let order = pattern.order();
        // The ordering counts the factor's entries before any is stored.
        let (permutation, _, counts) =
            amd::order(order, &pattern.starts, &pattern.rows, &amd::Control::default()).ok()?;
        if counts.lnz > most {
            return None;
        }
        let mut identity = vec![0.0; pattern.nonzeros()];
        (0..order).for_each(|index| identity[pattern.diagonal(index)] = 1.0);
        let matrix = CscMatrix::new(order, order, pattern.starts.clone(), pattern.rows.clone(), identity);
        let settings = QDLDLSettings {
            perm: Some(permutation),
            logical: true,
            regularize_enable: false,
            ..Default::default()
        };
        let factors = QDLDLFactorisation::new(&matrix, Some(settings)).ok()?;
        let work = factors.L.colptr.windows(2).map(|ends| ((ends[1] - ends[0] + 3) as f64).powi(2)).sum();
        Some(Self { factors, positions: (0..pattern.nonzeros()).collect(), work })
    }
}

impl Factorisation for SparseLdl {
    fn factor(&mut self, _: &Pattern, values: &[f64]) -> Option<usize> {
        self.factors.update_values(&self.positions, values);
        self.factors.refactor().ok()?;
        self.factors.D.iter().all(|pivot| pivot.is_normal()).then(|| self.factors.positive_inertia())
    }

    fn solve(&mut self, right: &mut [f64]) {
        self.factors.solve(right);
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn pivots(&self) -> bool {
        false
    }
}
