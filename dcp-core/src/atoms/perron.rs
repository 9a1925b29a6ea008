//! The spectral radius of a nonnegative matrix, whose logarithm is convex in the logarithms of the entries (Kingman, 1961).

use dcp_solver::dense::product;
use faer::Mat;

use crate::atom::{Algebra, Atom, AtomRef, Domain, Layout};
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// A matrix is squared at most this often, which separates eigenvalues that agree to all but their last digits.
const SQUARINGS: usize = 60;

/// The Perron-Frobenius eigenvalue of a square matrix, whose entries must be nonnegative: its spectral radius.
#[track_caller]
pub fn pf_eigenvalue(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.when_square("pf_eigenvalue", |_| super::unary(AtomRef::Static(&Perron), &x))
}

/// Of the matrix of these entries, row after row. Gelfand's formula holds even for a periodic or a reducible one.
fn radius(entries: &[f64]) -> f64 {
    let (n, mut logarithm) = (entries.len().isqrt(), 0.0);
    let mut power = Mat::from_fn(n, n, |i, j| entries[i * n + j]);
    for squaring in 0..SQUARINGS {
        let size = power.norm_max();
        if !size.is_normal() {
            return if size.is_finite() { 0.0 } else { f64::NAN };
        }
        logarithm += size.ln() * 0.5_f64.powi(squaring as i32);
        power = squared(&power, size);
    }
    logarithm.exp()
}

/// The slope of the `radius` in each entry. The powers of `X + c I` tend to `v u'`, for the right and the left
/// eigenvector, and no sum in them cancels.
fn slopes_of(radius: f64, entries: &[f64]) -> Vec<f64> {
    if radius == 0.0 || radius.is_nan() {
        return vec![0.0; entries.len()];
    }
    let n = entries.len().isqrt();
    let shifted = Mat::from_fn(n, n, |i, j| entries[i * n + j] + if i == j { radius } else { 0.0 });
    let limit = (0..SQUARINGS).fold(shifted, |power, _| squared(&power, power.norm_max()));
    let trace: f64 = (0..n).map(|i| limit[(i, i)]).sum();
    (0..n * n).map(|entry| limit[(entry % n, entry / n)] / trace).collect()
}

fn squared(matrix: &Mat<f64>, size: f64) -> Mat<f64> {
    let scaled = Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| matrix[(i, j)] / size);
    product(scaled.as_ref(), scaled.as_ref())
}

struct Perron;

impl Atom for Perron {
    fn name(&self) -> &str {
        "pf_eigenvalue"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: false }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        Domain::Nonnegative
    }

    fn value(&self, args: &[f64]) -> f64 {
        radius(args)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes.copy_from_slice(&slopes_of(radius(args), args));
    }

    fn algebra(&self) -> Algebra {
        Algebra::Perron
    }
}

/// The logarithm of the eigenvalue, of the logarithms of the entries that are not 0.
pub(crate) struct LogPerron {
    order: usize,
    /// The position of each argument in the matrix.
    positions: Vec<usize>,
}

impl LogPerron {
    pub fn new(is_present: Vec<bool>) -> Self {
        Self {
            order: is_present.len().isqrt(),
            positions: (0..is_present.len()).filter(|&at| is_present[at]).collect(),
        }
    }

    fn entries(&self, args: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut entries = vec![0.0; self.order * self.order];
        self.positions.iter().zip(args).for_each(|(&at, log)| entries[at] = log.exp());
        entries
    }
}

impl Atom for LogPerron {
    fn name(&self) -> &str {
        "log_pf_eigenvalue_exp"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: false }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn value(&self, args: &[f64]) -> f64 {
        radius(&self.entries(args.iter().copied())).ln()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let entries = self.entries(args.iter().copied());
        let radius = radius(&entries);
        let plain = slopes_of(radius, &entries);
        slopes
            .iter_mut()
            .zip(&self.positions)
            .for_each(|(slope, &at)| *slope = plain[at] * entries[at] / radius);
    }

    /// `X v <= λ v` for some positive `v`, whose first entry is 1.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let bound = cones.variable_near(radius(&self.entries(args.iter().map(Affine::offset))).ln(), 1.0);
        let entry = |i| if i == 0 { Affine::default() } else { cones.variable_near(0.0, 1.0) };
        let (vector, mut unspent): (Vec<_>, _) =
            ((0..self.order).map(entry).collect(), vec![Affine::constant(1.0); self.order]);
        for (at, arg) in self.positions.iter().zip(args) {
            let (i, j, share) =
                (at / self.order, at % self.order, cones.variable_near(1.0 / self.order as f64, 1.0));
            unspent[i].add_scaled(&share, -1.0);
            cones.exponential(arg + &vector[j] - &vector[i] - &bound, Affine::constant(1.0), share);
        }
        unspent.into_iter().for_each(|rest| cones.nonnegative(rest.merged()));
        Some(bound)
    }
}
