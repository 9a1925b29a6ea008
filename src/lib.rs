#![doc = include_str!("../docs/guide.md")]

#[doc(hidden)]
#[path = "macro_support/mod.rs"]
pub mod __private;
mod macros;
mod solve;

pub use dcp_ccp::{Ccp, Mdcf, Penalty, QuadraticSplit, Region, Screening, Step, Steps, Ties, calculus};
#[cfg(feature = "faer")]
pub use dcp_core::faer;
#[cfg(feature = "nalgebra")]
pub use dcp_core::nalgebra;
pub use dcp_core::{
    Algorithm, Along, Bracket, Class, Cone, ConeProgram, Constraint, ConstraintEntry, Convex, Curvature,
    Error, Expr, FromValue, Interval, Iteration, Method, Parameter, Point, Problem, ProblemBuilder, Run,
    Search, Selector, Selectors, Sensitivity, Sign, Solution, Status, ToAxis, ToExpr, Variable, Violation,
    along, constant, data,
};
#[cfg(feature = "files")]
pub use dcp_files::External;
pub use dcp_global::{
    Auto, Bisection, Conical, CuttingPlane, EfficientSet, FirstPolyhedron, Global, PenaltyForm, Simplicial,
    Subdivision, Verdict,
};
pub use dcp_portfolio::Newton;
pub use dcp_report::{Explain, Explanation};
#[cfg(feature = "report")]
pub use dcp_report::{Plot, Report};
pub use solve::Solve;
pub use {ndarray, num_complex, sprs};

#[doc = include_str!("../docs/atoms.md")]
pub mod atoms {
    pub use dcp_core::atoms::*;
    pub use dcp_core::perspective;
}

/// Reading and writing model files, and solvers in other processes.
#[cfg(feature = "files")]
pub use dcp_files as files;

/// What it takes to define an atom of your own.
pub mod extend {
    pub use dcp_core::{
        Affine, Atom, Cones, Domain, Estimate, Layout, LocalArgument, Monotonicity, Side, apply,
    };
}

/// The macros, the methods, some functions and the types that most programs name.
pub mod prelude {
    // Not reserved in formulas, so that a program's own function of such a name wins.
    pub use crate::atoms::{acos, asin, atan, atan2, cosh, det, dot, erf, eye, log2, log10, ones, pi, zeros};
    pub use crate::{
        Auto, Ccp, Constraint, Convex, Explain, Expr, Global, Mdcf, Newton, Parameter, Penalty, Problem,
        Solution, Solve, Status, Variable, constraint, expr, problem,
    };
}

/// Runs the code of the pages that are not part of the API's documentation.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/adding-an-atom.md")]
    struct AddingAnAtom;
    #[doc = include_str!("../docs/complex.md")]
    struct Complex;
    #[doc = include_str!("../docs/procedure.md")]
    struct Procedure;
    #[doc = include_str!("../docs/newton.md")]
    struct Newton;
    #[doc = include_str!("../docs/starts.md")]
    struct Starts;
    #[doc = include_str!("../docs/global.md")]
    struct Global;
    #[doc = include_str!("../docs/integers.md")]
    struct Integers;
    #[doc = include_str!("../docs/disguised.md")]
    struct Disguised;
    #[doc = include_str!("../docs/parameters.md")]
    struct Parameters;
    #[cfg(feature = "report")]
    #[doc = include_str!("../docs/explaining.md")]
    struct Explaining;
    #[doc = include_str!("../docs/tutorial/1-rules.md")]
    struct Rules;
    #[doc = include_str!("../docs/tutorial/2-splits.md")]
    struct Splits;
    #[cfg(feature = "report")]
    #[doc = include_str!("../docs/tutorial/3-procedure.md")]
    struct Steps;
    #[doc = include_str!("../docs/tutorial/4-penalties.md")]
    struct Penalties;
    #[doc = include_str!("../docs/tutorial/5-global.md")]
    struct Proofs;
    #[cfg(feature = "sdp")]
    #[doc = include_str!("../docs/tutorial/6-matrices.md")]
    struct Matrices;
    #[doc = include_str!("../docs/tutorial/7-integers.md")]
    struct Trees;
}
