//! The core of `dcp-opt`: the expression graph, its analysis, cone
//! programs and checked solutions.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate. The rest serves the other
//! crates of its workspace and changes with them.

mod answer;
mod atom;
pub mod atoms;
mod cone;
mod convex;
mod derivatives;
mod disguised;
mod explain;
mod flat;
mod graph;
pub mod interface;
mod judge;
mod math;
#[cfg(any(feature = "nalgebra", feature = "faer-data"))]
mod matrices;
mod method;
mod model;
mod notation;
mod refusal;
mod sensitivity;
mod smooth;
mod status;

pub use answer::{Algorithm, Bracket, Iteration, Run, Search, Solution};
pub use atom::{Atom, Domain, Estimate, Layout, LocalArgument, Side};
pub use cone::{Cone, Cones};
pub use convex::{ConeProgram, Convex};
pub use explain::Class;
pub use graph::{
    Along, Expr, Parameter, Selector, Selectors, ToAxis, ToExpr, Variable, along, apply, constant, data,
};
pub use math::{Affine, Curvature, FEASIBILITY_TOLERANCE, Interval, Monotonicity, Sign};
pub use method::Method;
pub use model::{
    Constraint, ConstraintEntry, Error, FromValue, Point, Problem, ProblemBuilder, Violation, perspective,
};
pub use sensitivity::Sensitivity;
pub use status::{Claim, Status};

/// What the macros and the reports need to show a model as it was written.
pub mod presentation {
    pub use crate::explain::{RuleNode, tree};
    pub use crate::graph::Axis;
    pub use crate::notation::{Form, Rounded};
}

#[cfg(feature = "faer-data")]
pub use faer;
#[cfg(feature = "nalgebra")]
pub use nalgebra;
