//! The core of `dcp-opt`: the expression graph, its analysis, cone
//! programs and checked solutions.
//!
//! Depend on `dcp-opt`, which re-exports the stable part of this crate. The rest serves the other
//! crates of its workspace and changes with them.

mod atom;
pub mod atoms;
mod cone;
mod derivatives;
mod disguised;
mod error;
mod explain;
mod flat;
mod graph;
mod judge;
mod math;
#[cfg(any(feature = "nalgebra", feature = "faer-data"))]
mod matrices;
mod model;
mod notation;
mod sensitivity;
mod smooth;
mod solve;
mod status;

pub use atom::{Atom, Domain, Estimate, Layout, LocalArgument, Side};
pub use cone::{Cone, Cones};
pub use error::Error;
pub use explain::Class;
pub use graph::{
    Along, Expr, Parameter, Selector, Selectors, ToAxis, ToExpr, Variable, along, apply, constant, data,
};
pub use math::{Affine, Curvature, FEASIBILITY_TOLERANCE, Interval, Monotonicity, Sign};
pub use model::{
    Constraint, ConstraintEntry, FromValue, Point, Problem, ProblemBuilder, Violation, perspective,
};
pub use sensitivity::Sensitivity;
pub use solve::{Algorithm, Bracket, ConeProgram, Convex, Iteration, Method, Run, Search, Solution};
pub use status::{Claim, Status};

/// The flat form and its solvers, on which the methods of the workspace are built.
pub mod internals {
    pub use crate::atom::{Algebra, AtomRef, Kind};
    pub use crate::atoms::primitives::{
        CARRY, JUMP_TOLERANCE, Jump, LargestEigenvalues, MAX, MIN, PRODUCT, PositiveEigenvalues, Power,
        QUAD_OVER_LIN, SQUARE,
    };
    pub use crate::cone::{ConeSolution, ConeStatus, SolverSettings, StandardForm};
    pub use crate::derivatives::DenseDerivatives;
    pub use crate::disguised::Disguise;
    pub use crate::explain::{Branch, tree};
    pub use crate::flat::literal::{Literal, LiteralRow};
    pub use crate::flat::{
        Analysis, Centre, Evaluation, FlatModel, Lowered, Multipliers, Raised, Row, Sizes, Tangent, Tape,
        Term,
    };
    pub use crate::graph::Axis;
    pub use crate::judge::{Gap, Infeasibility, Judge, Proposal, Reading, Unboundedness, Verdict};
    pub use crate::math::symmetric::{QuadraticForm, WeightedSquare};
    pub use crate::math::triangle;
    pub use crate::math::{dot, euclidean_norm, largest_magnitude};
    pub use crate::model::{Compiled, Origin, Restatement};
    pub use crate::notation::{Form, Rounded};
    pub use crate::smooth::{Obstacle, SmoothModel, SmoothView};
    pub use crate::solve::{ConvexOutcome, Iterate, check_tolerance};
    pub use dcp_solver::{Deadline, Patience, dense};
}

#[cfg(feature = "faer-data")]
pub use faer;
#[cfg(feature = "nalgebra")]
pub use nalgebra;
