use std::fmt;

use crate::cone::Cone;
use crate::model::Problem;

/// The narrowest family of programs in which the library can place a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// A linear program, which piecewise-linear convex functions also give.
    Lp,
    /// A convex quadratic objective over a polyhedron.
    Qp,
    /// A second-order cone program.
    Socp,
    /// A convex program that needs more, such as exponential or power cones, but no matrix inequality.
    Conic,
    /// A convex program with a semidefinite cone.
    Sdp,
    /// Not provably convex, and so taken as a difference-of-convex program.
    Dc,
}

impl Problem {
    /// The class of the problem, from the cones that it needs.
    pub fn class(&self) -> Class {
        if !self.is_convex() {
            return Class::Dc;
        }
        let Ok(lowered) = self.compiled().model.lower(None) else { return Class::Conic };
        let needs = |cone: &Cone| match cone {
            Cone::Zero(_) | Cone::Nonnegative(_) | Cone::SecondOrder(..=2) | Cone::Semidefinite(..=1) => {
                Class::Lp
            }
            Cone::SecondOrder(_) => Class::Socp,
            Cone::Exponential | Cone::Power(_) => Class::Conic,
            Cone::Semidefinite(_) => Class::Sdp,
        };
        let of_objective = if lowered.program.p.nzval.is_empty() { Class::Lp } else { Class::Qp };
        lowered
            .program
            .cones
            .iter()
            .map(needs)
            .fold(of_objective, |a, b| if a as u8 >= b as u8 { a } else { b })
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lp => "linear program (LP)",
            Self::Qp => "convex quadratic program (QP)",
            Self::Socp => "second-order cone program (SOCP)",
            Self::Conic => "convex cone program",
            Self::Sdp => "semidefinite program (SDP)",
            Self::Dc => "difference-of-convex program (DC)",
        })
    }
}
