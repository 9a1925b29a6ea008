//! The exact minimum of a quadratic over a ball, by its hidden convexity.

use dcp_solver::dense::{self, Eigen};
use faer::{Col, Mat};

/// The search for the multiplier goes down to this share of its upper bound, which covers the hard case.
const LEAST_SHIFT: f64 = 1e-30;

/// `slopes'u + u'Hu / 2`, in the eigenvectors of `H`, by rising eigenvalue.
pub struct TrustRegion {
    pub eigenvectors: Mat<f64>,
    eigenvalues: Vec<f64>,
    slopes: Col<f64>,
}

impl TrustRegion {
    pub fn new(hessian: &Mat<f64>, slopes: &Col<f64>) -> Option<Self> {
        (hessian.norm_l2() + slopes.norm_l1()).is_finite().then_some(())?;
        let Eigen { values: eigenvalues, vectors: eigenvectors } = dense::eigen(hessian.as_ref())?;
        Some(Self {
            slopes: dense::times(eigenvectors.transpose(), slopes.as_ref()),
            eigenvectors,
            eigenvalues,
        })
    }

    /// The minimiser within `radius`, in the eigenvectors: `(H + λI) u = -slopes` for the least
    /// `λ >= 0` that leaves the matrix semidefinite and `u` in the ball.
    pub fn minimiser(&self, radius: f64) -> Col<f64> {
        let lowest = self.eigenvalues[0].min(0.0);
        let at = |excess: f64| {
            Col::from_fn(self.slopes.nrows(), |i| {
                if self.slopes[i] == 0.0 {
                    0.0
                } else {
                    -self.slopes[i] / (self.eigenvalues[i] - lowest + excess)
                }
            })
        };
        let mut high = self.slopes.norm_l2() / radius;
        let mut low = LEAST_SHIFT * high;
        for _ in 0..70 {
            let middle = low.sqrt() * high.sqrt();
            *(if at(middle).norm_l2() > radius { &mut low } else { &mut high }) = middle;
        }
        let mut u = at(high);
        // In the hard case the slopes have no part in the lowest eigenvector, which makes up the length.
        if lowest < 0.0 {
            u[0] = (radius * radius - u.get(1..).squared_norm_l2()).max(0.0).sqrt().copysign(u[0]);
        }
        u
    }
}

#[cfg(test)]
mod tests {
    use faer::{col, mat};

    use super::*;

    fn minimiser(hessian: Mat<f64>, slopes: Col<f64>, radius: f64) -> Col<f64> {
        let region = TrustRegion::new(&hessian, &slopes).unwrap();
        dense::times(region.eigenvectors.as_ref(), region.minimiser(radius).as_ref())
    }

    #[test]
    fn the_interior_the_boundary_and_the_hard_case() {
        assert!(
            (minimiser(mat![[2.0, 0.0], [0.0, 4.0]], col![-2.0, 4.0], 5.0) - col![1.0, -1.0]).norm_l2()
                < 1e-12
        );
        // With λ = 2, the step is (3 / 1, 12 / 3).
        assert!(
            (minimiser(mat![[-1.0, 0.0], [0.0, 1.0]], col![-3.0, -12.0], 5.0) - col![3.0, 4.0]).norm_l2()
                < 1e-12
        );
        // With λ = 1, the second entry is 8 / 2, and the first is free.
        let hard = minimiser(mat![[-1.0, 0.0], [0.0, 1.0]], col![0.0, -8.0], 5.0);
        assert!((hard[0].abs() - 3.0).abs() < 1e-12 && (hard[1] - 4.0).abs() < 1e-12);
        let flat = minimiser(mat![[0.0, 1.0], [1.0, 0.0]], col![0.0, 0.0], 2.0);
        assert!((flat[0] * flat[1] + 2.0).abs() < 1e-12);
    }
}
