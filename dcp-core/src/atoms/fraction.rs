//! What `x - x^2` is to a Boolean variable: 0 at each whole number, and positive between them.

use super::primitives::ABS;
use crate::atom::{Atom, AtomRef, Estimate, Kind, LocalArgument, Side};
use crate::math::{Curvature, Interval};

/// `(x - floor(x)) * (ceil(x) - x)`.
pub const FRACTION: AtomRef = AtomRef::Static(&Fraction);

struct Fraction;

/// The lower end of the unit interval that holds `x`. At the top of `range`, that is the one below.
fn cell(x: f64, range: Interval) -> f64 {
    if x >= range.hi() { x.ceil() - 1.0 } else { x.floor() }
}

impl Atom for Fraction {
    fn name(&self) -> &str {
        "fraction"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::new(0.0, 0.25)
    }

    fn value(&self, args: &[f64]) -> f64 {
        (args[0] - args[0].floor()) * (args[0].ceil() - args[0])
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = 1.0 - 2.0 * (args[0] - args[0].floor());
    }

    /// The arch over one interval lies below all others. Its tangent lies above them, once it is bent up at both ends.
    fn estimate(&self, side: Side, args: &[LocalArgument]) -> Option<Estimate> {
        let (x, low) = (&args[0], cell(args[0].value, args[0].range));
        let tangent = x.change() * (1.0 - 2.0 * (x.value - low)) + self.value(&[x.value]);
        Some(match side {
            Side::Under => Estimate::new(tangent).plus_square(-1.0, x.change()),
            Side::Over => Estimate::new(tangent - 1.0).plus_shared(1.0, ABS, &x.form - low).plus_shared(
                1.0,
                ABS,
                &x.form - (low + 1.0),
            ),
        })
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }

    fn kind(&self) -> Kind {
        Kind::Fraction
    }
}
