//! The three methods of Horst and Thoai, "DC programming: overview", section 5.
//!
//! They work on the explicit split of the model, and in the space of all its variables. So they are
//! for study, and for a handful of variables.

mod conical;
mod cutting_plane;
mod epigraph;
mod program;
mod simplicial;
mod subdivision;

pub use conical::Conical;
pub use cutting_plane::{CuttingPlane, Verdict};
pub use simplicial::Simplicial;
pub use subdivision::Subdivision;
