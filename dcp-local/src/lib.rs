//! What the local methods of `dcp-opt` share: a model as they see it, starts, Newton steps, and the choice of the best run.
//!
//! Depend on `dcp-opt`.

mod context;
mod formulation;
mod progress;
pub mod runs;
mod second_order;
mod start;

pub use context::{Context, Random, generator};
pub use formulation::{Formulation, Position, Role, refuse_jumps};
pub use progress::Progress;
pub use second_order::{Effort, Endpoint, SecondOrder};
pub use start::{HUGE, Start, Starts, reflected};
