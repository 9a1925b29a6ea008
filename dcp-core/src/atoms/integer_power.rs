use super::power::{Power, positive_part_power};
use crate::atom::{Atom, Domain, Estimate, Kind, LocalArgument, Side};
use crate::cone::Cones;
use crate::math::{Affine, Curvature, Interval, Monotonicity, Sign};

/// `x^n` on all reals, for a whole `n` other than 0, 1 and 2. With `n < 0` it has a pole at 0.
pub(crate) struct IntegerPower(pub f64);

impl IntegerPower {
    /// The sign of the value for arguments of sign `side`.
    fn sign_on(&self, side: f64) -> f64 {
        if self.is_even() { 1.0 } else { side }
    }

    fn is_even(&self) -> bool {
        self.0 % 2.0 == 0.0
    }

    fn is_bowl(&self) -> bool {
        self.is_even() && self.0 > 0.0
    }
}

/// 1 or -1 if all of `range` lies on that side of 0.
fn side_of(range: Interval) -> Option<f64> {
    match range.sign() {
        Sign::Zero | Sign::Nonnegative => Some(1.0),
        Sign::Nonpositive => Some(-1.0),
        Sign::Unknown => None,
    }
}

impl Atom for IntegerPower {
    fn name(&self) -> &str {
        "power"
    }

    fn curvature(&self, ranges: &[Interval]) -> Curvature {
        match side_of(ranges[0]) {
            _ if self.is_bowl() => Curvature::Convex,
            Some(side) => Curvature::Convex.scaled(self.sign_on(side)),
            None => Curvature::Unknown,
        }
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        match side_of(ranges[0]) {
            _ if self.is_bowl() => Monotonicity::of_magnitude(ranges[0]),
            _ if self.0 > 0.0 => Monotonicity::Increasing,
            Some(side) if side < 0.0 && self.is_even() => Monotonicity::Increasing,
            Some(_) => Monotonicity::Decreasing,
            None => Monotonicity::Neither,
        }
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let power = |sizes: Interval| sizes.map_monotone(|end| end.powf(self.0)).nonzero_with(sizes);
        let magnitudes = power(ranges[0].abs());
        match side_of(ranges[0]) {
            _ if self.is_even() => magnitudes,
            Some(side) => magnitudes * side,
            None if self.0 > 0.0 => {
                power(ranges[0].positive_part()).hull(-power((-ranges[0]).positive_part()))
            }
            None => Interval::ALL,
        }
    }

    fn domain(&self, _: usize, _: usize) -> Domain {
        if self.0 < 0.0 { Domain::Nonzero } else { Domain::Reals }
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].powf(self.0)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = self.0 * args[0].powf(self.0 - 1.0);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        product[0] = self.0 * (self.0 - 1.0) * args[0].powf(self.0 - 2.0) * direction[0];
        product[0].is_finite()
    }

    fn cone_form(&self, args: &[Affine], ranges: &[Interval], cones: &mut Cones) -> Option<Affine> {
        if self.is_bowl() {
            return Some(Power::bound(self.0, args[0].clone(), cones));
        }
        let side = side_of(ranges[0])?;
        Some(positive_part_power(self.0, &(&args[0] * side), cones) * self.sign_on(side))
    }

    fn estimate(&self, _: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let (x, zero) = (&args[0].form, Estimate::new(Affine::default()));
        Some(if self.0 > 0.0 {
            let part = || Power::of_positive_part(self.0);
            zero.plus(1.0, part(), x.clone()).plus(-1.0, part(), -x)
        } else {
            // Exact on the side of the pole where the point is; the part's domain keeps it there.
            let side = args[0].value.signum();
            zero.plus(self.sign_on(side), Power::new(self.0), x * side)
        })
    }

    fn bends(&self, range: Interval) -> Interval {
        if self.0 < 0.0 {
            Interval::ALL
        } else {
            Self(self.0 - 2.0).range(&[range]) * (self.0 * (self.0 - 1.0))
        }
    }

    fn kind(&self) -> Kind {
        Kind::Power(self.0)
    }
}
