//! Model files and outside solvers: [`read`] and [`write()`] for MPS, LP, NL and SDPA, and the method [`External`].
//!
//! ```
//! use dcp::files::Format;
//! use dcp::prelude::*;
//!
//! let problem = Format::Lp.parse("maximize 3 x + 2 y subject to room: x + y <= 4 end")?;
//! assert!((problem.solve()?.scalar(problem.variable("x")?)? - 4.0).abs() < 1e-6);
//! # Ok::<(), dcp::Error>(())
//! ```

#[doc(hidden)]
pub mod ampl;
mod build;
mod export;
mod external;
mod fault;
mod format;
mod formula;
mod lp;
mod model;
mod mps;
mod names;
mod nl;
mod sdpa;
mod storage;
mod text;

use std::path::Path;

pub use dcp_core::Claim;
use dcp_core::{Error, Problem};
pub use external::External;
pub use format::Format;

/// Reads the model in a file, in the format that its extension names; see [`Format::read`].
///
/// # Errors
/// As for [`Format::of`] and [`Format::read`].
pub fn read(path: impl AsRef<Path>) -> Result<Problem, Error> {
    Format::of(&path)?.read(path)
}

/// Writes a model to a file, in the format that its extension names; see [`Format::write`].
///
/// # Errors
/// As for [`Format::of`] and [`Format::write`].
pub fn write(problem: &Problem, path: impl AsRef<Path>) -> Result<(), Error> {
    Format::of(&path)?.write(problem, path)
}

/// Runs the code of the manual's pages.
#[cfg(doctest)]
#[doc = include_str!("../../docs/files.md")]
#[doc = include_str!("../../docs/external.md")]
struct Manual;
