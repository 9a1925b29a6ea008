//! The flat form of a model: scalar atoms of affine forms, in one vector.
//!
//! A *slot* is a scalar variable or the value of a term. Variables come first, and a term's
//! arguments use only earlier slots, so every pass is one loop.

mod accumulator;
mod analysis;
mod budget;
mod collect;
mod editing;
mod entropies;
mod evaluation;
mod flatten;
mod implied_bounds;
mod inversion;
mod layers;
mod layout;
mod lower;
mod model;
mod on_equalities;
mod propagation;
mod raise;
mod runs;
mod sizes;
mod tape;
mod terms;

pub use analysis::Analysis;
pub(crate) use analysis::analyse;
pub use evaluation::{Evaluation, Tangent};
pub(crate) use flatten::{Flattened, Flattener};
pub(crate) use layers::Layers;
pub(crate) use layout::{Block, Pins, VariableLayout};
pub use lower::{Centre, Lowered, Multipliers};
pub use model::{FlatModel, Row};
pub use propagation::{Empty, Propagator};
pub use raise::Raised;
pub(crate) use runs::{Runs, row_length};
pub use sizes::Sizes;
pub(crate) use sizes::{SPECK, extents};
pub use tape::{Tape, Term};
pub(crate) use terms::{Owner, Spelling, Terms};
