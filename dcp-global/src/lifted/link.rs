//! One nonlinear term, as a relation between columns.

use dcp_core::interface::AtomRef;
use dcp_core::{Affine, Curvature, Interval, Side};

use crate::geometry::outward_range;

/// How a link is enforced.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// By tangents, or by its cone.
    Convex,
    /// By tangents alone: it only helps those of another link.
    Helper,
    /// By envelopes on ever smaller boxes.
    Branched,
    /// By other links, which say the same and are better to branch on.
    Implied,
}

#[derive(Clone)]
pub struct Link {
    pub result: usize,
    pub atom: AtomRef,
    /// Where the link is not convex, each has one column at most.
    pub args: Vec<Affine>,
    /// The sides on which the model needs the result to be held to the atom: `Under` if a
    /// relaxation would gain from too low a result. A side that rows hold exactly is not among them.
    pub needs: Vec<Side>,
    pub role: Role,
}

impl Link {
    /// The ranges of the arguments, within their domains.
    pub fn ranges(&self, bounds: &[Interval]) -> Vec<Interval> {
        let range = |(index, arg): (usize, &Affine)| {
            if self.atom.domain(index, self.args.len()).is_half_line() {
                outward_range(arg, bounds).positive_part()
            } else {
                outward_range(arg, bounds)
            }
        };
        self.args.iter().enumerate().map(range).collect()
    }

    pub fn value(&self, columns: &[f64]) -> f64 {
        self.atom.value(&self.args.iter().map(|arg| arg.value(columns)).collect::<Vec<_>>())
    }

    pub fn is_convex_on(&self, ranges: &[Interval]) -> bool {
        self.needs.iter().all(|&side| suits(self.atom.curvature(ranges), side))
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.args.iter().flat_map(Affine::terms).map(|term| term.0)
    }
}

/// Whether a function of this curvature lies beyond its tangents, seen from `side`.
pub fn suits(curvature: Curvature, side: Side) -> bool {
    if side == Side::Under { curvature.is_convex() } else { curvature.is_concave() }
}
