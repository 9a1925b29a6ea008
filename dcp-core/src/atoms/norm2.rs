use crate::atom::{Atom, AtomRef, Kind, Layout};
use crate::cone::Cones;

use crate::math::{Affine, Curvature, Interval, Monotonicity, euclidean_norm, largest_magnitude};

pub(crate) const NORM2: AtomRef = AtomRef::Static(&Norm2);

struct Norm2;

impl Atom for Norm2 {
    fn name(&self) -> &str {
        "norm2"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: true }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[index])
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        if ranges.iter().all(|&range| range == Interval::ALL) && !ranges.is_empty() {
            return Interval::NONNEGATIVE;
        }
        let at = |end: fn(Interval) -> f64| euclidean_norm(ranges.iter().map(move |range| end(range.abs())));
        Interval::new(at(Interval::lo), at(Interval::hi))
    }

    fn value(&self, args: &[f64]) -> f64 {
        euclidean_norm(args.iter().copied())
    }

    /// At 0 the slope is a unit vector and not 0, which would leave a linearisation nowhere to go.
    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        match self.value(args) {
            0.0 => slopes.fill((args.len() as f64).sqrt().recip()),
            norm => slopes.iter_mut().zip(args).for_each(|(slope, arg)| *slope = arg / norm),
        }
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let norm = self.value(args);
        let radial: f64 = args.iter().zip(direction).map(|(arg, step)| arg / norm * step).sum();
        for ((product, arg), step) in product.iter_mut().zip(args).zip(direction) {
            *product = (step - radial * arg / norm) / norm;
        }
        norm > 0.0
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let spread = largest_magnitude(args.iter().map(Affine::largest_weight));
        let bound = cones.variable_near(euclidean_norm(args.iter().map(Affine::offset)), spread);
        cones.second_order(bound.clone(), args.iter().cloned());
        Some(bound)
    }

    fn is_smooth(&self, ranges: &[Interval]) -> bool {
        ranges.iter().any(|range| !range.contains(0.0))
    }

    fn slopes(&self, _: usize, _: &[Interval]) -> Interval {
        Interval::new(-1.0, 1.0)
    }

    fn kind(&self) -> Kind {
        Kind::Norm2
    }
}
