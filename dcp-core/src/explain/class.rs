use std::fmt;

use crate::atom::Kind;
use crate::atoms::primitives::CARRY;
use crate::cone::Cone;
use crate::disguised::Disguise;
use crate::flat::{FlatModel, Term};
use crate::model::{Compiled, Problem};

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
    /// A linear program in which some variables are whole.
    Milp,
    /// Any other convex program in which some variables are whole.
    Micp,
    /// A program with whole variables that is not provably convex without them.
    Minlp,
    /// A geometric program: convex in the logarithms of its variables.
    Gp,
    /// A program over a convex set whose objective has convex sublevel sets, such as a ratio.
    Quasiconvex,
}

impl Problem {
    /// The class of the problem, from the cones that it needs.
    pub fn class(&self) -> Class {
        self.class_with(Disguise::of(self).as_ref())
    }

    /// The same, for a caller who has looked for the disguise already, which may take convex solves.
    #[doc(hidden)]
    pub fn class_with(&self, disguise: Option<&Disguise>) -> Class {
        let compiled = self.compiled();
        match disguise {
            Some(Disguise::Geometric(_)) => return Class::Gp,
            Some(Disguise::Quasiconvex(_)) => return Class::Quasiconvex,
            None => {}
        }
        if !compiled.is_mixed_integer() {
            return if self.is_convex() { compiled.model.convex_class() } else { Class::Dc };
        }
        match compiled.convex_relaxation().map(|model| model.convex_class()) {
            Some(Class::Lp) => Class::Milp,
            Some(_) => Class::Micp,
            None => Class::Minlp,
        }
    }
}

impl Compiled {
    /// The model with no variable whole and each term that jumps taken for its argument, if that is convex.
    pub fn convex_relaxation(&self) -> Option<FlatModel> {
        let mut model = self.model.part(&self.model.objective, &self.continuous_rows(), 0);
        let is_jump = |term: &Term| matches!(term.atom.kind(), Kind::Jump(_));
        let jumps: Vec<_> = model.tape.terms().filter(is_jump).map(|term| term.slot).collect();
        jumps.into_iter().for_each(|slot| model.tape.replace_atom(slot, CARRY));
        let (tape, analysis, _) = model.tape.analysed_within(&model.bounds);
        let is_convex = analysis.curvature(&model.objective).is_convex()
            && model.rows.iter().all(|row| analysis.is_convex(row));
        is_convex.then_some(FlatModel { tape, ..model })
    }
}

impl FlatModel {
    pub(crate) fn convex_class(&self) -> Class {
        let Ok(lowered) = self.lower(None) else { return Class::Conic };
        let needs = |cone: &Cone| match cone {
            Cone::Zero(_) | Cone::Nonnegative(_) | Cone::SecondOrder(..=2) | Cone::Semidefinite(..=1) => {
                Class::Lp
            }
            Cone::SecondOrder(_) => Class::Socp,
            Cone::Semidefinite(_) => Class::Sdp,
            _ => Class::Conic,
        };
        let of_objective = if lowered.program.p.values().is_empty() { Class::Lp } else { Class::Qp };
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
            Self::Milp => "mixed-integer linear program (MILP)",
            Self::Micp => "mixed-integer convex program (MICP)",
            Self::Minlp => "mixed-integer nonconvex program (MINLP)",
            Self::Gp => "geometric program (GP)",
            Self::Quasiconvex => "quasiconvex program",
        })
    }
}
