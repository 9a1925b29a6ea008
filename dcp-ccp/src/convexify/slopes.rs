//! The choice of a subgradient at a kink.

use dcp_core::interface::{Tangent, Term};
use dcp_core::{Domain, Monotonicity};
use dcp_solver::vectors::largest_magnitude;
use rand::RngExt;

use dcp_local::{Position, Random};

/// Arguments this close to a kink, relative to their size, are on it: a solver's ties are inexact.
const BESIDE: f64 = 1e-7;
/// A slope that changes by this share over so short a move has met a kink.
const KINK: f64 = 1e-2;

/// Which way to step off a kink.
pub enum TieBreak<'a> {
    First,
    /// Towards the argument of this number, counted round.
    Turn(usize),
    Random(&'a mut Random),
}

impl TieBreak<'_> {
    /// The tangent at the point or, on a kink, just beside it. Either is a true tangent, so it
    /// bounds the term everywhere.
    pub(super) fn tangent(&mut self, term: &Term, at: &Position) -> Tangent {
        let plain = term.tangent(at.slots());
        if matches!(self, Self::First) || term.domains().any(|domain| domain != Domain::Reals) {
            return plain;
        }
        let size = largest_magnitude(term.args.iter().map(|arg| arg.reach(&at.reaches)));
        let count = term.args.len();
        let mut nudged = plain.args.clone();
        for (index, arg) in nudged.iter_mut().enumerate() {
            let direction = match self {
                Self::Random(random) => random.random_range(-1.0..1.0),
                Self::Turn(turn) if count == 1 => [1.0, -1.0][*turn % 2],
                Self::Turn(turn) => {
                    towards_winning(term, index, *arg) * if *turn % count == index { 1.0 } else { -1.0 }
                }
                Self::First => 0.0,
            };
            // Beyond its range, an atom may not have the curvature that the tangent relies on.
            *arg = term.ranges[index].nearest(*arg + BESIDE * size * direction);
        }
        let beside = term.tangent_at(nudged);
        let jump = largest_magnitude(plain.slopes.iter().zip(&beside.slopes).map(|(a, b)| a - b));
        if jump > KINK * largest_magnitude(plain.slopes.iter().copied()) && jump.is_finite() {
            beside
        } else {
            plain
        }
    }
}

/// The direction in which an argument comes to decide a maximum, or a minimum.
fn towards_winning(term: &Term, index: usize, value: f64) -> f64 {
    let rise = match term.atom.monotonicity(index, term.ranges) {
        Monotonicity::Decreasing => -1.0,
        Monotonicity::Even => return value.signum(),
        _ => 1.0,
    };
    if term.atom.curvature(term.ranges).is_convex() { rise } else { -rise }
}
