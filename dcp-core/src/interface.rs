//! All that a method of this workspace may use of the core.
//!
//! A method reads a problem's [`Compiled`] model, works on that or on a [`FlatModel`] of its own, and makes a
//! [`Proposal`]. The [`Judge`] gives the [`Verdict`], and turns it into the solution.
//!
//! | to | use |
//! |---|---|
//! | take the user's options | [`Options`], and `shared_options!` for their setters |
//! | read the model | [`Compiled`]: its [`FlatModel`] of [`Row`]s over a [`Tape`] of [`Term`]s, with [`Origin`], [`Analysis`] and [`Sizes`]; or a [`Literal`] copy |
//! | know or add a term | [`Kind`], [`Algebra`], [`AtomRef`], [`primitives`] and [`QuadraticForm`] |
//! | evaluate it | [`Evaluation`], [`Tangent`] and [`DenseDerivatives`] |
//! | tighten bounds | [`Propagator`], and [`rounding`] to keep them valid |
//! | solve a convex model | [`FlatModel::solve_convex`] for a [`ConvexOutcome`]; [`FlatModel::lower`] around a [`Centre`]; [`Disguise`] |
//! | take Newton steps | [`SmoothView`] and [`SmoothModel`], unless there is an [`Obstacle`] |
//! | show the user a model of its own | [`Raised`] and [`Restatement`] |
//! | make a claim | [`Judge`], with [`Multipliers`], a [`Gap`], an [`Infeasibility`] or an [`Unboundedness`] |

pub use crate::atom::{Algebra, AtomRef, Kind};
pub use crate::convex::{ConvexOutcome, Iterate};
pub use crate::derivatives::DenseDerivatives;
pub use crate::disguised::Disguise;
pub use crate::flat::{
    Analysis, Centre, Empty, Evaluation, FlatModel, Multipliers, Propagator, Raised, Row, Sizes, Tangent,
    Tape, Term,
};
pub use crate::judge::{Gap, Infeasibility, Judge, Proposal, Unboundedness, Verdict};
pub use crate::math::symmetric::{QuadraticForm, WeightedSquare};
pub use crate::math::{rounding, triangle};
pub use crate::method::{Options, check_tolerance};
pub use crate::model::{Compiled, Literal, LiteralRow, Origin, Restatement};
pub use crate::smooth::{Obstacle, SmoothModel, SmoothView};

/// The atoms that a method may put on a tape.
pub mod primitives {
    pub use crate::atoms::primitives::{
        JUMP_TOLERANCE, Jump, LargestEigenvalues, MAX, MIN, PRODUCT, PositiveEigenvalues, Power, SQUARE,
    };
}
