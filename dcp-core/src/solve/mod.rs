//! Methods, and the checked solutions that they return.

mod convex;
mod display;
mod duals;
mod export;
mod opinions;
mod patience;
mod refine;
mod run;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod solution;

pub use convex::Convex;
pub use export::ConeProgram;
pub use refine::{ConvexOutcome, Iterate};
pub use run::{Algorithm, Iteration, Run};
pub use search::{Bracket, Search};
pub use solution::Solution;

use crate::error::Error;
use crate::math::FEASIBILITY_TOLERANCE;
use crate::model::Problem;
use crate::status::Status;

/// A way to solve problems, for [`Problem::solve_with`].
///
/// A method of your own builds a [`Point`](crate::Point) and hands it to [`Solution::new`].
///
/// ```
/// use dcp::prelude::*;
///
/// struct Origin;
/// impl dcp::Method for Origin {
///     fn solve(&self, problem: &Problem) -> Result<Solution, dcp::Error> {
///         Solution::new(dcp::Point::new(problem), Status::Inaccurate, 1e-6)
///     }
/// }
/// assert!(problem! { var x <= 1; }?.solve_with(Origin).is_ok());
/// assert!(problem! { var x >= 1; }?.solve_with(Origin).is_err());
/// # Ok::<(), dcp::Error>(())
/// ```
pub trait Method {
    /// Solves `problem`, and changes nothing in it.
    fn solve(&self, problem: &Problem) -> Result<Solution, Error>;
}

impl<M: Method + ?Sized> Method for &M {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        M::solve(self, problem)
    }
}

impl<M: Method + ?Sized> Method for Box<M> {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        M::solve(self, problem)
    }
}

impl Problem {
    /// Solves the problem by the given method. An `Ok` solution is always feasible.
    pub fn solve_with(&self, method: impl Method) -> Result<Solution, Error> {
        method.solve(self)
    }
}

/// Refuses a relative tolerance that is not between 0 and 1.
pub fn check_tolerance(option: &'static str, tolerance: f64) -> Result<(), Error> {
    if 0.0 < tolerance && tolerance < 1.0 {
        Ok(())
    } else {
        Err(Error::invalid_option(option, format!("must lie between 0 and 1, not {tolerance}")))
    }
}
