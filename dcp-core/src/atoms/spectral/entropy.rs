use super::{LargestEigenvalues, of_symmetric, spread, trace};
use crate::atom::{Atom, Layout};
use crate::atoms::entr::Entr;
use crate::cone::Cones;
use crate::graph::{Expr, ToExpr};
use crate::math::triangle::Spectrum;
use crate::math::{Affine, Curvature, Interval, Monotonicity, largest_magnitude};

/// The sum of `entr` over the eigenvalues of a matrix, which must be symmetric and positive
/// semidefinite.
#[track_caller]
pub fn von_neumann_entr(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    of_symmetric("von_neumann_entr", &x, |order, _| Entropy(order)).called("von_neumann_entr", [x])
}

/// Of this order.
struct Entropy(usize);

impl Atom for Entropy {
    fn name(&self) -> &str {
        "von_neumann_entr"
    }

    fn layout(&self) -> Layout {
        Layout::Symmetric { monotonicity: Monotonicity::Neither, semidefinite: self.0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Concave
    }

    fn value(&self, args: &[f64]) -> f64 {
        let values = Spectrum::values_of(args);
        let rounding = crate::math::FEASIBILITY_TOLERANCE * largest_magnitude(values.iter().copied());
        values
            .iter()
            .map(|&value| Entr.value(&[if (-rounding..0.0).contains(&value) { 0.0 } else { value }]))
            .sum()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let spectrum = Spectrum::of(args);
        spectrum.write_slopes(
            &spectrum.inside_domain().map(|value| -value.ln() - 1.0).collect::<Vec<_>>(),
            slopes,
        );
    }

    /// The most entropy of a vector that majorises the eigenvalues.
    fn cone_form(&self, args: &[Affine], ranges: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (mut partial_sum, mut entropy) = (Affine::default(), Affine::default());
        for count in 1..=self.0 {
            let entry = cones.variable_near(trace(args).offset() / self.0 as f64, spread(args));
            partial_sum = partial_sum + &entry;
            if count < self.0 {
                let largest = LargestEigenvalues(count as f64).cone_form(args, ranges, cones)?;
                cones.nonnegative(&partial_sum - &largest);
            }
            entropy = entropy + &Entr.cone_form(&[entry], &[Interval::ALL], cones)?;
        }
        cones.zero(partial_sum - &trace(args));
        Some(entropy)
    }
}
