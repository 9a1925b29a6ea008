//! Functions whose values are whole, and which therefore jump. A search gives each an integer variable.

use crate::atom::{Atom, AtomRef, Kind};
use crate::graph::{Expr, ToExpr};
use crate::math::{Curvature, Interval, Monotonicity};

/// An argument that holds a variable counts as at a jump within this distance, since no solver lands on one exactly.
pub const JUMP_TOLERANCE: f64 = 1e-7;

/// The least whole number at or above each entry.
///
/// ```
/// use dcp::prelude::*;
///
/// // Lorries carry 7 tonnes and cost 100 each; a tonne earns 20.
/// let m = problem! { var load in [0, 23]; maximize 20 * load - 100 * ceil(load / 7); }?;
/// assert!((m.solve()?.scalar(&m.load)? - 21.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[track_caller]
pub fn ceil(x: impl ToExpr) -> Expr {
    apply::<0>(x.to_expr())
}

/// The greatest whole number at or below each entry.
#[track_caller]
pub fn floor(x: impl ToExpr) -> Expr {
    apply::<1>(x.to_expr())
}

/// -1, 0 or 1 for each entry.
#[track_caller]
pub fn sign(x: impl ToExpr) -> Expr {
    apply::<2>(x.to_expr())
}

#[track_caller]
fn apply<const JUMP: usize>(x: Expr) -> Expr {
    let atom: &dyn Atom = if x.has_variables() { &Stairs::<JUMP, true> } else { &Stairs::<JUMP, false> };
    super::unary(AtomRef::Static(atom), x)
}

/// One of these functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Jump {
    Ceil,
    Floor,
    Sign,
}

impl Jump {
    fn value(self, x: f64, tolerance: f64) -> f64 {
        0.0 + match self {
            Self::Ceil => (x - tolerance).ceil(),
            Self::Floor => (x + tolerance).floor(),
            Self::Sign if x.abs() <= tolerance => 0.0,
            Self::Sign => x.signum(),
        }
    }

    /// The arguments at which the value is `level`, kept by `margin` from an end that belongs to the next level.
    pub fn arguments(self, level: f64, margin: f64) -> Interval {
        match self {
            Self::Ceil => Interval::new(level - 1.0 + margin, level),
            Self::Floor => Interval::new(level, level + 1.0 - margin),
            Self::Sign => Interval::new(margin, f64::INFINITY) * level,
        }
    }
}

/// A type for each function, since a type is the identity of an atom without data.
struct Stairs<const JUMP: usize, const IS_TOLERANT: bool>;

impl<const JUMP: usize, const IS_TOLERANT: bool> Stairs<JUMP, IS_TOLERANT> {
    const OWN: Jump = [Jump::Ceil, Jump::Floor, Jump::Sign][JUMP];
}

impl<const JUMP: usize, const IS_TOLERANT: bool> Atom for Stairs<JUMP, IS_TOLERANT> {
    fn name(&self) -> &str {
        ["ceil", "floor", "sign"][JUMP]
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn monotonicity(&self, _: usize, _: &[Interval]) -> Monotonicity {
        Monotonicity::Increasing
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        ranges[0].map_monotone(|end| self.value(&[end]))
    }

    fn value(&self, args: &[f64]) -> f64 {
        Self::OWN.value(args[0], if IS_TOLERANT { JUMP_TOLERANCE } else { 0.0 })
    }

    fn subgradient(&self, _: &[f64], slopes: &mut [f64]) {
        slopes[0] = 0.0;
    }

    fn kind(&self) -> Kind {
        Kind::Jump(Self::OWN)
    }
}
