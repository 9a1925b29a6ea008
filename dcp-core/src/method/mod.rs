//! What a method is, and the options that methods share.

mod options;

pub use options::Options;

use crate::answer::Solution;
use crate::model::{Error, Problem};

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
