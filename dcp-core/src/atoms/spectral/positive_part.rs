use super::{dilation, spread, trace, trace_above};
use crate::atom::{Atom, AtomRef, Layout};
use crate::cone::Cones;
use crate::graph::{Along, Expr, ToExpr};
use crate::math::triangle::{self, Spectrum, Triangle};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// An eigenvalue below this share of the largest is 0 but for rounding.
const ZERO: f64 = 1e-13;

/// The nuclear norm of a matrix: the sum of its singular values.
#[track_caller]
pub fn norm_nuc(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    let (real, copies) = x.with_real_spectrum();
    let atom = AtomRef::new(PositiveEigenvalues { rows: real.dims().first().copied().unwrap_or(0) });
    super::per_copy(Along::all().apply_shared(atom, [dilation("norm_nuc", &real)]), copies)
        .called("norm_nuc", [x])
}

/// The sum of the positive eigenvalues.
#[derive(Default)]
pub struct PositiveEigenvalues {
    /// Where the matrix may split into two zero blocks on its diagonal.
    rows: usize,
}

impl Atom for PositiveEigenvalues {
    fn name(&self) -> &str {
        "norm_nuc"
    }

    fn layout(&self) -> Layout {
        Layout::Symmetric { monotonicity: Monotonicity::Increasing, semidefinite: 0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn value(&self, args: &[f64]) -> f64 {
        Spectrum::values_of(args).iter().map(|value| (value + value.abs()) / 2.0).sum()
    }

    /// An eigenvalue at 0 counts half, which treats the two signs of a dilation alike.
    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let spectrum = Spectrum::of(args);
        let share = |&value: &f64| {
            if value.abs() <= ZERO * spectrum.radius() { 0.5 } else { f64::from(value > 0.0) }
        };
        spectrum.write_slopes(&spectrum.values.iter().map(share).collect::<Vec<_>>(), slopes);
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let order = Triangle(args).order();
        let is_in_block = |(i, j): (usize, usize)| (i < self.rows) == (j < self.rows);
        let entries = || triangle::indices(order).zip(args);
        if entries().any(|(index, entry)| is_in_block(index) && *entry != Affine::default()) {
            return Some(trace_above(args, &Affine::default(), cones));
        }
        // For a dilation, one cone does: half the least trace of a completion of its blocks.
        let spread = spread(args);
        let completed: Vec<_> = entries()
            .map(
                |(index, entry)| {
                    if is_in_block(index) { cones.variable_near(0.0, spread) } else { entry.clone() }
                },
            )
            .collect();
        cones.semidefinite(order, |i, j| Triangle(&completed).at(i, j).clone());
        Some(trace(&completed) * 0.5)
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }
}
