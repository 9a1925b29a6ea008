//! Membership of a cone as one scalar inequality: an atom of the cone's coordinates that is at
//! most 0 exactly inside it. The slopes of the optimum in those coordinates are the duals.

use super::norm2::NORM2;
use super::rel_entr::RelativeEntropy;
use crate::atom::{Atom, Domain, Layout};
use crate::cone::Cones;
use crate::math::{Affine, Curvature, Interval, Monotonicity};

pub(crate) enum Outside {
    /// `norm2(x) - t` for `(t, x)`.
    SecondOrder,
    /// `x + y log(y / z)` for `(x, y, z)`.
    Exponential,
    /// `abs(z) - x^alpha y^(1 - alpha)` for `(x, y, z)`.
    Power(f64),
}

const ENTROPY: RelativeEntropy<false> = RelativeEntropy;

impl Atom for Outside {
    fn name(&self) -> &str {
        match self {
            Self::SecondOrder => "second_order_cone",
            Self::Exponential => "exponential_cone",
            Self::Power(_) => "power_cone",
        }
    }

    fn layout(&self) -> Layout {
        match self {
            Self::SecondOrder => Layout::Reduction { scalars: 0, allows_empty: false },
            _ => Layout::Elementwise { arity: 3 },
        }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        match (self, index) {
            (Self::SecondOrder, 0) | (Self::Exponential, 2) | (Self::Power(_), 0 | 1) => {
                Monotonicity::Decreasing
            }
            (Self::Exponential, 0) => Monotonicity::Increasing,
            (Self::Exponential, _) => Monotonicity::Neither,
            _ => Monotonicity::of_magnitude(ranges[index]),
        }
    }

    fn domain(&self, index: usize, _: usize) -> Domain {
        match (self, index) {
            (Self::Exponential, 1 | 2) | (Self::Power(_), 0 | 1) => Domain::Nonnegative,
            _ => Domain::Reals,
        }
    }

    fn value(&self, args: &[f64]) -> f64 {
        match *self {
            Self::SecondOrder => NORM2.value(&args[1..]) - args[0],
            Self::Exponential => args[0] + ENTROPY.value(&args[1..]),
            Self::Power(alpha) => args[2].abs() - args[0].powf(alpha) * args[1].powf(1.0 - alpha),
        }
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        match *self {
            Self::SecondOrder => {
                slopes[0] = -1.0;
                NORM2.subgradient(&args[1..], &mut slopes[1..]);
            }
            Self::Exponential => {
                slopes[0] = 1.0;
                ENTROPY.subgradient(&args[1..], &mut slopes[1..]);
            }
            Self::Power(alpha) => {
                let ratio = args[0] / args[1];
                slopes.copy_from_slice(&[
                    -alpha * ratio.powf(alpha - 1.0),
                    (alpha - 1.0) * ratio.powf(alpha),
                    args[2].signum(),
                ]);
            }
        }
    }

    fn cone_form(&self, args: &[Affine], ranges: &[Interval], cones: &mut Cones) -> Option<Affine> {
        Some(match *self {
            Self::SecondOrder => NORM2.cone_form(&args[1..], &ranges[1..], cones)? - &args[0],
            Self::Exponential => ENTROPY.cone_form(&args[1..], &ranges[1..], cones)? + &args[0],
            Self::Power(alpha) => {
                let size =
                    cones.magnitude(&args[0]).powf(alpha) * cones.magnitude(&args[1]).powf(1.0 - alpha);
                let mean = cones.variable_near(size, size.max(args[2].largest_weight()));
                cones.power(alpha, args[0].clone(), args[1].clone(), mean.clone());
                NORM2.cone_form(&args[2..], &ranges[2..], cones)? - &mean
            }
        })
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }
}
